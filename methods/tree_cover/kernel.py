"""One kernel's search and bounds, taking turns. Turns are counted in work, never in seconds.

The search lowers the number of trees, and the bounds raise the number that is proven to be needed.
Nothing tells in advance which of the two is further from the truth, so they get equal turns. These
start short, so that an easy kernel is quick, and double in length.
"""

from collections.abc import Iterator
from itertools import chain, count

import numpy as np

from .._arrays import IntArray
from .colouring import Colouring
from .covering import MOST_TRAP_NODES, NO, YES, can_be_covered
from .graph import Graph
from .relaxation import Relaxation, SolverError
from .search import first_forest, improve
from .traps import Traps, narrow_region

# A longer first turn gives the bounds a better split to start from, but slows the easy kernels.
_FIRST_TURN_WORK_PER_LINK = 200
# About 40 ms. Longer turns waste less on changing over, but overshoot a time limit by more.
_LONGEST_TURN_WORK = 4_000_000

# The least work for one test of a trap. Some looks allow up to 2**6 times as much: the more that is
# allowed, the larger the traps that can be proven, and the more is lost on regions that are none.
_TRAP_TEST_WORK = 45_000
_DOUBLINGS_BEFORE_RESTART = 7
# Each such number of looks adds one more look's worth of work to the pause after a fruitless one.
_LOOKS_PER_LONGER_PAUSE = 8
# Besides the order by degree, the orders in which a small kernel is tested whole. Each is another
# chance of a quick proof, and costs _TRAP_TEST_WORK if it fails.
_OTHER_ORDERS = 8
_BOUND_WORK_PER_LINK = 20  # what one call of Traps.lower_bound counts as

# The linear programme is slow to start. A smaller gap is left to the traps and the SAT solver.
_LEAST_GAP_TO_RELAX = 3
# The rounds over which its progress is judged, while its value is below 0 and afterward. More
# patience lets it climb on where it is slow, and wastes more on grids where it cannot help.
_RELAXING_PATIENCE_AT_FIRST = 3
_RELAXING_PATIENCE = 30

# Beyond these, the SAT solver seldom finishes, and its turns are better spent on the search.
_MOST_FREE_COLOURS = 4
_MOST_NODES_TO_COLOUR = 20_000


