"""The requests of a run: saved ones, or generated ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ulsched.builder.fields import nearest
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.errors import CommandError
from ulsched_client.files import read_message, request_files
from ulsched_client.scenarios import FAMILIES, generate

_GENERATED_REQUESTS = 64


@dataclass(frozen=True)
class Source:
    """A request, and the file or generator that it came from."""

    name: str
    request: pb.ScheduleRequest
    #: Sent in place of `request`, which is then empty: what a server refused need not decode.
    undecodable: bytes | None = None

    def serialized(self) -> bytes:
        return self.request.SerializeToString() if self.undecodable is None else self.undecodable


def saved(paths: Sequence[Path], settings: Mapping[str, str]) -> list[Source]:
    sources = []
    for file in request_files(paths):
        try:
            sources.append(Source(file.name, read_message(file, pb.ScheduleRequest, settings)))
        except CommandError:
            if not file.name.endswith("-refused.binpb"):  # As `--capture-dir` names them.
                raise
            sources.append(Source(file.name, pb.ScheduleRequest(), file.read_bytes()))
    return sources


def generated(family: str, seed: int, rbs_per_estimate: int | None) -> list[Source]:
    family = family.lower()
    if family not in FAMILIES:
        raise CommandError(f"--family: no family {family!r}; {nearest(family, FAMILIES)}")
    seeds = range(seed, seed + _GENERATED_REQUESTS)
    return [
        Source(f"{family}, seed {each}", generate(family, each, rbs_per_estimate=rbs_per_estimate))
        for each in seeds
    ]
