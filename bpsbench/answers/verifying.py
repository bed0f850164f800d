"""The jobs of ``check`` and ``verify``."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from bpsbench.answers.solving import choose_method, solve_with
from bpsbench.errors import InputError
from bpsbench.inputs.breakpoint_file import MemberFinder, read_breakpoint_file
from bpsbench.inputs.catalogue import catalogue
from bpsbench.inputs.decoding import errors_naming
from bpsbench.inputs.loading import CaseSource, load_case
from bpsbench.model.problems import PARALLEL_MODES, PROBLEMS, parse_problem
from bpsbench.plugins.registry import discover
from bpsbench.verification.verifier import Verdict, setting_order_fault, verify


@dataclass(frozen=True)
class Check:
    """Whether ``mst`` is valid, and has e - n + c lines, on one case."""

    case: str
    loops: int
    size: int
    valid: bool

    @property
    def ok(self) -> bool:
        return self.valid and self.size == self.loops


def check(
    cases: Iterable[CaseSource] | str | None = None, *, parallel: str | None = None
) -> list[Check]:
    """The CI gate, by default on the whole catalogue."""
    entry, spec = choose_method(discover(), "mst", "lines")
    checks = []
    for source in [cases] if isinstance(cases, str) else cases or catalogue():
        case = load_case(source, parallel=parallel)
        answer = solve_with(entry, spec, case.grid)
        checks.append(Check(case.name, case.grid.loop_count, answer.size, answer.valid))
    return checks


def verify_file(
    case: CaseSource,
    file: str | PathLike[str],
    problem: str | None = None,
    *,
    parallel: str | None = None,
) -> Verdict:
    """Checks the set in a file, and its setting order if it has one.

    ``problem`` and ``parallel`` default to what the file says. A bound in the file is not trusted.
    """
    stored = read_breakpoint_file(Path(file))
    if problem is None and stored.problem not in PROBLEMS:
        cause = "the file does not say whether it holds lines or relays"
        raise InputError(cause, "Add --problem lines or --problem relays.", file=file)
    kind = parse_problem(str(stored.problem) if problem is None else problem)
    if parallel is None and stored.parallel in PARALLEL_MODES:
        parallel = stored.parallel
    grid = load_case(case, parallel=parallel).grid
    finder = MemberFinder(grid)
    with errors_naming(Path(file)):
        members = finder.members([stored.entries], kind)[0]
        verdict = verify(grid, members, kind)
        if kind == "lines" or not stored.stages or not verdict.valid:
            return verdict
        fault = setting_order_fault(grid, members, finder.members(stored.stages, kind))
    if fault:
        return replace(verdict, valid=False, reason=f"the setting order is wrong: {fault}")
    return replace(verdict, has_setting_order=True)
