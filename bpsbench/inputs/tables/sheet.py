"""Rows of text cells, from whatever source, with a header found somewhere near the top."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import NamedTuple

from bpsbench.errors import InputError

ROWS_ABOVE_HEADER = 50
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


class SheetRow(NamedTuple):
    line: int
    """Its number in the file or workbook."""
    cells: list[str]
    """Without surrounding blanks."""


class UnreadableCell(str):
    """Describes a workbook cell that holds no usable value. An error only in a used column."""


@dataclass
class Sheet:
    """A table that is read by the *roles* of its columns: from, to, rating and so on."""

    rows: list[SheetRow]
    """Those below the header that hold something."""
    columns: dict[str, int] = field(default_factory=dict)
    """The column of each role. Empty where no header was found."""
    header: list[str] = field(default_factory=list)
    delimiter: str = ""
    """Empty for a workbook."""

    def cell(self, row: SheetRow, role: str) -> str:
        line, cells = row
        column = self.columns.get(role, len(cells))
        value = cells[column] if column < len(cells) else ""
        if isinstance(value, UnreadableCell):
            remedy = "Enter it as plain text or a number, and save the workbook again."
            raise InputError(f"the {role} cell holds {value}", remedy, line=line)
        return value


def find_columns(cells: list[str], line: int | None) -> dict[str, int]:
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


def sheet_from_rows(rows: Iterator[SheetRow], delimiter: str) -> Sheet:
    filled = (row for row in rows if _holds_data(row.cells))
    top = list(islice(filled, ROWS_ABOVE_HEADER))
    for index, (line, header) in enumerate(top):
        if columns := find_columns(header, line):
            body = [row for row in chain(top[index + 1 :], filled) if row.cells != header]
            sheet = Sheet(body, columns, header, delimiter)
            _check_widths(sheet)
            return sheet
    return Sheet([*top, *filled], delimiter=delimiter)


def _holds_data(cells: list[str]) -> bool:
    is_comment = bool(cells) and cells[0].startswith("#") and not any(cells[1:])
    return any(cells) and not is_comment


def _check_widths(sheet: Sheet) -> None:
    """Refuses a text file whose rows show an unquoted delimiter, or that it is cut short."""
    if not sheet.delimiter:
        return
    width = len(sheet.header)
    for line, cells in sheet.rows:
        if any(cells[width:]):
            raise InputError(
                f"this row has {len(cells)} cells and the header has {width}",
                f"Quote any value that holds {sheet.delimiter!r}.",
                line=line,
            )
    short = [line for line, cells in sheet.rows if len(cells) <= max(sheet.columns.values())]
    if len(sheet.rows) > 1 and short == [sheet.rows[-1].line]:
        remedy = "Is the file cut short? If not, add the missing separators."
        raise InputError("the last row has fewer cells than the others", remedy, line=short[0])
