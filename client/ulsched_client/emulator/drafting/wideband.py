"""What the simpler baselines know of a user, from the engine's channels and link adaptation."""

import math

from ulsched.compiled.jit import inline
from ulsched.compiled.machine import copy_record
from ulsched.model.problem import CHANNEL, NO_ESTIMATE
from ulsched.radio.ladders import ladder_of, thresholds_of
from ulsched.rates.adaptation import adapt_exactly
from ulsched.rates.exact import effective_sinr
from ulsched.rates.gram import products
from ulsched.rates.rules import ANYWHERE
from ulsched_client.emulator.drafting.rating import Memory, channel_of, link_set
from ulsched_client.emulator.jit import entry

_LEAST_ERROR = 1e-12


@entry
def fill_block_bits(memory: list[Memory]) -> None:
    """[user, legal width]: the block at its wideband SINR, whatever the buffer."""
    work = memory[0]
    cell, link, user = work.problem.cell, work.rates.link, work.backlogged
    for index in range(work.problem.num_users):
        copy_record(user, work.problem.users[index])
        user.buffer_bits, user.min_bits, user.max_rbs = math.inf, 0.0, cell.num_rbs
        work.members[0], sinr, share = index, 0.0, 0.0
        for width in range(1, cell.num_rbs + 1):
            bits = 0.0
            if cell.is_legal_width[width] and link.channels.estimate[index] != NO_ESTIMATE:
                link_set(work, 1, width)
                if link.share[0] != share:
                    sinr, share = _wideband_sinr(work), link.share[0]
                bits = adapt_exactly(cell, work.rates.ladders, user, ANYWHERE, width, sinr)[0]
            work.block_bits[index, width] = bits


@inline
def _wideband_sinr(work: Memory) -> float:
    """The linked user's effective SINR over all RBs but the reserved and barred ones."""
    cell, link, unread = work.problem.cell, work.rates.link, 0
    for rb in range(cell.num_rbs):
        unread += link.channels.gain[link.channel[0], rb] == 0.0
    # Each of those has no gain, and so adds 1 to the sum of errors, num_rbs / (1 + sinr).
    sinr = effective_sinr(cell, link, 0, 0, cell.num_rbs)
    return cell.num_rbs * sinr / max(cell.num_rbs - unread * (1 + sinr), _LEAST_ERROR)


@entry
def top_sinr(memory: list[Memory]) -> float:
    """The highest threshold of any user's largest block."""
    work, top = memory[0], 0.0
    for index in range(work.problem.num_users):
        for width in range(1, work.problem.cell.num_rbs + 1):
            if work.problem.cell.is_legal_width[width]:
                top = max(top, _top_threshold(work, index, width))
    return top


@inline
def _top_threshold(work: Memory, index: int, width: int) -> float:
    ladders, user = work.rates.ladders, work.problem.users[index]
    steps = ladder_of(ladders, user, width)[1]
    for mcs in range(user.max_mcs, -1, -1):
        if steps[mcs + 1] > steps[mcs]:
            return thresholds_of(ladders, user, width).exact[mcs]
    return 0.0


@entry
def fill_correlations(memory: list[Memory], user: int, rb: int) -> None:
    """[other]: |h_u^H h_v| / (|h_u| |h_v|) on one RB; NaN where that is not known."""
    work = memory[0]
    channels, gram = work.rates.link.channels, work.rates.link.gram
    for other in range(work.problem.num_users):
        work.correlations[other] = math.nan
        if other != user and channels.estimate[user] == channels.estimate[other] == CHANNEL:
            first, second = channel_of(work, user), channel_of(work, other)
            at = products(work.problem.cell, channels, gram, first, second) + rb
            gains = channels.gain[first, rb] * channels.gain[second, rb]
            work.correlations[other] = math.sqrt((gram.real[at] ** 2 + gram.imag[at] ** 2) / gains)
