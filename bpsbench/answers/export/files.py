"""Writes an answer's files: the set with its setting order and pairs, and the certificate.

A bus with d lines has d(d - 1) pairs, so they are counted first, and written as they are made.
"""

import json
import os
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from bpsbench.answers.export.tables import Document, every_relay, pairs, set_tables
from bpsbench.answers.export.workbook import workbook
from bpsbench.display.workbook import Rows, column_names
from bpsbench.errors import InputError
from bpsbench.inputs.limits import MAX_PAIRS, MAX_SHEET_ROWS
from bpsbench.inputs.sets.certificate_file import save_certificate
from bpsbench.model.arrays import IntArray
from bpsbench.model.case import Case
from bpsbench.model.members import BREAKPOINT_KEYS
from bpsbench.model.problems import Problem
from bpsbench.model.relay_graph import pair_count
from bpsbench.text.saving import save_csv, save_json, save_workbook
from bpsbench.text.spreadsheets import SCHEME_VERSION_KEY, csv_text
from bpsbench.verification.bounds import reduced_bound
from bpsbench.verification.certificate import NOT_UNDER_THIS_SCHEME
from bpsbench.verification.loops import lines_on_absent_cycles
from bpsbench.verification.verdict import Verdict

_KEYS_IN_EACH_CSV_ROW = ("problem", "parallel", "ties", "fallback", SCHEME_VERSION_KEY)
_ROWS_PER_PIECE = 5000


def check_export(case: Case, problem: Problem, path: Path) -> None:
    """Refuses what could not be written. It needs no answer, so it can come before the search."""
    check_suffix(path)
    refuse_the_grids_own_file(case, path)
    grid = case.grid
    if problem == "lines":
        check_sheet_rows(grid.loop_count, path)  # no valid set is smaller
        return
    count = pair_count(grid, stop_above=MAX_PAIRS)
    if count > MAX_PAIRS:
        lines_at = np.bincount(grid.ends.ravel())
        at_least = "" if grid.scheme is None else "at least "
        cause = (
            f"this grid has {at_least}{count:,} primary/backup pairs, and the limit is"
            f" {MAX_PAIRS:,} (bus {grid.buses[lines_at.argmax()]!r} has {lines_at.max():,} lines)"
        )
        remedy = "`solve --json` gives the set and its order without the pairs."
        raise InputError(cause, remedy, file=path)
    check_sheet_rows(max(count, 2 * grid.line_count), path)


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".xlsx", ".json"):
        raise InputError("cannot write this kind of file", "Use .csv, .xlsx or .json.", file=path)


def refuse_the_grids_own_file(case: Case, path: Path) -> None:
    if not (case.file and case.file.exists() and path.exists()):
        return
    own_files = case.file.glob("*.csv") if case.file.is_dir() else [case.file]
    if any(own.exists() and path.samefile(own) for own in own_files):
        raise InputError("this is the grid's own file", "Choose another name.", file=path)


def check_sheet_rows(row_count: int, path: Path) -> None:
    if path.suffix.lower() == ".xlsx" and row_count >= MAX_SHEET_ROWS:
        cause = f"{row_count:,} rows are more than a sheet can hold"
        raise InputError(cause, "Write .csv or .json.", file=path)


def export(case: Case, answer: Document, stages: list[IntArray], path: Path) -> None:
    """Writes an answer, from what ``solve --json`` prints and from its stages as indices."""
    check_export(case, answer["problem"], path)
    check_sheet_rows(answer["size"], path)
    document = {"case": case.name, **answer}
    suffix = path.suffix.lower()
    if suffix == ".json":
        save_json(path, _json_pieces(case, document, stages))
    elif suffix == ".xlsx":
        save_workbook(path, workbook(case, document, stages))
    else:
        has_rows = bool(document["breakpoints"] or stages)
        save_csv(path, _csv_pieces(case, document, stages), has_rows)


def _json_pieces(case: Case, document: Document, stages: list[IntArray]) -> Iterator[str]:
    if case.bus_names:
        document["bus_names"] = {str(bus): name for bus, name in case.bus_names.items()}
    yield json.dumps(document, indent=1).removesuffix("\n}")
    if document["problem"] == "relays":
        relays = [json.dumps(record) for record in every_relay(case.grid)]
        yield ',\n "pairs": ['
        separator = ""
        for backup, primary, check_at_end in pairs(case.grid, stages):
            yield (
                f'{separator}\n  {{"backup": {relays[backup]}, "primary": {relays[primary]}, '
                f'"check_at_end": {"true" if check_at_end else "false"}}}'
            )
            separator = ","
        yield "\n ]"


def _csv_pieces(case: Case, document: Document, stages: list[IntArray]) -> Iterator[str]:
    """All the tables in one, told apart by the first column. The last line gets no line break."""
    tables = set_tables(case, document, stages)
    if scheme_rows := document.get("scheme"):
        tables["scheme"] = Rows(column_names(scheme_rows), scheme_rows)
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


def check_certificate_export(case: Case, problem: Problem, path: Path) -> None:
    """Refuses what could not be written. It needs no answer, so it can come before the search."""
    if problem == "relays" and len(lines_on_absent_cycles(case.grid)):
        raise InputError(NOT_UNDER_THIS_SCHEME, "Leave out the certificate.")
    refuse_the_grids_own_file(case, path)
    if path.is_dir():
        raise InputError("this is a folder", "Give a name such as proof.json.gz.", file=path)
    if path.exists() and not path.is_file():  # a device or a pipe
        return
    folder = next(parent for parent in path.resolve().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        cause = f"{folder} is no folder that can be written to"
        raise InputError(cause, "Choose another place.", file=path)


def export_certificate(case: Case, verdict: Verdict, kernels_json: bytes, path: Path) -> int:
    """Writes the certificate, and returns the bound that it proves."""
    check_certificate_export(case, verdict.problem, path)
    bound = verdict.certified_bound
    if verdict.problem == "relays" and not verdict.has_certificate and not verdict.is_proven:
        bound = reduced_bound(case.grid)  # on a large grid, `solve` has skipped this step
    save_certificate(path, case.grid, verdict.problem, bound, kernels_json)
    return bound
