"""Finds the separator, the header and the rows of numbers among titles, notes and empty rows."""

import csv
import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from ulsched.builder.axes import SUBCARRIERS_PER_RB
from ulsched.model.limits import MAX_RBS, MAX_USERS
from ulsched_client.errors import CommandError
from ulsched_client.files.decoding import lenient_text
from ulsched_client.files.table.numbers import is_missing, is_number

#: The first wins a tie. Commas come late, because they may be decimal marks.
_SEPARATORS = "\t;|, :"
_SAMPLE_ROWS = 50
_MOST_TITLE_ROWS = 200
_MOST_COLUMNS = 2 * MAX_RBS * SUBCARRIERS_PER_RB
#: With a row for each user and RB, and room for notes.
_MOST_LINES = 2 * MAX_USERS * MAX_RBS
_MOST_CELLS = 8 * MAX_USERS * MAX_RBS
_HEADING = re.compile(r"rnti|(p?rb|ue|user)_?\d+", re.IGNORECASE)
#: Such as "Measured SNR (dB)", which is no title for all its words.
_SNR_HEADING = re.compile(r"((measured|p?rb) )?\w*si?nr\w*( ?[(\[]?db[)\]]?)?", re.IGNORECASE)
_RULE = re.compile(r"[-=+:|\s]*[-=]{3}[-=+:|\s]*|```\w*\s*")
#: But for a spreadsheet's errors, such as #DIV/0! and #N/A.
_COMMENT = re.compile(r"%|//|#(?!N/A$|[A-Z/0]+[!?]$)")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table(NamedTuple):
    header: Row | None
    rows: list[Row]


def find_table(name: str, data: bytes) -> Table:
    """All its rows have the same width, and no column is empty throughout."""
    lines = _text(data).split("\n", _MOST_LINES)
    if len(lines) > _MOST_LINES or max(map(len, lines)) > csv.field_size_limit():
        raise CommandError(f"{name}: too large a table for one cell in one TTI")
    try:
        rows = _bounded(name, _split(lines, _separator(lines)))
    except csv.Error as error:
        raise CommandError(f"{name}: not a table ({error})") from None
    starts = range(min(len(rows), _MOST_TITLE_ROWS))
    first = next((index for index in starts if _starts_data(rows, index)), None)
    if first is None:
        raise _no_table(name)
    body = [row for row in rows[first:] if not _is_comment(row)]
    while len(body) > 1 and _is_note(body[-1], body[0]):
        body.pop()
    header = _header(name, rows[:first], body)
    if header is body[0]:
        body = body[1:]
    body = [row for row in body if not header or row.cells != header.cells]
    if not body:
        raise _no_table(name)
    return _squared(name, header, body)


def _no_table(name: str) -> CommandError:
    return CommandError(f"{name}: no table of numbers, expected a CSV of SNRs, JSON or protobuf")


def _text(data: bytes) -> str:
    text = lenient_text(data)
    if "\ufffd" in text and json.detect_encoding(data) == "utf-8":
        # Digits are alike in all code pages. These two are Windows' fixed space and dash.
        return lenient_text(data.replace(b"\xa0", b" ").replace(b"\x96", b"-"))
    return text


def _separator(lines: list[str]) -> str:
    if declared := re.match(r'"?sep=(.)', lines[0], re.IGNORECASE):  # Excel's convention.
        return declared[1]

    def numbers_found(separator: str) -> int:
        rows = islice(_split(lines, separator), _SAMPLE_ROWS)
        return sum(is_number(cell) for row in rows for cell in row.cells[:_MOST_COLUMNS])

    best = max(_SEPARATORS, key=numbers_found)
    # One column of decimal commas looks like two columns, but for its header.
    first, *rest = list(islice(_split(lines, best), _SAMPLE_ROWS)) or [Row(0, [])]
    is_lone = len(first.cells) == 1 and _SNR_HEADING.fullmatch(first.cells[0][:100])
    return ";" if best == "," and is_lone and all(len(r.cells) <= 2 for r in rest) else best


def _split(lines: list[str], separator: str) -> Iterator[Row]:
    tidy = (" ".join(line.split()) if separator == " " else line for line in lines)
    reader = csv.reader(tidy, delimiter=separator, skipinitialspace=True)
    for cells in reader:
        cells = [cell.strip().strip("\ufeff\u200b") for cell in cells]
        if any(cells) and not _RULE.fullmatch(lines[reader.line_num - 1][:200]):
            yield Row(reader.line_num, cells)


def _bounded(name: str, rows: Iterator[Row]) -> list[Row]:
    kept, num_cells = [], 0
    for row in rows:
        kept.append(row)
        num_cells += len(row.cells)
        if num_cells > _MOST_CELLS or len(row.cells) > _MOST_COLUMNS:
            raise CommandError(f"{name}:{row.line}: too large a table for one cell in one TTI")
    return kept


