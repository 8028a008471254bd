"""The table of metrics. Single users are computed up front, and larger sets when first needed.

Entries are float32 and never below the true value, so they can bound and prune. They are bits,
discounted for a user's later queues, so that its weight times them is their worth.
"""

import math
from typing import Annotated

import numpy as np

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Floats, Floats32, Ints, Ints32
from ulsched.compiled.simd import (
    floats32,
    floats64,
    largest,
    load,
    maximum,
    minimum,
    padded,
    store,
    transpose,
    where,
)
from ulsched.compiled.vector_type import LANES
from ulsched.model.limits import (
    MAX_CANDIDATES,
    MAX_INTERFERENCE_LIMITS,
    MAX_PRESELECTED,
    MAX_RBS,
    MAX_USERS_PER_RB,
)
from ulsched.model.problem import PADDED_RBS, Problem
from ulsched.rates.chunks import MAX_CHUNKS, row_length
from ulsched.rates.link import next_antennas, power_share
from ulsched.rates.state import Rates
from ulsched.solvers.candidates.contender import Candidate, Contenders, user_of
from ulsched.solvers.candidates.metrics import (
    fill_bit_rows,
    fill_single_row,
    has_single_row,
    link_candidate,
)

# How metrics are evaluated: a row when one of it is needed, one by one, or without any pruning.
ROWS, ONE_BY_ONE, FULL = range(3)

PADDED_POOL = MAX_PRESELECTED + LANES
# The array of bits starts with a row of scratch space.
_SPARE_ROW, _FIRST_ROW = 0, MAX_USERS_PER_RB * PADDED_RBS
_MAX_ROWS = 1 << 21
_CAPACITY = 5 * MAX_CANDIDATES // 2
_UNKNOWN = -1.0
_BINOMIAL = np.array(
    [[math.comb(n, k) for n in range(MAX_PRESELECTED + 1)] for k in range(MAX_USERS_PER_RB + 1)]
)


class Table:
    evaluation: int
    #: Metrics evaluated by size of the set, and the same weighted by width.
    metrics: Annotated[Ints, MAX_USERS_PER_RB + 1]
    metric_rbs: Annotated[Ints, MAX_USERS_PER_RB + 1]
    #: The best metric of each user alone.
    peak: Annotated[Floats, PADDED_POOL]
    #: By chunk: no set there is worth more.
    ceiling: Annotated[Floats, MAX_CHUNKS]
    first_set: Annotated[
        Ints, MAX_USERS_PER_RB + 2
    ]  # Sets are numbered by size, then by width index.
    # A directory entry counts only if its row names the same key, so nothing needs clearing.
    num_rows: int
    used: int
    directory: Annotated[Ints32, _MAX_ROWS]
    row_key: Annotated[Ints32, _MAX_ROWS]
    row_start: Annotated[Ints32, _MAX_ROWS]
    #: The single users' bits again, as [chunk, user], for scans over the users of a chunk.
    by_chunk: Annotated[Floats32, MAX_CHUNKS * MAX_PRESELECTED]
    #: Rows as [member, start]. The single users come first, by width and then by user.
    bits: Annotated[Floats32, _CAPACITY]
    # The pool's needs again, so that a vector holds eight users.
    weight: Annotated[Floats, PADDED_POOL]
    #: [width, user]: `power_share`. [limit, user]: `Contender.load`.
    share: Annotated[Floats, MAX_RBS + 1, PADDED_POOL]
    load: Annotated[Floats, MAX_INTERFERENCE_LIMITS, PADDED_POOL]
    #: [width, limit]: the greatest load of any user in one RB.
    heaviest: Annotated[Floats, MAX_RBS + 1, MAX_INTERFERENCE_LIMITS]
    #: In the order of decoding, so that a sorted set is in that order too.
    pool: Contenders
    rates: Rates


@inline
def _row_alone(problem: Problem, table: Table, user: int, width: int) -> int:
    first = _FIRST_ROW + table.rates.chunks.first[width] * table.pool.size
    return first + user * row_length(problem.cell, width)


@inline
def _key(table: Table, users: Candidate, width: int) -> int:
    number = table.first_set[users.size]
    for member in range(users.size):
        number += _BINOMIAL[member + 1, users.members[member]]
    return number * table.rates.chunks.num_widths + table.rates.chunks.index_of[width]


