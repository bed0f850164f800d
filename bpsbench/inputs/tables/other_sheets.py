"""A workbook's sheets that have no from and to columns, and yet may join or part buses."""

import re
from collections import Counter
from collections.abc import Iterable, Set
from itertools import combinations, compress

from bpsbench.errors import InputError
from bpsbench.inputs.labels import parse_label
from bpsbench.inputs.network import Network
from bpsbench.inputs.tables import statuses
from bpsbench.inputs.tables.branch_list import advice_to_name, is_pairs_of_numbers
from bpsbench.inputs.tables.cell_values import plain_number
from bpsbench.inputs.tables.header import likely_header
from bpsbench.inputs.tables.headings import is_headed, likely_ends, spelling
from bpsbench.inputs.tables.named_columns import NamedColumns, listed_headings
from bpsbench.inputs.tables.sheet import ROWS_ABOVE_HEADER, Sheet
from bpsbench.inputs.tables.sheet_kinds import EQUIPMENT
from bpsbench.model.grid import Label

OR_DELETE = "If it is no part of the grid, delete it from a copy of the workbook."

_BUS_TYPE_HEADING = re.compile("(?:bus)?type|ide|code")
_ISOLATED_BUS_TYPE = 4
_BUS_HEADING = re.compile("(?:bus|busbar|node)?(?:i|id|idx|no|nr|num|number|name|code)?")
_NO_BUS = re.compile(r"(?i)(?:grand )?(?:total|sum):?|\W*")
_BRANCH_HEADING = re.compile(
    "(?:line|branch|circuit|transformer|switch|breaker|element)(?:id|name)?"
)
_NAME_HEADING = re.compile("name|id")
_STATE_HEADING = re.compile("closed|open|status|state|position|inservice|et")
_MOST_BUS_COLUMNS = 8


def may_bear_on_loops(
    sheet: Sheet, kind: str, buses: Set[Label], branch_names: Set[str] = frozenset()
) -> bool:
    """Whether a sheet's name, headings or cells suggest that it joins or separates buses."""
    if kind in ("dc", "library", "profile") or not _is_a_table(sheet):
        return False
    if (
        _holds_states(sheet, kind)
        or likely_ends(likely_header(sheet))
        or _holds_pairs(sheet, buses)
    ):
        return True
    return kind in EQUIPMENT and not _only_describes(sheet, branch_names, buses)


def names_of_branches(sheets: Iterable[Sheet]) -> set[str]:
    """What the sheets that were read call their branches. A number could be that of anything."""
    return {
        text
        for sheet in sheets
        for column in range(len(sheet.header))
        if is_headed(sheet, column, _BRANCH_HEADING) or is_headed(sheet, column, _NAME_HEADING)
        for text in sheet.texts_at(column)
        if text and plain_number(text) is None
    }


def refuse_if_it_bears_on_loops(
    sheet: Sheet, kind: str, buses: Set[Label], branch_names: Set[str], named: NamedColumns
) -> None:
    if not may_bear_on_loops(sheet, kind, buses, branch_names):
        return
    headings = likely_header(sheet)
    if _holds_states(sheet, kind):
        raise InputError(
            f"the rows may open or close branches, but its headings ({listed_headings(headings)}) "
            "have no from and to",
            "Give a switch between two buses a row with from, to and status. Put the state of any "
            f"other in its branch's status column. Then delete this sheet. {OR_DELETE}",
        )
    advice = "Head those two as on the other sheets."
    if "from" not in named:
        advice = advice_to_name(headings, named)
    raise InputError(
        "the rows may be branches, but there are no from and to columns among the headings "
        f"{listed_headings(headings)}",
        f"{advice} {OR_DELETE}",
    )


def apply_sheet_of_buses(sheet: Sheet, network: Network) -> bool:
    """Adds the buses that no branch names, and applies a status or type. Says if it did either."""
    table = _below_likely_header(sheet)
    try:
        statuses.find_status_columns(table, {})
    except InputError as error:
        raise InputError(error.cause, "Head it status and use 1 or 0, or delete it.") from None
    is_live = statuses.in_service(table)
    for column, heading in enumerate(table.header):
        if _BUS_TYPE_HEADING.fullmatch(spelling(heading)):
            types = list(map(parse_label, table.texts_at(column)))
            if set(types) <= {1, 2, 3, _ISOLATED_BUS_TYPE} and 1 in types:
                is_connected = [bus_type != _ISOLATED_BUS_TYPE for bus_type in types]
                is_live = list(map(bool.__and__, is_live, is_connected))
    columns = _columns_of_buses(table, network)
    isolated = _isolated_buses(table, columns, network)
    network.add_missing_buses(isolated)
    network.note("Added {} that no branch names.", "bus", list(map(str, isolated)))
    if not all(is_live):
        network.bus_in_service |= dict.fromkeys(_dead_buses(columns, is_live, network), False)
    return bool(isolated) or not all(is_live)


