"""A ladder is the steps from SINR to bits, one for each MCS, for one kind of user at one width."""

from typing import Annotated

from ulsched.compiled.jit import inline
from ulsched.compiled.records import Floats, Floats32, Ints
from ulsched.model.limits import MAX_MCS_STEPS, MAX_RBS, MAX_USERS
from ulsched.model.problem import User

#: Ladders that are the same in every request come first.
NUM_TABLES = 32


class Ladder:
    #: [n]: the least SINR that reaches MCS n or a higher one; NaN past the last.
    thresholds: Annotated[Floats32, MAX_MCS_STEPS]
    #: [n]: the largest usable TBS among the first n MCS.
    bits: Annotated[Floats32, MAX_MCS_STEPS]
    #: [n]: the threshold of MCS n itself. Control bits can lift it above the next one's.
    exact: Annotated[Floats, MAX_MCS_STEPS]
    #: [n]: log(1 + threshold). Only where control bits have not raised it.
    nats: Annotated[Floats, MAX_MCS_STEPS]


class Kind:
    by_width: Annotated[list[Ladder], MAX_RBS + 1]


class Ladders:
    has_own: bool
    #: The caller's thresholds, which hold at every width.
    own: Ladder
    #: The ladders made for this request, each known by its first user.
    num_made: int
    first_user: Annotated[Ints, MAX_USERS]
    kinds: Annotated[list[Kind], NUM_TABLES + MAX_USERS]


@inline
def thresholds_of(ladders: Ladders, user: User, width: int) -> Ladder:
    """The ladder whose thresholds hold for the user; its `bits` may not."""
    if ladders.has_own and user.uci_bits == 0:
        return ladders.own
    return ladders.kinds[user.ladder].by_width[width]


@inline
def ladder_of(ladders: Ladders, user: User, width: int) -> tuple[Floats32, Floats32]:
    """`thresholds` and `bits`. The user may climb `max_mcs + 1` steps at most."""
    bits = ladders.kinds[user.ladder].by_width[width].bits
    return thresholds_of(ladders, user, width).thresholds, bits
