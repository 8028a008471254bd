"""Parts of a self-contained HTML report. Plain strings are escaped; `Markup` is not."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING

from ulsched_client.text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1b1f24; background: #fff;
       max-width: 60rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.6rem } h2 { font-size: 1.2rem; margin-top: 2rem }
.table { overflow-x: auto; margin: 1rem 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .3rem .8rem; border-bottom: 1px solid #d8dee4; text-align: right }
th:first-child, td:first-child, .text th, .text td { text-align: left }
th { background: #f3f5f7 }
figure { margin: 1rem 0 } img { max-width: 100%; height: auto }
figcaption { color: #57606a; font-size: .9rem }
.good, .bad { padding: .5rem .8rem; border-left: 4px solid }
.good { background: #e9f7ee; border-color: #1a7f37 }
.bad { background: #fdecea; border-color: #cf222e }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Markup(str):
    """HTML that is already safe."""


def _safe(content: object) -> str:
    return content if isinstance(content, Markup) else escape(printable(str(content)))


def page(title: str, *parts: str) -> str:
    """The whole document, to be written as UTF-8. It may load nothing and run nothing."""
    body = "\n".join(map(_safe, parts))
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f'<link rel="icon" href="data:,"><title>{_safe(title)}</title><style>{_STYLE}</style>\n'
        f"</head><body><h1>{_safe(title)}</h1>\n{body}\n</body></html>\n"
    )


def heading(text: str) -> Markup:
    return Markup(f"<h2>{_safe(text)}</h2>")


def paragraph(text: str) -> Markup:
    return Markup(f"<p>{_safe(text)}</p>")


def verdict(text: str, *, good: bool) -> Markup:
    return Markup(f'<p class="{"good" if good else "bad"}">{_safe(text)}</p>')


def table(
    header: Sequence[str], rows: Iterable[Sequence[object]], *, numeric: bool = True
) -> Markup:
    """Columns after the first are set to the right if `numeric`. The header may be empty."""
    lines = [_row("th", header)] if header else []
    lines += [_row("td", row) for row in rows]
    kind = "table" if numeric else "table text"
    return Markup(f'<div class="{kind}"><table>\n{"".join(lines)}</table></div>')


def _row(tag: str, cells: Sequence[object]) -> str:
    return f"<tr>{''.join(f'<{tag}>{_safe(cell)}</{tag}>' for cell in cells)}</tr>\n"


def image(figure: "Figure", caption: str) -> Markup:
    """A Matplotlib figure, inline."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=150)
    data = base64.b64encode(buffer.getvalue()).decode()
    return Markup(
        f'<figure><img alt="{_safe(caption)}" src="data:image/png;base64,{data}">'
        f"<figcaption>{_safe(caption)}</figcaption></figure>"
    )
