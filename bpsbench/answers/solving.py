"""One method on one grid, with its answer verified."""

import math
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, redirect_stdout
from dataclasses import dataclass
from functools import cache, cached_property
from os import PathLike
from typing import Any

import numpy as np

from bpsbench.answers.setting_order import setting_order
from bpsbench.errors import InputError, MethodError
from bpsbench.inputs.describing import uncovered_loop_notes
from bpsbench.inputs.loading import CaseSource, load_case
from bpsbench.model.grid import Grid, IntArray
from bpsbench.model.members import Breakpoint, describe_members, member_count
from bpsbench.model.problems import Problem, parse_problem
from bpsbench.model.solution import MalformedSetError, unpack
from bpsbench.plugins.method_spec import MethodSpec, call_arguments, parse_specs
from bpsbench.plugins.registry import Method, Registry, discover
from bpsbench.verification.verifier import Verdict, setting_order_fault, verify

DEFAULT_METHODS: dict[Problem, str] = {"lines": "mst", "relays": "tree-cover"}


@dataclass(frozen=True, eq=False)
class Answer:
    """A method's set with the verifier's verdict on it."""

    grid: Grid
    method: str
    members: IntArray
    """Line or relay indices, ascending."""
    verdict: Verdict
    cpu_s: float
    notes: tuple[str, ...] = ()

    @property
    def problem(self) -> Problem:
        return self.verdict.problem

    @property
    def size(self) -> int:
        return self.verdict.size

    @property
    def valid(self) -> bool:
        return self.verdict.valid

    @property
    def lower_bound(self) -> int:
        return self.verdict.lower_bound

    @property
    def optimal(self) -> bool:
        return self.verdict.optimal

    @property
    def breakpoints(self) -> list[Breakpoint]:
        """The members in the grid's own labels. An index that names nothing is left out."""
        candidates = member_count(self.grid, self.problem)
        known = self.members[(self.members >= 0) & (self.members < candidates)]
        return describe_members(self.grid, known, self.problem)

    @cached_property
    def stages(self) -> list[IntArray]:
        """The verified setting order as relay indices; empty unless this is a valid relay set."""
        if self.problem != "relays" or not self.valid:
            return []
        stages = setting_order(self.grid, self.members)
        if fault := setting_order_fault(self.grid, self.members, stages):
            raise MethodError(f"the setting order failed its check: {fault}")
        return stages

    @property
    def sequence(self) -> list[list[Breakpoint]]:
        """The setting order in the form of ``breakpoints``."""
        relays = (relay for stage in self.stages for relay in stage)
        described = iter(describe_members(self.grid, relays, "relays"))
        return [[next(described) for _ in stage] for stage in self.stages]

    def to_dict(self) -> dict[str, Any]:
        """What ``solve --json`` prints."""
        record = {
            "problem": self.problem,
            "method": self.method,
            "parallel": self.grid.parallel,
            "size": self.size,
            "valid": self.valid,
            "lower_bound": self.lower_bound,
            "optimal": self.optimal,
            "cpu_s": self.cpu_s,
            "notes": list(self.notes),
            "breakpoints": self.breakpoints,
        }
        if not self.valid:
            record["reason"] = self.verdict.reason
        elif self.problem == "relays":
            record["sequence"] = self.sequence
        return record


def solve(
    case: CaseSource,
    method: str | None = None,
    problem: str | None = None,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    parallel: str | None = None,
    plugins: Iterable[str | PathLike[str]] = (),
) -> Answer:
    """One verified set for a ``Grid``, a ``Case``, a catalogue name or a path.

    The problem defaults to lines where the method solves both. ``time_limit``, in seconds, goes
    to a method that declares it; any other runs in a process of its own, which is then stopped.
    """
    registry = discover(plugins)
    entry, spec = choose_method(registry, method, problem)
    grid = load_case(case, parallel=parallel).grid
    return solve_within(registry, entry, spec, grid, seed, time_limit)


def choose_method(
    registry: Registry, method: str | None, problem: str | None
) -> tuple[Method, MethodSpec]:
    kind = None if problem is None else parse_problem(problem)
    spec, *others = parse_specs(DEFAULT_METHODS[kind or "lines"] if method is None else method)
    if others:
        raise InputError(
            f"{method!r} lists several values", "Give one, or compare them with `bpsbench run`."
        )
    return registry.get(spec.name, kind) if kind else registry.named(spec.name)[0], spec


def solve_within(
    registry: Registry,
    entry: Method,
    spec: MethodSpec,
    grid: Grid,
    seed: int,
    time_limit_s: float | None,
) -> Answer:
    if time_limit_s in (None, math.inf) or "time_limit" in entry.keyword_arguments:
        return solve_with(entry, spec, grid, seed, time_limit_s)
    from bpsbench.runner.parcel import pack
    from bpsbench.runner.slot import Slot
    from bpsbench.runner.task import Limits, Task

    arguments = call_arguments(entry, spec.parameters, seed, time_limit_s)
    limits = Limits(time_limit_s or 0, memory_mb=sys.maxsize, repeats=1)
    with closing(Slot()) as slot:
        measured = slot.measure(Task(grid, pack(registry, entry), arguments, seed, limits))
    if measured.status != "ok":
        raise MethodError(f"{spec} failed: {measured.message}")
    return _answer(entry, spec, grid, measured.answers[0], measured.samples[0].cpu_s)


def solve_with(
    entry: Method, spec: MethodSpec, grid: Grid, seed: int = 0, time_limit_s: float | None = None
) -> Answer:
    arguments = call_arguments(entry, spec.parameters, seed, time_limit_s)
    prepare(entry)
    with _as_method_errors(str(spec)):
        started_s = time.process_time()
        returned = unpack(entry.function(grid, **arguments))
        cpu_s = time.process_time() - started_s
    return _answer(entry, spec, grid, returned, cpu_s)


def _answer(
    entry: Method,
    spec: MethodSpec,
    grid: Grid,
    returned: tuple[IntArray, int | None, tuple[str, ...]],
    cpu_s: float,
) -> Answer:
    members, lower_bound, notes = returned
    verdict = verify(grid, members, entry.problem, lower_bound=lower_bound)
    notes += uncovered_loop_notes(grid, entry.problem)
    return Answer(grid, str(spec), np.sort(members), verdict, cpu_s, notes)


@cache
def prepare(entry: Method) -> None:
    """Once in each process."""
    with _as_method_errors(entry.name):
        if entry.prepare:
            entry.prepare()


@contextmanager
def _as_method_errors(name: str) -> Iterator[None]:
    """Also keeps what a method prints off standard output."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except InputError:
        raise
    except MalformedSetError as error:
        raise MethodError(f"{name} returned no set: {error}") from error
    except (Exception, SystemExit) as error:
        raise MethodError(f"{name} failed: {type(error).__name__}: {error}") from error
