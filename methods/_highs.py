"""Runs HiGHS on one thread, whatever the calling program does with HiGHS before or after."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import highspy


class SolverError(Exception):
    """HiGHS refused a step, or ended without a solution. The text is its status."""


def require_success(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(status.name)


def failure_notes(statuses: Iterable[str]) -> tuple[str, ...]:
    """For the user. An empty status is no failure."""
    return tuple(
        f"HiGHS failed with the status {status}. The lower bound holds, but may be weaker for it."
        for status in sorted(set(statuses) - {""})
    )


def quiet_solver() -> highspy.Highs:
    """For a linear programme that changes a little between solves, which presolving would spoil."""
    solver = highspy.Highs()
    require_success(solver.setOptionValue("output_flag", False))
    require_success(solver.setOptionValue("threads", 1))
    require_success(solver.setOptionValue("presolve", "off"))
    return solver


@contextmanager
def own_thread_pool() -> Iterator[None]:
    """HiGHS keeps the thread pool of its first solve, and fails any that asks for another size.

    So the pool is dropped before our solve, and ours after it. The next solve makes its own.
    """
    # Not waiting for the old threads matters in a forked process, where they no longer exist.
    waits_for_threads = False
    highspy.Highs.resetGlobalScheduler(waits_for_threads)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(waits_for_threads)
