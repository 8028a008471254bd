"""Sets of CCEs, as two 64-bit words."""

from ulsched.compiled.jit import inline
from ulsched.compiled.machine import count_bits


class Cces:
    low: int
    high: int


class Location:
    """One place for a PDCCH."""

    first_cce: int
    level: int
    cces: Cces


@inline
def place(location: Location, first_cce: int, level: int) -> None:
    location.first_cce, location.level = first_cce, level
    run = (1 << level) - 1
    if first_cce < 64:
        location.cces.low = run << first_cce
        location.cces.high = run >> min(64 - first_cce, 8)
    else:
        location.cces.low = 0
        location.cces.high = run << (first_cce - 64)


@inline
def overlap(first: Cces, second: Cces) -> bool:
    return (first.low & second.low) | (first.high & second.high) != 0


@inline
def holds(cces: Cces, cce: int) -> bool:
    return (cces.low if cce < 64 else cces.high) >> (cce & 63) & 1 == 1


@inline
def clear(cces: Cces) -> None:
    cces.low = cces.high = 0


@inline
def toggle(cces: Cces, others: Cces) -> None:
    """Adds CCEs that are not in the set, or removes ones that are."""
    cces.low ^= others.low
    cces.high ^= others.high


@inline
def count_cces(cces: Cces) -> int:
    return count_bits(cces.low) + count_bits(cces.high)
