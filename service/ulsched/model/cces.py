"""Sets of CCEs, for `compiled.bitsets`."""

from typing import Annotated

from ulsched.compiled.bitsets import clear, words_for
from ulsched.compiled.jit import inline
from ulsched.compiled.records import Ints
from ulsched.model.limits import MAX_CCES


class Cces:
    words: Annotated[Ints, words_for(MAX_CCES)]


class Location:
    """One place for a PDCCH."""

    first_cce: int
    level: int
    cces: Cces


@inline
def place(location: Location, first_cce: int, level: int) -> None:
    location.first_cce, location.level = first_cce, level
    word, bit, run = first_cce >> 6, first_cce & 63, (1 << level) - 1
    clear(location.cces)
    location.cces.words[word] = run << bit
    if bit + level > 64:
        location.cces.words[word + 1] = run >> (64 - bit)


@inline
def holds_any(cces: Cces, first_cce: int, level: int) -> bool:
    """Unlike `overlap` just after `place`, it does not wait for stores to reach the cache."""
    word, bit, run = first_cce >> 6, first_cce & 63, (1 << level) - 1
    common = cces.words[word] & run << bit
    if bit + level > 64:
        common |= cces.words[word + 1] & run >> (64 - bit)
    return common != 0


@inline
def holds(cces: Cces, cce: int) -> bool:
    return cces.words[cce >> 6] >> (cce & 63) & 1 == 1
