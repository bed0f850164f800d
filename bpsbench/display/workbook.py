"""Rows as an .xlsx workbook, in which text stays text."""

import io
from collections.abc import Iterable, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

from bpsbench.text.spreadsheets import as_workbook_text

Fields = dict[str, Any]
"""One row's cells, by the names of their columns."""

_LARGEST_EXACT_NUMBER = 10**15  # a spreadsheet keeps 15 digits
_ROWS_MEASURED = 1000
_WIDEST_COLUMN = 100


class Rows(NamedTuple):
    columns: Sequence[str]
    rows: Iterable[Fields]
    """They are read once, and need not all be in memory."""


def column_names(rows: Iterable[Iterable[str]]) -> list[str]:
    """Every name that any row has, in the order in which they appear."""
    return list(dict.fromkeys(name for row in rows for name in row))


def workbook_bytes(sheets: dict[str, Rows]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    for title, (columns, rows) in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        later_rows = iter(rows)
        first_rows = list(islice(later_rows, _ROWS_MEASURED))
        for number, name in enumerate(columns, start=1):
            texts = [name, *(str(row.get(name, "")) for row in first_rows)]
            width = min(max(map(len, texts)) + 3, _WIDEST_COLUMN)
            sheet.column_dimensions[get_column_letter(number)].width = width
        sheet.append([_cell(sheet, name, is_bold=True) for name in columns])
        for row in chain(first_rows, later_rows):
            sheet.append([_cell(sheet, row.get(name)) for name in columns])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _cell(sheet: Any, value: object, *, is_bold: bool = False) -> object:
    """Text is typed as text, so that a name that starts with = is no formula."""
    from openpyxl.cell.cell import WriteOnlyCell
    from openpyxl.styles import Font

    if value is None or (isinstance(value, int) and abs(value) < _LARGEST_EXACT_NUMBER):
        return value
    cell = WriteOnlyCell(sheet, as_workbook_text(str(value)))
    cell.data_type = "s"
    if is_bold:
        cell.font = Font(bold=True)
    return cell
