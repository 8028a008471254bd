"""Decodes and validates the cell, the control channel and the options."""

import math

from ulsched.compiled.bitsets import clear
from ulsched.compiled.jit import inline, kernel
from ulsched.model.limits import MAX_PHICH_GROUPS, MAX_RX_ANTENNAS, MAX_USERS_PER_RB
from ulsched.model.problem import GREEDY_SIC, REFINED_LRT, SEQUENTIAL_LRT, Cell, Problem
from ulsched.model.refusal import phrase
from ulsched.radio.lte.control import NUM_SHIFTS, phich_resource
from ulsched.radio.standard import describe_carrier, most_cces, most_rbs, num_mcs
from ulsched.v1.scheduler_pb2 import RATE_MODEL_GAUSSIAN, RECEIVER_SIC
from ulsched.wire.fields import field, layout
from ulsched.wire.nr import lte_only, read_coreset, read_nr
from ulsched.wire.reader import (
    Message,
    Reader,
    count,
    parse_child,
    parse_next,
    payload_bytes,
    raw,
    varint,
)
from ulsched.wire.values import (
    RB_RANGE,
    WRONG_COUNT,
    enum,
    find_complex,
    float_in,
    integer,
    linear,
    num_floats,
    rb_range,
    reject,
    uint32,
)

_CELL, _CELL_LAYOUT = field("cell"), layout("cell")
_NUM_RBS = field("cell.num_rbs")
_NUM_RX = field("cell.num_rx_antennas")
_RECEIVER = field("cell.receiver")
_USERS_PER_RB = field("cell.max_users_per_rb")
_NOISE, _ONE_NOISE = field("cell.noise_dbm"), field("cell.noise_dbm[{i}]")
_COVARIANCE = field("cell.noise_covariance")
_RESERVED = field("cell.reserved_rbs[{i}]")
_SOUNDING = field("cell.sounding_subframe")
_RATE_MODEL = field("cell.rate_model")
_THRESHOLDS, _THRESHOLD = field("cell.mcs_thresholds_db"), field("cell.mcs_thresholds_db[{i}]")
_QAM256_THRESHOLDS = field("cell.nr.qam256_thresholds_db")
_QAM256_THRESHOLD = field("cell.nr.qam256_thresholds_db[{i}]")
_ANY_WIDTH = field("cell.allow_any_width")
_RBS_PER_ESTIMATE = field("cell.rbs_per_estimate")

_CONTROL, _CONTROL_LAYOUT = field("control_channel"), layout("control_channel")
_NUM_CCES = field("control_channel.num_cces")
_SUBFRAME = field("control_channel.subframe")
_OCCUPIED = field("control_channel.occupied_cces[{i}]")
_COMMON = field("control_channel.use_common_search_space")
_PHICH_GROUPS = field("control_channel.num_phich_groups")
_PHICH_USES = field("control_channel.occupied_phich")
_PHICH_USE_LAYOUT = layout("control_channel.occupied_phich")
_PHICH_RB = field("control_channel.occupied_phich[{i}].first_rb")
_PHICH_SHIFT = field("control_channel.occupied_phich[{i}].dmrs_cyclic_shift")

_OPTIONS, _OPTIONS_LAYOUT = field("options"), layout("options")
_ALGORITHM = field("options.algorithm")
_SKIP_SECOND_PHASE = field("options.skip_second_phase")
_EXHAUSTIVE = field("options.exhaustive_wide_search")
_MAX_NEW_GRANTS = field("options.max_new_grants")
_POOL_SIZE = field("options.pool_size")
_RULE = field("options.preselection_rule")
_TIME_BUDGET = field("options.time_budget_us")
_REPORT_PRICES = field("options.report_prices")

_ONE_OR_EACH = phrase("{0} values, expected 1 or one for each of the {1} RBs")
_ONE_OR_GROUPS = phrase("{0} values, expected 1 or {1} for cell.rbs_per_estimate {2}")
_NO_ANTENNAS = phrase("0, expected 1 to {0} in a request with a channel or a covariance")
_SHAPE = "{0} complex values, expected {1} x {2} x {3} = {4}"
_WRONG_SHAPE, _WRONG_GROUPS = phrase(_SHAPE), phrase(_SHAPE + " for cell.rbs_per_estimate {5}")
_BOTH_NOISES = phrase("set together with cell.noise_dbm, expected one of them")
_FALLING = phrase("{0}, expected at least the previous threshold, {1}")
_NO_SUCH_CCE = phrase("{0}, expected below control_channel.num_cces, {1}")


