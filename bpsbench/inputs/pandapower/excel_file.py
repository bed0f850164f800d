"""pandapower's Excel export, which has a sheet for each table. A user may have edited it."""

from functools import partial

from bpsbench.errors import InputError
from bpsbench.inputs.network import Network
from bpsbench.inputs.pandapower.conversion import network_from
from bpsbench.inputs.pandapower.table import (
    BRANCH_ENDS,
    HEADER_COLUMNS,
    INDEX,
    KEY_COLUMNS,
    Cells,
    NetTable,
    joins_no_buses,
)
from bpsbench.inputs.pandapower.unknown_tables import refuse_if_it_joins_buses
from bpsbench.inputs.tables.cell_values import decimal_mark_of, number_in
from bpsbench.inputs.tables.header import sheet_of
from bpsbench.inputs.tables.headings import set_columns
from bpsbench.inputs.tables.other_sheets import may_bear_on_loops
from bpsbench.inputs.tables.sheet import ROWS_ABOVE_HEADER, NumberCell, SheetRow, UnreadableCell
from bpsbench.inputs.tables.sheet_kinds import sheet_kind

_SHEETS_OF_EVERY_EXPORT = ("dtypes", "line_std_types")

_TEXT_COLUMNS = ("name", "et")
_FLAG_COLUMNS = (
    *("in_service", "closed", "controllable", "slack", "reactive_capability_curve"),
    *("tap_dependency_table", "step_dependency_table", "tap_dependent_impedance"),
    *("tap_phase_shifter", "tap2_phase_shifter", "tap_at_star_point"),
)
_FLAGS = {"true": True, "false": False}
_COLUMNS_THAT_ARE_NO_INDEX = (*_TEXT_COLUMNS, *_FLAG_COLUMNS, "std_type", "type", "zone")
_INDEX_SAVED_AGAIN = "unnamed: 0"
"""What pandas calls the index of a sheet that it has read as an ordinary column."""


def is_pandapower_workbook(rows_by_sheet: dict[str, list[SheetRow]]) -> bool:
    """Whether it is pandapower's export, and not a workbook that borrows a few of its names."""
    rows_by_table = {_table_name(sheet): rows for sheet, rows in rows_by_sheet.items()}
    bus_header = _header_of("bus", rows_by_table.get("bus", []))
    if bus_header is None:
        return False
    if any(sheet in rows_by_table for sheet in _SHEETS_OF_EVERY_EXPORT):
        return True
    has_index = bus_header.cells[0] in ("", "index", _INDEX_SAVED_AGAIN)
    has_switches = _header_of("switch", rows_by_table.get("switch", [])) is not None
    branch_headers = (
        _header_of(name, rows_by_table.get(name, [])) for name in (*BRANCH_ENDS, "trafo3w")
    )
    has_branches = any(header and "in_service" in header.cells for header in branch_headers)
    return has_switches or (has_index and has_branches)


def read_pandapower_workbook(rows_by_sheet: dict[str, list[SheetRow]], ties: bool) -> Network:
    sheet_of_table: dict[str, str] = {}
    unknown = {}
    for sheet, rows in rows_by_sheet.items():
        name = _table_name(sheet)
        if joins_no_buses(name) or (name in KEY_COLUMNS and name not in sheet_of_table):
            sheet_of_table[name] = sheet
        elif rows:
            unknown[sheet] = rows

    def read_table(name: str) -> NetTable:
        sheet = sheet_of_table.get(name, name)
        return _sheet_table(name, sheet, rows_by_sheet.get(sheet, []))

    parameters = rows_by_sheet.get(sheet_of_table.get("parameters", ""), [])
    network = network_from(
        read_table, partial(_parameter, parameters), list(unknown), ties, "sheet"
    )
    buses = {*network.bus_in_service, *network.bus_names.values()}
    for sheet, rows in unknown.items():
        for at, (line, header) in enumerate(rows[:ROWS_ABOVE_HEADER]):
            rows_below = (row.cells for row in rows[at + 1 :])
            refuse_if_it_joins_buses("sheet", sheet, header, rows_below, network, line)
        table = sheet_of(rows, set_columns)
        if may_bear_on_loops(table, sheet_kind(sheet, table), buses):
            raise InputError(
                f"the sheet {sheet!r} is not one of pandapower's, but may join or part buses",
                "Move its rows to the line, trafo, impedance or switch sheet, "
                "or delete the sheet if they are no part of the grid.",
            )
    return network


