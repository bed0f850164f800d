"""A workbook of branches, which may keep lines, transformers and switches on separate sheets."""

from functools import partial
from itertools import combinations, permutations

from bpsbench.errors import InputError
from bpsbench.inputs.labels import parse_label
from bpsbench.inputs.network import Network
from bpsbench.inputs.tables import other_sheets
from bpsbench.inputs.tables.branch_list import (
    assume_two_columns,
    check_bus_spellings,
    check_ends_alike,
    check_named_columns,
    is_pairs_of_numbers,
    read_branch_list,
)
from bpsbench.inputs.tables.branch_rows import read_branch_rows
from bpsbench.inputs.tables.header import likely_header, sheet_of, sheets_of
from bpsbench.inputs.tables.headings import branch_columns, likely_ends, spelling
from bpsbench.inputs.tables.named_columns import NamedColumns, listed_headings
from bpsbench.inputs.tables.sheet import Sheet, SheetRow, errors_naming_the_sheet
from bpsbench.inputs.tables.sheet_kinds import EQUIPMENT, sheet_kind
from bpsbench.inputs.tables.statuses import status_roles
from bpsbench.model.grid import Label
from bpsbench.text.wording import counted, first_few

_MOST_SHEETS_NAMED = 30

_BusPairs = dict[frozenset[Label], int]
"""The two buses of each row, with the line of the sheet."""


def read_branch_workbook(
    rows_by_sheet: dict[str, list[SheetRow]], named: NamedColumns, ties: bool
) -> Network:
    filled = {name: rows for name, rows in rows_by_sheet.items() if rows}
    find_columns = partial(branch_columns, named)
    if len(filled) <= 1:
        name = next(iter(filled), "")
        return read_branch_list(sheet_of(filled.get(name, []), find_columns, name), named, ties)
    sheets = sheets_of(filled, find_columns)
    kinds = {name: sheet_kind(name, sheet) for name, sheet in sheets.items()}
    chosen = _sheets_of_branches(sheets, kinds, named)

    network = Network(with_ties=ties)
    for name, sheet in chosen.items():
        with errors_naming_the_sheet(name):
            rows = read_branch_rows(sheet, named, ties)
            check_ends_alike(rows, named, is_whole_grid=len(chosen) == 1)
            if kinds[name] == "switches" and "status" not in named:
                _require_states(sheet)
            if len(chosen) > 1:
                rows.notes = [f"Sheet {name!r}: {note}" for note in rows.notes]
            rows.add_to(network)
    check_bus_spellings(network)
    others = {name: sheet for name, sheet in sheets.items() if name not in chosen and sheet.cells}
    branch_names = other_sheets.names_of_branches(chosen.values())
    unused = _apply_other_sheets(others, kinds, network, branch_names, named)
    read = [f"{name!r} ({counted(len(sheet.cells), 'row')})" for name, sheet in chosen.items()]
    network.notes.insert(0, f"Read the branches in {first_few(read, _MOST_SHEETS_NAMED)}.")
    if unused:
        network.notes.append(f"Sheets not used: {first_few(unused, _MOST_SHEETS_NAMED)}.")
    return network


def _require_states(switches: Sheet) -> None:
    """Refuses switches without a status if an unrecognised column may say which are open."""
    others = [switches.heading(column) for column, _ in switches.other_columns()]
    if others and not any(status_roles(switches)):
        raise InputError(
            f"no column plainly says which switches are closed, among {listed_headings(others)}",
            "Add one that is headed status, with 1 or 0. Or name it: `--columns status=NAME`.",
        )


def _apply_other_sheets(
    sheets: dict[str, Sheet],
    kinds: dict[str, str],
    network: Network,
    branch_names: set[str],
    named: NamedColumns,
) -> list[str]:
    """Applies or refuses each sheet that could change the loops, and returns the unused ones."""
    unused = []
    for name, sheet in sheets.items():
        with errors_naming_the_sheet(name):
            if sheet.columns:
                ends = zip(sheet.texts("from"), sheet.texts("to"), strict=True)
                network.note_dc_lines([f"{first}-{second}" for first, second in ends])
            elif kinds[name] != "buses":
                buses = network.bus_in_service.keys()
                other_sheets.refuse_if_it_bears_on_loops(
                    sheet, kinds[name], buses, branch_names, named
                )
                unused.append(name)
            elif not other_sheets.apply_sheet_of_buses(sheet, network):
                unused.append(name)
    return unused


