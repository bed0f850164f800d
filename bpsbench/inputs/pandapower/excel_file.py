"""pandapower's Excel export, which has a sheet for each of the net's tables."""

from bpsbench.errors import InputError
from bpsbench.inputs.network import Network
from bpsbench.inputs.tables.sheet import SheetRow


def is_pandapower_workbook(rows_by_sheet: dict[str, list[SheetRow]]) -> bool:
    return any("vn_kv" in row.cells for row in rows_by_sheet.get("bus", [])[:1])


def read_pandapower_workbook(rows_by_sheet: dict[str, list[SheetRow]]) -> Network:
    raise InputError("this is pandapower's Excel export", "Save it with pandapower.to_json.")
