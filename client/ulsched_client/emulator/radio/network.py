"""One drop of users, and the fading channel from every user to every cell.

A link is a sum of plane waves, each with a delay, a Doppler shift and an angle at the array:

    h[rb, antenna](t) = sum_p exp(2 pi j (doppler_p t - delay_p f_rb)) * signature_p[antenna]

Delays and Doppler shifts come from scatterers round the user, so all its links share those of its
serving link. Its channel to the whole network is then one matrix product with constant signatures.
"""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from ulsched_client.emulator.carrier import DEFAULT_CARRIER, Carrier
from ulsched_client.emulator.radio import layout, propagation
from ulsched_client.emulator.radio.propagation import Links
from ulsched_client.emulator.units import from_db, to_db

NUM_PATHS = 16  # Ours: M.2135 has 12 or 19 clusters.
SPEED_M_S = 3 / 3.6

# Ours, near M.2135's: how fast power falls with delay, and each path's own shadowing.
_DELAY_SCALING = 2.6
_PATH_SHADOWING_DB = 3.0


@dataclass(frozen=True)
class Network:
    """Users are in the order of their serving cells. Cell c is sector c % 3 of site c // 3."""

    carrier: Carrier
    serving: np.ndarray  # [user]
    position_m: np.ndarray  # [user], complex.
    state: np.ndarray  # [user]: LOS, NLOS or O2I, to the serving cell.
    gain: np.ndarray  # [user, cell]: mean power gain to one antenna, its pattern included.
    delays_s: np.ndarray  # [user, path]
    dopplers_hz: np.ndarray  # [user, path]
    signatures: np.ndarray  # [user, path, cell, antenna], complex64 amplitude gains.

    @property
    def num_users(self) -> int:
        return self.gain.shape[0]

    @property
    def num_cells(self) -> int:
        return self.gain.shape[1]

    @cached_property
    def members(self) -> list[range]:
        """The users of each cell."""
        first = np.searchsorted(self.serving, np.arange(self.num_cells + 1)).tolist()
        return [range(first[cell], first[cell + 1]) for cell in range(self.num_cells)]

    @cached_property
    def coupling_loss_db(self) -> np.ndarray:
        """[user], to the serving cell."""
        return -to_db(self.gain.max(axis=1))

    @cached_property
    def serving_signatures(self) -> np.ndarray:
        """[user, path, antenna]"""
        return self.signatures[np.arange(self.num_users), :, self.serving]

    @cached_property
    def delay_phasors(self) -> np.ndarray:
        """[user, rb, path]"""
        cycles = (
            self.delays_s[:, None, :]
            * self.carrier.rb_hz
            * np.arange(self.carrier.num_rbs)[:, None]
        )
        return np.exp(-2j * np.pi * cycles).astype(np.complex64)

    @cached_property
    def signature_planes(self) -> np.ndarray:
        """[user, path, (real, imaginary), antenna and cell], with the cells padded to a vector."""
        padded = np.pad(self.signatures.swapaxes(2, 3), [(0, 0)] * 3 + [(0, -self.num_cells % 8)])
        flat = padded.reshape(self.num_users, NUM_PATHS, -1)
        return np.ascontiguousarray(np.stack([flat.real, flat.imag], axis=2))

    def doppler_phasors(self, tti: int, users: np.ndarray | slice = slice(None)) -> np.ndarray:
        """[user, path]"""
        return np.exp(2j * np.pi * self.carrier.tti_s * tti * self.dopplers_hz[users]).astype(
            np.complex64
        )

    def serving_channels(self, tti: int) -> np.ndarray:
        """[user, rb, antenna]: the amplitude gain to the serving cell."""
        turned = self.doppler_phasors(tti)[..., None] * self.serving_signatures
        return self.delay_phasors @ turned


def max_doppler_hz(carrier: Carrier) -> float:
    return SPEED_M_S * carrier.frequency_ghz / 0.3


