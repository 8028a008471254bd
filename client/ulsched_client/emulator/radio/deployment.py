"""What stays fixed for a drop: open-loop powers, aggregation levels and interference limits."""

from dataclasses import dataclass

import numpy as np

from ulsched_client.emulator import signalling
from ulsched_client.emulator.carrier import Carrier
from ulsched_client.emulator.radio.grants import Grants
from ulsched_client.emulator.radio.network import (
    Network,
    drop_even_network,
    drop_network,
)
from ulsched_client.emulator.settings import Control, Settings
from ulsched_client.emulator.units import from_db, to_db

FIRST_RNTI = 100
MAX_POWER_DBM = 23.0
MAX_POWER_MW = float(from_db(MAX_POWER_DBM))
PROTECTED_NEIGHBOURS = 2

_DOWNLINK_NOISE = from_db(-174 + 7 - 41) * 9e6  # Over an eNB's power, which is 41 dBm in 9 MHz.
_UE_ANTENNAS = 2
_P0_SUBCARRIER_KHZ = 15  # A wider RB gets 2^mu times the power.
_LIMIT_BACK_OFF_DB = 3.02  # Two RBs just fit a limit.


@dataclass(frozen=True)
class Deployment:
    settings: Settings
    network: Network
    rb_power_dbm: np.ndarray  # [user]: of fractional control (TS 36.213, 5.1.1.1; 38.213, 7.1.1).
    aggregation_level: np.ndarray  # [user]
    neighbours: np.ndarray  # [cell, limit]: the cells that interference limits protect.
    neighbour_gain_db: np.ndarray  # [user, limit]
    limit_dbm: float
    is_priced: np.ndarray  # [cell]

    @property
    def carrier(self) -> Carrier:
        return self.network.carrier

    @property
    def max_power_dbm(self) -> float:
        """What the scheduler is told."""
        return MAX_POWER_DBM - self.carrier.usual_back_off_db

    def usual_mw(self, rb_power_dbm: np.ndarray, widths: np.ndarray | int) -> np.ndarray:
        """In each RB of a transmission, under the usual back-off."""
        return _sent_mw(rb_power_dbm, widths, self.carrier.usual_back_off_db)

    def granted_mw(self, rb_power_dbm: np.ndarray, grants: Grants) -> np.ndarray:
        """[grant], in each RB. `rb_power_dbm` is by user."""
        back_off_db = self.carrier.back_off_db(grants.start, grants.width, grants.mcs)
        return _sent_mw(rb_power_dbm[grants.user], grants.width, back_off_db)

    @property
    def is_steered(self) -> np.ndarray:
        """[cell]: whether it sends TPC. Fractional control needs that only after an error."""
        return self.is_priced | bool(self.settings.power_error_db)


def _sent_mw(
    rb_power_dbm: np.ndarray, widths: np.ndarray | int, back_off_db: np.ndarray | float
) -> np.ndarray:
    return np.minimum(MAX_POWER_MW / from_db(back_off_db) / widths, from_db(rb_power_dbm))


def _as_sent(values: np.ndarray) -> np.ndarray:
    """Rounded as the contract's floats are, so that the air has the powers of the request."""
    return values.astype(np.float32).astype(float)


def deploy(settings: Settings, rng: np.random.Generator) -> Deployment:
    carrier = settings.carrier
    drop = drop_network if settings.mix is None else drop_even_network
    network = drop(settings.sites, sum(settings.users_by_class.values()), rng, carrier)
    wanted = network.gain.max(axis=1)
    downlink_sinr = _UE_ANTENNAS * wanted / (network.gain.sum(axis=1) - wanted + _DOWNLINK_NOISE)
    p0_dbm = settings.p0_dbm + to_db(carrier.subcarrier_khz / _P0_SUBCARRIER_KHZ)
    rb_power_dbm = np.minimum(p0_dbm + settings.alpha * network.coupling_loss_db, MAX_POWER_DBM)

    caused = network.gain * from_db(rb_power_dbm)[:, None]
    coupling = np.array([caused[users].sum(axis=0) for users in network.members])
    np.fill_diagonal(coupling, -1)
    limit_db = settings.interference_limit_db
    neighbours = np.argsort(-coupling)[:, : 0 if limit_db is None else PROTECTED_NEIGHBOURS]
    neighbour_gain = np.take_along_axis(network.gain, neighbours[network.serving], axis=1)
    limit_dbm = to_db(carrier.noise_mw * carrier.num_rbs) + (limit_db or 0)
    # A user whose narrowest grant broke a limit would never be served: the eNB turns it down.
    allowed_dbm = limit_dbm - to_db(neighbour_gain.max(axis=1, initial=0))
    rb_power_dbm = np.minimum(rb_power_dbm, allowed_dbm - _LIMIT_BACK_OFF_DB)
    share = settings.priced_share * (settings.power_control == Control.PRICED)
    widest_level = carrier.highest_level if carrier.num_cces >= 8 else 4
    return Deployment(
        settings=settings,
        network=network,
        rb_power_dbm=_as_sent(rb_power_dbm),
        aggregation_level=signalling.aggregation_level(to_db(downlink_sinr), widest_level),
        neighbours=neighbours,
        neighbour_gain_db=_as_sent(to_db(neighbour_gain)),
        limit_dbm=float(_as_sent(limit_dbm)),
        is_priced=np.diff(np.floor(share * np.arange(network.num_cells + 1))) > 0,
    )
