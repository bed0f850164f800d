"""One call of a method: in this process, or in another if it may have to be stopped."""

import math
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, redirect_stdout
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from bpsbench.errors import InputError, MethodError
from bpsbench.model.grid import Grid
from bpsbench.model.solution import BoundProof, MalformedSetError, RawAnswer, unpack
from bpsbench.plugins.method import Method
from bpsbench.plugins.method_spec import ParameterValue
from bpsbench.plugins.registry import Registry
from bpsbench.plugins.tracebacks import own_traceback, traceback_lines
from bpsbench.runner.clock import refined_cpu_s
from bpsbench.runner.proving import certificate_of, make_proof
from bpsbench.verification.bounds import certified_bound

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
    answer: RawAnswer
    cpu_s: float
    notes: tuple[str, ...] = ()
    """Notes for the user on how the call was made."""
    prove: Callable[[], BoundProof] | None = None
    """Gives the proof of the bound, if the method has one."""


def make_call(call: Call) -> Reply:
    has_limit = call.time_limit_s not in (None, math.inf)
    if has_limit and "time_limit" not in call.method.keyword_arguments:
        return _call_in_another_process(call)
    method = call.method
    if call.as_plain_python:
        from bpsbench.plugins.plain_python import plain_python_copy

        method = plain_python_copy(method)
    prepare(method)
    with as_method_errors(call.title):
        wall_s, cpu_s = time.perf_counter(), time.process_time()
        returned = method.function(call.grid, **call.arguments)
        answer = unpack(returned)
        cpu_s, wall_s = time.process_time() - cpu_s, time.perf_counter() - wall_s
    certificate = certificate_of(returned)
    prove = None if certificate is None else partial(_prove_here, certificate)
    return Reply(answer, refined_cpu_s(cpu_s, wall_s), prove=prove)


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
    limits = Limits(call.time_limit_s or 0, memory_mb=sys.maxsize, repeats=1)
    task = Task(call.grid, serialised, call.arguments, int(call.seed), limits)
    if call.method.problem == "relays":
        task = replace(task, needs_proof_above=certified_bound(call.grid, "relays"))
    with closing(Worker()) as worker:
        measured = worker.measure(task)
    if measured.status != "ok":
        raise _crash(call.title, measured.message, measured.traceback)
    reply = Reply(measured.answers[0], measured.samples[0].cpu_s)
    if proof := measured.proof:
        return reply._replace(prove=lambda: proof)
    return reply
