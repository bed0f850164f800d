"""Rows as an .xlsx workbook, in which text stays text."""

import io
from collections.abc import Sequence
from typing import Any

Fields = dict[str, Any]
"""One row's cells, by the names of their columns."""

_LARGEST_EXACT_NUMBER = 10**15  # a spreadsheet keeps 15 digits
_ROWS_MEASURED = 1000
_WIDEST_COLUMN = 100


def column_names(rows: list[Fields], first: Sequence[str] = ()) -> list[str]:
    """Every name that any row has, in the order in which they appear."""
    return list(dict.fromkeys([*first, *(name for row in rows for name in row)]))


def workbook_bytes(sheets: dict[str, list[Fields]], header_if_empty: Sequence[str]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        columns = column_names(rows) or header_if_empty
        sheet.freeze_panes = "A2"
        for number, name in enumerate(columns, start=1):
            texts = [name, *(str(row.get(name, "")) for row in rows[:_ROWS_MEASURED])]
            width = min(max(map(len, texts)) + 3, _WIDEST_COLUMN)
            sheet.column_dimensions[get_column_letter(number)].width = width
        sheet.append([_cell(sheet, name, is_bold=True) for name in columns])
        for row in rows:
            sheet.append([_cell(sheet, row.get(name)) for name in columns])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _cell(sheet: Any, value: object, *, is_bold: bool = False) -> object:
    """Text is typed as text, so that a name that starts with = is no formula."""
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
    from openpyxl.styles import Font

    if value is None or (isinstance(value, int) and abs(value) < _LARGEST_EXACT_NUMBER):
        return value
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value)))
    cell.data_type = "s"
    if is_bold:
        cell.font = Font(bold=True)
    return cell
