"""The temperature of annealing. It falls with the moves, or with the time if that is short."""

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import now_ns
from ulsched.model.clock import Clock
from ulsched.solvers.refined.local.tuning import HASTE_EXPONENT

# A look at the clock costs a third of a move.
_MOVES_PER_LOOK = 16


class Cooling:
    temperature: float
    hottest: float
    coldest: float
    moves: int
    num_moves: int
    #: `num_moves` is so many times the usual number.
    overtime: int
    began_ns: int
    alarm_ns: int


@kernel
def start_cooling(
    cooling: Cooling, num_moves: int, hottest: float, coldest: float, alarm_ns: int, overtime: int
) -> None:
    cooling.moves, cooling.num_moves, cooling.overtime = 0, num_moves * overtime, overtime
    cooling.hottest, cooling.coldest = hottest, coldest
    cooling.began_ns, cooling.alarm_ns = now_ns(), alarm_ns


@inline
def cool(cooling: Cooling, clock: Clock) -> bool:
    """Whether one more move is due."""
    cooling.moves += 1
    return cooling.moves % _MOVES_PER_LOOK != 1 or _set_temperature(cooling, clock)


@kernel
def _set_temperature(cooling: Cooling, clock: Clock) -> bool:
    progress, afforded = cooling.moves / max(cooling.num_moves, 1), 1.0
    if cooling.alarm_ns:
        allowed_ns = max(cooling.alarm_ns - cooling.began_ns, 1)
        spent = (now_ns() - cooling.began_ns) / allowed_ns
        clock.cut_short |= spent > progress
        afforded = min(progress / max(spent, 1e-9) * cooling.overtime, 1.0)
        progress = max(progress, spent)
    cooling.temperature = cooling.hottest + (cooling.coldest - cooling.hottest) * progress
    cooling.temperature *= afforded**HASTE_EXPONENT  # Too few moves would not undo what heat does.
    return progress < 1
