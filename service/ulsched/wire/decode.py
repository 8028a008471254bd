"""From the bytes of a request to a validated problem."""

from ulsched.compiled.jit import inline, kernel
from ulsched.model.limits import MAX_INTERFERENCE_LIMITS, MAX_SLICES, MAX_USERS
from ulsched.model.problem import Problem
from ulsched.model.refusal import phrase
from ulsched.wire.cell import read_cell, read_control, read_options
from ulsched.wire.fields import field, layout
from ulsched.wire.qos import SLICES, read_slices
from ulsched.wire.reader import (
    Message,
    Reader,
    count,
    note_text,
    parse,
    parse_child,
    parse_next,
    raw,
)
from ulsched.wire.users import find_user, forget_users, read_user
from ulsched.wire.values import RB_RANGE, TOO_MANY, float32, linear, rb_range, reject, uint32

_REQUEST_LAYOUT = layout()
_CELL_ID, _TTI = field("cell_id"), field("tti")
_USERS, _USER_LAYOUT = field("users"), layout("users")
_LIMITS, _LIMIT_LAYOUT = field("interference_limits"), layout("interference_limits")
_NAME = field("interference_limits[{i}].name")
_SUB_BAND = field("interference_limits[{i}].rbs")
_LIMIT_DBM = field("interference_limits[{i}].limit_dbm")
_GAINS = field("interference_limits[{i}].path_gain_db")
_GAIN_LAYOUT = layout("interference_limits.path_gain_db")
_GAIN_RNTI = field("interference_limits.path_gain_db.key")
_GAIN_DB = field(
    "interference_limits.path_gain_db.value", "interference_limits[{i}].path_gain_db[{j}]"
)

_STRANGER = phrase("a gain for RNTI {0}, expected only RNTIs that are in users")


@kernel
def decode(reader: Reader, problem: Problem) -> bool:
    """Returns whether the encoding was regular; if not, the problem must not be trusted."""
    request, refusal = reader.messages[0], problem.refusal
    reader.irregular = False
    forget_users(reader, problem)
    parse(reader, refusal, request, _REQUEST_LAYOUT, 0, reader.data.size)
    _limit_count(reader, problem, _USERS, MAX_USERS)
    _limit_count(reader, problem, _LIMITS, MAX_INTERFERENCE_LIMITS)
    _limit_count(reader, problem, SLICES, MAX_SLICES)
    note_text(reader, request, _CELL_ID, reader.cell_id)
    reader.tti = raw(request, _TTI)
    read_cell(reader, problem)
    read_control(reader, problem)
    read_options(reader, problem)
    read_slices(reader, problem)
    after = 0
    for index in range(count(request, _USERS)):
        refusal.index = index
        after = parse_next(
            reader, refusal, request, _USERS, _USER_LAYOUT, reader.messages[1], after
        )
        read_user(reader, problem, reader.messages[1])
    after, problem.num_limits = 0, count(request, _LIMITS)
    for index in range(problem.num_limits):
        refusal.index = index
        after = parse_next(
            reader, refusal, request, _LIMITS, _LIMIT_LAYOUT, reader.messages[1], after
        )
        _read_limit(reader, problem, reader.messages[1], index)
    return not reader.irregular


@kernel
def _limit_count(reader: Reader, problem: Problem, repeated: int, most: int) -> None:
    entries = count(reader.messages[0], repeated)
    if entries > most:
        reader.irregular = False  # However it is encoded, it is not worth a second look.
        reject(problem.refusal, repeated, TOO_MANY, float(entries), float(most), 0.0)


@inline
def _read_limit(reader: Reader, problem: Problem, message: Message, index: int) -> None:
    limit, refusal, child = problem.limits[index], problem.refusal, reader.messages[2]
    note_text(reader, message, _NAME, reader.limit_names[index])
    limit.limit_mw = linear(refusal, _LIMIT_DBM, float32(reader, message, _LIMIT_DBM))
    limit.start, width = 0, problem.cell.num_rbs
    if parse_child(reader, refusal, message, _SUB_BAND, RB_RANGE, child):
        limit.start, width = rb_range(problem, child, _SUB_BAND, False)
    limit.end, after = limit.start + width, message.begin
    for user in range(problem.num_users):
        reader.has_gain[user], problem.users[user].path_gain[index] = False, 0.0
    for _ in range(count(message, _GAINS)):
        after = parse_next(reader, refusal, message, _GAINS, _GAIN_LAYOUT, child, after)
        rnti = uint32(child, _GAIN_RNTI)
        user = find_user(reader, rnti)
        if user < 0:
            reject(refusal, _GAINS, _STRANGER, float(rnti), 0.0, 0.0)
        reader.has_gain[user] = True
        problem.users[user].path_gain[index] = float32(reader, child, _GAIN_DB)
    for user in range(problem.num_users):  # Only now, since a key's last entry is what counts.
        if reader.has_gain[user]:
            refusal.inner_index, gains = problem.users[user].rnti, problem.users[user].path_gain
            gains[index] = linear(refusal, _GAIN_DB, gains[index])
