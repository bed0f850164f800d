"""Which forests go from the screen to the full OPF, and when the search ends."""

import time
from functools import cached_property

import numpy as np

import bpsbench
from bpsbench import Grid

from .._arrays import FloatArray, IntArray
from .every_set import every_minimum_set
from .screen import Screen, least_strains

# A first look keeps this share of each range clear, for a set that does not run on a knife's edge.
_FIRST_MARGIN = 0.02
_ROUNDS_WITH_MARGIN = 30
_MOST_LINES_FOR_A_FIRST_LOOK = 1000

# Next comes no margin at all, unless the grid is so large that a refusal by the OPF would use up
# the time. The screen knows no capability curves, so each refusal is met with a wider margin.
_LATER_MARGINS = (0.001, 0.01, 0.05, 0.1, 0.2)

# After so many rounds without a real gain, the best forest goes to the OPF in spite of its strain.
# It may run, as the screen is cautious about angles. Or it may lead to a proof that none does.
_LEAST_PATIENCE_ROUNDS = 200  # or one for each loop
_REAL_GAIN = 0.9
_SLIGHT_STRAIN = 1e-7  # this goes there at once: Newton's method is slow to remove the last of it

_SHORTEST_LIMIT_S = 0.001


class Search:
    def __init__(self, grid: Grid, time_limit_s: float, seed: int) -> None:
        self._grid, self._time_limit_s, self._seed = grid, time_limit_s, seed
        self._deadline = time.perf_counter() + time_limit_s
        self._refused: set[bytes] = set()
        self._why_none_runs: str | None = None
        """None until a proof has been sought."""

    def run(self) -> tuple[IntArray, str]:
        """A set that runs, with ''. Or else the least-violating set, with a sentence on why."""
        dislike, margins = self._dislike(), list(_LATER_MARGINS)
        if self._grid.line_count <= _MOST_LINES_FOR_A_FIRST_LOOK:
            screen = Screen(self._grid, dislike, _FIRST_MARGIN, self._seed)
            for _ in range(_ROUNDS_WITH_MARGIN):
                screen.run_round(self._deadline)
            if screen.is_done and self._runs(screen.lines):
                return screen.lines, ""
            dislike, margins = self._dislike_of(screen.lines), [0.0, *margins]

        least_violating = None
        for margin in margins:
            screen = Screen(self._grid, dislike, margin, self._seed)
            if self._finds_a_set(screen):
                return screen.lines, ""
            if least_violating is None:  # a wider margin is farther from the real limits
                least_violating = screen.lines
            if self._why_none_runs or self._is_late():
                break
            if self._every_set:
                return self._try_every_set()
            dislike = self._dislike_of(screen.lines)
        assert least_violating is not None
        return least_violating, self._why_not()

    @cached_property
    def _every_set(self) -> list[IntArray]:
        """Empty unless the grid is small."""
        return every_minimum_set(self._grid)

    def _try_every_set(self) -> tuple[IntArray, str]:
        """The screen can get stuck or misjudge a forest, so here it only decides their order."""
        strains = least_strains(self._grid, self._every_set, self._deadline)
        sets = [self._every_set[at] for at in np.argsort(strains, kind="stable")]
        for lines in sets:
            if self._runs(lines):
                return lines, ""
        self._runs(sets[0], may_prove=True)
        return sets[0], self._why_not()

    def _why_not(self) -> str:
        if self._why_none_runs:
            return f"No minimum set can run: {self._why_none_runs}."
        within = f" in {self._time_limit_s:g} s" if self._is_late() else ""
        return f"No set was shown to run{within}. That is no proof that none does."

    def _finds_a_set(self, screen: Screen) -> bool:
        """Runs the screen until it is done, the time is up, or it is proven that no set runs.

        On a grid whose sets can all be tried, it also ends when it has stopped making gains.
        """
        strain_to_beat, idle_rounds = np.inf, 0
        patience = max(_LEAST_PATIENCE_ROUNDS, self._grid.loop_count)
        while not screen.is_done:
            if self._why_none_runs or self._is_late():
                return False
            screen.run_round(self._deadline)
            idle_rounds += 1
            if screen.strain < strain_to_beat:
                strain_to_beat, idle_rounds = _REAL_GAIN * screen.strain, 0
                if screen.strain < _SLIGHT_STRAIN and self._runs(screen.lines):
                    return True
            if idle_rounds == patience:
                if self._runs(screen.lines, may_prove=True):
                    return True
                if self._every_set:
                    return False
        return self._runs(screen.lines, may_prove=not self._grid.loop_count)

    def _runs(self, lines: IntArray, may_prove: bool = False) -> bool:
        """A proof that fails takes seconds, so one is sought only once."""
        proves = may_prove and self._why_none_runs is None
        if self._is_late() or (lines.tobytes() in self._refused and not proves):
            return False
        # The OPF and the proof each have this limit.
        point = bpsbench.opf(self._grid, lines, time_limit=self._left_s() / (2 if proves else 1))
        if not point.ok:
            self._refused.add(lines.tobytes())
            if proves:
                self._why_none_runs = point.why_no_set_runs
        return point.ok

    def _dislike(self) -> FloatArray:
        """A line is liked for what it carries in the meshed grid, or else for its admittance."""
        network = self._grid.ac_network
        assert network is not None
        meshed = bpsbench.opf(self._grid, time_limit=self._left_s() / 2)
        liking = 1 / np.abs(network.impedance_pu)
        if meshed.ok:
            liking = np.array([flow.from_mva for flow in meshed.flows])
        return -np.bincount(network.line, liking, self._grid.line_count).astype(float)

    def _dislike_of(self, lines: IntArray) -> FloatArray:
        return np.isin(np.arange(self._grid.line_count), lines).astype(float)

    def _left_s(self) -> float:
        return max(self._deadline - time.perf_counter(), _SHORTEST_LIMIT_S)

    def _is_late(self) -> bool:
        return time.perf_counter() >= self._deadline
