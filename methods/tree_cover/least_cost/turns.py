"""Lets the local search and the bound take turns on one kernel. Turns are counted in work."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from bpsbench.highs import SolverError

from ..effort import LONGEST_TURN_WORK
from .annealing import annealing
from .branching import branch_and_cut
from .cutting import Cutter
from .kernel import Kernel
from .programme import Programme
from .regional import reweighting_regions

# Turns start short, so that an easy kernel is quick, and double in length.
_FIRST_TURN_WORK_PER_LINK = 1000
# A set for the plain grid can often be mended at no cost, and then nothing else is needed.
_HEAD_START_WORK_PER_LINK = 200_000
# The linear programme alone settles most small kernels, and sooner than the searches would.
_BOUNDING_HEAD_START_WORK = 15_000_000
# The lengths of a turn for the bound and for the slower search, beside one of the quicker search.
_BOUNDING_SHARE, _SLOWER_SHARE = 2, 0.3
# A search's pace counts each earlier turn by this much less than the next.
_MEMORY = 0.8


def take_turns_on(kernel: Kernel) -> Iterator[int]:
    """Yields the work done, every few hundredths of a second, until the gap is closed.

    Of the two searches, the one that has lately gained more for its work gets the longer turns.
    """
    # Trees cannot stand for a set that leaves a loop of absent relays.
    searches = [_Account(reweighting_regions(kernel))]
    if not kernel.arcs.is_exempt.any():
        searches.insert(0, _Account(annealing(kernel)))
    bounding = _Account(_bounding(kernel), left=_BOUNDING_HEAD_START_WORK)
    link_count = len(kernel.arcs.surcharge)
    if kernel.start is not None and not kernel.is_allowed[kernel.start].all():
        yield from searches[0].turn(kernel, _HEAD_START_WORK_PER_LINK * link_count)
    turn_work = _FIRST_TURN_WORK_PER_LINK * link_count
    longest_turn_work = max(LONGEST_TURN_WORK, turn_work)
    while kernel.gap > 0:
        yield from bounding.turn(kernel, _BOUNDING_SHARE * turn_work)
        best_pace = max(search.pace for search in searches)
        for search in searches:
            share = 1 if search.pace == best_pace else _SLOWER_SHARE
            yield from search.turn(kernel, share * turn_work)
        turn_work = min(2 * turn_work, longest_turn_work)


@dataclass
class _Account:
    """The work of one step."""

    step: Iterator[int]
    left: float = 0
    """Of its turn. A step that has overdrawn it pays that back in later turns."""
    recent_gain: float = 0
    recent_work: float = 1

    @property
    def pace(self) -> float:
        return self.recent_gain / self.recent_work

    def turn(self, kernel: Kernel, work: float) -> Iterator[int]:
        self.left += work
        self.recent_gain *= _MEMORY
        self.recent_work *= _MEMORY
        while self.left > 0 and kernel.gap > 0:
            cost_before = kernel.cost
            if (spent := next(self.step, None)) is None:
                return
            self.left -= spent
            self.recent_gain += cost_before - kernel.cost
            self.recent_work += spent
            yield spent


def try_every_step(kernel: Kernel) -> None:
    """So that all of them are compiled."""
    for search in (annealing, reweighting_regions):
        list(islice(search(kernel), 2))
    with suppress(SolverError):
        cutter = Cutter(kernel, Programme(kernel))
        list(cutter.round())
        list(cutter.rows_in_a_window())


def _bounding(kernel: Kernel) -> Iterator[int]:
    """If the solver fails, the bound so far still holds, and the search goes on."""
    try:
        yield from branch_and_cut(kernel)
    except SolverError as error:
        kernel.solver_failure = str(error)
