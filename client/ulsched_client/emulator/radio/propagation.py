"""Large-scale propagation in the urban micro-cell of ITU-R M.2135 (TR 36.814, annex B)."""

from typing import NamedTuple

import numpy as np

from ulsched_client.emulator.units import from_db

ENB_HEIGHT_M = 10.0
UE_HEIGHT_M = 1.5
INDOOR_SHARE = 0.5
ANTENNA_GAIN_DBI = 17.0
TILT_DEG = 12.0

LOS, NLOS, O2I = range(3)

# [state]: mean and standard deviation.
_SHADOWING_DB = np.array([(0, 3), (0, 4), (0, 7)])
_LOG_DELAY_SPREAD_S = np.array([(-7.19, 0.40), (-6.89, 0.54), (-6.62, 0.32)])
_LOG_ENB_SPREAD_DEG = np.array([(1.20, 0.43), (1.41, 0.17), (1.25, 0.42)])
_LOG_UE_SPREAD_DEG = np.array([(1.75, 0.19), (1.84, 0.15), (1.76, 0.16)])
_RICIAN_K_DB = (9, 5)
_MAX_SPREAD_DEG = 104.0  # That of power from all round.


class Links(NamedTuple):
    """Each is [user, site]: the three sectors of a site share them."""

    state: np.ndarray  # LOS, NLOS or O2I.
    loss_db: np.ndarray  # Path loss, walls and shadowing; no antenna gain.
    azimuth_deg: np.ndarray
    elevation_deg: np.ndarray  # Below the horizon.
    delay_spread_s: np.ndarray
    enb_spread_deg: np.ndarray
    ue_spread_deg: np.ndarray
    rician_k: np.ndarray  # Linear; 0 without a line of sight.


def los_probability(distance_m: np.ndarray) -> np.ndarray:
    near = np.exp(-distance_m / 36)
    return np.minimum(18 / distance_m, 1) * (1 - near) + near


def path_loss_db(distance_m: np.ndarray, los: np.ndarray, ghz: float) -> np.ndarray:
    log_distance, log_carrier = np.log10(distance_m), np.log10(ghz)
    heights = (ENB_HEIGHT_M - 1) * (UE_HEIGHT_M - 1)
    near = 22 * log_distance + 28 + 20 * log_carrier
    far = 40 * log_distance + 7.8 - 18 * np.log10(heights) + 2 * log_carrier
    clear = np.where(distance_m < 4 * heights * ghz / 0.3, near, far)
    return np.where(los, clear, 36.7 * log_distance + 22.7 + 26 * log_carrier)


def antenna_gain_db(off_boresight_deg: np.ndarray, elevation_deg: np.ndarray) -> np.ndarray:
    horizontal = 12 * (((off_boresight_deg + 180) % 360 - 180) / 70) ** 2
    vertical = 12 * ((elevation_deg - TILT_DEG) / 15) ** 2
    return ANTENNA_GAIN_DBI - np.minimum(horizontal + vertical, 20)


def draw_links(offsets_m: np.ndarray, ghz: float, rng: np.random.Generator) -> Links:
    """`offsets_m` is complex, [user, site]. Every draw is independent of the others."""
    distance_m = abs(offsets_m)
    per_user = (len(offsets_m), 1)
    indoors = rng.random(per_user) < INDOOR_SHARE
    walls_db = indoors * (20 + 0.5 * rng.uniform(0, 25, per_user))
    los = rng.random(distance_m.shape) < los_probability(distance_m)
    state = np.where(indoors, O2I, np.where(los, LOS, NLOS))

    def normal(table: np.ndarray) -> np.ndarray:
        return rng.normal(table[state, 0], table[state, 1])

    return Links(
        state=state,
        loss_db=path_loss_db(distance_m, los, ghz) + walls_db + normal(_SHADOWING_DB),
        azimuth_deg=np.angle(offsets_m, deg=True),
        elevation_deg=np.degrees(np.arctan2(ENB_HEIGHT_M - UE_HEIGHT_M, distance_m)),
        delay_spread_s=10 ** normal(_LOG_DELAY_SPREAD_S),
        enb_spread_deg=np.minimum(10 ** normal(_LOG_ENB_SPREAD_DEG), _MAX_SPREAD_DEG),
        ue_spread_deg=np.minimum(10 ** normal(_LOG_UE_SPREAD_DEG), _MAX_SPREAD_DEG),
        rician_k=(state == LOS) * from_db(rng.normal(*_RICIAN_K_DB, state.shape)),
    )
