"""The fewest relays of the plain grid, by the five steps."""

from functools import partial

import numpy as np

from bpsbench import Grid, Solution

from .bounds import failure_notes, written_out
from .effort import Budget, share_by_gap
from .kernel import Kernel
from .lift import lift
from .reduce import Reduction, reduce_grid
from .turns import take_turns_on


def fewest_relays(grid: Grid, seed: int, budget: Budget) -> Solution:
    reduction = reduce_grid(grid.ends, grid.bus_count)
    kernels = [Kernel(block.graph, seed) for block in reduction.kernels]
    share_by_gap(kernels, [take_turns_on(kernel) for kernel in kernels], budget)
    lower_bound = reduction.banked_relays
    for kernel in kernels:
        plain_links = int(np.count_nonzero(kernel.graph.is_plain))
        lower_bound += plain_links - kernel.node_count + kernel.lower_bound
    trees = [kernel.trees for kernel in kernels]
    notes = failure_notes(kernel.solver_failure for kernel in kernels)
    relays = lift(reduction, trees, grid.ends, grid.bus_count)
    return Solution(relays, lower_bound, notes, certificate=partial(_proofs, reduction, kernels))


def _proofs(reduction: Reduction, kernels: list[Kernel]) -> list[dict[str, object]]:
    """A certificate's ``kernels``. The framework asks for them after it has timed the method."""
    return [
        written_out(kernel.bound, block.buses)
        for kernel, block in zip(kernels, reduction.kernels, strict=True)
        if kernel.bound
    ]
