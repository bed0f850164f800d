"""One problem's runs, gathered by method and case, and what can be concluded from them."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from statistics import median

import numpy as np

from bpsbench.model.problems import PROBLEMS, Problem
from bpsbench.results.results import Results, Run, StoredGrid

_LEAST_SIZES_FOR_FIT, _LEAST_SPAN_FOR_FIT = 3, 4


@dataclass(frozen=True)
class Outcome:
    """One method on one case, over all its seeds and renumberings."""

    runs: list[Run]

    @property
    def solved(self) -> list[Run]:
        return [run for run in self.runs if run.status == "ok"]

    @property
    def is_ok(self) -> bool:
        return len(self.solved) == len(self.runs)

    @property
    def sizes(self) -> list[int]:
        return sorted(run.size or 0 for run in self.solved)

    @property
    def size(self) -> float:
        return median(self.sizes)

    @property
    def cpu_s(self) -> float:
        return max(median(run.cpu_s or 0 for run in self.solved), 1e-9)


class Standings:
    def __init__(self, results: Results, problem: Problem) -> None:
        runs = [run for run in results.runs if run.problem == problem]
        grouped = defaultdict(list)
        for run in runs:
            grouped[run.method, run.case].append(run)
        self.problem = problem
        self.outcomes = {key: Outcome(group) for key, group in grouped.items()}
        self.methods = list(dict.fromkeys(run.method for run in runs))
        self.grids: dict[str, StoredGrid | None] = {
            run.case: results.grids.get(run.grid_hash) for run in runs
        }
        self.cases = list(self.grids)
        self.bounds = {case: grid.loops if grid else 0 for case, grid in self.grids.items()}
        for run in runs:
            if run.status == "ok":
                self.bounds[run.case] = max(self.bounds[run.case], run.lower_bound or 0)

    def finishers(self, case: str) -> dict[str, Outcome]:
        outcomes = {method: self.outcomes.get((method, case)) for method in self.methods}
        return {method: one for method, one in outcomes.items() if one and one.is_ok}

    def winners(self, case: str, measure: str) -> list[str]:
        """The methods with the least ``size`` or ``cpu_s``."""
        values = {method: getattr(one, measure) for method, one in self.finishers(case).items()}
        return [method for method, value in values.items() if value == min(values.values())]

    def leaders(self, measure: str) -> tuple[list[str], int]:
        """The methods that win on most cases, and on how many."""
        wins = Counter(method for case in self.cases for method in self.winners(case, measure))
        most = max(wins.values(), default=0)
        return [method for method in self.methods if wins[method] == most > 0], most

    def times_by_size(self, method: str, name_prefix: str = "") -> list[tuple[int, Outcome]]:
        """The lines of each case that the method finished, with its outcome there."""
        points = [
            (grid.lines, outcome)
            for case, grid in self.grids.items()
            if grid and grid.lines and case.startswith(name_prefix)
            if (outcome := self.outcomes.get((method, case))) and outcome.is_ok
        ]
        return sorted(points, key=lambda point: point[0])

    def growth(self, method: str, name_prefix: str = "") -> tuple[float, float, int] | None:
        """The least-squares k in time ~ lines^k, its standard error, and the number of grids.

        Runs that the clock stopped are left out: their time says nothing about growth.
        """
        points = [
            (lines, outcome.cpu_s)
            for lines, outcome in self.times_by_size(method, name_prefix)
            if not any(run.stopped_by_clock for run in outcome.runs)
        ]
        sizes = {lines for lines, _ in points}
        if len(sizes) < _LEAST_SIZES_FOR_FIT or max(sizes) < _LEAST_SPAN_FOR_FIT * min(sizes):
            return None
        log_lines, log_time = np.log(points).T
        (exponent, _), covariance = np.polyfit(log_lines, log_time, 1, cov=True)
        return float(exponent), float(np.sqrt(covariance[0, 0])), len(points)


def all_standings(results: Results) -> list[Standings]:
    posed = {run.problem for run in results.runs}
    return [Standings(results, problem) for problem in PROBLEMS if problem in posed]


def timing_warnings(results: Results) -> list[str]:
    warnings = []
    if len(machines := {run.machine for run in results.runs if run.machine}) > 1:
        warnings.append(
            f"Warning: the timings come from {len(machines)} different machines or "
            "installations, and may not be comparable."
        )
    if any(run.shared_machine for run in results.runs):
        warnings.append(
            "Warning: runs shared a machine, which can slow them. Publish times from a serial run."
        )
    if not results.complete:
        warnings.append("Warning: this study is unfinished. `run --resume` completes it.")
    return warnings
