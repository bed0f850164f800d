"""The budget of work and time, and how it is divided among the kernels."""

import heapq
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

LONGEST_SLICE_WORK = 4_000_000
"""The most work for one step before the next runs: about 40 ms. More overshoots time limits."""


# Between two reports of a better set, the work must grow by this share, and by at least this much.
# That keeps the time for reporting small, and the sets that the framework has to verify few.
_GROWTH_BETWEEN_REPORTS, _LEAST_WORK_BETWEEN_REPORTS = 0.1, 500_000


def doublings(number: int, most: int) -> int:
    """0, 1, 0, 2, 0, 1, 0, 3... for the numbers from 1 on, up to ``most``.

    Each value comes half as often as the one below, as in Luby's restarts. If a try's effort
    doubles with it, quick and thorough tries get about the same time in all.
    """
    lowest_bit = number & -number
    return (lowest_bit.bit_length() - 1) % (most + 1)


@dataclass
class WorkBudget:
    deadline: float
    """A reading of ``time.perf_counter``."""
    most_work: float
    spent: int = 0

    @property
    def is_used_up(self) -> bool:
        return self.spent >= self.most_work or time.perf_counter() >= self.deadline

    def part(self, share: float) -> "WorkBudget":
        """A new budget with this share of the time and the work that are left."""
        now, work_left = time.perf_counter(), self.most_work - self.spent
        return WorkBudget(now + share * (self.deadline - now), share * work_left)


class HasGap(Protocol):
    @property
    def gap(self) -> float: ...


def share_by_gap(
    kernels: Sequence[HasGap], portfolios: list[Iterator[int]], budget: WorkBudget, report_work: int
) -> Iterator[None]:
    """Gives each kernel work in proportion to its gap, until no gap, work or time is left.

    The next slice of work always goes to the kernel that has had the least work for each unit of
    its gap. It pauses now and then, so that its caller can report a better set. ``report_work`` is
    the least work between two pauses.
    """
    report_work = max(report_work, _LEAST_WORK_BETWEEN_REPORTS)
    next_pause = budget.spent + report_work
    waiting = [(0.0, number) for number in range(len(kernels))]
    while waiting and not budget.is_used_up:
        if budget.spent >= next_pause:
            yield
            next_pause = budget.spent + max(
                report_work, int(_GROWTH_BETWEEN_REPORTS * budget.spent)
            )
        work_per_gap, number = heapq.heappop(waiting)
        spent = next(portfolios[number], 0)
        budget.spent += spent
        gap = kernels[number].gap
        if gap > 0:
            heapq.heappush(waiting, (work_per_gap + spent / gap, number))
