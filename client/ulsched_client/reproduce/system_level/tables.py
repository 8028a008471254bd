"""The results as Markdown, CSV and JSON."""

import csv
import json
from collections.abc import Callable
from math import isnan
from pathlib import Path
from typing import Any

from ulsched_client.emulator.comparing import table as paired
from ulsched_client.emulator.comparing.table import ERRORS, POWER, percent
from ulsched_client.emulator.settings import Settings
from ulsched_client.intervals import Estimate
from ulsched_client.reproduce.markdown import brief_table, method, pipe_table
from ulsched_client.reproduce.runs import Results
from ulsched_client.reproduce.system_level import comparison
from ulsched_client.reproduce.system_level.comparison import KEYS
from ulsched_client.reproduce.system_level.rows import (
    DEFAULT_TABLES,
    PAPER_TABLES,
    ROWS,
    TABLES,
    Row,
    Table,
)

_OTHER_KEYS = ("packet_delay_p50_ms", "packet_delay_p95_ms", "voice_outage")


def _default_tables(
    results: Results, base: Settings, write: Callable[[Results, list[paired.Column]], str]
) -> list[str]:
    parts = [
        f"{method(base, len(results[ROWS[0].key]))} Intervals are 95%."
        " A signed percentage is a change against the table's first row."
    ]
    for table in DEFAULT_TABLES:
        columns = paired.columns_for(table.rows[0].settings(base))
        drops = {row.label: results[row.key] for row in table.rows}
        parts += [f"### {table.title}", write(drops, columns)]
    return parts


def markdown(results: Results, base: Settings) -> str:
    """For the manual."""

    def brief(drops: Results, columns: list[paired.Column]) -> str:
        return brief_table(drops, [each for each in columns if each not in (POWER, ERRORS)])

    parts = _default_tables(results, base, brief)
    header = ["Scheduler", "Average, b/s/Hz", "Paper", "Edge, b/s/Hz", "Paper"]
    for table in PAPER_TABLES:
        lines = [_brief_line(results, table, row) for row in table.rows]
        parts += [f"### {table.title}", pipe_table(header, lines)]
    return "\n\n".join(parts) + "\n"


def _brief_line(results: Results, table: Table, row: Row) -> list[str]:
    if row is table.rows[0]:
        label, average, _, paper_average, edge, _, paper_edge, _ = _line(results, table, row)
        return [label, average, paper_average, edge, paper_edge]
    cells = [row.label]
    for key in KEYS:
        figure = comparison.figure(results, table, row, key)
        paper = "" if figure.published_gain is None else f"{figure.published_gain:+.1f}%"
        cells += [percent(figure.gain), paper]
    return cells


def details(results: Results, base: Settings) -> str:
    """Every row's own figures beside its changes."""
    parts = _default_tables(results, base, lambda *given: pipe_table(*paired.table(*given)))
    header = [
        "Scheduler",
        "Average, b/s/Hz",
        "Change",
        "Paper",
        "Edge, b/s/Hz",
        "Change",
        "Paper",
        "Errors",
    ]
    for table in PAPER_TABLES:
        lines = [_line(results, table, row) for row in table.rows]
        parts += [f"### {table.title}", pipe_table(header, lines)]
    contests = [
        [row.label, rival.label, *(percent(comparison.gain(results, row, rival, k)) for k in KEYS)]
        for row, rival in comparison.contests(results)
    ]
    parts += [
        "### The paper's setting: refined LRT against the best baseline and the LRT",
        pipe_table(["Scheduler", "Against", "Cell average", "Cell edge"], contests),
    ]
    return "\n\n".join(parts) + "\n"


def _line(results: Results, table: Table, row: Row) -> list[str]:
    cells, is_first = [row.label], row is table.rows[0]
    for key, digits in zip(KEYS, (3, 4), strict=True):
        figure = comparison.figure(results, table, row, key)
        paper = "" if figure.published is None else f"{figure.published:.{digits}f}"
        if paper and not is_first:
            paper += f" ({figure.published_gain:+.1f}%)"
        ours = f"{figure.ours.value:.{digits}f}{_margin(figure.ours, digits)}"
        cells += [ours, "" if is_first else percent(figure.gain), paper]
    return [*cells, f"{comparison.mean(results, row, 'first_block_error_rate'):.1%}"]


def _margin(estimate: Estimate, digits: int) -> str:
    return "" if isnan(estimate.high) else f" ± {estimate.high - estimate.value:.{digits}f}"


def write_data(results: Results, base: Settings, folder: Path) -> None:
    records = [_record(results, table, row) for table in TABLES for row in table.rows]
    with (folder / "system-level.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(records[0]))
        writer.writeheader()
        writer.writerows(records)
    content = {
        "format_version": 1,
        "sites": base.sites,
        "ttis": base.ttis,
        "warm_up_ttis": base.warm_up_ttis,
        "seed": base.seed,
        "rows": [{**record, "drops": results[record["row"]]} for record in records],
    }
    (folder / "system-level.json").write_text(json.dumps(content, indent=1), encoding="utf-8")


def _record(results: Results, table: Table, row: Row) -> dict[str, Any]:
    record: dict[str, Any] = {"table": table.title, "row": row.key, "scheduler": row.label}
    for key in KEYS:
        figure = comparison.figure(results, table, row, key)
        gain_key = key.replace("bps_hz", "gain_percent")
        for name, estimate, published in (
            (key, figure.ours, figure.published),
            (gain_key, figure.gain, figure.published_gain),
        ):
            for suffix, value in zip(("", "_low", "_high"), estimate, strict=True):
                record[name + suffix] = None if isnan(value) else value
            record[f"{name}_published"] = published
    for key in _OTHER_KEYS:
        value = paired.Column(key).mean(results[row.key]).value
        record[key] = None if isnan(value) else value
    return record
