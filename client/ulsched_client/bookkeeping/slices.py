"""Turns the slices' long-run shares into a cap and a factor on the weights, for each TTI.

A cap can hold back only one rival at a time. So a slice that falls short of its least share also
has its weights raised until it gets it. That leaves no RB idle, and the search its choice of RBs.
"""

from collections.abc import Mapping, Set
from dataclasses import dataclass
from math import log2

from ulsched.model import limits
from ulsched_client.bookkeeping.ranges import require, require_integer

# Ours. A slice's least share is held only as far as it has lately used RBs, with room to grow.
_USE_WINDOW_MS = 10
_GROWTH = 1.2
_GROWTH_RBS = 1.0
_MOST_CREDIT = 0.5  # Of a TTI's RBs: what a slice may make up later.
_MOST_OWN_CREDIT = 4.0  # Likewise, of its least share.
_MOST_LEAD_DOUBLINGS = 10  # Over all other weights. Past that it is not weight that a slice lacks.
_FADING_DOUBLINGS_PER_MS = 0.1
#: For users that were there before the slices.
_UNASSIGNED_ID = 2**32 - 1


@dataclass(frozen=True)
class SliceShare:
    """Shares of the unreserved RBs, 0 to 1, on average over some tens of TTIs."""

    #: It gets this much while it has data to fill it.
    least: float = 0.0
    #: It gets no more than this, even in an empty cell.
    greatest: float = 1.0
    #: What it leaves of `least` stays idle.
    dedicated: bool = False

    def __post_init__(self) -> None:
        require("least", self.least, 0, 1)
        require("greatest", self.greatest, self.least, 1)
        if not isinstance(self.dedicated, bool):
            raise TypeError(f"dedicated: {self.dedicated!r}, expected True or False")


@dataclass
class _Slice:
    """Grants have few legal widths and retransmissions ignore caps, so credits carry the rest."""

    share: SliceShare
    use_rbs: float
    credit_rbs: float = 0.0
    #: Of its least share. It counts only in a cell with a dedicated slice.
    own_credit_rbs: float = 0.0
    #: Of its weights: one for each TTI's worth of RBs that it is short of.
    doublings: float = 0.0
    most_doublings: float = 0.0


class Slices:
    def __init__(self, most_rbs: int) -> None:
        self._most_rbs = most_rbs
        self.shares: dict[int, SliceShare] = {}
        self._slices: dict[int, _Slice] = {}
        #: Of the RBs beyond the least shares, and of those that a slice leaves to others.
        self._common_credit_rbs = 0.0
        self._num_rbs = 0
        self._waiting: Set[int] = set()

    def set_shares(self, shares: Mapping[int, SliceShare], in_use: Set[int]) -> None:
        """`in_use` are the users' slice ids."""
        has_unassigned = bool(shares) and 0 in in_use
        require("slices: their number", len(shares), 0, limits.MAX_SLICES - has_unassigned)
        for slice_id, share in shares.items():
            require_integer("slices: an id", slice_id, 1, 2**32 - 1)
            if not isinstance(share, SliceShare):
                raise TypeError(f"slices[{slice_id}]: {share!r}, expected a SliceShare")
        require("slices: the sum of least", round(sum(s.least for s in shares.values()), 9), 0, 1)
        if shares and (lost := sorted(in_use - {0, *shares})):
            raise ValueError(f"slices: {lost[0]} is missing, but has users; move them first")
        self.shares = dict(shares)
        every = ({_UNASSIGNED_ID: SliceShare()} if has_unassigned else {}) | self.shares
        self._slices = {
            key: self._slices.get(key, _Slice(share, self._most_rbs))
            for key, share in every.items()
        }
        for key, share in every.items():
            self._slices[key].share = share

    def id_in_request(self, slice_id: int) -> int:
        return slice_id or (_UNASSIGNED_ID if self.shares else 0)

    def factors(self, top_weight: float, fair_weights: Mapping[int, float]) -> dict[int, float]:
        """`top_weight` is the highest of all. `fair_weights` are each slice's for best effort."""
        for key, each in self._slices.items():
            lag = log2(top_weight / (fair_weights.get(key) or 1.0))
            each.most_doublings = max(lag, 0) + _MOST_LEAD_DOUBLINGS
        return {key: 2.0**each.doublings for key, each in self._slices.items()}

    def caps(self, num_rbs: int, waiting: Set[int]) -> dict[int, int]:
        self._num_rbs, self._waiting = num_rbs, waiting
        held = {key: self._held_rbs(key) for key in self._slices}
        has_dedicated = any(share.dedicated for share in self.shares.values())
        self._share_out()
        caps = {}
        for key, each in self._slices.items():
            left = min(num_rbs - sum(held.values()) + held[key], each.share.greatest * num_rbs)
            cap = each.credit_rbs = self._carried(each.credit_rbs) + left
            if has_dedicated:
                cap = min(cap, each.own_credit_rbs + max(self._common_credit_rbs, 0))
            caps[key] = min(max(round(cap), 0), num_rbs)
        return caps

    def charge(self, used_rbs: Mapping[int, int], hungry: Set[int], passed_ms: float) -> None:
        """`hungry` slices have a user that could have sent more."""
        for key, each in self._slices.items():
            used = used_rbs.get(key, 0)
            own = min(used, each.own_credit_rbs)
            each.credit_rbs -= used
            each.own_credit_rbs -= own
            self._common_credit_rbs -= used - own
            if key in self._waiting:
                each.use_rbs += (used - each.use_rbs) * passed_ms / _USE_WINDOW_MS
            shortfall = each.share.least - used / self._num_rbs if self._num_rbs else 0.0
            if key not in hungry or each.doublings > each.most_doublings:
                shortfall = min(shortfall, -_FADING_DOUBLINGS_PER_MS * passed_ms)
            each.doublings = max(each.doublings + shortfall, 0)

    def _held_rbs(self, key: int) -> float:
        each = self._slices[key]
        least_rbs = each.share.least * self._num_rbs
        if each.share.dedicated:
            return least_rbs
        return min(least_rbs, _GROWTH * each.use_rbs + _GROWTH_RBS) if key in self._waiting else 0

    def _share_out(self) -> None:
        """Credits this TTI's RBs. Those that overflow a dedicated slice's credit go to nobody."""
        self._common_credit_rbs = self._carried(self._common_credit_rbs) + self._num_rbs
        for each in self._slices.values():
            least_rbs = each.share.least * self._num_rbs
            kept_rbs = min(least_rbs, _MOST_OWN_CREDIT * self._num_rbs - each.own_credit_rbs)
            each.own_credit_rbs += kept_rbs
            self._common_credit_rbs -= least_rbs if each.share.dedicated else kept_rbs

    def _carried(self, credit_rbs: float) -> float:
        # All slices may draw on the common credit in the same TTI, and on shared RBs.
        most_debt_rbs = limits.MAX_USERS_PER_RB * self._num_rbs
        return min(max(credit_rbs, -most_debt_rbs), _MOST_CREDIT * self._num_rbs)
