"""Inside the disposable process: load a method, warm it up, time its calls, and get its proof.

The child reports to its supervisor in ``(kind, content)`` messages, which ``watching`` lists.
"""

import faulthandler
import gc
import inspect
import math
import os
import random
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from bpsbench import processes
from bpsbench.model.grid import Grid, grid_from_circuits, grid_hash
from bpsbench.model.solution import MalformedSetError, TimedSet
from bpsbench.plugins.method import Method
from bpsbench.plugins.outside.base import OutsideError, OutsideMethod
from bpsbench.plugins.outside.program import Program
from bpsbench.plugins.tracebacks import own_traceback
from bpsbench.runner.proving import bound_to_prove, make_proof
from bpsbench.runner.task import Sample, Task
from bpsbench.runner.timing import CallRecord, Stopwatch, reference_s, run_to_end

# Calls that are quicker than this share one process and are timed in batches. A higher limit saves
# processes, but gives more methods the chance to keep something from one call to the next.
_QUICK_CALL_S = 0.01
# A batch must take much longer than reading the clock, but each call needs a copy of the grid.
_BATCH_S = 0.001
_MOST_CALLS_PER_BATCH = 200
_SIZING_BATCHES = 4
_WARM_UP_TIME_LIMIT_S = 0.05


class _ChangedInputError(Exception):
    pass


class Instructions(NamedTuple):
    """What the supervisor tells one child, besides the task."""

    samples_wanted: int
    is_prepared: bool
    """Whether the supervisor prepared the method before it forked this process."""
    warms_up: bool
    is_first: bool
    """Only the child that gives the first answer makes a proof, and measures a start-up."""
    output_path: str
    crash_path: str
    """Where the stack is written if the process dies of a signal."""
    scratch_path: str
    """An empty folder for a method in another language. The supervisor removes it."""


def main(task: Task, instructions: Instructions, supervisor: Connection) -> None:
    processes.become_disposable()
    processes.adopt_orphans()
    with Path(instructions.output_path).open("ab") as output:
        os.dup2(output.fileno(), 1)
        os.dup2(output.fileno(), 2)
    faulthandler.enable(
        os.open(instructions.crash_path, os.O_WRONLY | os.O_TRUNC), all_threads=False
    )
    own_pid = os.getpid()
    try:
        _measure(task, instructions, supervisor)
        ending = ("ok", "")
    except MalformedSetError as error:
        ending = ("invalid", f"it returned no set: {error}")
    except OutsideError as error:
        ending = (error.status, str(error))
        supervisor.send(("traceback", error.traceback))
    except MemoryError:
        ending = ("memory", "it could not get the memory that it asked for")
    except _ChangedInputError:
        ending = ("error", "it changed the grid that it was given")
    except BaseException as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{Path(frame.filename).name}, line {frame.lineno}"
        ending = ("error", f"{type(error).__name__}: {error!s:.500} ({place})")
        if os.getpid() == own_pid:
            supervisor.send(("traceback", own_traceback(error)))
    with suppress(Exception):
        sys.stdout.flush()
        sys.stderr.flush()
    if os.getpid() == own_pid:  # and not a process that the method forked
        supervisor.send(("ended", ending))
        time.sleep(60)  # the supervisor finds this process's descendants through it, then kills it
    os._exit(0)


@cache
def warm_up_grid() -> Grid:
    """A small grid other than the task's, so that a warm-up cannot leave the answer in a cache."""
    ends = [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 4), (4, 3), (4, 5)]
    loads = np.arange(6.0)
    return grid_from_circuits(range(1, 7), ends, rating_mva=np.arange(1, 9), load_mw=loads)


