"""Sets the emulator's channel statistics beside Sionna's, and fails if a median is far off."""

import sys
from collections.abc import Iterable

import numpy as np
import sionna.phy
import umi
from sionna.sys import gen_hexgrid_topology

from ulsched_client.emulator.carrier import DEFAULT_CARRIER
from ulsched_client.emulator.radio import layout, propagation
from ulsched_client.emulator.radio.network import drop_network

NUM_SITES = 7
USERS_PER_CELL = 5
NUM_DROPS = 12
PERCENTILES = (10, 50, 90)

#: How far the medians may lie apart. The two follow different reports, so these catch a fault,
#: such as a missing antenna gain or a wrong unit, and not a difference between the models.
TOLERANCES = {
    "Path loss to the best site, dB": 5.0,
    "Delay spread, isotropic, ns": 50.0,
    "Coupling loss, dB": 5.0,
    "Serving over all other cells, dB": 3.0,
    "Delay spread, sector antenna, ns": None,  # The models do differ: see docs/sionna.md.
    "Correlation of antennas 0 and 1": 0.15,
    "Correlation of antennas 0 and 3": 0.15,
}


def rms_spread(powers: np.ndarray, delays_s: np.ndarray) -> np.ndarray:
    """Over the last axis, which holds the paths."""
    share = powers / powers.sum(axis=-1, keepdims=True)
    excess_s = delays_s - (share * delays_s).sum(axis=-1, keepdims=True)
    return np.sqrt((share * excess_s**2).sum(axis=-1))


def site_statistics(loss_db: np.ndarray, delay_spread_s: np.ndarray) -> list[np.ndarray]:
    """The first two of TOLERANCES for each user, from isotropic links [user, site]."""
    best = np.arange(len(loss_db)), loss_db.argmin(axis=1)
    return [loss_db[best], 1e9 * delay_spread_s[best]]


def cell_statistics(gain: np.ndarray, paths: np.ndarray, delays_s: np.ndarray) -> list[np.ndarray]:
    """The rest of TOLERANCES for each user.

    `gain` is the power gain [user, cell]. `paths` [user, antenna, path] and `delays_s`
    [user, path] are the amplitude gains and the delays to the serving cell.
    """
    serving_gain = gain.max(axis=1)
    unit = paths / np.linalg.norm(paths, axis=2, keepdims=True)
    correlation = abs((unit[:, :1].conj() * unit).sum(axis=2))
    return [
        -10 * np.log10(serving_gain),
        10 * np.log10(serving_gain / (gain.sum(axis=1) - serving_gain)),
        1e9 * rms_spread((abs(paths) ** 2).sum(axis=1), delays_s),
        correlation[:, 1],
        correlation[:, 3],
    ]


def emulator_drop(rng: np.random.Generator) -> np.ndarray:
    network = drop_network(NUM_SITES, USERS_PER_CELL, rng)
    positions = layout.drop_positions(NUM_SITES, network.num_users, rng)
    offsets_m = layout.wrapped_offsets(positions, NUM_SITES)
    links = propagation.draw_links(offsets_m, DEFAULT_CARRIER.frequency_ghz, rng)
    paths = network.serving_signatures.swapaxes(1, 2)
    return np.array(
        site_statistics(links.loss_db, links.delay_spread_s)
        + cell_statistics(network.gain, paths, network.delays_s)
    )


def sionna_drop() -> np.ndarray:
    topology = gen_hexgrid_topology(1, num_rings=1, num_ut_per_sector=USERS_PER_CELL, **umi.DROP)
    ue_orientations, enb_orientations = topology[2:4]
    ue_orientations.zero_()  # Upright: the emulator has no polarisation loss.
    enb_orientations[..., 1] = np.radians(propagation.TILT_DEG)

    isotropic = umi.uplink_model(sector_antennas=False)
    isotropic.set_topology(*topology)
    # Samples a second apart average out the fading; one sector stands for its site.
    gains, delays_s = (values.cpu().numpy()[0, ::3] for values in isotropic(8, 1.0))
    powers = (abs(gains[:, 0, :, 0]) ** 2).mean(axis=3)  # [site, user, path]
    sites = site_statistics(-10 * np.log10(powers.sum(axis=2)).T, rms_spread(powers, delays_s).T)

    model = umi.uplink_model()
    model.set_topology(*topology)
    paths, delays_s = umi.draw_paths(model, num_ttis=1)
    gain = (abs(paths[..., 0]) ** 2).sum(axis=3, dtype=float).mean(axis=2)
    own = np.arange(len(paths)), gain.argmax(axis=1)
    return np.array(sites + cell_statistics(gain, paths[own][..., 0], delays_s[own]))


def percentiles(drops: Iterable[np.ndarray]) -> np.ndarray:
    """[statistic, percentile]"""
    return np.percentile(np.hstack(list(drops)), PERCENTILES, axis=1).T


def main() -> None:
    sionna.phy.config.seed = 1
    rng = np.random.default_rng(1)
    emulator = percentiles(emulator_drop(rng) for _ in range(NUM_DROPS))
    reference = percentiles(sionna_drop() for _ in range(NUM_DROPS))

    levels = "".join(f"{level:7}%" for level in PERCENTILES)
    print(f"{'':34}{'emulator':>24}{'Sionna':>24}\n{'':34}{levels}{levels}")
    failures = []
    for (name, tolerance), ours, theirs in zip(
        TOLERANCES.items(), emulator, reference, strict=True
    ):
        digits = 2 if ours.max() <= 1 else 1
        print(f"{name:34}" + "".join(f"{value:8.{digits}f}" for value in (*ours, *theirs)))
        if tolerance and not abs(np.median(ours) - np.median(theirs)) <= tolerance:
            failures.append(f"{name}: the medians differ by more than {tolerance}")
    if failures:
        sys.exit("\n".join(failures))


if __name__ == "__main__":
    main()
