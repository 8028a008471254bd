"""Sionna's TR 38.901 urban micro-cell, set up as like ITU-R M.2135's as it allows."""

import numpy as np
from sionna.phy.channel.tr38901 import PanelArray, UMi

CARRIER_HZ = 2.5e9
NUM_ANTENNAS = 4
#: A column of eight 8 dBi elements has the 17 dBi of M.2135's sector antenna.
ELEMENTS_PER_ANTENNA = 8
#: Arguments of Sionna's topology generators.
DROP = {
    "scenario": "umi",
    "isd": 200.0,
    "min_bs_ut_dist": 10.0,
    "bs_height": 10.0,
    "min_ut_height": 1.5,
    "max_ut_height": 1.5,
    "indoor_probability": 0.5,
    "min_ut_velocity": 3 / 3.6,
    "max_ut_velocity": 3 / 3.6,
}


def uplink_model(*, sector_antennas: bool = True) -> UMi:
    """Without `sector_antennas` the eNB has one isotropic element, as the UEs do."""
    isotropic = PanelArray(1, 1, "single", "V", "omni", CARRIER_HZ)
    columns = PanelArray(ELEMENTS_PER_ANTENNA, NUM_ANTENNAS, "single", "V", "38.901", CARRIER_HZ)
    enb = columns if sector_antennas else isotropic
    return UMi(CARRIER_HZ, "low", isotropic, enb, "uplink", spec_version="16.1")


def draw_paths(model: UMi, num_ttis: int) -> tuple[np.ndarray, np.ndarray]:
    """Amplitude gains [user, cell, antenna, path, tti] and delays in seconds [user, cell, path]."""
    gains, delays_s = model(num_ttis, 1e3)
    elements = gains[0, :, :, :, 0].movedim(2, 0).unflatten(2, (NUM_ANTENNAS, ELEMENTS_PER_ANTENNA))
    antennas = elements.sum(dim=3) / ELEMENTS_PER_ANTENNA**0.5
    return antennas.cpu().numpy(), delays_s[0].movedim(1, 0).cpu().numpy()
