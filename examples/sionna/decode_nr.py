"""Decodes NR grants on Sionna's receiver, and fails if too many blocks do."""

import itertools
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pusch
import sionna.phy
from slots import MODELS, Slot, draw_slot, draw_wide_slot, request_for

import ulsched
from ulsched.v1 import scheduler_pb2 as pb

SEED = 1
#: Antennas, and the most users on an RB.
CELLS = ((1, 1), (2, 1), (2, 2), (4, 1), (4, 2), (4, 4))
NUM_SLOTS = 24
#: Sent on each grant, with new bits and noise. Setting up a code takes longer than using it.
BLOCKS_PER_GRANT = 4
#: Their grants are sent once: each is long, and its channel all but decides whether it fails.
NUM_WIDE_SLOTS = 96
#: Twelve code blocks, one for each data symbol, hold fewer.
WIDE_BITS = 12 * 8424
#: A margin is judged on this many grants in sets of one size. Fours need many slots for that.
NUM_LS_GRANTS = 80
NUM_LS_SLOTS = 72
#: Of these, the first are sent whole, for their bits. Twelve have each model on each carrier.
NUM_WHOLE_LS_SLOTS = 12
MARGINS_DB = np.arange(1, 10.5, 0.5)

MOST_FAILED = 0.12
LEAST_GRANTS = 300


class Chunk(NamedTuple):
    slot_number: int
    slot: Slot
    grants: list[pb.Grant]


class Outcome(NamedTuple):
    slot_number: int
    grant: pb.Grant
    above_threshold_db: float
    #: The share of its blocks, or None if Sionna cannot encode them.
    failed: float | None

    @property
    def num_users(self) -> int:
        return 1 + len(self.grant.co_scheduled_rntis)


def schedule(slots: list[Slot], users_per_rb: int, margin_db: float = 0) -> list[Chunk]:
    chunks = []
    for number, slot in enumerate(slots):
        request = request_for(slot, users_per_rb, margin_db)
        response = ulsched.schedule(request)
        if not (verdict := ulsched.check(request, response)).ok:
            sys.exit(f"Slot {number}: {verdict}")
        for _, grants in itertools.groupby(response.grants, lambda grant: grant.rbs.start):
            chunks.append(Chunk(number, slot, list(grants)))
    return chunks


def decode(
    chunks: Iterable[Chunk], *, exact: bool, num_blocks: int = BLOCKS_PER_GRANT
) -> Iterator[Outcome]:
    for number, slot, grants in chunks:
        users = [grant.rnti - 1 for grant in grants]
        tables = slot.mcs_tables[users]
        shares = pusch.send(grants, tables, slot.gains[users], num_blocks, exact=exact)
        for grant, table, failed in zip(grants, tables, shares, strict=True):
            qam256 = bool(table == pb.MCS_TABLE_QAM256)
            threshold_db = ulsched.nr_mcs_thresholds_db(grant.rbs.count, qam256=qam256)[grant.mcs]
            yield Outcome(number, grant, grant.sinr_db - threshold_db, failed)


def decode_if_few_fail(chunks: list[Chunk]) -> list[Outcome]:
    """On LS estimates. Gives up, with nothing, as soon as too many blocks have failed."""
    outcomes, allowed = [], MOST_FAILED * sum(len(chunk.grants) for chunk in chunks)
    for outcome in decode(chunks, exact=False):
        outcomes.append(outcome)
        allowed -= MOST_FAILED if outcome.failed is None else outcome.failed
        if allowed < 0:
            return []
    return outcomes


