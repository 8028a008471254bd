"""Decodes and validates what only NR has, and keeps each radio's fields from the other."""

import numpy as np

from ulsched.compiled.jit import inline, kernel
from ulsched.model.problem import Problem
from ulsched.model.refusal import phrase
from ulsched.radio.nr.control import MOST_CANDIDATES, MOST_SLOTS_PER_FRAME, NUM_CORESETS
from ulsched.radio.nr.tables import (
    DEFAULT_DMRS_SYMBOLS,
    DEFAULT_NUM_CANDIDATES,
    LEAST_SYMBOLS,
    MOST_DMRS_SYMBOLS,
    SYMBOLS_PER_SLOT,
)
from ulsched.wire.fields import field, layout
from ulsched.wire.reader import Message, Reader, parse_child, payload_bytes, raw, varint
from ulsched.wire.values import WRONG_COUNT, integer, reject, uint32, within

_NR, _NR_LAYOUT = field("cell.nr"), layout("cell.nr")
_SYMBOLS, _DMRS_SYMBOLS = field("cell.nr.num_symbols"), field("cell.nr.num_dmrs_symbols")
_PRECODING = field("cell.nr.transform_precoding")
_CORESET, _CORESET_LAYOUT = field("control_channel.coreset"), layout("control_channel.coreset")
_ID, _SLOT = field("control_channel.coreset.id"), field("control_channel.coreset.slot")
_CANDIDATES = field("control_channel.coreset.num_candidates")
_ONE_LEVEL = field("control_channel.coreset.num_candidates[{i}]")

_LTE_ONLY = phrase("set together with cell.nr, expected only in an LTE cell")
_NR_ONLY = phrase("set without cell.nr, expected only in an NR cell")

_DEFAULT_CANDIDATES = np.array(DEFAULT_NUM_CANDIDATES)
_NUM_LEVELS = len(DEFAULT_NUM_CANDIDATES)


@inline
def lte_only(problem: Problem, field: int, value: int) -> int:
    """Returns the value. Zero stands for a field that is not set."""
    if value and problem.cell.is_nr:
        reject(problem.refusal, field, _LTE_ONLY, 0.0, 0.0, 0.0)
    return value


@inline
def nr_only(problem: Problem, field: int, value: int) -> int:
    if value and not problem.cell.is_nr:
        reject(problem.refusal, field, _NR_ONLY, 0.0, 0.0, 0.0)
    return value


@kernel
def read_nr(reader: Reader, problem: Problem, parent: Message, message: Message) -> None:
    """Leaves the cell's `nr` in `message`."""
    cell, refusal = problem.cell, problem.refusal
    cell.is_nr = parse_child(reader, refusal, parent, _NR, _NR_LAYOUT, message)
    symbols = SYMBOLS_PER_SLOT
    if uint32(message, _SYMBOLS):
        symbols = integer(refusal, message, _SYMBOLS, LEAST_SYMBOLS, SYMBOLS_PER_SLOT)
    dmrs_symbols = DEFAULT_DMRS_SYMBOLS
    if uint32(message, _DMRS_SYMBOLS):
        most = min(MOST_DMRS_SYMBOLS, symbols - 1)
        dmrs_symbols = integer(refusal, message, _DMRS_SYMBOLS, 1, most)
    cell.data_symbols = symbols - dmrs_symbols
    cell.transform_precoding = raw(message, _PRECODING) != 0


@kernel
def read_coreset(reader: Reader, problem: Problem, parent: Message) -> None:
    message, control, refusal = reader.messages[2], problem.control, problem.refusal
    is_set = parse_child(reader, refusal, parent, _CORESET, _CORESET_LAYOUT, message)
    nr_only(problem, _CORESET, is_set)
    control.coreset_id = integer(refusal, message, _ID, 0, NUM_CORESETS - 1)
    control.slot = integer(refusal, message, _SLOT, 0, MOST_SLOTS_PER_FRAME - 1)
    for level in range(_NUM_LEVELS):
        control.num_candidates[level] = _DEFAULT_CANDIDATES[level]
    at, count = raw(message, _CANDIDATES), 0
    end = at + payload_bytes(message, _CANDIDATES)
    while at < end:
        value, at = varint(reader, refusal, at, end)
        if count < _NUM_LEVELS:
            refusal.index, value = count, value & 0xFFFFFFFF
            within(refusal, _ONE_LEVEL, float(value), 0.0, float(MOST_CANDIDATES))
            control.num_candidates[count] = value
        count += 1
    if count not in (0, _NUM_LEVELS):
        reject(refusal, _CANDIDATES, WRONG_COUNT, float(count), float(_NUM_LEVELS), 0.0)
