"""How soon a method has a good set: the primal gap over time, and its integral (Berthold 2013).

The gap is (c - c*) / c, where c is the size or cost of the best set so far, and c* the best known.
Before the first set it is 1, and so it stays in a run that fails.
"""

import numpy as np

from bpsbench.model.arrays import FloatArray
from bpsbench.results.distinct_grids import DistinctGrid
from bpsbench.results.records import Run


def gap_steps(run: Run, best_score: float) -> tuple[FloatArray, FloatArray]:
    """The CPU times at which the gap falls, and by how much it falls at each."""
    # A stored run without a trace gave its one set at its end.
    trace = (run.trace or [[run.cpu_s or 0, run.score or 0]]) if run.status == "ok" else []
    gaps = [1.0, *((score - best_score) / score if score else 0.0 for _, score in trace)]
    return np.array([cpu_s for cpu_s, _ in trace], dtype=np.float64), -np.diff(gaps)


def mean_gap_steps(grids: list[DistinctGrid], method: str) -> tuple[FloatArray, FloatArray]:
    """The same for a method's mean gap. Each grid has the same weight, shared among its runs."""
    times_s, falls = [], []
    for grid in grids:
        for run in grid.runs[method]:
            own_times_s, own_falls = gap_steps(run, grid.best_score)
            times_s.append(own_times_s)
            falls.append(own_falls / len(grid.runs[method]) / len(grids))
    order = np.argsort(np.concatenate(times_s), kind="stable")
    return np.concatenate(times_s)[order], np.concatenate(falls)[order]


def primal_integral(times_s: FloatArray, falls: FloatArray, time_limit_s: float) -> float:
    """The mean gap over the time limit. Each fall counts for the share of that time after it."""
    return max(0.0, 1 - float(falls @ np.clip(1 - times_s / time_limit_s, 0, 1)))
