"""RNTIs and other identifiers. Consoles print them in hex, which can pass for another number."""

import re

IDENTIFIERS = ("rnti", "slice_id", "exclusion_group")

_MARKED = re.compile(r"\b0x[0-9a-f]{1,16}\b", re.IGNORECASE)
_UNMARKED = re.compile(r"(?=\d*[a-f])([0-9a-f]{1,8})h?|(\d{1,8})h", re.IGNORECASE)
#: What a spreadsheet makes of 46e1. The "%e" of NumPy and MATLAB has decimals enough for any RNTI.
_ROUNDED = re.compile(r"\d+([.,]\d{0,3})?e[+-]?\d+", re.IGNORECASE)


def in_decimal(text: str) -> str:
    """The text with each number that begins with 0x in decimal."""
    return _MARKED.sub(lambda found: str(int(found[0], 16)), text)


def hex_doubt(word: str) -> str | None:
    """Why this identifier must not be read as a decimal number."""
    if found := _UNMARKED.fullmatch(word):
        digits = found[1] or found[2]
        return f"which looks like hex. Write 0x before each that is, as in 0x{digits}"
    if _ROUNDED.fullmatch(word):
        return "which may be hex that a spreadsheet took for a number. Write hex with 0x before it"
    return None
