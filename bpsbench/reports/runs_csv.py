"""tables.csv: one row for each run."""

from collections.abc import Sequence

from bpsbench.inputs.best_known import best_known
from bpsbench.measures import MEASURES
from bpsbench.plugins.method_spec import without_parameters
from bpsbench.results.certificates import highest_certified_bounds
from bpsbench.results.records import as_json_object
from bpsbench.results.results import Results
from bpsbench.results.views.published import published_figures
from bpsbench.text.spreadsheets import csv_text

_COLUMNS = (
    "case", "method", "problem", "status", "size", "lower_bound", "optimal", "cpu_s",
    "cpu_spread_s", "wall_s", "peak_memory_mb", "seed", "shuffle", "machine", "message",
    "loops", "published_size", "runs_as", "interpreted", "fallback", "certified_bound",
    "best_known_size", "best_known_bound", "gap", "cost", "cost_lower_bound", "fitted",
    *(column for measure in MEASURES for column in measure.csv_columns),
)  # fmt: skip


def runs_as_csv(results: Results) -> str:
    """``problem`` is the unit of ``size``, ``loops``, the bounds and the gap."""
    rows: list[Sequence[object]] = [_COLUMNS]
    bounds = highest_certified_bounds(results.runs, results.grids)
    for run in results.runs:
        cells = as_json_object(run)
        grid = results.grids.get(run.grid_hash)
        if grid:
            cells["loops"] = grid.loops
        published = published_figures(run.case, grid, run.problem)
        if figure := published.get(without_parameters(run.method)):
            cells["published_size"] = figure.size
        if best := best_known(run.grid_hash, run.problem):
            cells.update(best_known_size=best.size, best_known_bound=best.certified_bound)
        if run.status == "ok":
            cells["gap"] = (run.size or 0) - bounds[run.grid_hash, run.problem]
        for measure in MEASURES:
            baseline = results.baselines(measure).get(run.case)
            if baseline and measure.problem == run.problem:
                for key, value in as_json_object(baseline).items():
                    cells[f"{key}_{measure.baseline_key}"] = value
        rows.append([cells.get(column) for column in _COLUMNS])
    return csv_text(rows)
