"""The job of ``solve``: one method on one grid, with its answer verified."""

from collections.abc import Callable, Iterable
from typing import Unpack

import numpy as np

from bpsbench.answers.answer import Answer
from bpsbench.answers.calling import Call, Reply
from bpsbench.answers.first_use import call_without_waiting
from bpsbench.arguments import FilePath, as_seconds
from bpsbench.inputs.best_known import beside_best_known, record_notes
from bpsbench.inputs.info import scheme_notes, uncovered_loop_notes
from bpsbench.inputs.loading import (
    CaseSource,
    LoadOptions,
    lists_load_options,
    load_case,
)
from bpsbench.model.case import Case
from bpsbench.model.grid import Grid
from bpsbench.model.problems import Problem
from bpsbench.model.solution import NO_KERNELS
from bpsbench.plugins.choosing import (
    DEFAULT_METHODS,
    MethodSource,
    asked_problem,
    choose_method,
    likely_problem,
)
from bpsbench.plugins.discovery import discover
from bpsbench.plugins.method import Method
from bpsbench.plugins.method_spec import MethodSpec, call_arguments
from bpsbench.plugins.registry import Registry
from bpsbench.powerflow.ac_data import with_ac_network
from bpsbench.repair.judging import judge_call
from bpsbench.runner.proving import bound_to_prove
from bpsbench.text.notices import log_progress
from bpsbench.verification.bounds import certified, certified_by_proof, proof_notes
from bpsbench.verification.verdict import Verdict
from bpsbench.verification.verifier import verdict_if_no_set_exists


@lists_load_options
def solve(
    case: CaseSource,
    method: MethodSource | None = None,
    problem: str | None = None,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    plugins: Iterable[FilePath] = (),
    _before_search: Callable[[Case, Problem], None] | None = None,
    **loading: Unpack[LoadOptions],
) -> Answer:
    """Finds one breakpoint set with one method, and verifies it and any proof of its bound.

    Args:
        case: Anything that ``load_case`` takes.
        method: A name such as ``"mst-thermal[alpha=0.05]"``, or a function of a ``Grid`` that
            returns indices. The default is ``mst`` for lines, and ``tree-cover`` for relays.
        problem: ``"lines"`` or ``"relays"``. The default is lines, unless a ``scheme`` is given or
            the method solves only relays.
        time_limit: In seconds. A method that declares a limit is given this in place of its own.
            Any other is run in a process of its own, and stopped at this limit. If it has
            yielded sets by then, the best is the answer.
        seed: For a method that draws random numbers. The default is 0.
        plugins: Files with more methods: .py, .m or .toml. By default there are none.
        **loading: As in ``load_case``.

    Returns:
        The set with its verdict. If a scheme allows no set, the answer is invalid, and its verdict
        has the loop that is to blame.

    Example:
        >>> import bpsbench
        >>> answer = bpsbench.solve("case14", problem="relays")
        >>> answer.size, answer.valid, answer.certified_bound
        (9, True, 9)
    """
    likely = likely_problem(loading.get("scheme"))
    asked = asked_problem(problem, likely)
    wanted = DEFAULT_METHODS[asked or likely] if method is None else method
    registry = discover(plugins, log_progress, loading_limit_s(time_limit), asked, wanted)
    chosen, spec = choose_method(registry, wanted, problem, likely)
    loaded = load_case(case, **loading)
    if _before_search:  # so that the command line refuses a bad --out before a long search
        _before_search(loaded, chosen.problem)
    return solve_with(registry, chosen, spec, loaded, seed, time_limit)


def loading_limit_s(time_limit_s: float | None) -> float:
    """A long time limit for the method also gives each plug-in that long to load."""
    if time_limit_s is None:
        return 0
    return as_seconds("the time limit", time_limit_s, may_be_infinite=True)


def solve_with(
    registry: Registry,
    method: Method,
    spec: MethodSpec,
    case: Case,
    seed: int = 0,
    time_limit_s: float | None = None,
) -> Answer:
    """Does the work of ``solve``, once the method has been chosen and the case read."""
    if time_limit_s is not None:
        time_limit_s = as_seconds("the time limit", time_limit_s, may_be_infinite=True)
    arguments = call_arguments(method, spec.parameters, seed, time_limit_s)
    failures, about_the_scheme = tuple(registry.failures), scheme_notes(case.grid, method.problem)
    if hopeless := verdict_if_no_set_exists(case.grid, method.problem):
        nothing, notes = np.empty(0, dtype=np.int64), (*failures, *about_the_scheme)
        return Answer(case, str(spec), nothing, hopeless, 0, notes, _plugin_failures=failures)
    grid = with_ac_network(case) if method.needs_ac_network else case.grid
    call = Call(registry, method, str(spec), grid, arguments, seed, time_limit_s)
    reply = call_without_waiting(call)
    answer, judged, _ = judge_call(case.grid, reply.sets, method.problem, method.follows_scheme)
    verdict = beside_best_known(judged.verdict, case.grid)
    verdict, kernels_json = _certified(verdict, case.grid, reply)
    notes = (
        *failures,
        *about_the_scheme,
        *answer.notes,
        *judged.notes,
        *uncovered_loop_notes(case.grid, method.problem),
        *method.notes,
        *reply.notes,
        *proof_notes(verdict),
        *record_notes(verdict, case.grid),
    )
    return Answer(
        case,
        str(spec),
        np.sort(judged.members),
        verdict,
        reply.cpu_s,
        notes,
        answer.fallback,
        kernels_json,
        fitted=judged.is_repaired,
        _plugin_failures=failures,
    )


def _certified(verdict: Verdict, grid: Grid, reply: Reply) -> tuple[Verdict, bytes]:
    """The verdict with its certified bound, and the checked proof of that bound."""
    verdict = certified(verdict, grid)
    falls_short = verdict.certified_bound < bound_to_prove(reply.sets[-1].answer)
    if reply.prove and verdict.valid and verdict.problem == "relays" and falls_short:
        proof = reply.prove()
        verdict = certified_by_proof(verdict, grid, proof)
        if verdict.has_certificate:
            return verdict, proof.kernels_json
    return verdict, NO_KERNELS
