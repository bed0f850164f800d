"""The table of each measure of a set: two figures for each method, beside those with no set."""

from collections import defaultdict
from dataclasses import replace

from bpsbench.display.tables import Cell, Table
from bpsbench.measures.measure import AnyMeasure, TableContents, TwoCells
from bpsbench.results.records import Run
from bpsbench.results.summary import MOST_CASES_AS_COLUMNS, Summary


def measure_tables(every: list[Summary], csv_file: str = "tables.csv") -> list[Table]:
    """One for each measure that the study took."""
    return [
        _table(summary, measure, csv_file) for summary in every for measure in summary.baselines
    ]


def _table(summary: Summary, measure: type[AnyMeasure], csv_file: str) -> Table:
    cases, methods, baselines = summary.cases, summary.methods, summary.baselines[measure]
    cells = _cells(summary, measure)
    no_set = {case: measure.baseline_cells(baselines.get(case)) for case in cases}
    if len(cases) > MOST_CASES_AS_COLUMNS:
        corner, headings, measured_rows = "case", [measure.baseline_heading, *methods], None
        rows = [
            [Cell(case), *no_set[case], *(cell for one in methods for cell in cells[one, case])]
            for case in cases
        ]
    else:
        corner, headings, measured_rows = "method", cases, len(methods)
        rows = [
            [Cell(method), *(cell for case in cases for cell in cells[method, case])]
            for method in methods
        ]
        rows.append([Cell(measure.baseline_heading), *(c for case in cases for c in no_set[case])])
    header = [corner, *(text for name in headings for text in (name, measure.second_heading))]
    contents = TableContents(
        summary.runs, baselines, summary.has_several_runs, summary.has_merged_circuits, csv_file
    )
    return Table(
        measure.title,
        header,
        rows,
        notes=measure.notes(contents),
        label=measure.label,
        fixed_columns=1,
        measured_rows=measured_rows,
    )


def _cells(summary: Summary, measure: type[AnyMeasure]) -> dict[tuple[str, str], TwoCells]:
    """By method and case. On each case, the least first figure is marked as the best."""
    runs_of: dict[tuple[str, str], list[Run]] = defaultdict(list)
    for run in summary.runs:
        runs_of[run.method, run.case].append(run)
    cells = {}
    for case in summary.cases:
        own = {}
        for method in summary.methods:
            runs = runs_of[method, case]
            statuses = dict.fromkeys(run.status for run in runs)
            if "ok" in statuses:
                own[method] = measure.run_cells(runs, summary.baselines[measure].get(case))
            else:
                own[method] = Cell(", ".join(statuses) or "not run"), Cell()
        least = min((one.value for one, _ in own.values() if one.value is not None), default=None)
        for method, (first, second) in own.items():
            is_best = least is not None and first.value == least
            cells[method, case] = replace(first, is_best=is_best), second
    return cells
