"""Lets the steps take turns on one kernel. Turns are counted in work, never in seconds.

Two steps lower the number of trees, two raise the number that is proven to be needed, and one can
do either. Nothing tells in advance which is further from the truth, so all get turns. These start
short, so that an easy kernel is quick, and double in length.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from .effort import LONGEST_TURN_WORK
from .kernel import Kernel, Step
from .recolouring import sharing_out_branches
from .relaxing import relaxing
from .trapping import looking_for_traps
from .whole import colouring_whole

# A longer first turn gives the bounds a better split to start from, but slows the easy kernels.
_FIRST_TURN_WORK_PER_LINK = 200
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
    while turn_work > LONGEST_TURN_WORK:  # a large kernel first needs a fair solution
        yield kernel.search(LONGEST_TURN_WORK)
        turn_work -= LONGEST_TURN_WORK
    searching, whole = _searching(kernel), colouring_whole(kernel)
    trapping = looking_for_traps(kernel)
    programme, recolouring = relaxing(kernel), sharing_out_branches(kernel)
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
        turn_work = min(2 * turn_work, LONGEST_TURN_WORK)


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
        work = min(work, LONGEST_TURN_WORK)
        yield kernel.search(work)
        work += work // 4  # a short call cuts its last episode short
