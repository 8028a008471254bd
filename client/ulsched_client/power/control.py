"""One cell's power control, and the order in which an eNB reads and updates it."""

from collections.abc import Hashable, Mapping, Sequence
from heapq import nsmallest
from itertools import pairwise
from math import exp, inf, isfinite, log10
from numbers import Real
from typing import Any

from ulsched.model import limits
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.bookkeeping.radio import Radio
from ulsched_client.bookkeeping.ranges import require, require_integer
from ulsched_client.power import pricing
from ulsched_client.power.loop import (
    LEAST_POWER_DBM,
    LTE_HEADROOM_LEVELS_DB,
    NR_HEADROOM_LEVELS_DB,
    Loop,
)
from ulsched_client.power.prices import Prices
from ulsched_client.power.user import WINDOW_MS, User

P0_RANGE_DBM = -202, 24  # NR's, which holds LTE's.
PERIOD_MS = 20
LIMIT_NAME = "priced"

_MOST_LOSS_DB = 200
_MOST_RBS = 275
_MOST_TTI = 2**64
_KEPT_NEIGHBOURS = 8  # A measurement report holds no more (maxCellReport).
_UNREACHED_MS = 100
_LIMIT_BACK_OFF_DB = 3.02  # Two RBs just fit a limit.
_QAM256_EXTRA_DB = 6.0  # Between the top thresholds of NR's two tables.


