"""Whatever answers the requests: the service's algorithms, a baseline, a function or a server.

The last two may be anybody's, so their replies are checked for legality and bear their own label.
"""

import sys
from collections.abc import Callable
from copy import deepcopy
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import NamedTuple

import ulsched
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.emulator.emulation import ScheduleCells
from ulsched_client.emulator.legality import require_legal
from ulsched_client.emulator.settings import Scheduler, choice
from ulsched_client.errors import ScheduleError
from ulsched_client.rpc.client import Stream

Policy = Callable[[pb.ScheduleRequest], pb.ScheduleResponse]


class Contender(NamedTuple):
    """Ready for one run."""

    label: str
    #: The requests name this algorithm.
    asked: Scheduler
    schedule: ScheduleCells


def contender(scheduler: str | Policy, server: tuple[str, Stream] | None = None) -> Contender:
    """From a name, a function, or `FILE.py:FUNCTION` or `MODULE:FUNCTION`.

    The service's algorithms run at the `server`, a target with its stream, or else in process.
    """
    if callable(scheduler):
        return _function(getattr(scheduler, "__name__", type(scheduler).__name__), scheduler)
    if isinstance(scheduler, str) and ":" in scheduler:
        return _function(scheduler, _load(scheduler))
    name = choice("scheduler", Scheduler, scheduler)
    if name.is_baseline:
        from ulsched_client.emulator.baselines.scheduler import Baseline

        return Contender(str(name), name, _each(Baseline(name)))
    if server is not None:
        return _remote(name, *server)
    return Contender(str(name), name, _each(ulsched.schedule))


def needs_service(scheduler: str | Policy) -> bool:
    names = [str(name) for name in Scheduler if not name.is_baseline]
    return isinstance(scheduler, str) and scheduler.lower() in names


def _each(policy: Policy) -> ScheduleCells:
    return lambda requests: list(map(policy, requests))


def _function(label: str, policy: Policy) -> Contender:
    def schedule(request: pb.ScheduleRequest) -> pb.ScheduleResponse:
        # Copies, as the function may write to the request or use its reply again.
        response = policy(deepcopy(request))
        return deepcopy(require_legal(label, request, response))

    return Contender(label, Scheduler.REFINED_LRT, _each(schedule))


def _remote(name: Scheduler, target: str, stream: Stream) -> Contender:
    label = target if name == Scheduler.REFINED_LRT else f"{name} at {target}"

    def schedule(requests: list[pb.ScheduleRequest]) -> list[pb.ScheduleResponse]:
        outcomes, responses = stream.schedule(requests), []
        for index, request in enumerate(requests):
            outcome = outcomes[index] if index < len(outcomes) else None
            if isinstance(outcome, ScheduleError):
                raise outcome
            responses.append(require_legal(label, request, outcome))
        return responses

    return Contender(label, name, schedule)


def _load(text: str) -> Policy:
    source, _, name = text.rpartition(":")
    if source.endswith(".py"):
        path = Path(source)
        spec = spec_from_file_location(f"_ulsched_policy_{path.stem}", path)
        if not path.is_file() or spec is None or spec.loader is None:
            raise ValueError(f"scheduler: {source} is no file")
        sys.path.append(str(path.resolve().parent))  # For the modules beside it, as in a script.
        module = sys.modules[spec.name] = module_from_spec(spec)
        spec.loader.exec_module(module)
    elif not all(part.isidentifier() for part in source.split(".")):
        raise ValueError(f"scheduler: {text!r}, expected FILE.py:FUNCTION or MODULE:FUNCTION")
    else:
        sys.path.append(str(Path.cwd()))
        try:
            module = import_module(source)
        except ModuleNotFoundError as error:
            raise ValueError(f"scheduler: {text}: {error}") from None
    if not callable(policy := getattr(module, name, None)):
        raise ValueError(f"scheduler: {source} has no function {name!r}")
    return policy
