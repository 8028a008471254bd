"""Finds the releases that nobody recorded."""

import re
import subprocess
import tomllib
from contextlib import suppress


def history(root):
    """Today's version, and then each that Git knows of."""
    found = [tomllib.loads((root / "pyproject.toml").read_text())["project"]["version"]]
    with suppress(FileNotFoundError):
        command = ["git", "log", "--first-parent", "--patch", "--no-color", "--", "pyproject.toml"]
        log = subprocess.run(command, cwd=root, capture_output=True, text=True).stdout
        found += re.findall(r'^\+version = "(.+)"$', log, re.MULTILINE)
    return list(dict.fromkeys(found))


def unrecorded(history, recorded):
    """A shallow clone has no history, so today's version must also follow the newest record."""
    today, *earlier = history
    major, minor, patch = max(tuple(map(int, each.split("."))) for each in recorded)
    following = (f"{major}.{minor}.{patch + 1}", f"{major}.{minor + 1}.0", f"{major + 1}.0.0")
    skipped = [] if today in (*recorded, *following) else [f"the version before {today}"]
    return [each for each in earlier if each not in recorded] or skipped
