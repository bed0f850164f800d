"""A set to verify: ``solve``'s JSON, CSV or workbook, or any table of from,to[,circuit]."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bpsbench.errors import InputError
from bpsbench.inputs.decoding import decode, errors_naming, parse_json, read_bytes
from bpsbench.inputs.labels import parse_label
from bpsbench.inputs.tables.sheet import (
    Table,
    is_workbook,
    only_sheet,
    read_delimited,
    read_workbook,
)
from bpsbench.model.grid import Grid, IntArray, Label
from bpsbench.model.problems import Problem
from bpsbench.text.spreadsheets import ABOUT_SHEET, BREAKPOINTS_SHEET, ORDER_SHEET, unescaped

_STATED = ("problem", "parallel")


class Entry(NamedTuple):
    first: str
    second: str
    circuit: str
    line: int | None


@dataclass
class BreakpointFile:
    entries: list[Entry]
    stages: list[list[Entry]] = field(default_factory=list)
    """The setting order, where the file has one."""
    problem: str | None = None
    parallel: str | None = None


def read_breakpoint_file(path: Path) -> BreakpointFile:
    with errors_naming(path):
        content = read_bytes(path)
        if is_workbook(content):
            sheets = read_workbook(content, only=(BREAKPOINTS_SHEET, ORDER_SHEET))
            order = sheets.pop(ORDER_SHEET, Table([]))
            about = read_workbook(content, only=[ABOUT_SHEET]).get(ABOUT_SHEET, Table([]))
            stated = {cells[0]: cells[1] for _, cells in about.rows if len(cells) > 1}
            entries = _entries(only_sheet(sheets), "breakpoint")
            return BreakpointFile(entries, _stages(order), *map(stated.get, _STATED))
        text = decode(content)[0]
        if text.lstrip().startswith(("{", "[")):
            return _from_json(parse_json(text))
        table = read_delimited(text)
        stages = _stages(table) if "record" in table.columns else []
        stated = dict(zip(table.header, table.rows[0][1], strict=False)) if table.rows else {}
        return BreakpointFile(_entries(table, "breakpoint"), stages, *map(stated.get, _STATED))


def _entries(table: Table, record: str) -> list[Entry]:
    if not table.columns:
        table.columns = {"from": 0, "to": 1, "circuit": 2}
        while len(table.rows) > 1 and not any(table.rows[0][1][1:]):
            if table.rows[0][1][0][:1].isdigit():
                break
            del table.rows[0]  # a title
    entries = []
    for row in table.rows:
        kind = table.cell(row, "record").casefold() if "record" in table.columns else record
        if kind not in ("breakpoint", "order", "pair"):
            raise InputError(f"unknown record {kind!r}", "Use breakpoint.", line=row[0])
        if kind == record:
            first, second, circuit = (table.cell(row, role) for role in ("from", "to", "circuit"))
            if not first or not second:
                raise InputError("a bus is missing", "Write from,to[,circuit].", line=row[0])
            entries.append(Entry(first, second, circuit, row[0]))
    return entries


def _stages(table: Table) -> list[list[Entry]]:
    stage_at = {row[0]: parse_label(table.cell(row, "stage")) for row in table.rows}
    stages: dict[int, list[Entry]] = {}
    for entry in _entries(table, "order"):
        if not isinstance(stage := stage_at[entry.line or 0], int) or stage < 0:
            raise InputError(f"the stage is {stage!r}", "Give 0, 1, 2...", line=entry.line)
        stages.setdefault(stage, []).append(entry)
    return [stages.get(stage, []) for stage in sorted({0, *stages})] if stages else []


def _from_json(document: Any) -> BreakpointFile:
    if isinstance(document, list):
        document = {"breakpoints": document}
    sequence = document.get("sequence") or []
    return BreakpointFile(
        _json_entries(document.get("breakpoints"), "breakpoints"),
        [
            _json_entries(stage, "sequence")
            for stage in (sequence if isinstance(sequence, list) else [sequence])
        ],
        document.get("problem"),
        document.get("parallel"),
    )


def _json_entries(items: Any, key: str) -> list[Entry]:
    if not isinstance(items, list) or not all(
        isinstance(item, dict) and "from" in item and "to" in item for item in items
    ):
        cause = f'"{key}" is not a list of {{"from", "to", "circuit"}}'
        raise InputError(cause, "Use the output of `bpsbench solve --json`.")
    circuits = ["" if item.get("circuit") is None else str(item["circuit"]) for item in items]
    return [
        Entry(str(item["from"]), str(item["to"]), circuit, None)
        for item, circuit in zip(items, circuits, strict=True)
    ]


class MemberFinder:
    """Finds the lines, relays and circuits that a user names."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.position = {bus: index for index, bus in enumerate(grid.buses)}
        self.circuits_between: dict[tuple[int, int], dict[Label, int]] = {}
        pairs = np.sort(grid.circuits.ends, axis=1).tolist()
        for circuit, (lower, upper) in enumerate(pairs):
            ids = self.circuits_between.setdefault((lower, upper), {})
            ids[grid.circuits.ids[circuit]] = circuit

    def bus(self, text: str) -> int | None:
        return _look_up(self.position, text)

    def circuits(self, entry: Entry) -> list[int]:
        """The named circuit, or all between the two buses if none is named."""
        ends = []
        for text in (entry.first, entry.second):
            if (bus := self.bus(text)) is None:
                remedy = "Check the name, and that the bus is in service."
                raise InputError(f"unknown bus {text!r}", remedy, line=entry.line)
            ends.append(bus)
        pair = f"{entry.first}-{entry.second}"
        ids = self.circuits_between.get((min(ends), max(ends)))
        if not ids:
            remedy = "No circuit in service joins these buses."
            raise InputError(f"unknown line {pair}", remedy, line=entry.line)
        if not entry.circuit:
            return list(ids.values())
        if (circuit := _look_up(ids, entry.circuit)) is None:
            cause = f"unknown circuit {entry.circuit!r} of line {pair}"
            raise InputError(cause, f"It has: {', '.join(map(str, ids))}.", line=entry.line)
        return [circuit]

    def members(self, stages: list[list[Entry]], problem: Problem) -> list[IntArray]:
        """The indices for each list of entries. None may occur twice, in any of the lists."""
        taken: set[int] = set()
        return [
            np.array([self.member(entry, problem, taken) for entry in entries], dtype=np.int64)
            for entries in stages
        ]

    def member(self, entry: Entry, problem: Problem, taken: set[int]) -> int:
        line, *others = {int(self.grid.circuits.line[circuit]) for circuit in self.circuits(entry)}
        pair = f"{entry.first}-{entry.second}"
        if others:
            cause = f"{pair} is ambiguous: {len(others) + 1} circuits join these buses"
            raise InputError(cause, "Name the circuit in a third column.", line=entry.line)
        choices = [line]
        if problem == "relays":  # both relays of a self-loop go by the same name
            bus = self.bus(entry.first)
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
        raise InputError(f"{problem.removesuffix('s')} {pair} is repeated", remedy, line=entry.line)


def _look_up(known: dict[Label, int], text: str) -> int | None:
    """Also finds a label that was escaped for a spreadsheet, or a number with leading zeros."""
    spellings = [unescaped(text), text, parse_label(text), parse_label(text.lstrip("0") or "0")]
    return next((known[spelling] for spelling in spellings if spelling in known), None)
