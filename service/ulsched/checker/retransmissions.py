"""Which retransmissions stay, which move, and which are rightly blocked."""

from collections.abc import Iterator

import numpy as np

from ulsched.checker.control import busy_cces, callers_phich, has_free_location, open_shifts, phich
from ulsched.checker.interference import ROUNDING, fits, loads
from ulsched.checker.link import Link, span
from ulsched.checker.sinr import Chunks
from ulsched.checker.subframe import Placed, Subframe


def retransmission_faults(subframe: Subframe) -> Iterator[str]:
    due = [link for link in subframe.links.values() if link.retransmits]
    staying = _staying(subframe, due)
    granted = {each.link: each for each in subframe.retransmitted}
    used = subframe.used(granted[link] for link in staying if link in granted)
    for link in due:
        each = granted.get(link)
        if each is None:
            if link in staying or _can_move(subframe, link):
                yield f"unscheduled: the retransmission of RNTI {link.user.rnti} has room"
            continue
        if each.grant.tx_antenna != link.user.retransmission.tx_antenna:
            yield f"{each.name}.tx_antenna: a retransmission keeps its antenna"
        if link in staying:
            yield from _stay_faults(each)
        else:
            yield from _move_faults(subframe, each, used)
            used = used + each.load


def _staying(subframe: Subframe, due: list[Link]) -> list[Link]:
    """Those that a NACK resumes, and that clash with neither the caller nor an earlier one."""
    if subframe.request.cell.HasField("nr"):  # It has no NACK.
        return []
    control = subframe.request.control_channel
    free = subframe.free_rbs()
    staying, chunks, resources = [], set(), callers_phich(control)
    for link in due:
        old = link.user.retransmission
        chunk = (old.rbs.start, old.rbs.count)
        resource = phich(control.num_phich_groups, old.rbs.start, old.dmrs_cyclic_shift)
        has_rbs = chunk in chunks or free[span(old.rbs)].all()
        if has_rbs and resource not in resources and not old.needs_pdcch:
            staying.append(link)
            chunks.add(chunk)
            resources.add(resource)
            free[span(old.rbs)] = False
    return staying


def _destinations(subframe: Subframe, link: Link) -> Chunks:
    """Chunks of its width with a PHICH to spare. New grants come later, so they bar none."""
    others = [each for each in subframe.retransmitted if each.link is not link]
    chunks = Chunks.within(subframe.free_rbs(others), any_width=True)
    chunks = chunks.where(chunks.widths == link.user.retransmission.rbs.count)
    control = subframe.request.control_channel
    shifts = [open_shifts(control, int(start), others) for start in chunks.starts]
    return chunks.where(np.array([len(each) > 0 for each in shifts], bool))


def _can_move(subframe: Subframe, link: Link) -> bool:
    busy = busy_cces(subframe.request, subframe.retransmitted)
    reachable = has_free_location(subframe.request, link.user, busy)
    return reachable and _destinations(subframe, link).starts.size > 0


def _stay_faults(each: Placed) -> Iterator[str]:
    grant, old = each.grant, each.link.user.retransmission
    if span(grant.rbs) != span(old.rbs):
        yield f"{each.name}.rbs: a retransmission left RBs that it could keep"
    if grant.dmrs_cyclic_shift != old.dmrs_cyclic_shift:
        yield f"{each.name}.dmrs_cyclic_shift: a retransmission that stays keeps its shift"
    if grant.HasField("pdcch"):
        yield f"{each.name}.pdcch: a retransmission that stays needs none"


def _move_faults(subframe: Subframe, each: Placed, used: np.ndarray) -> Iterator[str]:
    request, grant = subframe.request, each.grant
    if grant.rbs.count != each.link.user.retransmission.rbs.count:
        yield f"{each.name}.rbs: a retransmission keeps its width"
    members = subframe.chunks[grant.rbs.start, grant.rbs.count]
    if sum(member.link.retransmits for member in members) > 1:
        yield f"{each.name}.rbs: a retransmission that cannot stay moves by itself"
    if request.HasField("control_channel") and not grant.HasField("pdcch"):
        yield f"{each.name}.pdcch: absent from a retransmission that cannot stay"
    yield from _preference_faults(subframe, each, used)


def _preference_faults(subframe: Subframe, each: Placed, used: np.ndarray) -> Iterator[str]:
    """It prefers to keep the limits and to avoid its barred RBs. Neither wish comes first."""
    beyond, barred = (
        not fits(each.load, used, ROUNDING),
        each.link.barred[span(each.grant.rbs)].any(),
    )
    if not (beyond or barred):
        return
    others = _destinations(subframe, each.link)
    keeping = fits(loads(subframe.request, each.link, others), used, -ROUNDING)
    clear = ~each.link.is_barred(*others)
    if beyond and (keeping & (clear | barred)).any():
        yield f"{each.name}.rbs: moved beyond an interference limit that another chunk keeps"
    elif barred and (clear & (keeping | beyond)).any():
        yield f"{each.name}.rbs: moved onto barred RBs that another chunk avoids"
