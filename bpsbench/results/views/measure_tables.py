"""The table of each measure of a set: two figures for each method, beside those with no set."""

from collections import defaultdict
from dataclasses import replace

from bpsbench.display.tables import Cell, Table
from bpsbench.measures.measure import AnyMeasure, TableContents
from bpsbench.results.records import Run
from bpsbench.results.summary import Summary
from bpsbench.results.views.table_cells import Entries, laid_out


def measure_tables(every: list[Summary], csv_file: str = "tables.csv") -> list[Table]:
    """One table for each measure that the study took."""
    return [
        _table(summary, measure, csv_file) for summary in every for measure in summary.baselines
    ]


def _table(summary: Summary, measure: type[AnyMeasure], csv_file: str) -> Table:
    baselines = summary.baselines[measure]
    no_set: Entries = {
        measure.baseline_heading: {
            case: measure.baseline_cells(baselines.get(case)) for case in summary.cases
        }
    }
    table = laid_out(summary, _cells(summary, measure), no_set, measure.second_heading)
    contents = TableContents(
        summary.runs, baselines, summary.has_several_runs, summary.has_merged_circuits, csv_file
    )
    return replace(table, title=measure.title, notes=measure.notes(contents), label=measure.label)


def _cells(summary: Summary, measure: type[AnyMeasure]) -> Entries:
    """On each case, the least first figure is marked as the best."""
    runs_of: dict[tuple[str, str], list[Run]] = defaultdict(list)
    for run in summary.runs:
        runs_of[run.method, run.case].append(run)
    cells: Entries = defaultdict(dict)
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
            cells[method][case] = replace(first, is_best=is_best), second
    return cells
