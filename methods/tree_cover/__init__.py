"""The fewest directional relays, with a lower bound and its proof.

The minimum is e - n + T, where T is the fewest chordless trees into which the buses can be split.
docs/proofs.md proves that, and each of these steps:

1. ``reduce`` applies exact rules to the grid, and leaves a few small graphs, the *kernels*.
2. ``search`` and ``recolouring`` look for a split of each kernel into few trees.
3. ``traps`` and ``relaxation`` prove that a kernel needs at least so many trees.
4. ``whole`` tries to close the last gap between the two.
5. ``lift`` turns the kernels' trees back into relays, and ``bounds`` writes out the proof.

``colouring`` is the one exact solver, which ``recolouring``, ``traps`` and ``whole`` all ask.

``turns`` lets steps 2 to 4 take turns. Each is a generator that yields the *work* that it has done
since it last yielded, in steps of about 10 ns of compiled code. Turns are shared out by work and
never by the clock, so the same seed gives the same sequence of sets on any machine.
"""

import heapq
import math
import time
from contextlib import suppress
from functools import partial
from itertools import combinations

import numpy as np

from bpsbench import Grid, InputError, Solution, method

from .bounds import written_out
from .cliques import maximal_cliques
from .kernel import Kernel
from .lift import lift
from .recolouring import share_out
from .reduce import Reduction, reduce_grid
from .relaxation import Relaxation, SolverError
from .traps import Traps
from .turns import take_turns_on

_STEPS_PER_UNIT_OF_WORK = 1_000_000


def _prepare() -> None:
    """Compiles every step, whichever of them a grid turns out to need."""
    grid = Grid.from_pairs(combinations(range(6), 2))
    tree_cover(grid, time_limit=math.inf)
    graph = reduce_grid(grid.ends, grid.bus_count).kernels[0].graph
    rng = np.random.default_rng(0)
    pairs = np.array([0, 0, 2, 2, 4, 4])  # a split into three trees
    list(maximal_cliques(graph))
    list(Traps(graph).look(pairs, rng, test_work=1000))
    list(share_out(graph, pairs, 0, 16))
    with suppress(SolverError):  # the answer says so, if it fails on the real grid too
        list(Relaxation(graph, [list(range(6))]).round([], rng))


def _check_work(work: float = math.inf) -> None:
    if not work > 0:
        raise InputError(f"work is {work}", "Give a number of millions of steps above 0.")


@method(
    "tree-cover",
    problem="relays",
    runs_as=("compiled", "outside solver"),
    prepare=_prepare,
    check_parameters=_check_work,
)
def tree_cover(
    grid: Grid, time_limit: float = 10.0, seed: int = 0, work: float = math.inf
) -> Solution:
    """The smallest relay set that it can find, with a lower bound and its proof.

    It stops when the two meet, after ``time_limit`` seconds, or after ``work`` million steps. The
    clock decides nothing else, so the same seed and work give the same set.
    """
    deadline = time.perf_counter() + time_limit
    reduction = reduce_grid(grid.ends, grid.bus_count)
    kernels = [Kernel(block.graph, seed % 2**63) for block in reduction.kernels]
    _take_turns(kernels, deadline, work * _STEPS_PER_UNIT_OF_WORK)
    lower_bound = reduction.banked_relays
    for kernel in kernels:
        plain_links = int(np.count_nonzero(kernel.graph.is_plain))
        lower_bound += plain_links - kernel.node_count + kernel.lower_bound
    trees = [kernel.trees for kernel in kernels]
    failures = sorted({kernel.solver_failure for kernel in kernels if kernel.solver_failure})
    notes = tuple(
        f"HiGHS failed with the status {status}. The lower bound holds, but may be weaker for it."
        for status in failures
    )
    relays = lift(reduction, trees, grid.ends, grid.bus_count)
    return Solution(relays, lower_bound, notes, certificate=partial(_proofs, reduction, kernels))


def _proofs(reduction: Reduction, kernels: list[Kernel]) -> list[dict[str, object]]:
    """A certificate's ``kernels``. The framework asks for them after it has timed the method."""
    return [
        written_out(kernel.bound, block.buses)
        for kernel, block in zip(kernels, reduction.kernels, strict=True)
        if kernel.bound
    ]


def _take_turns(kernels: list[Kernel], deadline: float, most_steps: float) -> None:
    """Gives each kernel work in proportion to its gap, until no gap, work or time is left.

    The next turn always goes to the kernel that has had the least work for each tree of its gap.
    """
    waiting = [(0.0, number, take_turns_on(kernel)) for number, kernel in enumerate(kernels)]
    steps = 0
    while waiting and steps < most_steps and time.perf_counter() < deadline:
        work_per_gap, number, turns = heapq.heappop(waiting)
        spent = next(turns, 0)
        steps += spent
        gap = kernels[number].gap
        if gap > 0:
            heapq.heappush(waiting, (work_per_gap + spent / gap, number, turns))
