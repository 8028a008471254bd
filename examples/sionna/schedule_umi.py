"""Schedules one sector of Sionna's 3GPP UMi channels with proportional fairness."""

import sys

import numpy as np
import sionna.phy
import umi
from sionna.phy.channel import gen_single_sector_topology

import ulsched
from ulsched_client import Client, build_request, local_server

NUM_USERS, NUM_RBS, NUM_TTIS = 10, 50, 200
RB_HZ = 180e3
NOISE_DBM = -174 + 10 * np.log10(RB_HZ) + 5  # With a noise figure of 5 dB.
AVERAGE_TTIS = 100


def draw_channels() -> np.ndarray:
    """Amplitude gains [tti, user, rb, antenna], path loss included."""
    model = umi.uplink_model()
    model.set_topology(*gen_single_sector_topology(1, NUM_USERS, **umi.DROP))
    paths, delays_s = umi.draw_paths(model, NUM_TTIS)
    phasors = np.exp(-2j * np.pi * delays_s[:, 0, :, None] * RB_HZ * np.arange(NUM_RBS))
    return np.einsum("uapt,upr->tura", paths[:, 0], phasors)


def throughputs_mbps(client: Client, channels: np.ndarray, **cell: object) -> np.ndarray:
    """What each user is granted. `cell` holds further arguments of `build_request`."""
    coupling_loss_db = -10 * np.log10((abs(channels) ** 2).mean(axis=(0, 2, 3)))
    average_bits = np.ones(NUM_USERS)
    served_bits = np.zeros((NUM_TTIS, NUM_USERS))
    for tti, channel in enumerate(channels):
        request = build_request(
            channel,
            weight=1 / average_bits,
            max_power_dbm=24,
            max_rb_power_dbm=-85 + 0.8 * coupling_loss_db,  # Fractional power control.
            noise_dbm=NOISE_DBM,
            **cell,
        )
        response = client.schedule(request)
        if not (verdict := ulsched.check(request, response)).ok:
            sys.exit(f"TTI {tti}: {verdict}")
        for grant in response.grants:
            served_bits[tti, grant.rnti - 1] = grant.served_bits
        average_bits += (served_bits[tti] - average_bits) / AVERAGE_TTIS
    return served_bits.mean(axis=0) / 1e3


def main() -> None:
    sionna.phy.config.seed = 1
    channels = draw_channels()
    print("users per RB  receiver  cell Mb/s  worst user Mb/s")
    with local_server() as target, Client(target) as client:
        for users_per_rb, receiver in (1, "mmse"), (2, "mmse"), (2, "sic"):
            mbps = throughputs_mbps(
                client, channels, max_users_per_rb=users_per_rb, receiver=receiver
            )
            print(f"{users_per_rb:12}  {receiver:8}{mbps.sum():11.1f}{mbps.min():17.2f}")


if __name__ == "__main__":
    main()
