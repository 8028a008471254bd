"""The settings of the market. They affect how tight its bound is, never whether it is true."""

MARKET_ROUNDS = 18
#: While prices move, each width on offer is at least this many times the last.
OFFER_GROWTH = 1.26
#: First prices: of an RB, as a part of a typical value of one; of the others, of the whole band's.
FIRST_RB_PRICE, FIRST_OTHER_PRICE = 0.8, 0.1
#: The factor by which a price moves: at first, at least and at most.
FIRST_FACTOR, LEAST_FACTOR, GREATEST_FACTOR = 1.3, 1.01, 16.0
#: How a step changes when the price moves the same way again, and when it turns.
STEP_GROWTH, STEP_DECAY = 1.3, 0.5
#: From this excess of demand or supply on, a price takes its whole step.
FULL_STEP_EXCESS = 0.33
#: A user takes less than a whole antenna, so a bound by antennas prices an RB this much higher.
ANTENNA_MARKUP = 1.12
