"""Tables as people save them: CSV or TSV in any dialect, or a workbook, with a header somewhere."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

from bpsbench.errors import InputError
from bpsbench.inputs import limits

_DELIMITERS = ",;\t|"
_ROWS_ABOVE_HEADER = 50
_BUS = "(?:bus|node|busbar|station|substation|end)?(?:id|no|nr|num|number)?"
_NAME = "(?:bus|node|busbar|station|substation)?name"
# Each role's header spellings, in letters and digits alone, best first.
_SPELLINGS = {
    "from": [
        f"(?:from|source|start|sending){_BUS}|(?:bus|node)(?:from|1|a|i)|f(?:r)?bus|ibus|i|src",
        f"from{_NAME}",
    ],
    "to": [
        f"(?:to|target|end|receiving){_BUS}|(?:bus|node)(?:to|2|b|j)|tbus|jbus|j|dst",
        f"to{_NAME}",
    ],
    "circuit": ["(?:line)?(?:circuit|ckt|cct|circ)(?:id|no|nr|num|number)?", "id"],
    "rating": [
        "(?:mva|thermal|line|normal)?(?:rating|rate|limit|lim|capacity)(?:mva)?(?:a|1)?(?:mva)?"
        "|mva|smax(?:mva)?|snom|snmva|maxmva"
    ],
    "status": ["(?:br|branch|line)?(?:status|stat|state)|st|inservice|closed|active|enabled"],
    "record": ["record"],
    "stage": ["stage"],
}

Row = tuple[int, list[str]]
"""A line or row number, and its cells without surrounding blanks."""


class UnreadableCell(str):
    """Describes a workbook cell that holds no usable value. An error only in a used column."""


@dataclass
class Table:
    rows: list[Row]
    """Those below the header that hold something."""
    columns: dict[str, int] = field(default_factory=dict)
    """The column of each role. Empty where no header was found."""
    header: list[str] = field(default_factory=list)
    delimiter: str = ""
    """Empty for a workbook."""

    def cell(self, row: Row, role: str) -> str:
        line, cells = row
        column = self.columns.get(role, len(cells))
        value = cells[column] if column < len(cells) else ""
        if isinstance(value, UnreadableCell):
            remedy = "Enter it as plain text or a number, and save the workbook again."
            raise InputError(f"the {role} cell holds {value}", remedy, line=line)
        return value


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK")


def read_delimited(text: str) -> Table:
    lines = text.split("\n", _ROWS_ABOVE_HEADER)[:_ROWS_ABOVE_HEADER]
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0], re.IGNORECASE)
    for number, line in enumerate(lines):
        for delimiter in _DELIMITERS:
            if any(_columns(cells, number + 1) for _, cells in _split([line[:9999]], delimiter)):
                # A title is not parsed, so a stray quote in it does no harm.
                below = io.StringIO(text.split("\n", number)[-1])
                return _table(_split(below, delimiter, number, strict=True), delimiter)
    body = text.partition("\n")[2] if declared else text
    delimiter = max(";\t|,", key=lambda mark: sum(mark in line for line in lines))
    return _table(_split(io.StringIO(body), delimiter, bool(declared), strict=True), delimiter)


def read_workbook(content: bytes, only: Iterable[str] = ()) -> dict[str, Table]:
    """Each sheet that holds something; just those named in ``only``, if the workbook has any."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked_bytes = sum(member.file_size for member in archive.infolist())
        limits.check_limit(unpacked_bytes, limits.MAX_UNPACKED_BYTES, "bytes when unpacked")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not used
            sheets = _sheet_rows(content, set(only))
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file
        cause = f"this is no readable .xlsx workbook ({type(error).__name__})"
        raise InputError(cause, "Save it again as .xlsx or CSV, or unzip it.") from None
    tables = {name: _table(iter(rows), "") for name, rows in sheets.items()}
    return {name: table for name, table in tables.items() if table.rows or table.columns}


