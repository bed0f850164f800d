"""A workbook of branches, which may keep lines, transformers and switches on separate sheets."""

from functools import partial

from bpsbench.errors import InputError
from bpsbench.inputs.network import Network
from bpsbench.inputs.tables import other_sheets
from bpsbench.inputs.tables.branch_list import add_branch_rows, read_branch_list
from bpsbench.inputs.tables.branch_rows import read_branch_rows
from bpsbench.inputs.tables.bus_spellings import check_bus_spellings
from bpsbench.inputs.tables.choosing_sheets import errors_naming_sheet, sheets_of_branches
from bpsbench.inputs.tables.header import sheet_of
from bpsbench.inputs.tables.headings import branch_columns
from bpsbench.inputs.tables.named_columns import NamedColumns, listed_headings
from bpsbench.inputs.tables.service import status_roles
from bpsbench.inputs.tables.sheet import Sheet, SheetRow
from bpsbench.inputs.tables.sheet_kinds import sheet_kind
from bpsbench.text.wording import counted, first_few

_MOST_SHEETS_NAMED = 30


def read_branch_workbook(rows_by_sheet: dict[str, list[SheetRow]], named: NamedColumns) -> Network:
    filled = {name: rows for name, rows in rows_by_sheet.items() if rows}
    find_columns = partial(branch_columns, named)
    if len(filled) <= 1:
        return read_branch_list(sheet_of(next(iter(filled.values()), []), find_columns), named)
    sheets = {}
    for name in filled:
        with errors_naming_sheet(name):
            sheets[name] = sheet_of(filled[name], find_columns)
    kinds = {name: sheet_kind(name, sheet) for name, sheet in sheets.items()}
    chosen = sheets_of_branches(sheets, kinds, named)

    network = Network()
    for name, sheet in chosen.items():
        with errors_naming_sheet(name):
            rows = read_branch_rows(sheet, named)
            if kinds[name] == "switches" and "status" not in named:
                _require_states(sheet)
            if len(chosen) > 1:
                rows.notes = [f"Sheet {name!r}: {note}" for note in rows.notes]
            add_branch_rows(network, sheet, rows)
    check_bus_spellings(network)
    others = {name: sheet for name, sheet in sheets.items() if name not in chosen and sheet.cells}
    unused = _go_through(others, kinds, network, named)
    read = [f"{name!r} ({counted(len(sheet.cells), 'row')})" for name, sheet in chosen.items()]
    network.notes.insert(0, f"Read the branches in {first_few(read, _MOST_SHEETS_NAMED)}.")
    if unused:
        network.notes.append(f"Sheets not used: {first_few(unused, _MOST_SHEETS_NAMED)}.")
    return network


def _require_states(switches: Sheet) -> None:
    """Some switches are usually open, so a column that is not understood may well say which."""
    others = [switches.heading(column) for column, _ in switches.other_columns()]
    if others and not any(status_roles(switches)):
        raise InputError(
            f"no column plainly says which switches are closed, among {listed_headings(others)}",
            "Add one that is headed status, with 1 or 0. Or name it: `--columns status=NAME`.",
        )


def _go_through(
    sheets: dict[str, Sheet], kinds: dict[str, str], network: Network, named: NamedColumns
) -> list[str]:
    """Applies or refuses the other sheets where they bear on the loops. Gives the rest."""
    unused = []
    for name, sheet in sheets.items():
        with errors_naming_sheet(name):
            if sheet.columns:
                ends = zip(sheet.texts("from"), sheet.texts("to"), strict=True)
                network.note_dc_lines([f"{first}-{second}" for first, second in ends])
            elif kinds[name] != "buses":
                buses = network.bus_in_service.keys()
                other_sheets.refuse_if_it_joins_buses(sheet, kinds[name], buses, named)
                unused.append(name)
            elif not other_sheets.take_buses_out_of_service(sheet, network):
                unused.append(name)
    return unused
