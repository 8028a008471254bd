"""The studies' results as Markdown."""

from collections.abc import Mapping

from ulsched_client.emulator.comparing import table
from ulsched_client.emulator.comparing.capacity import Capacity
from ulsched_client.emulator.comparing.table import AVERAGE, EDGE, ERRORS, POWER, Column, percent
from ulsched_client.emulator.settings import Receiver, Scheduler, Settings
from ulsched_client.reproduce.markdown import brief_table, method, pipe_table
from ulsched_client.reproduce.names import NAMES
from ulsched_client.reproduce.qos import frontier, studies
from ulsched_client.reproduce.runs import Results

_JOINED = Column("joined_rb_share")
_DETAILS = (
    Column("interference_over_thermal_db"),
    Column("shared_rb_share"),
    Column("residual_block_error_rate"),
)


def mixed(results: Results, rows: Mapping[str, Settings]) -> list[str]:
    key, settings = next(iter(rows.items()))
    drops = {NAMES[row.scheduler]: results[key] for key, row in rows.items()}
    covered = Column("video_covered_share").text(results[key])
    left_out = POWER, ERRORS, Column("video_rate_share")
    return [
        "### 40 voice users, 2 video users and 10 full buffers in each cell",
        f"{method(settings, len(results[key]))} MMSE. Video outage counts the {covered}%"
        " of video users whose channel can carry 1 Mb/s.",
        brief_table(drops, [each for each in table.columns_for(settings) if each not in left_out]),
    ]


def capacity(found: Mapping[str, Capacity], rows: Mapping[str, Settings], drops: int) -> list[str]:
    settings = next(iter(rows.values()))
    return [
        "### Voice capacity",
        f"Voice alone, with under 2% of the users in outage. {3 * settings.sites} cells,"
        f" {drops} drop{'s' * (drops > 1)} of {settings.ttis} TTIs at each load.",
        pipe_table(
            ["Scheduler", "Voice users that a cell carries"],
            [[NAMES[row.scheduler], str(found[key])] for key, row in rows.items()],
        ),
    ]


def sliced(results: Results, rows: Mapping[str, Settings]) -> list[str]:
    columns = [*(Column("rb_share", slice_id=i) for i in (1, 2)), AVERAGE._replace(has_gain=False)]
    drops = dict(zip(studies.SLICES, map(results.__getitem__, rows), strict=True))
    key, settings = next(iter(rows.items()))
    return [
        "### Slices of 30% and 70%",
        f"{method(settings, len(results[key]))} Refined LRT, full buffers.",
        brief_table(drops, columns, "Slices"),
    ]


def full_buffers(results: Results, rows: Mapping[str, Settings]) -> list[str]:
    key, settings = next(iter(rows.items()))
    return [
        "### Joining retransmissions",
        f"{method(settings, len(results[key]))} Refined LRT, full buffers.",
        _joining(results),
        "### Cell average at an equal cell edge",
        "Refined LRT's gain in the same drops, interpolated to the edge that the baseline has at"
        " each fairness. A dash: it never reaches that edge.",
        _equal_edge(results),
    ]


def details(results: Results, *groups: Mapping[str, Settings]) -> str:
    """Every run's own figures, in a table for each group of rows."""
    parts = []
    for rows in groups:
        shown = [*table.columns_for(next(iter(rows.values()))), *_DETAILS]
        columns = [each._replace(has_gain=False) for each in shown]
        parts.append(brief_table({key: results[key] for key in rows}, columns, "Run"))
    return "\n\n".join(parts) + "\n"


def _joining(results: Results) -> str:
    lines = []
    for receiver in Receiver:
        apart = results[studies.apart_key(receiver)]
        joined = results[studies.point_key(Scheduler.REFINED_LRT, receiver, 1.0)]
        gains = (percent(each.gain(joined, apart)) for each in (AVERAGE, EDGE))
        lines.append([receiver.upper(), _JOINED.text(joined), *gains])
    header = ["Receiver", "Retransmitting RBs joined, %", "Gain in average", "Gain at the edge"]
    return pipe_table(header, lines)


def _equal_edge(results: Results) -> str:
    lines = [
        [
            receiver.upper(),
            NAMES[rival],
            *(
                percent(frontier.gain_at_equal_edge(results, rival, receiver, fairness)) or "-"
                for fairness in studies.FAIRNESS
            ),
        ]
        for receiver in Receiver
        for rival in (Scheduler.GREEDY_MU_MIMO, Scheduler.RIDING_PEAKS)
    ]
    return pipe_table(
        ["Receiver", "Baseline", *(f"Fairness {f:g}" for f in studies.FAIRNESS)], lines
    )
