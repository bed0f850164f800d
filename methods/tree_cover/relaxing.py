"""Decides when the linear programme runs on a kernel, and with which clique as its anchor."""

import numpy as np

from bpsbench.highs import SolverError

from .kernel import Kernel, Step
from .relaxation import Relaxation
from .traps import with_all_parts

# The programme is slow to start. A kernel with so small a gap is often solved within this many
# turns, and then never needs it.
_TURNS_BEFORE_STARTING, _LARGEST_EASY_GAP = 5, 5

# Which anchor proves most is not known beforehand, so several get a try. A small clique adds too
# little to be worth its own.
_MOST_ANCHORS, _SMALLEST_FURTHER_ANCHOR = 3, 10
_ROUNDS_PER_TRIED_ANCHOR = 2

# The rounds over which its progress is judged: at first, and when it is the best bound. More
# patience lets it climb on where it is slow, and wastes more on grids where it cannot help.
_PATIENCE, _PATIENCE_IN_THE_LEAD = 5, 15

_SETTING_UP_WORK_PER_LINK = 300


def relaxing(kernel: Kernel) -> Step:
    """If the solver fails, the bound so far still holds, and the other steps go on."""
    try:
        yield from _relax_at_the_best_anchor(kernel)
    except SolverError as error:
        kernel.solver_failure = str(error)


def _relax_at_the_best_anchor(kernel: Kernel) -> Step:
    if kernel.gap <= _LARGEST_EASY_GAP:
        yield from [None] * _TURNS_BEFORE_STARTING
    cliques = yield from kernel.cliques()
    relaxation, rng = Relaxation(kernel.graph, cliques), np.random.default_rng(kernel.seed)
    yield _SETTING_UP_WORK_PER_LINK * len(kernel.graph.ends)
    anchors = _anchors(cliques)
    relaxation.set_anchor(anchors[0] if anchors else [])
    if len(anchors) > 1:
        # The first has a second try, as the rows of the first rounds help every later anchor.
        values = []
        for anchor in [*anchors, anchors[0]]:
            relaxation.set_anchor(anchor)
            for _ in range(_ROUNDS_PER_TRIED_ANCHOR):
                yield from _round(kernel, relaxation, rng)
            values.append((relaxation.value - kernel.traps.trees, anchor))
        relaxation.set_anchor(max(values)[1])
    while True:
        trapped = kernel.traps.trees
        yield from _relax_while_promising(kernel, relaxation, rng)
        while kernel.traps.trees == trapped:
            yield None


def _anchors(cliques: list[list[int]]) -> list[list[int]]:
    """The largest clique, and other large ones that share no node."""
    anchors = cliques[:1]
    for clique in cliques:
        is_apart = all(set(clique).isdisjoint(anchor) for anchor in anchors)
        if is_apart and len(clique) >= _SMALLEST_FURTHER_ANCHOR:
            anchors.append(clique)
    return anchors[:_MOST_ANCHORS]


def _relax_while_promising(
    kernel: Kernel, relaxation: Relaxation, rng: np.random.Generator
) -> Step:
    """Runs rounds while, at their recent pace, they could soon raise the bound."""
    values: list[float] = []
    while True:
        yield from _round(kernel, relaxation, rng)
        values.append(relaxation.value)
        is_in_the_lead = values[-1] > max(kernel.lower_bound - 1, kernel.traps.trees + 2)
        patience = _PATIENCE_IN_THE_LEAD if is_in_the_lead else _PATIENCE
        if len(values) > patience and 2 * values[-1] - values[-1 - patience] <= kernel.lower_bound:
            return


def _round(kernel: Kernel, relaxation: Relaxation, rng: np.random.Generator) -> Step:
    yield from relaxation.round(with_all_parts(kernel.traps.found.values()), rng)
    kernel.offer_bound(relaxation.bound)
