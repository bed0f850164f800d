"""The workbook of ``solve --out``. For relays it can be edited, and given back as the scheme."""

from collections.abc import Iterable

import numpy as np

from bpsbench.answers.export.tables import Document, entries, flat, set_tables
from bpsbench.display.workbook import Fields, Rows, column_names, workbook_bytes
from bpsbench.inputs.info import case_notes
from bpsbench.model.arrays import IntArray
from bpsbench.model.case import Case
from bpsbench.model.members import BREAKPOINT_KEYS, describe_members
from bpsbench.model.scheme import Role, Scheme
from bpsbench.text.spreadsheets import (
    ABOUT_SHEET,
    BREAKPOINTS_SHEET,
    LEGEND_SHEET,
    ORDER_SHEET,
    PAIRS_SHEET,
    SCHEME_SHEET,
    SCHEME_VERSION,
    SCHEME_VERSION_KEY,
)
from bpsbench.verification.verdict import COST_KEYS

_ABOUT_KEYS = (
    *("case", "problem", "parallel", "ties", "method", "size", "lower_bound", "optimal"),
    *("certified_bound", "fallback", *COST_KEYS, "fitted"),
)
_ABOUT_A_CLAIM = "lower_bound and optimal are the method's claim. Only certified_bound was checked."
_ABOUT_A_COST_CLAIM = (
    "cost_lower_bound and optimal are the method's claim. Only certified_cost_bound was checked."
)
_ROLE_WORDS = [role.word for role in Role if role.word]

# Sheets that repeat the scheme keep a hidden copy of it, so that the reader can find the edits.
_AS_WRITTEN = {"role_as_written": "role", "cost_as_written": "cost"}

_LEGEND_FOR_LINES = {
    BREAKPOINTS_SHEET: "The lines to open.",
    "from, to": "The line's buses. If it has a breaker at one end only, that is at from.",
}
_LEGEND_FOR_RELAYS = {
    BREAKPOINTS_SHEET: "The relays to set first, without waiting for their primaries.",
    ORDER_SHEET: "Every relay with its stage. Stage 0 is the breakpoints.",
    PAIRS_SHEET: "Each backup with each of its primaries, which are set before it.",
    SCHEME_SHEET: "Every line end with its role and cost. A row without a circuit holds for all.",
    "from, to": "The relay sits at the bus from, and looks toward the bus to.",
    "role: empty": "An ordinary relay, which may be a breakpoint.",
    "role: absent": "There is no relay here. A backup reaches through to those beyond.",
    "role: never": "The relay is too important to be set blind, and is never a breakpoint.",
    "role: always": "The relay is already set, and is always a breakpoint.",
    "cost": "What it costs to make the relay a breakpoint. The sum is minimised.",
    "check_at_end": "The backup is a breakpoint, so check this pair when all relays are set.",
    "to change the set": "Edit role or cost on any sheet, and give this file as --scheme.",
}
_LEGEND_FOR_BOTH = {
    "circuit": "Its ID in the grid's file. merged_circuits lists those that count as one line.",
    "from_kv, to_kv": "The buses' nominal voltages, where the grid's file has them.",
}


def workbook(case: Case, document: Document, stages: list[IntArray]) -> bytes:
    if document["problem"] == "relays":
        sheets, legend = _relay_sheets(case, document, stages), _LEGEND_FOR_RELAYS
    else:
        opened = _sheet(case, set_tables(case, document, stages)["breakpoint"].rows)
        sheets = {BREAKPOINTS_SHEET: opened, ABOUT_SHEET: _about(case, document)}
        legend = _LEGEND_FOR_LINES
    terms = [{"term": term, "meaning": text} for term, text in (legend | _LEGEND_FOR_BOTH).items()]
    sheets[LEGEND_SHEET] = Rows(["term", "meaning"], terms)
    return workbook_bytes(sheets)


def _relay_sheets(case: Case, document: Document, stages: list[IntArray]) -> dict[str, Rows]:
    grid, tables = case.grid, set_tables(case, document, stages)
    scheme = grid.scheme or Scheme.of_junctions(np.zeros(2 * grid.line_count, dtype=bool))
    in_order = np.concatenate([np.empty(0, dtype=np.int64), *stages])
    repeated = [
        entry | {copy: entry[column] for copy, column in _AS_WRITTEN.items()}
        for entry in entries(scheme, in_order)
    ]
    pairs = tables["pair"]
    return {
        BREAKPOINTS_SHEET: _sheet(case, tables["breakpoint"].rows, repeated[: document["size"]]),
        ORDER_SHEET: _sheet(case, tables["order"].rows, repeated),
        PAIRS_SHEET: Rows(pairs.columns or BREAKPOINT_KEYS, pairs.rows, has_filter=True),
        ABOUT_SHEET: _about(case, document),
        SCHEME_SHEET: _scheme_sheet(case, scheme, set(in_order[: document["size"]].tolist())),
    }


def _scheme_sheet(case: Case, scheme: Scheme, breakpoints: set[int]) -> Rows:
    """Lists the relays bus by bus, except at star points and dummy buses, which have none."""
    relays = np.argsort(case.grid.ends.ravel(), kind="stable")
    relays = relays[~scheme.is_at_junction[relays]]
    rows = [flat(case, record) for record in describe_members(case.grid, relays, "relays")]
    for row in rows:
        if "merged_circuits" in row:
            row["circuit"] = None
    last_cells = entries(scheme, relays)
    for relay, cells in zip(relays.tolist(), last_cells, strict=True):
        cells["breakpoint"] = "yes" if relay in breakpoints else "no"
    return _sheet(case, rows, last_cells)


def _sheet(case: Case, rows: Iterable[Fields], last_cells: list[Fields] | None = None) -> Rows:
    """The rows with their buses' voltages, and then with their own ``last_cells``."""
    rows = list(rows)
    columns = column_names(rows) or list(BREAKPOINT_KEYS)
    if case.bus_kv:
        columns += ["from_kv", "to_kv"]
        for row in rows:
            row.update(from_kv=case.bus_kv.get(row["from"]), to_kv=case.bus_kv.get(row["to"]))
    if last_cells is None:
        return Rows(columns, rows, has_filter=True)
    columns += column_names([["role", "cost"], *last_cells])
    rows = [row | cells for row, cells in zip(rows, last_cells, strict=True)]
    return Rows(columns, rows, has_filter=True, hidden=_AS_WRITTEN, choices={"role": _ROLE_WORDS})


def _about(case: Case, document: Document) -> Rows:
    items = {key: document[key] for key in _ABOUT_KEYS if key in document}
    if document["problem"] == "relays":
        items[SCHEME_VERSION_KEY] = SCHEME_VERSION
    notes = [*case_notes(case), *document["notes"]]
    if document["lower_bound"] > document["certified_bound"]:
        notes.insert(0, _ABOUT_A_CLAIM)
    if document.get("cost_lower_bound") != document.get("certified_cost_bound"):
        notes.insert(0, _ABOUT_A_COST_CLAIM)
    rows = [*items.items(), *(("note", note) for note in notes)]
    return Rows(["item", "value"], [{"item": item, "value": value} for item, value in rows])
