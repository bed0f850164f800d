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
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import cache
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

import numpy as np
import numpy.random
import psutil

from bpsbench import processes
from bpsbench.model.grid import Grid, grid_from_circuits, grid_hash
from bpsbench.model.solution import MalformedSetError, TimedSet
from bpsbench.plugins.method import Method
from bpsbench.plugins.outside.base import OutsideError, OutsideMethod
from bpsbench.plugins.outside.program import Program
from bpsbench.plugins.tracebacks import own_traceback
from bpsbench.runner import scipy_imports
from bpsbench.runner.proving import bound_to_prove, make_proof
from bpsbench.runner.serialising import SerialisedMethod
from bpsbench.runner.task import Sample, Task
from bpsbench.runner.timing import CallRecord, Stopwatch, reference_s, run_to_end

# Calls that are quicker than this share one process and are timed in batches. A higher limit saves
# processes, but gives more methods the chance to keep something from one call to the next.
_QUICK_CALL_S = 0.01
# The limit for a built-in method, which keeps nothing, where each new process takes seconds.
_QUICK_BUILT_IN_CALL_S = 0.1
# A batch must take much longer than reading the clock, but each call needs a copy of the grid.
_BATCH_S = 0.001
_MOST_CALLS_PER_BATCH = 200
_SIZING_BATCHES = 4
_WARM_UP_TIME_LIMIT_S = 0.05


class _ChangedInputError(Exception):
    pass


class Files(NamedTuple):
    output: Path
    crash: Path
    """Where the stack is written if the process crashes."""
    scratch: Path
    """An empty folder for a method in another language. The supervisor removes it."""


class Instructions(NamedTuple):
    """What the supervisor asks of one child."""

    task: Task
    samples_wanted: int
    warms_up: bool
    is_first: bool
    """Only the child that gives the first answer makes a proof, and measures a start-up."""
    imports_scipy: bool
    """Whether the method has been seen to need SciPy, which its warm-up did not import."""
    may_stay: bool
    """Whether the child goes on to the next run, if it times this one in batches."""


def main(first: Instructions | SerialisedMethod, files: Files, supervisor: Connection) -> None:
    """A child that is started ahead of time is given only a method, which it loads."""
    processes.become_disposable()
    processes.adopt_orphans()
    processes.crash_without_dialog()
    with files.output.open("ab") as output:
        os.dup2(output.fileno(), 1)
        os.dup2(output.fileno(), 2)
    faulthandler.enable(os.open(files.crash, os.O_WRONLY | os.O_APPEND), all_threads=False)
    try:
        if isinstance(first, Instructions):
            _carry_out(first, files, supervisor)
        else:
            running_before = _running_count()
            prepare(load(first))
            supervisor.send(_running_count() <= running_before)
        while True:  # the supervisor finds this process's descendants through it, and may kill it
            instructions = supervisor.recv()
            gc.collect()
            _carry_out(instructions, files, supervisor)
    finally:
        os._exit(0)


@cache
def load(method: SerialisedMethod) -> Method:
    """Once in each process. A forked child has what its supervisor has loaded and prepared."""
    return method.load()


@cache
def prepare(method: Method) -> None:
    if method.prepare:
        method.prepare()


def _running_count() -> int:
    """The threads and descendants of this process. Windows gives it some from the start."""
    return psutil.Process().num_threads() + len(processes.descendants())


def _carry_out(instructions: Instructions, files: Files, supervisor: Connection) -> None:
    own_pid = os.getpid()
    try:
        method = _warmed_up(instructions, files, supervisor)
        reporting = scipy_imports.reported(lambda: supervisor.send(("needs SciPy", None)))
        with nullcontext() if instructions.imports_scipy else reporting:
            _measure(method, instructions, supervisor)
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
    if os.getpid() != own_pid:  # a process that the method forked
        os._exit(0)
    supervisor.send(("ended", ending))


@cache
def warm_up_grid() -> Grid:
    """A small grid other than the task's, so that a warm-up cannot leave the answer in a cache."""
    ends = [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 4), (4, 3), (4, 5)]
    loads = np.arange(6.0)
    return grid_from_circuits(range(1, 7), ends, rating_mva=np.arange(1, 9), load_mw=loads)


def _warmed_up(instructions: Instructions, files: Files, supervisor: Connection) -> Method:
    task, running_before = instructions.task, _running_count()
    if instructions.imports_scipy:
        scipy_imports.import_now()
    try:
        method = load(task.method)
    except ImportError:
        supervisor.send(("no module", None))
        raise
    prepare(method)
    if isinstance(method.function, OutsideMethod):
        method.function.start(files.scratch)
    gc.freeze()  # so that no timed call pays to collect the garbage of loading and compiling
    supervisor.send(("prepared", _running_count() <= running_before))
    if isinstance(method.function, Program):  # it starts anew for each call, so nothing stays warm
        if instructions.warms_up and instructions.is_first and task.measures_start_up:
            supervisor.send(("start-up", method.function.start_up_s(task.limits.timeout_s / 2)))
    elif instructions.warms_up:
        short = {"time_limit": _WARM_UP_TIME_LIMIT_S} if "time_limit" in task.arguments else {}
        grid = warm_up_grid().with_sample_network() if method.needs_ac_network else warm_up_grid()
        with suppress(Exception, SystemExit):  # a search may never end, so one set is enough
            run_to_end(method.function(grid, **{**task.arguments, **short}), lambda _: False)
    return method


def _measure(method: Method, instructions: Instructions, supervisor: Connection) -> None:
    task = instructions.task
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
    quick_s = _QUICK_BUILT_IN_CALL_S if instructions.may_stay else _QUICK_CALL_S
    if first.wall_s > quick_s or may_keep_state:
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
        supervisor.send(("batching", None))  # each time, as that starts the time-out anew
        call_s = min(call_s, sample.wall_s)
        calls = min(_MOST_CALLS_PER_BATCH, math.ceil(_BATCH_S / max(call_s, 1e-9)))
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
