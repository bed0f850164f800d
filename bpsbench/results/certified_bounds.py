"""The bound against which a study's sizes are held."""

from bpsbench.inputs.best_known import best_known
from bpsbench.model.problems import Problem
from bpsbench.results.records import Run, StoredGrid
from bpsbench.verification.bounds import certified_bound
from bpsbench.verification.costs import least_cost_of_size


def highest_certified_bounds(
    runs: list[Run], grids: dict[str, StoredGrid]
) -> dict[tuple[str, Problem], int]:
    """By grid hash and problem. The catalogue's bound counts, and so does each valid run's own."""
    valid_runs: dict[tuple[str, Problem], list[Run]] = {
        (run.grid_hash, run.problem): [] for run in runs
    }
    for run in runs:
        if run.status == "ok":
            valid_runs[run.grid_hash, run.problem].append(run)
    return {
        (digest, problem): _bound(digest, grids.get(digest), problem, own)
        for (digest, problem), own in valid_runs.items()
    }


def _bound(digest: str, stored: StoredGrid | None, problem: Problem, valid_runs: list[Run]) -> int:
    best = best_known(digest, problem)
    of_catalogue = best.certified_bound if best else 0
    proven = max([of_catalogue, *(run.certified_bound or 0 for run in valid_runs)])
    if stored is None or stored.grid is None:
        return proven
    # A run that was stored without a certified bound earns what needs no proof.
    unchecked = [run.lower_bound or 0 for run in valid_runs if run.certified_bound is None]
    return certified_bound(
        stored.grid,
        problem,
        valid_size=min((run.size or 0 for run in valid_runs), default=None),
        claimed=max(unchecked, default=0),
        proven=proven,
    )


def score_bound(stored: StoredGrid | None, size_bound: int, problem: Problem) -> float:
    """The bound on a run's ``score`` that follows from a bound on its size."""
    if stored and stored.has_scheme and stored.grid:
        return least_cost_of_size(stored.grid, size_bound, problem)
    return size_bound
