"""An explanation as text for the terminal, and as JSON."""

import math
from collections.abc import Iterator
from typing import Any

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.explain.cell import Explanation
from ulsched_client.explain.sinrs import Hopeless
from ulsched_client.explain.user import Location, UserExplanation
from ulsched_client.show import layout

#: A tenth more of a resource that adds less than this share of the value is no limit.
_NEGLIGIBLE = 1e-4
_REASONS: dict[int, str] = {
    pb.REASON_OUTBID: "others made better use of the RBs, the CCEs or a limit",
    pb.REASON_EMPTY_BUFFER: "it has nothing to send",
    pb.REASON_ZERO_WEIGHT: "its weight is 0",
    pb.REASON_NO_CHANNEL_ESTIMATE: "its estimate is missing, or holds NaN or infinity",
    pb.REASON_SINR_TOO_LOW: "its SINR carries no block that is large enough",
    pb.REASON_PDCCH_BLOCKED: "none of its PDCCH locations is free",
    pb.REASON_INTERFERENCE_LIMIT: "any grant would break an interference limit",
    pb.REASON_NOT_PRESELECTED: "pre-selection left it out of the pool",
    pb.REASON_RETRANSMISSION_BLOCKED: "its retransmission could neither stay nor move",
    pb.REASON_NO_FREE_RBS: "every RB is reserved, barred to it or holds a retransmission",
    pb.REASON_SLICE_FULL: "its slice's cap leaves too few RBs",
}
_NR_BLOCKED = "its retransmission found no PDCCH or no RBs, and waits for a later slot"


def render(explanation: Explanation, in_detail: bool) -> RenderableType:
    request, response = explanation.request, explanation.response
    served = f"{len(response.grants)} of {len(request.users)} users scheduled"
    parts: list[RenderableType] = [
        Text(f"{layout.title(response)}: {served}", "bold"),
        Text(layout.value(response)),
    ]
    if budget_us := request.options.time_budget_us:
        parts.append(Text(f"Its budget of {budget_us:,} us is left out, so that answers repeat."))
    if explanation.hopeless:
        parts += ["", *(Text(line, "yellow") for line in diagnosis(explanation.hopeless))]
    parts += ["", *_limits(explanation)]
    if in_detail:
        (user,) = explanation.users
        best_sinr_db = explanation.best_sinrs_db.get(user.rnti)
        parts += map(Text, _story(user, best_sinr_db, request.cell.HasField("nr")))
    else:
        parts += _waiting(explanation)
    return Group(*parts)


def diagnosis(weak: Hopeless) -> Iterator[str]:
    least, most = (f"{pick(weak.sinrs_db):.1f}" for pick in (min, max))
    sinrs = least if least == most else f"{least} to {most}"
    yield (
        f"The SINR is hopeless for {len(weak.rntis)} of {weak.out_of} users with data:"
        f" {sinrs} dB, alone on the best RB."
    )
    yield from (f"Likely cause: {cause}" for cause in weak.causes)


