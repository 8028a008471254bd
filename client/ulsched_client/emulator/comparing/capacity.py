"""Loads the cells with voice users until too many are in outage."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ulsched_client.emulator.comparing.batch import Job, Summary, execute
from ulsched_client.emulator.comparing.table import Column
from ulsched_client.emulator.settings import MOST_USERS_PER_CELL, Traffic

MOST_OUTAGE = 0.02
_STEP_USERS = 80  # Doubling would overshoot into overload, where a run is slowest.
_RESOLUTION = 0.08  # Of the load that fails.


class Capacity(NamedTuple):
    """Voice users in each cell."""

    carried: int  # The most that was tried and kept the outage under 2%.
    failed: int | None  # The least above it that did not; None if even the emulator's most did.

    def __str__(self) -> str:
        return (
            f"{self.carried} or more"
            if self.failed is None
            else f"{self.carried} to {self.failed - 1}"
        )


def voice_capacity(drops: Sequence[Job], run: Callable[[Job], Summary] = execute) -> Capacity:
    """Raises the load, then bisects. The other classes of a mix stay as they are."""
    settings = drops[0].settings
    others: dict[str, int] = {
        k: n for k, n in settings.users_by_class.items() if settings.mix and k != Traffic.VOICE
    }
    most_users = MOST_USERS_PER_CELL - sum(others.values())

    def holds(users: int) -> bool:
        mix = ",".join(
            f"{kind}={count}" for kind, count in {Traffic.VOICE: users, **others}.items()
        )
        summaries = [run(job._replace(settings=replace(job.settings, mix=mix))) for job in drops]
        return Column("voice_outage").mean(summaries).value < MOST_OUTAGE

    carried, failed = 0, None
    while carried < most_users:
        if failed is None:
            users = min(carried + _STEP_USERS, most_users)
        elif failed - carried > max(_RESOLUTION * failed, 5):
            users = (carried + failed) // 2
        else:
            break
        if holds(users):
            carried = users
        else:
            failed = users
    return Capacity(carried, failed)
