"""Rows as an .xlsx workbook, in which text stays text."""

import io
import math
import traceback
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import chain, islice
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from bpsbench.text.spreadsheets import as_workbook_text

Fields = dict[str, Any]
"""One row's cells, by the names of their columns."""

_LARGEST_EXACT_NUMBER = 10**15  # a spreadsheet keeps 15 digits
_ROWS_MEASURED = 1000
_WIDEST_COLUMN = 100
_FILTER_BUTTON_WIDTH = 2
_PIXELS_PER_CHARACTER = 7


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
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError
    from xlsxwriter.worksheet import Worksheet

    class Sheet(Worksheet):  # type: ignore[misc]
        def _escape_control_characters(self, value: object) -> str:
            """The library's own spelling misses some characters that XML cannot hold."""
            return as_workbook_text(str(value))

    content = io.BytesIO()
    with TemporaryDirectory(prefix="bpsbench-", ignore_cleanup_errors=True) as folder:
        options = {"constant_memory": True, "tmpdir": folder, "use_zip64": True}
        try:
            with Workbook(content, options) as book:
                for title, table in sheets.items():
                    _fill(book, book.add_worksheet(title, Sheet), table)
        except FileCreateError as error:
            (cause,) = error.args  # an OSError, such as that of a full disk
            # The library leaves its files open. The ZIP file closes when its variable is cleared.
            traceback.clear_frames(cause.__traceback__)
            for sheet in book.worksheets():
                with suppress(OSError):
                    sheet.row_data_fh.close()
            raise cause from None
    return content.getvalue()


def _fill(book: Any, sheet: Any, table: Rows) -> None:
    sheet.freeze_panes(1, 0)
    later_rows = iter(table.rows)
    first_rows = list(islice(later_rows, _ROWS_MEASURED))
    bold = book.add_format({"bold": True})
    for column, name in enumerate(table.columns):
        texts = [*table.choices.get(name, ()), *(_as_shown(table, name, row) for row in first_rows)]
        heading_width = len(name) + (_FILTER_BUTTON_WIDTH if table.has_filter else 0)
        width = min(max([heading_width, *map(len, texts)]) + 3, _WIDEST_COLUMN)
        options = {"hidden": name in table.hidden}
        sheet.set_column_pixels(column, column, width * _PIXELS_PER_CHARACTER, options=options)
        sheet.write_string(0, column, name, bold)

    formats = {
        name: book.add_format({"num_format": code}) for name, code in table.number_formats.items()
    }
    last_row = 0
    for last_row, row in enumerate(chain(first_rows, later_rows), 1):
        for column, name in enumerate(table.columns):
            _write_cell(sheet, last_row, column, row.get(name), formats.get(name))

    if table.has_filter:
        sheet.autofilter(0, 0, last_row, len(table.columns) - 1)
    for name, words in table.choices.items():
        column = table.columns.index(name)
        offer = {"validate": "list", "source": list(words), "show_error": False}
        sheet.data_validation(1, column, max(last_row, 1), column, offer)


def _as_shown(table: Rows, name: str, row: Fields) -> str:
    """Roughly what the cell shows, to choose its column's width."""
    value = row.get(name, "")
    return (
        f"{value:,.4f}" if name in table.number_formats and isinstance(value, float) else str(value)
    )


def _write_cell(sheet: Any, row: int, column: int, value: object, number_format: object) -> None:
    """Text is typed as text, so that a name that starts with = is not read as a formula."""
    if number_format and isinstance(value, float) and math.isfinite(value):
        sheet.write_number(row, column, value, number_format)
    elif isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, int | float) and abs(value) < _LARGEST_EXACT_NUMBER:
        sheet.write_number(row, column, value)
    elif value is not None and (text := str(value)):
        sheet.write_string(row, column, text)
