"""Files that a command writes."""

import os
from pathlib import Path

from ulsched_client.errors import CommandError


def prepare(path: Path) -> None:
    """Makes the file's folder, and fails now rather than after a long run."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise CommandError(f"{path}: cannot write a file there")
