"""The summary of one problem's runs, by method and case, and what follows from it."""

import math
from dataclasses import replace
from typing import Any

import pandas as pd

from bpsbench.inputs.best_known import best_known
from bpsbench.measures import MEASURES, Baselines
from bpsbench.model.problems import Problem
from bpsbench.results.certificates import highest_certified_bounds, score_bound
from bpsbench.results.records import Run, runs_frame
from bpsbench.results.stored_grid import StoredGrid
from bpsbench.runner.task import DEFAULT_TIMEOUT_S
from bpsbench.text.wording import encodable

_SHORTEST_TIME_S = 1e-9  # stands for 0 in ratios and on logarithmic axes


class Summary:
    """Methods and cases keep the order in which the study first names them."""

    def __init__(
        self,
        problem: Problem,
        runs: list[Run],
        grids: dict[str, StoredGrid],
        stored: Baselines,
        study_limit_s: object,
    ) -> None:
        self.problem = problem
        self.runs = [
            replace(run, case=encodable(run.case), method=encodable(run.method))
            for run in runs
            if run.problem == problem
        ]
        hashes = {run.case: run.grid_hash for run in self.runs}
        # An invalid run may have been filed under another grid's name, so the others decide.
        hashes |= {run.case: run.grid_hash for run in self.runs if run.status != "invalid"}
        self.grids = {case: grids.get(digest) for case, digest in hashes.items()}
        self.cases = list(self.grids)
        self.baselines = {
            measure: by_case
            for measure in MEASURES
            if measure.problem == problem
            and (by_case := _of_these_grids(stored.baselines(measure), hashes))
        }
        """For each measure that the study took, each case's figures without any set."""
        self.methods = list(dict.fromkeys(run.method for run in self.runs))
        self.methods_of_all_problems = list(dict.fromkeys(encodable(run.method) for run in runs))
        self.time_limit_s = _time_limit_s(self.runs, study_limit_s)
        """The time over which every method's primal integral is taken."""
        self.has_searches = any(len(run.trace) > 1 for run in self.runs)
        """Whether any run improved on its first set."""
        self.runs_as = self._by_method("runs_as")
        """How each method ran, unless it was skipped."""
        self.fallbacks = self._by_method("fallback")
        """For each method that used a fallback, what that was."""
        self.has_costs = problem == "relays" and any(map(_has_costs, self.grids.values()))
        frame = runs_frame(self.runs)

        self.statistics = _statistics(frame)
        """A row for each method and case that was run, over all its seeds and renumberings."""
        finished = self.statistics[self.statistics["solved_count"] == self.statistics["run_count"]]
        self.sizes = self._methods_by_cases(finished["size"])
        """Median sizes: methods as rows, cases as columns. Missing unless every run is ok."""
        self.scores = self._methods_by_cases(finished["score"])
        """What the methods compete on, in the same form: costs under a scheme, or sizes."""
        self.cpu_s = self._methods_by_cases(finished["cpu_s"])
        """Median times, in the same form."""

        self.lines = pd.Series(
            {case: grid.lines if grid else 0 for case, grid in self.grids.items()}
        )
        self.best_known = {case: best_known(digest, problem) for case, digest in hashes.items()}
        self.best_scores = {
            case: float(best.size) if best else math.inf for case, best in self.best_known.items()
        }
        """For each case, the best of the catalogue's set and the valid runs. Infinite with none."""
        for run in self.runs:
            if run.status == "ok":
                self.best_scores[run.case] = min(self.best_scores[run.case], run.score or 0)
        certified = highest_certified_bounds(self.runs, grids)
        self.bounds = pd.Series(
            {case: certified[digest, problem] for case, digest in hashes.items()}
        )
        """For each case, the highest bound that has been checked. No method's claim counts."""
        self.gaps = self.sizes - self.bounds
        """How far each of ``sizes`` is above its case's bound."""
        self.score_bounds: dict[str, float] = {
            case: score_bound(grid, int(self.bounds[case]), problem)
            for case, grid in self.grids.items()
        }
        """For each case, the bound on the score that follows from its bound on size."""
        self.reference_bounds = dict(self.score_bounds)
        """The bounds from which a table's gaps are measured.

        A bound on size says little about unequal costs, so with those the highest claim is used.
        """
        for run in self.runs:
            if self.has_costs and run.status == "ok":
                self.reference_bounds[run.case] = max(
                    self.reference_bounds[run.case], run.score_bound or 0
                )

    @property
    def has_several_runs(self) -> bool:
        """Whether a method has several runs on one case, with other seeds or renumberings."""
        return bool((self.statistics["run_count"] > 1).any())

    @property
    def has_merged_circuits(self) -> bool:
        """Whether parallel circuits were merged, so that a relay set leaves their loops."""
        return self.problem == "relays" and any(
            grid and len(grid.data.get("ids", ())) > grid.lines for grid in self.grids.values()
        )

    @property
    def has_claimed_bounds(self) -> bool:
        return self.reference_bounds != self.score_bounds

    def _by_method(self, attribute: str) -> dict[str, str]:
        """Each method's value of a field of its runs. A resumed study may give it several."""
        values: dict[str, list[str]] = {}
        for run in self.runs:
            if run.status != "skipped" and (value := getattr(run, attribute)):
                values.setdefault(run.method, []).append(encodable(value))
        return {method: " or ".join(dict.fromkeys(own)) for method, own in values.items()}

    def _methods_by_cases(self, values: "pd.Series[float]") -> pd.DataFrame:
        table = values.unstack("case").reindex(index=self.methods, columns=self.cases)
        return table.astype(float).rename_axis(index="method", columns="case")

    def finished_cases(self, method: str) -> pd.DataFrame:
        """The ``lines`` and ``cpu_s`` of each case that a method finished, smallest first."""
        points = pd.DataFrame({"lines": self.lines, "cpu_s": self.cpu_s.T[method]}).dropna()
        return points[points["lines"] > 0].sort_values("lines", kind="stable")