class PowerControl:
    """Keeps one cell's transmit powers, and steers them by accumulated TPC commands.

    In each TTI: tell it what was received, let it `fill` the request after the `Bookkeeper`, and
    tell it what was `sent`. A TTI is named by the time of its PUSCH, and lasts `tti_ms`.

    `p0_dbm` and `alpha` are those that the cell broadcasts. Without `priced`, each user is held at
    P0 + alpha * path loss. With it, users with a large, lasting backlog move away from that power
    as the neighbours' prices say. `top_sinr_db` is where the highest MCS is reached. `limit` adds
    an interference limit to priced requests. `headroom_levels_db` is where each level begins.

    With `radio="nr"`, the defaults of `tti_ms` and `headroom_levels_db` stand for a slot at
    `subcarrier_khz` and for NR's levels. P0 is for 15 kHz. A 256QAM user's top is 6 dB higher.
    """

    def __init__(
        self,
        *,
        priced: bool = False,
        p0_dbm: float = -85.0,
        alpha: float = 0.8,
        top_sinr_db: float = 19.0,
        limit: bool = True,
        tti_ms: float = 1.0,
        subcarrier_khz: float = 15.0,
        headroom_levels_db: Sequence[float] = LTE_HEADROOM_LEVELS_DB,
        radio: str = "lte",
    ) -> None:
        require("p0_dbm", p0_dbm, *P0_RANGE_DBM)
        require("alpha", alpha, 0, 1)
        require("top_sinr_db", top_sinr_db, -20, 50)
        require("tti_ms", tti_ms, 0.01, 10)
        require("subcarrier_khz", subcarrier_khz, 15, 960)
        # Otherwise the arguments describe the radio, which may be any.
        self._radio = None if radio == "lte" else Radio(radio, subcarrier_khz)
        if self._radio and tti_ms == 1:
            tti_ms = 1 / self._radio.ttis_per_ms
        if self._radio and headroom_levels_db is LTE_HEADROOM_LEVELS_DB:
            headroom_levels_db = NR_HEADROOM_LEVELS_DB
        for name, flag in ("priced", priced), ("limit", limit):
            _require_flag(name, flag)
        for level_db in headroom_levels_db:
            require("headroom_levels_db", level_db, -100, 100)
        if len(headroom_levels_db) < 2 or any(a >= b for a, b in pairwise(headroom_levels_db)):
            raise ValueError("headroom_levels_db: expected two or more rising values")
        self._is_priced, self._limits, self._top_sinr_db = priced, limit, top_sinr_db
        self._p0_dbm, self._alpha = p0_dbm + 10 * log10(subcarrier_khz / 15), alpha
        self._tti_ms = tti_ms
        self._levels_db = (-inf, *headroom_levels_db[1:], inf)  # The ends stand for all beyond.
        self._users: dict[int, User] = {}
        self._prices = Prices()
        self._price = 0.0
        self._limit_dbm: float | None = None
        self._rb_interference_mw: float | None = None
        self._filled_tti = self._updated_tti = -inf
        #: By RNTI, of the last request: the command, the bits that wait, and the SINR offset.
        self._offers: dict[int, tuple[int, float, float]] = {}

    @property
    def price(self) -> float:
        """What one more mW of interference in its band costs this cell. It changes every 20 ms."""
        return self._price

    def add_user(
        self,
        rnti: int,
        path_loss_db: float,
        *,
        max_power_dbm: float = 23.0,
        guaranteed: bool = False,
    ) -> None:
        """A user with a `guaranteed` rate or delay never gets less than its fractional power."""
        require_integer("rnti", rnti, 1, limits.MAX_RNTI)
        if rnti in self._users:
            raise ValueError(f"rnti: {rnti} is a user already")
        require("max_power_dbm", max_power_dbm, LEAST_POWER_DBM, 60)
        _require_flag("guaranteed", guaranteed)
        power_dbm = self._fractional_dbm(path_loss_db)
        loop = Loop(power_dbm, max_power_dbm)
        self._users[rnti] = User(loop, path_loss_db, power_dbm, guaranteed)

    def remove_user(self, rnti: int) -> None:
        """Reports that are still to come for it are ignored, as for any unknown RNTI."""
        self._user(rnti)
        del self._users[rnti]
        self._offers.pop(rnti, None)

    def set_guaranteed(self, rnti: int, guaranteed: bool) -> None:
        _require_flag("guaranteed", guaranteed)
        self._user(rnti).guaranteed = guaranteed

    def rb_power_dbm(self, rnti: int) -> float:
        """What the UE is believed to put in one RB, after all the commands sent so far."""
        return self._user(rnti).loop.rb_power_dbm

    def headroom_report(
        self, rnti: int, tti: int, level: int, num_rbs: int, *, pcmax_dbm: float | None = None
    ) -> None:
        """The reported `level`, 0 to 63, in the block first sent in `tti` on `num_rbs`.

        An NR report also gives the `pcmax_dbm` that it counts from, after any back-off.
        """
        require_integer("tti", tti, -_MOST_TTI, _MOST_TTI)
        require_integer("level", level, 0, len(self._levels_db) - 2)
        require_integer("num_rbs", num_rbs, 1, _MOST_RBS)
        if pcmax_dbm is not None:
            require("pcmax_dbm", pcmax_dbm, LEAST_POWER_DBM, 60)
        if user := self._users.get(rnti):
            pcmax_dbm = user.loop.max_power_dbm if pcmax_dbm is None else pcmax_dbm
            user.loop.report(tti, num_rbs, pcmax_dbm, *self._levels_db[level : level + 2])

    def sounding(self, rnti: int, gain_db: float) -> None:
        """The mean gain of a new channel estimate, which assumed `rb_power_dbm`. Optional.

        Near the antenna a UE has more headroom than a report can say. Only this shows its power.
        """
        require("gain_db", gain_db, -limits.MAX_DB, limits.MAX_DB)
        if user := self._users.get(rnti):
            user.loop.sounded(gain_db + user.path_loss_db)

    def neighbour_report(
        self, rnti: int, losses_db: Mapping[Any, float], path_loss_db: float | None = None
    ) -> None:
        """The path loss to each neighbour that the UE hears, and perhaps a new one to this cell.

        A loss is the cell's reference signal power less the RSRP. A report replaces the last.
        """
        if not isinstance(losses_db, Mapping):
            raise TypeError(f"losses_db: {losses_db!r}, expected a mapping from cell to dB")
        for cell, loss_db in losses_db.items():
            require(f"losses_db[{cell!r}]", loss_db, 0, _MOST_LOSS_DB)
        power_dbm = None if path_loss_db is None else self._fractional_dbm(path_loss_db)
        if user := self._users.get(rnti):
            nearest = nsmallest(_KEPT_NEIGHBOURS, losses_db, key=losses_db.__getitem__)
            user.neighbour_gains = {cell: 10 ** (-losses_db[cell] / 10) for cell in nearest}
            if path_loss_db is not None and power_dbm is not None:
                user.loop.rb_power_dbm += power_dbm - user.fractional_dbm  # The UE's open loop.
                user.path_loss_db, user.fractional_dbm = path_loss_db, power_dbm

    def interference(self, rb_dbm: float) -> None:
        """The measured noise plus interference in one RB at one antenna, averaged over the band."""
        require("rb_dbm", rb_dbm, -200, 50)
        self._rb_interference_mw = 10 ** (rb_dbm / 10)

    def neighbour_price(self, cell: Hashable, tti: int, price: float) -> None:
        """A neighbour's `price`, heard in `tti`. NaN, infinity or a negative one counts as none."""
        require_integer("tti", tti, -_MOST_TTI, _MOST_TTI)
        if isinstance(price, bool) or not isinstance(price, Real):
            raise TypeError(f"price: {price!r}, expected a number")
        self._prices.hear(cell, tti * self._tti_ms, float(price))

    def fill(self, request: pb.ScheduleRequest) -> None:
        """Writes each user's `max_power_dbm` and `max_rb_power_dbm`, and the priced limit.

        A power includes the command that the user's grant would carry, as that acts on the same
        PUSCH. Users are turned down until two RBs fit the limits that the request already has.
        """
        tti, users = request.tti, [self._user(message.rnti) for message in request.users]
        if self._radio:
            self._radio.require_cell(request.cell)
        if tti < self._filled_tti:
            raise ValueError(f"tti: {tti} after {self._filled_tti}, expected it to count up")
        self._filled_tti, self._offers = tti, {}
        if (tti - self._updated_tti) * self._tti_ms >= PERIOD_MS:
            self._update(tti, max(request.cell.num_rbs, 1))
        others = request.interference_limits
        for index in reversed([i for i, each in enumerate(others) if each.name == LIMIT_NAME]):
            del others[index]
        gains_db = {}
        for message, user in zip(request.users, users, strict=True):
            user.allowed_dbm = _allowed_dbm(others, message.rnti) if others else inf
            user.extra_sinr_db = _QAM256_EXTRA_DB * (message.mcs_table == pb.MCS_TABLE_QAM256)
            # In LTE a retransmission may go without a PDCCH, and must be rated at the old power.
            is_sure = not message.HasField("retransmission") or message.retransmission.needs_pdcch
            is_sure |= self._radio is not None
            step_db = user.loop.step_db(user.target_dbm) if is_sure else 0
            message.max_power_dbm = user.loop.max_power_dbm
            message.max_rb_power_dbm = user.loop.rb_power_dbm + step_db
            self._offers[message.rnti] = step_db, _waiting_bits(message), message.sinr_offset_db
            if user.limited_gain_db is not None:
                gains_db[message.rnti] = user.limited_gain_db
        has_room = len(others) < limits.MAX_INTERFERENCE_LIMITS
        if self._limits and self._limit_dbm is not None and gains_db and has_room:
            others.add(name=LIMIT_NAME, limit_dbm=self._limit_dbm, path_gain_db=gains_db)

    def sent(self, response: pb.ScheduleResponse) -> dict[int, int]:
        """Records the grants that went out. Returns the TPC of each PDCCH by RNTI: -1, 0, 1, 3 dB.

        A grant that does not answer the last request, such as a fallback's, gets 0.
        """
        tti, grants = response.tti, {grant.rnti: grant for grant in response.grants}
        commands = {
            rnti: 0
            for rnti, grant in grants.items()
            if self._radio or grant.HasField("pdcch") or not grant.is_retransmission
        }
        if tti != self._filled_tti:
            return commands
        for user in self._users.values():
            user.usage.ttis += 1
        for rnti, (step_db, waiting_bits, offset_db) in self._offers.items():
            user, grant = self._users[rnti], grants.get(rnti)
            user.usage.backlogged_ttis += waiting_bits > (grant.served_bits if grant else 0)
            user.usage.bulk_ttis += waiting_bits >= pricing.BULK_BITS
            if grant is None or not grant.rbs.count:
                user.unreached_since_tti = min(user.unreached_since_tti, tti)
                continue
            user.loop.last_rbs = grant.rbs.count
            if rnti in commands:
                commands[rnti], user.unreached_since_tti = step_db, inf
                user.loop.command(tti, step_db)
            if isfinite(sinr_db := grant.sinr_db + offset_db):
                _count_grant(user, grant, sinr_db)
        self._offers = {}
        return commands

    def group_commands(self, tti: int) -> dict[int, int]:
        """TPC by RNTI for users off their power that have waited 100 ms for a grant.

        Send them in DCI format 3, or NR's 2_2, to act in `tti`. They count as sent. Call it before
        `fill`.
        """
        require_integer("tti", tti, -_MOST_TTI, _MOST_TTI)
        commands = {}
        for rnti, user in self._users.items():
            is_unreached = (tti - user.unreached_since_tti) * self._tti_ms >= _UNREACHED_MS
            if is_unreached and (step_db := user.loop.step_db(user.target_dbm)):
                user.loop.last_rbs = 1
                user.loop.command(tti, step_db)
                commands[rnti] = step_db
        return commands

    def _update(self, tti: int, num_rbs: int) -> None:
        users, passed_ms = self._users.values(), (tti - self._updated_tti) * self._tti_ms
        self._updated_tti = tti
        if self._rb_interference_mw is not None:
            band_mw = self._rb_interference_mw * num_rbs
            self._price = pricing.price(users, band_mw, self._top_sinr_db)
        if self._is_priced:
            own = max(self._price, 1e-30)
            ratios, usual = self._prices.relative(tti * self._tti_ms, own)
            self._limit_dbm = pricing.shift_powers(users, own, ratios, usual, self._top_sinr_db)
        for user in users:
            user.usage.fade(exp(-passed_ms / WINDOW_MS))

    def _fractional_dbm(self, path_loss_db: float) -> float:
        require("path_loss_db", path_loss_db, 0, _MOST_LOSS_DB)
        return self._p0_dbm + self._alpha * path_loss_db

    def _user(self, rnti: int) -> User:
        try:
            return self._users[rnti]
        except KeyError:
            raise ValueError(f"rnti: {rnti!r} is no user; call add_user first") from None


def _count_grant(user: User, grant: pb.Grant, sinr_db: float) -> None:
    loop, width = user.loop, grant.rbs.count
    user.usage.grants += 1
    user.usage.rbs += width
    power_dbm = min(loop.rb_power_dbm, loop.max_power_dbm - 10 * log10(width))
    user.usage.link_db += width * (sinr_db - power_dbm)


def _waiting_bits(user: pb.User) -> float:
    """A buffer that is not given is endless."""
    if user.queues:
        return sum([8 * each.bytes if each.HasField("bytes") else inf for each in user.queues])
    return 8 * user.buffer_bytes if user.HasField("buffer_bytes") else inf


def _allowed_dbm(others: Sequence[pb.InterferenceLimit], rnti: int) -> float:
    room_db = [each.limit_dbm - each.path_gain_db.get(rnti, -inf) for each in others]
    return min(room_db) - _LIMIT_BACK_OFF_DB


def _require_flag(name: str, value: object) -> None:
    if not isinstance(value, bool):
        raise TypeError(f"{name}: {value!r}, expected True or False")
