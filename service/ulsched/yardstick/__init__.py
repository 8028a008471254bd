"""What the best schedule is worth, found offline with HiGHS.

All users compete, and of the options only `max_new_grants` counts. Retransmissions are placed as
in `response`, or else as the scheduler places them.
"""

try:
    from ulsched.yardstick.exact import optimum
    from ulsched.yardstick.relaxation import lp_bound, time_plain_lp
    from ulsched.yardstick.rounding import round_lp
    from ulsched.yardstick.solution import Solution
except ModuleNotFoundError as error:
    error.add_note("The yardstick needs HiGHS and SciPy: install ulsched[lp].")
    raise

__all__ = ["Solution", "lp_bound", "optimum", "round_lp", "time_plain_lp"]
