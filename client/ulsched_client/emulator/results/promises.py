"""How each user fared against its deadline or its guaranteed rate. NaN: it has none.

A packet counts if its deadline falls in the measured TTIs, so one that never arrives counts too.
"""

import numpy as np

from ulsched_client.emulator.mac import classes
from ulsched_client.emulator.radio.deployment import Deployment
from ulsched_client.emulator.radio.link_points import measured_thresholds_db
from ulsched_client.emulator.radio.sounding import expected_interference_mw
from ulsched_client.emulator.results.meter import Meter
from ulsched_client.emulator.settings import Traffic
from ulsched_client.emulator.units import to_db

MOST_LATE_SHARE = 0.02
LEAST_RATE_SHARE = 0.98

_FIRST_SUCCESS_RATE = 0.9


def late_share(meter: Meter) -> np.ndarray:
    """[user]: of its voice packets, those that took over 50 ms or were lost."""
    delays = meter.ues.queues.packets().delay_ttis
    is_late = (delays == 0) | (delays > meter.deployment.carrier.ttis(classes.VOICE_DEADLINE_MS))
    return _mean_by_user(meter, Traffic.VOICE, classes.VOICE_DEADLINE_MS, is_late)


def rate_share(meter: Meter) -> np.ndarray:
    """[user]: of its video, which is offered at the guaranteed rate, the share that got through."""
    frame_bytes = classes.packet_bytes(Traffic.VIDEO, meter.deployment.settings)
    received = 1 - meter.ues.queues.packets().missing_bytes / frame_bytes
    return _mean_by_user(meter, Traffic.VIDEO, classes.DISCARD_MS, received)


def _mean_by_user(meter: Meter, kind: Traffic, deadline_ms: int, values: np.ndarray) -> np.ndarray:
    queues, num_users = meter.ues.queues, meter.deployment.network.num_users
    packets, deadline_ttis = queues.packets(), meter.deployment.carrier.ttis(deadline_ms)
    users, due_tti = queues.flow_user[packets.flow], packets.arrival_tti + deadline_ttis
    is_due = (meter.first_tti < due_tti) & (due_tti <= meter.end_tti)
    counts = (queues.flow_class == kind)[packets.flow] & is_due
    totals = np.bincount(users, values * counts, num_users)
    with np.errstate(invalid="ignore"):
        return totals / np.bincount(users, counts, num_users)


def capacity_bps(deployment: Deployment) -> np.ndarray:
    """[user]: its rate if it were served in every uplink TTI, at its mean gain.

    The interference is that of cells that share their band equally, and the powers are those of
    fractional control, whatever the scheduler and the control.
    """
    network, carrier = deployment.network, deployment.carrier
    widths = np.flatnonzero(carrier.table.is_legal_width[: carrier.pusch_rbs + 1])
    power_mw = deployment.usual_mw(deployment.rb_power_dbm[:, None], widths)
    noise_mw = expected_interference_mw(deployment)[network.serving] + carrier.noise_mw
    sinr_db = to_db(
        power_mw * (carrier.num_antennas * network.gain.max(axis=1) / noise_mw)[:, None]
    )
    reached = sinr_db[..., None] >= measured_thresholds_db(carrier)[widths]
    blocks = carrier.table.usable_tbs_bits[widths] * reached
    bits = blocks[..., : deployment.settings.max_mcs + 1].max(axis=(1, 2))
    payload_bits = np.maximum(bits - 8 * classes.header_bytes(deployment.settings), 0)
    return _FIRST_SUCCESS_RATE * payload_bits / (carrier.period_ttis * carrier.tti_s)