def _measure(task: Task, instructions: Instructions, supervisor: Connection) -> None:
    try:
        method = task.method.load()
    except ImportError:
        supervisor.send(("no module", None))
        raise
    if method.prepare and not instructions.is_prepared:
        method.prepare()
    if isinstance(method.function, OutsideMethod):
        method.function.start(Path(instructions.scratch_path))
    gc.freeze()  # so that no timed call pays to collect the garbage of loading and compiling
    # The supervisor may prepare a method itself only if that starts no thread and no process.
    is_safe_to_load = instructions.is_prepared or (
        psutil.Process().num_threads() == 1 and not processes.descendants()
    )
    supervisor.send(("prepared", is_safe_to_load))
    if isinstance(method.function, Program):  # it starts anew for each call, so nothing stays warm
        if instructions.warms_up and instructions.is_first and task.measures_start_up:
            supervisor.send(("start-up", method.function.start_up_s(task.limits.timeout_s / 2)))
    elif instructions.warms_up:
        short = {"time_limit": _WARM_UP_TIME_LIMIT_S} if "time_limit" in task.arguments else {}
        grid = warm_up_grid().with_sample_network() if method.needs_ac_network else warm_up_grid()
        with suppress(Exception, SystemExit):  # a search may never end, so one set is enough
            run_to_end(method.function(grid, **{**task.arguments, **short}), lambda _: False)

    intact_hash, state = grid_hash(task.grid), _state_fingerprint(method)
    memory = processes.PeakMemory()
    start_mb = memory.start_mb + processes.unshared_mb(processes.descendants())
    supervisor.send(("calling", (start_mb, time.process_time() + processes.children_cpu_s())))
    first, (call,) = _batch(task, method, [task.grid], lambda one: supervisor.send(("set", one)))
    supervisor.send(("memory", memory.added_mb()))
    supervisor.send(("first call", first.cpu_s))
    try:
        is_intact = grid_hash(task.grid) == intact_hash and task.grid.ends.shape[1:] == (2,)
    except Exception:
        is_intact = False
    if not is_intact:
        raise _ChangedInputError
    supervisor.send(("calls", [call.sets]))
    # A slow call, or one that may have filled a cache, gets a new process for each repeat.
    may_keep_state = method.is_outside or _state_fingerprint(method) != state
    if first.wall_s > _QUICK_CALL_S or may_keep_state:
        supervisor.send(("sample", first))
    else:
        _time_in_batches(task, method, instructions.samples_wanted, supervisor)
    if instructions.is_first and call.certificate is not None and _needs_proof(task, call):
        supervisor.send(("proving", None))
        supervisor.send(("proof", make_proof(call.certificate)))


def _needs_proof(task: Task, call: CallRecord) -> bool:
    if task.needs_proof_above is None or call.last is None:
        return False
    return bound_to_prove(call.last.answer) > task.needs_proof_above


def _time_in_batches(task: Task, method: Method, samples: int, supervisor: Connection) -> None:
    """Each call gets a new ``Grid`` object, so that a cache by identity does not help it."""
    # The first batches take the page faults of a new process. The quickest of them sizes the rest,
    # so that one chance pause cannot shrink the batches to single calls.
    calls, call_s = 1, math.inf
    for _ in range(_SIZING_BATCHES):
        sample = _batch(task, method, [replace(task.grid) for _ in range(calls)])[0]
        call_s = min(call_s, sample.wall_s)
        calls = min(_MOST_CALLS_PER_BATCH, math.ceil(_BATCH_S / max(call_s, 1e-9)))
    supervisor.send(("batching", None))
    for _ in range(samples):
        sample, records = _batch(task, method, [replace(task.grid) for _ in range(calls)])
        supervisor.send(("calls", [record.sets for record in records]))
        supervisor.send(("sample", sample))


def _batch(
    task: Task, method: Method, grids: list[Grid], send: Callable[[TimedSet], None] | None = None
) -> tuple[Sample, list[CallRecord]]:
    """Times one call on each grid, and keeps the sets of the first call and the last."""
    random.seed(task.seed)
    np.random.seed(task.seed % 2**32)  # noqa: NPY002 - for methods that use the global generator
    function, arguments, calls = method.function, task.arguments, len(grids)
    speed_before_s, stopwatch = reference_s(), Stopwatch(processes.children_cpu_s)
    records = [CallRecord(stopwatch, send) for _ in grids[:2]]
    first, last, between = records[0], records[-1], grids[1:-1]
    stopwatch.start()
    outcomes = [run_to_end(function(grids[0], **arguments), first.take_yielded)]
    for grid in between:
        run_to_end(function(grid, **arguments), _go_on)
    if calls > 1:
        outcomes.append(run_to_end(function(grids[-1], **arguments), last.take_yielded))
    times = stopwatch.stop()
    for record, outcome in zip(records, outcomes, strict=True):
        times = record.finish(outcome, times)
    speed_s = (speed_before_s + reference_s()) / 2
    return Sample(times.cpu_s / calls, times.wall_s / calls, calls, speed_s), records


def _go_on(yielded: object) -> bool:
    return True


def _state_fingerprint(method: Method) -> list[object]:
    """The identities and sizes of the objects in which a function can keep state between calls."""
    function = inspect.unwrap(method.function)
    places = [*getattr(function, "__globals__", {}).values()]
    for layer in (function, method.function):
        places += [layer, getattr(layer, "__dict__", None)]
        places += getattr(layer, "__defaults__", None) or ()
        for cell in getattr(layer, "__closure__", None) or ():
            with suppress(ValueError):
                places.append(cell.cell_contents)
    fingerprint: list[object] = []
    for place in places:
        fingerprint.append(id(place))
        if isinstance(place, dict | list | set):
            fingerprint.append(len(place))
        elif hasattr(type(place), "cache_info"):
            fingerprint.append(place.cache_info().misses)
    return fingerprint