def drop_network(
    num_sites: int,
    users_per_cell: int,
    rng: np.random.Generator,
    carrier: Carrier = DEFAULT_CARRIER,
) -> Network:
    """Each user joins its strongest cell, so `users_per_cell` is an average."""
    num_users = num_sites * layout.SECTORS * users_per_cell
    positions = layout.drop_positions(num_sites, num_users, rng)
    offsets_m = layout.wrapped_offsets(positions, num_sites)
    links = propagation.draw_links(offsets_m, carrier.frequency_ghz, rng)
    delays = np.sort(rng.exponential(size=(num_users, NUM_PATHS)))
    delays -= delays[:, :1]
    powers = _path_powers(delays, links.rician_k, rng)
    signatures = _signatures(links, powers, carrier.num_antennas, rng)

    gain = (abs(signatures[..., 0]) ** 2).sum(axis=1, dtype=float)
    serving = gain.argmax(axis=1)
    own = np.arange(num_users), serving // layout.SECTORS
    delays_s = _with_spread(delays, powers[own], links.delay_spread_s[own])
    bearings_deg = _angles_deg(powers[own], links.ue_spread_deg[own], rng)
    headings_deg = rng.uniform(0, 360, (num_users, 1))
    dopplers_hz = max_doppler_hz(carrier) * np.cos(np.radians(bearings_deg - headings_deg))

    order = np.argsort(serving, kind="stable")
    columns = serving, positions, links.state[own], gain, delays_s, dopplers_hz, signatures
    return Network(carrier, *(values[order] for values in columns))


def drop_even_network(
    num_sites: int,
    users_per_cell: int,
    rng: np.random.Generator,
    carrier: Carrier = DEFAULT_CARRIER,
) -> Network:
    """Drops users until every cell has `users_per_cell`. One that meets a full cell is left out."""
    room, parts = np.full(num_sites * layout.SECTORS, users_per_cell), []
    while room.any():
        batch = drop_network(num_sites, users_per_cell, rng, carrier)
        kept = [user for cell, users in enumerate(batch.members) for user in users[: room[cell]]]
        room -= np.bincount(batch.serving[kept], minlength=len(room))
        parts.append([getattr(batch, each.name)[kept] for each in fields(batch)[1:]])
    serving, *others = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(serving, kind="stable")
    return Network(carrier, serving[order], *(values[order] for values in others))


def _path_powers(delays: np.ndarray, rician_k: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """[user, site, path], summing to 1. The first path carries the line of sight."""
    shadowing = from_db(rng.normal(0, _PATH_SHADOWING_DB, (*rician_k.shape, NUM_PATHS)))
    powers = np.exp((1 - _DELAY_SCALING) * delays[:, None, :]) * shadowing
    powers /= powers.sum(axis=-1, keepdims=True)
    powers[..., 0] += rician_k
    return powers / (1 + rician_k[..., None])


def _with_spread(values: np.ndarray, powers: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """Scales the paths' delays or angles so that their power-weighted RMS spread is `spread`."""
    centred = values - (powers * values).sum(axis=-1, keepdims=True)
    return values * (spread / np.sqrt((powers * centred**2).sum(axis=-1)))[..., None]


def _angles_deg(powers: np.ndarray, spread_deg: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """About the direct way, which the first path takes."""
    angles = rng.normal(size=powers.shape)
    angles[..., 0] = 0
    return _with_spread(angles, powers, spread_deg)


def _signatures(
    links: Links, powers: np.ndarray, num_antennas: int, rng: np.random.Generator
) -> np.ndarray:
    azimuth_deg = links.azimuth_deg[..., None] + _angles_deg(powers, links.enb_spread_deg, rng)
    off_boresight_deg = azimuth_deg[..., None] - layout.BORESIGHTS_DEG  # [user, site, path, sector]
    pattern_db = propagation.antenna_gain_db(
        off_boresight_deg, links.elevation_deg[..., None, None]
    )
    amplitude = np.sqrt(powers[..., None] * from_db(pattern_db - links.loss_db[..., None, None]))
    # The sectors' arrays stand many wavelengths apart, so each has phases of its own.
    phase = rng.uniform(0, 2 * np.pi, amplitude.shape)[..., None]
    phase = phase + np.pi * np.sin(np.radians(off_boresight_deg))[..., None] * range(num_antennas)
    signatures = (amplitude[..., None] * np.exp(1j * phase)).astype(np.complex64)
    return signatures.swapaxes(1, 2).reshape(len(powers), NUM_PATHS, -1, num_antennas)
