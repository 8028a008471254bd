"""The results as Markdown, CSV and JSON."""

import csv
import json
from collections.abc import Iterable, Sequence
from math import isnan
from pathlib import Path
from typing import Any

from ulsched_client.emulator.settings import Settings
from ulsched_client.reproduce.statistics import Estimate
from ulsched_client.reproduce.system_level import comparison
from ulsched_client.reproduce.system_level.comparison import KEYS
from ulsched_client.reproduce.system_level.rows import ROWS, TABLES, Row, Table
from ulsched_client.reproduce.system_level.runs import Results


def method(results: Results, base: Settings) -> str:
    drops = len(results[ROWS[0].key])
    return (
        f"{3 * base.sites} cells, {drops} drop{'s' * (drops > 1)} of {base.ttis} TTIs after"
        f" {base.warm_up_ttis} of warm-up, from seed {base.seed}."
    )


def markdown(results: Results, base: Settings) -> str:
    parts = [
        f"{method(results, base)} Figures are in b/s/Hz, ± a 95% confidence interval."
        " Gains are over a table's first row, on the same drops."
    ]
    header = ["Scheduler", "Cell average", "Gain", "Paper", "Cell edge", "Gain", "Paper", "Errors"]
    for table in TABLES:
        lines = [_line(results, table, row) for row in table.rows]
        parts += [f"### {table.title}", _pipe_table(header, lines)]
    contests = [
        [row.label, rival.label, *(_percent(comparison.gain(results, row, rival, k)) for k in KEYS)]
        for row, rival in comparison.contests(results)
    ]
    parts += [
        "### Refined LRT against the two best baselines and the LRT",
        _pipe_table(["Scheduler", "Against", "Cell average", "Cell edge"], contests),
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
        cells += [ours, "" if is_first else _percent(figure.gain), paper]
    return [*cells, f"{comparison.mean(results, row, 'first_block_error_rate'):.1%}"]


def _margin(estimate: Estimate, digits: int) -> str:
    return "" if isnan(estimate.high) else f" ± {estimate.high - estimate.value:.{digits}f}"


def _percent(gain: Estimate) -> str:
    return "" if isnan(gain.value) else f"{gain.value:+.1f}%{_margin(gain, 1)}"


def _pipe_table(header: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    rule = ["---"] * len(header)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (header, rule, *lines))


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
    return record
