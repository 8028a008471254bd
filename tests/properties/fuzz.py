"""Feeds spoilt requests to the engine. Each must end in a legal schedule or a named refusal.

Run as `python -m tests.properties.fuzz`, or through `make fuzz`, which turns bounds checks on.
"""

import argparse
import re
import sys
from collections import Counter
from pathlib import Path
from random import Random

import numpy as np
from google.protobuf.message import DecodeError

from tests.features import FEATURES, add_features, as_nr, plain_cell
from tests.properties.mutations import mutate_bytes, mutate_fields
from tests.support import checked
from ulsched import InvalidRequestError
from ulsched.checker.request import request_faults
from ulsched.engine import Engine
from ulsched.v1.scheduler_pb2 import ScheduleRequest, ScheduleResponse

_MUTANTS_PER_REQUEST = 20
#: Limits on work and on the SNR, which the checker has no need to know.
_ENGINE_LIMITS = re.compile(r"options\.(pool_size|exhaustive_wide_search)|.*\bSNR\b")


def _small_request(rng):
    is_nr = rng.random() < 0.5
    request = plain_cell(
        rng,
        num_users=rng.integers(1, 5),
        num_rbs=rng.integers(250, 276) if is_nr and rng.random() < 0.03 else rng.integers(1, 9),
        num_rx=rng.integers(1, 4),
        max_tx=2,
        snr_db=rng.uniform(-10, 40),
        receiver=rng.integers(3),
        rate_model=rng.integers(3),
        max_users_per_rb=rng.integers(5),
    )
    request.cell_id, request.options.algorithm = "fuzz", rng.integers(4)
    if rng.random() < 0.3:
        request.options.time_budget_us = int(10 ** rng.uniform(0, 3))
    add_features(request, rng, [each for each in FEATURES if rng.random() < 0.3])
    return as_nr(request, rng) if is_nr else request


def inputs(seed, count):
    random, rng, data = Random(seed), np.random.default_rng(seed), b"\x10\x01"
    for index in range(count):
        if index % _MUTANTS_PER_REQUEST == 0:
            other, data = data, _small_request(rng).SerializeToString(deterministic=True)
        yield mutate_bytes(data, other, random) if index % 2 else mutate_fields(data, random)


def names_a_field(message):
    """Whether the text starts with a path into a request, like `users[3].channel: `."""
    descriptor = ScheduleRequest.DESCRIPTOR
    for name in re.sub(r"\[\d+\]", "", message.partition(": ")[0]).split("."):
        if descriptor is None or name not in descriptor.fields_by_name:
            return False
        descriptor = descriptor.fields_by_name[name].message_type
    return True


def outcome(engine, data):
    """How the input ended. Raises if it ended in any other way."""
    try:
        request = ScheduleRequest.FromString(data)
    except DecodeError:
        request = None
    try:
        answer = engine.schedule(data)
    except InvalidRequestError as error:
        if request is None:
            return "undecodable"
        assert names_a_field(str(error)), f"the refusal names no field: {error}"
        malformed = any(request_faults(request))
        assert malformed or _ENGINE_LIMITS.match(str(error)), f"refused, but well formed: {error}"
        return "refused"
    assert request is not None, "scheduled bytes that protobuf cannot parse"
    checked(request, ScheduleResponse.FromString(answer))
    return "scheduled"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--inputs", type=int, default=200_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--failures", type=Path, default=Path("results/fuzz"))
    args = parser.parse_args()

    engine, counts = Engine(), Counter()
    for index, data in enumerate(inputs(args.seed, args.inputs), start=1):
        try:
            counts[outcome(engine, data)] += 1
        except Exception as error:
            counts["failed"] += 1
            args.failures.mkdir(parents=True, exist_ok=True)
            path = args.failures / f"{args.seed}-{index}.binpb"
            path.write_bytes(data)
            print(f"{path}: {error!r:.300}")
        if index % 10_000 == 0 or index == args.inputs:
            print(f"{index:,} inputs: {dict(counts)}", flush=True)
    return int(counts["failed"] > 0)


if __name__ == "__main__":
    sys.exit(main())
