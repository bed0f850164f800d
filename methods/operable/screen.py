"""The search for a forest without violation, in rounds of annealing from the last round's best.

Annealing alone tends to spread a violation thinly over many buses, and to stay there. So after each
round, the limits that are still violated get more weight, until it pays to rebuild the tree there.
"""

import time
from copy import deepcopy

import numpy as np

from bpsbench import Grid

from .._arrays import FloatArray, IntArray
from .._spanning_forest import chords_by_weight
from .annealing import BEST, Walk, anneal, update_violations
from .branch_exchange import Loop
from .least_violation import NO_VIOLATION, NewtonArrays, blank_newton_arrays, minimise_violation
from .radial_model import RadialModel, radial_model
from .tree_flow import P, Q, TreeFlow, blank_flow, copy_flow, idle_flow, violation_of

_HOT, _COLD = 0.1, 0.02
_STEPS_PER_LOOP, _MOST_STEPS = 10, 100  # in one round
_BUS_STEPS_BETWEEN_CLOCKS = 3000  # about a millisecond compiled, and a second as plain Python

# In each round, the weight of the worst excess grows by this multiple of itself, and any other by
# less. What a weight has gained is also raised to a power below 1, so that it fades again.
_GROWTH = 2.0
_FADING_POWER = 0.98


class Screen:
    def __init__(self, grid: Grid, line_weight: FloatArray, margin: float, seed: int) -> None:
        """Starts from the minimum spanning forest under ``line_weight``."""
        self._plain = radial_model(grid, margin)
        self._weighted = model = self._plain
        bus_count = grid.bus_count
        line_weight = np.where(model.can_open, line_weight, -np.inf)
        opened = chords_by_weight(grid.ends, line_weight, bus_count)
        flow = idle_flow(model, opened)
        opened = _exchangeable(model, opened)
        paths, marks = np.zeros((2, bus_count), np.int64), np.zeros(bus_count, np.int64)
        self._walk = Walk(
            flow,
            trial=blank_flow(bus_count),
            best=deepcopy(flow),
            violations=np.full(2, np.inf),
            opened=opened,
            loop_violation=np.zeros(len(opened)),
            bus_violation=np.zeros(bus_count),
            loop=Loop(paths, np.zeros(2, np.int64), marks),
            random=np.random.default_rng(seed).integers(2**63, size=1, dtype=np.uint64),
        )
        self._space = blank_newton_arrays(bus_count)
        self.lines, self.violation = _set_that_leaves(model, flow), np.inf
        """The best set so far, and its violation with the initial weights."""
        self._go_on_from_best()
        self._keep_if_best()

    @property
    def is_done(self) -> bool:
        """Whether no further round could find a better forest."""
        return self.violation < NO_VIOLATION or not len(self._walk.opened)

    def run_round(self, deadline: float) -> None:
        if self.is_done:
            return
        walk, taken = self._walk, 0
        steps = min(_STEPS_PER_LOOP * len(walk.opened), _MOST_STEPS)
        at_once = min(len(walk.opened), 1 + _BUS_STEPS_BETWEEN_CLOCKS // len(walk.bus_violation))
        while taken < steps and walk.violations[BEST] >= NO_VIOLATION:
            if time.perf_counter() >= deadline:
                break
            temperature = _HOT * (_COLD / _HOT) ** (taken / steps)
            taken += anneal(self._weighted, walk, self._space, temperature, at_once)
        self._keep_if_best()
        if not self.is_done:
            self._weighted = _reweighted(self._plain, self._weighted, walk.best)
            self._go_on_from_best()

    def _keep_if_best(self) -> None:
        copy_flow(self._walk.best, self._walk.trial)
        violation = _least_violation(self._plain, self._walk.trial, self._space)
        if violation < self.violation:
            self.lines, self.violation = _set_that_leaves(self._plain, self._walk.best), violation

    def _go_on_from_best(self) -> None:
        model, walk = self._weighted, self._walk
        copy_flow(walk.best, walk.flow)
        walk.opened[:] = _exchangeable(model, _set_that_leaves(model, walk.flow))
        walk.violations[BEST] = np.inf
        update_violations(model, walk, _least_violation(model, walk.flow, self._space))


def least_violations(grid: Grid, sets: list[IntArray], deadline: float) -> FloatArray:
    """The least violation with each set open. It is infinite for those that time did not allow."""
    model, space = radial_model(grid, margin=0), blank_newton_arrays(grid.bus_count)
    violations = np.full(len(sets), np.inf)
    for at, opened in enumerate(sets):
        if time.perf_counter() < deadline:
            violations[at] = _least_violation(model, idle_flow(model, opened), space)
    return violations


def _least_violation(model: RadialModel, flow: TreeFlow, space: NewtonArrays) -> float:
    return minimise_violation(model, flow, space, violation_of(model, flow), np.inf)[0]


def _set_that_leaves(model: RadialModel, flow: TreeFlow) -> IntArray:
    return np.setdiff1d(np.flatnonzero(model.can_open), flow.arc[flow.arc >= 0] // 2)


def _exchangeable(model: RadialModel, opened: IntArray) -> IntArray:
    first, second = model.ends[opened].T
    exchangeable: IntArray = opened[model.can_open[opened] & (first != second)]
    return exchangeable


def _reweighted(plain: RadialModel, weighted: RadialModel, flow: TreeFlow) -> RadialModel:
    excess = flow.supplied - flow.supplied.clip(plain.limits[:, :, 0], plain.limits[:, :, 1])
    is_fed, carried = flow.arc >= 0, np.zeros(len(plain.ends))
    at_each_end = [np.hypot(end[is_fed, P], end[is_fed, Q]) for end in (flow.sent, flow.arrived)]
    carried[flow.arc[is_fed] // 2] = np.maximum(*at_each_end)
    bus_excess = np.sqrt(weighted.weight) * np.abs(excess)
    line_excess = np.sqrt(weighted.flow_weight) * (carried - plain.most_flow).clip(min=0)
    worst = max(bus_excess.max(), line_excess.max())
    if not 0 < worst < np.inf:
        return weighted

    def next_weight(first: FloatArray, last: FloatArray, own_excess: FloatArray) -> FloatArray:
        faded = first * (last / first) ** _FADING_POWER
        grown: FloatArray = faded * (1 + _GROWTH * (own_excess / worst) ** 2)
        return grown

    return plain._replace(
        weight=next_weight(plain.weight, weighted.weight, bus_excess),
        flow_weight=next_weight(plain.flow_weight, weighted.flow_weight, line_excess),
    )
