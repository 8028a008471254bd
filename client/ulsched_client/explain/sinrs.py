"""Notices a cell that hardly hears its users, which is more often a slip of units than a fact."""

import math
from collections.abc import Iterator
from statistics import median
from typing import NamedTuple

import numpy as np

from ulsched.checker.link import Link, Receiver
from ulsched.v1 import scheduler_pb2 as pb

#: No MCS works below this. Gaussian rates give a grant at any SINR, so reasons alone do not tell.
_HOPELESS_DB = -10
#: Above this, a user's SINR is "too low" only for what it asks, such as `min_served_bytes`.
_WEAK_DB = 0
#: A channel that is scaled to the noise has far more gain, and one with path loss less.
_MOST_RAW_GAIN_DB = -40
#: Thermal noise in an RB is -121 dBm. No receiver is 60 dB above that.
_MOST_NOISE_DBM = -60


class Hopeless(NamedTuple):
    rntis: list[int]
    sinrs_db: list[float]
    #: The users that have data and an estimate.
    out_of: int
    causes: list[str]


def best_sinrs_db(request: pb.ScheduleRequest) -> dict[int, float]:
    """By RNTI: alone on its best RB, with all the power that it may put there.

    For a request that a server accepted. Users without an estimate or an RB are left out.
    """
    receiver, sinrs_db = Receiver(request.cell), {}
    for user in request.users:
        link = Link(user, receiver)
        usable = ~(receiver.reserved | link.barred)
        if link.has_estimate and usable.any():
            sinr = float(np.max(link.gain[:, usable]) * link.rb_power_mw(1))
            sinrs_db[user.rnti] = 10 * math.log10(sinr) if sinr else -math.inf
    return sinrs_db


def hopeless(request: pb.ScheduleRequest, response: pb.ScheduleResponse) -> Hopeless | None:
    """If most of the users that have data and an estimate are too weak to be served."""
    sinrs_db = best_sinrs_db(request)
    reasons = {user.rnti: user.reason for user in response.unscheduled}
    users = [
        user
        for user in request.users
        if user.rnti in sinrs_db and reasons.get(user.rnti) != pb.REASON_EMPTY_BUFFER
    ]
    weak = [
        user
        for user in users
        if sinrs_db[user.rnti] + user.sinr_offset_db
        < (_WEAK_DB if reasons.get(user.rnti) == pb.REASON_SINR_TOO_LOW else _HOPELESS_DB)
    ]
    if 2 * len(weak) <= len(users):
        return None
    theirs_db = [sinrs_db[user.rnti] for user in weak]
    causes = list(_causes(request.cell, weak, theirs_db)) or [_units(weak)]
    return Hopeless([user.rnti for user in weak], theirs_db, len(users), causes)


def _causes(cell: pb.Cell, users: list[pb.User], sinrs_db: list[float]) -> Iterator[str]:
    if median(sinrs_db) == -math.inf:
        yield "their channels are all zero."
        return
    cuts_db = [_power_cut_db(user) for user in users]
    if median(np.add(sinrs_db, cuts_db)) >= _WEAK_DB > median(sinrs_db):
        yield f"max_rb_power_dbm is {median(cuts_db):.0f} dB below max_power_dbm."
        return
    if median(sinrs_db) >= _WEAK_DB:
        yield f"sinr_offset_db is {median(user.sinr_offset_db for user in users):.0f} dB."
        return
    # Neither the noise nor the power changes an `rb_snr_db`.
    sounded = [each for each in zip(users, sinrs_db, cuts_db, strict=True) if not each[0].rb_snr_db]
    if 2 * len(sounded) < len(users):
        return
    if median(sinr + cut - user.max_power_dbm for user, sinr, cut in sounded) < _MOST_RAW_GAIN_DB:
        yield from _noise_causes(cell)
    if not any(user.max_power_dbm for user, _, _ in sounded):
        yield (
            "max_power_dbm is not set, so they send 0 dBm. A usual UE has 23 dBm"
            " (--set max_power_dbm=23)."
        )


def _power_cut_db(user: pb.User) -> float:
    has_cap = user.HasField("max_rb_power_dbm")
    return max(user.max_power_dbm - user.max_rb_power_dbm, 0) if has_cap else 0


def _noise_causes(cell: pb.Cell) -> Iterator[str]:
    noise_dbm = [each for each in cell.noise_dbm if math.isfinite(each)]
    if cell.noise_covariance.ByteSize():
        yield "noise_covariance may not be in mW, on the scale of the channels."
    elif not noise_dbm:
        yield (
            "noise_dbm is not set, so the noise is 0 dBm, but the channels seem to include path"
            " loss. Give the noise in one RB (such as --set noise_dbm=-114)."
        )
    elif median(noise_dbm) > _MOST_NOISE_DBM:
        yield (
            f"noise_dbm is {median(noise_dbm):.3g}, but the noise in one RB is usually near"
            " -114 dBm. Check its sign and its unit."
        )


def _units(users: list[pb.User]) -> str:
    if 2 * sum(bool(user.rb_snr_db) for user in users) > len(users):
        return (
            "rb_snr_db may hold received powers in dBm, or SNRs measured on many RBs, which go in"
            " measured_snr_db. Else the users are out of reach."
        )
    return (
        "the channels may be power gains, not amplitudes, or hold the path loss twice. Check also"
        " max_power_dbm and noise_dbm. Else the users are out of reach."
    )
