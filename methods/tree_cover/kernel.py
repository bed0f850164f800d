"""One kernel's search and bounds, taking turns. Turns are counted in work, never in seconds."""

from collections.abc import Generator, Iterator
from itertools import chain, count

import numpy as np

from .colouring import Colouring
from .covering import MOST_TRAP_NODES, NO, YES, can_be_covered
from .graph import Graph, Ints
from .relaxation import Relaxation
from .search import first_forest, improve
from .traps import Traps, narrow_region

_FIRST_TURN_WORK_PER_LINK = 200
_LONGEST_TURN_WORK = 4_000_000
_TRAP_TEST_WORK = 45_000
_LEAST_GAP_TO_RELAX = 3
_RELAXING_PATIENCE = 3
_MOST_FREE_COLOURS = 4
_MOST_NODES_TO_COLOUR = 20_000


class Kernel:
    """``trees`` is always a valid split, and ``lower_bound`` always proven."""

    def __init__(self, graph: Graph, seed: int) -> None:
        self.graph, self._seed = graph, seed
        self._forest = first_forest(graph, seed)
        self.trees: Ints = self._forest.tree
        self.tree_count = int(self._forest.tree_count[0])
        is_a_tree = len(graph.ends) == 1 and graph.is_plain[0]  # any larger block has a loop
        self.lower_bound = 1 if is_a_tree else 2

    @property
    def is_solved(self) -> bool:
        return self.tree_count <= self.lower_bound

    def turns(self) -> Iterator[int]:
        """Yields the work done, every few hundredths of a second, until the bounds meet."""
        turn_work = _FIRST_TURN_WORK_PER_LINK * len(self.graph.ends)
        while turn_work > _LONGEST_TURN_WORK:  # a large kernel first needs a fair solution
            yield self._search(_LONGEST_TURN_WORK)
            turn_work -= _LONGEST_TURN_WORK
        if len(self.trees) <= MOST_TRAP_NODES:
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
        while turn_work > 0 and not self.is_solved and (work := next(steps, None)) is not None:
            turn_work -= work
            yield work

    def _relaxing(self) -> Iterator[int]:
        """Goes on while, at its recent pace, it could soon pass the bound that there is."""
        relaxation, values = Relaxation(self.graph), []
        for work in relaxation.rounds(np.random.default_rng(self._seed)):
            self.lower_bound = max(self.lower_bound, relaxation.lower_bound)
            if work is None:
                values.append(relaxation.value)
                patience = _RELAXING_PATIENCE * (1 if values[-1] < 0 else 10)
                if values[patience:] and 2 * values[-1] - values[-1 - patience] <= self.lower_bound:
                    return
            yield work or 0

    def _search(self, work: int) -> int:
        spent = improve(self.graph, self._forest, work, self.lower_bound)
        self.tree_count = int(self._forest.tree_count[0])
        return spent

    def _bounding(self) -> Iterator[int | None]:
        """Yields the work done, or None to give the rest of its turn to the search."""
        rng = np.random.default_rng(self._seed)
        traps = Traps(self.graph)
        self.lower_bound = max(self.lower_bound, traps.lower_bound())
        yield 20 * len(self.graph.ends)
        colouring: Iterator[int | None] = iter(())
        for look in count():
            trapped, look_work = traps.trees, 0
            test_work = _TRAP_TEST_WORK << (look & -look).bit_length() % 7
            for work in traps.look(self.trees.copy(), rng, test_work):
                self.lower_bound = max(self.lower_bound, traps.trees)
                look_work += work
                yield work
            if traps.trees > trapped or not look:
                self.lower_bound = max(self.lower_bound, traps.lower_bound())
                colouring = self._colouring(traps)
                yield 20 * len(self.graph.ends)
                continue
            # The look found nothing, so the next one waits, and longer as time goes on.
            pause_work = (look_work + len(self.trees)) * (1 + look // 8)
            while pause_work > 0:
                colouring_work = next(colouring, None)
                pause_work -= _LONGEST_TURN_WORK if colouring_work is None else colouring_work
                yield colouring_work

    def _test_whole(self) -> Iterator[int]:
        """A small kernel is its own trap. The order decides the time, so several are tried."""
        by_degree = np.argsort(-np.diff(self.graph.start), kind="stable")
        no_noise = np.zeros(1, dtype=np.int64)
        others = (narrow_region(self.graph, first, no_noise) for first in by_degree[::-1][:8])
        for nodes in chain([by_degree], others):
            if self.is_solved:
                return
            answer = NO
            while answer == NO and not self.is_solved:
                answer, work, trees = can_be_covered(
                    self.graph, nodes, self.lower_bound, _TRAP_TEST_WORK
                )
                self.lower_bound += answer == NO
                if answer == YES:
                    self._accept(trees[np.argsort(nodes)])
                yield work

    def _accept(self, trees: Ints) -> None:
        self.trees, self.tree_count = trees, len(set(trees.tolist()))

    def _colouring(self, traps: Traps) -> Generator[int, None, None]:
        while (
            self.lower_bound - traps.trees <= _MOST_FREE_COLOURS
            and len(self.trees) <= _MOST_NODES_TO_COLOUR
        ):
            asked = self.lower_bound
            trees = yield from Colouring(self.graph, traps, asked).decide()
            if trees is None:
                self.lower_bound = max(self.lower_bound, asked + 1)
            else:
                self._accept(trees)
            yield 0
