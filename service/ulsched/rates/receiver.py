"""What the receiver makes of every member of a set at once, RB by RB.

For a member with SINR s it writes the two terms that DFT spreading sums, s / (1 + s) and
1 / (1 + s). With powers P and the set's Gram matrix G, the second is entry i of the diagonal of
(I + P G)^-1 under MMSE, and one over pivot i of its LDL factors under SIC.
"""

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.simd import floats64, load, maximum, store
from ulsched.compiled.vector_type import LANES, Vector
from ulsched.model.problem import Cell
from ulsched.rates.gram import Gram, make_room, products_on
from ulsched.rates.link import Link
from ulsched.rates.spreading import Spreading

Complex = tuple[Vector, Vector]


@inline
def receive(cell: Cell, link: Link, first_rb: int, end_rb: int) -> None:
    """Fills `link.terms` from `first_rb` up to `end_rb`."""
    if link.size == 1:
        gain, share = link.channels.gain32[link.channel[0]], link.share[0]
        for rb in range(first_rb, end_rb, LANES):
            snr = load(gain, rb) * share
            reciprocal = 1.0 / (snr + 1.0)
            _put(link.terms[0], rb, snr * reciprocal, reciprocal)
    elif link.size == 2:
        _receive_two(cell, link, first_rb, end_rb)
    else:
        _receive_more(cell, link, first_rb, end_rb)


@inline
def _put(terms: Spreading, rb: int, signal: Vector, error: Vector) -> None:
    store(terms.signal[0], rb, signal)
    store(terms.error[0], rb, error)


@inline
def _receive_two(cell: Cell, link: Link, first_rb: int, end_rb: int) -> None:
    first, last, terms = link.channel[0], link.channel[1], link.terms
    first_share, last_share = link.share[0], link.share[1]
    at = products_on(cell, link.channels, link.gram, first, last, first_rb, end_rb)
    for rb in range(first_rb, end_rb, LANES):
        a = load(link.channels.gain32[first], rb) * first_share
        b = load(link.channels.gain32[last], rb) * last_share
        both = load(link.gram.determinant, at + rb) * (first_share * last_share)
        reciprocal = 1.0 / ((a + both) + (b + 1.0))
        _put(terms[0], rb, (a + both) * reciprocal, (b + 1.0) * reciprocal)
        if cell.sic:
            reciprocal = 1.0 / (b + 1.0)
            _put(terms[1], rb, b * reciprocal, reciprocal)
        else:
            _put(terms[1], rb, (b + both) * reciprocal, (a + 1.0) * reciprocal)


@inline
def _norm(z: Complex) -> Vector:
    return z[0] * z[0] + z[1] * z[1]


@inline
def _scaled(z: Complex, factor: Vector) -> Complex:
    return z[0] * factor, z[1] * factor


@inline
def _less_product(z: Complex, a: Complex, b: Complex) -> Complex:
    """z - a b."""
    return z[0] - a[0] * b[0] + a[1] * b[1], z[1] - a[0] * b[1] - a[1] * b[0]


@inline
def _less_inner(z: Complex, a: Complex, b: Complex) -> Complex:
    """z - conj(a) b."""
    return z[0] - a[0] * b[0] - a[1] * b[1], z[1] - a[0] * b[1] + a[1] * b[0]


@inline
def _locate(
    cell: Cell, link: Link, row: int, column: int, rbs: tuple[int, int]
) -> tuple[int, float]:
    """Where h_row^H h_column is stored, and the sign of its imaginary part."""
    at = products_on(cell, link.channels, link.gram, row, column, rbs[0], rbs[1])
    return at, 1.0 if row < column else -1.0


@inline
def _entry(gram: Gram, place: tuple[int, float], rb: int) -> Complex:
    at, sign = place
    return load(gram.real, at + rb), load(gram.imag, at + rb) * sign


@inline
def _put_member(
    terms: Spreading, rb: int, noise: float, gain: Vector, reciprocal: Vector, leak: Vector
) -> None:
    """`gain` is its pivot without the noise, and `leak` what those decoded before it add."""
    _put(terms, rb, maximum(gain * reciprocal - leak * noise, 0.0), (reciprocal + leak) * noise)


@kernel
def _receive_more(cell: Cell, link: Link, first_rb: int, end_rb: int) -> None:
    """Three or four members, in float64: G + P^-1 = U^H D U, written out to stay in registers.

    Row 0 is the member decoded last. With three members, row 3 repeats row 2 and is not used.
    """
    last, gain, gram, terms = link.size - 1, link.channels.gain, link.gram, link.terms
    c0, c1, c2, c3 = (
        link.channel[last],
        link.channel[last - 1],
        link.channel[last - 2],
        link.channel[0],
    )
    n0, n1 = 1 / link.share[last], 1 / link.share[last - 1]
    n2, n3 = 1 / link.share[last - 2], 1 / link.share[0]
    make_room(cell, gram, 6)
    rbs = first_rb, end_rb
    at01, at02 = _locate(cell, link, c0, c1, rbs), _locate(cell, link, c0, c2, rbs)
    at03, at13 = _locate(cell, link, c0, c3, rbs), _locate(cell, link, c1, c3, rbs)
    at12 = _locate(cell, link, c1, c2, rbs)
    at23 = _locate(cell, link, c2, c3, rbs) if last == 3 else at12
    for rb in range(first_rb, end_rb, LANES):
        a01, a02 = _entry(gram, at01, rb), _entry(gram, at02, rb)
        g0 = load(gain[c0], rb)
        r0 = 1.0 / (g0 + n0)
        u01, u02 = _scaled(a01, r0), _scaled(a02, r0)
        g1 = maximum(load(gain[c1], rb) - _norm(a01) * r0, 0.0)
        r1 = 1.0 / (g1 + n1)
        a12 = _less_inner(_entry(gram, at12, rb), a01, u02)
        u12 = _scaled(a12, r1)
        g2 = maximum(load(gain[c2], rb) - _norm(a02) * r0 - _norm(a12) * r1, 0.0)
        r2 = 1.0 / (g2 + n2)
        leak0 = leak1 = leak2 = none = floats64(0.0)
        if not cell.sic:  # The entries of U^-1, but for their signs.
            leak0 = _norm(u01) * r1 + _norm(_less_product(u02, u01, u12)) * r2
            leak1 = _norm(u12) * r2
        if last == 3:
            a03 = _entry(gram, at03, rb)
            u03 = _scaled(a03, r0)
            a13 = _less_inner(_entry(gram, at13, rb), a01, u03)
            u13 = _scaled(a13, r1)
            a23 = _less_inner(_less_inner(_entry(gram, at23, rb), a02, u03), a12, u13)
            taken = _norm(a03) * r0 + _norm(a13) * r1 + _norm(a23) * r2
            g3 = maximum(load(gain[c3], rb) - taken, 0.0)
            r3 = 1.0 / (g3 + n3)
            _put_member(terms[0], rb, n3, g3, r3, none)
            if not cell.sic:
                v23 = _scaled(a23, r2)
                v13 = _less_product(u13, u12, v23)
                leak0 += _norm(_less_product(_less_product(u03, u01, v13), u02, v23)) * r3
                leak1 += _norm(v13) * r3
                leak2 = _norm(v23) * r3
        _put_member(terms[last], rb, n0, g0, r0, leak0)
        _put_member(terms[last - 1], rb, n1, g1, r1, leak1)
        _put_member(terms[last - 2], rb, n2, g2, r2, leak2)
