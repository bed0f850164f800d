"""The job of ``verify``: a user's own set, from Python or from a file, taken to the verifier."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Unpack

from bpsbench.arguments import FilePath, as_number, as_path
from bpsbench.errors import InputError, errors_naming
from bpsbench.inputs.best_known import beside_best_known, record_notes
from bpsbench.inputs.info import case_notes, scheme_notes, uncovered_loop_notes
from bpsbench.inputs.loading import (
    CaseSource,
    LoadOptions,
    lists_load_options,
    load_case,
)
from bpsbench.inputs.member_names import MemberFinder
from bpsbench.inputs.schemes.applying import with_rows
from bpsbench.inputs.sets.breakpoint_file import (
    BreakpointFile,
    member_indices,
    read_breakpoint_file,
)
from bpsbench.inputs.sets.certificate_file import read_certificate
from bpsbench.model.arrays import IntArray
from bpsbench.model.case import Case
from bpsbench.model.grid import Grid, without_scheme
from bpsbench.model.members import absent_relays
from bpsbench.model.problems import PARALLEL_MODES, PROBLEMS, Problem, parse_problem
from bpsbench.verification.bounds import certified
from bpsbench.verification.certificate import check_certificate
from bpsbench.verification.order import setting_order_error
from bpsbench.verification.pairs import Pair, pairs_error
from bpsbench.verification.proof.reading import ProofError
from bpsbench.verification.verdict import Verdict
from bpsbench.verification.verifier import structural_lower_bound, verify_indices

_ABOUT_A_PLAIN_ORDER = (
    "The order and any pairs were made with relays at star points or dummy buses too, and are "
    "checked as such. Solve again for those of the relays that exist."
)


@lists_load_options
def verify(
    grid: CaseSource,
    members: Iterable[Any],
    problem: str,
    *,
    lower_bound: int | None = None,
    certificate: FilePath | None = None,
    **loading: Unpack[LoadOptions],
) -> Verdict:
    """Checks that a set of lines or relays breaks every loop of a grid.

    Args:
        grid: Anything that ``load_case`` takes.
        members: Indices, an answer's ``breakpoints``, ``(from, to[, circuit])`` tuples, or a
            DataFrame with those columns. If they cannot be read, ``InputError`` is raised. But a
            bare ``Grid`` is how a method's own output is judged, so there the verdict is invalid.
        problem: ``"lines"`` or ``"relays"``.
        lower_bound: A method's claim, if it has one. A claim above the size of this set, or of
            the best known one, makes the verdict invalid.
        certificate: A file with the proof of a bound, if there is one. Should the proof fail, the
            verdict's ``certificate_fault`` says why.
        **loading: As in ``load_case``.

    Returns:
        The verdict. Under a scheme, the set must keep to the roles, and the verdict has its cost.

    Example:
        >>> import bpsbench
        >>> ring = [(1, 2), (2, 3), (3, 1)]
        >>> [bpsbench.verify(ring, [(1, 2)], problem).valid for problem in ("lines", "relays")]
        [True, False]
    """
    kind = parse_problem(problem)
    if lower_bound is not None:
        as_number("lower_bound", lower_bound, "a whole number")
    content = _certificate_content(certificate)
    case = load_case(grid, **loading)
    loaded = case.grid
    try:
        indices = member_indices(loaded, members, kind)
    except InputError as error:
        if isinstance(grid, Grid):
            bound = structural_lower_bound(loaded, kind)
            return Verdict(kind, 0, False, bound, error.cause, certified_bound=bound)
        raise
    return _completed(verify_indices(loaded, indices, kind, lower_bound=lower_bound), case, content)


def _certificate_content(certificate: FilePath | None) -> bytes | None:
    return None if certificate is None else read_certificate(as_path("certificate", certificate))


@lists_load_options
def verify_file(
    case: CaseSource,
    file: FilePath,
    problem: str | None = None,
    *,
    certificate: FilePath | None = None,
    **loading: Unpack[LoadOptions],
) -> Verdict:
    """Checks the set in a file, and its setting order and pairs if it has them.

    ``parallel``, ``ties`` and ``scheme`` default to what the file says. Its bound is not trusted.

    Args:
        case: Anything that ``load_case`` takes.
        file: What ``solve`` saved, or a table of from,to[,circuit].
        problem: ``"lines"`` or ``"relays"``. The default is what the file says.
        certificate: As in ``verify``.
        **loading: As in ``load_case``.

    Example:
        >>> import bpsbench
        >>> bpsbench.solve("case14", problem="relays").save("set.csv")
        >>> verdict = bpsbench.verify_file("case14", "set.csv")
        >>> verdict.valid, verdict.has_setting_order
        (True, True)
    """
    path = as_path("file", file)
    stored = read_breakpoint_file(path)
    content = _certificate_content(certificate)
    has_scheme = loading.get("scheme") is not None
    if problem is None and stored.problem not in PROBLEMS and has_scheme:
        problem = "relays"
    if problem is None and stored.problem not in PROBLEMS:
        cause = "the file does not say whether it holds lines or relays"
        raise InputError(cause, "Add --problem lines or --problem relays.", file=file)
    kind = parse_problem(str(stored.problem) if problem is None else problem)
    if loading.get("parallel") is None and stored.parallel in PARALLEL_MODES:
        loading["parallel"] = stored.parallel
    if loading.get("ties") is None and stored.has_ties:
        loading["ties"] = True
    loaded = load_case(case, **loading)
    with errors_naming(path):
        if not has_scheme and stored.scheme:
            loaded = _with_the_files_scheme(loaded, stored)
        verdict = _verdict_on(stored, loaded.grid, kind)
    return _completed(verdict, loaded, content)


def _with_the_files_scheme(case: Case, stored: BreakpointFile) -> Case:
    """Applies the file's scheme, unless it has only the defaults that every workbook lists."""
    stated = with_rows(case, stored.scheme)
    if stated.grid.scheme is None or stated.grid.scheme.has_only_junctions:
        return case
    note = "The set is checked against the scheme that its file holds. --scheme gives another."
    return replace(stated, notes=(*stated.notes, note))


