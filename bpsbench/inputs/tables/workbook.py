"""The sheets of an .xlsx workbook. Formulas are never computed: their saved values are used."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import IO, Any

from bpsbench.errors import InputError
from bpsbench.inputs import limits
from bpsbench.inputs.tables.sheet import NumberCell, SheetRow, UnreadableCell

_ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
_BYTES_AT_A_TIME = 1 << 22
_ROW_TAGS = (b"<row ", b"<row>", b":row ", b":row>")
# A cell with content, in a column of three letters. Those start at the 703rd.
_FAR_CELL = re.compile(rb' r="([A-Z]{3})([0-9]{1,9})"[^<>]*+(?<!/)><(?!/)')
_UNSAVED_FORMULA = UnreadableCell("a formula with no saved value")
_UNREADABLE = {
    "f": _UNSAVED_FORMULA,
    "d": UnreadableCell("a date"),
    "e": UnreadableCell("an error"),
}


def is_workbook(content: bytes) -> bool:
    return content.startswith(_ZIP_MARKS)


def read_rows(
    content: bytes, only: Iterable[str], most_rows: int | None = None, skipped: Iterable[str] = ()
) -> dict[str, list[SheetRow]]:
    """Each sheet's filled rows; just the sheets named in ``only``, if the workbook has any."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _check_size(archive, most_rows)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not used
            return _sheet_rows(content, set(only), set(skipped))
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file
        cause = f"this is no readable .xlsx workbook ({type(error).__name__})"
        raise InputError(cause, "Save it again as .xlsx or CSV, or unzip it.") from None


def _check_size(archive: zipfile.ZipFile, most_rows: int | None) -> None:
    """Looks through the sheets' XML as bytes, which is far quicker than parsing it."""
    from openpyxl.utils import column_index_from_string

    unpacked_bytes = sum(member.file_size for member in archive.infolist())
    limits.check_limit(unpacked_bytes, limits.MAX_UNPACKED_BYTES, "bytes when unpacked")
    rows_in_all = 0
    for member in archive.infolist():
        if "worksheets/" not in member.filename:
            continue
        row_count = 0
        with archive.open(member) as stream:
            for tags in _whole_tags(stream):
                row_count += sum(map(tags.count, _ROW_TAGS)) - _closing_rows(tags)
                limits.check_limit(row_count, limits.MAX_SHEET_ROWS, "rows in a sheet")
                for letters, line in _FAR_CELL.findall(tags):
                    column = column_index_from_string(letters.decode())
                    limits.check_limit(column, limits.MAX_SHEET_COLUMNS, "columns", int(line))
        rows_in_all += row_count
        if most_rows is not None:
            limits.check_limit(rows_in_all, most_rows, "rows in a workbook")


def _whole_tags(stream: IO[bytes]) -> Iterator[bytes]:
    rest = b""
    while piece := stream.read(_BYTES_AT_A_TIME):
        tags, end, next_rest = piece.rpartition(b">")
        yield rest + tags + end
        rest = next_rest


def _closing_rows(tags: bytes) -> int:
    """Counts closing tags such as </x:row>, which ``_ROW_TAGS`` mistakes for opening ones."""
    return len(re.findall(rb"</\w+:row>", tags)) if b":row>" in tags else 0


def _sheet_rows(content: bytes, only: set[str], skipped: set[str]) -> dict[str, list[SheetRow]]:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(content), read_only=True)
    computed_book = None
    sheets = {}
    candidates = [sheet for sheet in book.worksheets if sheet.title not in skipped]
    for sheet in [sheet for sheet in candidates if sheet.title in only] or candidates:
        rows = {line: [_cell_text(cell) for cell in cells] for line, cells in _filled_rows(sheet)}
        # The saved values of formulas take a second reading, so it is made only if there are any.
        if any(text is _UNSAVED_FORMULA for texts in rows.values() for text in texts):
            computed_book = computed_book or load_workbook(
                io.BytesIO(content), read_only=True, data_only=True
            )
            for line, cells in _filled_rows(computed_book[sheet.title]):
                for column, cell in enumerate(cells):
                    if _is_filled(cell):
                        rows[line][column] = _cell_text(cell)
        sheets[sheet.title] = [SheetRow(line, texts) for line, texts in rows.items() if any(texts)]
    return sheets


def _filled_rows(sheet: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
    """Each row up to its last cell with content. A cell that only has a colour does not count."""
    from openpyxl.cell.read_only import EMPTY_CELL

    sheet.reset_dimensions()  # the declared size may be wrong
    for line, cells in enumerate(sheet.iter_rows(), 1):
        limits.check_limit(line, limits.MAX_SHEET_ROWS, "rows in a sheet")
        width = len(cells)
        if width and not _is_filled(cells[-1]):
            written = [cell for cell in cells if cell is not EMPTY_CELL]
            width = max((cell.column for cell in written if _is_filled(cell)), default=0)
        limits.check_limit(width, limits.MAX_SHEET_COLUMNS, "columns", line)
        if width:
            yield line, cells[:width]


def _is_filled(cell: Any) -> bool:
    """A formula that gave empty text has the type "str" and no value."""
    return cell.value is not None or cell.data_type == "str"


def _cell_text(cell: Any) -> str:
    if cell.value is None:
        return ""
    if cell.data_type == "n":
        return NumberCell(cell.value)
    return _UNREADABLE.get(cell.data_type) or str(cell.value).strip()
