"""A result in words and rows, for the terminal and the HTML report alike."""

from collections.abc import Iterator
from typing import Any

from ulsched_client.load.result import PERCENTILES

Figures = dict[str, Any]
#: The header, then the rows.
Rows = tuple[list[str], list[list[str]]]


def _ms(values_us: dict[str, int] | None, name: str) -> str:
    return f"{values_us[name] / 1000:,.3f}" if values_us else "-"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def setup(figures: Figures) -> str:
    plan = figures["settings"]
    budget = f" a budget of {plan['time_budget_us']:,} us," if plan["time_budget_us"] else ""
    seconds = figures["requests"] / plan["rate_per_s"]
    return (
        f"{_count(plan['cells'], 'cell')}, {plan['rate_per_s']:,.6g} requests/s for"
        f" {seconds:,.6g} s,{budget} {'streamed' if plan['stream'] else 'unary'}, on"
        f" {_count(plan['connections'], 'connection')} to {figures['target']}"
    )


def times(figures: Figures) -> Rows:
    series = {
        "Latency from due": figures["latency_us"],
        "Server's compute": figures["compute_us"],
        "Tool's send lag": figures["pace"]["lag_us"],
    }
    rows = [[label, *(_ms(each, name) for name in PERCENTILES)] for label, each in series.items()]
    return ["ms", *PERCENTILES], rows


def counts(figures: Figures) -> list[list[str]]:
    deadline_ms, pace = figures["settings"]["deadline_ms"], figures["pace"]
    rows = [
        ["Answered", f"{figures['answered']:,} of {figures['requests']:,}"],
        ["Missed", f"{figures['missed_share']:.2%} failed or took over {deadline_ms:g} ms"],
        ["Failed", f"{figures['failed']:,} ({figures['failed_share']:.2%})"],
    ]
    for code, failure in figures["failures"].items():
        rows.append([code, f"{failure['count']:,}, first: {failure['first_message'][:200]}"])
    if figures["cut_short"]:
        rows.append(["Cut short", f"{figures['cut_short']:,}"])
    if check := figures["check"]:
        found = f"{check['illegal']:,} illegal, {check['wasteful']:,} wasteful"
        rows.append(["Checked", f"{check['checked']:,}: {found}"])
        rows += [["Violation", text] for text in check["first_violations"]]
    kept = "yes" if pace["kept"] else "NO, so its own lag is a part of the latency"
    return [*rows, ["Tool kept pace", f"{kept} (sent {pace['sent_per_s']:,.0f}/s)"]]


def trials(search: Figures) -> Rows:
    rows = [
        [
            f"{trial['rate_per_s']:,.0f}",
            _ms(trial["latency_us"], "p50"),
            _ms(trial["latency_us"], "p99"),
            f"{trial['missed_share']:.2%}",
            f"{trial['failed_share']:.2%}",
            "yes" if trial["kept_pace"] else "no",
            "yes" if trial["passed"] else "no",
        ]
        for trial in sorted(search["trials"], key=lambda trial: trial["rate_per_s"])
    ]
    return ["Requests/s", "p50 ms", "p99 ms", "Missed", "Failed", "Kept pace", "Passed"], rows


def verdicts(figures: Figures) -> Iterator[tuple[str, bool]]:
    """Each conclusion, and whether it is good news."""
    if figures["interrupted"]:
        yield "Interrupted: the figures are those measured until then.", False
    if search := figures["search"]:
        yield (
            _search_verdict(search, figures["settings"]["tti_us"]),
            search["max_rate_per_s"] is not None,
        )
    for target in figures["targets"]:
        value = "over 1% failed" if target["value"] is None else f"measured {target['value']:.4g}"
        flag = f"--{target['name'].replace('_', '-')} {target['limit']:g}"
        yield f"Target {'met' if target['met'] else 'missed'}: {flag}, {value}.", target["met"]
    if not figures["answered"]:
        yield "No request was answered.", False
    if figures["check"] and figures["check"]["illegal"]:
        yield f"The checker rejected {_count(figures['check']['illegal'], 'response')}.", False


def _search_verdict(search: Figures, tti_us: float) -> str:
    rate = search["max_rate_per_s"]
    text = "No rate met the targets."
    if rate is not None:
        text = (
            f"Highest rate that met the targets: {rate:,.0f} requests/s, or"
            f" {rate * tti_us / 1e6:.2f} cells at one request per TTI."
        )
    if search["limited_by_tool"]:
        text += " The tool fell behind in the slowest failed trial, so the server may take more."
    return text
