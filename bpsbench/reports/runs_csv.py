"""tables.csv: one row for each run."""

from operator import attrgetter

from bpsbench.inputs.best_known import best_known
from bpsbench.plugins.method_spec import without_parameters
from bpsbench.results.certificates import highest_certified_bounds
from bpsbench.results.records import Run
from bpsbench.results.results import Results
from bpsbench.results.views.published import published_figures
from bpsbench.text.spreadsheets import csv_text

_RUN_COLUMNS = (
    "case", "method", "problem", "status", "size", "lower_bound", "optimal", "cpu_s",
    "cpu_spread_s", "wall_s", "peak_memory_mb", "seed", "shuffle", "machine", "message",
)  # fmt: skip
_LAST_COLUMNS = ("runs_as", "interpreted", "fallback", "certified_bound")
_GAP_COLUMNS = ("best_known_size", "best_known_bound", "gap")
_SCHEME_COLUMNS = ("cost", "cost_lower_bound", "fitted")
_WORK_COLUMNS = ("sweeps", "resettings")
_OPF_COLUMNS = ("opf_outcome", "cost_per_hour", "losses_mw")


def runs_as_csv(results: Results) -> str:
    """``problem`` is the unit of ``size``, ``loops``, the bounds and the gap."""
    header = [*_RUN_COLUMNS, "loops", "published_size", *_LAST_COLUMNS, *_GAP_COLUMNS]
    header += [*_SCHEME_COLUMNS, *_WORK_COLUMNS, *(f"{key}_without_set" for key in _WORK_COLUMNS)]
    header += ["operable", *_OPF_COLUMNS, *(f"{key}_meshed" for key in _OPF_COLUMNS), "opf_message"]
    rows: list[list[object]] = [[*header]]
    bounds = highest_certified_bounds(results.runs, results.grids)
    for run in results.runs:
        grid = results.grids.get(run.grid_hash)
        figures = published_figures(run.case, grid, run.problem)
        published = figures.get(without_parameters(run.method))
        extras = [grid.loops if grid else None, published.size if published else None]
        first, last = attrgetter(*_RUN_COLUMNS)(run), attrgetter(*_LAST_COLUMNS)(run)
        best = best_known(run.grid_hash, run.problem)
        known = [best.size, best.certified_bound] if best else [None, None]
        gap = (run.size or 0) - bounds[run.grid_hash, run.problem] if run.status == "ok" else None
        later = attrgetter(*_SCHEME_COLUMNS, *_WORK_COLUMNS)(run)
        no_set = results.without_set.get(run.case) if run.problem == "relays" else None
        work_without_set = attrgetter(*_WORK_COLUMNS)(no_set) if no_set else (None, None)
        worth = [*later, *work_without_set, *_opf_cells(run, results)]
        rows.append([*first, *extras, *last, *known, gap, *worth])
    return csv_text(rows)


def _opf_cells(run: Run, results: Results) -> list[object]:
    figures_of = attrgetter(*_OPF_COLUMNS)
    meshed = results.meshed.get(run.case) if run.problem == "lines" else None
    beside = figures_of(meshed) if meshed else [None] * len(_OPF_COLUMNS)
    return [run.operable, *figures_of(run), *beside, run.opf_message]
