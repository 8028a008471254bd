"""The settings of the beam search. None affects whether a schedule is legal."""

#: Candidates on the shortlist, for each block that the core may hold.
LANES_PER_BLOCK = 0.9
#: A candidate's slack is divided by the first, plus the second times its value.
LEAST_ALLOWANCE, ALLOWANCE_PER_VALUE = 0.3, 1.4
#: The part of the prices that a state is charged: what it leaves may never find a use.
BEAM_CHARGE = 0.96
