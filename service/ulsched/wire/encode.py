"""From an answer to the bytes of a response."""

import math

from ulsched.compiled.bitsets import count_members
from ulsched.compiled.jit import inline, kernel
from ulsched.model.clock import Clock, lap
from ulsched.model.problem import Problem
from ulsched.model.report import Report
from ulsched.model.schedule import NO_PDCCH, Answer, Chunk, ReportedPrices, Schedule
from ulsched.radio.ladders import Ladders, transport_block
from ulsched.radio.standard import resource_indication_value
from ulsched.v1 import scheduler_pb2 as pb
from ulsched.wire.fields import tag
from ulsched.wire.reader import Reader
from ulsched.wire.writer import (
    Writer,
    begin,
    end,
    put_double,
    put_doubles,
    put_integer,
    put_single,
    put_text,
    put_varint,
)

_CELL_ID = tag(pb.ScheduleResponse, "cell_id")
_TTI = tag(pb.ScheduleResponse, "tti")
_GRANTS = tag(pb.ScheduleResponse, "grants")
_UNSCHEDULED = tag(pb.ScheduleResponse, "unscheduled")
_WEIGHTED_BITS = tag(pb.ScheduleResponse, "weighted_bits")
_UPPER_BOUND = tag(pb.ScheduleResponse, "upper_bound")
_INTERFERENCE = tag(pb.ScheduleResponse, "interference")
_STATS = tag(pb.ScheduleResponse, "stats")
_RNTI, _RBS, _RIV = tag(pb.Grant, "rnti"), tag(pb.Grant, "rbs"), tag(pb.Grant, "riv")
_MCS, _MODULATION = tag(pb.Grant, "mcs"), tag(pb.Grant, "modulation_order")
_TBS, _SERVED = tag(pb.Grant, "tbs_bits"), tag(pb.Grant, "served_bits")
_ANTENNA, _PDCCH = tag(pb.Grant, "tx_antenna"), tag(pb.Grant, "pdcch")
_SHIFT, _PARTNERS = tag(pb.Grant, "dmrs_cyclic_shift"), tag(pb.Grant, "co_scheduled_rntis")
_DECODE_ORDER, _POWER = tag(pb.Grant, "decode_order"), tag(pb.Grant, "power_dbm")
_SINR, _IS_RETRANSMISSION = tag(pb.Grant, "sinr_db"), tag(pb.Grant, "is_retransmission")
_PORT = tag(pb.Grant, "dmrs_port")
_START, _COUNT = tag(pb.RbRange, "start"), tag(pb.RbRange, "count")
_FIRST_CCE, _LEVEL = tag(pb.Pdcch, "first_cce"), tag(pb.Pdcch, "aggregation_level")
_UNSCHEDULED_RNTI, _REASON = tag(pb.Unscheduled, "rnti"), tag(pb.Unscheduled, "reason")
_NAME, _USED = tag(pb.InterferenceUse, "name"), tag(pb.InterferenceUse, "used")
_COMPUTE_US, _CUT_SHORT = tag(pb.Stats, "compute_us"), tag(pb.Stats, "cut_short")
_COMPUTED, _TOTAL = tag(pb.Stats, "metrics_computed"), tag(pb.Stats, "metrics_total")
_SLICES, _PRICES = tag(pb.ScheduleResponse, "slices"), tag(pb.ScheduleResponse, "prices")
_SLICE_ID, _USED_RBS = tag(pb.SliceUse, "id"), tag(pb.SliceUse, "used_rbs")
_RB_PRICE, _CCE_PRICE = tag(pb.Prices, "rb"), tag(pb.Prices, "cce")
_GRANT_PRICE, _SLICE_PRICES = tag(pb.Prices, "grant"), tag(pb.Prices, "slice_rb")
_LIMIT_PRICES = tag(pb.Prices, "interference_db")


@kernel
def encode(
    reader: Reader, problem: Problem, ladders: Ladders, answer: Answer, clock: Clock, writer: Writer
) -> int:
    """Returns the size of the response."""
    schedule = answer.schedule
    writer.at = 0
    put_text(writer, _CELL_ID, reader, reader.cell_id)
    put_integer(writer, _TTI, reader.tti)
    _put_grants(writer, problem, ladders, schedule)
    for index in range(problem.num_users):
        if answer.reasons[index]:
            opened = begin(writer, _UNSCHEDULED)
            put_integer(writer, _UNSCHEDULED_RNTI, problem.users[index].rnti)
            put_integer(writer, _REASON, answer.reasons[index])
            end(writer, opened)
    put_double(writer, _WEIGHTED_BITS, schedule.weighted_bits)
    if answer.upper_bound >= 0.0:
        put_double(writer, _UPPER_BOUND, answer.upper_bound)
    for limit in range(problem.num_limits):
        opened = begin(writer, _INTERFERENCE)
        put_text(writer, _NAME, reader, reader.limit_names[limit])
        put_double(writer, _USED, schedule.used[limit])
        end(writer, opened)
    _fill_report(problem, answer, clock)
    _put_stats(writer, answer, clock)
    for number in range(problem.num_slices):
        slice_id, used_rbs = problem.slices[number].id, schedule.slice_rbs[number]
        _put_pair(writer, _SLICES, _SLICE_ID, slice_id, _USED_RBS, used_rbs)
    if problem.options.report_prices and answer.prices.present:
        _put_prices(writer, problem, answer.prices)
    return writer.at