class Kernel:
    """The state of one kernel. ``trees`` is always a valid split, and ``lower_bound`` proven."""

    def __init__(self, graph: Graph, seed: int) -> None:
        self.graph, self._seed = graph, seed
        self.node_count = len(graph.start) - 1
        self._forest = first_forest(graph, seed)
        self.trees: IntArray = self._forest.tree
        """For each node, the number of its tree. The search changes this array in place."""
        self.tree_count = int(self._forest.tree_count[0])
        is_a_tree = len(graph.ends) == 1 and graph.is_plain[0]  # any larger block has a loop
        self.lower_bound = 1 if is_a_tree else 2
        self.solver_failure = ""
        """The status with which the linear programme failed, if it did."""

    @property
    def is_solved(self) -> bool:
        return self.tree_count <= self.lower_bound

    def turns(self) -> Iterator[int]:
        """Yields the work done, every few hundredths of a second, until the bounds meet."""
        turn_work = _FIRST_TURN_WORK_PER_LINK * len(self.graph.ends)
        while turn_work > _LONGEST_TURN_WORK:  # a large kernel first needs a fair solution
            yield self._search(_LONGEST_TURN_WORK)
            turn_work -= _LONGEST_TURN_WORK
        if self.node_count <= MOST_TRAP_NODES:
            yield self._search(turn_work)
            yield from self._test_whole()
        bounding, relaxing = self._bounding(), self._relaxing()
        while not self.is_solved:
            yield self._search(turn_work)
            yield from self._turn(bounding, turn_work)
            if self.tree_count - self.lower_bound >= _LEAST_GAP_TO_RELAX:
                yield from self._turn(relaxing, turn_work)
            turn_work = min(2 * turn_work, _LONGEST_TURN_WORK)

    def _turn(self, steps: Iterator[int | None], turn_work: int) -> Iterator[int]:
        """Lets one bound go on until it has used its turn, gives the turn back, or has ended."""
        while turn_work > 0 and not self.is_solved:
            work = next(steps, None)
            if work is None:
                return
            turn_work -= work
            yield work

    def _search(self, work: int) -> int:
        spent = improve(self.graph, self._forest, work, self.lower_bound)
        self.tree_count = int(self._forest.tree_count[0])
        return spent

    def _raise_bound(self, proven: int) -> None:
        self.lower_bound = max(self.lower_bound, proven)

    def _accept(self, trees: IntArray) -> None:
        self.trees, self.tree_count = trees, len(set(trees.tolist()))

    def _relaxing(self) -> Iterator[int]:
        """If the solver fails, the bound so far still holds, and the other steps go on."""
        try:
            yield from self._relax_while_promising()
        except SolverError as error:
            self.solver_failure = str(error)

    def _relax_while_promising(self) -> Iterator[int]:
        """Runs the linear programme while, at its recent pace, it could soon raise the bound."""
        relaxation = Relaxation(self.graph)
        values: list[float] = []
        for work in relaxation.rounds(np.random.default_rng(self._seed)):
            self._raise_bound(relaxation.lower_bound)
            if work is None:  # a round has ended
                values.append(relaxation.value)
                patience = _RELAXING_PATIENCE_AT_FIRST if values[-1] < 0 else _RELAXING_PATIENCE
                if len(values) > patience:
                    value_at_same_pace = 2 * values[-1] - values[-1 - patience]
                    if value_at_same_pace <= self.lower_bound:
                        return
            yield work or 0

    def _bounding(self) -> Iterator[int | None]:
        """Looks for traps again and again, and runs the SAT solver while none is being found.

        It yields the work done, or None to give the rest of its turn to the search.
        """
        rng = np.random.default_rng(self._seed)
        traps = Traps(self.graph)
        self._raise_bound(traps.lower_bound())
        yield _BOUND_WORK_PER_LINK * len(self.graph.ends)
        colouring: Iterator[int] = iter(())
        for look in count():
            trapped_before, look_work = traps.trees, 0
            for work in traps.look(self.trees.copy(), rng, _trap_test_work(look)):
                self._raise_bound(traps.trees)
                look_work += work
                yield work
            if look == 0 or traps.trees > trapped_before:
                # New traps make the solver's question easier, so it starts again with them.
                self._raise_bound(traps.lower_bound())
                colouring = self._colouring(traps)
                yield _BOUND_WORK_PER_LINK * len(self.graph.ends)
                continue
            # The look found nothing, so the next one waits, and longer as time goes on.
            pause_work = (look_work + self.node_count) * (1 + look // _LOOKS_PER_LONGER_PAUSE)
            while pause_work > 0:
                colouring_work = next(colouring, None)
                pause_work -= _LONGEST_TURN_WORK if colouring_work is None else colouring_work
                yield colouring_work

    def _test_whole(self) -> Iterator[int]:
        """Solves a small kernel by the exact test of a trap, as one that has no outside.

        The order of the nodes decides how long that takes, so several orders get a short try.
        """
        by_degree = np.argsort(-np.diff(self.graph.start), kind="stable")
        no_noise = np.zeros(1, dtype=np.int64)
        fewest_links = by_degree[::-1][:_OTHER_ORDERS]
        other_orders = (narrow_region(self.graph, first, no_noise) for first in fewest_links)
        for nodes in chain([by_degree], other_orders):
            if self.is_solved:
                return
            outcome = NO
            while outcome == NO and not self.is_solved:
                outcome, work, trees = can_be_covered(
                    self.graph, nodes, self.lower_bound, _TRAP_TEST_WORK
                )
                if outcome == NO:
                    self.lower_bound += 1
                elif outcome == YES:
                    self._accept(trees[np.argsort(nodes)])
                yield work

    def _colouring(self, traps: Traps) -> Iterator[int]:
        """Asks the SAT solver for a split that meets the bound. Each refusal raises the bound."""
        while (
            self.lower_bound - traps.trees <= _MOST_FREE_COLOURS
            and self.node_count <= _MOST_NODES_TO_COLOUR
        ):
            asked = self.lower_bound
            trees = yield from Colouring(self.graph, traps, asked).decide()
            if trees is None:
                self._raise_bound(asked + 1)
            else:
                self._accept(trees)
            yield 0


def _trap_test_work(look: int) -> int:
    """The work for each test in this look: 1, 2, 4, 2, 8, 2, 4, 2, 16... times the least.

    Each doubling comes half as often, so that quick and thorough looks get about the same time.
    """
    doublings = (look & -look).bit_length()  # the place of the lowest bit that is set
    return _TRAP_TEST_WORK << (doublings % _DOUBLINGS_BEFORE_RESTART)
