"""One member's SINR on each RB in float64: s = p h^H (I + sum_v p_v h_v h_v^H)^-1 h.

It is for grants. The searches use `receiver.py`, which is float32 and gives all members at once.
"""

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.simd import load, maximum, store
from ulsched.compiled.vector_type import LANES
from ulsched.model.problem import Cell
from ulsched.rates.gram import products_on
from ulsched.rates.link import Link


@inline
def num_interferers(cell: Cell, link: Link, member: int) -> int:
    return link.size - 1 - (member if cell.sic else 0)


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
        channel = link.channel[link.order[row]]
        for rb in range(first_rb, end_rb, LANES):
            store(link.real[row, row], rb, load(link.channels.gain[channel], rb))
        for column in range(row + 1, size):
            other = link.channel[link.order[column]]
            at = products_on(cell, link.channels, link.gram, channel, other, first_rb, end_rb)
            sign = 1.0 if channel < other else -1.0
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
