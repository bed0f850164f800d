"""Finds the index of each line or relay that a user names by its buses."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bpsbench.arguments import wrong_argument
from bpsbench.errors import InputError
from bpsbench.inputs.labels import parse_label
from bpsbench.model.arrays import IntArray
from bpsbench.model.grid import Grid, Label
from bpsbench.model.members import relays_at_each_bus
from bpsbench.model.problems import Problem
from bpsbench.text.spreadsheets import from_workbook_text, loosely, unescaped


class MemberName(NamedTuple):
    """A line or a relay as it was written. A relay sits at ``first``."""

    first: str
    second: str
    circuit: str = ""
    file_line: int | None = None


def member_name_from(item: Any) -> MemberName:
    """Reads a record of an answer's breakpoints, or a tuple ``(from, to[, circuit])``."""
    if isinstance(item, Mapping) and "from" in item and "to" in item:
        parts = [item["from"], item["to"], item.get("circuit")]
    elif isinstance(item, tuple | list) and len(item) in (2, 3):
        parts = list(item)
    else:
        expected = 'a record with "from" and "to", or a pair of buses'
        raise wrong_argument("a member", item, expected)
    circuit = "" if len(parts) == 2 or parts[2] is None else str(parts[2])
    return MemberName(str(parts[0]), str(parts[1]), circuit)


class MemberFinder:
    """Finds the lines, relays and circuits that a user names."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.position = {bus: index for index, bus in enumerate(grid.buses)}
        self._bus_of: dict[str, int | None] = {}
        self._relay_of: dict[tuple[str, str, str], int] = {}
        self.circuits_between: dict[tuple[int, int], dict[Label, int]] = {}
        """For each pair of bus positions, the lower first: its circuits by their IDs."""
        pairs = np.sort(grid.circuits.ends, axis=1).tolist()
        for circuit, (lower, upper) in enumerate(pairs):
            ids = self.circuits_between.setdefault((lower, upper), {})
            ids[grid.circuits.ids[circuit]] = circuit

    def bus(self, text: str) -> int | None:
        if text not in self._bus_of:
            self._bus_of[text] = look_up(self.position, text)
        return self._bus_of[text]

    def known_bus(self, text: str, file_line: int | None) -> int:
        if (bus := self.bus(text)) is None:
            remedy = "Check the name, and that the bus is in service."
            raise InputError(f"unknown bus {text!r}", remedy, line=file_line)
        return bus

    def circuits(self, name: MemberName) -> list[int]:
        """The named circuit, or all between the two buses if none is named."""
        ends = [self.known_bus(text, name.file_line) for text in (name.first, name.second)]
        pair = f"{name.first}-{name.second}"
        ids = self.circuits_between.get((min(ends), max(ends)))
        if not ids:
            remedy = "No circuit in service joins these buses."
            raise InputError(f"unknown line {pair}", remedy, line=name.file_line)
        if not name.circuit:
            return list(ids.values())
        if (circuit := look_up(ids, name.circuit)) is None:
            cause = f"unknown circuit {name.circuit!r} of line {pair}"
            raise InputError(cause, f"It has: {', '.join(map(str, ids))}.", line=name.file_line)
        return [circuit]

    def relays_named(self, name: MemberName) -> list[int]:
        """The relays that a name stands for.

        Without a circuit, that is the relay on each parallel circuit. Without a second bus, it is
        every relay at the first.
        """
        if not name.first:
            remedy = "Give the bus at which the relay sits."
            raise InputError("the from bus is missing", remedy, line=name.file_line)
        bus = self.known_bus(name.first, name.file_line)
        if not name.second:
            if name.circuit:
                remedy = "Give the far bus, or leave out the circuit to name every relay here."
                raise InputError("a circuit is named without a to bus", remedy, line=name.file_line)
            return self._relays_at[bus]
        lines = dict.fromkeys(self.grid.circuits.line[self.circuits(name)].tolist())
        ends = self.grid.ends
        return [2 * line + end for line in lines for end in (0, 1) if ends[line, end] == bus]

    @cached_property
    def _relays_at(self) -> list[list[int]]:
        return relays_at_each_bus(self.grid)

    def members(self, names: Iterable[MemberName], problem: Problem) -> IntArray:
        """The index of each named member. None may occur twice."""
        return self.stages([names], problem)[0]

    def relay(self, name: MemberName) -> int:
        """The index of a relay, which may be named repeatedly. A self-loop gives its first."""
        spelling = (name.first, name.second, name.circuit)
        if spelling not in self._relay_of:
            self._relay_of[spelling] = self._take(name, "relays", taken=set())
        return self._relay_of[spelling]

    def stages(self, stages: Sequence[Iterable[MemberName]], problem: Problem) -> list[IntArray]:
        """The indices for each list of names. None may occur twice, in any of the lists."""
        taken: set[int] = set()
        return [
            np.array([self._take(name, problem, taken) for name in names], dtype=np.int64)
            for names in stages
        ]

    def _take(self, name: MemberName, problem: Problem, taken: set[int]) -> int:
        line, *others = {int(self.grid.circuits.line[circuit]) for circuit in self.circuits(name)}
        pair = f"{name.first}-{name.second}"
        if others:
            cause = f"{pair} is ambiguous: {len(others) + 1} circuits join these buses"
            raise InputError(cause, "Name the circuit in a third column.", line=name.file_line)
        choices = [line]
        if problem == "relays":  # both relays of a self-loop go by the same name
            bus = self.bus(name.first)
            choices = [2 * line + end for end in (0, 1) if self.grid.ends[line, end] == bus]
        for choice in choices:
            if choice not in taken:
                taken.add(choice)
                return choice
        remedy = "List it once."
        if (self.grid.circuits.line == line).sum() > 1:
            remedy = (
                "Its parallel circuits are one line here: list it once, or use --parallel keep."
            )
        cause = f"{problem.removesuffix('s')} {pair} is repeated"
        raise InputError(cause, remedy, line=name.file_line)


def look_up(known: dict[Label, int], text: str) -> int | None:
    """Finds a label, even if a spreadsheet has altered it or it has leading zeros."""
    spellings: list[Label] = [unescaped(text), text, from_workbook_text(text)]
    spellings += [parse_label(text), parse_label(text.lstrip("0") or "0")]
    for spelling in spellings:
        if spelling in known:
            return known[spelling]
    wanted = {loosely(text), loosely(text.removeprefix("'"))}
    alike = [label for label in known if isinstance(label, str) and loosely(label) in wanted]
    return known[alike[0]] if len(alike) == 1 else None
