"""The rows of a scheme's table, before their relays are looked up in a grid."""

from typing import Any, NamedTuple

from bpsbench.errors import InputError, unknown_name
from bpsbench.inputs.decoding import json_records
from bpsbench.inputs.member_names import MemberName
from bpsbench.inputs.tables.cell_values import decimal_mark_of, number_in
from bpsbench.inputs.tables.sheet import NumberCell, Sheet, SheetRow
from bpsbench.model.scheme import MAX_COST, Role

_ROLE_OF_WORD = {role.name.lower(): role for role in Role}
_DEFAULT_TEXTS = {"role": "ordinary", "cost": "1"}


class Entry(NamedTuple):
    """What a row says about its relays. None stands for an empty cell, which says nothing."""

    role: Role | None
    cost: float | None


class SchemeRow(NamedTuple):
    name: MemberName
    """Without a second bus, it stands for every relay at the first."""
    entry: Entry
    sheet: str = ""
    """Its title, in a workbook."""
    as_written: Entry | None = None
    """Some sheets of ``solve --out`` repeat the scheme. Hidden columns there keep what was
    written, so that an edit can be told from a mere copy."""


def rows_in_sheet(sheet: Sheet, title: str = "") -> list[SchemeRow]:
    """A sheet's rows. In the CSV of ``solve --out``, only those whose record is "scheme"."""
    rows = list(sheet.rows())
    if "checksum" in sheet.header and "record" in sheet.columns:
        rows = [row for row in rows if sheet.cell(row, "record").casefold() == "scheme"]
    decimal_mark = decimal_mark_of((sheet.cell(row, "cost") for row in rows), sheet.delimiter)
    return [_scheme_row(sheet, row, decimal_mark, title) for row in rows]


def rows_in_json(items: Any) -> list[SchemeRow]:
    """The rows under the key ``scheme`` in the JSON of ``solve``."""
    keys = ("from", "to", "circuit", "role", "cost")
    rows = []
    for item in json_records(items, "scheme", "solve"):
        texts = ["" if item.get(key) is None else str(item[key]) for key in keys]
        first, second, circuit, role, cost = texts
        entry = _entry(role, NumberCell(cost), ".", None)
        rows.append(SchemeRow(MemberName(first, second, circuit), entry))
    return rows


def _scheme_row(sheet: Sheet, row: SheetRow, decimal_mark: str, title: str) -> SchemeRow:
    cell = {column: sheet.cell(row, column) for column in sheet.columns}
    circuit = "" if cell.get("merged circuits") else cell.get("circuit", "")
    name = MemberName(cell["from"], cell["to"], circuit, row.line)
    written = None
    if cost := cell.get("cost as written"):
        written = _entry(cell.get("role as written") or _DEFAULT_TEXTS["role"], cost, ".", row.line)
        # An emptied cell asks for the default, but a column that has been deleted is no edit.
        cell |= {column: text for column, text in _DEFAULT_TEXTS.items() if cell.get(column) == ""}
    entry = _entry(cell.get("role", ""), cell.get("cost", ""), decimal_mark, row.line)
    return SchemeRow(name, entry, title, written)


def _entry(role_text: str, cost_text: str, decimal_mark: str, line: int | None) -> Entry:
    role = _ROLE_OF_WORD.get(role_text.casefold())
    if role_text and role is None:
        remedy = "Write absent, never or always, or leave it empty."
        error = unknown_name("role", role_text, _ROLE_OF_WORD, remedy)
        raise InputError(error.cause, error.remedy, line=line)
    if not cost_text:
        return Entry(role, None)
    cost = number_in(cost_text, decimal_mark, line)
    if cost is None:
        complaint, remedy = "not a number", "Give a number, or leave it empty for 1."
    elif cost < 0:
        complaint = "negative"
        remedy = "Give 0 or more. To force a relay into the set, write always."
    elif cost > MAX_COST:
        complaint, remedy = f"above {MAX_COST:,}", "To keep a relay out of the set, write never."
    else:
        return Entry(role, abs(cost))  # so that -0 is 0
    raise InputError(f"the cost {cost_text!r} is {complaint}", remedy, line=line)
