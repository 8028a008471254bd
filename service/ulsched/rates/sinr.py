"""The SINR of each user of a set, RB by RB: s = p h^H (I + sum_v p_v h_v h_v^H)^-1 h."""

from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Floats, Ints
from ulsched.compiled.simd import LANES, Vector, load, maximum, store
from ulsched.lte.control import NUM_SHIFTS
from ulsched.model.problem import RB_SLOTS, Cell, User
from ulsched.rates.gram import Gram, products
from ulsched.rates.whitening import Beams


class Link:
    """The channels of a request, and the set of users that is being evaluated."""

    # The set, in the order of decoding.
    size: int
    beam: Annotated[Ints, NUM_SHIFTS]
    share: Annotated[Floats, NUM_SHIFTS]  # Of the power of a one-RB grant.
    order: Annotated[Ints, NUM_SHIFTS]
    #: The result of `eliminate`, by RB.
    sinr: Annotated[Floats, RB_SLOTS]
    #: The upper triangle of the set's Gram matrix, [row, column, rb].
    real: Annotated[Floats, NUM_SHIFTS, NUM_SHIFTS, RB_SLOTS + LANES]
    imag: Annotated[Floats, NUM_SHIFTS, NUM_SHIFTS, RB_SLOTS + LANES]
    beams: Beams
    gram: Gram


@inline
def rb_power_mw(user: User, width: int) -> float:
    return min(user.max_power_mw / width, user.max_rb_power_mw)


@inline
def power_share(user: User, width: int) -> float:
    return rb_power_mw(user, width) / user.max_rb_power_mw


@inline
def num_interferers(cell: Cell, link: Link, member: int) -> int:
    return link.size - 1 - (member if cell.sic else 0)


@inline
def paired_sinr(own: Vector, other: Vector, determinant: Vector) -> tuple[Vector, Vector]:
    """Numerator and denominator of the SINR beside one interferer; all at their powers."""
    return own + determinant, other + 1.0


@kernel
def eliminate(cell: Cell, link: Link, member: int, first_rb: int, end_rb: int) -> None:
    """Fills `link.sinr` in float64, for any number of interferers.

    The SINR is a Schur complement of the Gram matrix, so the interferers are eliminated in turn.
    """
    last = 0
    for other in range(member + 1 if cell.sic else 0, link.size):
        link.order[last] = other
        last += other != member
    link.order[last] = member
    _fill_matrix(cell, link, last + 1, first_rb, end_rb)
    for pivot in range(last):
        _eliminate_one(link, pivot, last + 1, first_rb, end_rb)
    for rb in range(first_rb, end_rb, LANES):
        store(link.sinr, rb, maximum(load(link.real[last, last], rb), 0.0) * link.share[member])


@inline
def _fill_matrix(cell: Cell, link: Link, size: int, first_rb: int, end_rb: int) -> None:
    for row in range(size):
        beam = link.beam[link.order[row]]
        for rb in range(first_rb, end_rb, LANES):
            store(link.real[row, row], rb, load(link.beams.gain[beam], rb))
        for column in range(row + 1, size):
            other = link.beam[link.order[column]]
            at = products(cell, link.beams, link.gram, beam, other)
            sign = 1.0 if beam < other else -1.0
            for rb in range(first_rb, end_rb, LANES):
                store(link.real[row, column], rb, load(link.gram.real, at + rb))
                store(link.imag[row, column], rb, load(link.gram.imag, at + rb) * sign)


@inline
def _eliminate_one(link: Link, pivot: int, size: int, first_rb: int, end_rb: int) -> None:
    real, imag, noise = link.real, link.imag, 1.0 / link.share[link.order[pivot]]
    for rb in range(first_rb, end_rb, LANES):
        reciprocal = 1.0 / (load(real[pivot, pivot], rb) + noise)
        for row in range(pivot + 1, size):
            a, b = load(real[pivot, row], rb), load(imag[pivot, row], rb)
            store(real[row, row], rb, load(real[row, row], rb) - (a * a + b * b) * reciprocal)
            a, b = a * reciprocal, b * reciprocal
            for column in range(row + 1, size):
                x, y = load(real[pivot, column], rb), load(imag[pivot, column], rb)
                store(real[row, column], rb, load(real[row, column], rb) - (a * x + b * y))
                store(imag[row, column], rb, load(imag[row, column], rb) - (a * y - b * x))
