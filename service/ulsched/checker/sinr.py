"""The effective SINR of users that share a chunk."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ulsched.checker.link import Link
from ulsched.radio.lte.tables import IS_LEGAL_WIDTH

_SAMPLES_AT_ONCE = 2**16  # Every width of a wide band on many antennas would take gigabytes.


class Chunks(NamedTuple):
    """Any number of chunks, as parallel arrays."""

    starts: np.ndarray
    widths: np.ndarray

    @classmethod
    def one(cls, start: int, width: int) -> "Chunks":
        return cls(np.array([start]), np.array([width]))

    @classmethod
    def within(cls, free: np.ndarray, any_width: bool) -> "Chunks":
        """Every legal chunk on the RBs marked in `free`, the narrowest first."""
        rbs = np.arange(len(free))
        run_ends = np.minimum.accumulate(np.where(free, len(free), rbs)[::-1])[::-1]
        widths = np.arange(1, (run_ends - rbs).max() + 1)
        widths = widths if any_width else widths[IS_LEGAL_WIDTH[widths]]
        rows, starts = np.nonzero(rbs + widths[:, None] <= run_ends)
        return cls(starts, widths[rows])

    def where(self, keep: np.ndarray) -> "Chunks":
        return Chunks(self.starts[keep], self.widths[keep])


def decode_order(links: Sequence[Link]) -> list[Link]:
    return sorted(links, key=lambda link: (link.weight, link.user.rnti))


def interferers(link: Link, members: Sequence[Link]) -> list[Link]:
    """The members that `link` is received against. Only retransmissions can lack phases here."""
    if link.receiver.cancels:
        order = decode_order(members)
        members = order[order.index(link) :]
    return [other for other in members if other is not link and link.has_phases & other.has_phases]


def rounding_margin(members: Sequence[Link]) -> float:
    """The factor by which two correct computations of a SINR may differ.

    Thresholds may have passed through float32, and nulling a strong user cancels digits.
    """
    peaks = [link.peak_snr for link in members if link.has_phases]
    return 1 + 1e-6 + (min(1e-14 * max(peaks), 0.01) if len(peaks) > 1 else 0)


def effective_sinr(
    link: Link, others: Sequence[Link], antennas: dict[Link, int], chunks: Chunks
) -> np.ndarray:
    """1 / mean(1 / (1 + s)) - 1 on each chunk, where s = p h^H (I + sum p_v h_v h_v^H)^-1 h."""
    widths = np.flatnonzero(np.bincount(chunks.widths))
    rows = widths.searchsorted(chunks.widths)
    first, end = chunks.starts.min(), (chunks.starts + chunks.widths).max()
    if others:
        channels = {user: user.channel[antennas[user], first:end] for user in (*others, link)}
        step = max(_SAMPLES_AT_ONCE // channels[link].size, 1)
        parts = (widths[at : at + step] for at in range(0, len(widths), step))
        sinr = np.concatenate([_after_nulling(_signals(channels, part)) for part in parts])
    else:
        sinr = link.rb_power_mw(widths)[:, None] * link.gain[antennas[link], first:end]

    # sum(s / (1 + s)) / sum(1 / (1 + s)) is the same number, and cancels at neither extreme.
    sinr = np.append(sinr, 0.0)
    offsets = rows * (end - first) + chunks.starts - first
    edges = np.stack([offsets, offsets + chunks.widths], axis=1).ravel()
    signal, error = np.add.reduceat([sinr / (1 + sinr), 1 / (1 + sinr)], edges, axis=1)[:, ::2]
    return signal / error


def best_sinr_alone(link: Link, chunks: Chunks) -> np.ndarray:
    """The effective SINR on each chunk, on the best antenna for it."""
    if chunks.widths.max() == 1:
        return link.gain.max(axis=0)[chunks.starts] * link.rb_power_mw(1)
    antennas = range(link.num_antennas)
    return np.max([effective_sinr(link, [], {link: each}, chunks) for each in antennas], axis=0)


def _signals(channels: dict[Link, np.ndarray], widths: np.ndarray) -> list[np.ndarray]:
    return [np.sqrt(user.rb_power_mw(widths))[:, None, None] * h for user, h in channels.items()]


def _after_nulling(signals: list[np.ndarray]) -> np.ndarray:
    """The SINR [width, rb] of the last of `signals`, each [width, rb, rx], against the rest.

    It equals min |h - V x|^2 + |x|^2, the squared residual of [h; 0] against the columns of
    [V; I]. Gram-Schmidt finds that without squaring the condition number.
    """
    *shape, num_rx = signals[0].shape
    columns = np.zeros((len(signals), *shape, num_rx + len(signals) - 1), np.complex128)
    columns[..., :num_rx] = signals
    for index in range(len(signals) - 1):
        pivot, rest = columns[index], columns[index + 1 :]
        pivot[..., num_rx + index] = 1
        rest -= (np.vecdot(pivot, rest) / np.vecdot(pivot, pivot))[..., None] * pivot
    return np.vecdot(columns[-1], columns[-1]).real
