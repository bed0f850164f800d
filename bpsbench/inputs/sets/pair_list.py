"""The primary/backup pairs in a file that ``solve --out`` wrote, perhaps edited since."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from bpsbench.errors import InputError
from bpsbench.inputs.member_names import MemberName, member_name_from
from bpsbench.inputs.tables.sheet import SheetRow

_SIDES = ("backup", "primary")
_NEEDED_COLUMNS = [f"{side}_{end}" for side in _SIDES for end in ("from", "to")]
_MARKS = {"yes": True, "true": True, "no": False, "false": False}


class NamedPair(NamedTuple):
    backup: MemberName
    primary: MemberName
    check_at_end: bool | None
    """None if the file does not say, or if an engineer has put a remark in its place."""


def is_pair_sheet(rows: list[SheetRow]) -> bool:
    """Whether it has any of our headings. A user's own sheet may be called Pairs too."""
    return any(cell.casefold() in _NEEDED_COLUMNS for row in rows for cell in row.cells)


def is_pair_list(items: Any) -> bool:
    """The same for the value of a JSON key: whether any item names a relay as ours do."""
    if not isinstance(items, list):
        return False
    relays = (item.get(side) for item in items if isinstance(item, dict) for side in _SIDES)
    return any(isinstance(relay, dict) and "from" in relay for relay in relays)


def pairs_in_sheet(rows: list[SheetRow]) -> list[NamedPair]:
    for at, row in enumerate(rows):
        if set(_NEEDED_COLUMNS) <= set(map(str.casefold, row.cells)):
            return pairs_in_rows(row.cells, [row for row in rows[at + 1 :] if any(row.cells)])
    return []


def pairs_in_rows(header: Sequence[str], rows: list[SheetRow]) -> list[NamedPair]:
    names = [name.casefold() for name in header]
    pairs = []
    for line, cells in rows:
        cell = dict(zip(names, cells, strict=False))
        if missing := [name for name in _NEEDED_COLUMNS if not cell.get(name)]:
            remedy = "Restore it, or write the file again with `solve --out`."
            raise InputError(f"this pair has no {missing[0]}", remedy, line=line)
        backup, primary = (
            MemberName(
                cell[f"{side}_from"], cell[f"{side}_to"], cell.get(f"{side}_circuit", ""), line
            )
            for side in _SIDES
        )
        pairs.append(
            NamedPair(backup, primary, _MARKS.get(cell.get("check_at_end", "").casefold()))
        )
    return pairs


def pairs_in_json(items: Any) -> list[NamedPair]:
    if not isinstance(items, list) or not all(
        isinstance(item, dict) and item.keys() >= set(_SIDES) for item in items
    ):
        cause = '"pairs" is not a list of {"backup", "primary"}'
        raise InputError(cause, "Write the file again with `solve --out`.")
    return [
        NamedPair(
            member_name_from(item["backup"]),
            member_name_from(item["primary"]),
            _MARKS.get(str(item.get("check_at_end")).casefold()),
        )
        for item in items
    ]
