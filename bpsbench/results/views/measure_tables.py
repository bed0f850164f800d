"""The layout of a table of what sets are worth: two figures for each, beside those with no set."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from bpsbench.display.tables import Cell, Table
from bpsbench.results.records import Run
from bpsbench.results.summary import MOST_CASES_AS_COLUMNS, Summary

TwoCells = tuple[Cell, Cell]
CellsOfRuns = Callable[[str, list[Run]], TwoCells]
"""Given a case, and one method's runs on it, of which at least one has a valid set."""


def worth_table(
    summary: Summary,
    of_runs: CellsOfRuns,
    second_heading: str,
    no_set_name: str,
    no_set: dict[str, TwoCells],
) -> Table:
    """Without a title or notes. On each case, the least first figure is marked as the best."""
    cells, cases, methods = _cells(summary, of_runs), summary.cases, summary.methods
    if len(cases) > MOST_CASES_AS_COLUMNS:
        names = [no_set_name, *methods]
        header = ["case", *(text for name in names for text in (name, second_heading))]
        rows = [
            [Cell(case), *no_set[case], *(cell for one in methods for cell in cells[one, case])]
            for case in cases
        ]
        return Table("", header, rows, fixed_columns=1)
    header = ["method", *(text for case in cases for text in (case, second_heading))]
    rows = [
        [Cell(method), *(cell for case in cases for cell in cells[method, case])]
        for method in methods
    ]
    last_row = [Cell(no_set_name), *(cell for case in cases for cell in no_set[case])]
    return Table("", header, [*rows, last_row], fixed_columns=1, measured_rows=len(rows))


def _cells(summary: Summary, of_runs: CellsOfRuns) -> dict[tuple[str, str], TwoCells]:
    """By method and case."""
    runs_of: dict[tuple[str, str], list[Run]] = defaultdict(list)
    for run in summary.runs:
        runs_of[run.method, run.case].append(run)
    cells = {}
    for case in summary.cases:
        own = {}
        for method in summary.methods:
            runs = runs_of[method, case]
            statuses = dict.fromkeys(run.status for run in runs)
            why_none = Cell(", ".join(statuses) or "not run"), Cell()
            own[method] = of_runs(case, runs) if "ok" in statuses else why_none
        least = min((one.value for one, _ in own.values() if one.value is not None), default=None)
        for method, (first, second) in own.items():
            is_best = least is not None and first.value == least
            cells[method, case] = replace(first, is_best=is_best), second
    return cells
