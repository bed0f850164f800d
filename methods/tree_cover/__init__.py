"""The fewest directional relays, with a proven lower bound.

The minimum is e - n + T, where T is the fewest chordless trees into which the buses can be split.
The steps are in turn: ``reduce``, ``search``, the bounds (``traps``, ``relaxation`` and
``colouring``), and ``lift``. docs/proofs.md proves each of them.
"""

import heapq
import math
import time
from collections import deque
from itertools import combinations, islice

import numpy as np

from bpsbench import Grid, InputError, Solution, method

from .colouring import Colouring, wall_around
from .kernel import Kernel
from .lift import lift
from .reduce import reduce_grid
from .relaxation import Relaxation
from .traps import Traps

_STEPS_PER_UNIT_OF_WORK = 1_000_000


def _prepare() -> None:
    """Compiles every step, whichever of them a grid turns out to need."""
    grid = Grid.from_pairs(combinations(range(6), 2))
    tree_cover(grid, time_limit=math.inf)
    kernel = Kernel(reduce_grid(grid.ends, grid.bus_count).kernels[0][0], seed=0)
    traps = Traps(kernel.graph)
    deque(traps.look(np.arange(6), np.random.default_rng(0), 1000))
    traps.lower_bound()
    deque(Colouring(kernel.graph, traps, 2).decide())
    wall_around(kernel.graph, np.arange(1), 1)
    deque(islice(Relaxation(kernel.graph).rounds(np.random.default_rng(0)), 3))


def _check_work(work: float = math.inf) -> None:
    if not work > 0:
        raise InputError(f"work is {work}", "Give a number of millions of steps above 0.")


@method("tree-cover", problem="relays", prepare=_prepare, check_parameters=_check_work)
def tree_cover(
    grid: Grid, time_limit: float = 10.0, seed: int = 0, work: float = math.inf
) -> Solution:
    """The smallest relay set that it can find, with a proven lower bound.

    It stops when the two meet, after ``time_limit`` seconds, or after ``work`` million steps. The
    clock decides nothing else, so the same seed and work give the same set.
    """
    deadline = time.perf_counter() + time_limit
    reduction = reduce_grid(grid.ends, grid.bus_count)
    kernels = [Kernel(graph, seed % 2**63) for graph, _ in reduction.kernels]
    _take_turns(kernels, deadline, work * _STEPS_PER_UNIT_OF_WORK)
    lower_bound = reduction.banked_relays + sum(
        int(np.count_nonzero(kernel.graph.is_plain)) - len(kernel.trees) + kernel.lower_bound
        for kernel in kernels
    )
    trees = [kernel.trees for kernel in kernels]
    return Solution(lift(reduction, trees, grid.ends, grid.bus_count), lower_bound)


def _take_turns(kernels: list[Kernel], deadline: float, most_steps: float) -> None:
    """Each kernel gets work in proportion to its gap."""
    waiting = [(0.0, number, kernel.turns()) for number, kernel in enumerate(kernels)]
    steps = 0
    while waiting and steps < most_steps and time.perf_counter() < deadline:
        share, number, turns = heapq.heappop(waiting)
        steps += (spent := next(turns, 0))
        if (gap := kernels[number].tree_count - kernels[number].lower_bound) > 0:
            heapq.heappush(waiting, (share + spent / gap, number, turns))
