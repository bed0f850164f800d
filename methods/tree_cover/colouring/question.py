"""One question to the solver, as the rest of the method asks it."""

from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ..._arrays import IntArray
from ..graph import Graph
from .clauses import LITERALS
from .encoding import encode, forbid_together
from .solving import UNDECIDED, Solver, advance
from .trail import TRUE

_WORK_PER_SOLVER_STEP = 3
_CALL_WORK = 8000  # what Python itself spends around a call of the solver

# How long the solver runs between two yields. More overshoots a time limit by more.
_LONGEST_RUN_WORK = 2_000_000

# The memory for learned clauses, in numbers of 4 bytes. The solver gives up when that is full. The
# limit keeps a certificate well below the size that the checker accepts.
_WORK_PER_NUMBER_LEARNED = 20
_MOST_NUMBERS_LEARNED = 2**24


class Question(NamedTuple):
    """Can these nodes be coloured so that each colour is one tree, or is not used?"""

    graph: Graph
    nodes: IntArray
    """In the order in which the solver first tries them."""
    domains: list[IntArray]
    """For each colour, the nodes that may take it. Interchangeable colours share one array."""
    wished_colour: IntArray
    """For each of the nodes, the colour to try first, or -1."""
    most_work: int


def _clashing_variables(question: Question, ranked_pairs: IntArray) -> IntArray:
    """The pairs of variables that would give a pair's first node the lower colour."""
    variable = np.full((len(question.domains), len(question.graph.start)), -1)
    first = 0
    for colour, domain in enumerate(question.domains):
        variable[colour, domain] = first + np.arange(len(domain))
        first += len(domain)
    lower, higher = np.triu_indices(len(question.domains), 1)
    sides = (variable[lower][:, ranked_pairs[:, 0]], variable[higher][:, ranked_pairs[:, 1]])
    clashes = np.column_stack([side.ravel() for side in sides])
    return clashes[(clashes >= 0).all(axis=1)]


class Attempt:
    """The solver at work on a question. The same question always takes the same course."""

    def __init__(self, question: Question, ranked_pairs: IntArray | None = None) -> None:
        """In each of ``ranked_pairs``, the first node may not have a lower colour than the second.

        A certificate has no rule for that, so a "no" then has no proof.
        """
        domains = question.domains
        self._question = question
        self.outcome = UNDECIDED
        """YES or NO, once it has an answer."""
        self.node_of: IntArray = np.concatenate([question.nodes[:0], *domains])
        """The node of each variable."""
        is_like_previous = [one is other for one, other in pairwise([None, *domains])]
        room = min(question.most_work // _WORK_PER_NUMBER_LEARNED, _MOST_NUMBERS_LEARNED)
        if ranked_pairs is not None:
            clashes = _clashing_variables(question, ranked_pairs)
            room += len(clashes) * (LITERALS + 2)
        self.solver: Solver = encode(
            question.graph,
            question.nodes,
            self.node_of,
            np.array([0, *accumulate(map(len, domains))], dtype=np.int64),
            np.array(is_like_previous, dtype=np.bool_),
            question.wished_colour,
            room,
        )
        if ranked_pairs is not None:
            forbid_together(self.solver.clauses, clashes, self.solver.learned)

    def run(self) -> Iterator[int]:
        """Yields the work done, until it has an answer or gives up."""
        most_work, done = self._question.most_work, 0
        while self.outcome == UNDECIDED and done < most_work:
            steps = min(most_work - done, _LONGEST_RUN_WORK) // _WORK_PER_SOLVER_STEP
            self.outcome = advance(self.solver, steps + 1)
            earlier, done = done, _WORK_PER_SOLVER_STEP * int(self.solver.search.work[0])
            yield done - earlier + _CALL_WORK

    def colours(self) -> IntArray:
        """After a YES: for each node of the graph its colour, or -1 if it was not asked about."""
        is_true = self.solver.trail.value[::2] == TRUE
        colour = np.full(len(self._question.graph.start) - 1, -1)
        colour[self.node_of[is_true]] = self.solver.layers.colour[is_true]
        return colour
