"""Which differences between two offers break a program that was written against the first."""

import json
import operator
from pathlib import Path

import ulsched_client
from tests.release import results

RELEASES = Path(__file__).parents[1] / "data" / "releases"


def _same_default(then, now):
    """A record that has gained an optional field prints otherwise, and is the same value."""
    if then == now or not all("=" in str(text) for text in (then, now)):
        return then == now
    names = {name: getattr(ulsched_client, name) for name in ulsched_client.__all__}
    try:
        return eval(then, names) == eval(now, names)
    except (NameError, SyntaxError, TypeError):
        return False


#: For each trait that may change, whether today's value keeps the promise of the released one.
_KEEPS = {
    "default": _same_default,
    "least": lambda then, now: now is None or now <= then,
    "most": lambda then, now: now is None or now >= then,
    "needs": lambda then, now: set(now or ()) <= set(then),
    "includes": lambda then, now: set(now or ()) >= set(then),
    # A figure with nothing to count is null.
    "json_type": lambda then, now: "null" in (then, now) or now == then,
}


def breaks(released, today):
    """One line for each thing that is gone or has changed. Additions break nothing."""
    lines = []
    for name, traits in released.items():
        if name not in today:
            lines.append(f"{name}: gone")
            continue
        for trait, then in traits.items():
            now = today[name].get(trait)
            if trait == "includes" and now is None:
                now = today[name].get("mentions")
            if not _KEEPS.get(trait, operator.eq)(then, now):
                lines.append(f"{name}: {trait} was {then}, is {now}")
    return lines


def broken(part, today, only=""):
    """The breaks of any release's offer in this part, among the names that start with `only`."""
    offers = [_released(folder / part) for folder in RELEASES.iterdir()]
    assert offers and all(offers)
    lines = {line for offer in offers for line in breaks(offer, today)}
    return sorted(line for line in lines if line.startswith(only))


def _released(part):
    if part.is_dir():
        return results.survey(part)
    return json.loads(part.with_suffix(".json").read_text())
