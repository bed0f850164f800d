"""Step 2: decides where and for how long the episodes of ``reweighting`` run."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from ..effort import LONGEST_TURN_WORK, doublings
from ..regions import nearest
from .kernel import Kernel
from .reweighting import ENDED, FOUND_BETTER, go_on, new_episode

# Small regions are quick, and large ones see further. Each size gets about the same time.
_SMALLEST_REGION_NODES, _MOST_DOUBLINGS = 40, 5
# An episode ends after this much work without a gain. A doubled region gets more for each arc.
_WORK_PER_ARC, _GROWTH_OF_WORK = 1500, 1.5
# It also ends when its list of loops is full.
_ENTRIES_PER_ARC, _MOST_ENTRIES = 300, 2_000_000


def reweighting_regions(kernel: Kernel) -> Iterator[int]:
    """Yields the work done. Each episode begins from the best set."""
    arcs, rng, search = kernel.arcs, kernel.rng, kernel.search
    for number in count(1):
        size = doublings(number, _MOST_DOUBLINGS)
        centre = rng.integers(kernel.node_count)
        nodes = nearest(kernel.graph, np.array([centre]), _SMALLEST_REGION_NODES << size)
        region = np.flatnonzero(np.isin(arcs.tail, nodes, kind="table"))
        seed = int(rng.integers(2**63))
        most_entries = min(_ENTRIES_PER_ARC * len(region), _MOST_ENTRIES)
        episode = new_episode(kernel.is_blocked, region, most_entries, seed)
        patience = int(_WORK_PER_ARC * len(region) * _GROWTH_OF_WORK**size)
        left, cost = patience, kernel.cost
        yield 5000 + len(arcs.tail)
        while left > 0 and kernel.cost == cost:
            work_before = int(search.work[0])
            turn = min(left, LONGEST_TURN_WORK)
            outcome = go_on(arcs, episode, search, kernel.precision.least_gain, turn)
            work = 2000 + int(search.work[0]) - work_before
            left = 0 if outcome == ENDED else left - work
            if outcome == FOUND_BETTER:
                kernel.offer_set(episode.is_blocked)
                left, cost = patience, kernel.cost
            yield work
