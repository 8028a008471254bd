"""Brings arrays whose axes a caller has named into the contract's order."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ulsched.builder.arrays import numbers
from ulsched.builder.fields import nearest
from ulsched.errors import InvalidRequestError
from ulsched.v1 import scheduler_pb2 as pb

SUBCARRIERS_PER_RB = 12  # TS 36.211, 5.2.3.

_ORDER = ("tx", "rb", "subcarrier", "symbol", "rx")
#: Stands for an axis of size 1, such as a batch, as often as there is one.
_UNNAMED = "_"
_SHORT = {"ue": "user", "prb": "rb", "sc": "subcarrier"}


def axis_names(axes: str | Sequence[str]) -> list[str]:
    """From "user rx rb", "[user, rx, rb]" or ("user", "rx", "rb")."""
    if not isinstance(axes, Sequence) or not all(isinstance(word, str) for word in axes):
        raise InvalidRequestError(f'axes: {axes!r}, expected names such as "user rx rb"')
    words = re.findall(r"[^\s,;()\[\]]+", axes if isinstance(axes, str) else " ".join(axes))
    names: list[str] = []
    for word in words:
        name = word.lower().removesuffix("s")
        name = _SHORT.get(name, name)
        if name not in ("user", *_ORDER, _UNNAMED):
            advice = nearest(word, ("user", *_ORDER))
            raise InvalidRequestError(f"axes: no axis {word!r} (one of size 1 may be _); {advice}")
        if name in names and name != _UNNAMED:
            raise InvalidRequestError(f"axes: {name} is named twice")
        names.append(name)
    return names


def num_estimates(cell: pb.Cell) -> int:
    return -(-cell.num_rbs // (cell.rbs_per_estimate or 1))


def arranged_channels(value: Any, axes: list[str], cell: pb.Cell) -> list[np.ndarray | None]:
    """Each user's channel as [estimate, rx], or [tx, estimate, rx] if the axes have tx."""
    channels: list[np.ndarray | None] = []
    for samples in _samples("channels", value, np.complex128, axes, cell):
        channel = None if samples is None else mean_channels(samples, _group_size(axes, cell))
        channels.append(channel if channel is None or "tx" in axes else channel[0])
    return channels


def arranged_snrs(name: str, value: Any, axes: list[str], cell: pb.Cell) -> list[np.ndarray | None]:
    """Each user's SNRs as [estimate]."""
    if antennas := {"tx", "rx"}.intersection(axes):
        raise InvalidRequestError(f"axes: {min(antennas)}, but {name} is after combining antennas")
    return [
        None if each is None else mean_db(each[0, :, :, 0], _group_size(axes, cell))
        for each in _samples(name, value, np.float64, axes, cell)
    ]


def _group_size(axes: list[str], cell: pb.Cell) -> int:
    """Subcarriers span the band, while an axis `rb` already has one entry for each estimate."""
    spans_band = "subcarrier" in axes and "rb" not in axes
    return (cell.rbs_per_estimate or 1) if spans_band else 1


def _samples(
    name: str, value: Any, dtype: DTypeLike, axes: list[str], cell: pb.Cell
) -> list[np.ndarray | None]:
    """Each user's array as [tx, rb, sample, rx], where a sample is a subcarrier in a symbol."""
    within = [axis for axis in axes if axis != "user"]
    if axes[:1] == ["user"] and isinstance(value, list | tuple):
        users = [
            None if item is None else _named(f"{name}[{index}]", item, dtype, within)
            for index, item in enumerate(value)
        ]
    else:
        whole = _named(name, value, dtype, axes)
        users = list(np.moveaxis(whole, axes.index("user"), 0)) if "user" in axes else [whole]
    return [None if user is None else _by_rb(name, user, within, cell) for user in users]