@inline
def _put_grants(writer: Writer, problem: Problem, ladders: Ladders, schedule: Schedule) -> None:
    """By first RB, then by RNTI."""
    for number in range(schedule.num_chunks):
        writer.chunk_at[schedule.chunks[number].start] = number + 1
    for rb in range(problem.cell.num_rbs):
        if writer.chunk_at[rb]:
            chunk, writer.chunk_at[rb], rnti = schedule.chunks[writer.chunk_at[rb] - 1], 0, 0
            for _ in range(chunk.size):
                member, rnti = _next_by_rnti(problem, chunk, rnti)
                _put_grant(writer, problem, ladders, chunk, member)


@kernel
def _next_by_rnti(problem: Problem, chunk: Chunk, after: int) -> tuple[int, int]:
    found, lowest = 0, 1 << 16
    for member in range(chunk.size):
        rnti = problem.users[chunk.grants[member].user].rnti
        if after < rnti < lowest:
            found, lowest = member, rnti
    return found, lowest


@inline
def _put_grant(
    writer: Writer, problem: Problem, ladders: Ladders, chunk: Chunk, member: int
) -> None:
    grant = chunk.grants[member]
    user, opened = problem.users[grant.user], begin(writer, _GRANTS)
    put_integer(writer, _RNTI, user.rnti)
    _put_pair(writer, _RBS, _START, chunk.start, _COUNT, chunk.width)
    put_integer(
        writer, _RIV, resource_indication_value(problem.cell.num_rbs, chunk.start, chunk.width)
    )
    if not problem.cell.gaussian:
        put_varint(writer, _MCS)
        put_varint(writer, grant.mcs)
        order, tbs_bits = transport_block(ladders, user, chunk.width, grant.mcs)
        put_integer(writer, _MODULATION, order)
        put_integer(writer, _TBS, tbs_bits)
    put_double(writer, _SERVED, grant.served_bits)
    put_integer(writer, _ANTENNA, grant.antenna)
    if problem.control.present and grant.location != NO_PDCCH:
        location = user.locations[grant.location]
        _put_pair(writer, _PDCCH, _FIRST_CCE, location.first_cce, _LEVEL, location.level)
    put_integer(writer, _SHIFT, 0 if problem.cell.is_nr else grant.shift)
    if chunk.size > 1:
        partners, rnti = begin(writer, _PARTNERS), 0
        for _ in range(chunk.size):
            other, rnti = _next_by_rnti(problem, chunk, rnti)
            if other != member:
                put_varint(writer, rnti)
        end(writer, partners)
    put_integer(writer, _DECODE_ORDER, member * problem.cell.sic)
    power_mw = min(user.max_power_mw, user.max_rb_power_mw * chunk.width)
    put_single(writer, _POWER, 10 * math.log10(power_mw))
    put_single(writer, _SINR, 10 * math.log10(max(grant.sinr, 1e-300)))
    put_integer(writer, _IS_RETRANSMISSION, int(user.retransmits))
    put_integer(writer, _PORT, grant.shift if problem.cell.is_nr else 0)
    end(writer, opened)


@kernel
def _put_pair(
    writer: Writer, outer: int, first_tag: int, first: int, second_tag: int, second: int
) -> None:
    opened = begin(writer, outer)
    put_integer(writer, first_tag, first)
    put_integer(writer, second_tag, second)
    end(writer, opened)


@kernel
def _put_prices(writer: Writer, problem: Problem, prices: ReportedPrices) -> None:
    opened = begin(writer, _PRICES)
    put_double(writer, _RB_PRICE, prices.rb)
    put_double(writer, _CCE_PRICE, prices.cce)
    put_double(writer, _GRANT_PRICE, prices.grant)
    put_doubles(writer, _SLICE_PRICES, prices.slice_rb, problem.num_slices)
    put_doubles(writer, _LIMIT_PRICES, prices.interference_db, problem.num_limits)
    end(writer, opened)


@inline
def _put_stats(writer: Writer, answer: Answer, clock: Clock) -> None:
    lap(clock, Report.ENCODE_NS.value)
    opened = begin(writer, _STATS)
    put_integer(writer, _COMPUTE_US, min(-((clock.started_ns - clock.lap_ns) // 1000), 0xFFFFFFFF))
    put_integer(writer, _COMPUTED, answer.metrics_computed)
    put_integer(writer, _TOTAL, answer.metrics_total)
    put_integer(writer, _CUT_SHORT, int(clock.cut_short))
    end(writer, opened)


@inline
def _fill_report(problem: Problem, answer: Answer, clock: Clock) -> None:
    report, schedule, control = clock.report, answer.schedule, problem.control
    for number in range(schedule.num_chunks):
        chunk = schedule.chunks[number]
        for member in range(chunk.size):
            if problem.users[chunk.grants[member].user].retransmits:
                report[Report.RETRANSMISSIONS.value] += 1
            else:
                report[Report.NEW_GRANTS.value] += 1
        report[Report.RBS_USED.value] += chunk.width
    for rb in range(problem.cell.num_rbs):
        report[Report.RBS_AVAILABLE.value] += 1 - problem.cell.reserved[rb]
    for index in range(problem.num_users):
        report[Report.UNSCHEDULED.value + answer.reasons[index]] += answer.reasons[index] != 0
    report[Report.CCES_USED.value] = count_members(schedule.cces)
    report[Report.CCES_AVAILABLE.value] = control.num_cces - count_members(control.occupied)
    report[Report.CUT_SHORT.value] = clock.cut_short
    gap = 1.0 - schedule.weighted_bits / answer.upper_bound if answer.upper_bound > 0.0 else 0.0
    report[Report.GAP.value] = gap if answer.upper_bound >= 0.0 else math.nan
