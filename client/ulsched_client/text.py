"""Keeps a caller's text as text."""


def printable(text: str, longest: int | None = None) -> str:
    """Spells out control characters, which could steer a terminal or reorder a line."""
    if longest is not None and len(text) > longest:
        text = text[: longest - 3] + "..."
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
