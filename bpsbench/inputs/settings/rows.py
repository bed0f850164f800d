"""Rows that give relays their plugs, pickups, dials or curves, before the relays are looked up."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from bpsbench.errors import InputError, unknown_name
from bpsbench.inputs.decoding import decode, parse_json
from bpsbench.inputs.limits import MAX_CIRCUITS, check_limit
from bpsbench.inputs.schemes.applying import errors_naming_the_sheet
from bpsbench.inputs.schemes.sources import sheets_headed
from bpsbench.inputs.tables.cell_values import decimal_mark_of, number_in
from bpsbench.inputs.tables.counting import check_row_count
from bpsbench.inputs.tables.data_frame import read_data_frame
from bpsbench.inputs.tables.delimited import read_delimited
from bpsbench.inputs.tables.headings import SETTING_ROLES, ColumnFinder, spelling
from bpsbench.inputs.tables.sheet import NumberCell, Sheet
from bpsbench.inputs.tables.workbook import is_workbook, read_rows
from bpsbench.model.case import GivenTable
from bpsbench.model.curves import CURVES
from bpsbench.text.spreadsheets import DERIVED_SHEETS
from bpsbench.text.wording import first_few

_NAME_ROLES = ("relay", "from", "to", "circuit")
_NUMBER_ROLES = [role for role in SETTING_ROLES if role != "curve"]
_LEAST_NUMBER, _MOST_NUMBER = 1e-9, 1e9
_NO_LINE = -1
_MOST_ROWS = 2 * MAX_CIRCUITS
_KILOAMPERES = re.compile(r"\bkA\b", re.IGNORECASE)
_SOUNDS_LIKE_A_SETTING = re.compile("pickup|plug|tms|dial|curve")
_CURVE_OF_SPELLING = {
    spelling(text): index
    for index, curve in enumerate(CURVES)
    for text in (curve.name, curve.title)
}
# Only the IEC family has these, so they need no prefix.
_CURVE_OF_SPELLING |= dict.fromkeys(
    ["si", "ni", "iecni", "standardinverse", "normalinverse", "iecnormalinverse"],
    _CURVE_OF_SPELLING["iecsi"],
)


class SettingRow(NamedTuple):
    name: dict[str, str]
    """By role: ``relay``, or ``from``, ``to`` and ``circuit``."""
    values: dict[str, float]
    """By role, for the cells that are filled. A curve is its index."""
    line: int | None
    sheet: str = ""


def setting_rows(
    table: GivenTable, find_columns: ColumnFinder
) -> tuple[list[SettingRow], list[str]]:
    """Also a note for each sheet with a column that sounds like a setting, but is not read."""
    rows, notes = [], []
    for title, sheet in _sheets(table, find_columns).items():
        with errors_naming_the_sheet(title):
            rows += rows_of_sheet(sheet, title)
        notes += unused_setting_notes(sheet)
    return rows, notes


def unused_setting_notes(sheet: Sheet) -> list[str]:
    headings = [sheet.heading(column) for column, _ in sheet.other_columns()]
    unused = [repr(one) for one in headings if _SOUNDS_LIKE_A_SETTING.search(spelling(one))]
    known = ", ".join(SETTING_ROLES)
    return [f"Not used: {first_few(unused)}. Settings are headed {known}."] if unused else []


def _sheets(table: GivenTable, find_columns: ColumnFinder) -> dict[str, Sheet]:
    """Those that name relays."""
    content = table.content
    if not isinstance(content, bytes):
        check_limit(len(content), _MOST_ROWS, "rows")
        headings = [str(name) for name in (*content.index.names, *content.columns)]
        return {"": read_data_frame(content, find_columns)} if find_columns(headings, None) else {}
    if is_workbook(content):
        return sheets_headed(read_rows(content, (), skipped=DERIVED_SHEETS), find_columns)
    text = decode(content)[0]
    if re.match(r'\s*+\{\s*+"', text):
        sheet = _json_sheet(parse_json(text).get("settings", []), find_columns)
    else:
        check_row_count(text, _MOST_ROWS, "rows")
        sheet = read_delimited(text, find_columns)
    return {"": sheet} if sheet.columns else {}


def _json_sheet(records: Any, find_columns: ColumnFinder) -> Sheet:
    """Its rows have no lines of their own."""
    if not isinstance(records, list) or not all(isinstance(one, dict) for one in records):
        cause = '"settings" is not a list of records'
        raise InputError(cause, "Write the file again with `coordinate --out`.")
    header = [key for key in (*_NAME_ROLES, *SETTING_ROLES) if any(key in one for one in records)]
    cells = [
        tuple("" if one.get(key) is None else NumberCell(one[key]) for key in header)
        for one in records
    ]
    return Sheet([_NO_LINE] * len(cells), cells, find_columns(header, None), header)


def rows_of_sheet(sheet: Sheet, title: str = "") -> list[SettingRow]:
    """Those that give any setting."""
    if not sheet.columns.keys() & SETTING_ROLES.keys():
        return []
    read_number = number_reader(sheet, _NUMBER_ROLES)
    rows = []
    for row in sheet.rows():
        line = None if row.line == _NO_LINE else row.line
        texts = {role: text for role in SETTING_ROLES if (text := sheet.cell(row, role))}
        values = {
            role: _curve(text, line) if role == "curve" else read_number(role, text, line)
            for role, text in texts.items()
        }
        name = {role: sheet.cell(row, role) for role in _NAME_ROLES}
        if sheet.cell(row, "merged circuits"):
            name["circuit"] = ""
        if values:
            rows.append(SettingRow(name, values, line, title))
    return rows


def number_reader(
    sheet: Sheet, roles: Sequence[str], least: float = _LEAST_NUMBER
) -> Callable[[str, str, int | None], float]:
    """From a role, a cell's text and its line to a number. These columns share one decimal mark."""
    for role in sheet.columns.keys() & set(roles):
        if role.endswith("_a") and _KILOAMPERES.search(sheet.heading(sheet.columns[role])):
            raise InputError(f"{role} is in kA", "Give it in amperes.", line=sheet.header_line)
    texts = (text for role in roles for text in sheet.texts(role))
    decimal_mark = decimal_mark_of(texts, sheet.delimiter)

    def read_number(role: str, text: str, line: int | None) -> float:
        number = number_in(text, decimal_mark, line)
        if number is None or not least <= number <= _MOST_NUMBER:
            remedy = f"Give a number {'above' if least else 'from'} 0, without a unit."
            if number is not None and number > _MOST_NUMBER:
                remedy = f"Give a number up to {_MOST_NUMBER:,.0f}."
            raise InputError(
                f"{role} is {text!r}" if text else f"{role} is empty", remedy, line=line
            )
        return number

    return read_number


def _curve(text: str, line: int | None) -> int:
    index = _CURVE_OF_SPELLING.get(spelling(text).replace("ansi", "ieee"))
    if index is None:
        names = [curve.name for curve in CURVES]
        error = unknown_name("curve", text, names, f"Choose from: {', '.join(names)}.")
        raise InputError(error.cause, error.remedy, line=line)
    return index
