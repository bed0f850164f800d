"""The bound against which a study's sizes are held."""

from bpsbench.inputs.best_known import best_known
from bpsbench.model.problems import Problem
from bpsbench.results.records import Run, StoredGrid
from bpsbench.verification.bounds import bound_without_proof
from bpsbench.verification.costs import least_cost_of_size


def highest_certified_bounds(
    runs: list[Run], grids: dict[str, StoredGrid]
) -> dict[tuple[str, Problem], int]:
    """By grid hash and problem: the highest of the catalogue's and of the valid runs' own."""
    bounds: dict[tuple[str, Problem], int] = {}
    for run in runs:
        key, stored = (run.grid_hash, run.problem), grids.get(run.grid_hash)
        if key not in bounds:
            best = best_known(*key)
            bounds[key] = max(stored.loops if stored else 0, best.certified_bound if best else 0)
        if run.status == "ok" and bounds[key] != run.size:
            bounds[key] = max(bounds[key], _own_bound(run, stored))
    return bounds


def _own_bound(run: Run, stored: StoredGrid | None) -> int:
    """A run that was stored without a certified bound earns what needs no proof."""
    if run.certified_bound is not None:
        return run.certified_bound
    if stored and stored.grid:
        return bound_without_proof(stored.grid, run.problem, run.lower_bound or 0)
    return 0


def score_bound(stored: StoredGrid | None, size_bound: int, problem: Problem) -> float:
    """The bound on a run's ``score`` that follows from a bound on its size."""
    if stored and stored.has_scheme and stored.grid:
        return least_cost_of_size(stored.grid, size_bound, problem)
    return size_bound