def _time_limit_s(runs: list[Run], study_limit_s: object) -> float:
    """The longest limit that a method had; or else the study's; or else the timeout."""
    for stated in (
        [run.limits.get("time_limit_s") for run in runs],
        [study_limit_s],
        [run.limits.get("timeout_s") for run in runs],
    ):
        if usable := [one for one in stated if isinstance(one, int | float) and 0 < one < math.inf]:
            return float(max(usable))
    return DEFAULT_TIMEOUT_S


def _of_these_grids(records: dict[str, Any], hash_of_case: dict[str, str]) -> dict[str, Any]:
    return {
        encodable(case): record
        for case, record in records.items()
        if hash_of_case.get(encodable(case)) == record.grid_hash
    }


def _has_costs(stored: StoredGrid | None) -> bool:
    grid = stored.grid if stored and stored.has_scheme else None
    return bool(grid and grid.scheme and grid.scheme.has_costs)


def winners(table: pd.DataFrame) -> pd.DataFrame:
    """For a table of scores or times: whether each method has the least on each case."""
    return table.eq(table.min())


def leaders(table: pd.DataFrame) -> tuple[list[str], int]:
    """The methods that win on most cases, and on how many."""
    wins = winners(table).sum(axis="columns")
    most = int(wins.max())
    return (list(wins.index[wins == most]) if most else []), most


def _statistics(frame: pd.DataFrame) -> pd.DataFrame:
    """Aggregates by method and case. Only the runs that are ok count toward sizes and times."""
    is_ok = frame["status"] == "ok"
    relative_spread = frame["cpu_spread_s"].fillna(0) / frame["cpu_s"]
    size = frame["size"].fillna(0).astype(float).where(is_ok)
    frame = frame.assign(
        is_ok=is_ok,
        size=size,
        score=frame["cost"].fillna(size).where(is_ok),
        is_repaired=is_ok & frame["fitted"],
        cpu_s=frame["cpu_s"].fillna(0).where(is_ok),
        spread=relative_spread.where(is_ok & (frame["cpu_s"] > 0)),
        has_fallback=is_ok & (frame["fallback"] != ""),
        was_repeated=is_ok & (frame["cpu_samples_s"].map(len) > 1),
    )
    statistics = frame.groupby(["method", "case"]).agg(
        run_count=("status", "size"),
        solved_count=("is_ok", "sum"),
        statuses=("status", list),
        best_size=("size", "min"),
        size=("size", "median"),
        best_score=("score", "min"),
        score=("score", "median"),
        worst_score=("score", "max"),
        is_repaired=("is_repaired", "any"),
        cpu_s=("cpu_s", "median"),
        spread=("spread", "mean"),
        start_up_s=("start_up_s", "median"),
        has_fallback=("has_fallback", "any"),
        was_repeated=("was_repeated", "any"),
        stopped_by_clock=("stopped_by_clock", "any"),
    )
    return statistics.assign(cpu_s=statistics["cpu_s"].clip(lower=_SHORTEST_TIME_S))
