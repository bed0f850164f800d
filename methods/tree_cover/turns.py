"""Lets the steps take turns on one kernel. Turns are counted in work, never in seconds.

Two steps lower the number of trees, two raise the number that is proven to be needed, and one can
do either. Nothing tells in advance which is further from the truth, so all get turns. These start
short, so that an easy kernel is quick, and double in length.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from .bounds import from_traps
from .kernel import Kernel, Step
from .recolouring import share_out
from .relaxing import relaxing
from .whole import colouring_whole

# A longer first turn gives the bounds a better split to start from, but slows the easy kernels.
_FIRST_TURN_WORK_PER_LINK = 200
# About 40 ms. Longer turns waste less on changing over, but overshoot a time limit by more.
_LONGEST_TURN_WORK = 4_000_000
# A step is gaining until its work has grown by this factor since its last gain. The search and the
# traps then get longer turns, the search most, as a smaller set is worth more than a higher bound.
_STILL_GAINING = 1.5
_SEARCH_SHARE_WHILE_GAINING, _TRAP_SHARE_WHILE_GAINING = 6, 2
# On a nearly planar grid, the linear programme closes most of the gap, for little work per tree.
_QUICK_WORK_PER_TREE, _PROGRAMME_SHARE_WHILE_QUICK = 5_000_000, 30
# Such a grid has many small trees. Where the gap suggests that, it is taken to be quick at first.
_MOST_NODES_PER_TREE, _FIRST_TRY_WORK_PER_LINK = 20, 5000
# A small gap is most often closed by the solver on the whole kernel.
_LARGEST_GAP_TO_FINISH, _FINISHING_SHARE = 2, 2
# Recolouring takes hundreds of successes to remove one large tree, and pauses when it has none.
_RECOLOURING_SHARE = 3

# The least work for one test of a trap. Some looks allow up to 2**6 times as much: the more that is
# allowed, the larger the traps that can be proven, and the more is lost on regions that are none.
_TRAP_TEST_WORK = 200_000
_TRAP_TEST_DOUBLINGS = 6
# Each such number of fruitless looks in a row adds one look's worth of work to the next pause.
_LOOKS_PER_LONGER_PAUSE = 4
_CLIQUES_TRIED_BESIDE_TRAPS = 50

# The nodes that may change trees in one recolouring: the least, and how often it may be doubled.
# Each also passes over the whole kernel, so a large one frees at least a share of its nodes.
_FEWEST_FREE_NODES, _FREE_NODE_DOUBLINGS = 128, 2
_MOST_NODES_PER_FREE_NODE = 40
_LEAST_NODES_TO_RECOLOUR = 500  # on fewer, the local search does as well
# Every other recolouring is of the smallest tree above this size. That
# one then keeps shrinking, while the others take its place.
_LARGE_TREE = 15
_FAILURES_PER_TREE = 10  # in a row, before the next larger tree is tried
# Among many small trees it seldom succeeds. After so many failures in a row, it tries once a turn.
_FAILURES_BEFORE_PAUSING = 200


@dataclass
class _Account:
    """The work of one step."""

    spent: int = 0
    spent_at_last_gain: int = 0
    gap_closed: int = 0
    left: int = 0
    """Of its turn. A step that has overdrawn it pays that back in later turns."""

    @property
    def is_gaining(self) -> bool:
        return self.spent < _STILL_GAINING * self.spent_at_last_gain

    def is_quick(self, kernel: Kernel) -> bool:
        """Whether it has closed much of the gap for its work, or is still on its first try."""
        has_many_trees = kernel.gap * _MOST_NODES_PER_TREE > kernel.node_count
        first_try_work = _FIRST_TRY_WORK_PER_LINK * len(kernel.graph.ends) if has_many_trees else 0
        return self.spent < first_try_work + _QUICK_WORK_PER_TREE * self.gap_closed


def take_turns_on(kernel: Kernel) -> Iterator[int]:
    """Yields the work done, every few hundredths of a second, until the gap is closed."""
    turn_work = _FIRST_TURN_WORK_PER_LINK * len(kernel.graph.ends)
    while turn_work > _LONGEST_TURN_WORK:  # a large kernel first needs a fair solution
        yield kernel.search(_LONGEST_TURN_WORK)
        turn_work -= _LONGEST_TURN_WORK
    searching, whole, trapping = _searching(kernel), colouring_whole(kernel), _trapping(kernel)
    programme, recolouring = relaxing(kernel), _recolouring(kernel)
    steps = (searching, whole, trapping, programme, recolouring)
    accounts = {step: _Account() for step in steps}
    while kernel.gap > 0:
        is_quick = accounts[programme].is_quick(kernel)
        shares = {
            searching: _SEARCH_SHARE_WHILE_GAINING if accounts[searching].is_gaining else 1,
            trapping: _TRAP_SHARE_WHILE_GAINING if accounts[trapping].is_gaining else 1,
            whole: _FINISHING_SHARE if kernel.gap <= _LARGEST_GAP_TO_FINISH else 1,
            programme: _PROGRAMME_SHARE_WHILE_QUICK if is_quick else 1,
            recolouring: _RECOLOURING_SHARE,
        }
        for step, account in accounts.items():
            account.left += shares.get(step, 1) * turn_work
            yield from _turn(kernel, step, account)
        turn_work = min(2 * turn_work, _LONGEST_TURN_WORK)


def _turn(kernel: Kernel, step: Step, account: _Account) -> Iterator[int]:
    """Lets a step go on until it has used its turn, gives the turn back, or has ended."""
    while account.left > 0 and kernel.gap > 0:
        gap_before, trapped_before = kernel.gap, kernel.traps.trees
        work = next(step, None)
        if work is None:
            account.left = 0
            return
        account.left -= work
        account.spent += work
        account.gap_closed += gap_before - kernel.gap
        if kernel.gap < gap_before or kernel.traps.trees > trapped_before:
            account.spent_at_last_gain = account.spent
        yield work


def _searching(kernel: Kernel) -> Step:
    work = _FIRST_TURN_WORK_PER_LINK * len(kernel.graph.ends)
    while True:
        work = min(work, _LONGEST_TURN_WORK)
        yield kernel.search(work)
        work += work // 4  # a short call cuts its last episode short


def _trapping(kernel: Kernel) -> Step:
    """Looks for traps again and again, with longer pauses while it finds none."""
    rng, traps = np.random.default_rng(kernel.seed), kernel.traps
    cliques = (yield from kernel.cliques())[:_CLIQUES_TRIED_BESIDE_TRAPS]
    _offer_traps(kernel, cliques)
    yield kernel.node_count
    fruitless_looks = 0
    for number in count(1):
        trapped_before, look_work = traps.trees, kernel.node_count
        test_work = _TRAP_TEST_WORK << _doublings(number, _TRAP_TEST_DOUBLINGS)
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
        yield from [None] * (pause_work // _LONGEST_TURN_WORK)


def _offer_traps(kernel: Kernel, cliques: list[list[int]]) -> None:
    """Offers the sum of the traps, or that of a clique and of the traps that it misses."""
    traps = kernel.traps
    for clique in [[], *cliques]:
        met = traps.meeting(np.array(clique, dtype=np.int64))
        trees = traps.trees - sum(trap.trees for trap in met) + (len(clique) + 1) // 2
        if trees > kernel.lower_bound:
            missed = [trap for trap in traps.found.values() if trap not in met]
            kernel.offer_bound(from_traps(missed, clique))


def _recolouring(kernel: Kernel) -> Step:
    """Shares out one branch after another, of the trees that the traps do not account for."""
    if kernel.node_count < _LEAST_NODES_TO_RECOLOUR:
        return
    rng = np.random.default_rng(kernel.seed)
    fewest_free = max(_FEWEST_FREE_NODES, kernel.node_count // _MOST_NODES_PER_FREE_NODE)
    failures = 0
    for number in count(1):
        free_count = fewest_free << _doublings(number, _FREE_NODE_DOUBLINGS)
        trees = kernel.traps.unexplained(kernel.trees)
        large = [nodes for nodes in trees if len(nodes) > _LARGE_TREE]
        if large and rng.random() < 0.5:
            losing = large[failures // _FAILURES_PER_TREE % len(large)]
        else:
            losing = trees[rng.integers(len(trees))]
        first, free_count = int(rng.choice(losing)), min(free_count, kernel.node_count // 2)
        colour = yield from share_out(kernel.graph, kernel.trees.copy(), first, free_count)
        if colour is not None:
            kernel.offer_split(colour)
        yield 10 * kernel.node_count
        failures = failures + 1 if colour is None else 0
        if failures > _FAILURES_BEFORE_PAUSING:
            yield None


def _doublings(number: int, most: int) -> int:
    """0, 1, 0, 2, 0, 1, 0, 3... for the numbers from 1 on, up to ``most``.

    Each comes half as often as the last, so that quick and thorough tries get about the same time.
    """
    lowest_bit = number & -number
    return (lowest_bit.bit_length() - 1) % (most + 1)
