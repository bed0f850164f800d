"""The sheets of an .xlsx workbook. Formulas are never computed: their saved values are used."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

from bpsbench.errors import InputError
from bpsbench.inputs import limits
from bpsbench.inputs.tables.sheet import Sheet, SheetRow, UnreadableCell, sheet_from_rows


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK")


def read_workbook(content: bytes) -> dict[str, Sheet]:
    """Each sheet that holds something."""
    return sheets_from(read_rows(content, only=()))


def sheets_from(rows_by_sheet: dict[str, list[SheetRow]]) -> dict[str, Sheet]:
    sheets = {name: sheet_from_rows(iter(rows), "") for name, rows in rows_by_sheet.items()}
    return {name: sheet for name, sheet in sheets.items() if sheet.rows or sheet.columns}


def read_rows(content: bytes, only: Iterable[str]) -> dict[str, list[SheetRow]]:
    """Each sheet's rows as they are; just the sheets named in ``only``, if the workbook has any."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked_bytes = sum(member.file_size for member in archive.infolist())
        limits.check_limit(unpacked_bytes, limits.MAX_UNPACKED_BYTES, "bytes when unpacked")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not used
            return _sheet_rows(content, set(only))
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file
        cause = f"this is no readable .xlsx workbook ({type(error).__name__})"
        raise InputError(cause, "Save it again as .xlsx or CSV, or unzip it.") from None


def only_sheet(sheets: dict[str, Sheet]) -> Sheet:
    candidates = {name: sheet for name, sheet in sheets.items() if sheet.columns} or sheets
    if len(candidates) > 1:
        cause = f"several sheets could be meant: {', '.join(candidates)}"
        raise InputError(cause, "Put all rows on one sheet, under a from,to header.")
    return next(iter(candidates.values()), Sheet([]))


def _sheet_rows(content: bytes, only: set[str]) -> dict[str, list[SheetRow]]:
    from openpyxl import load_workbook

    def cells_of(sheet: Any) -> Iterator[tuple[Any, ...]]:
        sheet.reset_dimensions()  # the declared size may be wrong
        for number, cells in enumerate(sheet.iter_rows(), 1):
            limits.check_limit(number, limits.MAX_SHEET_ROWS, "rows in a sheet")
            limits.check_limit(len(cells), limits.MAX_SHEET_COLUMNS, "columns", number)
            yield cells

    book = load_workbook(io.BytesIO(content), read_only=True)
    computed_book = None
    sheets = {}
    for sheet in [sheet for sheet in book.worksheets if sheet.title in only] or book.worksheets:
        rows = [[_cell_text(cell) for cell in cells] for cells in cells_of(sheet)]
        # The saved values of formulas take a second reading, so it is made only if there are any.
        if any(isinstance(text, UnreadableCell) for texts in rows for text in texts):
            computed_book = computed_book or load_workbook(
                io.BytesIO(content), read_only=True, data_only=True
            )
            for texts, cells in zip(rows, cells_of(computed_book[sheet.title]), strict=True):
                for column, cell in enumerate(cells):
                    if cell.value is not None:
                        texts[column] = _cell_text(cell)
        sheets[sheet.title] = [SheetRow(line, texts) for line, texts in enumerate(rows, 1)]
    return sheets


def _cell_text(cell: Any) -> str:
    if cell.value is None:
        return ""
    if cell.data_type in "fde":
        kinds = {"f": "a formula with no saved value", "d": "a date", "e": "an error"}
        return UnreadableCell(kinds[cell.data_type])
    return str(cell.value).strip()
