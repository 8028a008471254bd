"""Decodes and validates a user."""

import math

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.simd import floats32, lane_numbers, store, where
from ulsched.compiled.vector_type import LANES
from ulsched.model.limits import MAX_RBS, MAX_RNTI, MAX_SINR_OFFSET_DB, MAX_TX_ANTENNAS
from ulsched.model.problem import CHANNEL, NO_ESTIMATE, PADDED_RBS, SNR_ONLY, Problem, User
from ulsched.model.refusal import phrase
from ulsched.radio.lte.control import NUM_SHIFTS
from ulsched.radio.lte.tables import NUM_CATEGORIES
from ulsched.radio.standard import num_mcs, table_of
from ulsched.v1.scheduler_pb2 import MCS_TABLE_QAM256
from ulsched.wire.cell import require_one_or_each, require_shape
from ulsched.wire.fields import field, layout
from ulsched.wire.nr import lte_only, nr_only
from ulsched.wire.qos import read_demand
from ulsched.wire.reader import (
    NUM_BUCKETS,
    Message,
    Reader,
    count,
    has,
    parse_child,
    parse_next,
    raw,
)
from ulsched.wire.search_space import read_search_space
from ulsched.wire.values import (
    RB_RANGE,
    enum,
    find_complex,
    float32,
    integer,
    linear,
    num_floats,
    rb_range,
    reject,
    uint32,
    within,
)

_RNTI = field("users[{i}].rnti")
_CHANNEL = field("users[{i}].channel")
_SNR = field("users[{i}].rb_snr_db")
_NUM_TX = field("users[{i}].num_tx_antennas")
_MAX_POWER = field("users[{i}].max_power_dbm")
_MAX_RB_POWER = field("users[{i}].max_rb_power_dbm")
_OFFSET = field("users[{i}].sinr_offset_db")
_MAX_MCS = field("users[{i}].max_mcs")
_CATEGORY = field("users[{i}].ue_category")
_MCS_TABLE = field("users[{i}].mcs_table")
_GROUP = field("users[{i}].exclusion_group")
_MIN_BYTES = field("users[{i}].min_served_bytes")
_MAX_RBS = field("users[{i}].max_rbs")
_BARRED = field("users[{i}].barred_rbs[{j}]")
_UCI_BITS = field("users[{i}].uci_weighted_bits")
_RETRANSMISSION = field("users[{i}].retransmission")
_RETRANSMISSION_LAYOUT = layout("users.retransmission")
_OLD_RBS = field("users[{i}].retransmission.rbs")
_OLD_MCS = field("users[{i}].retransmission.mcs")
_OLD_ANTENNA = field("users[{i}].retransmission.tx_antenna")
_OLD_SHIFT = field("users[{i}].retransmission.dmrs_cyclic_shift")
_NEEDS_PDCCH = field("users[{i}].retransmission.needs_pdcch")
_MIN_SINR = field("users[{i}].retransmission.min_sinr_db")

# It holds for every table, of which some end one before it.
_DEFAULT_MAX_MCS = 28

_DUPLICATE = phrase("{0} is a duplicate of users[{1}].rnti, expected unique RNTIs")
_BOTH_ESTIMATES = phrase("set together with channel, expected one of them")
_ILLEGAL_WIDTH = phrase("count {0}, expected 2^a * 3^b * 5^c RBs")


@inline
def forget_users(reader: Reader, problem: Problem) -> None:
    problem.num_users = problem.num_joinable = 0
    for bucket in range(NUM_BUCKETS):
        reader.bucket[bucket] = -1


@inline
def find_user(reader: Reader, rnti: int) -> int:
    """Its index among the users read so far, or -1."""
    index = reader.bucket[rnti % NUM_BUCKETS]
    while index >= 0 and reader.rnti[index] != rnti:
        index = reader.previous[index]
    return index


@kernel
def read_user(reader: Reader, problem: Problem, message: Message) -> None:
    user, refusal = problem.users[problem.num_users], problem.refusal
    user.rnti = integer(refusal, message, _RNTI, 1, MAX_RNTI)
    twin = find_user(reader, user.rnti)
    if twin >= 0:
        reject(refusal, _RNTI, _DUPLICATE, float(user.rnti), float(twin), 0.0)
    index, bucket = problem.num_users, user.rnti % NUM_BUCKETS
    reader.rnti[index], reader.previous[index] = user.rnti, reader.bucket[bucket]
    reader.bucket[bucket] = index
    problem.num_users += 1
    read_demand(reader, problem, message, user)
    user.num_antennas = integer(refusal, message, _NUM_TX, 0, MAX_TX_ANTENNAS) or 1
    user.max_power_mw = user.max_rb_power_mw = linear(
        refusal, _MAX_POWER, float32(reader, message, _MAX_POWER)
    )
    if has(message, _MAX_RB_POWER):
        cap_mw = linear(refusal, _MAX_RB_POWER, float32(reader, message, _MAX_RB_POWER))
        user.max_rb_power_mw = min(cap_mw, user.max_power_mw)
    offset_db = within(
        refusal, _OFFSET, float32(reader, message, _OFFSET), -MAX_SINR_OFFSET_DB, MAX_SINR_OFFSET_DB
    )
    user.sinr_offset = linear(refusal, _OFFSET, offset_db)
    _read_mcs(problem, message, user)
    user.exclusion_group = uint32(message, _GROUP)
    user.uci_bits = uint32(message, _UCI_BITS)
    user.min_bits = min(8.0 * uint32(message, _MIN_BYTES), user.buffer_bits)
    user.full_power_rbs = user.max_power_mw / user.max_rb_power_mw
    user.max_rbs = min(uint32(message, _MAX_RBS) or MAX_RBS, problem.cell.num_rbs)
    user.has_barred = has(message, _BARRED)
    if user.has_barred:
        _read_barred(reader, problem, message, user)
    _read_estimate(reader, problem, message, user)
    read_search_space(reader, problem, message, user)
    user.retransmits = has(message, _RETRANSMISSION)
    if user.retransmits:
        _read_retransmission(reader, problem, message, user)