def _sheets_of_branches(
    sheets: dict[str, Sheet], kinds: dict[str, str], named: NamedColumns
) -> dict[str, Sheet]:
    """The sheets that list the grid's branches. If that is in doubt, the workbook is refused."""
    headed = {name: sheet for name, sheet in sheets.items() if sheet.columns}
    if not headed:
        name = max(sheets, key=lambda name: _likelihood_of_lines(sheets[name], kinds[name]))
        with errors_naming_the_sheet(name):
            assume_two_columns(sheets[name], named)
        return {name: sheets[name]}
    check_named_columns(list(headed.values()), named)
    filled = {name: sheet for name, sheet in headed.items() if sheet.cells}
    chosen = {name: sheet for name, sheet in filled.items() if kinds[name] != "dc"} or filled
    if len(chosen) > 1:
        _refuse_doubtful_sheets(chosen, kinds)
        pairs = {name: _bus_pairs(sheet) for name, sheet in chosen.items()}
        _refuse_switches_along_branches(pairs, kinds)
        _refuse_versions_of_one_grid(pairs, kinds)
    return chosen


def _likelihood_of_lines(sheet: Sheet, kind: str) -> tuple[bool, bool, bool, int]:
    """How likely a sheet without a known header is to be the one with the lines."""
    has_ends = is_pairs_of_numbers(sheet) or bool(likely_ends(likely_header(sheet)))
    return has_ends, kind == "lines", kind in EQUIPMENT, len(sheet.cells)


def _refuse_doubtful_sheets(sheets: dict[str, Sheet], kinds: dict[str, str]) -> None:
    """Refuses a sheet that is neither named as equipment nor headed like one that is."""
    trusted = {_end_headings(sheet) for name, sheet in sheets.items() if kinds[name] in EQUIPMENT}
    for name, sheet in sheets.items():
        is_foreign = bool(trusted) and _end_headings(sheet) not in trusted
        if kinds[name] in ("doubtful", "statuses") or (kinds[name] not in EQUIPMENT and is_foreign):
            raise InputError(
                f"several sheets could be meant, and {name!r} may not list branches of this grid",
                "If it does, give it a name such as 'More lines'. " + other_sheets.OR_DELETE,
            )


def _refuse_switches_along_branches(pairs: dict[str, _BusPairs], kinds: dict[str, str]) -> None:
    """A switch between a branch's buses may be its breaker or a bypass, and the loops differ."""
    for switches, other in permutations(pairs, 2):
        if kinds[switches] != "switches" or kinds[other] == "switches":
            continue
        for pair, line in pairs[switches].items():
            if pair in pairs[other]:
                raise InputError(
                    f"on sheet {switches!r}, a switch has the same buses as a branch in "
                    f"{other!r}, so it may be in that branch or beside it",
                    "If it is in it, give the branch its status and delete this row. If it is "
                    f"beside it, move this row to {other!r}.",
                    line=line,
                )


def _refuse_versions_of_one_grid(pairs: dict[str, _BusPairs], kinds: dict[str, str]) -> None:
    """Refuses two sheets that join much the same buses, such as a summer and a winter case.

    Sheets of different equipment may do so: a line beside a transformer is a parallel path.
    """
    for one, other in combinations(pairs, 2):
        if kinds[one] != kinds[other] and {kinds[one], kinds[other]} <= set(EQUIPMENT):
            continue
        shared_count = len(pairs[one].keys() & pairs[other].keys())
        if 2 * shared_count >= min(len(pairs[one]), len(pairs[other])):
            raise InputError(
                f"several sheets could be meant: {one!r} and {other!r} join much the same buses",
                "Delete one from a copy of the workbook. If they are parallel circuits, put them "
                "on one sheet.",
            )


def _end_headings(sheet: Sheet) -> tuple[str, ...]:
    return tuple(spelling(sheet.heading(sheet.columns[role])) for role in ("from", "to"))


def _bus_pairs(sheet: Sheet) -> _BusPairs:
    firsts, seconds = (sheet.texts_at(sheet.columns[role]) for role in ("from", "to"))
    ends = zip(map(parse_label, firsts), map(parse_label, seconds), strict=True)
    return dict(zip(map(frozenset, ends), sheet.lines, strict=True))
