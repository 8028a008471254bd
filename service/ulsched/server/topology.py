"""Which of the kernel's cores are threads of one physical core."""

import os
from collections.abc import Collection
from pathlib import Path

CPUS = Path("/sys/devices/system/cpu")


def threads_of(cores: Collection[int]) -> set[int]:
    """These and their siblings. A core of which the kernel says nothing has none."""
    threads = set(cores)
    for core in cores:
        try:
            listed = (CPUS / f"cpu{core}/topology/thread_siblings_list").read_text()
            for span in listed.split(","):
                first, _, last = span.partition("-")
                threads.update(range(int(first), int(last or first) + 1))
        except (OSError, ValueError):
            continue
    return threads


def last_whole_core() -> int:
    """The highest core whose siblings this process may use too, or else the highest."""
    ours = os.sched_getaffinity(0)
    return max(ours, key=lambda core: (threads_of([core]) <= ours, core))
