"""How compiled code, which cannot build text, refuses a request."""

import zlib
from typing import Annotated, Any

from ulsched.compiled.jit import kernel
from ulsched.compiled.records import Floats

_TEXTS: dict[int, str] = {}


class RefusedError(Exception):
    """Raised by compiled code once it has filled in the `Refusal`."""


class Refusal:
    subject: int
    complaint: int
    # Where in the request's repeated fields: users[index].rb_snr_db[inner_index].
    index: int
    inner_index: int
    numbers: Annotated[Floats, 6]


def phrase(text: str) -> int:
    """A number that stands for a text, the same in every process.

    A subject may hold `{i}` and `{j}`, the indices; a complaint `{0}` to `{5}`, the numbers,
    of which `refuse` sets the first three.
    """
    code = zlib.crc32(text.encode())
    assert _TEXTS.setdefault(code, text) == text
    return code


@kernel
def refuse(
    refusal: Refusal, subject: int, complaint: int, got: float, first: float, second: float
) -> None:
    refusal.subject, refusal.complaint = subject, complaint
    refusal.numbers[0], refusal.numbers[1], refusal.numbers[2] = got, first, second
    raise RefusedError


def explain(refusal: Any) -> str:
    """The text of a refusal that Python reads as a NumPy record."""
    numbers = [
        f"{x:.0f}" if x.is_integer() and abs(x) < 1e15 else f"{x:g}" for x in refusal["numbers"]
    ]
    subject = _TEXTS[refusal["subject"]].format(i=refusal["index"], j=refusal["inner_index"])
    return f"{subject}: {_TEXTS[refusal['complaint']].format(*numbers)}"
