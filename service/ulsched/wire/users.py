"""Decodes and validates a user."""

import math

import numpy as np

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import float_at
from ulsched.lte.control import NUM_SHIFTS
from ulsched.lte.tables import MAX_TBS_BITS, NUM_MCS
from ulsched.model.limits import MAX_RNTI, MAX_SINR_OFFSET_DB, MAX_TX_ANTENNAS, MAX_WEIGHT
from ulsched.model.problem import CHANNEL, NO_ESTIMATE, SNR_ONLY, Problem, User
from ulsched.model.refusal import phrase
from ulsched.rates.chunks import is_legal_width
from ulsched.wire.cell import ONE_OR_EACH, require_antennas
from ulsched.wire.fields import field, layout
from ulsched.wire.reader import Message, Reader, parse_child
from ulsched.wire.search_space import read_search_space
from ulsched.wire.values import (
    RB_RANGE,
    count,
    float32,
    integer,
    keep_complex,
    keep_samples,
    linear,
    num_floats,
    raw,
    rb_range,
    reject,
    uint32,
    within,
)

_RNTI = field("users[{i}].rnti")
_WEIGHT = field("users[{i}].weight")
_BUFFER = field("users[{i}].buffer_bytes")
_CHANNEL = field("users[{i}].channel")
_SNR = field("users[{i}].rb_snr_db")
_NUM_TX = field("users[{i}].num_tx_antennas")
_MAX_POWER = field("users[{i}].max_power_dbm")
_MAX_RB_POWER = field("users[{i}].max_rb_power_dbm")
_OFFSET = field("users[{i}].sinr_offset_db")
_MAX_MCS = field("users[{i}].max_mcs")
_CATEGORY = field("users[{i}].ue_category")
_GROUP = field("users[{i}].exclusion_group")
_RETRANSMISSION = field("users[{i}].retransmission")
_RETRANSMISSION_LAYOUT = layout("users.retransmission")
_OLD_RBS = field("users[{i}].retransmission.rbs")
_OLD_MCS = field("users[{i}].retransmission.mcs")
_OLD_ANTENNA = field("users[{i}].retransmission.tx_antenna")
_OLD_SHIFT = field("users[{i}].retransmission.dmrs_cyclic_shift")

_DUPLICATE = phrase("{0} is a duplicate of users[{1}].rnti, expected unique RNTIs")
_WRONG_SHAPE = phrase("{0} complex values, expected {1} x {2} x {3} = {4}")
_BOTH_ESTIMATES = phrase("set together with channel, expected one of them")
_ILLEGAL_WIDTH = phrase("count {0}, expected 2^a * 3^b * 5^c RBs")

_LAST_CATEGORY = len(MAX_TBS_BITS) - 1


@inline
def find_user(reader: Reader, problem: Problem, rnti: int) -> int:
    """Its index among the users read so far, or -1."""
    index = int(reader.user_index[min(rnti, MAX_RNTI)])
    return index if index < problem.num_users and problem.users[index].rnti == rnti else -1


@kernel
def read_user(reader: Reader, problem: Problem, message: Message) -> None:
    user, refusal = problem.users[problem.num_users], problem.refusal
    user.rnti = integer(refusal, message, _RNTI, 1, MAX_RNTI)
    twin = find_user(reader, problem, user.rnti)
    if twin >= 0:
        reject(refusal, _RNTI, _DUPLICATE, float(user.rnti), float(twin), 0.0)
    reader.user_index[user.rnti] = problem.num_users
    problem.num_users += 1
    weight = (
        float_at(reader.data, raw(message, _WEIGHT), np.float64) if count(message, _WEIGHT) else 1.0
    )
    user.weight = within(refusal, _WEIGHT, weight, 0.0, MAX_WEIGHT)
    user.buffer_bits = (
        8.0 * np.uint64(raw(message, _BUFFER)) if count(message, _BUFFER) else math.inf
    )
    user.num_antennas = integer(refusal, message, _NUM_TX, 0, MAX_TX_ANTENNAS) or 1
    user.max_power_mw = user.max_rb_power_mw = linear(
        refusal, _MAX_POWER, float32(reader, message, _MAX_POWER)
    )
    if count(message, _MAX_RB_POWER):
        cap_mw = linear(refusal, _MAX_RB_POWER, float32(reader, message, _MAX_RB_POWER))
        user.max_rb_power_mw = min(cap_mw, user.max_power_mw)
    offset_db = within(
        refusal, _OFFSET, float32(reader, message, _OFFSET), -MAX_SINR_OFFSET_DB, MAX_SINR_OFFSET_DB
    )
    user.sinr_offset = linear(refusal, _OFFSET, offset_db)
    user.max_mcs = (
        integer(refusal, message, _MAX_MCS, 0, NUM_MCS - 1)
        if count(message, _MAX_MCS)
        else NUM_MCS - 1
    )
    user.category = integer(refusal, message, _CATEGORY, 0, _LAST_CATEGORY)
    user.exclusion_group = uint32(message, _GROUP)
    _read_estimate(reader, problem, message, user)
    read_search_space(reader, problem, message, user)
    user.retransmits = count(message, _RETRANSMISSION) > 0
    if user.retransmits:
        _read_retransmission(reader, problem, message, user)


@inline
def _read_estimate(reader: Reader, problem: Problem, message: Message, user: User) -> None:
    cell, refusal = problem.cell, problem.refusal
    user.estimate, user.first_sample = NO_ESTIMATE, problem.num_samples
    samples = keep_complex(reader, problem, message, _CHANNEL)
    if samples:
        require_antennas(problem)
        user.estimate, expected = CHANNEL, user.num_antennas * cell.num_rbs * cell.num_rx
        if samples != 2 * expected:
            refusal.numbers[3], refusal.numbers[4] = cell.num_rx, expected
            reject(
                refusal,
                _CHANNEL,
                _WRONG_SHAPE,
                samples / 2,
                float(user.num_antennas),
                float(cell.num_rbs),
            )
    if num_floats(reader, refusal, message, _SNR):
        if samples:
            reject(refusal, _SNR, _BOTH_ESTIMATES, 0.0, 0.0, 0.0)
        user.estimate, user.num_samples = SNR_ONLY, keep_samples(reader, problem, message, _SNR)
        if user.num_samples not in (1, cell.num_rbs):
            reject(refusal, _SNR, ONE_OR_EACH, float(user.num_samples), float(cell.num_rbs), 0.0)


@inline
def _read_retransmission(reader: Reader, problem: Problem, parent: Message, user: User) -> None:
    message, refusal, old = reader.messages[2], problem.refusal, user.retransmission
    parse_child(reader, refusal, parent, _RETRANSMISSION, _RETRANSMISSION_LAYOUT, message)
    parse_child(reader, refusal, message, _OLD_RBS, RB_RANGE, reader.messages[3])
    old.start, old.width = rb_range(problem, reader.messages[3], _OLD_RBS, False)
    if not is_legal_width(problem.cell, old.width):
        reject(refusal, _OLD_RBS, _ILLEGAL_WIDTH, float(old.width), 0.0, 0.0)
    old.mcs = integer(refusal, message, _OLD_MCS, 0, NUM_MCS - 1)
    old.antenna = integer(refusal, message, _OLD_ANTENNA, 0, user.num_antennas - 1)
    old.shift = integer(refusal, message, _OLD_SHIFT, 0, NUM_SHIFTS - 1)
