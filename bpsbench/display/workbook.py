"""Rows as an .xlsx workbook, in which text stays text."""

import io
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

from bpsbench.text.spreadsheets import as_workbook_text

Fields = dict[str, Any]
"""One row's cells, by the names of their columns."""

_LARGEST_EXACT_NUMBER = 10**15  # a spreadsheet keeps 15 digits
_ROWS_MEASURED = 1000
_WIDEST_COLUMN = 100
_FILTER_BUTTON_WIDTH = 2


class Rows(NamedTuple):
    columns: Sequence[str]
    rows: Iterable[Fields]
    """The rows are read once, so they need not all be in memory."""
    has_filter: bool = False
    hidden: Collection[str] = ()
    choices: Mapping[str, Sequence[str]] = {}
    """For a column, the words in the drop-down list of its cells."""
    number_formats: Mapping[str, str] = {}
    """For a column, how its numbers are shown. They are stored in full."""


def column_names(rows: Iterable[Iterable[str]]) -> list[str]:
    """Every name that any row has, in the order in which they appear."""
    return list(dict.fromkeys(name for row in rows for name in row))


def workbook_bytes(sheets: dict[str, Rows]) -> bytes:
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    for title, table in sheets.items():
        _fill(book.create_sheet(title), table)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _fill(sheet: Any, table: Rows) -> None:
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.datavalidation import DataValidation

    sheet.freeze_panes = "A2"
    letter_of = {name: get_column_letter(number) for number, name in enumerate(table.columns, 1)}
    later_rows = iter(table.rows)
    first_rows = list(islice(later_rows, _ROWS_MEASURED))
    for name, letter in letter_of.items():
        texts = [*table.choices.get(name, ()), *(_as_shown(table, name, row) for row in first_rows)]
        heading_width = len(name) + (_FILTER_BUTTON_WIDTH if table.has_filter else 0)
        width = max([heading_width, *map(len, texts)]) + 3
        sheet.column_dimensions[letter].width = min(width, _WIDEST_COLUMN)
        sheet.column_dimensions[letter].hidden = name in table.hidden

    sheet.append([_cell(sheet, name, is_bold=True) for name in table.columns])
    last_row = 1
    for row in chain(first_rows, later_rows):
        sheet.append(
            [_cell(sheet, row.get(name), table.number_formats.get(name)) for name in table.columns]
        )
        last_row += 1

    if table.has_filter:
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(table.columns))}{last_row}"
    for name, words in table.choices.items():
        offer = DataValidation(type="list", formula1=f'"{",".join(words)}"', allow_blank=True)
        offer.add(f"{letter_of[name]}2:{letter_of[name]}{max(last_row, 2)}")
        sheet.data_validations.append(offer)


def _as_shown(table: Rows, name: str, row: Fields) -> str:
    """Roughly what the cell shows, to choose its column's width."""
    value = row.get(name, "")
    return (
        f"{value:,.4f}" if name in table.number_formats and isinstance(value, float) else str(value)
    )


def _cell(
    sheet: Any, value: object, number_format: str | None = None, *, is_bold: bool = False
) -> object:
    """Text is typed as text, so that a name that starts with = is not read as a formula."""
    from openpyxl.cell.cell import WriteOnlyCell
    from openpyxl.styles import Font

    if number_format and isinstance(value, float):
        cell = WriteOnlyCell(sheet, value)
        cell.number_format = number_format
        return cell
    if value is None or (isinstance(value, int | float) and abs(value) < _LARGEST_EXACT_NUMBER):
        return value
    cell = WriteOnlyCell(sheet, as_workbook_text(str(value)))
    cell.data_type = "s"
    if is_bold:
        cell.font = Font(bold=True)
    return cell
