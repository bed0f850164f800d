"""A list of branches, in one table or several, whose buses are those that the branches name."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import NoReturn

from bpsbench.errors import InputError
from bpsbench.inputs.labels import parse_label
from bpsbench.inputs.network import Network
from bpsbench.inputs.tables.branch_rows import BranchRows, read_branch_rows
from bpsbench.inputs.tables.cell_values import GROUPED_NUMBER
from bpsbench.inputs.tables.counting import check_branch_list_size
from bpsbench.inputs.tables.delimited import read_delimited
from bpsbench.inputs.tables.header import likely_header
from bpsbench.inputs.tables.headings import branch_columns, columns_headed, likely_ends
from bpsbench.inputs.tables.named_columns import NamedColumns, listed_headings, option_to_type
from bpsbench.inputs.tables.sheet import Sheet
from bpsbench.model.grid import Label


def branch_sheet(text: str, named: NamedColumns, name: str) -> Sheet:
    """Reads a CSV or TSV branch list as a sheet, after checking its size."""
    find_columns = partial(branch_columns, named)
    check_branch_list_size(text, find_columns)
    return replace(read_delimited(text, find_columns), name=name)


def read_branch_list(sheet: Sheet, named: NamedColumns, ties: bool) -> Network:
    if not sheet.columns:
        assume_two_columns(sheet, named)
    check_named_columns([sheet], named)
    network = Network(with_ties=ties)
    rows = read_branch_rows(sheet, named, ties)
    check_ends_alike(rows, named, is_whole_grid=True)
    rows.add_to(network)
    check_bus_spellings(network)
    return network


def assume_two_columns(sheet: Sheet, named: NamedColumns) -> None:
    """Takes a sheet without a header as from,to if it holds only pairs of numbers."""
    if named or not is_pairs_of_numbers(sheet):
        refuse_without_header(sheet, named)
    sheet.columns = {"from": 0, "to": 1}


def is_pairs_of_numbers(sheet: Sheet) -> bool:
    """Whether each row is two whole numbers. Only such a table needs no header."""
    return _first_line_that_is_no_pair(sheet) is None


def refuse_without_header(sheet: Sheet, named: NamedColumns) -> NoReturn:
    """Shows what was found in place of a header, and the option to type."""
    headings = likely_header(sheet)
    line = next((row.line for row in sheet.rows() if row.cells == headings), None)
    _require_named_headings(named, headings, line)
    if len(list(filter(None, headings))) < 2 or isinstance(parse_label(headings[1]), int):
        raise InputError(
            "this is no grid format that bpsbench knows, or a branch list without its header",
            "A branch list starts with a header such as from,to,circuit,rating,status. "
            "`--columns from=NAME,to=NAME` names other headings.",
            line=_first_line_that_is_no_pair(sheet),
        )
    cause = f"found no from and to columns among the headings {listed_headings(headings)}"
    remedy = f"{advice_to_name(headings, named)} Or, if it has no header, add one: from,to."
    raise InputError(cause, remedy, line=line)


def advice_to_name(headings: Iterable[str], named: NamedColumns) -> str:
    ends = likely_ends(list(headings)) or {"from": "NAME", "to": "NAME"}
    other_roles = {role: heading for role, heading in named.items() if role not in ends}
    return f"Name the two that hold buses, as in `{option_to_type(ends | other_roles)}`."


def check_named_columns(sheets: list[Sheet], named: NamedColumns) -> None:
    """Each heading that the user names must be in some table, or it is a typing mistake."""
    rows = [row for sheet in sheets for row in (sheet.header, *sheet.header_rows)]
    _require_named_headings(named, [heading for row in rows for heading in row])


def _require_named_headings(
    named: NamedColumns, headings: Sequence[str], line: int | None = None
) -> None:
    for name in filter(None, named.values()):
        if not columns_headed(name, headings):
            found = listed_headings(list(dict.fromkeys(headings)))
            remedy = f"The headings are {found}. Name one of them in --columns."
            raise InputError(f"no column is headed {name!r}", remedy, line=line)


def _first_line_that_is_no_pair(sheet: Sheet) -> int | None:
    for line, cells in zip(sheet.lines, sheet.cells, strict=True):
        is_pair = len(cells) > 1 and not any(cells[2:])
        if not (is_pair and all(isinstance(parse_label(text), int) for text in cells[:2])):
            return line
    return None


def check_ends_alike(rows: BranchRows, named: NamedColumns, is_whole_grid: bool) -> None:
    """Looks for a column of bus names against one of bus numbers, which splits each bus in two.

    One sheet of several may be like that, as where transformers lead to named generator buses.
    """
    ends = (rows.branches.first, rows.branches.second)
    from_has_names, to_has_names = (str in set(map(type, buses)) for buses in ends)
    if from_has_names == to_has_names:
        return
    firsts, seconds = map(set, ends)
    names = [bus for bus in firsts | seconds if isinstance(bus, str) and not bus.isdecimal()]
    is_star = min(len(firsts), len(seconds)) == 1  # such as one named source with its feeders
    if not names or is_star or not firsts.isdisjoint(seconds):
        return
    first, second = (rows.sheet.heading(rows.sheet.columns[role]) for role in ("from", "to"))
    cause = f"of {first!r} and {second!r}, one holds bus names and the other bus numbers"
    headings_differ = ("name" in first.casefold()) != ("name" in second.casefold())
    if named.keys() >= {"from", "to"} or not (is_whole_grid or headings_differ):
        rows.notes.append(f"Took each name and each number as a bus of its own: {cause}.")
        return
    option = option_to_type(named | {"from": first, "to": second})
    remedy = f"Give both ends by name, or both by number. If no bus is in both, add `{option}`."
    raise InputError(cause, remedy, line=rows.sheet.header_line)


def check_bus_spellings(network: Network) -> None:
    """Looks for two spellings of one bus, which would silently split it in two."""
    stars = set(network.star_buses)
    names = [bus for bus in network.bus_in_service if isinstance(bus, str) and bus not in stars]
    _check_similar_names(network, names)
    _check_names_among_numbers(network, names, len(network.bus_in_service) - len(stars))


def _check_similar_names(network: Network, names: list[str]) -> None:
    plain_names = [
        " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())
        for name in names
    ]
    if len(set(plain_names)) == len(names) and not any(map(str.isdecimal, plain_names)):
        return
    first_spelling: dict[str, Label] = {}
    for name, plain in zip(names, plain_names, strict=True):
        is_number = plain.isdecimal()
        if is_number:
            plain = plain.lstrip("0") or "0"
            if len(plain) < 19 and int(plain) in network.bus_in_service:
                first_spelling[plain] = int(plain)
        other = first_spelling.setdefault(plain, name)
        if other != name and is_number:
            cause = f"{other!r} and {name!r} may or may not be the same bus"
            raise InputError(cause, "Spell each bus in one way.", line=_first_line(network, name))
        if other != name:
            network.notes.append(f"{other!r} and {name!r} were taken as two buses. Are they one?")


def _check_names_among_numbers(network: Network, names: list[str], bus_count: int) -> None:
    """A few names among numbered buses are more likely to be mistyped or grouped numbers."""
    if not 0 < len(names) < bus_count:
        return
    if all(GROUPED_NUMBER.fullmatch(name) for name in names):
        cause = f"{names[0]!r} is ambiguous: it may be a name, or a number with a thousands mark"
        remedy = "Save numbers without thousands separators."
        raise InputError(cause, remedy, line=_first_line(network, names[0]))
    ends = zip(network.branches.first, network.branches.second, strict=True)
    stars = set(network.star_buses)
    are_apart = all(type(first) is type(second) or second in stars for first, second in ends)
    if are_apart and not all(map(str.isdecimal, names)):
        network.notes.append(
            f"No line joins a numbered bus to a named one, such as {names[0]!r}. "
            "If a bus goes by both, give it in one way throughout."
        )
    elif 2 * len(names) < bus_count:
        network.notes.append(f"Most buses are numbers, but {names[0]!r} was taken as a name.")


def _first_line(network: Network, bus: Label) -> int | None:
    branches = network.branches
    rows = zip(branches.first, branches.second, branches.file_line, strict=True)
    return next((line for first, second, line in rows if bus in (first, second)), None)