def _table(first: str, *others: str) -> Table:
    table = Table(first, box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in others:
        table.add_column(heading, justify="right")
    return table


def _limits(explanation: Explanation) -> Iterator[RenderableType]:
    if not explanation.resources:
        yield from ("This server reports no prices, so it cannot say what limits the cell.", "")
        return
    value, first = explanation.response.weighted_bits, explanation.resources[0]
    if first.tenth_more > _NEGLIGIBLE * value:
        yield Text(f"What limits the cell most: {first.name}", "bold")
    elif explanation.hopeless:
        yield Text("What limits the cell most: its users' SINRs", "bold")
    else:
        yield Text("No resource limits the cell: its users' buffers or channels do", "bold")
    if explanation.borrows_prices:
        yield Text("Use and prices are refined LRT's, as the request's algorithm has no prices.")
    table = _table("Resource", "In use", "One more adds, in\nweighted bits", "A tenth\nmore adds")
    for each in explanation.resources:
        is_share = each.unit.startswith("dB")
        table.add_row(
            Text(each.name),
            f"{each.used:.0%}" if is_share else f"{each.used} of {each.available}",
            layout.amount(each.price) + " a dB" * is_share,
            f"{each.tenth_more / value:.1%}" if value and each.available else "",
        )
    yield table


def _waiting(explanation: Explanation) -> Iterator[RenderableType]:
    if explanation.users:
        headings = ("Reason", "Bits if\nalone", "Free PDCCH\nlocations", "Weight", "Wins at")
        table = _table("RNTI", *headings, "Best SINR\ndB")
        for user in explanation.users:
            free = sum(not (each.is_occupied or each.holders) for each in user.locations or ())
            sinr_db = explanation.best_sinrs_db.get(user.rnti)
            table.add_row(
                str(user.rnti),
                _reason(user.outcome).replace("_", " "),
                f"{user.alone.served_bits:,.0f}" if isinstance(user.alone, pb.Grant) else "0",
                "" if user.locations is None else f"{free} of {len(user.locations)}",
                f"{user.weight:.3g}",
                f"{user.win.weight:g}" if user.win else "none",
                "" if sinr_db is None else f"{sinr_db:.1f}",
            )
        yield from (Text("Users without a grant", "bold"), table)
    shown = {user.rnti for user in explanation.users}
    rest = pb.ScheduleResponse(
        unscheduled=[user for user in explanation.response.unscheduled if user.rnti not in shown]
    )
    yield from map(Text, layout.waiting(rest))
    yield Text("--rnti N tells more of one user." if shown else "Every user with data has a grant.")


def _reason(outcome: pb.Grant | int) -> str:
    return "granted" if isinstance(outcome, pb.Grant) else layout.reason_name(outcome)


def _grant(grant: pb.Grant) -> str:
    load = "its retransmission" if grant.is_retransmission else f"{grant.served_bits:,.0f} bits"
    mcs = f"MCS {grant.mcs} and " if grant.HasField("mcs") else ""
    rbs = f"RB{'s' * (grant.rbs.count > 1)} {layout.between(layout.span(grant.rbs))}"
    others = layout.listed(list(grant.co_scheduled_rntis))
    shared = f", shared with {others}" if others else ""
    return f"{load} on {rbs}, at {mcs}{grant.sinr_db:.1f} dB{shared}"


def _story(user: UserExplanation, best_sinr_db: float | None, is_nr: bool) -> Iterator[str]:
    if isinstance(user.outcome, pb.Grant):
        yield f"RNTI {user.rnti} has a grant: {_grant(user.outcome)}."
    elif is_nr and user.outcome == pb.REASON_RETRANSMISSION_BLOCKED:
        yield f"RNTI {user.rnti} has no grant: {_NR_BLOCKED}."
    else:
        yield f"RNTI {user.rnti} has no grant: {_why(user.outcome)}."
    if isinstance(user.alone, pb.Grant) and not user.retransmits:
        yield f"Alone it would carry {_grant(user.alone)}."
    elif user.unblocked:
        yield f"Alone, and with a free PDCCH location, it would carry {_grant(user.unblocked)}."
    elif best_sinr_db is not None and not user.retransmits:
        yield f"Alone on its best RB, its SINR is {best_sinr_db:.1f} dB."
    if user.locations is not None:
        yield "Its PDCCH locations:" if user.locations else "It has no PDCCH location."
        for location in user.locations:
            place = f"CCE{'s' * (len(location.cces) > 1)} {layout.between(location.cces)}"
            yield f"  {place}: {_holders(location, user.rnti)}"
    if not isinstance(user.outcome, pb.Grant):
        yield from _chances(user)


def _why(reason: int) -> str:
    return _REASONS.get(reason, f"reason {reason}")


def _holders(location: Location, rnti: int) -> str:
    holders = ["its own" if holder == rnti else f"RNTI {holder}" for holder in location.holders]
    return ", ".join(["occupied in the request"] * location.is_occupied + holders) or "free"


def _chances(user: UserExplanation) -> Iterator[str]:
    if user.retransmits:
        yield "No weight changes that: retransmissions are placed before new data."
    elif not isinstance(user.alone, pb.Grant):
        yield f"No weight wins it one. Even alone, {_why(user.alone)}."
    elif user.win is None:
        yield "No weight that was tried wins it one, up to a million times the cell's largest."
    else:
        whose = " for its first queue with data" * user.has_queues
        yield f"It wins at a weight of {user.win.weight:g}{whose}, against {user.weight:.3g} now."
        yield f"Scheduled again with that, it gets {_grant(user.win.grant)}."
        if user.win.displaced:
            yield f"Then without a grant: {layout.listed(user.win.displaced)}."


def as_json(explanation: Explanation) -> dict[str, Any]:
    return {
        "format_version": 1,
        "weighted_bits": explanation.response.weighted_bits,
        "resources": [resource._asdict() for resource in explanation.resources],
        "likely_causes": explanation.hopeless.causes if explanation.hopeless else [],
        "users": [
            _user_json(user, explanation.best_sinrs_db.get(user.rnti, math.nan))
            for user in explanation.users
        ],
    }


def _user_json(user: UserExplanation, best_sinr_db: float) -> dict[str, Any]:
    locations = [
        {
            "first_cce": each.cces.start,
            "aggregation_level": len(each.cces),
            "occupied": each.is_occupied,
            "held_by": each.holders,
        }
        for each in user.locations or ()
    ]
    return {
        "rnti": user.rnti,
        "outcome": _reason(user.outcome),
        "weight": user.weight,
        "best_sinr_db": best_sinr_db if math.isfinite(best_sinr_db) else None,
        "bits_alone": user.alone.served_bits if isinstance(user.alone, pb.Grant) else 0,
        "pdcch_locations": None if user.locations is None else locations,
        "winning_weight": user.win and user.win.weight,
        "displaced": user.win.displaced if user.win else [],
    }
