"""Finds branches outside the rows and columns that are read, and rows that are no branches."""

from collections import Counter
from collections.abc import Set
from itertools import chain

from bpsbench.errors import InputError
from bpsbench.inputs.labels import parse_label
from bpsbench.inputs.tables.headings import branch_columns, likely_ends, transformer_columns
from bpsbench.inputs.tables.sheet import Sheet, SheetRow
from bpsbench.model.grid import Label
from bpsbench.text.wording import counted

_OWN_SHEET = "Put all branches under one header, or each table on a sheet of its own in a workbook."


def check_passed_over(sheet: Sheet, buses: Set[Label]) -> None:
    """Refuses a row that was taken for a title, header or cell, but joins two of the buses."""
    for row in sheet.passed_over:
        first, second = (row.cell(sheet.columns[role]) for role in ("from", "to"))
        ends = {parse_label(first), parse_label(second)}
        # Under I,J or source,target a bus may be called so too. "Bus 1" is a name before all.
        is_header = row.line == sheet.header_line and " " not in first
        if len(ends) == 2 and ends <= buses and not is_header and not _numbers_columns(row):
            raise InputError(
                f"this row may be a branch from {first!r} to {second!r}, but it stands in or "
                "above the header, or inside a quoted cell",
                "Put the header from,to above all branches, and check the quotes.",
                line=row.line,
            )


def check_one_table(sheet: Sheet, firsts: list[Label], seconds: list[Label]) -> None:
    """Refuses a second table below the first, whose header would be read as a branch."""
    named_rows = [at for at, first in enumerate(firsts[:-1]) if type(first) is str]
    # Among names, Bus 1 and Bus 2 may well be buses. Among numbers they are headings.
    most_are_numbers = 2 * len(named_rows) < len(firsts)
    if not most_are_numbers:
        texts = sheet.texts("from")
        named_rows = [at for at in named_rows if not texts[at][-1].isdigit()]
    if not named_rows:
        return
    uses = Counter(chain(firsts, seconds))
    for at in named_rows:
        if uses[firsts[at]] == uses[seconds[at]] == 1 and _is_header(sheet.cells[at]):
            raise InputError("a second table starts here", _OWN_SHEET, line=sheet.lines[at])


def take_out_row_of_counts(sheet: Sheet) -> list[str]:
    """A list of pairs without a header may start with its counts of buses and branches.

    That row is removed if the counts fit a grid with loops. A ring such as 3-2, 2-1, 1-3 starts
    like the counts of a radial grid, so such a row stays. Returns the notice for either case.
    """
    is_without_header = sheet.header in ([], ["0", "1"])  # pandas numbers unnamed columns
    first_row = [parse_label(text) for cells in sheet.cells[:1] for text in cells[:2]]
    counts = [number for number in first_row if isinstance(number, int)]
    branch_count = len(sheet.cells) - 1
    if not is_without_header or len(counts) != 2 or not branch_count or branch_count not in counts:
        return []
    bus_count = len({parse_label(text) for cells in sheet.cells[1:] for text in cells[:2]})
    row = f"the first row ({counts[0]}, {counts[1]})"
    if bus_count <= min(counts) and max(counts) == branch_count:
        del sheet.lines[0], sheet.cells[0]
        return [
            f"Took {row} as the counts of buses and branches. The branches name "
            f"{counted(bus_count, 'bus')}. If it is a branch, put the header from,to above it."
        ]
    if bus_count <= counts[0] and counts[1] == branch_count:
        return [f"Took {row} as a branch. If it counts the buses and branches, delete it."]
    return []


def check_no_table_beside(sheet: Sheet) -> None:
    """Columns for a transformer's buses may stand beside from and to only if they repeat them."""
    sides = transformer_columns(sheet.header)
    if not sides or set(sides) & set(sheet.columns.values()):
        return
    for row in sheet.rows():
        ends = {parse_label(sheet.cell(row, role)) for role in ("from", "to")}
        if not {parse_label(row.cell(side)) for side in sides} <= {*ends, ""}:
            headings = " and ".join(repr(sheet.heading(side)) for side in sides)
            raise InputError(f"{headings} hold further branches", _OWN_SHEET, line=row.line)


def _numbers_columns(row: SheetRow) -> bool:
    """Some tables have 1, 2, 3... above their headings."""
    counting = [str(number) for number in range(1, len(row.cells) + 1)]
    return len(row.cells) > 3 and list(row.cells) == counting


def _is_header(cells: tuple[str, ...]) -> bool:
    """Buses may well be called I and J, so single letters do not count."""
    words = [cell for cell in cells if len(cell) > 1]
    return len(words) > 1 and bool(branch_columns({}, words, None) or likely_ends(words))
