"""Solves the fresh requests with HiGHS and writes tests/data/fresh.csv.

A stored schedule's value is kept if it is the better one, so a slow machine lowers no bar.
"""

import argparse

from benchmarks import fresh
from ulsched.yardstick import optimum
from ulsched_client.scenarios import generate


def solve(
    family: str, seed: int, seconds: float, known: dict[str, fresh.Reference]
) -> fresh.Reference:
    request = generate(family, seed)
    digest = fresh.digest(request)
    stored = known.get(digest)
    if stored and stored.proved:
        return stored
    found = optimum(request, time_limit_s=seconds)
    best = max(round(found.weighted_bits, 2), stored.best_known if stored else 0)
    return fresh.Reference(family, seed, digest, best, round(found.lp_bound, 2), found.proved)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="time limit for each request")
    seconds = parser.parse_args().seconds
    known = {each.digest: each for each in fresh.read()} if fresh.PATH.exists() else {}
    references = []
    for family in fresh.FAMILIES:
        for seed in fresh.SEEDS:
            references.append(solve(family, seed, seconds, known))
            print(*references[-1], flush=True)
    fresh.write(references)


if __name__ == "__main__":
    main()
