"""What an engineer takes away: the breakpoints, the setting order and the primary/backup pairs.

A bus with d lines has d(d - 1) pairs, so they are counted first, and written as they are made.
"""

import json
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from bpsbench.display.workbook import Fields, Rows, column_names, workbook_bytes
from bpsbench.errors import InputError
from bpsbench.inputs.describing import case_notes
from bpsbench.inputs.limits import MAX_PAIRS, MAX_SHEET_ROWS
from bpsbench.model.arrays import IntArray
from bpsbench.model.case import Case
from bpsbench.model.grid import Grid
from bpsbench.model.members import (
    BREAKPOINT_KEYS,
    Breakpoint,
    describe_members,
    pair_count,
    relays_at_each_bus,
)
from bpsbench.model.problems import Problem
from bpsbench.text.saving import SEAL_BYTES, save
from bpsbench.text.spreadsheets import (
    ABOUT_SHEET,
    BREAKPOINTS_SHEET,
    ORDER_SHEET,
    PAIRS_SHEET,
    csv_text,
)
from bpsbench.text.wording import Notify
from bpsbench.text.writing import encoded

Document = dict[str, Any]

_SHEET_OF_RECORD = {"breakpoint": BREAKPOINTS_SHEET, "order": ORDER_SHEET, "pair": PAIRS_SHEET}
_ABOUT_KEYS = (
    "case",
    "problem",
    "parallel",
    "method",
    "size",
    "lower_bound",
    "optimal",
    "certified_bound",
    "fallback",
)
_KEYS_IN_EACH_CSV_ROW = ("problem", "parallel", "fallback")
_ROWS_PER_PIECE = 5000
_ABOUT_A_CLAIM = "lower_bound and optimal are the method's claim. Only certified_bound was checked."


def check_export(case: Case, problem: Problem, path: Path) -> None:
    """Refuses what could not be written. It needs no answer, so it can come before the search."""
    if path.suffix.lower() not in (".csv", ".xlsx", ".json"):
        raise InputError("cannot write this kind of file", "Use .csv, .xlsx or .json.", file=path)
    refuse_the_grids_own_file(case, path)
    grid = case.grid
    if problem == "lines":
        _check_sheet_rows(grid.loop_count, path)  # no valid set is smaller
        return
    count = pair_count(grid)
    if count > MAX_PAIRS:
        lines_at = np.bincount(grid.ends.ravel())
        cause = (
            f"this grid has {count:,} primary/backup pairs, and the limit is {MAX_PAIRS:,}"
            f" (bus {grid.buses[lines_at.argmax()]!r} has {lines_at.max():,} lines)"
        )
        remedy = "`solve --json` gives the set and its order without the pairs."
        raise InputError(cause, remedy, file=path)
    _check_sheet_rows(max(count, 2 * grid.line_count), path)


def refuse_the_grids_own_file(case: Case, path: Path) -> None:
    if not (case.file and case.file.exists() and path.exists()):
        return
    own_files = case.file.glob("*.csv") if case.file.is_dir() else [case.file]
    if any(own.exists() and path.samefile(own) for own in own_files):
        raise InputError("this is the grid's own file", "Choose another name.", file=path)


def _check_sheet_rows(row_count: int, path: Path) -> None:
    if path.suffix.lower() == ".xlsx" and row_count >= MAX_SHEET_ROWS:
        cause = f"{row_count:,} rows are more than a sheet can hold"
        raise InputError(cause, "Write .csv or .json.", file=path)


def export(
    case: Case, answer: Document, stages: list[IntArray], path: Path, notify: Notify
) -> None:
    """Writes an answer, given as ``solve --json`` has it and with its stages as indices."""
    check_export(case, answer["problem"], path)
    _check_sheet_rows(answer["size"], path)
    document = {"case": case.name, **answer}
    suffix = path.suffix.lower()
    if suffix == ".json":
        body = map(encoded, _json_pieces(case, document, stages))
        save(path, body, lambda seal: seal + b'"\n}\n', notify)
    elif suffix == ".xlsx":
        # A workbook is a ZIP file. That ends with the length of its comment, and then the comment.
        content = _workbook(case, document, stages)[:-2] + SEAL_BYTES.to_bytes(2, "little")
        save(path, [content], lambda seal: seal, notify)
    else:
        has_rows = bool(document["breakpoints"] or stages)  # the seal is the last row's last cell
        body = map(encoded, _csv_pieces(case, document, stages))
        save(path, body, lambda seal: seal + b"\n" if has_rows else b"\n", notify)


