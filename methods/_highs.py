"""Runs HiGHS on one thread, whatever the calling program does with HiGHS before or after."""

from collections.abc import Iterator
from contextlib import contextmanager

import highspy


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
