"""Decides which forests go from the screen to the full OPF, and when the search ends."""

import time
from functools import cached_property

import numpy as np

import bpsbench
from bpsbench import Grid

from .._arrays import FloatArray, IntArray
from .every_set import every_minimum_set
from .screen import Screen, least_violations

# A first attempt tightens each limit by this share of its range, to find a set that is feasible
# with some room to spare.
_FIRST_MARGIN = 0.02
_ROUNDS_WITH_MARGIN = 30
_MOST_LINES_FOR_A_FIRST_LOOK = 1000

# The next attempt has no margin, unless the grid is so large that one rejection by the OPF would
# use up the time. The screen ignores capability curves, so each rejection leads to a wider margin.
_LATER_MARGINS = (0.001, 0.01, 0.05, 0.1, 0.2)

# After so many rounds without a real gain, the best forest goes to the OPF despite its violation.
# It may be feasible, as the screen is cautious about angles, or lead to a proof that no forest is.
_LEAST_PATIENCE_ROUNDS = 200  # or one for each loop
_REAL_GAIN = 0.9
_SLIGHT_VIOLATION = 1e-7  # goes to the OPF at once: Newton's method is slow to remove so little

_SHORTEST_LIMIT_S = 0.001


class ForestSearch:
    def __init__(self, grid: Grid, time_limit_s: float, seed: int) -> None:
        self._grid, self._time_limit_s, self._seed = grid, time_limit_s, seed
        self._deadline = time.perf_counter() + time_limit_s
        self._refused: set[bytes] = set()
        self._why_infeasible: str | None = None
        """The proven reason why no set is feasible, or ''. None until a proof was sought."""

    def run(self) -> tuple[IntArray, str]:
        """Gives a feasible set and '', or else the least-violating set and a sentence on why."""
        line_weight, margins = self._first_weights(), list(_LATER_MARGINS)
        if self._grid.line_count <= _MOST_LINES_FOR_A_FIRST_LOOK:
            screen = Screen(self._grid, line_weight, _FIRST_MARGIN, self._seed)
            for _ in range(_ROUNDS_WITH_MARGIN):
                screen.run_round(self._deadline)
            if screen.is_done and self._is_feasible(screen.lines):
                return screen.lines, ""
            line_weight, margins = self._weights_that_open(screen.lines), [0.0, *margins]

        least_violating = None
        for margin in margins:
            screen = Screen(self._grid, line_weight, margin, self._seed)
            if self._finds_a_set(screen):
                return screen.lines, ""
            if least_violating is None:  # a wider margin is farther from the real limits
                least_violating = screen.lines
            if self._why_infeasible or self._is_late():
                break
            if self._every_set:
                return self._try_every_set()
            line_weight = self._weights_that_open(screen.lines)
        assert least_violating is not None
        return least_violating, self._why_not()

    @cached_property
    def _every_set(self) -> list[IntArray]:
        """Every minimum set, or an empty list unless the grid is small."""
        return every_minimum_set(self._grid)

    def _try_every_set(self) -> tuple[IntArray, str]:
        """The screen can get stuck or misjudge a forest, so here it only decides their order."""
        violations = least_violations(self._grid, self._every_set, self._deadline)
        sets = [self._every_set[at] for at in np.argsort(violations, kind="stable")]
        for lines in sets:
            if self._is_feasible(lines):
                return lines, ""
        self._is_feasible(sets[0], may_prove=True)
        return sets[0], self._why_not()

    def _why_not(self) -> str:
        if self._why_infeasible:
            return f"No minimum set is feasible: {self._why_infeasible}."
        within = f" in {self._time_limit_s:g} s" if self._is_late() else ""
        return f"No feasible set was found{within}. That is no proof that none exists."

    def _finds_a_set(self, screen: Screen) -> bool:
        """Runs the screen until it is done, the time is up, or every set is proven infeasible.

        On a grid whose sets can all be tried, it also ends when it has stopped making gains.
        """
        violation_to_beat, idle_rounds = np.inf, 0
        patience = max(_LEAST_PATIENCE_ROUNDS, self._grid.loop_count)
        while not screen.is_done:
            if self._why_infeasible or self._is_late():
                return False
            screen.run_round(self._deadline)
            idle_rounds += 1
            if screen.violation < violation_to_beat:
                violation_to_beat, idle_rounds = _REAL_GAIN * screen.violation, 0
                if screen.violation < _SLIGHT_VIOLATION and self._is_feasible(screen.lines):
                    return True
            if idle_rounds == patience:
                if self._is_feasible(screen.lines, may_prove=True):
                    return True
                if self._every_set:
                    return False
        return self._is_feasible(screen.lines, may_prove=not self._grid.loop_count)

    def _is_feasible(self, lines: IntArray, may_prove: bool = False) -> bool:
        """Asks the full OPF. A proof that fails takes seconds, so one is sought only once."""
        proves = may_prove and self._why_infeasible is None
        if self._is_late() or (lines.tobytes() in self._refused and not proves):
            return False
        # The OPF and the proof each have this limit.
        point = bpsbench.opf(self._grid, lines, time_limit=self._left_s() / (2 if proves else 1))
        if not point.ok:
            self._refused.add(lines.tobytes())
            if proves:
                self._why_infeasible = point.why_no_set_runs
        return point.ok

    def _first_weights(self) -> FloatArray:
        """Weights that favour lines with much flow in the meshed grid, or else high admittance."""
        network = self._grid.ac_network
        assert network is not None
        meshed = bpsbench.opf(self._grid, time_limit=self._left_s() / 2)
        importance = 1 / np.abs(network.impedance_pu)
        if meshed.ok:
            importance = np.array([flow.from_mva for flow in meshed.flows])
        return -np.bincount(network.line, importance, self._grid.line_count).astype(float)

    def _weights_that_open(self, lines: IntArray) -> FloatArray:
        return np.isin(np.arange(self._grid.line_count), lines).astype(float)

    def _left_s(self) -> float:
        return max(self._deadline - time.perf_counter(), _SHORTEST_LIMIT_S)

    def _is_late(self) -> bool:
        return time.perf_counter() >= self._deadline