def least_margin(slots: list[Slot], users: int, from_db: float) -> tuple[float, list[Outcome]]:
    """The first margin that suffices for sets of so many users, and the whole slots' outcomes."""
    for margin_db in MARGINS_DB[np.searchsorted(MARGINS_DB, from_db) :]:
        chunks = schedule(slots, users, margin_db)
        judged = [at for at, chunk in enumerate(chunks) if len(chunk.grants) == users]
        judged = judged[: NUM_LS_GRANTS // users]
        if outcomes := decode_if_few_fail([chunks[at] for at in judged]):
            report_failures(f"{users} on the RBs, {margin_db} dB", outcomes)
            rest = (chunk for at, chunk in enumerate(chunks) if at not in judged)
            outcomes += decode(filter(in_whole_slot, rest), exact=False)
            return margin_db, list(filter(in_whole_slot, outcomes))
    sys.exit(f"No margin up to {MARGINS_DB[-1]} dB suffices for sets of {users}")


def in_whole_slot(item: Chunk | Outcome) -> bool:
    return item.slot_number < NUM_WHOLE_LS_SLOTS


def by_slot(outcomes: list[Outcome], value: Callable[[Outcome], float]) -> np.ndarray:
    """Sums, without the grants that Sionna cannot encode."""
    sent = [each for each in outcomes if each.failed is not None]
    return np.bincount([each.slot_number for each in sent], [*map(value, sent)], NUM_SLOTS)


def ratio(above: np.ndarray, below: np.ndarray) -> tuple[float, float, float]:
    """Of the sums, with a 95% bootstrap interval. Slots are independent; their blocks are not."""
    draws = np.random.default_rng(SEED).choice(np.flatnonzero(below), (2000, np.sum(below > 0)))
    low, high = np.percentile(above[draws].sum(axis=1) / below[draws].sum(axis=1), (2.5, 97.5))
    return above.sum() / below.sum(), low, high


def report_failures(name: str, outcomes: list[Outcome]) -> tuple[int, float]:
    """Returns the number of grants, and the share of their blocks that failed."""
    counts = by_slot(outcomes, lambda _: 1)
    if not (num_grants := int(counts.sum())):
        return 0, 0.0
    failures = by_slot(outcomes, lambda each: each.failed)
    share, low, high = ratio(failures, counts)
    print(
        f"  {name:28}{num_grants:4} grants, {share:5.1%} of blocks fail ({low:.1%} to {high:.1%})",
        flush=True,
    )
    return num_grants, share


def report_gains(outcomes_by_users: dict[int, list[Outcome]]) -> None:
    bits = {
        users: by_slot(outcomes, lambda each: each.grant.tbs_bits * (1 - each.failed))
        for users, outcomes in outcomes_by_users.items()
    }
    for users in 2, 4:
        gain, low, high = ratio(bits[users], bits[1])
        print(
            f"  Up to {users} on an RB decode {gain:.2f} times the bits ({low:.2f} to {high:.2f})"
        )


def report_spread(outcomes: list[Outcome]) -> None:
    print(f"  Sionna cannot encode {sum(each.failed is None for each in outcomes)} of the grants")
    for name, values in {
        "RBs": [each.grant.rbs.count for each in outcomes],
        "Block, bits": [each.grant.tbs_bits for each in outcomes],
        "SINR, dB": [each.grant.sinr_db for each in outcomes],
        "Above the threshold, dB": [each.above_threshold_db for each in outcomes],
    }.items():
        print(f"  {name}: {min(values):.2f} to {max(values):.2f}, median {np.median(values):.2f}")


def report_kinds(outcomes: list[Outcome]) -> None:
    for kind in (
        lambda each: f"{each.num_users} on the RBs",
        lambda each: MODELS[each.slot_number % len(MODELS)],
        lambda each: f"{each.grant.modulation_order} bits a symbol",
        lambda each: f"{'Over' if each.grant.tbs_bits > 8424 else 'Up to'} 8,424 bits",
        lambda each: f"{'Over' if each.above_threshold_db > 0.1 else 'Up to'} 0.1 dB to spare",
    ):
        for name, group in itertools.groupby(sorted(outcomes, key=kind), kind):
            report_failures(name, list(group))


def run_exact(seed: int) -> list[str]:
    """Returns the misses."""
    sionna.phy.config.seed, rng = seed, np.random.default_rng(seed)
    slots = {
        antennas: [draw_slot(number, antennas, rng) for number in range(NUM_SLOTS)]
        for antennas in (1, 2, 4)
    }
    print("The receiver knows the channel, and grants have no margin", flush=True)
    cells = {
        (antennas, users): list(decode(schedule(slots[antennas], users), exact=True))
        for antennas, users in CELLS
    }
    outcomes = [each for cell in cells.values() for each in cell]
    misses = []
    for name, shares in ("Lone users", False), ("Sharing users", True):
        group = [each for each in outcomes if (each.num_users > 1) == shares]
        num_grants, failed = report_failures(name, group)
        if num_grants < LEAST_GRANTS:
            misses.append(f"{name}: {num_grants} grants, expected at least {LEAST_GRANTS}")
        if failed > MOST_FAILED:
            misses.append(
                f"{name}: {failed:.1%} of blocks fail, expected at most {MOST_FAILED:.0%}"
            )
    report_kinds(outcomes)
    report_spread(outcomes)
    report_gains({users: cells[4, users] for users in (1, 2, 4)})
    return misses


def run_wide(seed: int) -> list[str]:
    """Returns the misses."""
    sionna.phy.config.seed, rng = seed, np.random.default_rng(seed)
    chunks = schedule([draw_wide_slot(number, rng) for number in range(NUM_WIDE_SLOTS)], 2)
    chunks = [each for each in chunks if any(grant.tbs_bits > WIDE_BITS for grant in each.grants)]
    outcomes = decode(chunks, exact=True, num_blocks=1)
    wide = [each for each in outcomes if each.grant.tbs_bits > WIDE_BITS]
    _, failed = report_failures("Over 12 code blocks", wide)
    report_failures("Over 20", [each for each in wide if each.grant.tbs_bits > 20 * 8424])
    return [f"Over 12 code blocks: {failed:.1%} fail"] if failed > MOST_FAILED else []


def run_least_squares(seed: int) -> None:
    sionna.phy.config.seed, rng = seed, np.random.default_rng(seed)
    slots = [draw_slot(number, 4, rng) for number in range(NUM_LS_SLOTS)]
    print("The receiver has LS estimates, and grants have the least margin that suffices")
    cells, margin_db = {}, 0.0
    for users in 1, 2, 4:
        # More users bring more errors of estimation, so each search starts where the last ended.
        margin_db, cells[users] = least_margin(slots, users, margin_db)
    report_gains(cells)


def main() -> None:
    if misses := run_exact(SEED) + run_wide(SEED + 3):
        sys.exit("\n".join(misses))
    run_least_squares(SEED + 1)


if __name__ == "__main__":
    main()
