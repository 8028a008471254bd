"""A whole measurement: one run, or a search over many."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ulsched_client.load import search
from ulsched_client.load.plan import Goals, Plan
from ulsched_client.load.progress import ProgressLine
from ulsched_client.load.result import Trial, judge
from ulsched_client.load.run import run
from ulsched_client.load.sources import Source
from ulsched_client.load.tally import Tally
from ulsched_client.rpc.polling.channel import Channel

_FEWEST_TICKS = 20  # In a search's slowest trial.


def measure(
    channels: Sequence[Channel],
    sources: Sequence[Source],
    plan: Plan,
    goals: Goals,
    find_max_rate: bool,
    stop: threading.Event,
) -> tuple[dict[str, Any], Tally]:
    """The figures, and the tally of the run that they describe. `stop` ends it early."""

    def attempt(rate_per_s: float) -> Trial:
        line = ProgressLine()
        tally = run(replace(plan, rate_per_s=rate_per_s), sources, channels, line.update, stop)
        line.finish(tally)
        return judge(tally, sources, goals, stop)

    if find_max_rate:
        least_per_s = _FEWEST_TICKS * plan.cells / plan.duration_s
        trials = search.search(attempt, plan.rate_per_s, least_per_s, stop.is_set)
        if len(trials) > 1 and not trials[-1].was_completed and not search.is_illegal(trials[-1]):
            trials.pop()
        trial = search.chosen(trials)
        figures = {**trial.figures, "passed": search.holds(trial), "search": search.summary(trials)}
    else:
        trial = attempt(plan.rate_per_s)
        figures = {**trial.figures, "search": None}
    return {**figures, "interrupted": stop.is_set()}, trial.tally