@inline
def row_of(problem: Problem, table: Table, users: Candidate, width: int) -> int:
    """Where the row starts in `table.bits`; valid until the next call."""
    if users.size == 1:
        return _row_alone(problem, table, users.members[0], width)
    key = _key(table, users, width)
    row = table.directory[key % _MAX_ROWS]
    if row < table.num_rows and table.row_key[row] == key:
        return int(table.row_start[row])
    return _add_row(problem, table, users, width, key)


@inline
def look_up(problem: Problem, table: Table, users: Candidate, start: int, width: int) -> float:
    """The metric of a set on a chunk, or 0 if it is no candidate."""
    at, length = row_of(problem, table, users, width), row_length(problem.cell, width)
    if table.bits[at + start] == _UNKNOWN:
        _fill_one(problem, table, users, width, at, start)
    value = 0.0
    for member in range(users.size):
        value += table.weight[users.members[member]] * table.bits[at + member * length + start]
    return value


@kernel
def _fill_one(
    problem: Problem, table: Table, users: Candidate, width: int, at: int, start: int
) -> None:
    _evaluate(problem, table, users, width, _SPARE_ROW, start, start + 1)
    for member in range(users.size):
        place = member * row_length(problem.cell, width) + start
        table.bits[at + place] = table.bits[_SPARE_ROW + place]


@kernel
def _add_row(problem: Problem, table: Table, users: Candidate, width: int, key: int) -> int:
    length = row_length(problem.cell, width)
    if table.num_rows == _MAX_ROWS or table.used + users.size * length + LANES > _CAPACITY:
        _forget_rows(table)
    at, row = table.used, table.num_rows
    table.directory[key % _MAX_ROWS], table.row_key[row], table.row_start[row] = row, key, at
    table.used, table.num_rows = at + users.size * length, row + 1
    if table.evaluation == ONE_BY_ONE:
        for start in range(0, length, LANES):
            store(table.bits, at + start, _UNKNOWN)
    else:
        _fill_row(problem, table, users, width, at)
    return at


@inline
def _forget_rows(table: Table) -> None:
    table.num_rows, table.used = 0, _FIRST_ROW + table.rates.chunks.size * table.pool.size


@kernel
def _evaluate(
    problem: Problem, table: Table, users: Candidate, width: int, at: int, first: int, end: int
) -> None:
    """Writes [member, start] from `bits[at]` on, at the best antennas."""
    rates, length, is_first = table.rates, row_length(problem.cell, width), True
    users.width = width
    link_candidate(problem, rates.link, table.pool, users)
    last = users.members[users.size - 1]
    # The last to be decoded is as if alone.
    is_known = problem.cell.sic and user_of(problem, table.pool, last).num_antennas == 1
    while is_first or next_antennas(problem, rates.link):
        for start in range(first, end if is_known else first, LANES):
            bits = load(table.bits, _row_alone(problem, table, last, width) + start)
            store(rates.rows[users.size - 1], start, bits)
        fill_bit_rows(problem, rates, table.pool, users, users.size - is_known, first, end)
        for member in range(users.size):
            # Rounding must not lift a member above its bits when alone: pruning relies on that.
            alone, row = (
                _row_alone(problem, table, users.members[member], width),
                rates.rows[member],
            )
            kept = table.bits[at + member * length :] if is_first else row[0:]
            for start in range(first, end, LANES):
                store(kept, start, minimum(load(row, start), load(table.bits, alone + start)))
        for start in range(first, first if is_first else end, LANES):
            _keep_better(table, users, at, length, start)
        is_first = False
    _count(table, users.size, width, end - first)


@inline
def _keep_better(table: Table, users: Candidate, at: int, length: int, start: int) -> None:
    tried, advantage = table.rates.rows, floats64(0.0)
    for member in range(users.size):
        kept = load(table.bits, at + member * length + start)
        advantage += (floats64(load(tried[member], start)) - kept) * table.weight[
            users.members[member]
        ]
    for member in range(users.size):
        place = at + member * length + start
        better = where(advantage > 0.0, load(tried[member], start), load(table.bits, place))
        store(table.bits, place, better)