def _pairs(grid: Grid, stages: list[IntArray]) -> Iterator[tuple[int, int, bool]]:
    """Each backup with each of its primaries, and whether that pair is checked at the end.

    It is if the backup is a breakpoint, and so is set before its primaries.
    """
    sits_at = grid.ends.ravel().tolist()
    relays_at = relays_at_each_bus(grid)
    for stage, backups in enumerate(stages):
        for backup in backups.tolist():
            opposite = backup ^ 1
            for primary in relays_at[sits_at[opposite]]:
                if primary != opposite:
                    yield backup, primary, stage == 0


def _every_relay(grid: Grid) -> list[Breakpoint]:
    return describe_members(grid, range(2 * grid.line_count), "relays")


def _json_pieces(case: Case, document: Document, stages: list[IntArray]) -> Iterator[str]:
    """Up to the seal, which is the value of the last key."""
    if case.bus_names:
        document["bus_names"] = {str(bus): name for bus, name in case.bus_names.items()}
    yield json.dumps(document, indent=1).removesuffix("\n}")
    if document["problem"] == "relays":
        relays = [json.dumps(record) for record in _every_relay(case.grid)]
        yield ',\n "pairs": ['
        separator = ""
        for backup, primary, check_at_end in _pairs(case.grid, stages):
            yield (
                f'{separator}\n  {{"backup": {relays[backup]}, "primary": {relays[primary]}, '
                f'"check_at_end": {"true" if check_at_end else "false"}}}'
            )
            separator = ","
        yield "\n ]"
    yield ',\n "checksum": "'


def _csv_pieces(case: Case, document: Document, stages: list[IntArray]) -> Iterator[str]:
    """All the tables in one, told apart by the first column. The last line is left open."""
    tables = _tables(case, document, stages)
    columns = column_names([BREAKPOINT_KEYS, *(table.columns for table in tables.values())])
    about = {key: document[key] for key in _KEYS_IN_EACH_CSV_ROW if key in document}
    names = [*case.grid.buses, *case.grid.circuits.ids, *case.bus_names.values(), *about.values()]
    if not all(str(name).isascii() for name in names):
        yield "\ufeff"  # the byte-order mark makes Excel read the names as UTF-8
    yield csv_text([["record", *columns, *about, "checksum"]]).removesuffix("\n")
    lines = (
        [record, *map(row.get, columns), *about.values(), None]
        for record, table in tables.items()
        for row in table.rows
    )
    while piece := csv_text(islice(lines, _ROWS_PER_PIECE)):
        yield "\n" + piece.removesuffix("\n")


def _workbook(case: Case, document: Document, stages: list[IntArray]) -> bytes:
    sheets = {
        _SHEET_OF_RECORD[record]: Rows(table.columns or BREAKPOINT_KEYS, table.rows)
        for record, table in _tables(case, document, stages).items()
    }
    about = [{"item": key, "value": document[key]} for key in _ABOUT_KEYS if key in document]
    notes = [*case_notes(case), *document["notes"]]
    if document["lower_bound"] > document["certified_bound"]:
        notes.insert(0, _ABOUT_A_CLAIM)
    about += [{"item": "note", "value": note} for note in notes]
    return workbook_bytes({**sheets, ABOUT_SHEET: Rows(["item", "value"], about)})


def _tables(case: Case, document: Document, stages: list[IntArray]) -> dict[str, Rows]:
    """The rows of each kind of record: breakpoint, and for relays also order and pair."""
    members = [_flat(case, member) for member in document["breakpoints"]]
    tables = {"breakpoint": Rows(column_names(members), members)}
    if document["problem"] == "relays":
        order = [
            {"stage": stage, **_flat(case, relay)}
            for stage, relays in enumerate(document["sequence"])
            for relay in relays
        ]
        tables["order"] = Rows(column_names(order), order)
        tables["pair"] = _pair_rows(case, stages)
    return tables


def _pair_rows(case: Case, stages: list[IntArray]) -> Rows:
    relays = _every_relay(case.grid)
    backups = [_flat(case, relay, "backup_") for relay in relays]
    primaries = [_flat(case, relay, "primary_") for relay in relays]
    rows = (
        backups[backup] | primaries[primary] | {"check_at_end": "yes" if check_at_end else "no"}
        for backup, primary, check_at_end in _pairs(case.grid, stages)
    )
    if not (first := list(islice(rows, 1))):
        return Rows([], [])
    return Rows(column_names([*first, *backups, *primaries]), chain(first, rows))


def _flat(case: Case, member: Breakpoint, prefix: str = "") -> Fields:
    """One line or relay as cells, with its buses' names where the case has any."""
    row = {key: member[key] for key in BREAKPOINT_KEYS}
    if case.bus_names:
        row |= {f"{end}_name": case.bus_names.get(member[end]) for end in ("from", "to")}
    if "circuits" in member:
        row["merged_circuits"] = ", ".join(map(str, member["circuits"]))
    return {prefix + key: value for key, value in row.items()}
