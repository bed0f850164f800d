"""Step 2: decides where and how the episodes of ``ranked_trees`` run.

When it starts from a set for the plain grid, some blocked arcs are not allowed. Each of those costs
a penalty, which grows for as long as the arc stays blocked. ``ranked_colouring`` replaces most of
them at no cost.
"""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from ..._arrays import IntArray
from ..effort import doublings
from .kernel import CostKernel
from .ranked_colouring import remove_waste
from .ranked_trees import RankedTrees, Style, blocked_by, new_scratch, ranked_trees, run_episodes

# A penalty is counted in typical costs, and is added to the opposite arc's cost. Below 1, it is
# cheaper than the extra tree that would end it, so the search looks for a way that costs nothing.
# Faster growth gives that up sooner.
_FIRST_PENALTY, _PENALTY_GROWTH = 0.1, 0.01

# With nearly equal costs a gain is rare, and takes a long episode. _AIMED_SHARE of the episodes
# start at a penalty or at a small tree, which is the likeliest to vanish.
_FEWEST_MOVES, _FEWEST_MOVES_IF_NEARLY_PLAIN, _MOST_DOUBLINGS = 300, 2000, 3
_AIMED_SHARE, _SMALL_TREE = 0.75, 30

_MOVES_PER_CALL = 10_000
_TEMPERATURE_PER_COST = 0.33  # of a random arc, which suits any spread of costs
_NEW_TREE_ODDS = (2, 8)  # the first suits unequal costs, and the second equal ones
_LEAST_CALLS = 10  # before an attempt is given up


def annealing(kernel: CostKernel) -> Iterator[int]:
    """Yields the work done. Attempts begin alternately from the plain grid's set and the best."""
    while True:
        if kernel.start is not None:
            yield from _attempt(kernel, is_from_plain=True)
        yield from _attempt(kernel, is_from_plain=False)


def _attempt(kernel: CostKernel, is_from_plain: bool) -> Iterator[int]:
    """Anneals until gains have long ceased, or another step beats the best set that it began at."""
    arcs, rng, typical_cost = kernel.arcs, kernel.rng, kernel.precision.typical_cost
    start, penalty = kernel.is_blocked, 1e6 * (kernel.cost + typical_cost)
    if is_from_plain and kernel.start is not None:
        start, penalty = kernel.start, _FIRST_PENALTY * typical_cost
    opposite_cost = arcs.cost.reshape(-1, 2)[:, ::-1].ravel().clip(max=typical_cost)
    penalised_cost = np.where(kernel.is_allowed, arcs.cost, opposite_cost + penalty)
    trees = ranked_trees(arcs, start, penalised_cost, int(rng.integers(2**63)))
    scratch = new_scratch(arcs)
    costs = np.append(arcs.cost[kernel.is_allowed & (arcs.cost > 0)], typical_cost)
    fewest_moves = _FEWEST_MOVES if kernel.start is None else _FEWEST_MOVES_IF_NEARLY_PLAIN
    penalised = np.flatnonzero(start & ~kernel.is_allowed)
    yield 100 * len(penalised_cost)

    own_cost, last_gain, fewest_penalised = math.inf, 0, len(penalised)
    for call in count(1):
        if is_from_plain and (call == 1 or len(penalised)):
            yield from remove_waste(kernel, trees)
        moves = fewest_moves << doublings(call, _MOST_DOUBLINGS)
        temperature = _TEMPERATURE_PER_COST * rng.choice(costs)
        style = Style(moves, temperature, int(rng.choice(_NEW_TREE_ODDS)))
        all_moves = min(_MOVES_PER_CALL + len(penalised_cost), 100 * len(penalised_cost))
        centres = _centres(kernel, trees, penalised, 1 + all_moves // moves)
        work = run_episodes(arcs, trees, scratch, centres, style) + 10_000 + 3 * len(penalised_cost)

        is_blocked = blocked_by(arcs, trees)
        penalised = np.flatnonzero(is_blocked & ~kernel.is_allowed)
        if len(penalised):
            penalised_cost[penalised] += _PENALTY_GROWTH * typical_cost
            last_gain = call
            if len(penalised) < fewest_penalised:  # in case time runs out before all are gone
                fewest_penalised = len(penalised)
                work += kernel.offer_repaired(is_blocked)
        elif (cost := kernel.offer_set(is_blocked)) < own_cost:
            own_cost, last_gain = cost, call
        yield work
        is_beaten = not is_from_plain and own_cost > kernel.cost
        if is_beaten or call > _LEAST_CALLS + 2 * last_gain:
            return


def _centres(kernel: CostKernel, trees: RankedTrees, penalised: IntArray, number: int) -> IntArray:
    centres = kernel.rng.integers(kernel.node_count, size=number)
    if kernel.start is not None:
        _, node_of_tree, sizes = np.unique(trees.rank, return_index=True, return_counts=True)
        aims = np.append(kernel.arcs.tail[penalised], node_of_tree[sizes < _SMALL_TREE])
        if len(aims):
            is_aimed = kernel.rng.random(number) < _AIMED_SHARE
            centres[is_aimed] = kernel.rng.choice(aims, is_aimed.sum())
    return centres
