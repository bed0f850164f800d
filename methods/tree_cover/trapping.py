"""Decides when and how hard to look for traps in a kernel, and turns them into its bound."""

from itertools import count

import numpy as np

from .bounds import from_traps
from .effort import LONGEST_TURN_WORK, doublings
from .kernel import Kernel, Step

# The least work for one test of a trap. Some looks allow up to 2**6 times as much: the more that is
# allowed, the larger the traps that can be proven, and the more is lost on regions that are none.
_TRAP_TEST_WORK = 200_000
_TRAP_TEST_DOUBLINGS = 6
# Each such number of fruitless looks in a row adds one look's worth of work to the next pause.
_LOOKS_PER_LONGER_PAUSE = 4
_CLIQUES_TRIED_BESIDE_TRAPS = 50


def looking_for_traps(kernel: Kernel) -> Step:
    """Looks for traps again and again, with longer pauses while it finds none."""
    rng, traps = np.random.default_rng(kernel.seed), kernel.traps
    cliques = (yield from kernel.cliques())[:_CLIQUES_TRIED_BESIDE_TRAPS]
    _offer_traps(kernel, cliques)
    yield kernel.node_count
    fruitless_looks = 0
    for number in count(1):
        trapped_before, look_work = traps.trees, kernel.node_count
        test_work = _TRAP_TEST_WORK << doublings(number, _TRAP_TEST_DOUBLINGS)
        for work in traps.look(kernel.trees.copy(), rng, test_work):
            if traps.trees > kernel.lower_bound:
                _offer_traps(kernel, [])
            look_work += work
            yield work
        if traps.trees > trapped_before:
            _offer_traps(kernel, cliques)
            fruitless_looks = 0
        else:
            fruitless_looks += 1
        yield kernel.node_count
        pause_work = look_work * (fruitless_looks // _LOOKS_PER_LONGER_PAUSE)
        yield from [None] * (pause_work // LONGEST_TURN_WORK)


def _offer_traps(kernel: Kernel, cliques: list[list[int]]) -> None:
    """Offers the sum of the traps, or that of a clique and of the traps that it misses."""
    traps = kernel.traps
    for clique in [[], *cliques]:
        met = traps.meeting(np.array(clique, dtype=np.int64))
        trees = traps.trees - sum(trap.trees for trap in met) + (len(clique) + 1) // 2
        if trees > kernel.lower_bound:
            missed = [trap for trap in traps.found.values() if trap not in met]
            kernel.offer_bound(from_traps(missed, clique))
