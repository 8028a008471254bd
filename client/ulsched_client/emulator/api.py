"""The emulator as a function."""

from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import Any

from ulsched_client.emulator.results.result import Result
from ulsched_client.emulator.run import run
from ulsched_client.emulator.schedulers import Policy, contender, needs_service
from ulsched_client.emulator.settings import REPLY_TIMEOUT_S, Scheduler, Settings
from ulsched_client.rpc.channels import Tls
from ulsched_client.rpc.client import Client


def emulate(
    scheduler: str | Policy = Scheduler.REFINED_LRT.value,
    *,
    check: bool = False,
    record: str | PathLike[str] | None = None,
    html: str | PathLike[str] | None = None,
    target: str | None = None,
    tls: Tls | None = None,
    **options: Any,
) -> Result:
    """Runs a multi-cell uplink in closed loop, as `ulsched emulate` does. It needs no server.

    `scheduler` is a name, or a function from ScheduleRequest to ScheduleResponse that is called
    for each cell in each TTI. `options` are the command's, such as `ttis=80, warm_up=40`.
    Raises `IllegalScheduleError` at the first reply that UEs could not obey.
    """
    settings = Settings.from_options(options)
    record_dir, html_path = (None if path is None else Path(path) for path in (record, html))
    for folder in filter(None, (record_dir, html_path and html_path.parent)):
        folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        server = None
        if target is not None and needs_service(scheduler):
            client = stack.enter_context(Client(target, tls=tls, timeout_s=REPLY_TIMEOUT_S))
            server = target, stack.enter_context(client.stream())
        return run(
            settings, contender(scheduler, server), check=check, record=record_dir, html=html_path
        )
