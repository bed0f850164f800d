"""Reads a scheme from a CSV file, a workbook, a DataFrame or any file of ``solve --out``."""

import re
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from bpsbench.arguments import FilePath, as_path
from bpsbench.errors import InputError, errors_naming
from bpsbench.inputs.decoding import parse_json, read_bytes
from bpsbench.inputs.limits import MAX_CIRCUITS, MAX_PAIRS, check_limit
from bpsbench.inputs.schemes.applying import with_rows
from bpsbench.inputs.schemes.rows import SchemeRow, rows_in_json, rows_in_sheet
from bpsbench.inputs.tables.counting import check_row_count
from bpsbench.inputs.tables.data_frame import errors_naming_the_row, is_data_frame, read_data_frame
from bpsbench.inputs.tables.delimited import read_delimited
from bpsbench.inputs.tables.header import sheets_of
from bpsbench.inputs.tables.headings import is_setting_heading, scheme_columns
from bpsbench.inputs.tables.sheet import Sheet, errors_naming_the_sheet
from bpsbench.inputs.tables.workbook import is_workbook, read_rows
from bpsbench.model.case import Case, GivenTable
from bpsbench.text.encodings import decode
from bpsbench.text.spreadsheets import (
    BREAKPOINTS_SHEET,
    ORDER_SHEET,
    SCHEME_SHEET,
    SETTINGS_VERSION_KEY,
)
from bpsbench.text.wording import first_few

if TYPE_CHECKING:
    import pandas as pd

SchemeSource: TypeAlias = "FilePath | pd.DataFrame | None"

_SHEETS_WITH_ROLES = (SCHEME_SHEET, BREAKPOINTS_SHEET, ORDER_SHEET)  # as `solve --out` has them
_MOST_ROWS = 2 * MAX_CIRCUITS
_HEADER_REMEDY = "Head its columns from,to,role,cost."
_EXPECTED = "a path or a DataFrame of from, to, role and cost"

_Contents = tuple[list[SchemeRow], list[str]]
"""The rows, and the notes on them."""


def with_scheme(case: Case, source: SchemeSource) -> Case:
    """The scheme takes the place of any that the case was given before."""
    if source is None:
        return case
    given = given_table(as_scheme_source(source))
    case = replace(case, scheme_table=given)
    with errors_naming_the_table(given):
        content = given.content
        rows, notes = _in_file(content) if isinstance(content, bytes) else _in_frame(content)
        case = with_rows(case, rows, has_lines=isinstance(content, bytes))
    return replace(case, notes=(*case.notes, *notes))


def given_table(source: "Path | pd.DataFrame") -> GivenTable:
    """Takes a copy of the file or DataFrame, so that later changes to it have no effect."""
    if not isinstance(source, Path):
        return GivenTable(source.copy())
    with errors_naming(source):
        if source.is_dir():
            raise InputError("this is a folder", "Give a .csv or .xlsx file.")
        return GivenTable(read_bytes(source), source)


def errors_naming_the_table(table: GivenTable) -> AbstractContextManager[None]:
    if isinstance(table.content, bytes):
        return errors_naming(table.file or "")
    return errors_naming_the_row(table.content)


def as_scheme_source(value: object) -> "Path | pd.DataFrame":
    return value if is_data_frame(value) else as_path("scheme", value, _EXPECTED).expanduser()


def _in_frame(frame: "pd.DataFrame") -> _Contents:
    check_limit(len(frame), _MOST_ROWS, "rows")
    headings = [str(name) for name in (*frame.index.names, *frame.columns)]
    if not scheme_columns(headings, None):
        cause = f"the scheme's DataFrame has only the columns {list(frame.columns)}"
        raise InputError(cause, _HEADER_REMEDY)
    return scheme_in_sheets({"": read_data_frame(frame, scheme_columns)})


def _in_file(content: bytes) -> _Contents:
    if is_workbook(content):
        sheets = sheets_of(read_rows(content, only=_SHEETS_WITH_ROLES), scheme_columns)
        if not _has_roles_or_costs(sheets.get(SCHEME_SHEET, Sheet())):
            # It is the user's own workbook, in which any sheet may count.
            sheets = sheets_of(read_rows(content, only=()), scheme_columns)
    else:
        text = decode(content)[0]
        if re.match(r'\s*+\{\s*+"', text):
            return _in_json(text)
        check_row_count(text, _MOST_ROWS + (MAX_PAIRS if "\npair," in text else 0), "rows")
        sheets = {"": read_delimited(text, scheme_columns)}
    if not any(sheet.columns for sheet in sheets.values()):
        cause = "this is no scheme, as no header has from, to, and a role, a cost or a setting"
        raise InputError(cause, _HEADER_REMEDY)
    return scheme_in_sheets(sheets)


def _in_json(text: str) -> _Contents:
    check_limit(text.count('"from"'), 3 * _MOST_ROWS + 2 * MAX_PAIRS, "relays")
    document = parse_json(text)
    if SETTINGS_VERSION_KEY in document:
        return [], []
    if "scheme" not in document:
        raise InputError("this file holds no scheme", "Give a table of from,to,role,cost.")
    return rows_in_json(document["scheme"]), []


def _has_roles_or_costs(sheet: Sheet) -> bool:
    """A sheet that has neither holds only settings, which ``coordinate`` reads."""
    return bool(sheet.columns.keys() & {"role", "cost"})


def scheme_in_sheets(sheets: dict[str, Sheet]) -> _Contents:
    sheets = {title: sheet for title, sheet in sheets.items() if _has_roles_or_costs(sheet)}
    if not sheets:
        return [], ["The scheme has no role or cost column."]
    rows, notes = [], []
    for title, sheet in sheets.items():
        with errors_naming_the_sheet(title):
            rows += rows_in_sheet(sheet, title)
        # A role or a cost under a heading that is not known would otherwise be lost silently.
        if lacking := [heading for heading in ("role", "cost") if heading not in sheet.columns]:
            others = [sheet.heading(column) for column, _ in sheet.other_columns()]
            if unused := [repr(heading) for heading in others if not is_setting_heading(heading)]:
                notes.append(
                    f"The scheme has no {lacking[0]} column. Not used: {first_few(unused)}."
                )
    return rows, notes
