"""Terminal output. Results go to stdout; progress and errors go to stderr."""

from rich.console import Console

# No markup, emoji codes or highlighting, so that a caller's text stays as it came.
out = Console(markup=False, emoji=False, highlight=False)
err = Console(markup=False, emoji=False, highlight=False, stderr=True)
