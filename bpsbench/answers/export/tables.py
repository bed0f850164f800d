"""The tables of a saved answer: the breakpoints, the setting order, the pairs and the scheme."""

from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import numpy as np

from bpsbench.display.workbook import Fields, Rows, column_names
from bpsbench.model.arrays import IntArray
from bpsbench.model.case import Case
from bpsbench.model.grid import Grid
from bpsbench.model.members import BREAKPOINT_KEYS, Breakpoint, describe_members
from bpsbench.model.relay_graph import Primaries
from bpsbench.model.scheme import Role, Scheme, as_cost
from bpsbench.text.spreadsheets import SCHEME_VERSION, SCHEME_VERSION_KEY

Document = dict[str, Any]
"""An answer as ``solve --json`` prints it."""


def pairs(grid: Grid, stages: list[IntArray]) -> Iterator[tuple[int, int, bool]]:
    """Each backup with each of its primaries, and whether that pair is checked at the end.

    A pair is checked at the end if its backup is a breakpoint, and so is set before its primaries.
    """
    primaries = Primaries(grid)
    for stage, backups in enumerate(stages):
        for backup in backups.tolist():
            for primary in primaries.of(backup):
                yield backup, primary, stage == 0


def every_relay(grid: Grid) -> list[Breakpoint]:
    return describe_members(grid, range(2 * grid.line_count), "relays")


def set_tables(case: Case, document: Document, stages: list[IntArray]) -> dict[str, Rows]:
    """The rows of each kind of record: breakpoint, and for relays also order and pair."""
    members = [flat(case, member) for member in document["breakpoints"]]
    tables = {"breakpoint": Rows(column_names(members), members)}
    if document["problem"] == "relays":
        order = [
            {"stage": stage, **flat(case, relay)}
            for stage, relays in enumerate(document["sequence"])
            for relay in relays
        ]
        tables["order"] = Rows(column_names(order), order)
        tables["pair"] = _pair_rows(case, stages)
    return tables


def _pair_rows(case: Case, stages: list[IntArray]) -> Rows:
    relays = every_relay(case.grid)
    backups = [flat(case, relay, "backup_") for relay in relays]
    primaries = [flat(case, relay, "primary_") for relay in relays]
    rows = (
        backups[backup] | primaries[primary] | {"check_at_end": "yes" if check_at_end else "no"}
        for backup, primary, check_at_end in pairs(case.grid, stages)
    )
    if not (first := list(islice(rows, 1))):
        return Rows([], [])
    return Rows(column_names([*first, *backups, *primaries]), chain(first, rows))


def flat(case: Case, member: Breakpoint, prefix: str = "") -> Fields:
    """One line or relay as cells, with its buses' names where the case has any."""
    row = {key: member[key] for key in BREAKPOINT_KEYS}
    if case.bus_names:
        row |= {f"{end}_name": case.bus_names.get(member[end]) for end in ("from", "to")}
    if "circuits" in member:
        row["merged_circuits"] = ", ".join(map(str, member["circuits"]))
    return {prefix + key: value for key, value in row.items()}


def scheme_keys(grid: Grid) -> dict[str, Any]:
    """The JSON keys that let a file be checked by itself: a record for each unusual relay."""
    if (scheme := grid.scheme) is None or scheme.has_only_junctions:
        return {}
    is_unusual = (scheme.role != Role.ORDINARY) | (scheme.cost != 1)
    relays = np.flatnonzero(is_unusual & ~scheme.is_at_junction)
    records = [
        {
            "from": record["from"],
            "to": record["to"],
            "circuit": None if "circuits" in record else record["circuit"],  # None names them all
            **entry,
        }
        for record, entry in zip(
            describe_members(grid, relays, "relays"), entries(scheme, relays), strict=True
        )
    ]
    return {SCHEME_VERSION_KEY: SCHEME_VERSION, "scheme": records}


def entries(scheme: Scheme, relays: IntArray) -> list[dict[str, Any]]:
    """Each relay's ``role`` and ``cost``. An ordinary one has no role, an absent one no cost."""
    roles = map(Role, scheme.role[relays].tolist())
    return [
        {"role": role.word or None, "cost": None if role is Role.ABSENT else as_cost(cost)}
        for role, cost in zip(roles, scheme.cost[relays].tolist(), strict=True)
    ]