def _verdict_on(stored: BreakpointFile, grid: Grid, problem: Problem) -> Verdict:
    finder = MemberFinder(grid)
    members = finder.members(stored.members, problem)
    verdict = verify_indices(grid, members, problem)
    if problem == "lines" or not verdict.valid:
        return verdict
    if stored.stages:
        stages = finder.stages(stored.stages, problem)
        if _lists_junctions_too(grid, stages):
            grid, verdict = without_scheme(grid), replace(verdict, notes=(_ABOUT_A_PLAIN_ORDER,))
        if error := setting_order_error(grid, members, stages):
            return replace(verdict, valid=False, reason=f"the setting order is wrong: {error}")
        verdict = replace(verdict, has_setting_order=True)
    if stored.pairs is not None:
        pairs = [
            Pair(finder.relay(backup), finder.relay(primary), check_at_end)
            for backup, primary, check_at_end in stored.pairs
        ]
        if error := pairs_error(grid, members, pairs):
            return replace(verdict, valid=False, reason=f"the pairs are wrong: {error}")
        verdict = replace(verdict, has_pairs=True)
    return verdict


def _lists_junctions_too(grid: Grid, stages: list[IntArray]) -> bool:
    """Whether the order has relays at star points too. Such an order also suits the real relays."""
    has_only_junctions = grid.scheme is not None and grid.scheme.has_only_junctions
    lists_every_end = sum(map(len, stages)) == 2 * grid.line_count
    return has_only_junctions and lists_every_end and bool(absent_relays(grid).any())


def _completed(verdict: Verdict, case: Case, certificate: bytes | None) -> Verdict:
    """Adds the certified bound, and the notes that ``solve`` gives for the same case."""
    grid = case.grid
    verdict = certified(beside_best_known(verdict, grid), grid)
    if certificate is not None:
        verdict = _with_certificate(verdict, grid, certificate)
    notes = (
        *uncovered_loop_notes(grid, verdict.problem),
        *case_notes(case),
        *scheme_notes(grid, verdict.problem),
        *verdict.notes,
        *record_notes(verdict, grid),
    )
    return replace(verdict, notes=notes)


def _with_certificate(verdict: Verdict, grid: Grid, certificate: bytes) -> Verdict:
    try:
        bound = check_certificate(certificate, grid, verdict.problem)
    except ProofError as error:
        return replace(verdict, certificate_fault=str(error))
    verdict = replace(verdict, lower_bound=max(bound, verdict.lower_bound), has_certificate=True)
    return certified(verdict, grid, bound)
