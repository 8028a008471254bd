"""Sums a run up: the whole network, each class and each slice. Nothing to count gives None."""

from typing import Any

import numpy as np

from ulsched_client.emulator.results import promises
from ulsched_client.emulator.results.meter import Meter
from ulsched_client.emulator.units import to_db

EDGE_PERCENTILE = 5


def summarise(meter: Meter) -> dict[str, Any]:
    counts, settings = meter.counts, meter.deployment.settings
    classes, goodputs = meter.ues.queues.flow_class, meter.tcp_goodput_bps()
    slice_ids = meter.population.slice_ids[meter.ues.queues.flow_user]
    rates, first = meter.user_bps(), int(meter.first_blocks.sum())
    num_cells = meter.deployment.network.num_cells
    return {
        **_group(meter, np.ones(len(classes), bool)),
        "jain_fairness": _ratio(rates.mean() ** 2, (rates**2).mean()),
        **_promises(meter),
        "tcp_goodput_bps": _ratio(goodputs.sum(), len(goodputs)),
        "granted_bytes": counts["granted_bytes"],
        "padding_bytes": counts["padding_bytes"],
        "padding_share": _ratio(counts["padding_bytes"], counts["granted_bytes"]),
        "narrow_first_block_error_rate": _ratio(counts["narrow_failed"], counts["narrow"]),
        "sounding_first_block_error_rate": _ratio(counts["sounding_failed"], counts["sounding"]),
        "residual_block_error_rate": _ratio(counts["given_up"], first),
        "interference_over_thermal_db": float(meter.interference_over_thermal_db().mean()),
        "mean_transmit_power_dbm": _mean_power_dbm(meter),
        "power_swing_db": meter.timeline.swing_db(),
        "pdcch_blocking_rate": _ratio(counts["blocked"], counts["refused"] + first),
        "used_rb_share": _ratio(counts["used_rbs"], counts["pusch_rbs"] * num_cells),
        "shared_rb_share": _ratio(counts["shared_rbs"], counts["used_rbs"]),
        "retransmission_rb_share": _ratio(counts["retransmission_rbs"], counts["used_rbs"]),
        "joined_rb_share": _ratio(counts["joined_rbs"], counts["retransmission_rbs"]),
        "grants_without_payload": counts["no_payload"],
        "grants_not_obeyed": counts["unheard"],
        **{f"{name}_bytes": size for name, size in meter.ues.ledger()._asdict().items()},
        "classes": {str(kind): _group(meter, classes == kind) for kind in settings.traffic_classes},
        "slices": [
            {
                "id": slice_id,
                "least_share": tenant.share.least,
                "greatest_share": tenant.share.greatest,
                "dedicated": tenant.share.dedicated,
                "rb_share": _ratio(meter.slice_rbs[:, slice_id].mean(), counts["pusch_rbs"]),
                **_group(meter, slice_ids == slice_id),
            }
            for slice_id, tenant in enumerate(settings.tenants, 1)
        ],
        "cells": [
            {
                "priced": bool(meter.deployment.is_priced[cell]),
                "user_bps_hz": (rates[users] / meter.deployment.carrier.bandwidth_hz).tolist(),
            }
            for cell, users in enumerate(meter.deployment.network.members)
        ],
        "timeline": meter.timeline.points,
    }


def least_bps_hz(meter: Meter) -> float:
    """One byte in the run: what a user that got nothing counts as in a ratio or a logarithm."""
    carrier = meter.deployment.carrier
    return 8 / (meter.counts["ttis"] * carrier.tti_s * carrier.bandwidth_hz)


def delays_ms(meter: Meter, flows: np.ndarray) -> np.ndarray:
    """Of the packets of the marked flows that were completed in the measured TTIs."""
    packets = meter.ues.queues.packets()
    is_measured = packets.arrival_tti + packets.delay_ttis > meter.first_tti
    ttis = packets.delay_ttis[flows[packets.flow] & (packets.delay_ttis > 0) & is_measured]
    return ttis * meter.deployment.carrier.tti_ms


def _longest_delay_ms(meter: Meter, flows: np.ndarray) -> float | None:
    """A packet that was discarded, or still waits at the end, counts with its age then."""
    packets = meter.ues.queues.packets()
    end_tti = np.where(packets.discard_tti, packets.discard_tti, meter.end_tti)
    end_tti = np.where(packets.delay_ttis, packets.arrival_tti + packets.delay_ttis, end_tti)
    ages = (end_tti - packets.arrival_tti)[flows[packets.flow] & (end_tti > meter.first_tti)]
    return int(ages.max()) * meter.deployment.carrier.tti_ms if len(ages) else None


def _group(meter: Meter, flows: np.ndarray) -> dict[str, Any]:
    """Rates and delays are of the marked flows. Waits and errors are of their users."""
    users, owners = np.unique(meter.ues.queues.flow_user[flows], return_inverse=True)
    rates = np.bincount(owners, meter.flow_bps()[flows]) / meter.deployment.carrier.bandwidth_hz
    delays = delays_ms(meter, flows)
    errors, blocks = meter.first_errors[users].sum(), meter.first_blocks[users].sum()
    return {
        "users": len(rates),
        "cell_average_bps_hz": float(rates.sum() / meter.deployment.network.num_cells),
        "cell_edge_bps_hz": _percentile(rates, EDGE_PERCENTILE),
        "geometric_mean_bps_hz": _geometric_mean(np.maximum(rates, least_bps_hz(meter))),
        "packets_delivered": len(delays),
        "packet_delay_p50_ms": _percentile(delays, 50),
        "packet_delay_p95_ms": _percentile(delays, 95),
        "longest_packet_delay_ms": _longest_delay_ms(meter, flows),
        "longest_wait_ms": meter.longest_wait_ms()[users].max(initial=0).item(),
        "first_block_error_rate": _ratio(errors, blocks),
    }


def _promises(meter: Meter) -> dict[str, Any]:
    late, received = promises.late_share(meter), promises.rate_share(meter)
    late = late[~np.isnan(late)]
    can_carry = (
        promises.capacity_bps(meter.deployment) >= 1e3 * meter.deployment.settings.video_kbps
    )
    covered = received[can_carry & ~np.isnan(received)]
    return {
        "voice_outage": _ratio((late > promises.MOST_LATE_SHARE).sum(), len(late)),
        "video_covered_share": _ratio(len(covered), (~np.isnan(received)).sum()),
        "video_rate_share": _ratio(covered.sum(), len(covered)),
        "video_outage": _ratio((covered < promises.LEAST_RATE_SHARE).sum(), len(covered)),
    }


def _mean_power_dbm(meter: Meter) -> float | None:
    """Of a UE while it transmits, as a mean of the UEs' mW."""
    sent = meter.transmissions > 0
    means_mw = meter.sent_mw[sent] / meter.transmissions[sent]
    return float(to_db(means_mw.mean())) if len(means_mw) else None


def _geometric_mean(values: np.ndarray) -> float | None:
    return float(np.exp(np.log(values).mean())) if len(values) else None


def _percentile(values: np.ndarray, percent: float) -> float | None:
    return float(np.percentile(values, percent)) if len(values) else None


def _ratio(part: Any, whole: Any) -> float | None:
    return float(part / whole) if whole else None
