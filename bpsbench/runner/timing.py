"""Times the calls of a method. The clock stands still while a set that it yields is taken."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

import numpy as np

from bpsbench.model.solution import Solution, TimedSet, Times, unpack
from bpsbench.runner.clock import refined_cpu_s

# Every set is kept and verified, so a call is stopped once it has given this much.
_MOST_SETS, _MOST_MEMBERS = 10_000, 50_000_000
_TOO_MANY_SETS = "It was stopped after {:,} sets, as each must be verified. Give fewer."

_REFERENCE_STEPS = 2000  # some tens of microseconds: long enough to time, and cheap
_NOTHING_MORE = object()
# The time of other processes can take milliseconds to read, which a search would lose at each set.
# So it is read again only after this many times as long as that took.
_TIME_PER_READING_TIME = 10


class Stopwatch:
    """Adds up this process's time between each ``start`` and ``stop``.

    The method's other processes do not pause, so their time is counted from the beginning.
    """

    def __init__(self, children_cpu_s: Callable[[], float] = lambda: 0.0) -> None:
        self._children_cpu_s, self._children_before_s = children_cpu_s, children_cpu_s()
        self._cpu_s = self._wall_s = self._children_s = self._next_reading = 0.0

    def start(self) -> None:
        self._wall_s -= time.perf_counter()
        self._cpu_s -= time.process_time()

    def stop(self, is_final: bool = True) -> Times:
        self._cpu_s += time.process_time()
        self._wall_s += (now := time.perf_counter())
        if is_final or now >= self._next_reading:
            self._children_s = max(0.0, self._children_cpu_s() - self._children_before_s)
            self._next_reading = now + _TIME_PER_READING_TIME * (time.perf_counter() - now)
        return Times(refined_cpu_s(self._cpu_s, self._wall_s) + self._children_s, self._wall_s)


class CallRecord:
    """The sets of one call. Those that it yields go to ``send`` at once, if that is given."""

    def __init__(
        self, stopwatch: Stopwatch, send: Callable[[TimedSet], None] | None = None
    ) -> None:
        self.sets: list[TimedSet] = []
        """The sets that have not been sent."""
        self.last: TimedSet | None = None
        self.certificate: object = None
        """The last list or function that the method gave as a ``certificate``."""
        self._stopwatch, self._send = stopwatch, send or self.sets.append
        self._set_count = self._member_count = 0

    def take_yielded(self, given: object) -> bool:
        """Returns whether the method may go on. A set that only repeats the last is dropped."""
        before, timed = self.last, self._timed(given, self._stopwatch.stop(is_final=False))
        may_go_on = True
        if before is None or before.answer.content != timed.answer.content:
            self._set_count += 1
            self._member_count += len(timed.answer.members)
            may_go_on = self._set_count < _MOST_SETS and self._member_count < _MOST_MEMBERS
            if not may_go_on:
                notes = (*timed.answer.notes, _TOO_MANY_SETS.format(self._set_count))
                timed = timed._replace(answer=timed.answer._replace(notes=notes))
            self._send(timed)
        self._stopwatch.start()
        return may_go_on

    def finish(self, outcome: object, measured: Times) -> Times:
        """Takes what ``run_to_end`` gave, after the clock has stopped. Gives the call's times."""
        if isinstance(outcome, Times):  # a method in another language has its own clock
            return Times(refined_cpu_s(*outcome), outcome.wall_s)
        if outcome is not _NOTHING_MORE:
            self.sets.append(self._timed(outcome, measured))
        return measured

    def _timed(self, given: object, times: Times) -> TimedSet:
        if isinstance(given, Solution) and given.certificate is not None:
            self.certificate = given.certificate
        self.last = given if isinstance(given, TimedSet) else TimedSet(unpack(given), times.cpu_s)
        return self.last


def run_to_end(returned: object, take_yielded: Callable[[object], bool]) -> object:
    """A generator does its work when it is read, so it is read while the clock runs.

    If it yields plain indices, they are one set. If it yields sets, each goes to ``take_yielded``,
    and what it returns is one more. That last set is given back, for ``CallRecord.finish``.
    """
    if type(returned) in (list, np.ndarray):
        return returned
    if isinstance(returned, Solution) or not isinstance(returned, Iterator):
        return _with_members_listed(returned)
    has_yielded = False
    while True:
        try:
            item = next(returned)
        except StopIteration as end:
            if end.value is not None:
                return _with_members_listed(end.value)
            return _NOTHING_MORE if has_yielded else []
        if not has_yielded and not isinstance(item, Iterable | Solution):
            return [item, *returned]
        has_yielded = True
        if not take_yielded(_with_members_listed(item)):
            with suppress(AttributeError):  # not every iterator is a generator
                returned.close()  # type: ignore[attr-defined]
            return _NOTHING_MORE


def _with_members_listed(given: object) -> object:
    if isinstance(given, Solution):
        if type(given.members) is not np.ndarray and isinstance(given.members, Iterator):
            given.members = list(given.members)
    elif isinstance(given, tuple) and given and isinstance(given[0], Iterator):
        return (list(given[0]), *given[1:])
    elif isinstance(given, Iterator):
        return list(given)
    return given


def reference_s() -> float:
    """Times a fixed piece of work: the quickest of three, as the first pays for page faults."""
    times_s = []
    for _ in range(3):
        started_s = time.perf_counter()
        sum(range(_REFERENCE_STEPS))
        times_s.append(time.perf_counter() - started_s)
    return min(times_s)
