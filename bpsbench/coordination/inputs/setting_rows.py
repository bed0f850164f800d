"""Rows that give relays their plugs, pickups, dials or curves, before the relays are looked up."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from bpsbench.coordination.inputs.setting_columns import (
    SWITCHED_OFF,
    settings_in,
    unit_factor,
    unused_column_notes,
)
from bpsbench.errors import InputError, unknown_name
from bpsbench.inputs.decoding import json_records, parse_json
from bpsbench.inputs.limits import MAX_CIRCUITS, check_limit
from bpsbench.inputs.tables.cell_values import decimal_mark_of, number_in
from bpsbench.inputs.tables.counting import check_row_count
from bpsbench.inputs.tables.data_frame import read_data_frame
from bpsbench.inputs.tables.delimited import read_delimited
from bpsbench.inputs.tables.header import sheets_of
from bpsbench.inputs.tables.headings import SETTING_ROLES, ColumnFinder, spelling
from bpsbench.inputs.tables.sheet import NumberCell, Sheet, errors_naming_the_sheet
from bpsbench.inputs.tables.workbook import is_workbook, read_rows
from bpsbench.model.case import GivenTable
from bpsbench.model.curves import CURVES
from bpsbench.text.encodings import decode
from bpsbench.text.spreadsheets import ABOUT_SHEET, DERIVED_SHEETS, LEGEND_SHEET

_NAME_ROLES = ("relay", "from", "to", "circuit", "role")
_NUMBER_ROLES = [role for role in (*SETTING_ROLES, "ct_ratio", "lowest_plug") if role != "curve"]
_LEAST_NUMBER, _MOST_NUMBER = 1e-9, 1e9
_NO_LINE = -1
_MOST_ROWS = 2 * MAX_CIRCUITS
_MAY_BE_ZERO = ("primary_a", "backup_a", "inst_s")
_CT_AS_TWO_CURRENTS = re.compile(r"([^/:]+?)\s*[/:]\s*([15])")  # such as 400/5
_CURVE_OF_SPELLING = {
    spelling(text): index
    for index, curve in enumerate(CURVES)
    for text in (curve.name, curve.title, curve.name.removeprefix("US-"))
}
# Only the IEC family has these, so they need no prefix.
_CURVE_OF_SPELLING |= dict.fromkeys(
    ["si", "ni", "iecni", "standardinverse", "normalinverse", "iecnormalinverse"],
    _CURVE_OF_SPELLING["iecsi"],
)


class SettingRow(NamedTuple):
    name: dict[str, str]
    """By role: ``relay``, or ``from``, ``to``, ``circuit`` and the relay's own ``role``."""
    values: dict[str, float]
    """By role, for the cells that are filled. A curve is its index."""
    line: int | None
    sheet: str = ""
    ct_ratio: float | None = None
    """The CT ratio, if the row gives one beside a plug."""
    lowest_plug: float | None = None
    """The lowest plug that was on offer, which our own files give beside each plug."""


def setting_rows(
    table: GivenTable, find_columns: ColumnFinder, source: str, unused_roles: Sequence[str] = ()
) -> tuple[list[SettingRow], list[str]]:
    """The rows that give settings, and notes that name the columns and sheets not read."""
    rows, notes = [], []
    sheets = _sheets(table, find_columns)
    given = settings_in(sheets.values())
    for title, sheet in sheets.items():
        if sheet.columns:
            place = f"sheet {title!r} of {source}" if title else source
            unused = [*unused_roles, "stage", *([] if "plug" in sheet.columns else ["ct_ratio"])]
            with errors_naming_the_sheet(title):
                notes += unused_column_notes(sheet, place, given, unused)
                rows += rows_of_sheet(sheet, title)
        elif title and sheet.cells:
            notes.append(f"Not used: sheet {title!r} of {source}, which names no relays.")
    return rows, notes