def _filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def _is_comment(row: Row) -> bool:
    return bool(_COMMENT.match(row.cells[0]))


def _extent(row: Row) -> int:
    return max(index for index, cell in enumerate(row.cells, 1) if cell)


def _starts_data(rows: list[Row], index: int) -> bool:
    row, cells = rows[index], _filled(rows[index])
    words = sum(not (is_number(cell) or is_missing(cell)) for cell in cells)
    if _is_comment(row) or words == len(cells) or all(map(_is_unit, cells)):
        return False
    if not words or is_number(cells[0]):
        return True
    # A user's name and its numbers; or a title with a number, which has more words or is narrower.
    width = max(map(_extent, rows[index : index + _SAMPLE_ROWS]))
    is_under_header = index > 0 and _extent(rows[index - 1]) == width and width > 2
    return is_under_header or (2 * words <= len(cells) and _extent(row) > min(2, width - 1))


def _is_note(row: Row, first: Row) -> bool:
    """Words under the table, such as its source."""
    cells = _filled(row)
    is_words = not any(is_number(cell) or is_missing(cell) for cell in cells)
    is_label = len(cells) == 1 and " " not in cells[0] and not is_number(first.cells[0])
    return is_words and not is_label and cells[0][0].isalpha() and len(cells) < len(_filled(first))


def _header(name: str, above: list[Row], body: list[Row]) -> Row | None:
    if _is_numbered_header(name, body):
        return body[0]
    # A line of units may stand between the header and the numbers.
    above = [row for row in above if not all(_is_unit(cell) for cell in _filled(row))]
    if not above or _is_title(above[-1], body[0]):
        return None
    line, (first, *rest) = above[-1]
    first = first.lstrip("#%/ ")
    is_mark_alone = not first and len(rest) == len(body[0].cells)
    return Row(line, rest if is_mark_alone else [first, *rest])


def _is_title(row: Row, first: Row) -> bool:
    """Whether the line above the numbers is about them all, and does not head their columns."""
    cells, numbers = _filled(row), _filled(first)
    if len(cells) == 1 and len(cells[0].split()) > 2:
        return len(numbers) > 1 or not _SNR_HEADING.fullmatch(cells[0][:100])
    if len(cells) > 1 and any(_HEADING.fullmatch(cell) for cell in cells):
        return False
    is_first_unnamed = len(numbers) > 2 and not (row.cells[0] and is_number(numbers[0]))
    return len(cells) < len(numbers) - is_first_unnamed


def _is_unit(cell: str) -> bool:
    return cell.lower().strip("[]()") in ("db", "dbm", "bytes", "-")


def _is_numbered_header(name: str, body: list[Row]) -> bool:
    """Whether the first row numbers the RBs, as pandas and many people do."""
    cells = body[0].cells
    while not cells[-1]:
        cells = cells[:-1]
    named = next((index for index, cell in enumerate(cells) if is_number(cell)), len(cells))
    numbers = cells[named:]
    counts = any(numbers == [str(n + start) for n in range(len(numbers))] for start in (0, 1))
    if not counts or len(numbers) < 3 or len(body) < 2:
        return False
    if named and (not cells[0] or not re.search(r"\d", cells[0])):
        return True
    if any(re.search(r"\d[.,]\d", cell) for row in body[1:] for cell in row.cells):
        return True
    raise CommandError(
        f"{name}:{body[0].line}: {', '.join(numbers[:3])}, ... may be RBs or SNRs."
        " Head the columns measured_snr_db_0 or rb_snr_db_0, and so on"
    )


def _squared(name: str, header: Row | None, body: list[Row]) -> Table:
    if header and len(header.cells) == len(body[0].cells) - 1 and body[0].cells[-1]:
        if is_number(body[0].cells[0]):
            raise _ragged(name, body[0], header)
        header = Row(header.line, ["", *header.cells])  # R leaves the row names without one.
    every = [header, *body] if header else body
    used = sorted({index for row in every for index, cell in enumerate(row.cells) if cell})
    if not header:  # An empty column among SNRs is an RB without any.
        used = list(range(used[0], used[-1] + 1))
    for row in every:
        if len(row.cells) <= used[-1]:
            raise _ragged(name, row, max(every, key=lambda other: len(_filled(other))))
    kept = [Row(row.line, [row.cells[index] for index in used]) for row in every]
    return Table(kept[0], kept[1:]) if header else Table(None, kept)


def _ragged(name: str, row: Row, other: Row) -> CommandError:
    return CommandError(
        f"{name}:{row.line}: {len(row.cells)} cells, but line {other.line} has {len(other.cells)}"
    )