@inline
def require_one_or_each(problem: Problem, field: int, size: int) -> None:
    cell = problem.cell
    if size > 1 and size != cell.num_estimates:
        complaint = _ONE_OR_GROUPS if cell.rbs_per_estimate > 1 else _ONE_OR_EACH
        expected, rbs = float(cell.num_estimates), float(cell.rbs_per_estimate)
        reject(problem.refusal, field, complaint, float(size), expected, rbs)


@inline
def require_shape(problem: Problem, field: int, samples: int, outer: int, middle: int) -> None:
    """Of a ComplexArray of so many floats, whose last axis is the receive antennas."""
    cell, refusal = problem.cell, problem.refusal
    if cell.num_rx == 0:
        reject(refusal, _NUM_RX, _NO_ANTENNAS, float(MAX_RX_ANTENNAS), 0.0, 0.0)
    if samples != 2 * outer * middle * cell.num_rx:
        refusal.numbers[3], refusal.numbers[4] = cell.num_rx, outer * middle * cell.num_rx
        refusal.numbers[5] = cell.rbs_per_estimate
        complaint = _WRONG_GROUPS if cell.rbs_per_estimate > 1 else _WRONG_SHAPE
        reject(refusal, field, complaint, samples / 2, float(outer), float(middle))


@kernel
def read_cell(reader: Reader, problem: Problem) -> None:
    message, cell, refusal = reader.messages[1], problem.cell, problem.refusal
    parse_child(reader, refusal, reader.messages[0], _CELL, _CELL_LAYOUT, message)
    read_nr(reader, problem, message, reader.messages[2])
    cell.has_own_thresholds = False
    _read_thresholds(reader, problem, reader.messages[2], _QAM256_THRESHOLDS, _QAM256_THRESHOLD, 1)
    _read_thresholds(reader, problem, message, _THRESHOLDS, _THRESHOLD, 0)
    cell.num_rx = integer(refusal, message, _NUM_RX, 0, MAX_RX_ANTENNAS)
    cell.sic = enum(refusal, message, _RECEIVER, RECEIVER_SIC) == RECEIVER_SIC
    cell.gaussian = enum(refusal, message, _RATE_MODEL, RATE_MODEL_GAUSSIAN) == RATE_MODEL_GAUSSIAN
    cell.num_rbs = integer(refusal, message, _NUM_RBS, 1, most_rbs(cell))
    cell.max_users_per_rb = integer(refusal, message, _USERS_PER_RB, 0, MAX_USERS_PER_RB) or 2
    cell.sounding = lte_only(problem, _SOUNDING, raw(message, _SOUNDING)) != 0
    cell.any_width = raw(message, _ANY_WIDTH) != 0
    cell.rbs_per_estimate = uint32(message, _RBS_PER_ESTIMATE) or 1
    cell.num_estimates = -(-cell.num_rbs // cell.rbs_per_estimate)
    describe_carrier(cell)
    for rb in range(cell.num_rbs):
        cell.reserved[rb] = 0
    after = message.begin
    for index in range(count(message, _RESERVED)):
        refusal.index = index
        after = parse_next(reader, refusal, message, _RESERVED, RB_RANGE, reader.messages[2], after)
        start, width = rb_range(problem, reader.messages[2], _RESERVED, True)
        for rb in range(start, start + width):
            cell.reserved[rb] = 1
    _read_noise(reader, problem, message)


@inline
def _is_read(cell: Cell, estimate: int) -> bool:
    rb = estimate * cell.rbs_per_estimate
    end = min(rb + cell.rbs_per_estimate, cell.num_rbs)
    while rb < end and cell.reserved[rb]:
        rb += 1
    return rb < end


@inline
def _read_noise(reader: Reader, problem: Problem, message: Message) -> None:
    cell, refusal, noise_mw = problem.cell, problem.refusal, 1.0
    size = num_floats(reader, refusal, message, _NOISE)
    require_one_or_each(problem, _NOISE, size)
    for estimate in range(cell.num_estimates):
        is_read = _is_read(cell, estimate)
        if estimate < size and (size == 1 or is_read):
            refusal.index = estimate
            noise_mw = linear(refusal, _ONE_NOISE, float_in(reader, message, _NOISE, estimate))
        cell.noise_mw[estimate] = noise_mw if is_read else math.inf
    first, samples = find_complex(reader, refusal, message, _COVARIANCE)
    cell.covariance_at = first if samples else -1
    if samples:
        require_shape(problem, _COVARIANCE, samples, cell.num_estimates, cell.num_rx)
        if size:
            reject(refusal, _COVARIANCE, _BOTH_NOISES, 0.0, 0.0, 0.0)


@kernel
def _read_thresholds(
    reader: Reader, problem: Problem, message: Message, field: int, one_field: int, table: int
) -> None:
    cell, refusal = problem.cell, problem.refusal
    size, expected = num_floats(reader, refusal, message, field), num_mcs(cell, table)
    if size not in (0, expected):
        reject(refusal, field, WRONG_COUNT, float(size), float(expected), 0.0)
    cell.num_own_thresholds[table] = size
    cell.has_own_thresholds |= size > 0
    for mcs in range(size):
        refusal.index, db = mcs, float_in(reader, message, field, mcs)
        cell.own_thresholds[table, mcs] = linear(refusal, one_field, db)
        previous_db = float_in(reader, message, field, max(mcs - 1, 0))
        if db < previous_db:
            reject(refusal, one_field, _FALLING, db, previous_db, 0.0)


@kernel
def read_control(reader: Reader, problem: Problem) -> None:
    message, control, refusal = reader.messages[1], problem.control, problem.refusal
    control.present = parse_child(
        reader, refusal, reader.messages[0], _CONTROL, _CONTROL_LAYOUT, message
    )
    control.num_cces = integer(refusal, message, _NUM_CCES, 0, most_cces(problem.cell))
    read_coreset(reader, problem, message)
    if lte_only(problem, _SUBFRAME, uint32(message, _SUBFRAME)):
        control.slot = integer(refusal, message, _SUBFRAME, 0, 9)
    control.common_search_space = lte_only(problem, _COMMON, raw(message, _COMMON)) != 0
    lte_only(problem, _PHICH_GROUPS, uint32(message, _PHICH_GROUPS))
    lte_only(problem, _PHICH_USES, count(message, _PHICH_USES))
    control.num_phich_groups = integer(refusal, message, _PHICH_GROUPS, 0, MAX_PHICH_GROUPS)
    clear(control.occupied)
    at, refusal.index = raw(message, _OCCUPIED), 0
    end = at + payload_bytes(message, _OCCUPIED)
    while at < end:
        cce, at = varint(reader, refusal, at, end)
        cce &= 0xFFFFFFFF
        if cce >= control.num_cces:
            reject(refusal, _OCCUPIED, _NO_SUCH_CCE, float(cce), float(control.num_cces), 0.0)
        control.occupied.words[cce >> 6] |= 1 << (cce & 63)
        refusal.index += 1
    _read_occupied_phich(reader, problem, message)


@inline
def _read_occupied_phich(reader: Reader, problem: Problem, message: Message) -> None:
    control, refusal, use = problem.control, problem.refusal, reader.messages[2]
    groups, after = control.num_phich_groups, message.begin
    for resource in range(groups * NUM_SHIFTS):
        control.occupied_phich[resource] = 0
    for index in range(count(message, _PHICH_USES)):
        refusal.index = index
        after = parse_next(reader, refusal, message, _PHICH_USES, _PHICH_USE_LAYOUT, use, after)
        first_rb = integer(refusal, use, _PHICH_RB, 0, problem.cell.num_rbs - 1)
        shift = integer(refusal, use, _PHICH_SHIFT, 0, NUM_SHIFTS - 1)
        if groups:
            control.occupied_phich[phich_resource(groups, first_rb, shift)] = 1


@kernel
def read_options(reader: Reader, problem: Problem) -> None:
    message, options, refusal = reader.messages[1], problem.options, problem.refusal
    parse_child(reader, refusal, reader.messages[0], _OPTIONS, _OPTIONS_LAYOUT, message)
    options.algorithm = enum(refusal, message, _ALGORITHM, SEQUENTIAL_LRT) or REFINED_LRT
    options.second_phase = raw(message, _SKIP_SECOND_PHASE) == 0
    options.exhaustive_wide = raw(message, _EXHAUSTIVE) != 0
    options.max_new_grants = uint32(message, _MAX_NEW_GRANTS)
    options.pool_size = uint32(message, _POOL_SIZE)
    options.preselection_rule = enum(refusal, message, _RULE, GREEDY_SIC)
    options.time_budget_us = uint32(message, _TIME_BUDGET)
    options.report_prices = raw(message, _REPORT_PRICES) != 0