def _sheets(table: GivenTable, find_columns: ColumnFinder) -> dict[str, Sheet]:
    """The sheets by title, '' outside a workbook. One that names no relays has no columns."""
    content = table.content
    if not isinstance(content, bytes):
        check_limit(len(content), _MOST_ROWS, "rows")
        headings = [str(name) for name in (*content.index.names, *content.columns)]
        return {"": read_data_frame(content, find_columns)} if find_columns(headings, None) else {}
    if is_workbook(content):
        about = read_rows(content, only=[ABOUT_SHEET]).get(ABOUT_SHEET, [])
        is_our_own = any(list(row.cells) == ["item", "value"] for row in about)
        skipped = (*DERIVED_SHEETS, ABOUT_SHEET, LEGEND_SHEET) if is_our_own else ()
        return sheets_of(read_rows(content, (), skipped=skipped), find_columns)
    text = decode(content)[0]
    if re.match(r'\s*+\{\s*+"', text):
        return {"": _json_sheet(parse_json(text).get("settings", []), find_columns)}
    check_row_count(text, _MOST_ROWS, "rows")
    return {"": read_delimited(text, find_columns)}


def _json_sheet(items: Any, find_columns: ColumnFinder) -> Sheet:
    """The ``settings`` of a JSON file as a sheet, whose rows have no line numbers."""
    records = json_records(items, "settings", "coordinate")
    header = list(dict.fromkeys(key for one in records for key in one))
    cells = [
        tuple("" if one.get(key) is None else NumberCell(one[key]) for key in header)
        for one in records
    ]
    return Sheet([_NO_LINE] * len(cells), cells, find_columns(header, None), header)


def rows_of_sheet(sheet: Sheet, title: str = "") -> list[SettingRow]:
    """The rows that give any setting."""
    if not sheet.columns.keys() & SETTING_ROLES.keys():
        return []
    read_number = number_reader(sheet, _NUMBER_ROLES)
    rows = []
    for row in sheet.rows():
        line = None if row.line == _NO_LINE else row.line
        texts = {role: text for role in SETTING_ROLES if (text := sheet.cell(row, role))}
        inst_text = texts.get("inst_a", "")
        if inst_text == "-" or SWITCHED_OFF.fullmatch(inst_text.casefold()):
            texts = {role: text for role, text in texts.items() if not role.startswith("inst")}
        values = {
            role: _curve(text, line) if role == "curve" else read_number(role, text, line)
            for role, text in texts.items()
        }
        name = {role: sheet.cell(row, role) for role in _NAME_ROLES}
        if sheet.cell(row, "merged circuits"):
            name["circuit"] = ""
        if "inst_s" in values and "inst_a" not in values:
            raise InputError("inst_s is given without inst_a", "Give both, or neither.", line=line)
        if values:
            beside_plug = {
                role: read_number(role, text, line)
                for role in ("ct_ratio", "lowest_plug")
                if "plug" in values and (text := sheet.cell(row, role))
            }
            rows.append(SettingRow(name, values, line, title, **beside_plug))
    return rows


def number_reader(sheet: Sheet, roles: Sequence[str]) -> Callable[[str, str, int | None], float]:
    """From a role, a cell's text and its line to a number. These columns share one decimal mark."""
    factor = {role: unit_factor(sheet, role) for role in roles if role in sheet.columns}
    texts = (text for role in roles for text in sheet.texts(role))
    decimal_mark = decimal_mark_of(texts, sheet.delimiter)

    def read_number(role: str, text: str, line: int | None) -> float:
        if role == "ct_ratio" and (currents := _CT_AS_TWO_CURRENTS.fullmatch(text)):
            return read_number(role, currents[1], line) / int(currents[2])
        number = number_in(text, decimal_mark, line)
        least = 0 if role in _MAY_BE_ZERO else _LEAST_NUMBER
        if number is None or not least <= number <= _MOST_NUMBER:
            remedy = f"Give a number {'above' if least else 'from'} 0, without a unit."
            if number is not None and number > _MOST_NUMBER:
                remedy = f"Give a number up to {_MOST_NUMBER:,.0f}."
            raise InputError(
                f"{role} is {text!r}" if text else f"{role} is empty", remedy, line=line
            )
        return number * factor[role]

    return read_number


def _curve(text: str, line: int | None) -> int:
    index = _CURVE_OF_SPELLING.get(spelling(text).replace("ansi", "ieee"))
    if index is None:
        names = [curve.name for curve in CURVES]
        error = unknown_name("curve", text, names, f"Choose from: {', '.join(names)}.")
        raise InputError(error.cause, error.remedy, line=line)
    return index
