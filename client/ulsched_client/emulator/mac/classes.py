"""The classes of traffic, and each user's class and slice."""

from itertools import cycle
from typing import NamedTuple

import numpy as np

from ulsched_client.bookkeeping import Bearer
from ulsched_client.emulator.mac.formats import formats_of
from ulsched_client.emulator.radio.deployment import Deployment
from ulsched_client.emulator.settings import Settings, Traffic, classes_of

VOICE_BYTES = 40
FRAME_MS = 20  # Between voice packets, and between video frames.
DISCARD_MS = 150  # Voice or video that is still unsent is dropped.
VOICE_DEADLINE_MS = 50


class Population(NamedTuple):
    """Both are [user]."""

    classes: np.ndarray  # As in a mix: `voice`, or `voice+tcp`.
    slice_ids: np.ndarray  # 0 without slices.


def populate(deployment: Deployment) -> Population:
    """A cell's users are in random order, so they can be dealt out as they come."""
    settings, network = deployment.settings, deployment.network
    counts, tenants = settings.users_by_class, settings.tenants
    pattern = [kind for kind, count in counts.items() for _ in range(count)]
    classes, slice_ids = [], []
    for users in network.members:
        turns = {
            kind: cycle([i for i, each in enumerate(tenants, 1) if each.takes(kind)] or [0])
            for kind in counts
        }
        for _, kind in zip(users, cycle(pattern)):
            classes.append(kind)
            slice_ids.append(next(turns[kind]))
    return Population(np.array(classes), np.array(slice_ids))


def header_bytes(settings: Settings) -> int:
    """What the eNB allows for in each block: one channel's headers and a long report."""
    formats = formats_of(settings.carrier)
    return (formats.header_bytes + formats.long_report_bytes(1)) * settings.has_overheads


def packet_bytes(kind: Traffic, settings: Settings) -> int:
    if kind == Traffic.VIDEO:
        return round(settings.video_kbps * FRAME_MS / 8)
    return VOICE_BYTES if kind == Traffic.VOICE else settings.file_bytes


def bearers(label: str, settings: Settings) -> list[Bearer]:
    return [_bearer(kind, settings) for kind in classes_of(label)]


def _bearer(kind: Traffic, settings: Settings) -> Bearer:
    rate_bps = 8000 * packet_bytes(kind, settings) / FRAME_MS
    if kind == Traffic.VOICE:
        return Bearer(qci=1, delay_budget_ms=VOICE_DEADLINE_MS, guaranteed_bps=rate_bps)
    return Bearer(qci=2, guaranteed_bps=rate_bps) if kind == Traffic.VIDEO else Bearer(qci=9)
