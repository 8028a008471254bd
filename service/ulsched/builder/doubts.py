"""Notices arrays that are legal, but probably not what the caller meant."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ulsched.builder.axes import SUBCARRIERS_PER_RB
from ulsched.model.limits import MAX_TX_ANTENNAS
from ulsched.radio.lte import tables as lte
from ulsched.radio.nr import tables as nr
from ulsched.v1 import scheduler_pb2 as pb


class _Carriers(NamedTuple):
    usual_rbs: tuple[int, ...]
    most_rbs: int


_LTE = _Carriers((6, 15, 25, 50, 75, 100), lte.WIDEST_CARRIER_RBS)  # TS 36.101, table 5.6-1.
_NR = _Carriers(tuple(nr.CARRIER_RBS.values()), nr.WIDEST_CARRIER_RBS)
#: Arrays come in multiples of this, so 24 or 32 antennas do not suggest NR's carriers of that size.
_ANTENNA_STEP = 8
#: Fewer users than this are too common to suggest that they are RBs.
_MANY_USERS = 25


def doubts(request: pb.ScheduleRequest, channels: Any, knows_rbs: bool) -> Iterator[str]:
    """For a request built without `axes`. With `knows_rbs`, the caller gave `num_rbs`."""
    given = [] if channels is None else [each for each in channels if each is not None]
    if given and not any(map(np.iscomplexobj, given)):
        yield (
            "channels: real values are read as amplitudes, not dB. Give SNRs as rb_snr_db or"
            " measured_snr_db, or confirm amplitudes by naming the axes, as in axes='user rb rx'"
        )
    users, rbs = len(request.users), request.cell.num_rbs
    rx = request.cell.num_rx_antennas if given else 0
    tx = max((user.num_tx_antennas for user in request.users), default=0)
    carriers = _NR if request.cell.HasField("nr") else _LTE
    if likely := _likelier_axes(users, tx, rbs, rx, knows_rbs, carriers):
        read = f"{users} users, {rbs} RBs" + f", {tx} transmit antennas" * (tx > 1)
        read += f" and {rx} receive antennas" * bool(rx)
        yield (
            f"{'channels' if given else 'SNRs'}: read as {read}, which is unlikely. Name the order"
            f" with axes, perhaps axes='{likely}'"
        )


def _likelier_axes(
    users: int, tx: int, rbs: int, rx: int, knows_rbs: bool, carriers: _Carriers
) -> str | None:
    usual = carriers.usual_rbs
    before, after = "tx " * bool(tx), " rx" * (rx > 1)
    if tx > MAX_TX_ANTENNAS:
        return "user rb tx rx"
    if knows_rbs or rbs in usual:
        return None
    if _is_subcarriers(rx, carriers):
        return f"user {before}rx subcarrier"
    if _is_subcarriers(rbs, carriers):
        return f"user {before}subcarrier{after}"
    if rx > rbs or (rx in usual and rx % _ANTENNA_STEP):
        return f"user {before}rx rb"
    if (
        users > rbs
        and users >= _MANY_USERS
        and (users in usual or _is_subcarriers(users, carriers))
    ):
        return f"{'rb' if users in usual else 'subcarrier'} {before}user{after}"
    return None


def _is_subcarriers(count: int, carriers: _Carriers) -> bool:
    rbs, rest = divmod(count, SUBCARRIERS_PER_RB)
    return not rest and (rbs in carriers.usual_rbs or count > carriers.most_rbs)
