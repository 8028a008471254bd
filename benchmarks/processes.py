"""What Linux says of a server's processes."""

from pathlib import Path


def family_of(pid: int) -> list[int]:
    """The process and all its descendants."""
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    children = [int(child) for path in lists for child in path.read_text().split()]
    return [pid, *(each for child in children for each in family_of(child))]
