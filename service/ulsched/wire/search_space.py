"""Decodes a user's search space into the PDCCH locations that are open to it."""

import math

from ulsched.compiled.jit import inline, kernel
from ulsched.model.cces import holds_any, place
from ulsched.model.problem import Problem, User
from ulsched.model.refusal import phrase
from ulsched.radio.lte.control import search_space_size
from ulsched.radio.standard import (
    DEFAULT_AGGREGATION_LEVEL,
    aggregation_level,
    highest_level,
    search_space,
    search_space_cce,
)
from ulsched.wire.fields import field, layout
from ulsched.wire.reader import Message, Reader, count, has, parse_child, parse_next
from ulsched.wire.values import float32, reject, uint32

_SPACE, _SPACE_LAYOUT = field("users[{i}].search_space"), layout("users.search_space")
_CANDIDATE = field("users[{i}].search_space.candidates[{j}]")
_CANDIDATE_LAYOUT = layout("users.search_space.candidates")
_FIRST_CCE = field("users[{i}].search_space.candidates[{j}].first_cce")
_CANDIDATE_LEVEL = field("users[{i}].search_space.candidates[{j}].aggregation_level")
_LEVEL = field("users[{i}].search_space.aggregation_level")
_DOWNLINK_SINR = field("users[{i}].search_space.downlink_sinr_db")

_BAD_LEVEL = phrase("{0}, expected 1, 2, 4 or 8")
_BAD_NR_LEVEL = phrase("{0}, expected 1, 2, 4, 8 or 16")
_NOT_FINITE = phrase("{0}, expected a finite number")
_BEYOND = phrase(
    "first_cce {0} at level {1}, expected CCEs within the {2} of control_channel.num_cces"
)


@kernel
def read_search_space(reader: Reader, problem: Problem, parent: Message, user: User) -> None:
    """Without a control channel a user has one location of no CCEs: solvers need no other case."""
    message, refusal, control = reader.messages[2], problem.refusal, problem.control
    parse_child(reader, refusal, parent, _SPACE, _SPACE_LAYOUT, message)
    level, sinr_db = uint32(message, _LEVEL), float32(reader, message, _DOWNLINK_SINR)
    if level:
        _require_level(problem, _LEVEL, level)
    if not math.isfinite(sinr_db):
        reject(refusal, _DOWNLINK_SINR, _NOT_FINITE, sinr_db, 0.0, 0.0)
    if level == 0:
        level = (
            aggregation_level(problem.cell, sinr_db)
            if has(message, _DOWNLINK_SINR)
            else DEFAULT_AGGREGATION_LEVEL
        )
    user.num_locations = 0
    _read_candidates(reader, problem, message, user)
    if not control.present:
        user.num_locations = 1
        place(user.locations[0], 0, 0)
    elif count(message, _CANDIDATE) == 0:
        _list_locations(problem, user, level)


@inline
def _require_level(problem: Problem, field: int, level: int) -> None:
    if level & level - 1 or not 1 <= level <= highest_level(problem.cell):
        complaint = _BAD_NR_LEVEL if problem.cell.is_nr else _BAD_LEVEL
        reject(problem.refusal, field, complaint, float(level), 0.0, 0.0)


@inline
def _list_locations(problem: Problem, user: User, level: int) -> None:
    cell, control, found, previous = problem.cell, problem.control, 0, -1
    seed, size = search_space(cell, control, user, level)
    for index in range(size):
        first_cce = search_space_cce(cell, control, seed, size, index, level)
        place(user.locations[found], first_cce, level)
        # Locations go once round the region, so one can repeat only the last or the first.
        has_wrapped = found > 0 and first_cce == user.locations[0].first_cce
        is_repeat = first_cce == previous or has_wrapped
        found += not (is_repeat or holds_any(control.occupied, first_cce, level))
        previous = first_cce
    user.num_locations = found
    if control.common_search_space:
        size = search_space_size(level, control.num_cces, True)
        for index in range(size):
            _offer(problem, user, search_space_cce(cell, control, 0, size, index, level), level)


@inline
def _read_candidates(reader: Reader, problem: Problem, message: Message, user: User) -> None:
    candidate, refusal, after = reader.messages[3], problem.refusal, message.begin
    for index in range(count(message, _CANDIDATE)):
        refusal.inner_index = index
        after = parse_next(
            reader, refusal, message, _CANDIDATE, _CANDIDATE_LAYOUT, candidate, after
        )
        first_cce, level = uint32(candidate, _FIRST_CCE), uint32(candidate, _CANDIDATE_LEVEL)
        _require_level(problem, _CANDIDATE_LEVEL, level)
        if problem.control.present:
            if first_cce + level > problem.control.num_cces:
                reject(
                    refusal,
                    _CANDIDATE,
                    _BEYOND,
                    float(first_cce),
                    float(level),
                    float(problem.control.num_cces),
                )
            _offer(problem, user, first_cce, level)


@inline
def _offer(problem: Problem, user: User, first_cce: int, level: int) -> None:
    """Of two locations with the same first CCE the smaller is as good, so only it is kept."""
    if holds_any(problem.control.occupied, first_cce, level):
        return
    for index in range(user.num_locations):
        if user.locations[index].first_cce == first_cce:
            if level < user.locations[index].level:
                place(user.locations[index], first_cce, level)
            return
    place(user.locations[user.num_locations], first_cce, level)
    user.num_locations += 1
