"""Says where in a JSON text a fault is."""

import json
import re

#: Member names and list indices, from the top of the document down.
Steps = tuple[str | int, ...]

_SEPARATORS = re.compile(r"[\s,:]*")


def dotted(steps: Steps) -> str:
    path = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps)
    return path.removeprefix(".") or "the document"


def line_and_column(text: str, steps: Steps) -> tuple[int, int]:
    """Where the member or item at `steps` begins, in a valid JSON text."""
    begin = position = _skip(text, 0)
    for step in steps:
        position, index = _skip(text, position + 1), 0
        while True:
            begin = position
            key, position = (index, position) if isinstance(step, int) else _next(text, position)
            if key == step:
                break
            _, position = _next(text, position)
            index += 1
    return text.count("\n", 0, begin) + 1, begin - text.rfind("\n", 0, begin)


def _next(text: str, position: int) -> tuple[object, int]:
    value, end = json.JSONDecoder().raw_decode(text, position)
    return value, _skip(text, end)


def _skip(text: str, position: int) -> int:
    return _SEPARATORS.match(text, position).end()  # type: ignore[union-attr]


def syntax_advice(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if not rest.strip():
        advice = "the file ends too early"
    elif rest.startswith(("//", "/*", "#")):
        advice = "JSON has no comments"
    elif re.match(r",\s*[}\]]", rest) or (before.endswith(",") and rest[0] in "}]"):
        advice = "remove the comma before the closing bracket"
    elif rest[0] in "'\u2018\u2019\u201c\u201d\u201e":
        advice = 'use straight double quotes (")'
    elif rest.startswith(("True", "False", "None")):
        advice = "write true, false or null"
    elif error.msg == "Extra data":
        advice = "a file holds one message"
    else:
        advice = f"found {rest.splitlines()[0][:20]!r}"
    return f"not valid JSON ({error.msg.removesuffix(' at')}): {advice}"
