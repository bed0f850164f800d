"""Finds the header among a table's top rows. It may stand below a title, and take two rows."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise, zip_longest

from bpsbench.errors import InputError
from bpsbench.inputs.tables.cell_values import plain_number
from bpsbench.inputs.tables.headings import ColumnFinder, spelling
from bpsbench.inputs.tables.sheet import ROWS_ABOVE_HEADER, Sheet, SheetRow, errors_naming_the_sheet

# A row is a remark if it holds nothing but a first cell that starts like this.
_REMARK_STARTS = ("#", "*", "\N{COPYRIGHT SIGN}", "Note:", "Notes:", "Source:")
_PART_OF_A_HEADING = re.compile(
    "(?:full|short|bus|node|station|substation)?(?:name|number|num|no|nr|id|code)|bus|node"
)
_UNIT = re.compile(r"[(\[].*[)\]]|-|%|p\.?u\.?|[kM]?(?:VA|V|A|W)|km|[oO]hms?")


def sheet_of(rows: Sequence[SheetRow], find_columns: ColumnFinder, name: str = "") -> Sheet:
    table = Sheet([row.line for row in rows], [tuple(row.cells) for row in rows], name=name)
    return with_header(table, find_columns)


def sheets_of(
    rows_by_sheet: dict[str, list[SheetRow]], find_columns: ColumnFinder
) -> dict[str, Sheet]:
    """A sheet in which no header is found has no columns."""
    sheets = {}
    for title, rows in rows_by_sheet.items():
        with errors_naming_the_sheet(title):
            sheets[title] = sheet_of(rows, find_columns, title)
    return sheets


def with_header(table: Sheet, find_columns: ColumnFinder) -> Sheet:
    """Takes the remarks, the header and all above it out of the table's rows."""
    starts = [at for at, cells in enumerate(table.cells) if cells[0].startswith(_REMARK_STARTS)]
    splits_remarks = table.delimiter == " "
    _remove(table, {at for at in starts if splits_remarks or not any(table.cells[at][1:])})
    top = list(map(SheetRow, table.lines[: ROWS_ABOVE_HEADER + 1], table.cells))
    header_rows = _find_header(table, top, find_columns)
    if header_rows:
        table.header_line = table.lines[header_rows.start]
        unread = set(range(header_rows.stop))
        for cells in {table.cells[at] for at in header_rows}:
            if table.cells.count(cells) > 1:  # as where files were joined, or pages printed
                unread.update(at for at, other in enumerate(table.cells) if other == cells)
        table.passed_over += [SheetRow(table.lines[at], table.cells[at]) for at in sorted(unread)]
        _remove(table, unread)
    return table


def likely_header(sheet: Sheet) -> Sequence[str]:
    """Guesses the header of a sheet in which none was recognised: its fullest top row."""
    top = sheet.cells[:ROWS_ABOVE_HEADER]
    without_numbers = [cells for cells in top if not _has_a_number(cells)]
    fullest = max(without_numbers, key=_filled_count, default=())
    if _filled_count(fullest) < 2:
        return max(top, key=_filled_count, default=())
    # A first row that groups the columns below it says more than their shared headings.
    for cells in top[: top.index(fullest)]:
        if _filled_count(cells) >= 2 and len(set(fullest)) < _filled_count(fullest):
            return [*cells, *fullest]
    return fullest


def _find_header(table: Sheet, top: list[SheetRow], find_columns: ColumnFinder) -> range:
    """Sets the table's header and columns, and gives the rows that the header takes."""
    for at, row in enumerate(top):
        if not (columns := find_columns(row.cells, row.line)):
            continue
        table.columns, table.header = columns, list(row.cells)
        if at + 1 < len(top) and _continues_header(row, top[at + 1], columns):
            _join_header(table, row, top[at + 1], find_columns)
            return range(at, at + 2)
        if at and top[at - 1].line == row.line - 1 and _filled_count(top[at - 1].cells) > 1:
            _take_headings_from_above(table, top[at - 1], find_columns)
        return range(at, at + 1)
    for at, (upper, lower) in enumerate(pairwise(top)):
        joined = _joined(upper, lower)
        if not _has_a_number(lower.cells) and (columns := find_columns(joined, upper.line)):
            table.columns, table.header = columns, joined
            _join_header(table, upper, lower, find_columns)
            return range(at, at + 2)
    return range(0)


def _join_header(
    table: Sheet, upper: SheetRow, lower: SheetRow, find_columns: ColumnFinder
) -> None:
    joined = _joined(upper, lower)
    for headings in (joined, lower.cells):
        _add_roles(table, headings, find_columns)
    table.header, table.header_rows = joined, [upper.cells, lower.cells]


def _take_headings_from_above(table: Sheet, above: SheetRow, find_columns: ColumnFinder) -> None:
    """A heading that is merged over two rows stands in the upper one."""
    # A text file's header has a cell for each column, but a workbook's may end early.
    upper = above.cells[: len(table.header)] if table.delimiter else above.cells
    headings = [own or top for own, top in zip_longest(table.header, upper, fillvalue="")]
    _add_roles(table, headings, find_columns)
    table.header = headings


def _continues_header(header: SheetRow, row: SheetRow, columns: dict[str, int]) -> bool:
    """Whether the row holds the units or the second half of the headings."""
    if _has_a_number(row.cells):
        return False
    if "from" not in columns:  # a table of relays, which names no buses
        return all(_UNIT.fullmatch(text) for text in row.cells if text) and not any(
            row.cell(columns[role]).isalpha() for role in columns.keys() & {"relay", "primary"}
        )
    first, second = row.cell(columns["from"]), row.cell(columns["to"])
    if all(_PART_OF_A_HEADING.fullmatch(spelling(text)) for text in (first, second)):
        return True
    if all(_UNIT.fullmatch(text) for text in row.cells if text):
        return first == second and not first.isalpha()
    heads_a_new_column = any(text and not header.cell(at) for at, text in enumerate(row.cells))
    return first == second and heads_a_new_column


def _joined(upper: SheetRow, lower: SheetRow) -> list[str]:
    """Joins two rows of headings. A cell that spans several columns stands in the first."""
    headings, group = [], ""
    for top, bottom in zip_longest(upper.cells, lower.cells, fillvalue=""):
        group = top or (group if bottom else "")
        headings.append(f"{group} {bottom}".strip())
    return headings


def _add_roles(table: Sheet, headings: Sequence[str], find_columns: ColumnFinder) -> None:
    """Gives further roles by these headings to columns that have none, unless they conflict."""
    cells = [new for new, _ in zip_longest(headings, table.header, fillvalue="")]
    table.header += [""] * (len(cells) - len(table.header))
    for column in table.columns.values():
        cells[column] = table.header[column]
    with suppress(InputError):
        for role, column in find_columns(cells, None).items():
            if column not in table.columns.values():
                table.columns[role] = column
                table.header[column] = cells[column]


def _has_a_number(cells: Sequence[str]) -> bool:
    return any(plain_number(text) is not None for text in cells)


def _filled_count(cells: Sequence[str]) -> int:
    return len(cells) - cells.count("")


def _remove(table: Sheet, rows: set[int]) -> None:
    if rows == set(range(len(rows))):  # the top ones, as nearly always
        del table.lines[: len(rows)], table.cells[: len(rows)]
    else:
        table.lines = [line for at, line in enumerate(table.lines) if at not in rows]
        table.cells = [cells for at, cells in enumerate(table.cells) if at not in rows]
