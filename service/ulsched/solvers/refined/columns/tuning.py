"""The settings of column generation. They were chosen on generated requests, for value and
tightness of the bound against time. None affects whether a schedule is legal or a bound is true.
"""

#: Ceilings overvalue, so the dual starts at these parts of the market's prices and gains.
MARKET_PRICE_SHARE, MARKET_GAIN_SHARE = 0.9, 0.825

# The surrogate.
SURROGATE_GROWTH = 1.46
#: A width is bid for if its ceiling, times the first, covers its cost and the second of the gain.
BID_OPTIMISM, BID_GAIN_SHARE = 1.45, 0.68
#: The surrogate undervalues, so steps on it may aim down to this part of the incumbent's value.
SURROGATE_TARGET = 0.8
#: What members of a set usually keep of their value alone.
USUALLY_KEPT = 0.88
#: The surrogate is trusted this much less for the potential, where an error upwards loosens the
#: bound.
CAUTION = 0.99

# The subgradient steps.
#: Steps on the surrogate and on the core, and how many more for knapsacks and for a control
#: channel.
SURROGATE_STEPS, SURROGATE_STEPS_PER_KIND, CORE_STEPS, CORE_STEPS_PER_KIND = 4, 2, 6, 1
#: How far below the best value the first step aims, as a part of it.
SURROGATE_LEVEL_GAP, CORE_LEVEL_GAP = 0.09, 0.0156
#: How level_gap follows a step that succeeds, and one that fails.
BOLDER, MEEKER = 1.05, 0.585
#: The weight of the last direction in the next, and the growth of a stride that keeps its way.
DEFLECTION, ACCELERATION = 0.25, 1.21
#: Strides beside a group's: a knapsack concerns every grant, and a grant takes several CCEs.
KNAPSACK_STRIDE, CCE_STRIDE = 2.4, 0.084
#: A group's stride is for its value in the market, or at least this part of its ceiling.
LEAST_SIZE = 0.1
#: Rounds of steps on the core that are added for prices that are reported.
SHARPENING_ROUNDS = 3

# The core.
#: Its blocks: so many, and so many more for each chunk.
CORE_BLOCKS, CORE_BLOCKS_PER_CHUNK = 320, 0.33
#: A block with more slack than this and the optimism stays out.
MOST_SLACK = 0.045
#: Under a deadline, one width may take this many times its even share of a pass.
WIDTH_TIME_SHARES = 2.5
