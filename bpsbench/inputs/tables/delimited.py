"""CSV and TSV text, in any dialect."""

import csv
import io
import re
from collections.abc import Iterable, Iterator

from bpsbench.errors import InputError
from bpsbench.inputs.tables.sheet import (
    ROWS_ABOVE_HEADER,
    Sheet,
    SheetRow,
    find_columns,
    sheet_from_rows,
)

_DELIMITERS = ",;\t|"
_LONGEST_HEADER = 9999


def read_delimited(text: str) -> Sheet:
    """The delimiter is the one that makes a header of some line, or else the commonest."""
    top_lines = text.split("\n", ROWS_ABOVE_HEADER)[:ROWS_ABOVE_HEADER]
    for lines_above, line in enumerate(top_lines):
        for delimiter in _DELIMITERS:
            rows = _split([line[:_LONGEST_HEADER]], delimiter)
            if any(find_columns(row.cells, lines_above + 1) for row in rows):
                return _read_below(text, lines_above, delimiter)
    delimiter = max(";\t|,", key=lambda mark: sum(mark in line for line in top_lines))
    has_excels_hint = re.fullmatch(r'"?sep=(.)"?', top_lines[0], re.IGNORECASE)
    return _read_below(text, 1 if has_excels_hint else 0, delimiter)


def _read_below(text: str, lines_above: int, delimiter: str) -> Sheet:
    """The lines above are not parsed, so a stray quote in a title does no harm."""
    below = "".join(text.split("\n", lines_above)[lines_above:])
    rows = _split(io.StringIO(below), delimiter, lines_above, strict=True)
    return sheet_from_rows(rows, delimiter)


def _split(
    lines: Iterable[str], delimiter: str, lines_above: int = 0, strict: bool = False
) -> Iterator[SheetRow]:
    if strict:  # blanks after a closing quote are harmless, unlike a quote that is never closed
        stray = re.compile(rf'(?<=[^"]") +(?={re.escape(delimiter)}|$)')
        lines = (stray.sub("", line) if '" ' in line else line for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = lines_above + 1
    try:
        for cells in reader:
            yield SheetRow(line, [cell.strip().strip("\ufeff\u200b") for cell in cells])
            line = lines_above + reader.line_num + 1
    except csv.Error as error:
        remedy = "Check its quotes, and that the file is complete."
        raise InputError(f"cannot read this row ({error})", remedy, line=line) from None
