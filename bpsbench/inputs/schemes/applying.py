"""Gives each relay of a grid the role and the cost that a scheme's rows say."""

from dataclasses import replace

import numpy as np

from bpsbench.errors import InputError
from bpsbench.inputs.member_names import MemberFinder
from bpsbench.inputs.schemes.rows import Entry, SchemeRow
from bpsbench.inputs.tables.sheet import errors_naming_the_sheet
from bpsbench.model.case import Case
from bpsbench.model.grid import Grid
from bpsbench.model.members import name_of
from bpsbench.model.scheme import Role, Scheme
from bpsbench.text.wording import cost_text, counted

_DEFAULTS = {"role": Role.ORDINARY, "cost": 1.0}


def with_rows(case: Case, rows: list[SchemeRow], has_lines: bool = True) -> Case:
    """Applies a scheme's rows. ``has_lines`` is false for a DataFrame, which is no file."""
    draft = _Draft(case.grid, has_lines)
    # An edit may replace what the other rows say, so it is applied after them.
    for row in sorted(rows, key=lambda row: row.as_written is not None):
        with errors_naming_the_sheet(row.sheet):
            draft.add(row)
    notes = case.notes
    if draft.rows_on_merged_circuits:
        rows_named = counted(draft.rows_on_merged_circuits, "row")
        notes += (
            f"The scheme names one of several merged circuits in {rows_named}. That holds for "
            "the whole line: --parallel keep tells its circuits apart.",
        )
    return replace(case, grid=replace(case.grid, scheme=draft.scheme()), notes=notes)


class _Draft:
    """The scheme so far. It remembers which row said what, to name both sides of a conflict."""

    def __init__(self, grid: Grid, has_lines: bool) -> None:
        self._grid, self._has_lines = grid, has_lines
        self._finder = MemberFinder(grid)
        self._is_merged = np.bincount(grid.circuits.line) > 1
        self._is_at_junction = np.zeros(2 * grid.line_count, dtype=bool)
        if grid.scheme is not None:
            self._is_at_junction = grid.scheme.is_at_junction
        self._said: dict[tuple[str, int], tuple[float, SchemeRow]] = {}
        """For each column and relay, the value that was given and the row that gave it."""
        self.rows_on_merged_circuits = 0

    def add(self, row: SchemeRow) -> None:
        statements = _statements(row)
        if row.as_written and not statements:
            return
        relays = self._finder.relays_named(row.name)
        for relay in relays:
            for column, value, replaced in statements:
                self._state(row, relay, column, value, replaced)
        is_merged = row.name.circuit and self._is_merged[relays[0] // 2]
        if is_merged and any(value != _DEFAULTS[column] for column, value, _ in statements):
            self.rows_on_merged_circuits += 1

    def scheme(self) -> Scheme:
        default = Scheme.of_junctions(self._is_at_junction)
        role, cost = default.role.copy(), default.cost.copy()
        for (column, relay), (value, _) in self._said.items():
            (role if column == "role" else cost)[relay] = value
        cost[role == Role.ABSENT] = 1  # an absent relay's cost must not change the grid's hash
        return Scheme(role, cost, self._is_at_junction)

    def _state(
        self, row: SchemeRow, relay: int, column: str, value: float, replaced: float | None
    ) -> None:
        line = row.name.file_line
        if column == "role" and value != Role.ABSENT and self._is_at_junction[relay]:
            cause = f"{self._name(relay)} would sit at a star point or dummy bus, which has none"
            raise InputError(cause, "Name the relay at the real bus.", line=line)
        earlier, earlier_row = self._said.get((column, relay), (value, row))
        if earlier not in (value, replaced):
            cause = (
                f"{self._name(relay)} has the {column} {_shown(column, value)} here, "
                f"and {_shown(column, earlier)} {self._place(earlier_row)}"
            )
            remedy = "Keep one of them."
            if self._is_merged[relay // 2] and row.name.circuit != earlier_row.name.circuit:
                remedy = "Its parallel circuits are merged: keep one row, or use --parallel keep."
            raise InputError(cause, remedy, line=line)
        self._said[column, relay] = (value, row)

    def _name(self, relay: int) -> str:
        return f"the relay {name_of(self._grid, relay, 'relays')}"

    def _place(self, row: SchemeRow) -> str:
        if not self._has_lines or row.name.file_line is None:
            return "in an earlier row"
        return f"in line {row.name.file_line}" + (f" of sheet {row.sheet!r}" if row.sheet else "")


def _statements(row: SchemeRow) -> list[tuple[str, float, float | None]]:
    """What the row sets: each column, its value, and for an edit the value that it replaces."""
    cells = zip(Entry._fields, row.entry, row.as_written or (None, None), strict=True)
    return [(column, new, old) for column, new, old in cells if new is not None and new != old]


def _shown(column: str, value: float) -> str:
    return Role(int(value)).name.lower() if column == "role" else cost_text(value)
