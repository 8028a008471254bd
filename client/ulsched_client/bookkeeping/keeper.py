"""One cell's state, and the order in which an eNB or gNB reads and updates it."""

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
from ulsched_client.bookkeeping.radio import Radio, format_of
from ulsched_client.bookkeeping.ranges import require, require_integer
from ulsched_client.bookkeeping.slices import Slices, SliceShare
from ulsched_client.bookkeeping.user import Parts, Queue, User

MOST_FAIRNESS = 10
_MOST_MARGIN_DB = 30
#: What was on the air when a user was removed has long been heard by then.
_REMEMBER_REMOVED_MS = 1000

_BEST_EFFORT = (Bearer(),)
#: No weight would have got these users a grant.
_HOPELESS = (pb.REASON_NO_CHANNEL_ESTIMATE, pb.REASON_SINR_TOO_LOW, pb.REASON_INTERFERENCE_LIMIT)


class Bookkeeper:
    """Keeps one cell's averages, token buckets, buffers, outer loops and HARQ processes.

    In each TTI: tell it what was received, let it `fill` the request, and tell it what was `sent`.
    A TTI is named by the time of its PUSCH, and counts up without wrapping. With `radio="nr"` it
    is a slot at `subcarrier_khz`. Count every slot, and `fill` only those that have a PUSCH.

    `fairness` is the exponent on a user's average rate: 0 maximises throughput, 1 is proportional
    fairness, and larger values, up to 10, approach max-min. `slices` are by id. `header_bytes` of
    each block are not payload, nor in NR 6 more for each 1,500. A block is sent `max_attempts`
    times at most: in LTE, the UEs' maxHARQ-Tx. `margin_db` is what the receiver needs beyond the
    thresholds: offsets start at minus that.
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
        radio: str = "lte",
        subcarrier_khz: float = 15.0,
    ) -> None:
        require("fairness", fairness, 0, MOST_FAIRNESS)
        require_integer("header_bytes", header_bytes, 0, 1000)
        require_integer("max_attempts", max_attempts, 1, 28)
        require("margin_db", margin_db, 0, _MOST_MARGIN_DB)
        self._radio = Radio(radio, subcarrier_khz, header_bytes)
        self._fairness, self._margin_db = fairness, margin_db
        self._adapts, self._joins = outer_loop, join_retransmissions
        self._harq = (
            harq.Asynchronous(max_attempts, self._radio.ttis_per_ms)
            if self._radio.is_nr
            else harq.Synchronous(max_attempts)
        )
        self._slices = Slices(self._radio.most_rbs)
        self._cell_offset = CellOffset()
        self._users: dict[int, User] = {}
        self._removed_tti: dict[int, float] = {}  # By RNTI, the oldest first.
        self._filled_tti = self._sent_tti = -inf
        self._passed_ms = 0.0  # For which the last request stands.
        # RNTIs: with news since the last request, and with data in it.
        self._with_news: set[int] = set()
        self._asking: set[int] = set()
        self.set_shares(slices or {})

    def add_user(
        self, rnti: int, bearers: Sequence[Bearer] = _BEST_EFFORT, *, slice_id: int = 0
    ) -> None:
        """One to four bearers, in NR eight. In a cell with slices, every user is in one."""
        require_integer("rnti", rnti, 1, limits.MAX_RNTI)
        if rnti in self._users:
            raise ValueError(f"rnti: {rnti} is a user already")
        _require_bearers(bearers, self._radio.num_groups)
        self._require_slice(slice_id)
        buffer = Buffer(bearers, self._radio.ttis_per_ms)
        outer_loop = OuterLoop(self._cell_offset, self._radio.ttis_per_ms)
        self._users[rnti] = User(self._radio, buffer, outer_loop, slice_id)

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
        _require_bearers(bearers, self._radio.num_groups)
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

    def buffer_levels(
        self,
        rnti: int,
        tti: int,
        levels: Mapping[int, int],
        *,
        short: bool = False,
        truncated: bool = False,
    ) -> None:
        """A `buffer_report` as the UE sent it: the level of each logical channel group in it.

        A group is a bearer's place; those beyond the last count for the last. One that is left out
        is empty, unless the report is `truncated`. In NR a `short` one has a table of its own.
        """
        if not isinstance(levels, Mapping):
            raise TypeError(f"levels: {levels!r}, expected a mapping from group to level")
        count = self._users[rnti].buffer.num_bearers if rnti in self._users else 1
        sizes: list[float | None] = [None if truncated else 0] * count
        for group, level in levels.items():
            require_integer("levels: a group", group, 0, self._radio.num_groups - 1)
            place = min(group, count - 1)
            sizes[place] = (sizes[place] or 0) + self._radio.level_bytes(level, short)
        self.buffer_report(rnti, tti, sizes)

    def decoded(
        self,
        rnti: int,
        tti: int,
        ok: bool,
        *,
        sinr_db: float | None = None,
        payload_bytes: int | None = None,
    ) -> None:
        """The CRC of the PUSCH of `tti`. In LTE, tell it before filling the request of `tti + 8`.

        The measured `sinr_db` of a failed block lets new data join its retransmission. A decoded
        block's true `payload_bytes` keep its padding from counting against a bearer's rates.
        """
        if tti <= self._removed_tti.get(rnti, -inf) and not self._harq.on_air(rnti, tti):
            return
        block = self._on_air(rnti, tti)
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
            if (user.wants_grant(tti) and self._has_process(rnti, tti)) or rnti in due
        ]

    def silent(self, tti: int, for_ms: float = 1000) -> list[int]:
        """The RNTIs that have been in requests for so long without a sign of life."""
        require("for_ms", for_ms, 0)
        ttis = for_ms * self._radio.ttis_per_ms
        return [r for r, user in self._users.items() if tti - user.unheard_since_tti >= ttis]

    def fill(self, request: pb.ScheduleRequest) -> None:
        """Completes a request that has its `tti`, its cell and its users' RNTIs and channels.

        Writes the slices, and each user's weight and buffer or queues, `slice_id`,
        `min_served_bytes`, `sinr_offset_db` and `retransmission`. Call it once for a TTI, and
        after the last was `sent`. In NR, set `cell.nr` and each `mcs_table` first.
        """
        tti, messages = request.tti, list(request.users)
        users = [self._user(message.rnti) for message in messages]
        self._radio.require_cell(request.cell)
        forms = [format_of(request.cell, message) for message in messages]
        self._passed_ms = self._radio.passed_ms(
            _not_backward(tti, self._filled_tti), self._filled_tti
        )
        self._filled_tti = tti
        self._forget_removed(tti)
        due = self._due(tti)
        for user, form in zip(users, forms, strict=True):
            user.form = form
        parts = [
            user.queues(tti) if self._has_process(message.rnti, tti) else ([], [])
            for message, user in zip(messages, users, strict=True)
        ]
        for message, user, queues in zip(messages, users, self._weigh(users, parts), strict=True):
            user.write(message, queues)
            message.slice_id = self._slices.id_in_request(user.slice_id)
            if self._adapts:
                offset_db = user.outer_loop.next_offset_db(tti, self._passed_ms)
                message.sinr_offset_db = offset_db - self._margin_db
            elif self._margin_db:
                message.sinr_offset_db = -self._margin_db
            if blocks := user.fitting(due.get(message.rnti, ())):
                self._write_retransmission(request, message, user, blocks[0])
            else:
                message.ClearField("retransmission")
            if (queues or blocks) and user.unheard_since_tti == inf:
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
        NR has no NACK, so there the set is empty; ask for each grant's `dci`.
        """
        tti = _not_backward(response.tti, self._sent_tti)
        due, nacked = self._due(tti), set()
        # Not those of users that were removed since the request.
        grants = [
            grant
            for grant in response.grants
            if grant.rnti in self._users and tti > self._removed_tti.get(grant.rnti, -inf)
        ]
        repeats = [
            self._harq.repeated(grant, self._users[grant.rnti].fitting(due.get(grant.rnti, ())))
            for grant in grants
        ]
        if self._radio.is_nr:
            self._require_processes(tti, grants, repeats)
        self._sent_tti = tti
        for grant, block in zip(grants, repeats, strict=True):
            if block:
                block.resend(tti, grant)
                if not (self._radio.is_nr or grant.HasField("pdcch")):
                    nacked.add(grant.rnti)
            else:
                self._harq.hold(grant.rnti, self._users[grant.rnti].granted(tti, grant))
        if self._slices.shares:
            self._charge_slices(grants, response)
        return nacked

    def dci(self, rnti: int, tti: int) -> harq.Dci:
        """The `process`, `ndi` and `redundancy_version` of a grant that was `sent` for `tti`."""
        return self._harq.dci(rnti, self._on_air(rnti, tti))

    def _on_air(self, rnti: int, tti: int) -> harq.Block:
        self._user(rnti)
        if block := self._harq.on_air(rnti, tti):
            return block
        raise ValueError(f"tti: no block of RNTI {rnti} from TTI {tti} awaits its result")

    def _has_process(self, rnti: int, tti: int) -> bool:
        return self._harq.free_process(rnti, tti) is not None

    def _require_processes(
        self, tti: int, grants: list[pb.Grant], repeats: list[harq.Block | None]
    ) -> None:
        """The service's grants always pass. A fallback's may not."""
        seen = set()
        for grant, block in zip(grants, repeats, strict=True):
            rnti, form = grant.rnti, self._users[grant.rnti].form
            if form is None:
                raise ValueError(f"grants: RNTI {rnti} has been in no request")
            require("rbs.count", grant.rbs.count, 1, self._radio.most_rbs)
            require("mcs", grant.mcs, 0, form.num_mcs - 1)
            if rnti in seen or self._harq.on_air(rnti, tti):
                raise ValueError(f"grants: RNTI {rnti} has a PUSCH in TTI {tti} already")
            if grant.is_retransmission and not block:
                raise ValueError(f"grants: RNTI {rnti} has no failed block of this size")
            if not (block or self._has_process(rnti, tti)):
                raise ValueError(f"grants: RNTI {rnti} has no free HARQ process")
            seen.add(rnti)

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
            if tti - removed_tti <= _REMEMBER_REMOVED_MS * self._radio.ttis_per_ms:
                return
            del self._removed_tti[rnti]

    def _due(self, tti: int) -> dict[int, list[harq.Block]]:
        """This TTI's retransmissions, once all that was heard has been taken in."""
        due, lost = self._harq.due(tti)
        for rnti, block in lost:
            self._users[rnti].lost(block)
            self._with_news.add(rnti)
        while self._with_news:
            self._users[self._with_news.pop()].buffer.guess(tti)
        return due

    def _weigh(self, users: list[User], parts: list[Parts]) -> list[list[Queue]]:
        """Each user's queues: what is owed, and then the rest."""
        rivals = [user.average.bits for user, (_, rest) in zip(users, parts, strict=True) if rest]
        typical_bits = median_low(rivals) if rivals else 1.0
        fair: list[list[Queue]] = []
        for user, (_, rest) in zip(users, parts, strict=True):
            user.competes = bool(rest)
            if rest:
                weight = user.average.weight(typical_bits, self._fairness)
                rest = [(size, factor * weight) for size, factor in rest]
                user.average.pass_time(self._passed_ms)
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
        self._slices.charge(used_rbs, self._slices_of(hungry), self._passed_ms)

    def _write_retransmission(
        self, request: pb.ScheduleRequest, message: pb.User, user: User, block: harq.Block
    ) -> None:
        message.retransmission.Clear()
        block.write(message.retransmission, request.tti)
        # Only while two more attempts can mend what joining costs, and nobody is in a hurry.
        can_risk = self._harq.attempts_after(block, request.tti) >= 2 and not user.buffer.is_urgent
        if self._joins and block.sinr and can_risk:
            message.retransmission.min_sinr_db = block.min_sinr_db(request.cell, message)


def _require_bearers(bearers: Sequence[Bearer], most: int) -> None:
    require("bearers: their number", len(bearers), 1, most)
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
