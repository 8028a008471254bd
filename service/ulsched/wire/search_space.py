"""Decodes a user's search space into the PDCCH locations that are open to it."""

import math

from ulsched.compiled.jit import inline, kernel
from ulsched.model.cces import holds_any, place
from ulsched.model.problem import Problem, User
from ulsched.model.refusal import phrase
from ulsched.radio.lte.control import (
    DEFAULT_AGGREGATION_LEVEL,
    aggregation_level,
    search_space_cce,
    search_space_seed,
    search_space_size,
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
    if level not in (0, 1, 2, 4, 8):
        reject(refusal, _LEVEL, _BAD_LEVEL, float(level), 0.0, 0.0)
    if not math.isfinite(sinr_db):
        reject(refusal, _DOWNLINK_SINR, _NOT_FINITE, sinr_db, 0.0, 0.0)
    if level == 0:
        level = (
            aggregation_level(sinr_db)
            if has(message, _DOWNLINK_SINR)
            else DEFAULT_AGGREGATION_LEVEL
        )
    user.num_locations = 0
    _read_candidates(reader, problem, message, user)
    if not control.present:
        user.num_locations = 1
        place(user.locations[0], 0, 0)
    elif count(message, _CANDIDATE) == 0:
        seed, found = search_space_seed(user.rnti, control.subframe), 0
        for index in range(search_space_size(level, control.num_cces, False)):  # All distinct.
            first_cce = search_space_cce(seed, index, level, control.num_cces)
            place(user.locations[found], first_cce, level)
            found += not holds_any(control.occupied, first_cce, level)
        user.num_locations = found
        if control.common_search_space:
            for index in range(search_space_size(level, control.num_cces, True)):
                _offer(problem, user, search_space_cce(0, index, level, control.num_cces), level)


@inline
def _read_candidates(reader: Reader, problem: Problem, message: Message, user: User) -> None:
    candidate, refusal, after = reader.messages[3], problem.refusal, message.begin
    for index in range(count(message, _CANDIDATE)):
        refusal.inner_index = index
        after = parse_next(
            reader, refusal, message, _CANDIDATE, _CANDIDATE_LAYOUT, candidate, after
        )
        first_cce, level = uint32(candidate, _FIRST_CCE), uint32(candidate, _CANDIDATE_LEVEL)
        if level not in (1, 2, 4, 8):
            reject(refusal, _CANDIDATE_LEVEL, _BAD_LEVEL, float(level), 0.0, 0.0)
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
    """Of two locations with the same first CCE the smaller is as good, so 128 is the most."""
    if holds_any(problem.control.occupied, first_cce, level):
        return
    for index in range(user.num_locations):
        if user.locations[index].first_cce == first_cce:
            if level < user.locations[index].level:
                place(user.locations[index], first_cce, level)
            return
    place(user.locations[user.num_locations], first_cce, level)
    user.num_locations += 1
