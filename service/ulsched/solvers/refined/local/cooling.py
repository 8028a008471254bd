"""The temperature of annealing. It falls with the moves, or with the time if that is short."""

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import now_ns
from ulsched.model.clock import Clock
from ulsched.solvers.refined.local.tuning import CURVATURE

# A look at the clock costs a third of a move.
_MOVES_PER_LOOK = 16


class Cooling:
    temperature: float
    hottest: float
    coldest: float
    moves: int
    num_moves: int
    began_ns: int
    alarm_ns: int


@kernel
def start_cooling(
    cooling: Cooling, num_moves: int, hottest: float, coldest: float, alarm_ns: int
) -> None:
    cooling.moves, cooling.num_moves = 0, num_moves
    cooling.hottest, cooling.coldest = hottest, coldest
    cooling.began_ns, cooling.alarm_ns = now_ns(), alarm_ns


@inline
def cool(cooling: Cooling, clock: Clock) -> bool:
    """Whether one more move is due."""
    cooling.moves += 1
    return cooling.moves % _MOVES_PER_LOOK != 1 or _set_temperature(cooling, clock)


@kernel
def _set_temperature(cooling: Cooling, clock: Clock) -> bool:
    progress = cooling.moves / max(cooling.num_moves, 1)
    if cooling.alarm_ns:
        allowed_ns = max(cooling.alarm_ns - cooling.began_ns, 1)
        spent = (now_ns() - cooling.began_ns) / allowed_ns
        clock.cut_short |= spent > progress
        progress = max(progress, spent)
    left = 1 - progress
    warmth = left * (1 - CURVATURE + CURVATURE * left)
    cooling.temperature = cooling.coldest + (cooling.hottest - cooling.coldest) * warmth
    return progress < 1
