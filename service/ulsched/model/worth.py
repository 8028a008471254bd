"""What a user's served bits are worth: a concave, piecewise linear function, queue by queue."""

from ulsched.compiled.jit import inline
from ulsched.compiled.simd import maximum, minimum
from ulsched.compiled.vector_type import Vector
from ulsched.model.problem import User


@inline
def worth(user: User, bits: float) -> float:
    if user.num_queues == 0:
        return user.weight * bits
    value = before = 0.0
    for queue in range(user.num_queues):
        value += user.queue_weight[queue] * max(min(bits, user.queue_end_bits[queue]) - before, 0.0)
        before = user.queue_end_bits[queue]
    return value


@inline
def discounted(user: User, bits: Vector) -> Vector:
    """The worth over `user.weight`, which must not be 0. Unlike the worth, it fits float32."""
    if user.num_queues == 0:
        return bits
    value = minimum(bits, user.queue_end_bits[0])
    for queue in range(1, user.num_queues):
        inside = minimum(bits, user.queue_end_bits[queue]) - user.queue_end_bits[queue - 1]
        value += maximum(inside, 0.0) * (user.queue_weight[queue] / user.weight)
    return value


@inline
def worths(user: User, bits: Vector) -> Vector:
    return discounted(user, bits) * user.weight
