"""Raises each user's power until its own gain equals the harm that it does to other cells.

    gain of user u:   e_u = d ln(rate) / d ln(SINR)
    price of cell c:  pi_c = (sum of e_u over its busy users) / (its noise and interference, mW)
    at the optimum:   e_u = (u's mean power, mW) * (sum over other cells of pi_c * gain from u to c)

That maximises the sum of the logarithms of the rates. It says little of the common level, as
doubling all powers halves all prices, so a cell's total harm is tied to that of fractional control.
All constants are ours.
"""

from collections.abc import Collection, Hashable, Mapping
from math import log1p, log10
from typing import NamedTuple

from ulsched_client.power.user import User

#: With less in its buffer, a user's delay matters more than its rate.
BULK_BITS = 8 * 64_000
#: The range of a user's power about its fractional one.
MOST_CUT_DB, MOST_BOOST_DB = 12.0, 15.0

_REPORT_RANGE = 10**-1.5  # Neighbours further below the serving cell go unreported,
_REPORTED_CELLS = 4  # and so do all but the strongest few.
_UNREPORTED_CELLS = 1.5  # All those together count as so many at the edge of the report.
_SATURATION = 1.5  # How sharply a rate flattens at the top MCS, under fading.
_LEVEL_FREEDOM = 0.5  # The share of the rule's common level, in dB, that the cell follows,
_MOST_LEVEL_DB = 4.0  # up to this.
_BIAS_DB = -0.5  # Spares the edge, whose users have no power left to follow the level.
_DAMPING = 0.4
_PRICED_BULK = 0.7, 0.9  # Shares of the time at which prices begin to count, and count in full.
_LIMIT_OVER_MEAN = 1.1
_LEAST_LIMIT_RBS = 4  # So many of any user's RBs fit the limit.


class _Bid(NamedTuple):
    user: User
    #: How far prices count for it, 0 to 1.
    share: float
    gain: float
    #: The price of one mW of its power.
    cost: float


def elasticity(sinr_db: float, top_sinr_db: float) -> float:
    """d ln(rate) / d ln(SINR) of Shannon's rate, fading out round the top MCS."""
    sinr = _linear(sinr_db := min(max(sinr_db, -30), 60))
    return sinr / ((1 + sinr) * log1p(sinr)) / (1 + _linear(_SATURATION * (sinr_db - top_sinr_db)))


def price(users: Collection[User], interference_mw: float, top_sinr_db: float) -> float:
    """A user with a guarantee counts as the busy users that its RBs could have served."""
    busy = max(sum([user.usage.backlog for user in users if not user.guaranteed]), 1)
    rbs = max(sum([user.usage.mean_rbs for user in users]), 1)
    total = 0.0
    for user in users:
        worth = busy * user.usage.mean_rbs / rbs if user.guaranteed else user.usage.backlog
        total += worth * _gain(user, top_sinr_db)
    return total / interference_mw


def shift_powers(
    users: Collection[User],
    own_price: float,
    ratios: Mapping[Hashable, float],
    usual_ratio: float,
    top_sinr_db: float,
) -> float | None:
    """Moves each user's `shift_db` one step. Returns the limit for their `limited_gain_db`."""
    bids = []
    for user in users:
        user.limited_gain_db = None
        if share := _priced_share(user):
            cost = own_price * _priced_gain(user, ratios, usual_ratio)
            bids.append(_Bid(user, share, _gain(user, top_sinr_db), cost))
        else:
            user.shift_db = 0.0
    if not bids:
        return None
    # A user's own share of the RBs is noisy and follows its power, so it is drawn to the mean.
    mean_rbs = sum([bid.user.usage.mean_rbs for bid in bids]) / len(bids)
    rbs = [(mean_rbs + bid.user.usage.mean_rbs) / 2 for bid in bids]
    fractional_harm = sum(
        [_harm(bid, bid.user.fractional_dbm, n) for bid, n in zip(bids, rbs, strict=True)]
    )
    excess_db = _db(sum([bid.gain for bid in bids]) / fractional_harm)
    level_db = min(max(_LEVEL_FREEDOM * excess_db + _BIAS_DB, -_MOST_LEVEL_DB), _MOST_LEVEL_DB)
    for (user, share, gain, cost), n in zip(bids, rbs, strict=True):
        shift_db = _db(gain / (cost * n)) - excess_db + level_db - user.fractional_dbm
        shift_db = min(max(shift_db, 0 if user.guaranteed else -MOST_CUT_DB), MOST_BOOST_DB)
        user.shift_db += _DAMPING * (share * shift_db - user.shift_db)
    all_rbs = sum([user.usage.mean_rbs for user in users])
    return _limit_dbm(list(zip(bids, rbs, strict=True)), all_rbs, own_price)


def _limit_dbm(bids: list[tuple[_Bid, float]], all_rbs: float, own_price: float) -> float | None:
    """A little over the mean harm, so that the search weighs harm as it shares out the RBs.

    It leaves room for the RBs that the other users may give up.
    """
    bids = [(bid, rbs) for bid, rbs in bids if bid.share == 1 and not bid.user.guaranteed]
    if not bids:
        return None
    harm = least = 0.0
    for bid, rbs in bids:
        power_dbm = max(bid.user.target_dbm, bid.user.loop.rb_power_dbm)
        harm += _harm(bid, bid.user.target_dbm, rbs)
        least = max(least, _harm(bid, power_dbm, _LEAST_LIMIT_RBS))
        bid.user.limited_gain_db = _db(bid.cost / own_price)
    harm *= _LIMIT_OVER_MEAN * all_rbs / sum([rbs for _, rbs in bids])
    return _db(max(harm, least) / own_price)


def _priced_share(user: User) -> float:
    """Where a buffer sets the rate, and not the SINR, the rule does not hold."""
    if user.neighbour_gains is None or user.usage.rbs < 1e-6:
        return 0.0
    begins, full = _PRICED_BULK
    return min(max((user.usage.bulk_ttis / user.usage.ttis - begins) / (full - begins), 0.0), 1.0)


def _gain(user: User, top_sinr_db: float) -> float:
    """At its target. A user that gets no grants gains as much as any can."""
    if user.usage.rbs < 1e-6:
        return 1.0
    most_dbm = user.loop.max_power_dbm - _db(user.usage.rbs / user.usage.grants)
    sinr_db = user.usage.link_db / user.usage.rbs + min(user.target_dbm, most_dbm)
    return elasticity(sinr_db, top_sinr_db + user.extra_sinr_db)


def _priced_gain(user: User, ratios: Mapping[Hashable, float], usual_ratio: float) -> float:
    gains = user.neighbour_gains or {}
    unreported = _REPORT_RANGE * _linear(-user.path_loss_db)
    if len(gains) >= _REPORTED_CELLS:
        unreported = min(gains.values())
    reported = sum([gain * ratios.get(cell, usual_ratio) for cell, gain in gains.items()])
    return reported + _UNREPORTED_CELLS * unreported * usual_ratio


def _harm(bid: _Bid, rb_power_dbm: float, rbs: float) -> float:
    return bid.cost * min(_linear(rb_power_dbm) * rbs, _linear(bid.user.loop.max_power_dbm))


def _linear(db: float) -> float:
    return float(10 ** (db / 10))


def _db(ratio: float) -> float:
    return 10 * log10(ratio)
