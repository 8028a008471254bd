"""How much effort each step of the search gets. The settings were chosen on generated requests."""

# Gaps to the bound, as parts of `Refined.gap_base`.
#: One that is not worth a search.
NO_GAP = 0.003
#: One that is worth a round for the bound's sake, in a cell that does not suit the beam.
GAP_FOR_A_BOUND = 0.02
#: One that is worth a hot run after the rounds.
STUCK_GAP = 0.12
#: From this one on, annealing gets all its moves.
FULL_EFFORT_GAP = 0.04

# By round of column generation.
#: The gap that ends the search after it.
GOOD_GAP = (0.078, 0.08, 0.095, 1.0)
#: Without knapsacks and a control channel the LP is nearly integral, and this part of that will do.
PLAIN_GAP_SHARE = 0.3
#: Beside the core the surrogate only keeps the prices from straying, so it is made to undervalue.
SURROGATE_TRUST = (0.99, 0.88, 0.72, 0.55)
#: `Pricing.optimism` and `Pricing.max_branches` in the pass that proves the bound.
OPTIMISM = (0.006, 0.04, 0.06, 0.02)
BRANCHES = (30, 120, 480, 1920)
CORE_GROWTH = (1.0, 1.3, 1.6, 1.9)
NUM_ROUNDS = len(GOOD_GAP)
#: No round starts after so many metrics. It takes many users whose bounds prune little.
MOST_METRICS = 4_000_000
#: The first pass only gathers a core, so it may assume that sharing costs something.
QUICK_OPTIMISM, QUICK_BRANCHES = -0.03, 8
#: The beam's states, and the slack of a shortlisted candidate as a part of the priced value.
BEAM_WIDTH, BEAM_SLACK = 12, 0.027
#: The beam suits a first schedule of up to so many grants, or so many for each RB.
BEAM_GRANTS, BEAM_GRANTS_PER_RB = 18, 0.3

# Annealing. Temperatures are parts of what a grant costs at the market's prices.
#: From the first schedule.
LONG_MOVES_PER_GRANT, LONG_MOVES_PER_RB, HOT = 128, 20, 0.14
#: From the beam's, or the incumbent.
SHORT_MOVES_PER_GRANT, SHORT_MOVES_PER_RB, WARM = 10, 1.5, 0.03
#: Where retransmissions may be joined, or the rounds leave a gap.
ESCAPE_MOVES, ESCAPE_HEAT, ESCAPE_ADMITS = 800, 0.35, 150
COLD = 0.01
#: Grants cost at least this part of the gap_base, however low the market's prices.
LEAST_COST = 0.25

# Under a deadline.
#: A round, without the pass that proves the bound, takes this many times what led up to the market,
#: times the square of the bound over the first schedule's value, which counts up to a limit.
ROUND_OVER_MARKET, MOST_LOOSENESS = 12, 2.0
#: Between so many contenders that time is divided by their excess, to this power.
FEW_CONTENDERS, MANY_CONTENDERS, CROWD_EXPONENT = 20, 50, 0.3
#: And it is multiplied by the free RBs over so many, but by no less than this.
USUAL_RBS, LEAST_BAND = 92, 0.5
#: With less time than this, in the same unit, the first schedule gets so many attempts.
HASTE_OVER_MARKET, TILING_ATTEMPTS = 40, 4
#: Tiling once, and settling it, take this many times what led up to the market.
TILING_OVER_MARKET = 0.85
#: Searching sets of each size in turn takes this many times what the ceilings took.
ALL_SIZES_OVER_CEILINGS = 2000
#: That pass and what follows it take this many times what went before them in the round.
REST_OVER_FIRST_HALF = 1.7
#: Shares of the time left: for the market, a run of price steps, a pass, and the beam.
MARKET_TIME_SHARE, STEPS_TIME_SHARE, PASS_TIME_SHARE, BEAM_TIME_SHARE = 0.25, 0.15, 0.38, 0.4
#: When steps are left out for lack of time, annealing may take this many times its moves.
OVERTIME = 50
#: Kept back for settling each grant, times the size of a set.
SETTLING_NS_PER_GRANT = 330
#: And for each legal width, this part of what the ceilings of eight contenders took.
SETTLING_OVER_CEILINGS = 0.004
