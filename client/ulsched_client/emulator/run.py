"""One run from start to end, with its requests saved or its schedules checked on the way."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

import ulsched
from ulsched_client.emulator.emulation import Emulation
from ulsched_client.emulator.results.result import Result
from ulsched_client.emulator.schedulers import Contender
from ulsched_client.emulator.schedulers import contender as make_contender
from ulsched_client.emulator.settings import Control, Settings


def run(
    settings: Settings,
    contender: Contender,
    *,
    check: bool = False,
    record: Path | None = None,
    html: Path | None = None,
    progress: Callable[[range], Iterable[int]] = iter,
) -> Result:
    emulation = Emulation(replace(settings, scheduler=contender.asked), contender.schedule)
    faults = []
    for tti in progress(emulation.ttis):
        for request, response in emulation.step(tti):
            if record and tti >= settings.warm_up_ttis:
                path = record / f"tti-{tti:07}-{request.cell_id}.binpb"
                path.write_bytes(request.SerializeToString(deterministic=True))
            if check:
                verdict, place = ulsched.check(request, response), f"TTI {tti}, {request.cell_id}"
                faults += [f"{place}: {text}" for text in verdict.violations + verdict.waste]
    result = Result(contender.label, emulation.meter, faults if check else None)
    if html:
        from ulsched_client.emulator.results.report import report

        fractional = None
        if settings.power_control == Control.PRICED:  # The map compares with it.
            # A baseline remembers whom it served, so it starts anew.
            again = make_contender(contender.asked) if contender.asked.is_baseline else contender
            fractional = run(
                replace(settings, power_control=Control.FRACTIONAL), again, progress=progress
            )
        html.write_text(report(result, emulation.meter, fractional), encoding="utf-8")
    return result
