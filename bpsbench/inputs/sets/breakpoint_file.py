"""A set to verify: ``solve``'s JSON, CSV or workbook, or any table of from,to[,circuit]."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from bpsbench.errors import InputError, errors_naming
from bpsbench.inputs import limits
from bpsbench.inputs.decoding import json_records, parse_json, read_bytes
from bpsbench.inputs.labels import parse_label
from bpsbench.inputs.member_names import MemberFinder, MemberName, member_name_from
from bpsbench.inputs.schemes.rows import SchemeRow, rows_in_json, rows_in_sheet
from bpsbench.inputs.schemes.sources import scheme_in_sheets
from bpsbench.inputs.tables.counting import check_row_count
from bpsbench.inputs.tables.data_frame import errors_naming_the_row, is_data_frame, read_data_frame
from bpsbench.inputs.tables.delimited import read_delimited
from bpsbench.inputs.tables.header import sheets_of
from bpsbench.inputs.tables.headings import scheme_columns, set_columns
from bpsbench.inputs.tables.sheet import Sheet, SheetRow
from bpsbench.inputs.tables.statuses import is_yes
from bpsbench.inputs.tables.workbook import is_workbook, read_rows
from bpsbench.model.arrays import IntArray
from bpsbench.model.grid import Grid
from bpsbench.model.problems import Problem
from bpsbench.model.solution import MalformedSetError, as_indices
from bpsbench.text.encodings import decode
from bpsbench.text.spreadsheets import (
    ABOUT_SHEET,
    BREAKPOINTS_SHEET,
    ORDER_SHEET,
    PAIRS_SHEET,
    SCHEME_SHEET,
    SCHEME_VERSION,
    SCHEME_VERSION_KEY,
)

_SIDES = ("backup", "primary")
_NEEDED_COLUMNS = [f"{side}_{end}" for side in _SIDES for end in ("from", "to")]
_MARKS = {"yes": True, "true": True, "no": False, "false": False}

# A file that states all of these is one that `solve --out` wrote, so its pairs are checked even
# if they are missing or damaged. In any other file, pairs count only if they look like an export's.
_KEYS_OF_AN_EXPORT = {"case", "problem", "parallel", "method", "lower_bound"}


class NamedPair(NamedTuple):
    backup: MemberName
    primary: MemberName
    check_at_end: bool | None
    """None if the file does not say, or if an engineer has put a remark in its place."""


def _is_pair_list(items: Any) -> bool:
    """Whether any item of a JSON value names a relay as an exported pair does."""
    if not isinstance(items, list):
        return False
    relays = (item.get(side) for item in items if isinstance(item, dict) for side in _SIDES)
    return any(isinstance(relay, dict) and "from" in relay for relay in relays)


def _pairs_in_sheet(rows: list[SheetRow], is_export: bool) -> list[NamedPair] | None:
    """None if the sheet has no heading of an exported pair list, as its title is no proof."""
    for at, row in enumerate(rows):
        headings = set(map(str.casefold, row.cells)).intersection(_NEEDED_COLUMNS)
        if len(headings) == len(_NEEDED_COLUMNS):
            return _pairs_in_rows(row.cells, rows[at + 1 :])
        is_export = is_export or bool(headings)
    return [] if is_export else None


def _pairs_in_rows(header: Sequence[str], rows: list[SheetRow]) -> list[NamedPair]:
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


def _pairs_in_json(items: Any) -> list[NamedPair]:
    return [
        NamedPair(
            member_name_from(item["backup"]),
            member_name_from(item["primary"]),
            _MARKS.get(str(item.get("check_at_end")).casefold()),
        )
        for item in json_records(items, "pairs", "solve", _SIDES)
    ]


@dataclass
class BreakpointFile:
    members: list[MemberName]
    stages: list[list[MemberName]] = field(default_factory=list)
    """The setting order, where the file has one."""
    problem: str | None = None
    parallel: str | None = None
    pairs: list[NamedPair] | None = None
    """None where the file has no place for them."""
    scheme: list[SchemeRow] = field(default_factory=list)
    """The protection scheme under which the set was found, with any edits since."""
    has_ties: bool = False
    """Whether the set is for the grid with its ties."""


def read_breakpoint_file(path: Path) -> BreakpointFile:
    with errors_naming(path):
        content = read_bytes(path)
        if is_workbook(content):
            return _from_workbook(content)
        text = decode(content)[0]
        if re.match(r"\s*+[{\[]", text):
            limits.check_limit(text.count('"backup"'), limits.MAX_PAIRS, "pairs")
            return _from_json(parse_json(text))
        _check_rows(text)
        return _from_delimited(text)


def _names_in(sheet: Sheet, record: str = "breakpoint") -> list[MemberName]:
    """The rows of one kind. ``solve``'s CSV tells its tables apart by a record column."""
    if not sheet.columns:
        sheet.columns = {"from": 0, "to": 1, "circuit": 2}
        while len(sheet.cells) > 1 and _is_title(sheet.cells[0]):
            del sheet.cells[0], sheet.lines[0]
    names = []
    for row in sheet.rows():
        kind = sheet.cell(row, "record").casefold() if "record" in sheet.columns else record
        if kind not in ("breakpoint", "order", "pair", "scheme"):
            raise InputError(f"unknown record {kind!r}", "Use breakpoint.", line=row.line)
        if kind == record:
            first, second, circuit = (sheet.cell(row, role) for role in ("from", "to", "circuit"))
            if not first or not second:
                raise InputError("a bus is missing", "Write from,to[,circuit].", line=row.line)
            names.append(MemberName(first, second, circuit, row.line))
    return names


