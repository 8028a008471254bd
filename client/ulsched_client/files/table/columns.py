"""What the columns of a table mean.

A row is a user and has its SNRs. With a column `rb`, or under headings that number users, a row is
one RB: of one user if another column says which, and else of all the users, side by side.
"""

import math
import re
import warnings
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np

from ulsched_client.errors import CommandError
from ulsched_client.files.identifiers import IDENTIFIERS, hex_doubt, in_decimal
from ulsched_client.files.names import PER_USER, SNRS
from ulsched_client.files.table.numbers import decimal_mark, is_missing, is_number, number
from ulsched_client.files.table.rows import Row, Table, find_table

#: Settings of the cell, which a column may repeat in every row.
_OF_THE_CELL = (
    *("cell_id", "tti", "num_rbs", "rbs_per_estimate", "receiver", "max_users_per_rb"),
    *("num_cces", "subframe"),
)
#: Read in an NR table only, as an LTE one may have a `slot` or a `radio` of its own.
_OF_AN_NR_CELL = (
    *("radio", "num_symbols", "num_dmrs_symbols", "transform_precoding", "coreset_id", "slot"),
)
_OF_NR = ("mcs_table", *_OF_AN_NR_CELL)
_TEXTS = ("cell_id", "receiver", "radio", "mcs_table")
_LABELS = ("", "user", "ue", "id", "user_id", "ue_id", "name", "index", "unnamed_0")
_RB_NUMBERS = ("rb", "prb", "rb_index")
_LEAST_LIKENESS = 0.7
_SNR = re.compile(
    r"(measured_)?((p?rb|si?nr|db|ue|user|var|v|col|column)_?)*(?P<number>\d+)?(_(si?nr|db))*"
)
_ONE_USER = re.compile(r"(ue|user)_?\d")
_RB_NAME = re.compile(r"p?rb[ _]?(\d+)", re.IGNORECASE)
_SNR_HEADINGS = "measured_snr_db, or rb_snr_db for the SNR if all power went into one RB"


class _Column(NamedTuple):
    #: A keyword, "rb", "label" (of a user) or "remark".
    role: str
    heading: str
    #: Of its RB or user, where the heading has one.
    number: int | None
    position: int


def read_csv(name: str, data: bytes, radio: str = "") -> dict[str, Any]:
    """`radio` is that of the command line, which wins over a column."""
    table = find_table(name, data)
    columns = _columns(name, table, _is_nr(table, radio))
    if _labels_are_rbs(columns, table.rows):
        columns[0] = columns[0]._replace(role="rb")
    variables = _Reader(name, table, columns).variables()
    for column in columns:
        if column.role == "rb_snr_db" and "rb_snr_db" not in _key(column.heading):
            warnings.warn(
                f"{name}: {column.heading[:40]}: read as the SNR if all power went into one RB, so"
                " wider grants see less. Head measured SNRs measured_snr_db, or confirm this with"
                " rb_snr_db; several columns add _0, _1 or _ue1, _ue2",
                stacklevel=1,
            )
            break
    return variables


def _labels_are_rbs(columns: list[_Column], rows: list[Row]) -> bool:
    if columns[0].role != "label" or any(column.role == "rb" for column in columns):
        return False
    return all(_RB_NAME.fullmatch(row.cells[0]) for row in rows)


def _is_nr(table: Table, radio: str) -> bool:
    keys = [_key(heading) for heading in table.header.cells] if table.header else []
    if not radio and "radio" in keys:
        return any(_key(row.cells[keys.index("radio")]) == "nr" for row in table.rows)
    return _key(radio) == "nr"