def only_sheet(sheets: dict[str, Table]) -> Table:
    candidates = {name: table for name, table in sheets.items() if table.columns} or sheets
    if len(candidates) > 1:
        cause = f"several sheets could be meant: {', '.join(candidates)}"
        raise InputError(cause, "Put all rows on one sheet, under a from,to header.")
    return next(iter(candidates.values()), Table([]))


def _sheet_rows(content: bytes, only: set[str]) -> dict[str, list[Row]]:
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
        if any(isinstance(text, UnreadableCell) for texts in rows for text in texts):
            computed_book = computed_book or load_workbook(
                io.BytesIO(content), read_only=True, data_only=True
            )
            for texts, cells in zip(rows, cells_of(computed_book[sheet.title]), strict=True):
                for column, cell in enumerate(cells):
                    if cell.value is not None:
                        texts[column] = _cell_text(cell)
        sheets[sheet.title] = list(enumerate(rows, 1))
    return sheets


def _cell_text(cell: Any) -> str:
    if cell.value is None:
        return ""
    if cell.data_type in "fde":
        kinds = {"f": "a formula with no saved value", "d": "a date", "e": "an error"}
        return UnreadableCell(kinds[cell.data_type])
    return str(cell.value).strip()


def _split(
    lines: Iterable[str], delimiter: str, lines_above: int = 0, strict: bool = False
) -> Iterator[Row]:
    if strict:  # blanks after a closing quote are harmless, unlike a quote that is never closed
        stray = re.compile(rf'(?<=[^"]") +(?={re.escape(delimiter)}|$)')
        lines = (stray.sub("", line) if '" ' in line else line for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = lines_above + 1
    try:
        for cells in reader:
            yield line, [cell.strip().strip("\ufeff\u200b") for cell in cells]
            line = lines_above + reader.line_num + 1
    except csv.Error as error:
        remedy = "Check its quotes, and that the file is complete."
        raise InputError(f"cannot read this row ({error})", remedy, line=line) from None


def _columns(cells: list[str], line: int) -> dict[str, int]:
    """The column of each role, if this row is a header."""
    names = [re.sub(r"[^a-z0-9]", "", cell.casefold()) for cell in cells]
    found = {}
    for role, spellings in _SPELLINGS.items():
        for spelling in spellings:
            if matches := [at for at, name in enumerate(names) if re.fullmatch(spelling, name)]:
                found[role] = matches
                break
    if "from" not in found or "to" not in found:
        return {}
    for role, matches in found.items():
        if len(matches) > 1:
            rivals = " and ".join(repr(cells[at]) for at in matches[:2])
            raise InputError(f"both {rivals} could be the {role} column", "Rename one.", line=line)
    return {role: matches[0] for role, matches in found.items()}


def _table(rows: Iterator[Row], delimiter: str) -> Table:
    filled = (row for row in rows if _holds_data(row[1]))
    top = list(islice(filled, _ROWS_ABOVE_HEADER))
    for index, (line, header) in enumerate(top):
        if columns := _columns(header, line):
            body = [row for row in chain(top[index + 1 :], filled) if row[1] != header]
            table = Table(body, columns, header, delimiter)
            _check_widths(table)
            return table
    return Table([*top, *filled], delimiter=delimiter)


def _holds_data(cells: list[str]) -> bool:
    is_comment = bool(cells) and cells[0].startswith("#") and not any(cells[1:])
    return any(cells) and not is_comment


def _check_widths(table: Table) -> None:
    if not table.delimiter:
        return
    width = len(table.header)
    for line, cells in table.rows:
        if any(cells[width:]):
            raise InputError(
                f"this row has {len(cells)} cells and the header has {width}",
                f"Quote any value that holds {table.delimiter!r}.",
                line=line,
            )
    short = [line for line, cells in table.rows if len(cells) <= max(table.columns.values())]
    if len(table.rows) > 1 and short == [table.rows[-1][0]]:
        remedy = "Is the file cut short? If not, add the missing separators."
        raise InputError("the last row has fewer cells than the others", remedy, line=short[0])
