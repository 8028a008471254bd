"""One cell's state, and the order in which an eNB reads and updates it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from math import inf
from statistics import median_low

from ulsched.model import limits
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.bookkeeping import harq
from ulsched_client.bookkeeping.adaptation import CellOffset, OuterLoop
from ulsched_client.bookkeeping.bearers import Bearer
from ulsched_client.bookkeeping.buffers import Buffer
from ulsched_client.bookkeeping.ranges import require, require_integer
from ulsched_client.bookkeeping.slices import Slices, SliceShare
from ulsched_client.bookkeeping.user import Queue, User

MOST_FAIRNESS = 10
_MAX_BEARERS = 4  # A buffer report has four logical channel groups (TS 36.321, 6.1.3.1).
_MOST_MARGIN_DB = 30
#: What was on the air when a user was removed has long been heard by then.
_REMEMBER_REMOVED_TTIS = 1000

_BEST_EFFORT = (Bearer(),)
#: No weight would have got these users a grant.
_HOPELESS = (pb.REASON_NO_CHANNEL_ESTIMATE, pb.REASON_SINR_TOO_LOW, pb.REASON_INTERFERENCE_LIMIT)


class Bookkeeper:
    """Keeps one cell's averages, token buckets, buffers, outer loops and HARQ processes.

    In each TTI: tell it what was received, let it `fill` the request, and tell it what was `sent`.
    A TTI is named by the time of its PUSCH, and counts up without wrapping.

    `fairness` is the exponent on a user's average rate: 0 maximises throughput, 1 is proportional
    fairness, and larger values, up to 10, approach max-min. `slices` are by id. `header_bytes` of
    each block are not payload. `max_attempts` is the UEs' maxHARQ-Tx. `margin_db` is what the
    receiver needs beyond the thresholds: offsets start at minus that.
    """

    def __init__(
        self,
        *,
        fairness: float = 1.0,
        slices: Mapping[int, SliceShare] | None = None,
        header_bytes: int = 8,
        max_attempts: int = 4,
        outer_loop: bool = True,
        join_retransmissions: bool = True,
        margin_db: float = 0.0,
    ) -> None:
        require("fairness", fairness, 0, MOST_FAIRNESS)
        require_integer("header_bytes", header_bytes, 0, 1000)
        require_integer("max_attempts", max_attempts, 1, 28)
        require("margin_db", margin_db, 0, _MOST_MARGIN_DB)
        self._fairness, self._header_bytes, self._margin_db = fairness, header_bytes, margin_db
        self._adapts, self._joins = outer_loop, join_retransmissions
        self._harq = harq.Processes(max_attempts)
        self._slices = Slices()
        self._cell_offset = CellOffset()
        self._users: dict[int, User] = {}
        self._removed_tti: dict[int, float] = {}  # By RNTI, the oldest first.
        self._filled_tti = self._sent_tti = -inf
        # RNTIs: with news since the last request, and with data in it.
        self._with_news: set[int] = set()
        self._asking: set[int] = set()
        self.set_shares(slices or {})

    def add_user(
        self, rnti: int, bearers: Sequence[Bearer] = _BEST_EFFORT, *, slice_id: int = 0
    ) -> None:
        """One to four bearers. In a cell with slices, every user is in one."""
        require_integer("rnti", rnti, 1, limits.MAX_RNTI)
        if rnti in self._users:
            raise ValueError(f"rnti: {rnti} is a user already")
        _require_bearers(bearers)
        self._require_slice(slice_id)
        self._users[rnti] = User(Buffer(bearers), OuterLoop(self._cell_offset), slice_id)

    def remove_user(self, rnti: int) -> None:
        """Results and reports that are still to come for it are ignored."""
        self._user(rnti)
        del self._users[rnti]
        self._harq.forget(rnti)
        self._removed_tti.pop(rnti, None)
        self._removed_tti[rnti] = self._filled_tti
        self._with_news.discard(rnti)
        self._asking.discard(rnti)

    def set_bearers(self, rnti: int, bearers: Sequence[Bearer]) -> None:
        """A bearer keeps its data and tokens if it is unchanged, or has changed in its place."""
        _require_bearers(bearers)
        self._user(rnti).buffer.set_bearers(bearers)

    def set_slice(self, rnti: int, slice_id: int) -> None:
        self._require_slice(slice_id)
        self._user(rnti).slice_id = slice_id

    def set_shares(self, slices: Mapping[int, SliceShare]) -> None:
        """Replaces all slices. One that has users must stay, unless all go.

        Users from a time without slices share one without promises, until `set_slice`.
        """
        self._slices.set_shares(slices, {user.slice_id for user in self._users.values()})
        for user in () if slices else self._users.values():
            user.slice_id = 0

    def scheduling_request(self, rnti: int, tti: int) -> None:
        """The user asked for a grant on the PUCCH of `tti`."""
        if user := self._heard_from(rnti):
            user.buffer.request(tti)

    def buffer_report(self, rnti: int, tti: int, sizes: Sequence[float | None]) -> None:
        """Bytes left on each bearer behind the block first sent in `tti`.

        `math.inf` is endless. None is for a bearer that a truncated report leaves out.
        """
        if not all([size is None or size >= 0 for size in sizes]):
            raise ValueError(f"sizes: {list(sizes)}, expected no value below 0")
        if user := self._heard_from(rnti):
            user.buffer.report(tti, [s if s is None or s == inf else int(s) for s in sizes])

    def decoded(
        self,
        rnti: int,
        tti: int,
        ok: bool,
        *,
        sinr_db: float | None = None,
        payload_bytes: int | None = None,
    ) -> None:
        """The CRC of the PUSCH of `tti`. Tell it before filling the request of `tti + 8`.

        The measured `sinr_db` of a failed block lets new data join its retransmission. A decoded
        block's true `payload_bytes` keep its padding from counting against a bearer's rates.
        """
        block = self._harq.on_air(rnti, tti)
        if block is None:
            if tti <= self._removed_tti.get(rnti, -inf):
                return
            self._user(rnti)
            raise ValueError(f"tti: no block of RNTI {rnti} from TTI {tti} awaits its result")
        user = self._users[rnti]
        if self._adapts:
            user.outer_loop.update(tti, ok, tti == block.first_tti, block.had_room)
        if ok:
            self._harq.release(rnti, block)
            user.delivered(block, payload_bytes)
            self._with_news.add(rnti)
        else:
            block.fail(sinr_db)

    def waiting(self, tti: int) -> list[int]:
        """The RNTIs with data or a retransmission. A request needs no others."""
        due = self._due(tti)
        return [
            rnti
            for rnti, user in self._users.items()
            if (user.buffer.has_data and user.wants_grant(tti)) or rnti in due
        ]

    def silent(self, tti: int, for_ms: float = 1000) -> list[int]:
        """The RNTIs that have been in requests for so long without a sign of life."""
        require("for_ms", for_ms, 0)
        return [r for r, user in self._users.items() if tti - user.unheard_since_tti >= for_ms]

    def fill(self, request: pb.ScheduleRequest) -> None:
        """Completes a request that has its `tti`, its cell and its users' RNTIs and channels.

        Writes the slices, and each user's weight and buffer or queues, `slice_id`,
        `min_served_bytes`, `sinr_offset_db` and `retransmission`. Call it once for a TTI.
        """
        tti, messages = request.tti, list(request.users)
        users = [self._user(message.rnti) for message in messages]
        self._filled_tti = _not_backward(tti, self._filled_tti)
        self._forget_removed(tti)
        due = self._due(tti)
        for message, user, queues in zip(messages, users, self._weigh(users, tti), strict=True):
            user.write(message, queues, self._header_bytes)
            message.slice_id = self._slices.id_in_request(user.slice_id)
            if self._adapts:
                message.sinr_offset_db = user.outer_loop.next_offset_db(tti) - self._margin_db
            elif self._margin_db:
                message.sinr_offset_db = -self._margin_db
            if block := due.get(message.rnti):
                self._write_retransmission(request, message, user, block)
            else:
                message.ClearField("retransmission")
            if (queues or block) and user.unheard_since_tti == inf:
                user.unheard_since_tti = tti
        if self._slices.shares:
            self._asking = {m.rnti for m, u in zip(messages, users, strict=True) if u.buffer_bits}
            caps = self._slices.caps(
                _unreserved_rbs(request.cell), self._slices_of(self._asking | due.keys())
            )
            del request.slices[:]
            request.slices.extend(pb.Slice(id=key, max_rbs=cap) for key, cap in caps.items())

    def sent(self, response: pb.ScheduleResponse) -> set[int]:
        """Records the grants that went out. Returns the RNTIs that get a NACK; all others an ACK.

        After a late reply, pass a response with the `tti` and whatever was sent in its place.
        """
        self._sent_tti = tti = _not_backward(response.tti, self._sent_tti)
        due, nacked = self._due(tti), set()
        # Not those of users that were removed since the request.
        grants = [
            grant
            for grant in response.grants
            if grant.rnti in self._users and tti > self._removed_tti.get(grant.rnti, -inf)
        ]
        for grant in grants:
            if block := due.get(grant.rnti):
                block.resend(tti, grant)
                if not grant.HasField("pdcch"):
                    nacked.add(grant.rnti)
            else:
                block = self._users[grant.rnti].granted(tti, grant, self._header_bytes)
                self._harq.hold(grant.rnti, block)
        if self._slices.shares:
            self._charge_slices(grants, response)
        return nacked

    def _user(self, rnti: int) -> User:
        try:
            return self._users[rnti]
        except KeyError:
            raise ValueError(f"rnti: {rnti!r} is no user; call add_user first") from None

    def _heard_from(self, rnti: int) -> User | None:
        """None if it has just been removed."""
        if rnti in self._removed_tti and rnti not in self._users:
            return None
        user = self._user(rnti)
        user.unheard_since_tti = inf
        self._with_news.add(rnti)
        return user

    def _require_slice(self, slice_id: int) -> None:
        if slice_id not in (known := list(self._slices.shares) or [0]):
            raise ValueError(f"slice_id: {slice_id!r}, expected one of {known}")

    def _forget_removed(self, tti: int) -> None:
        for rnti, removed_tti in list(self._removed_tti.items()):
            if tti - removed_tti <= _REMEMBER_REMOVED_TTIS:
                return
            del self._removed_tti[rnti]

    def _due(self, tti: int) -> dict[int, harq.Block]:
        """This TTI's retransmissions, once all that was heard has been taken in."""
        due, lost = self._harq.due(tti)
        for rnti, block in lost.items():
            self._users[rnti].lost(block)
            self._with_news.add(rnti)
        while self._with_news:
            self._users[self._with_news.pop()].buffer.guess(tti)
        return due

    def _weigh(self, users: list[User], tti: int) -> list[list[Queue]]:
        """Each user's queues: what is owed, and then the rest."""
        parts = [user.queues(tti) for user in users]
        rivals = [user.average.bits for user, (_, rest) in zip(users, parts, strict=True) if rest]
        typical_bits = median_low(rivals) if rivals else 1.0
        fair: list[list[Queue]] = []
        for user, (_, rest) in zip(users, parts, strict=True):
            user.competes = bool(rest)
            if rest:
                weight = user.average.weight(typical_bits, self._fairness)
                rest = [(size, factor * weight) for size, factor in rest]
                user.average.pass_tti()
            fair.append(rest)
        top_fair = max([rest[0][1] for rest in fair if rest], default=1.0)
        queues = [
            [(size, flow.urgent_weight(top_fair)) for size, flow in owed] + rest if owed else rest
            for (owed, _), rest in zip(parts, fair, strict=True)
        ]
        return self._favour_slices(users, queues, fair) if self._slices.shares else queues

    def _favour_slices(
        self, users: list[User], queues: list[list[Queue]], fair: list[list[Queue]]
    ) -> list[list[Queue]]:
        keys = [self._slices.id_in_request(user.slice_id) for user in users]
        fair_weights: dict[int, float] = {}
        for key, rest in zip(keys, fair, strict=True):
            if rest:
                fair_weights[key] = max(fair_weights.get(key, 0), rest[0][1])
        top_weight = max([weight for each in queues for _, weight in each], default=1.0)
        factors = self._slices.factors(top_weight, fair_weights)
        return [
            [(size, weight * factors[key]) for size, weight in each]
            for key, each in zip(keys, queues, strict=True)
        ]

    def _slices_of(self, rntis: set[int]) -> set[int]:
        return {self._slices.id_in_request(self._users[rnti].slice_id) for rnti in rntis}

    def _charge_slices(self, grants: list[pb.Grant], response: pb.ScheduleResponse) -> None:
        chunks, hungry = set(), set(self._asking)
        for grant in grants:
            user = self._users[grant.rnti]
            chunks.add(
                (self._slices.id_in_request(user.slice_id), grant.rbs.start, grant.rbs.count)
            )
            if grant.served_bits >= user.buffer_bits:
                hungry.discard(grant.rnti)
        hungry -= {each.rnti for each in response.unscheduled if each.reason in _HOPELESS}
        used_rbs: Counter[int] = Counter()
        for key, _, width in chunks:
            used_rbs[key] += width
        self._slices.charge(used_rbs, self._slices_of(hungry))

    def _write_retransmission(
        self, request: pb.ScheduleRequest, message: pb.User, user: User, block: harq.Block
    ) -> None:
        message.retransmission.Clear()
        block.write(message.retransmission, request.tti)
        # Only while two more attempts can mend what joining costs, and nobody is in a hurry.
        can_risk = self._harq.attempts_after(block, request.tti) >= 2 and not user.buffer.is_urgent
        if self._joins and block.sinr and can_risk:
            message.retransmission.min_sinr_db = block.min_sinr_db(request.cell, message)


def _require_bearers(bearers: Sequence[Bearer]) -> None:
    require("bearers: their number", len(bearers), 1, _MAX_BEARERS)
    for place, bearer in enumerate(bearers):
        if not isinstance(bearer, Bearer):
            raise TypeError(f"bearers[{place}]: {bearer!r}, expected a Bearer")


def _not_backward(tti: int, last_tti: float) -> int:
    if tti < last_tti:
        raise ValueError(
            f"tti: {tti} after {last_tti}, expected it to count up; add the frame number's wraps"
        )
    return tti


def _unreserved_rbs(cell: pb.Cell) -> int:
    reserved = {
        rb for r in cell.reserved_rbs for rb in range(r.start, min(r.start + r.count, cell.num_rbs))
    }
    return cell.num_rbs - len(reserved)
