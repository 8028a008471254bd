"""The wideband figures that the simpler policies go by. Each is [user]."""

from functools import cache

import numpy as np

from ulsched_client.emulator.drafting.links import Links

# A user that typical RBs do not carry may yet have a few good ones.
_HOPEFUL_RBS = 3
_HOPEFUL_BITS = 16


class Estimates:
    def __init__(self, links: Links) -> None:
        users = links.users
        #: [user, rb]
        self.snr_per_mw = links.snr_per_mw()
        tbs_bits = links.block_bits()
        bits = np.minimum(tbs_bits, users["buffer_bits"][:, None])
        works = bits >= np.maximum(users["min_bits"][:, None], 1)
        #: The fewest RBs that carry the most bits.
        self.wanted_rbs: list[int] = np.where(
            works.any(axis=1), links.widths[bits.argmax(axis=1)], _HOPEFUL_RBS
        ).tolist()
        #: The most RBs on which it still serves bits.
        self.widest_rbs: list[int] = (
            np.where(works, links.widths, _HOPEFUL_RBS).max(axis=1).tolist()
        )
        #: The most RBs that it can fill at its controlled power.
        self.headroom_rbs: list[int] = [int(rbs) for rbs in users["full_power_rbs"].tolist()]
        #: Wideband rate times weight.
        self.priority: list[float] = (
            users["weight"] * tbs_bits.max(axis=1, initial=_HOPEFUL_BITS)
        ).tolist()
        #: Of one user's channel with each.
        self.correlations = cache(links.correlations)
