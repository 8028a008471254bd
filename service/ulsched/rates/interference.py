"""What a grant takes of an interference limit."""

from ulsched.compiled.jit import inline
from ulsched.compiled.records import Floats
from ulsched.model.problem import Problem, User
from ulsched.rates.chunks import rbs_inside
from ulsched.rates.link import power_share

# Any load above 1 is too much; the cap keeps sums and float32 copies finite.
_MAX_LOAD = 1e6


@inline
def _one_rb_interference(problem: Problem, user: User, limit: int) -> float:
    return user.max_rb_power_mw * user.path_gain[limit] / problem.limits[limit].limit_mw


@inline
def interference(problem: Problem, user: User, start: int, width: int, limit: int) -> float:
    """Of a grant, as a part of the limit."""
    inside = rbs_inside(problem.limits[limit], start, width)
    return _one_rb_interference(problem, user, limit) * power_share(user, width) * inside


@inline
def one_rb_load(problem: Problem, used: Floats, user: User, limit: int) -> float:
    """The part of what `used` leaves of a limit that a one-RB grant would take."""
    left = max(1.0 - used[limit], 1e-200)
    return min(_one_rb_interference(problem, user, limit) / left, _MAX_LOAD)
