"""pandapower's Excel export, which has a sheet for each of the net's tables."""

from bpsbench.errors import InputError
from bpsbench.inputs.network import Network
from bpsbench.inputs.pandapower.conversion import network_from
from bpsbench.inputs.pandapower.left_out import note_unknown_tables, refuse_if_it_joins_buses
from bpsbench.inputs.pandapower.sheet_table import header_of, sheet_table
from bpsbench.inputs.pandapower.sources import ForFaults
from bpsbench.inputs.pandapower.table import Table
from bpsbench.inputs.pandapower.table_kinds import BRANCH_ENDS, KEY_COLUMNS, joins_no_buses
from bpsbench.inputs.tables.header import sheet_of
from bpsbench.inputs.tables.headings import set_columns
from bpsbench.inputs.tables.other_sheets import may_bear_on_loops
from bpsbench.inputs.tables.sheet import ROWS_ABOVE_HEADER, SheetRow
from bpsbench.inputs.tables.sheet_kinds import sheet_kind

_SHEETS_OF_EVERY_EXPORT = ("dtypes", "line_std_types")


def is_pandapower_workbook(rows_by_sheet: dict[str, list[SheetRow]]) -> bool:
    """A workbook that only borrows a few of pandapower's names is not one."""
    rows_by_table = {_table_name(sheet): rows for sheet, rows in rows_by_sheet.items()}
    bus_header = header_of("bus", rows_by_table.get("bus", []))
    if bus_header is None:
        return False
    if any(sheet in rows_by_table for sheet in _SHEETS_OF_EVERY_EXPORT):
        return True
    has_index = bus_header.cells[0] in ("", "index", "unnamed: 0")
    has_switches = header_of("switch", rows_by_table.get("switch", [])) is not None
    branch_headers = (
        header_of(name, rows_by_table.get(name, [])) for name in (*BRANCH_ENDS, "trafo3w")
    )
    has_branches = any(header and "in_service" in header.cells for header in branch_headers)
    return has_switches or (has_index and has_branches)


def read_pandapower_workbook(rows_by_sheet: dict[str, list[SheetRow]]) -> Network:
    tables: dict[str, Table] = {}
    unknown = {}
    for sheet, rows in rows_by_sheet.items():
        name = _table_name(sheet)
        if name in KEY_COLUMNS and name not in tables:
            tables[name] = sheet_table(name, sheet, rows)
        elif rows and not joins_no_buses(name):
            for line, cells in rows[:-1][:ROWS_ABOVE_HEADER]:  # a header has a row below it
                refuse_if_it_joins_buses("sheet", sheet, cells, line)
            unknown[sheet] = rows
    network = network_from(tables, _for_faults(rows_by_sheet))
    buses = {*network.bus_in_service, *network.bus_names.values()}
    for sheet, rows in unknown.items():
        table = sheet_of(rows, set_columns)
        if may_bear_on_loops(table, sheet_kind(sheet, table), buses):
            raise InputError(
                f"the sheet {sheet!r} is not one of pandapower's, but may join or part buses",
                "Move its rows to the line, trafo, impedance or switch sheet, "
                "or delete the sheet if they are no part of the grid.",
            )
    note_unknown_tables(network, "sheet", list(unknown))
    return network


def _for_faults(rows_by_sheet: dict[str, list[SheetRow]]) -> ForFaults:
    sheet_of_table = {_table_name(sheet): sheet for sheet in rows_by_sheet}

    def table(name: str) -> Table:
        sheet = sheet_of_table.get(name, name)
        return sheet_table(name, sheet, rows_by_sheet.get(sheet, []))

    def parameter(name: str) -> str | None:
        """Its value stands below its name, or for older versions beside it."""
        rows = rows_by_sheet.get(sheet_of_table.get("parameters", ""), [])
        for row in rows:
            if row.cell(0) == name and row is not rows[0]:
                return row.cell(1) or None
        if len(rows) > 1 and name in rows[0].cells:
            return rows[1].cell(rows[0].cells.index(name)) or None
        return None

    return ForFaults(table, parameter)


def _table_name(sheet: str) -> str:
    return sheet.strip().casefold()