@inline
def _count(table: Table, size: int, width: int, num_starts: int) -> None:
    count = min(num_starts, table.rates.chunks.num_open[width])
    table.metrics[size] += count
    table.metric_rbs[size] += count * width


@inline
def _fill_row(problem: Problem, table: Table, users: Candidate, width: int, at: int) -> None:
    _evaluate(problem, table, users, width, at, 0, problem.cell.num_rbs - width + 1)


@kernel
def fill_singles(problem: Problem, table: Table) -> None:
    """Starts the table of its pool. Rows that another search has evaluated are taken over."""
    pool, chunks = table.pool, table.rates.chunks
    _forget_rows(table)
    _list_needs(problem, table)
    table.first_set[2] = 0
    for size in range(MAX_USERS_PER_RB + 1):
        table.metrics[size] = table.metric_rbs[size] = 0
        if size >= 2:
            table.first_set[size + 1] = table.first_set[size] + _BINOMIAL[size, pool.size]
    for user in range(pool.size):
        table.peak[user] = 0.0
        for width_index in range(chunks.num_widths):
            _fill_single(problem, table, user, width_index)
    for width_index in range(chunks.num_widths):
        _index_by_chunk(problem, table, chunks.widths[width_index])


@inline
def _list_needs(problem: Problem, table: Table) -> None:
    pool, chunks = table.pool, table.rates.chunks
    store(table.weight, pool.size, 0.0)
    for user in range(pool.size):
        table.weight[user] = user_of(problem, pool, user).weight
        for limit in range(problem.num_limits):
            table.load[limit, user] = pool.items[user].load[limit]
    for width in chunks.widths[: chunks.num_widths if problem.num_limits else 0]:
        store(table.share[width], pool.size, 0.0)
        for user in range(pool.size):
            table.share[width, user] = power_share(user_of(problem, pool, user), width)
        for limit in range(problem.num_limits):
            loads = floats64(0.0)
            for at in range(0, pool.size, LANES):
                loads = maximum(load(table.share[width], at) * load(table.load[limit], at), loads)
            table.heaviest[width, limit] = largest(loads)


@inline
def _fill_single(problem: Problem, table: Table, user: int, width_index: int) -> None:
    """On its best antenna for each chunk."""
    rates, contender, width = (
        table.rates,
        table.pool.items[user],
        table.rates.chunks.widths[width_index],
    )
    at, length = _row_alone(problem, table, user, width), row_length(problem.cell, width)
    if contender.max_rbs == 0:
        for start in range(0, length, LANES):
            store(table.bits, at + start, 0.0)
        return
    _count(table, 1, width, problem.cell.num_rbs - width + 1)
    peak = floats32(0.0)
    for channel in range(
        contender.channel, contender.channel + problem.users[contender.user].num_antennas
    ):
        row = rates.rows[0][0:]
        if has_single_row(rates, channel, width_index):
            row = rates.singles.bits[rates.singles.row_at[channel, width_index] :]
        else:
            fill_single_row(problem, rates, table.pool, user, channel, width)
        for start in range(0, length, LANES):
            bits = load(row, start)
            if channel > contender.channel:
                bits = maximum(bits, load(table.bits, at + start))
            store(table.bits, at + start, bits)
            peak = maximum(bits, peak)
    table.peak[user] = max(table.peak[user], table.weight[user] * largest(peak))


@inline
def _index_by_chunk(problem: Problem, table: Table, width: int) -> None:
    pool, first = table.pool, table.rates.chunks.first[width]
    stride, others = padded(pool.size), pool.max_set - 1
    length, first_row = row_length(problem.cell, width), _row_alone(problem, table, 0, width)
    for start in range(0, length, LANES):
        best, second = floats64(0.0), floats64(0.0)
        for user in range(pool.size):
            at = first_row + user * length + start
            value = floats64(load(table.bits, at)) * table.weight[user]
            best, second = maximum(best, value), maximum(second, minimum(best, value))
        for user in range(0, pool.size, LANES):
            at = first_row + user * length + start
            transpose(
                table.by_chunk, (first + start) * stride + user, stride, table.bits, at, length
            )
        store(table.ceiling, first + start, best + second * others)


@inline
def metrics_computed(table: Table) -> int:
    count = 0
    for size in range(MAX_USERS_PER_RB + 1):
        count += table.metrics[size]
    return count