def _named(name: str, value: Any, dtype: DTypeLike, axes: list[str]) -> np.ndarray:
    array = numbers(name, value, dtype)
    if array.ndim != len(axes) or not array.size:
        raise InvalidRequestError(
            f"{name}: shape {array.shape}, expected [{', '.join(axes)}] as axes says"
            + ". Name each other axis of size 1 as _" * (array.ndim > len(axes))
        )
    for axis, size in zip(axes, array.shape, strict=True):
        if axis == _UNNAMED and size != 1:
            raise InvalidRequestError(
                f"{name}: shape {array.shape} as [{', '.join(axes)}], expected size 1 for each _"
            )
    return array


def _by_rb(name: str, array: np.ndarray, axes: list[str], cell: pb.Cell) -> np.ndarray:
    sizes = dict(zip(axes, np.shape(array), strict=True))
    named = [axes.index(axis) for axis in _ORDER if axis in axes]
    array = np.moveaxis(array, named, range(len(named)))
    rbs, num_rbs = sizes.get("rb", 1), cell.num_rbs
    if "subcarrier" in sizes and "rb" not in sizes:
        # With `num_rbs`, an RB may have another number of them, such as the six of a comb.
        rbs = num_rbs or sizes["subcarrier"] // SUBCARRIERS_PER_RB
        if sizes["subcarrier"] % (num_rbs or SUBCARRIERS_PER_RB):
            whole = f"num_rbs, {num_rbs}" if num_rbs else f"{SUBCARRIERS_PER_RB}, or else num_rbs"
            raise InvalidRequestError(
                f"{name}: {sizes['subcarrier']} subcarriers, expected a multiple of {whole}"
            )
    array = array.reshape(sizes.get("tx", 1), rbs, -1, sizes.get("rx", 1))
    if "rb" not in sizes and "subcarrier" not in sizes and name == "channels":
        if not num_rbs:
            raise InvalidRequestError(
                "num_rbs: missing, expected when axes has no rb or subcarrier"
            )
        return array.repeat(num_estimates(cell), axis=1)  # Flat fading.
    return array


def _in_groups(samples: np.ndarray, group_size: int) -> np.ndarray:
    """From [any, rb, sample, rx] to [any, group, RB of the group, sample, rx], padded with NaN."""
    group_size = min(group_size, samples.shape[1])
    padding = [(0, 0), (0, -samples.shape[1] % group_size), (0, 0), (0, 0)]
    padded = np.pad(samples, padding, constant_values=np.nan)
    return padded.reshape(len(samples), -1, group_size, *samples.shape[2:])


def mean_db(samples_db: np.ndarray, group_size: int) -> np.ndarray:
    """From [rb, sample] to each group's mean power. An RB with NaN is left out of its group."""
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        powers = 10 ** (_in_groups(samples_db[None, ..., None], group_size)[0, ..., 0] / 10)
        powers = powers.mean(axis=-1)
        return 10 * np.log10(np.nansum(powers, axis=-1) / (~np.isnan(powers)).sum(axis=-1))


def mean_channels(samples: np.ndarray, group_size: int) -> np.ndarray:
    """From [tx, rb, sample, rx] to [tx, group, rx]: the mean power, along the strongest direction.

    A plain mean would cancel, since a delay turns the phase from one subcarrier to the next.
    An RB with a sample that is not finite is left out of its group.
    """
    if samples.shape[-2] == group_size == 1:
        return samples[..., 0, :]
    groups = _in_groups(samples, group_size)
    measured = np.isfinite(groups).all(axis=(-2, -1))
    counts = measured.sum(axis=-1) * samples.shape[-2]
    groups = np.where(measured[..., None, None], groups, 0)
    groups = groups.reshape(*counts.shape, -1, samples.shape[-1])
    _, strengths, directions = np.linalg.svd(groups, full_matrices=False)
    direction = directions[..., 0, :]
    amplitude = np.linalg.norm(strengths, axis=-1) / np.sqrt(np.maximum(counts, 1))
    # No SINR depends on the common phase. The middle sample's keeps a flat channel as it is.
    middle = groups[..., groups.shape[-2] // 2, :]
    turn = np.exp(1j * np.angle(np.vecdot(direction, middle)))
    return np.where(counts[..., None] > 0, (amplitude * turn)[..., None] * direction, np.nan)
