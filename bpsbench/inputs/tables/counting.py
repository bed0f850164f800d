"""Checks a long CSV file against the limits before any of its rows is stored."""

import csv
from collections import Counter
from contextlib import suppress
from itertools import islice

import numpy as np

from bpsbench.inputs import limits
from bpsbench.inputs.tables.cell_values import plain_number
from bpsbench.inputs.tables.delimited import Layout, find_layout, plain_layout, row_reader
from bpsbench.inputs.tables.headings import ColumnFinder

_BUS_ROLES = ("from", "to", "third")
# A batch is small enough to be freed before the garbage collector has to look at it twice.
_ROWS_AT_A_TIME = 500


def check_branch_list_size(text: str, find_columns: ColumnFinder) -> None:
    """Counts the buses and circuits, but only if the file has enough lines to pass a limit."""
    line_count, layout = text.count("\n"), find_layout(text, find_columns)
    circuits_in_a_row = limits.MAX_PARALLEL_COUNT if "parallel" in layout.columns else 1
    buses_in_a_row = len(_BUS_ROLES) if "third" in layout.columns else 2
    if (
        line_count * circuits_in_a_row < limits.MAX_CIRCUITS
        and line_count * buses_in_a_row < limits.MAX_BUSES
    ):
        return
    with suppress(csv.Error):  # the reader meets the same error later, and names its line
        if line_count >= limits.MAX_CIRCUITS:
            _check_rows(text, layout, limits.MAX_CIRCUITS, "branches")
        _check_buses_and_counts(text, layout)


def check_row_count(text: str, most_rows: int, what: str) -> None:
    """Refuses a table that has too many rows below its first, which is the header."""
    if text.count("\n") >= most_rows:
        with suppress(csv.Error):
            _check_rows(text, plain_layout(text), most_rows, what)


def _check_rows(text: str, layout: Layout, most_rows: int, what: str) -> None:
    with row_reader(text, layout) as reader:
        below_header = islice(filter(any, reader), 1, None)
        row_count = sum(1 for _ in islice(below_header, most_rows + 1))  # one too many is enough
    limits.check_limit(row_count, most_rows, what)


def _check_buses_and_counts(text: str, layout: Layout) -> None:
    columns = layout.columns or {"from": 0, "to": 1}
    name_hashes = []  # a hash takes a tenth of the memory of its name
    rows_by_count: Counter[str] = Counter()
    with row_reader(text, layout) as reader:
        below_header = islice(reader, 1 if layout.columns else 0, None)
        while rows := list(islice(below_header, _ROWS_AT_A_TIME)):
            for role in columns.keys() & {*_BUS_ROLES, "parallel"}:
                at = columns[role]
                texts = [cells[at] for cells in rows if at < len(cells)]
                if role == "parallel":
                    rows_by_count.update(texts)
                else:
                    names = filter(None, map(str.strip, texts))
                    name_hashes.append(np.fromiter(map(hash, names), np.int64))
    circuit_count = sum(
        min(plain_number(count.strip()) or 0, limits.MAX_PARALLEL_COUNT) * row_count
        for count, row_count in rows_by_count.items()
    )
    limits.check_limit(circuit_count, limits.MAX_CIRCUITS, "branches")
    if name_hashes:
        hashes = np.concatenate(name_hashes)
        hashes.sort()
        bus_count = 1 + int(np.count_nonzero(hashes[1:] != hashes[:-1]))
        limits.check_limit(bus_count, limits.MAX_BUSES, "buses")
