"""Which of a workbook's sheets list the grid's branches. Where that is in doubt, none do."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import combinations, permutations

from bpsbench.errors import InputError
from bpsbench.inputs.labels import parse_label
from bpsbench.inputs.tables import other_sheets
from bpsbench.inputs.tables.branch_list import (
    assume_two_columns,
    check_named_columns,
    is_pairs_of_numbers,
)
from bpsbench.inputs.tables.header import likely_header
from bpsbench.inputs.tables.headings import likely_ends, spelling
from bpsbench.inputs.tables.named_columns import NamedColumns
from bpsbench.inputs.tables.sheet import Sheet
from bpsbench.inputs.tables.sheet_kinds import EQUIPMENT
from bpsbench.model.grid import Label

_BusPairs = dict[frozenset[Label], int]
"""The two buses of each row, with the line of the sheet."""


def sheets_of_branches(
    sheets: dict[str, Sheet], kinds: dict[str, str], named: NamedColumns
) -> dict[str, Sheet]:
    headed = {name: sheet for name, sheet in sheets.items() if sheet.columns}
    if not headed:
        name = max(sheets, key=lambda name: _promise(sheets[name], kinds[name]))
        with errors_naming_sheet(name):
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


def _promise(sheet: Sheet, kind: str) -> tuple[bool, bool, bool, int]:
    """How likely a sheet without a known header is to be the one with the lines."""
    has_ends = is_pairs_of_numbers(sheet) or bool(likely_ends(likely_header(sheet)))
    return has_ends, kind == "lines", kind in EQUIPMENT, len(sheet.cells)


def _refuse_doubtful_sheets(sheets: dict[str, Sheet], kinds: dict[str, str]) -> None:
    """Beside a sheet of equipment, one that is not named as such must at least be headed alike."""
    trusted = {_end_headings(sheet) for name, sheet in sheets.items() if kinds[name] in EQUIPMENT}
    for name, sheet in sheets.items():
        is_foreign = bool(trusted) and _end_headings(sheet) not in trusted
        if kinds[name] in ("doubtful", "statuses") or (kinds[name] not in EQUIPMENT and is_foreign):
            raise InputError(
                f"several sheets could be meant, and {name!r} may not list branches of this grid",
                "If it does, give it a name such as 'More lines'. " + other_sheets.OR_DELETE,
            )


def _refuse_switches_along_branches(pairs: dict[str, _BusPairs], kinds: dict[str, str]) -> None:
    """Such a switch may be the branch's own breaker, or a bypass, and the loops differ."""
    for switches, other in permutations(pairs, 2):
        if kinds[switches] != "switches" or kinds[other] == "switches":
            continue
        for pair, line in pairs[switches].items():
            if pair in pairs[other]:
                raise InputError(
                    f"in the sheet {switches!r}, a switch has the same buses as a branch in "
                    f"{other!r}, so it may be in that branch or beside it",
                    "If it is in it, give the branch its status and delete this row. If it is "
                    f"beside it, move this row to {other!r}.",
                    line=line,
                )


def _refuse_versions_of_one_grid(pairs: dict[str, _BusPairs], kinds: dict[str, str]) -> None:
    """Summer and winter, say. A line beside a transformer is just a parallel path."""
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


@contextmanager
def errors_naming_sheet(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        cause = f"in the sheet {name!r}, {error.cause}"
        raise InputError(cause, error.remedy, line=error.line) from None
