"""The contenders, and the bounds on their values."""

from ulsched.solvers.candidates.ceilings import Ceilings
from ulsched.solvers.candidates.contender import Contenders


class Instance:
    contenders: Contenders
    ceilings: Ceilings