def _parameter(rows: list[SheetRow], name: str) -> str | None:
    """A parameter's value stands below its name, or in older versions beside it."""
    for row in rows[1:]:
        if row.cell(0) == name:
            return row.cell(1) or None
    if len(rows) > 1 and name in rows[0].cells:
        return rows[1].cell(rows[0].cells.index(name)) or None
    return None


def _table_name(sheet: str) -> str:
    return sheet.strip().casefold()


def _header_of(name: str, rows: list[SheetRow]) -> SheetRow | None:
    """The first row near the top that has the table's key columns, in lower case."""
    for line, cells in rows[:ROWS_ABOVE_HEADER]:
        columns = [cell.casefold() for cell in cells]
        if all(column in columns for column in HEADER_COLUMNS[name]):
            return SheetRow(line, columns)
    return None


def _sheet_table(name: str, sheet: str, rows: list[SheetRow]) -> NetTable:
    header = _header_of(name, rows)
    if header is None:
        if len(rows) > 1 or any(map(_holds_numbers, rows)):
            cause = f"sheet {sheet!r} has no header with {' and '.join(HEADER_COLUMNS[name])}"
            remedy = "Give the columns pandapower's names."
            raise InputError(cause, remedy, line=rows[0].line)
        return NetTable(name)
    for row in rows[:ROWS_ABOVE_HEADER]:
        if row.line < header.line and _holds_numbers(row):
            cause = f"sheet {sheet!r} has data above its header, which is on line {header.line}"
            raise InputError(cause, "Move the header to the top.", line=row.line)
    body = [row for row in rows if row.line > header.line and not _is_remark(row, name, header)]
    if not body:
        return NetTable(name)
    position = {column: at for at, column in enumerate(header.cells) if column}
    position[INDEX] = _index_position(name, sheet, header, body)

    def read_column(column: str) -> Cells:
        if header.cells.count(column) > 1:
            cause = f"sheet {sheet!r} has more than one {column} column"
            raise InputError(cause, "Delete or rename all but one.", line=header.line)
        texts = _column(body, position[column])
        if column in _TEXT_COLUMNS:
            return ["" if isinstance(text, UnreadableCell) else text for text in texts]
        decimal_mark, values = decimal_mark_of(texts), []
        for row, text in enumerate(texts):
            try:
                values.append(_value(text, column, decimal_mark))
            except InputError as error:
                raise table.error(row, error.cause, error.remedy) from None
        return values

    table = NetTable(name, len(body), position, read_column, sheet, [row.line for row in body])
    return table


def _holds_numbers(row: SheetRow) -> bool:
    return sum(isinstance(cell, NumberCell) or cell.isdecimal() for cell in row.cells) > 1


def _is_remark(row: SheetRow, name: str, header: SheetRow) -> bool:
    """A note or a total is a lone cell, where an element would have at least its buses."""
    filled = [at for at, cell in enumerate(row.cells) if cell]
    return len(filled) == 1 and header.cell(filled[0]) not in HEADER_COLUMNS[name]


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


def _value(text: str, column: str, decimal_mark: str) -> object:
    """Converts a number or a flag. Other text stays, for the table to refuse if it matters."""
    if isinstance(text, UnreadableCell):
        remedy = "Enter it as a plain value, and save the workbook again."
        raise InputError(f"the {column} cell holds {text}", remedy)
    if isinstance(text, NumberCell) or text.casefold() in ("inf", "-inf"):
        return float(text)
    if column in _FLAG_COLUMNS and text.casefold() in _FLAGS:
        return _FLAGS[text.casefold()]
    if not text:
        return None
    number = number_in(text, decimal_mark)
    return text if number is None else number
