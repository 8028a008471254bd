"""The settings of the local search. They were chosen on generated requests, for value against time.
None affects whether a schedule is legal.
"""

# Packing the control channel.
#: A contender enters if its gain for each CCE is over this part of a CCE's price.
LEAST_DENSITY = 0.6
#: Moves for each entrant, when the greedy packing is PACKING_FULL_GAP short of the bound or more.
PACKING_MOVES, PACKING_FULL_GAP = 25, 0.05
#: A gap that is not worth more moves.
PACKED_GAP = 0.002
#: Temperatures, in prices of a CCE. A CCE with no price counts for CCE_FLOOR of its mean value.
PACKING_HOTTEST, PACKING_COLDEST, CCE_FLOOR = 0.05, 0.01, 0.05
#: Under a deadline, the share of the time left that packing may take.
PACKING_TIME_SHARE = 0.4

# Tiling.
#: It makes the first schedule where the RBs cost so many times the CCEs and the grants.
SCARCE_RBS = 0.9
#: Under a deadline, the share of the time left that its attempts may take.
TILING_TIME_SHARE = 0.38
#: Each width of its coarse scan is at least this many times the last.
TILE_GROWTH = 1.5
#: The parts of the market's prices that a set is charged, and of its members' surpluses.
TILE_CCE_SHARE, TILE_LOAD_SHARE, TILE_SLICE_SHARE = 1.0, 1.1, 0.35
TILE_RB_SHARE, TILE_SURPLUS_SHARE = 0.5, 0.4
#: Settling narrows wide sets and fills the holes. With no time for that, RBs are charged this part.
HURRIED_RB_SHARE = 0.7
#: The part of their price that a set pays for RBs that it leaves without room in a limit.
TILE_STRANDED_SHARE = 0.8
#: How far later attempts stray from these.
TILE_RB_SPREAD, TILE_LOAD_SPREAD, TILE_SURPLUS_SPREAD = 0.6, 1.3, 0.65
#: So many that do not fit a set are passed over.
TILE_TRIES = 1

# The first schedule.
#: A contender that keeps over this part of its value at the market's prices.
VERY_HEAVY = 0.96
#: A contender looks for no better place once it is this near its ceiling.
NEAR_CEILING = 0.05
#: So many contenders in a row may find no place before the rest are left alone.
MAX_FAILURES = 12

# Annealing.
#: How often each move is drawn.
EXCHANGE_ODDS, RESIZE_ODDS, SPLIT_ODDS, MERGE_ODDS, ADMIT_ODDS = 114, 160, 34, 14, 8
#: With time for only a part of the moves, the temperature is that part to this power.
HASTE_EXPONENT = 1.2
#: A member of a set is hoped to reach this part of its ceiling, unless that empties its buffer.
HOPED_SHARE = 0.96

# Recruiting.
#: The favourites: so many, and so many more for each buyer in the market.
FAVOURITES, FAVOURITES_PER_BUYER = 16, 1.5
#: The antennas that a partner takes from an estimate, without and with SIC; and the fewest left.
PARTNER_ANTENNAS, SIC_PARTNER_ANTENNAS, LEAST_ANTENNAS = 0.6, 0.55, 0.4
#: The parts of the market's prices that an estimate is charged.
RECRUIT_CCE_SHARE, RECRUIT_LOAD_SHARE, RECRUIT_SLICE_SHARE = 0.67, 0.13, 0.25

# The moves' own chances.
#: `exchange`: whole sets change places; a newcomer comes in place of the member that would return.
WHOLE_SETS, NEWCOMER_RETURNS = 0.07, 0.13
#: `resize`: it has only idle RBs to trade with; others lie between; a place is opened too.
RESIZE_ALONE, RESIZE_ACROSS, RESIZE_VACATES = 0.05, 0.19, 0.11
#: `resize`: the most legal widths that it steps over.
RESIZE_REACH = 4
#: `split`: a member of the old set goes with the new one.
SPLIT_TAKES_MEMBER = 0.35
#: `merge`: another lies between; a member of the lost set stays.
MERGE_ACROSS, MERGE_KEEPS_MEMBER = 0.17, 0.55
#: `admit`: the newcomer takes the place of the one that it dismisses; or another does.
ADMIT_IN_PLACE, ADMIT_REFILLS = 0.75, 0.6

# Settling.
SETTLING_PASSES = 6
