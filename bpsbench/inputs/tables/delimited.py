"""CSV and TSV text, in any dialect."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from typing import TYPE_CHECKING

from bpsbench.errors import InputError
from bpsbench.inputs.limits import MAX_FILE_BYTES
from bpsbench.inputs.tables.header import with_header
from bpsbench.inputs.tables.headings import ColumnFinder, set_columns
from bpsbench.inputs.tables.sheet import ROWS_ABOVE_HEADER, Sheet, SheetRow

if TYPE_CHECKING:
    from _csv import Reader

_DELIMITERS = ",;\t|"
_SPACED_PAIR = re.compile(" *[0-9]+ +[0-9]+ *")
_LONGEST_HEADER = 9999
_INVISIBLE_MARKS = "\ufeff\u200b"
_CHARACTERS_AT_A_TIME = 1 << 20


@dataclass(frozen=True)
class Layout:
    delimiter: str
    lines_above: int
    """The lines above the header. Each is parsed alone, so a stray quote in a title is harmless."""
    columns: dict[str, int]
    width: int
    """The number of cells in the header."""


def read_delimited(text: str, find_columns: ColumnFinder = set_columns) -> Sheet:
    layout = find_layout(text, find_columns)
    table = _filled_rows(text, layout)
    if layout.columns:
        above = [_split_alone(line, layout.delimiter) for line in _top_lines(text)]
        above = above[: layout.lines_above]
        table.lines[:0] = [line for line, cells in enumerate(above, 1) if any(cells)]
        table.cells[:0] = [cells for cells in above if any(cells)]
    sheet = with_header(table, find_columns)
    _check_widths(sheet)
    return sheet


def read_plain_table(text: str) -> Sheet:
    """Reads a table whose first row is its header, whatever the headings are."""
    sheet = _filled_rows(text, plain_layout(text))
    if sheet.cells:
        sheet.header = list(sheet.cells[0])
        del sheet.cells[0], sheet.lines[0]
    _check_widths(sheet)
    return sheet


def plain_layout(text: str) -> Layout:
    header = "".join(_top_lines(text)[:1])
    delimiter = max(_DELIMITERS, key=header.count)
    return Layout(delimiter, 0, {}, len(_split_alone(header, delimiter)))


def find_layout(text: str, find_columns: ColumnFinder) -> Layout:
    """Chooses the delimiter that turns one of the top lines into a header, or the commonest."""
    top = _top_lines(text)
    for lines_above, line in enumerate(top):
        for delimiter in _DELIMITERS:
            cells = _split_alone(line, delimiter)
            if columns := find_columns(cells, lines_above + 1):
                return Layout(delimiter, lines_above, columns, len(cells))
    delimiter = max(";\t|,", key=lambda mark: sum(mark in line for line in top))
    # A name may hold a space, so spaces separate only pairs of numbers.
    if sum(map(bool, map(_SPACED_PAIR.fullmatch, top))) > sum(delimiter in line for line in top):
        delimiter = " "
    has_excels_hint = bool(top) and re.fullmatch(r'"?sep=(.)"?', top[0], re.IGNORECASE)
    width = len(_split_alone(top[0], delimiter)) if top else 0
    return Layout(delimiter, 1 if has_excels_hint else 0, {}, width)


def _top_lines(text: str) -> list[str]:
    return [line[:_LONGEST_HEADER].rstrip("\n") for line in islice(_lines(text), ROWS_ABOVE_HEADER)]


@contextmanager
def row_reader(text: str, layout: Layout) -> Iterator["Reader"]:
    """The rows from the header down, as they are asked for."""
    usual_limit = csv.field_size_limit(MAX_FILE_BYTES)  # a line's geometry can be very long
    try:
        lines = _mended_lines(text, layout)
        yield csv.reader(lines, delimiter=layout.delimiter, skipinitialspace=True, strict=True)
    finally:
        csv.field_size_limit(usual_limit)


def _mended_lines(text: str, layout: Layout) -> Iterator[str]:
    lines: Iterator[str] = islice(_lines(text), layout.lines_above, None)
    if _has_single_quotes(text, layout):
        lines = (_with_double_quotes(layout.delimiter, line) for line in lines)
    if '" ' in text:  # blanks after a closing quote are harmless, unlike a quote that never closes
        stray = re.compile(rf'(?<=[^"]") +(?={re.escape(layout.delimiter)}|$)')
        lines = (stray.sub("", line) if '" ' in line else line for line in lines)
    return lines


def _lines(text: str) -> Iterator[str]:
    """The lines with their line breaks. Only a piece of the text is copied at a time."""

    def pieces() -> Iterator[io.StringIO]:
        start = 0
        while start < len(text):
            stop = text.find("\n", start + _CHARACTERS_AT_A_TIME) + 1 or len(text)
            yield io.StringIO(text[start:stop])
            start = stop

    return chain.from_iterable(pieces())


def _has_single_quotes(text: str, layout: Layout) -> bool:
    """PyPSA-Eur and SciGRID put single quotes around a cell that holds the delimiter.

    An apostrophe is also plain text. So it is a quote only in PyPSA's tables, and in a file that
    would otherwise have a row that is too long.
    """
    if f"{layout.delimiter}'" not in text and "\n'" not in text:
        return False
    if "bus0" in _top_lines(text)[0]:
        return True
    for line in islice(_lines(text), layout.lines_above, None):
        if "'" in line and len(_split_alone(line, layout.delimiter)) > layout.width:
            requoted = _with_double_quotes(layout.delimiter, line)
            return len(_split_alone(requoted, layout.delimiter)) <= layout.width
    return False


def _with_double_quotes(delimiter: str, line: str) -> str:
    mark = re.escape(delimiter)
    double_quoted = r'"(?:[^"]++|"")*+"'
    single_quoted = rf"'((?:[^']++|''|'(?!{mark}|$))*+)'(?={mark}|$)"

    def requoted(cell: re.Match[str]) -> str:
        if cell[1] is None:
            return cell[0]
        return '"' + cell[1].replace("''", "'").replace('"', '""') + '"'

    return re.sub(rf"(?<![^{mark}]) *+(?:{double_quoted}|{single_quoted})", requoted, line)


def _split_alone(line: str, delimiter: str) -> tuple[str, ...]:
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return tuple(map(_trimmed, cells))


def _trimmed(cell: str) -> str:
    return cell.strip().strip(_INVISIBLE_MARKS).strip()


def _filled_rows(text: str, layout: Layout) -> Sheet:
    table = Sheet(delimiter=layout.delimiter)
    trim = _trimmed if any(mark in text for mark in _INVISIBLE_MARKS) else str.strip
    first_line = line = layout.lines_above + 1
    with row_reader(text, layout) as reader:
        try:
            for untrimmed in reader:
                cells = tuple(map(trim, untrimmed))
                if any(cells):
                    table.lines.append(line)
                    table.cells.append(cells)
                next_line = first_line + reader.line_num
                if next_line > line + 1:
                    table.passed_over += _lines_inside(untrimmed, line, layout.delimiter)
                line = next_line
        except csv.Error as error:
            remedy = "Check its quotes, and that the file is complete."
            raise InputError(f"cannot read this row ({error})", remedy, line=line) from None
    return table


def _lines_inside(cells: list[str], line: int, delimiter: str) -> Iterator[SheetRow]:
    """The lines inside a row's quoted cells, which two stray quotes may have swallowed."""
    for column, cell in enumerate(cells):
        if "\n" in cell and delimiter in cell:
            cells_before = [""] * column
            for at, text in enumerate(cell.split("\n"), line):
                yield SheetRow(at, [*cells_before, *map(str.strip, text.split(delimiter))])
                cells_before = []


def _check_widths(sheet: Sheet) -> None:
    """Refuses a file whose rows show an unquoted delimiter, or that it is cut short."""
    width = len(sheet.header)
    if not width or set(map(len, sheet.cells)) <= {width}:
        return
    for line, cells in sheet.rows():
        if any(cells[width:]):
            raise InputError(
                f"this row has {len(cells)} cells and the header has {width}",
                f"Quote any value that holds {sheet.delimiter!r}.",
                line=line,
            )
    last_used = max(sheet.columns.values(), default=0)
    short = [line for line, cells in sheet.rows() if len(cells) <= last_used]
    if len(sheet.lines) > 1 and short == sheet.lines[-1:]:
        remedy = "Is the file cut short? If not, add the missing separators."
        raise InputError("the last row has fewer cells than the others", remedy, line=short[0])