def _is_a_table(sheet: Sheet) -> bool:
    """Whether the sheet holds a table, and not just notes or a header with no rows."""
    wide_rows = [cells for cells in sheet.cells[:ROWS_ABOVE_HEADER] if any(cells[1:])]
    return len(wide_rows) > 1 or is_pairs_of_numbers(sheet)


def _only_describes(sheet: Sheet, branch_names: Set[str], buses: Set[Label]) -> bool:
    """Whether the sheet just gives more data, such as lengths, for branches that were read.

    It then has a column for each branch, or else a row for each with no ends and no status.
    """
    table = _below_likely_header(sheet)
    if table.header[1:] and branch_names >= set(table.header[1:]):
        return True
    try:
        statuses.find_status_columns(table, {})
    except InputError:
        return False
    columns = [texts - {""} for _, texts in table.other_columns()]
    bus_column_count = sum(buses >= set(map(parse_label, texts)) for texts in columns)
    names_branches = any(branch_names >= texts for texts in columns)
    return names_branches and bus_column_count < 2 and all(statuses.in_service(table))


def _holds_states(sheet: Sheet, kind: str) -> bool:
    names = list(map(spelling, likely_header(sheet)))
    names_a_branch = any(map(_BRANCH_HEADING.fullmatch, names))
    has_state = any(map(_STATE_HEADING.fullmatch, names))
    return kind in ("switches", "statuses") or (names_a_branch and has_state)


def _holds_pairs(sheet: Sheet, buses: Set[Label]) -> bool:
    """Whether most top rows name two buses in the same two columns.

    Any column may hold small numbers, so numbered buses count only in a sheet of nothing else.
    """
    if is_pairs_of_numbers(sheet):
        return all(parse_label(text) in buses for text in sheet.cells[0][:2])
    top = sheet.cells[:ROWS_ABOVE_HEADER]
    rows_by_columns: Counter[tuple[int, int]] = Counter()
    for cells in top:
        labels = enumerate(map(parse_label, cells))
        found = [(at, label) for at, label in labels if isinstance(label, str) and label in buses]
        pairs = combinations(found[:_MOST_BUS_COLUMNS], 2)
        rows_by_columns.update((one[0], other[0]) for one, other in pairs if one[1] != other[1])
    return 2 * max(rows_by_columns.values(), default=0) >= len(top)


def _below_likely_header(sheet: Sheet) -> Sheet:
    header = tuple(likely_header(sheet))
    start = sheet.cells.index(header) + 1 if header in sheet.cells else len(sheet.cells)
    return Sheet(sheet.lines[start:], sheet.cells[start:], header=list(header))


def _columns_of_buses(table: Sheet, network: Network) -> dict[int, list[Label]]:
    """The columns that list every bus of the branches. Those headed as buses are preferred."""
    buses = network.bus_in_service.keys() - network.star_buses
    by_heading, by_content = {}, {}
    for column, heading in enumerate(table.header):
        labels = list(map(parse_label, table.texts_at(column)))
        if buses <= set(labels):
            by_content[column] = labels
            if _BUS_HEADING.fullmatch(spelling(heading)):
                by_heading[column] = labels
    return by_heading or by_content


def _isolated_buses(table: Sheet, columns: dict[int, list[Label]], network: Network) -> list[Label]:
    """The further buses in those columns. It takes a heading to tell buses from hours or rows."""
    names = {column: spelling(table.header[column]) for column in columns}
    readings = [columns[at] for at, name in names.items() if name and _BUS_HEADING.fullmatch(name)]
    if not readings or any(labels != readings[0] for labels in readings):
        return []
    kinds = set(map(type, network.bus_in_service.keys() - network.star_buses))
    further = (bus for bus in dict.fromkeys(readings[0]) if bus not in network.bus_in_service)
    return [bus for bus in further if type(bus) in kinds and not _NO_BUS.fullmatch(str(bus))]


def _dead_buses(
    columns: dict[int, list[Label]], is_live: list[bool], network: Network
) -> set[Label]:
    is_dead = [not live for live in is_live]
    buses = network.bus_in_service.keys()
    readings = [buses & set(compress(labels, is_dead)) for labels in columns.values()]
    if not readings or any(dead != readings[0] for dead in readings):
        raise InputError(
            "some buses are out of service, but no one column plainly names the branches' buses",
            "Give it a column headed bus that lists them all. Or take their branches out of "
            "service, and delete this sheet.",
        )
    return readings[0]