def _check_rows(text: str) -> None:
    """Checks the limits before anything is parsed. A grid has two relays for each circuit."""
    pair_count = sum(text.count(f"\npair{delimiter}") for delimiter in ",;\t")
    limits.check_limit(pair_count, limits.MAX_PAIRS, "pairs")
    most_members = 2 * limits.MAX_CIRCUITS
    # In an export, a relay stands once in the set, once in the order and once in the scheme.
    check_row_count(text, 3 * most_members + pair_count if pair_count else most_members, "rows")


def _is_title(cells: tuple[str, ...]) -> bool:
    return not any(cells[1:]) and not cells[0][:1].isdigit()


def _from_workbook(content: bytes) -> BreakpointFile:
    rows = read_rows(content, only=(BREAKPOINTS_SHEET, ORDER_SHEET))
    others = read_rows(content, only=(PAIRS_SHEET, SCHEME_SHEET, ABOUT_SHEET))
    stated = {row.cell(0): row.cell(1) for row in others.get(ABOUT_SHEET, [])}
    pairs = None
    # Without a sheet called Breakpoints, one called Pairs may hold the set itself.
    if BREAKPOINTS_SHEET in rows and PAIRS_SHEET in others:
        pairs = _pairs_in_sheet(others[PAIRS_SHEET], stated.keys() >= _KEYS_OF_AN_EXPORT)
    sheets = sheets_of(rows, set_columns)
    stages = _stages(sheets.pop(ORDER_SHEET, Sheet()))
    members = _names_in(_only_sheet(sheets))
    found = BreakpointFile(members, stages, stated.get("problem"), stated.get("parallel"), pairs)
    found.has_ties = _says_ties(stated)
    if SCHEME_VERSION_KEY in stated and SCHEME_SHEET in others:
        _check_scheme_version(stated[SCHEME_VERSION_KEY])
        with_roles = {SCHEME_SHEET: others[SCHEME_SHEET], **rows}
        found.scheme, _ = scheme_in_sheets(sheets_of(with_roles, scheme_columns))
    return found


def _says_ties(stated: Mapping[str, str]) -> bool:
    """Only a file of ``solve`` counts. A user's own column may mean something else."""
    return "parallel" in stated and is_yes(stated.get("ties", ""))


def _check_scheme_version(version: object) -> None:
    if str(version) != str(SCHEME_VERSION):
        cause = f"its scheme has version {version!r}, and this bpsbench reads {SCHEME_VERSION}"
        raise InputError(cause, "Upgrade bpsbench.")


