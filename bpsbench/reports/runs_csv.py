"""tables.csv: one row for each run."""

from operator import attrgetter

from bpsbench.plugins.method_spec import without_parameters
from bpsbench.results.published import published_figures
from bpsbench.results.results import Results
from bpsbench.text.spreadsheets import csv_text

_RUN_COLUMNS = (
    "case", "method", "problem", "status", "size", "lower_bound", "optimal", "cpu_s",
    "cpu_spread_s", "wall_s", "peak_memory_mb", "seed", "shuffle", "machine", "message",
)  # fmt: skip
_LAST_COLUMNS = ("runs_as", "interpreted", "fallback")


def runs_as_csv(results: Results) -> str:
    """``problem`` is the unit of ``size``, ``loops`` and the bound."""
    rows: list[list[object]] = [[*_RUN_COLUMNS, "loops", "published_size", *_LAST_COLUMNS]]
    for run in results.runs:
        grid = results.grids.get(run.grid_hash)
        figures = published_figures(run.case, grid, run.problem)
        published = figures.get(without_parameters(run.method))
        extras = [grid.loops if grid else None, published.size if published else None]
        first, last = attrgetter(*_RUN_COLUMNS)(run), attrgetter(*_LAST_COLUMNS)(run)
        rows.append([*first, *extras, *last])
    return csv_text(rows)
