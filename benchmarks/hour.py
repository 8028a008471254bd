"""One cell for an emulated hour, while users come, go and vanish, and bearers and shares change."""

import argparse
import os

from benchmarks.verdict import conclude
from tests.client.bookkeeping.churn import Churn
from ulsched.server.process.pulse import usage_of

CHECKED_SHARE = 0.002
MOST_GROWTH = 0.02


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--seed", type=int, default=100)
    arguments = parser.parse_args()
    churn, broken, memory_bytes = Churn(arguments.seed, CHECKED_SHARE), [], []
    while churn.cell.tti < arguments.minutes * 60_000:
        for text in churn.round():
            print(text, flush=True)
            broken.append(text)
        memory_bytes.append(usage_of(os.getpid()).resident_bytes)
    figures = {
        "ttis": churn.cell.tti,
        "rounds_of_changes": len(memory_bytes),
        "broken_promises": len(broken),
        "memory_growth": memory_bytes[-1] / memory_bytes[len(memory_bytes) // 10] - 1,
    }
    conclude("hour", figures, {"broken_promises": 0, "memory_growth": MOST_GROWTH}, {})


if __name__ == "__main__":
    main()
