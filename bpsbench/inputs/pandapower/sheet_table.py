"""One sheet of pandapower's Excel export as a table. A user may have edited it."""

import math

from bpsbench.errors import InputError
from bpsbench.inputs.pandapower.table import INDEX, Cells, Table
from bpsbench.inputs.pandapower.table_kinds import HEADER_COLUMNS
from bpsbench.inputs.tables.cell_values import decimal_mark_of, number_in
from bpsbench.inputs.tables.sheet import ROWS_ABOVE_HEADER, NumberCell, SheetRow, UnreadableCell

_TEXT_COLUMNS = ("name", "et")
_FLAG_COLUMNS = ("in_service", "closed")
_FLAGS = {"true": True, "false": False}
_COLUMNS_THAT_ARE_NO_INDEX = (*_TEXT_COLUMNS, *_FLAG_COLUMNS, "std_type", "type", "zone")
_INDEX_SAVED_AGAIN = "unnamed: 0"
"""What pandas calls the index of a sheet that it has read as an ordinary column."""


def header_of(name: str, rows: list[SheetRow]) -> SheetRow | None:
    """The first row near the top that has the table's key columns, in lower case."""
    for line, cells in rows[:ROWS_ABOVE_HEADER]:
        columns = [cell.casefold() for cell in cells]
        if all(column in columns for column in HEADER_COLUMNS[name]):
            return SheetRow(line, columns)
    return None


def sheet_table(name: str, sheet: str, rows: list[SheetRow]) -> Table:
    header = header_of(name, rows)
    if header is None:
        if len(rows) > 1 or any(map(_holds_numbers, rows)):
            cause = f"sheet {sheet!r} has no header with {' and '.join(HEADER_COLUMNS[name])}"
            remedy = "Give the columns pandapower's names."
            raise InputError(cause, remedy, line=rows[0].line)
        return Table(name)
    for row in rows[:ROWS_ABOVE_HEADER]:
        if row.line < header.line and _holds_numbers(row):
            cause = f"sheet {sheet!r} has data above its header, which is on line {header.line}"
            raise InputError(cause, "Move the header to the top.", line=row.line)
    body = [row for row in rows if row.line > header.line and not _is_remark(row, name, header)]
    if not body:
        return Table(name)
    position = {column: at for at, column in enumerate(header.cells) if column}
    position[INDEX] = _index_position(name, sheet, header, body)

    def read_column(column: str) -> Cells:
        if header.cells.count(column) > 1:
            cause = f"sheet {sheet!r} has more than one {column} column"
            raise InputError(cause, "Delete or rename all but one.", line=header.line)
        texts = _column(body, position[column])
        if column in _TEXT_COLUMNS:
            return ["" if isinstance(text, UnreadableCell) else text for text in texts]
        return _values(table, column, texts)

    table = Table(name, len(body), position, read_column, sheet, [row.line for row in body])
    return table


def _holds_numbers(row: SheetRow) -> bool:
    return sum(isinstance(cell, NumberCell) or cell.isdecimal() for cell in row.cells) > 1


def _is_remark(row: SheetRow, name: str, header: SheetRow) -> bool:
    """A note or a total is a lone cell, where an element would have at least its buses."""
    filled = [at for at, cell in enumerate(row.cells) if cell]
    if len(filled) != 1:
        return not filled
    column = header.cell(filled[0])
    return column not in HEADER_COLUMNS[name]


def _column(body: list[SheetRow], at: int) -> list[str]:
    return [row.cell(at) for row in body]


def _index_position(name: str, sheet: str, header: SheetRow, body: list[SheetRow]) -> int:
    """The index stands left of pandapower's columns. It has no heading, unless it has a name."""
    known = (*HEADER_COLUMNS[name], *_COLUMNS_THAT_ARE_NO_INDEX)
    first_known = next(at for at, column in enumerate(header.cells) if column in known)
    filled = [at for at in range(first_known) if any(_column(body, at))]
    unnamed = [at for at in filled if header.cells[at] in ("", _INDEX_SAVED_AGAIN)]
    if not filled:
        cause = f"sheet {sheet!r} lacks its first column, which holds the index of each {name}"
        raise InputError(cause, "Put it back, or export the net again.", line=header.line)
    first, *rivals = unnamed or filled
    if any(_column(body, at) != _column(body, first) for at in rivals if unnamed):
        cause = f"on sheet {sheet!r}, more than one column could be the index"
        raise InputError(cause, "Delete the one that pandapower did not write.", line=header.line)
    return first


def _values(table: Table, column: str, texts: list[str]) -> Cells:
    """Numbers and flags. Any other text stays as it is, for the table to refuse if it matters."""
    decimal_mark = decimal_mark_of(texts)
    values: list[object] = []
    for row, text in enumerate(texts):
        if isinstance(text, NumberCell):
            values.append(float(text))
        elif isinstance(text, UnreadableCell):
            remedy = "Enter it as a plain value, and save the workbook again."
            raise table.fault(row, f"the {column} cell holds {text}", remedy)
        elif not text:
            values.append(None)
        elif column in _FLAG_COLUMNS and text.casefold() in _FLAGS:
            values.append(_FLAGS[text.casefold()])
        elif text.casefold() == "inf":
            values.append(math.inf)
        else:
            try:
                number = number_in(text, decimal_mark, table.sheet_lines[row])
            except InputError as error:
                raise table.fault(row, error.cause, error.remedy) from None
            values.append(text if number is None else number)
    return values
