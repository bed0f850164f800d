"""CPU time, also where its clock is too coarse for a call: Windows counts in steps of 15.6 ms."""

import time
from collections.abc import Callable
from functools import cache

_FINEST_COARSE_STEP_S = 0.0005
_LONGEST_STEP_S = 0.1  # a clock that stands still for longer is not waited for


def coarse_step_s() -> float:
    """The step of the CPU clock, or 0 if it is too fine to matter.

    It is measured, because operating systems report a finer resolution than they have.
    """
    step_s = _step_s(time.process_time)
    return step_s if step_s >= _FINEST_COARSE_STEP_S else 0.0


def refined_cpu_s(cpu_s: float, wall_s: float) -> float:
    """The wall time, clamped to within one step of what the CPU clock read.

    A coarse clock is right only to within one step. The result is exact for a call that keeps one
    core busy, and too high by less than two steps for any other.
    """
    step_s = coarse_step_s()
    return min(max(wall_s, cpu_s - step_s), cpu_s + step_s)


@cache
def _step_s(clock: Callable[[], float]) -> float:
    steps_s = []
    for _ in range(3):
        started_s, deadline_s = clock(), time.perf_counter() + _LONGEST_STEP_S
        while (now_s := clock()) == started_s and time.perf_counter() < deadline_s:
            pass
        steps_s.append(now_s - started_s or _LONGEST_STEP_S)
    return min(steps_s)