def _columns(name: str, table: Table, is_nr: bool) -> list[_Column]:
    if table.header:
        place = f"{name}:{table.header.line}"
        return [
            _column(heading, index, is_nr) or _unknown(place, heading, index, table.rows, is_nr)
            for index, heading in enumerate(table.header.cells)
        ]
    firsts = [row.cells[0] for row in table.rows]
    labels = int(not any(is_number(cell) or is_missing(cell) for cell in firsts))
    rows = [",".join(row.cells) for row in table.rows]
    if all(re.fullmatch(r"-?\d+,\d+", row) for row in rows) and len(table.rows[0].cells) == 2:
        raise CommandError(
            f"{name}:{table.rows[0].line}: {rows[0]} may be one SNR or two. Add a header:"
            " measured_snr_db or rb_snr_db, with _0 and _1 for two"
        )
    return [
        _Column("label" if index < labels else SNRS[0], f"column {index + 1}", index, index)
        for index in range(len(table.rows[0].cells))
    ]


def _key(heading: str) -> str:
    words = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", "_", heading).lower()
    return re.sub(r"[\W_]+", "_", words).strip("_")


def _column(heading: str, index: int, is_nr: bool) -> _Column | None:
    key = _key(heading)
    if key in PER_USER or key in _OF_THE_CELL or (is_nr and key in _OF_NR):
        return _Column(key, heading, None, index)
    if key == "" and index:
        return None
    for role, keys in ("label", _LABELS), ("rb", _RB_NUMBERS):
        if key in keys:
            return _Column(role, heading, None, index)
    if snr := _SNR.fullmatch(key[:100]):
        ordinal = int(snr["number"]) if snr["number"] else None
        return _Column(SNRS[bool(snr[1])], heading, ordinal, index)
    return None


def _unknown(place: str, heading: str, index: int, rows: list[Row], is_nr: bool) -> _Column:
    """Remarks and other measurements are passed over, but not a slip of the pen."""
    if _key(heading) in _OF_NR and _key(heading) != "radio":
        warnings.warn(f"{place}: {heading[:40]}: left out, as it needs radio=nr", stacklevel=1)
    elif any(is_number(row.cells[index]) for row in rows):
        if not heading:
            raise CommandError(f"{place}: column {index + 1} has numbers, but no heading")
        known = ("rb0", "snr_db", *PER_USER, *_OF_THE_CELL, *_OF_NR * is_nr)
        if close := get_close_matches(_key(heading), known, n=1, cutoff=_LEAST_LIKENESS):
            meant = _SNR_HEADINGS if close[0] == "snr_db" else close[0]
            raise CommandError(f"{place}: {heading[:40]}: no such column; did you mean {meant}?")
        warnings.warn(f"{place}: {heading[:40]}: no such column, so it is left out", stacklevel=1)
    return _Column("remark", heading, None, index)


