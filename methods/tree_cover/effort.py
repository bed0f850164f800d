"""How much work a step does at a time, and how the kernels share what there is."""

import heapq
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

LONGEST_TURN_WORK = 4_000_000
"""About 40 ms. Longer turns waste less on changing over, but overshoot a time limit by more."""


def doublings(number: int, most: int) -> int:
    """0, 1, 0, 2, 0, 1, 0, 3... for the numbers from 1 on, up to ``most``.

    Each comes half as often as the last, so that quick and thorough tries get about the same time.
    """
    lowest_bit = number & -number
    return (lowest_bit.bit_length() - 1) % (most + 1)


@dataclass
class Budget:
    deadline: float
    """On the clock of ``time.perf_counter``."""
    most_work: float
    spent: int = 0

    @property
    def is_used_up(self) -> bool:
        return self.spent >= self.most_work or time.perf_counter() >= self.deadline

    def part(self, share: float) -> "Budget":
        """That share of the time and the work that are left."""
        now = time.perf_counter()
        return Budget(now + share * (self.deadline - now), share * (self.most_work - self.spent))


class HasGap(Protocol):
    @property
    def gap(self) -> float: ...


def share_by_gap(kernels: Sequence[HasGap], turns: list[Iterator[int]], budget: Budget) -> None:
    """Gives each kernel work in proportion to its gap, until no gap, work or time is left.

    The next turn always goes to the kernel that has had the least work for each unit of its gap.
    """
    waiting = [(0.0, number) for number in range(len(kernels))]
    while waiting and not budget.is_used_up:
        work_per_gap, number = heapq.heappop(waiting)
        spent = next(turns[number], 0)
        budget.spent += spent
        gap = kernels[number].gap
        if gap > 0:
            heapq.heappush(waiting, (work_per_gap + spent / gap, number))
