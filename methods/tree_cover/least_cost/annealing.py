"""Step 2: decides where and how the episodes of ``ranked_trees`` run.

From a set for the plain grid, it begins with arcs that are not allowed. Each of those costs a
penalty, which grows for as long as the arc stays blocked. ``ranked_colouring`` moves most of them
off at no cost.
"""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from ..._arrays import IntArray
from ..effort import doublings
from .kernel import Kernel
from .ranked_colouring import remove_waste
from .ranked_trees import RankedTrees, Style, blocked_by, new_scratch, ranked_trees, run_episodes

# In typical costs, and on top of the opposite arc's cost. Below 1, a penalty is cheaper than the
# extra tree that would end it, so the search looks for a free way. Faster growth gives up sooner.
_FIRST_PENALTY, _PENALTY_GROWTH = 0.1, 0.01

# With nearly equal costs a gain is rare, and takes a long episode. This share of them starts at a
# penalty or at a small tree, which is the likeliest to vanish.
_FEWEST_MOVES, _FEWEST_MOVES_IF_NEARLY_PLAIN, _MOST_DOUBLINGS = 300, 2000, 3
_AIMED_SHARE, _SMALL_TREE = 0.75, 30

_MOVES_PER_CALL = 10_000
_HEAT_PER_COST = 0.33  # of an arc drawn for each call, which suits any spread of costs
_NEW_TREE_ODDS = (2, 8)  # the first suits unequal costs, and the second equal ones
_LEAST_CALLS = 10  # before an attempt is given up


def annealing(kernel: Kernel) -> Iterator[int]:
    """Yields the work done. Attempts begin by turns from the plain grid's set and the best one."""
    while True:
        if kernel.start is not None:
            yield from _attempt(kernel, is_from_plain=True)
        yield from _attempt(kernel, is_from_plain=False)


def _attempt(kernel: Kernel, is_from_plain: bool) -> Iterator[int]:
    """Ends when it has long ceased to gain. One from the best set also ends if that is beaten."""
    arcs, rng, typical_cost = kernel.arcs, kernel.rng, kernel.precision.typical_cost
    start, penalty = kernel.is_blocked, 1e6 * (kernel.cost + typical_cost)
    if is_from_plain and kernel.start is not None:
        start, penalty = kernel.start, _FIRST_PENALTY * typical_cost
    opposite_cost = arcs.cost.reshape(-1, 2)[:, ::-1].ravel().clip(max=typical_cost)
    price = np.where(kernel.is_allowed, arcs.cost, opposite_cost + penalty)
    trees, scratch = ranked_trees(arcs, start, price, int(rng.integers(2**63))), new_scratch(arcs)
    costs = np.append(arcs.cost[kernel.is_allowed & (arcs.cost > 0)], typical_cost)
    fewest_moves = _FEWEST_MOVES if kernel.start is None else _FEWEST_MOVES_IF_NEARLY_PLAIN
    penalised = np.flatnonzero(start & ~kernel.is_allowed)
    yield 100 * len(price)

    own_cost, last_gain, fewest_penalised = math.inf, 0, len(penalised)
    for call in count(1):
        if is_from_plain and (call == 1 or len(penalised)):
            yield from remove_waste(kernel, trees)
        moves = fewest_moves << doublings(call, _MOST_DOUBLINGS)
        style = Style(moves, _HEAT_PER_COST * rng.choice(costs), int(rng.choice(_NEW_TREE_ODDS)))
        all_moves = min(_MOVES_PER_CALL + len(price), 100 * len(price))
        centres = _centres(kernel, trees, penalised, 1 + all_moves // moves)
        work = run_episodes(arcs, trees, scratch, centres, style) + 10_000 + 3 * len(price)

        is_blocked = blocked_by(arcs, trees)
        penalised = np.flatnonzero(is_blocked & ~kernel.is_allowed)
        if len(penalised):
            price[penalised] += _PENALTY_GROWTH * typical_cost
            last_gain = call
            if len(penalised) < fewest_penalised:  # in case the time ends before they do
                fewest_penalised = len(penalised)
                work += kernel.offer_mended(is_blocked)
        elif (cost := kernel.offer_set(is_blocked)) < own_cost:
            own_cost, last_gain = cost, call
        yield work
        is_beaten = not is_from_plain and own_cost > kernel.cost
        if is_beaten or call > _LEAST_CALLS + 2 * last_gain:
            return


def _centres(kernel: Kernel, trees: RankedTrees, penalised: IntArray, how_many: int) -> IntArray:
    centres = kernel.rng.integers(kernel.node_count, size=how_many)
    if kernel.start is not None:
        _, node_of_tree, sizes = np.unique(trees.rank, return_index=True, return_counts=True)
        aims = np.append(kernel.arcs.tail[penalised], node_of_tree[sizes < _SMALL_TREE])
        if len(aims):
            is_aimed = kernel.rng.random(how_many) < _AIMED_SHARE
            centres[is_aimed] = kernel.rng.choice(aims, is_aimed.sum())
    return centres