class _Reader:
    def __init__(self, name: str, table: Table, columns: list[_Column]) -> None:
        self._name, self._rows = name, table.rows
        self._place = f"{name}:{(table.header or table.rows[0]).line}"
        self._snrs = self._in_order([column for column in columns if column.role in SNRS])
        self._others: dict[str, _Column] = {}
        for column in columns:
            if column.role in self._others and column.role not in ("label", "remark"):
                raise CommandError(f"{self._place}: {column.heading}: given twice")
            if column.role not in SNRS:
                self._others[column.role] = column
        numeric = [column for column in columns if column.role in PER_USER]
        self._mark = decimal_mark(
            (row.cells[column.position] for column in self._snrs for row in table.rows),
            (row.cells[column.position] for column in numeric for row in table.rows),
        )

    def variables(self) -> dict[str, Any]:
        identity = self._others.get("rnti") or self._others.get("label")
        users = [[row] for row in self._rows]
        snrs: Any
        has_rbs = "rb" in self._others
        if not has_rbs and not self._has_users_as_columns():
            snrs = np.array([self._snrs_of(row) for row in self._rows])
            snrs = snrs[:, 0] if len(self._snrs) == 1 else snrs
        elif has_rbs and identity and len(self._snrs) == 1:
            groups: dict[str, list[Row]] = {}
            for row in self._rows:
                groups.setdefault(row.cells[identity.position], []).append(row)
            users = list(groups.values())
            snrs = [self._by_rb(rows)[:, 0] for rows in users]
        else:
            snrs, users = self._by_rb(self._rows).T, [self._rows] * len(self._snrs)
        variables: dict[str, Any] = {self._snrs[0].role: snrs}
        for role, column in self._others.items():
            if role in PER_USER or role == "mcs_table":
                variables[role] = [
                    self._value(self._agreed(rows, column), column) for rows in users
                ]
            elif role in (*_OF_THE_CELL, *_OF_AN_NR_CELL):
                variables[role] = self._value(self._agreed(self._rows, column), column)
        return variables

    def _has_users_as_columns(self) -> bool:
        are_users = [bool(_ONE_USER.search(_key(column.heading))) for column in self._snrs]
        if any(are_users) and not all(are_users):
            raise CommandError(f"{self._place}: only some SNRs are headed as users")
        return all(are_users)

    def _in_order(self, snrs: list[_Column]) -> list[_Column]:
        if not snrs:
            raise CommandError(f"{self._place}: no SNRs, expected a column {_SNR_HEADINGS}")
        if len({column.role for column in snrs}) > 1:
            raise CommandError(f"{self._place}: only some SNRs are headed as measured")
        if len(snrs) > 1:
            snrs = sorted(snrs, key=lambda column: column.number or 0)
            self._check_run(self._place, "the SNR columns", [column.number for column in snrs])
        return snrs

    def _check_run(self, place: str, what: str, numbers: Sequence[float | None]) -> None:
        """A gap or a repeat would shift the RBs after it."""
        first = 1 if numbers[0] == 1 else 0
        for expected, found in enumerate(numbers, first):
            if found != expected:
                came = "no number" if found is None else f"{found:g}"
                raise CommandError(f"{place}: {what} have {came} where {expected} is expected")

    def _by_rb(self, rows: list[Row]) -> np.ndarray:
        """[rb, SNR column]"""
        if "rb" in self._others:
            rows = sorted(rows, key=self._rb_of)
            numbers = [self._rb_of(row) for row in rows]
            self._check_run(f"{self._name}:{rows[0].line}", "the RBs of this user", numbers)
        return np.array([self._snrs_of(row) for row in rows])

    def _rb_of(self, row: Row) -> float:
        column = self._others["rb"]
        named = _RB_NAME.fullmatch(row.cells[column.position])
        return float(named[1]) if named else self._number(row, column)

    def _agreed(self, rows: list[Row], column: _Column) -> Row:
        """A row with the one value that these rows have in the column."""
        first, *rest = [row for row in rows if row.cells[column.position]] or rows
        spelt = _key if column.role in _OF_NR and column.role in _TEXTS else str
        for row in rest:
            if spelt(row.cells[column.position]) != spelt(first.cells[column.position]):
                raise self._fault(row, column, f"but line {first.line} has another value")
        return first

    def _snrs_of(self, row: Row) -> list[float]:
        return [self._number(row, column) for column in self._snrs]

    def _value(self, row: Row, column: _Column) -> float | str | None:
        cell = row.cells[column.position]
        if column.role in _TEXTS:
            return self._text(row, column)
        if column.role == "transform_precoding" and cell.lower() in ("true", "false"):
            return cell
        if column.role in IDENTIFIERS:
            word = cell.removeprefix("'")
            if doubt := hex_doubt(word):
                raise self._fault(row, column, doubt)
            if (decimal := in_decimal(word)) != word and decimal.isdecimal():
                return int(decimal)
        value = self._number(row, column)
        return None if math.isnan(value) and cell.lower() != "nan" else value

    def _text(self, row: Row, column: _Column) -> str | None:
        if "\ufffd" in row.cells[column.position]:
            raise self._fault(row, column, "which is not UTF-8 text. Save the file as UTF-8")
        return row.cells[column.position] or None

    def _number(self, row: Row, column: _Column) -> float:
        try:
            return number(row.cells[column.position], self._mark)
        except ValueError as error:
            raise self._fault(row, column, str(error)) from None

    def _fault(self, row: Row, column: _Column, problem: str) -> CommandError:
        cell = row.cells[column.position][:40]
        return CommandError(f"{self._name}:{row.line}: {column.heading}: {cell!r}, {problem}")
