"""Grants that a narrower chunk inside them would serve as well."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from ulsched.checker.coding import has_any_width
from ulsched.checker.interference import ROUNDING, fits, loads
from ulsched.checker.link import span
from ulsched.checker.sinr import Chunks, effective_sinr, interferers, rounding_margin
from ulsched.checker.subframe import Placed, Subframe
from ulsched.model.limits import MAX_USERS_PER_RB


def wasted_width(subframe: Subframe) -> Iterator[str]:
    for (start, width), members in subframe.chunks.items():
        sound = all(each.link.has_estimate and not each.link.retransmits for each in members)
        if sound and width > 1 and len(members) <= MAX_USERS_PER_RB:
            chunks = _serving_as_much(members, _allowed_inside(subframe, members, start, width))
            if chunks.starts.size:
                yield (
                    f"{members[0].name}.rbs: {width} RBs from {start}, "
                    f"where {chunks.widths[0]} from {chunks.starts[0]} serve as much"
                )


def _allowed_inside(subframe: Subframe, members: list[Placed], start: int, width: int) -> Chunks:
    request = subframe.request
    inside = Chunks.within(np.ones(width, bool), has_any_width(request.cell))
    chunks = Chunks(inside.starts + start, inside.widths).where(inside.widths < width)
    for _, grant, link, _ in members:
        chunks = chunks.where(link.most_bits(chunks.widths, span(grant.rbs)) >= grant.served_bits)
    used = subframe.used(each for each in subframe.placed if each.grant.rbs.start != start)
    added = np.sum([loads(request, each.link, chunks) for each in members], axis=0)
    return chunks.where(fits(added, used, -ROUNDING))


def _serving_as_much(members: list[Placed], chunks: Chunks) -> Chunks:
    """Those of `chunks` that serve every member its bits, on the first antennas with any."""
    links = [each.link for each in members]
    margin = rounding_margin(links)
    for choice in product(*(range(link.num_antennas) for link in links)):
        antennas, left = dict(zip(links, choice, strict=True)), chunks
        for _, grant, link, _ in members:
            if left.starts.size:
                sinr = effective_sinr(link, interferers(link, links), antennas, left)
                left = left.where(link.served_bits(left.widths, sinr / margin) >= grant.served_bits)
        if left.starts.size:
            break
    return left
