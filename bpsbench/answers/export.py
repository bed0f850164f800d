"""What an engineer takes away: the breakpoints, the setting order and the primary/backup pairs."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bpsbench.display.workbook import Fields, column_names, workbook_bytes
from bpsbench.errors import InputError
from bpsbench.inputs.describing import case_notes
from bpsbench.inputs.limits import MAX_SHEET_ROWS
from bpsbench.model.arrays import IntArray
from bpsbench.model.case import Case
from bpsbench.model.grid import Grid
from bpsbench.model.members import BREAKPOINT_KEYS, Breakpoint, describe_members, relays_at_each_bus
from bpsbench.text.spreadsheets import ABOUT_SHEET, BREAKPOINTS_SHEET, ORDER_SHEET, csv_text
from bpsbench.text.writing import write_whole

_SHEET_OF_RECORD = {"breakpoint": BREAKPOINTS_SHEET, "order": ORDER_SHEET, "pair": "Pairs"}
_ABOUT_KEYS = ("case", "problem", "parallel", "method", "size", "lower_bound", "optimal")


def check_export_path(case: Case, path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".xlsx", ".json"):
        raise InputError("cannot write this kind of file", "Use .csv, .xlsx or .json.", file=path)
    if case.file and case.file.exists() and path.exists() and path.samefile(case.file):
        raise InputError("this is the grid's own file", "Choose another name.", file=path)


def export(case: Case, answer: dict[str, Any], stages: list[IntArray], path: Path) -> None:
    """Writes an answer, given as ``solve --json`` has it and with its stages as indices."""
    check_export_path(case, path)
    document = {"case": case.name, **answer}
    if document["problem"] == "relays":
        document["pairs"] = list(_pairs(case.grid, stages))
    suffix = path.suffix.lower()
    if suffix == ".json":
        write_whole(path, _as_json(case, document))
    elif suffix == ".xlsx":
        write_whole(path, _as_workbook(case, document))
    else:
        write_whole(path, _as_csv(case, document))


def _pairs(grid: Grid, stages: list[IntArray]) -> Iterator[dict[str, Any]]:
    """A breakpoint is set before its primaries, so its pairs as a backup are checked at the end."""
    sits_at = grid.ends.ravel().tolist()
    records = describe_members(grid, range(len(sits_at)), "relays")
    relays_at = relays_at_each_bus(grid)
    for stage, backups in enumerate(stages):
        for backup in backups.tolist():
            opposite = backup ^ 1
            for primary in relays_at[sits_at[opposite]]:
                if primary != opposite:
                    pair = {"backup": records[backup], "primary": records[primary]}
                    yield {**pair, "check_at_end": stage == 0}


def _as_json(case: Case, document: dict[str, Any]) -> str:
    if case.bus_names:
        document["bus_names"] = {str(bus): name for bus, name in case.bus_names.items()}
    return json.dumps(document, indent=1) + "\n"


def _as_csv(case: Case, document: dict[str, Any]) -> str:
    """All the tables in one, told apart by the first column."""
    rows: list[Fields] = []
    for record, own_rows in _flat_rows(case, document).items():
        rows += [{"record": record, **row} for row in own_rows]
    columns = column_names(rows, first=["record", *BREAKPOINT_KEYS])
    about = {key: document[key] for key in ("problem", "parallel")}
    lines = [[*(row.get(column) for column in columns), *about.values()] for row in rows]
    text = csv_text([[*columns, *about], *lines])
    # The byte-order mark makes Excel read the names as UTF-8.
    return text if text.isascii() else "\ufeff" + text


def _as_workbook(case: Case, document: dict[str, Any]) -> bytes:
    sheets = {_SHEET_OF_RECORD[kind]: rows for kind, rows in _flat_rows(case, document).items()}
    if max(map(len, sheets.values())) >= MAX_SHEET_ROWS:
        raise InputError("there are more rows than a sheet can hold", "Write .csv or .json.")
    about = [{"item": key, "value": document[key]} for key in _ABOUT_KEYS]
    about += [{"item": "note", "value": note} for note in (*case_notes(case), *document["notes"])]
    return workbook_bytes({**sheets, ABOUT_SHEET: about}, header_if_empty=BREAKPOINT_KEYS)


def _flat_rows(case: Case, document: dict[str, Any]) -> dict[str, list[Fields]]:
    """The rows of each kind of record: breakpoint, and for relays also order and pair."""
    rows = {"breakpoint": [_flat(case, member) for member in document["breakpoints"]]}
    if document["problem"] == "relays":
        rows["order"] = [
            {"stage": stage, **_flat(case, relay)}
            for stage, relays in enumerate(document["sequence"])
            for relay in relays
        ]
        rows["pair"] = [
            _flat(case, pair["backup"], "backup_")
            | _flat(case, pair["primary"], "primary_")
            | {"check_at_end": "yes" if pair["check_at_end"] else "no"}
            for pair in document["pairs"]
        ]
    return rows


def _flat(case: Case, member: Breakpoint, prefix: str = "") -> Fields:
    """One line or relay as cells, with its buses' names where the case has any."""
    row = {key: member[key] for key in BREAKPOINT_KEYS}
    if case.bus_names:
        row |= {f"{end}_name": case.bus_names.get(member[end]) for end in ("from", "to")}
    if "circuits" in member:
        row["merged_circuits"] = ", ".join(map(str, member["circuits"]))
    return {prefix + key: value for key, value in row.items()}