@inline
def _read_mcs(problem: Problem, message: Message, user: User) -> None:
    cell, refusal = problem.cell, problem.refusal
    nr_only(problem, _MCS_TABLE, uint32(message, _MCS_TABLE))
    user.mcs_table = enum(refusal, message, _MCS_TABLE, MCS_TABLE_QAM256) == MCS_TABLE_QAM256
    user.has_own_thresholds = cell.num_own_thresholds[user.mcs_table] > 0
    user.max_mcs = num_mcs(cell, user.mcs_table) - 1
    if has(message, _MAX_MCS):
        user.max_mcs = min(integer(refusal, message, _MAX_MCS, 0, _DEFAULT_MAX_MCS), user.max_mcs)
    lte_only(problem, _CATEGORY, uint32(message, _CATEGORY))
    category = integer(refusal, message, _CATEGORY, 0, NUM_CATEGORIES - 1)
    user.table = table_of(cell, user.mcs_table, category)


@kernel
def _read_barred(reader: Reader, problem: Problem, message: Message, user: User) -> None:
    refusal, child, after, run = problem.refusal, reader.messages[2], message.begin, user.open_run
    for rb in range(0, PADDED_RBS, LANES):
        store(run, rb, where(lane_numbers() < problem.cell.num_rbs - rb, floats32(1.0), 0.0))
    for index in range(count(message, _BARRED)):
        refusal.inner_index = index
        after = parse_next(reader, refusal, message, _BARRED, RB_RANGE, child, after)
        start, width = rb_range(problem, child, _BARRED, True)
        for rb in range(start, start + width):
            run[rb] = 0.0
    length = 0
    for rb in range(problem.cell.num_rbs - 1, -1, -1):
        length = length + 1 if run[rb] else 0
        run[rb] = length


@inline
def _read_estimate(reader: Reader, problem: Problem, message: Message, user: User) -> None:
    cell, refusal = problem.cell, problem.refusal
    user.estimate = NO_ESTIMATE
    user.estimate_at, samples = find_complex(reader, refusal, message, _CHANNEL)
    if samples:
        require_shape(problem, _CHANNEL, samples, user.num_antennas, cell.num_estimates)
        user.estimate = CHANNEL
    user.num_snrs = num_floats(reader, refusal, message, _SNR)
    if user.num_snrs:
        if samples:
            reject(refusal, _SNR, _BOTH_ESTIMATES, 0.0, 0.0, 0.0)
        user.estimate, user.estimate_at = SNR_ONLY, raw(message, _SNR)
        require_one_or_each(problem, _SNR, user.num_snrs)


@inline
def _read_retransmission(reader: Reader, problem: Problem, parent: Message, user: User) -> None:
    message, refusal, old = reader.messages[2], problem.refusal, user.retransmission
    parse_child(reader, refusal, parent, _RETRANSMISSION, _RETRANSMISSION_LAYOUT, message)
    parse_child(reader, refusal, message, _OLD_RBS, RB_RANGE, reader.messages[3])
    old.start, old.width = rb_range(problem, reader.messages[3], _OLD_RBS, False)
    if not problem.cell.is_legal_width[old.width]:
        reject(refusal, _OLD_RBS, _ILLEGAL_WIDTH, float(old.width), 0.0, 0.0)
    old.mcs = integer(refusal, message, _OLD_MCS, 0, num_mcs(problem.cell, user.mcs_table) - 1)
    old.antenna = integer(refusal, message, _OLD_ANTENNA, 0, user.num_antennas - 1)
    lte_only(problem, _OLD_SHIFT, uint32(message, _OLD_SHIFT))
    old.shift = integer(refusal, message, _OLD_SHIFT, 0, NUM_SHIFTS - 1)
    old.needs_pdcch, old.min_sinr = problem.cell.is_nr or raw(message, _NEEDS_PDCCH) != 0, math.inf
    if has(message, _MIN_SINR):
        old.min_sinr = linear(refusal, _MIN_SINR, float32(reader, message, _MIN_SINR))
        problem.num_joinable += 1
