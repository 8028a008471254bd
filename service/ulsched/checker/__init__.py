"""An independent judge of a schedule, in float64 NumPy.

It shares only tables and limits with the scheduler, so a fault in one cannot hide in the other.
"""

from dataclasses import dataclass, field

from ulsched.checker.control import cyclic_shift_faults, pdcch_faults
from ulsched.checker.grants import grant_faults, sharing_faults
from ulsched.checker.joining import joining_faults
from ulsched.checker.ports import port_faults
from ulsched.checker.reasons import pool_faults, reason_faults
from ulsched.checker.request import request_faults
from ulsched.checker.retransmissions import retransmission_faults
from ulsched.checker.slices import slice_faults
from ulsched.checker.subframe import Subframe, structure_faults
from ulsched.checker.totals import echo_faults, limit_faults, objective_faults, price_faults
from ulsched.checker.waste import wasted_width
from ulsched.v1.scheduler_pb2 import ScheduleRequest, ScheduleResponse

__all__ = ["Verdict", "check"]

_RULES = (
    echo_faults,
    sharing_faults,
    grant_faults,
    pdcch_faults,
    cyclic_shift_faults,
    port_faults,
    retransmission_faults,
    joining_faults,
    limit_faults,
    slice_faults,
    objective_faults,
    price_faults,
    pool_faults,
    reason_faults,
)


@dataclass(frozen=True)
class Verdict:
    """What is wrong with a response. Each entry starts with the field that it is about."""

    #: Anything illegal or untrue.
    violations: list[str] = field(default_factory=list)
    #: Grants that are legal, but wider than their bits need.
    waste: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        """Whether the response is legal and true. Waste does not count."""
        return not self.violations


def check(request: ScheduleRequest, response: ScheduleResponse) -> Verdict:
    """Judges whether `response` is a right answer to `request`, not how good a one.

    A malformed request has no right answer, which is reported as a violation too.
    """
    # Each stage relies on the one before: a grant outside the band has no SINR to compare.
    faults = list(request_faults(request)) or list(structure_faults(request, response))
    if faults:
        return Verdict(faults)
    subframe = Subframe(request, response)
    violations = [fault for rule in _RULES for fault in rule(subframe)]
    return Verdict(violations, list(wasted_width(subframe)))