def _only_sheet(sheets: dict[str, Sheet]) -> Sheet:
    headed = {name: sheet for name, sheet in sheets.items() if sheet.columns}
    candidates = headed or {name: sheet for name, sheet in sheets.items() if sheet.cells}
    if len(candidates) > 1:
        cause = f"several sheets could be meant: {', '.join(candidates)}"
        raise InputError(cause, "Put all rows on one sheet, under a from,to header.")
    return next(iter(candidates.values()), Sheet())


def _from_delimited(text: str) -> BreakpointFile:
    sheet = read_delimited(text)
    stated = dict(zip(sheet.header, sheet.cells[0], strict=False)) if sheet.cells else {}
    found = BreakpointFile(_names_in(sheet), [], stated.get("problem"), stated.get("parallel"))
    found.has_ties = _says_ties(stated)
    if "record" in sheet.columns:
        found.stages = _stages(sheet)
        rows = [row for row in sheet.rows() if sheet.cell(row, "record").casefold() == "pair"]
        found.pairs = _pairs_in_rows(sheet.header, rows) if rows else None
    if stated.get(SCHEME_VERSION_KEY):
        _check_scheme_version(stated[SCHEME_VERSION_KEY])
        sheet.columns = scheme_columns(sheet.header, sheet.header_line)
        found.scheme = rows_in_sheet(sheet) if sheet.columns else []
    return found


def _stages(sheet: Sheet) -> list[list[MemberName]]:
    stage_in_line = {row.line: parse_label(sheet.cell(row, "stage")) for row in sheet.rows()}
    stages: dict[int, list[MemberName]] = {}
    for name in _names_in(sheet, "order"):
        stage = stage_in_line[name.file_line or 0]
        if not isinstance(stage, int) or stage < 0:
            raise InputError(f"the stage is {stage!r}", "Give 0, 1, 2...", line=name.file_line)
        stages.setdefault(stage, []).append(name)
    if not stages:
        return []
    stages.setdefault(0, [])  # a radial grid has no breakpoints
    return [stages[stage] for stage in sorted(stages)]


def _from_json(document: Any) -> BreakpointFile:
    if isinstance(document, list):
        document = {"breakpoints": document}
    sequence = document.get("sequence") or []
    if not isinstance(sequence, list):
        sequence = [sequence]
    is_export = document.keys() >= {*_KEYS_OF_AN_EXPORT, "pairs", "checksum"}
    has_pairs = is_export or _is_pair_list(document.get("pairs"))
    if has_scheme := SCHEME_VERSION_KEY in document:
        _check_scheme_version(document[SCHEME_VERSION_KEY])
    return BreakpointFile(
        _json_names(document.get("breakpoints"), "breakpoints"),
        [_json_names(stage, "sequence") for stage in sequence],
        document.get("problem"),
        document.get("parallel"),
        _pairs_in_json(document["pairs"]) if has_pairs else None,
        rows_in_json(document.get("scheme")) if has_scheme else [],
        has_ties=document.get("ties") is True,
    )


def _json_names(items: Any, key: str) -> list[MemberName]:
    return [member_name_from(item) for item in json_records(items, key, "solve", ("from", "to"))]


def member_indices(grid: Grid, members: Any, problem: Problem) -> IntArray:
    """The indices of a set that a Python caller passes, in any form that ``verify`` takes."""
    if is_data_frame(members):
        with errors_naming_the_row(members):
            return MemberFinder(grid).members(_names_in(read_data_frame(members)), problem)
    if isinstance(members, Iterator | set | frozenset | tuple):
        members = list(members)
    if isinstance(members, list) and members and isinstance(members[0], Mapping | tuple | list):
        return MemberFinder(grid).members(map(member_name_from, members), problem)
    try:
        return as_indices(members)
    except MalformedSetError as error:
        remedy = "As members, give indices, an answer's breakpoints, bus pairs or a DataFrame."
        raise InputError(str(error), remedy) from None
