"""Interference rejection combining: R = L L^H for each estimate, and a channel becomes L^-1 h.

The lanes of a vector are a block of eight estimates.
"""

import math
from typing import Annotated

import numpy as np

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import float_at, lowest_bit, prefetch
from ulsched.compiled.records import Bytes, Floats, Floats32
from ulsched.compiled.simd import as_bits, floats64, load, maximum, store, transpose, where
from ulsched.compiled.vector_type import LANES, Vector
from ulsched.model.limits import MAX_RX_ANTENNAS
from ulsched.model.problem import PADDED_RBS, Problem
from ulsched.model.refusal import phrase, refuse

_ENTRIES = MAX_RX_ANTENNAS * (MAX_RX_ANTENNAS + 1) // 2
_ASYMMETRY = 1e-4  # Allows for a matrix that was estimated in float32.
_LEAST_PIVOT = 1e-12
# A request that has left the cache would else be waited for, block by block.
_AHEAD_BYTES, _LINE_BYTES = 4096, 64
_ALL_LANES = (1 << LANES) - 1

_COVARIANCE = phrase("cell.noise_covariance")
_NOT_HERMITIAN = phrase(
    "on RB {0}, entry [{1}][{2}] is not finite or not the conjugate of [{2}][{1}], "
    "expected a Hermitian positive definite matrix"
)
_NOT_DEFINITE = phrase("on RB {0}, pivot {1} is {2}, expected a Hermitian positive definite matrix")


class Triangle:
    """One block's L, row by row, as [entry, lane]. The diagonal holds reciprocals."""

    real: Annotated[Floats, _ENTRIES * LANES]
    imag: Annotated[Floats, _ENTRIES * LANES]


class Cholesky:
    #: The block being factorised, as [row, column, re or im, lane].
    matrix: Annotated[Floats32, 2 * MAX_RX_ANTENNAS**2 * LANES]
    blocks: Annotated[list[Triangle], PADDED_RBS // LANES]


@inline
def gather_block(target: Floats32, at: int, message: Bytes, first: int, floats_each: int) -> None:
    """From [estimate, float] at byte `first` to [float, lane]. It may write a little more."""
    if first + 4 * LANES * (floats_each + 1) > len(message):
        gather_last_block(target, at, message, first, floats_each)
        return
    for number in range(0, floats_each, LANES):
        ahead = first + 4 * LANES * number + _AHEAD_BYTES
        prefetch(message, ahead)  # A transposition takes four lines.
        prefetch(message, ahead + _LINE_BYTES)
        prefetch(message, ahead + 2 * _LINE_BYTES)
        prefetch(message, ahead + 3 * _LINE_BYTES)
        transpose(target, at + number * LANES, LANES, message, first + 4 * number, 4 * floats_each)


@kernel
def gather_last_block(
    target: Floats32, at: int, message: Bytes, first: int, floats_each: int
) -> None:
    """Vectors would read past the end of the message. Lanes that lie there get zeros."""
    for lane in range(LANES):
        for number in range(floats_each):
            source = first + 4 * (lane * floats_each + number)
            value = float_at(message, source, np.float32) if source + 4 <= len(message) else 0.0
            target[at + number * LANES + lane] = value


@inline
def _entry(row: int, column: int) -> int:
    return ((row * (row + 1) >> 1) + column) * LANES


@kernel
def factorise(problem: Problem, message: Bytes, is_read: Floats, factor: Cholesky) -> None:
    """Where `is_read` is 0, the identity stands in for the covariance."""
    cell, floats_each = problem.cell, 2 * problem.cell.num_rx**2
    for first in range(0, cell.num_estimates, LANES):
        at = cell.covariance_at + 4 * floats_each * first
        gather_block(factor.matrix, 0, message, at, floats_each)
        for row in range(cell.num_rx):
            for column in range(row + 1):
                _factorise_entry(problem, factor, load(is_read, first), first, row, column)


@inline
def _covariance(
    problem: Problem, factor: Cholesky, is_read: Vector, row: int, column: int
) -> tuple[Vector, Vector]:
    at = 2 * (row * problem.cell.num_rx + column) * LANES
    real = where(is_read > 0.0, load(factor.matrix, at), 1.0 if row == column else 0.0)
    return floats64(real), floats64(where(is_read > 0.0, load(factor.matrix, at + LANES), 0.0))


@inline
def _factorise_entry(
    problem: Problem, factor: Cholesky, is_read: Vector, first: int, row: int, column: int
) -> None:
    lower, at = factor.blocks[first // LANES], _entry(row, column)
    real, imag = _covariance(problem, factor, is_read, row, column)
    mirror_real, mirror_imag = _covariance(problem, factor, is_read, column, row)
    row_power = _magnitude(_covariance(problem, factor, is_read, row, row)[0])
    powers = row_power * _magnitude(_covariance(problem, factor, is_read, column, column)[0])
    off_real, off_imag = real - mirror_real, imag + mirror_imag
    asymmetry = off_real * off_real + off_imag * off_imag
    faults = _ALL_LANES ^ as_bits((asymmetry < math.inf) & (asymmetry <= powers * _ASYMMETRY**2))
    if faults:
        bad_rb = _first_rb(problem, first, faults)
        refuse(problem.refusal, _COVARIANCE, _NOT_HERMITIAN, bad_rb, float(row), float(column))
    for k in range(column):
        a, b = load(lower.real, _entry(row, k)), load(lower.imag, _entry(row, k))
        x, y = load(lower.real, _entry(column, k)), load(lower.imag, _entry(column, k))
        real, imag = real - (a * x + b * y), imag - (b * x - a * y)
    if row != column:
        reciprocal = load(lower.real, _entry(column, column))
        store(lower.real, at, real * reciprocal)
        store(lower.imag, at, imag * reciprocal)
        return
    store(lower.real, at, real)
    faults = _ALL_LANES ^ as_bits(real > row_power * _LEAST_PIVOT)
    if faults:
        bad_rb, pivot = _first_rb(problem, first, faults), lower.real[at + lowest_bit(faults)]
        refuse(problem.refusal, _COVARIANCE, _NOT_DEFINITE, bad_rb, float(row), pivot)
    for lane in range(at, at + LANES):
        lower.real[lane] = 1.0 / math.sqrt(lower.real[lane])


@inline
def _first_rb(problem: Problem, first: int, lanes: int) -> float:
    return float((first + lowest_bit(lanes)) * problem.cell.rbs_per_estimate)


@inline
def _magnitude(x: Vector) -> Vector:
    return maximum(x, 0.0 - x)


@inline
def solve(lower: Triangle, num_rx: int, channel: Floats32, whitened: Floats, at: int) -> None:
    """Forward substitution for one block, which is [rx, re or im, lane] from `at` on in both."""
    for row in range(num_rx):
        own = at + 2 * row * LANES
        real, imag = floats64(load(channel, own)), floats64(load(channel, own + LANES))
        for k in range(row):
            a, b = load(lower.real, _entry(row, k)), load(lower.imag, _entry(row, k))
            x, y = load(whitened, at + 2 * k * LANES), load(whitened, at + (2 * k + 1) * LANES)
            real, imag = real - (a * x - b * y), imag - (a * y + b * x)
        reciprocal = load(lower.real, _entry(row, row))
        store(whitened, own, real * reciprocal)
        store(whitened, own + LANES, imag * reciprocal)
