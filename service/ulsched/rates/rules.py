"""Every rule for one user on one chunk. All searches, bounds and grants go through `served`."""

from ulsched.compiled.jit import inline
from ulsched.compiled.simd import first_lane, floats64, load, minimum, where
from ulsched.compiled.vector_type import Vector
from ulsched.model.problem import User

#: For a start: no RB is in the user's way, as in a bound.
ANYWHERE = -1


@inline
def served(user: User, start: int, width: int, bits: Vector) -> Vector:
    """What leaves the user's buffer, of the `bits` that its link carries. 0: it may have no grant.

    The lanes are the chunks from `start` on. More bits in must never give fewer out.
    """
    bits = minimum(bits, user.buffer_bits if width <= user.max_rbs else 0.0)
    if user.min_bits > 0.0:
        bits = where(bits >= user.min_bits, bits, 0.0)
    if user.has_barred and start != ANYWHERE:
        bits = where(load(user.open_run, start) >= width, bits, 0.0)
    return bits


@inline
def served_on(user: User, start: int, width: int, bits: float) -> float:
    """The same for one chunk."""
    return first_lane(served(user, start, width, floats64(bits)))
