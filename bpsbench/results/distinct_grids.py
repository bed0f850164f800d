"""The grids on which methods are compared: each meshed one once, however many cases have it."""

from collections import defaultdict
from typing import NamedTuple

from bpsbench.results.records import Run
from bpsbench.results.stored_grid import StoredGrid
from bpsbench.results.summary import Summary


class DistinctGrid(NamedTuple):
    case: str
    """The first case that has this grid."""
    best_score: float
    runs: dict[str, list[Run]]
    """Each method's runs, from all the cases that have this grid."""


class DistinctGrids(NamedTuple):
    methods: list[str]
    grids: list[DistinctGrid]
    radial_count: int
    repeated_count: int
    incomplete_count: int
    """The number of grids that are left out because some method was not run on them."""


def distinct_grids(summary: Summary) -> DistinctGrids:
    """A grid on which some or all methods failed still counts."""
    tried = [run for run in summary.runs if run.status != "skipped"]
    methods = list(dict.fromkeys(run.method for run in tried))
    meshed = {case: grid for case, grid in summary.grids.items() if not grid or grid.loops}
    cases_of: dict[object, list[str]] = defaultdict(list)
    for case, grid in meshed.items():
        cases_of[_identity(grid) or case].append(case)
    runs_on: dict[str, list[Run]] = defaultdict(list)
    for run in tried:
        runs_on[run.case].append(run)
    grids = []
    for cases in cases_of.values():
        runs: dict[str, list[Run]] = {method: [] for method in methods}
        for run in (run for case in cases for run in runs_on[case]):
            runs[run.method].append(run)
        if all(runs.values()):
            best_score = min(summary.best_scores[case] for case in cases)
            grids.append(DistinctGrid(cases[0], best_score, runs))
    return DistinctGrids(
        methods,
        grids,
        radial_count=len(summary.cases) - len(meshed),
        repeated_count=len(meshed) - len(cases_of),
        incomplete_count=len(cases_of) - len(grids),
    )


def _identity(stored: StoredGrid | None) -> tuple[object, ...] | None:
    """The same lines under the same scheme are the same problem, whatever the loads and ratings."""
    if stored is None or (grid := stored.grid) is None:
        return None
    if grid.scheme is None:
        return tuple(sorted(map(tuple, map(sorted, grid.ends.tolist()))))
    return grid.ends.tobytes(), grid.scheme.role.tobytes(), grid.scheme.cost.tobytes()
