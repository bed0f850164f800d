"""One call of a method: in this process, or in another if it may have to be stopped."""

import math
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, redirect_stdout
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from bpsbench.errors import InputError, MethodError
from bpsbench.model.grid import Grid
from bpsbench.model.solution import BoundProof, MalformedSetError, TimedSet
from bpsbench.plugins.method import Method
from bpsbench.plugins.method_spec import ParameterValue
from bpsbench.plugins.registry import Registry
from bpsbench.plugins.tracebacks import own_traceback, traceback_lines
from bpsbench.runner.proving import make_proof
from bpsbench.runner.timing import CallRecord, Stopwatch, run_to_end
from bpsbench.text.notices import log_progress
from bpsbench.text.wording import duration
from bpsbench.verification.bounds import certified_bound

# A method that knows its time limit may need a little longer, to end its search and answer.
_OVERRUN_SHARE, _LEAST_OVERRUN_S = 0.25, 3.0

prepared: set[Method] = set()
"""The methods whose ``prepare`` has run in this process."""


@dataclass(frozen=True)
class Call:
    registry: Registry
    method: Method
    title: str
    """The method's name with its parameters."""
    grid: Grid
    arguments: Mapping[str, ParameterValue]
    seed: int
    time_limit_s: float | None
    as_plain_python: bool = False


class Reply(NamedTuple):
    sets: list[TimedSet]
    cpu_s: float
    notes: tuple[str, ...] = ()
    """Notes for the user on how the call was made."""
    prove: Callable[[], BoundProof] | None = None
    """Gives the proof of the bound, if the method has one."""
    as_plain_python: bool = False


def make_call(call: Call) -> Reply:
    method = call.method
    has_limit = call.time_limit_s not in (None, math.inf)
    is_users_search = method.may_yield_sets and not method.is_built_in
    may_need_stopping = is_users_search or "time_limit" not in method.keyword_arguments
    if method.is_outside or (has_limit and may_need_stopping):
        return _call_in_another_process(call)
    if call.as_plain_python:
        from bpsbench.plugins.plain_python import plain_python_copy

        method = plain_python_copy(method)  # unprepared, to import only what this grid needs
    else:
        prepare(method)
    stopwatch = Stopwatch()
    record = CallRecord(stopwatch)
    with as_method_errors(call.title):
        stopwatch.start()
        outcome = run_to_end(method.function(call.grid, **call.arguments), record.take_yielded)
        times = record.finish(outcome, stopwatch.stop())
    prove = None if record.certificate is None else partial(_prove_here, record.certificate)
    return Reply(record.sets, times.cpu_s, prove=prove)


def _prove_here(certificate: object) -> BoundProof:
    with redirect_stdout(sys.stderr):
        return make_proof(certificate)


def prepare(method: Method) -> None:
    """Lets a method import and compile, once in each process."""
    if method.prepare and method not in prepared:
        with as_method_errors(method.name):
            method.prepare()
        prepared.add(method)


@contextmanager
def as_method_errors(title: str) -> Iterator[None]:
    """Turns a method's crash into a ``MethodError``, and keeps its prints off standard output."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except InputError:
        raise
    except MalformedSetError as error:
        raise MethodError(f"{title} returned no set: {error}") from error
    except (Exception, SystemExit) as error:
        raise _crash(title, f"{type(error).__name__}: {error}", own_traceback(error)) from error


def _crash(title: str, cause: str, traceback: str) -> MethodError:
    """Adds the traceback to the error as a note, so that Python and the command line show it."""
    error = MethodError(f"{title} failed: {cause}")
    if traceback:
        error.add_note("\n".join(traceback_lines(title, traceback)))
    return error


def _call_in_another_process(call: Call) -> Reply:
    from bpsbench.runner.serialising import serialise
    from bpsbench.runner.task import Limits, Task
    from bpsbench.runner.worker import Worker

    serialised = replace(
        serialise(call.registry, call.method), as_plain_python=call.as_plain_python
    )
    timeout_s = stop_after_s = call.time_limit_s or math.inf
    if "time_limit" in call.method.keyword_arguments:
        stop_after_s = float(call.arguments.get("time_limit") or math.inf)
        stop_after_s += max(_OVERRUN_SHARE * stop_after_s, _LEAST_OVERRUN_S)
        timeout_s = stop_after_s if call.method.is_outside and call.time_limit_s else math.inf
    limits = Limits(timeout_s, memory_mb=sys.maxsize, repeats=1)
    task = Task(
        call.grid, serialised, call.arguments, int(call.seed), limits, stop_after_s=stop_after_s
    )
    if call.method.problem == "relays":
        task = replace(task, needs_proof_above=certified_bound(call.grid, "relays"))
    with closing(Worker()) as worker:
        measured = worker.measure(task)
    for line in measured.output.splitlines():
        log_progress(line)
    if measured.status != "ok":
        raise _crash(call.title, measured.message, measured.traceback)
    notes = []
    if measured.was_stopped:
        notes.append("Its time was up, so this is the best set that it had given.")
    if measured.start_up_s is not None:
        notes.append(
            f"Its time includes its start-up: {duration(measured.start_up_s)} on a trivial grid."
        )
    reply = Reply(measured.calls[0], measured.samples[0].cpu_s, tuple(notes))
    if proof := measured.proof:
        return reply._replace(prove=lambda: proof)
    return reply
