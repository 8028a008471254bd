"""The quality of the default schedule, and of our pre-selection rule, against their targets."""

import sys
from collections.abc import Iterator
from statistics import fmean
from typing import NamedTuple

from benchmarks import fresh
from tests.support import CASES, expected, load_case, run
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.scenarios import generate

#: Least mean of weighted_bits / best_known, and greatest mean of upper_bound / lp_bound.
TARGETS = {
    "paper": (0.99, 1.01),
    "knapsack": (0.985, 1.02),
    "10mhz": (0.98, 1.03),
    "20mhz": (0.97, 1.04),
    "tight": (0.97, 1.04),
    "nr-20mhz": (0.98, 1.04),
}
LEAST_SHARE = 0.90
#: By source of the requests, its families.
SOURCES = {"cases": [name for name in TARGETS if not name.startswith("nr-")], "fresh": [*TARGETS]}

CROWDED = ("crowded-full", "crowded-small", "crowded-mixed")
POOL_SIZES = (8, 16, 24)
#: By size of the pool. The largest holds nearly all useful users, so its rules differ little.
CROWDED_CELLS = {8: 40, 16: 40, 24: 400}


class Quality(NamedTuple):
    mean_share: float
    least_share: float
    mean_bound: float
    #: Under 1 the certificate is false, because a known schedule beats it.
    least_bound_over_best: float

    def misses(self, family: str) -> list[str]:
        share, bound = TARGETS[family]
        held = {
            "mean_share": self.mean_share >= share,
            "least_share": self.least_share >= LEAST_SHARE,
            "mean_bound": self.mean_bound <= bound,
            "least_bound_over_best": self.least_bound_over_best >= 1,
        }
        return [name for name, holds in held.items() if not holds]


def references(source: str, family: str) -> Iterator[tuple[pb.ScheduleRequest, float, float]]:
    """Each request with its `best_known` and `lp_bound`."""
    if source == "cases":
        for name in (name for name in CASES if name.startswith(family)):
            yield load_case(name), expected(name)["best_known"], expected(name)["lp_bound"]
    else:
        for each in (each for each in fresh.read() if each.family == family):
            yield each.request(), each.best_known, each.lp_bound


def quality(source: str, family: str) -> Quality:
    shares, bounds, margins = [], [], []
    for request, best_known, lp_bound in references(source, family):
        response = run(request)
        shares.append(response.weighted_bits / best_known)
        bounds.append(response.upper_bound / lp_bound)
        margins.append(response.upper_bound / (best_known - 0.005))  # Stored to two decimals.
    return Quality(fmean(shares), min(shares), fmean(bounds), min(margins))


def rule_shares(family: str, pool_size: int) -> list[float]:
    """The mean `weighted_bits` under each of the paper's four rules, over that under ours."""
    totals = dict.fromkeys(pb.PreselectionRule.values(), 0.0)
    for seed in range(CROWDED_CELLS[pool_size]):
        request = generate(family, seed)
        for rule in totals:
            request.options.pool_size, request.options.preselection_rule = pool_size, rule
            totals[rule] += run(request).weighted_bits
    ours = totals.pop(pb.PRESELECTION_RULE_UNSPECIFIED)
    return [total / ours for total in totals.values()]


def _row(*cells: object) -> None:
    texts = (f"{cell:.4f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("|", " | ".join(f"{text:13}" for text in texts), "|", flush=True)


def _header(title: str, *names: str) -> None:
    print(f"\n{title}\n")
    _row(*names, "Verdict")
    _row(*["-" * 13] * (len(names) + 1))


def main() -> None:
    missed = False
    for source in SOURCES:
        title = f"weighted_bits / best_known (share) and upper_bound / lp_bound (bound): {source}"
        _header(title, "Family", "Mean share", "Target", "Least share", "Mean bound", "Target")
        for family in SOURCES[source]:
            found, (share, bound) = quality(source, family), TARGETS[family]
            misses = found.misses(family)
            missed |= bool(misses)
            verdict = f"MISS {', '.join(misses)}" if misses else "PASS"
            _row(family, found[0], str(share), found[1], found[2], str(bound), verdict)

    title = "weighted_bits under the paper's pre-selection rules, over that under ours"
    _header(title, "Family", "Pool", "Rule 1", "Rule 2", "Rule 3", "Rule 4")
    for family in CROWDED:
        for pool_size in POOL_SIZES:
            shares = rule_shares(family, pool_size)
            missed |= max(shares) >= 1
            _row(family, pool_size, *shares, "PASS" if max(shares) < 1 else "MISS")
    sys.exit(int(missed))


if __name__ == "__main__":
    main()
