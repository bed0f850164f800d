"""Turns what a method returned into a verified set that follows the grid's scheme."""

from dataclasses import replace
from typing import NamedTuple

from bpsbench.model.arrays import IntArray
from bpsbench.model.grid import Grid, without_scheme
from bpsbench.model.members import lines_without_breaker
from bpsbench.model.problems import Problem
from bpsbench.model.scheme import JUNCTIONS_LACK_RELAYS
from bpsbench.model.solution import RawAnswer, TimedSet
from bpsbench.repair.to_scheme import repaired_lines, repaired_relays
from bpsbench.text.wording import set_size
from bpsbench.verification.loops import lines_on_absent_cycles
from bpsbench.verification.verdict import Verdict
from bpsbench.verification.verifier import verify_indices


class Judgement(NamedTuple):
    members: IntArray
    verdict: Verdict
    is_repaired: bool = False
    notes: tuple[str, ...] = ()


class JudgedCall(NamedTuple):
    answer: RawAnswer
    """The call's first invalid set if it has one, and otherwise its best."""
    judgement: Judgement
    trace: list[list[float]]
    """The CPU time, and the size or cost, of each set that was better than all before it."""


def judge_call(
    grid: Grid, sets: list[TimedSet], problem: Problem, follows_scheme: bool
) -> JudgedCall:
    """Verifies every set of one call. The best is held to the highest bound that any claimed."""
    trace: list[list[float]] = []
    for number, (answer, cpu_s) in enumerate(sets, start=1):
        judgement = _judge(grid, answer, problem, follows_scheme)
        verdict = judgement.verdict
        if not verdict.valid:
            place = f"in set {number:,} of {len(sets):,}, " if len(sets) > 1 else ""
            verdict = replace(verdict, reason=place + verdict.reason)
            return JudgedCall(answer, judgement._replace(verdict=verdict), [])
        score = verdict.size if verdict.cost is None else verdict.cost
        if not trace or score < trace[-1][1]:
            trace.append([max(cpu_s, trace[-1][0]) if trace else cpu_s, score])
        if score == trace[-1][1]:
            best = JudgedCall(answer, judgement, trace)
    if len(sets) == 1:
        return best
    answers = [timed.answer for timed in sets]
    answer = best.answer._replace(
        lower_bound=max(filter(None, (one.lower_bound for one in answers)), default=None),
        cost_lower_bound=max(filter(None, (one.cost_lower_bound for one in answers)), default=None),
        notes=tuple(dict.fromkeys((*best.answer.notes, *answers[-1].notes))),
    )
    judgement = _judge(grid, answer, problem, follows_scheme)
    return JudgedCall(answer, judgement, trace if judgement.verdict.valid else [])


def _judge(grid: Grid, answer: RawAnswer, problem: Problem, follows_scheme: bool) -> Judgement:
    """A method that ignores the scheme must still have solved the plain grid.

    Its set is therefore verified as it stands, then repaired, and then verified again.
    """
    members, bound = answer.members, answer.lower_bound
    if grid.scheme is None or follows_scheme:
        verdict = verify_indices(
            grid, members, problem, lower_bound=bound, cost_lower_bound=answer.cost_lower_bound
        )
        return Judgement(members, verdict)

    as_it_stands = verify_indices(without_scheme(grid), members, problem, lower_bound=bound)
    if not as_it_stands.valid:
        return Judgement(members, as_it_stands)
    if problem == "relays":
        members = repaired_relays(grid, grid.scheme, members)
        if len(lines_on_absent_cycles(grid)):
            bound = None  # the plain grid's bound counts loops that need no breaking here
    elif lines_without_breaker(grid)[members].any():
        members = repaired_lines(grid, members)
    else:
        return Judgement(members, verify_indices(grid, members, problem, lower_bound=bound))
    ignored = JUNCTIONS_LACK_RELAYS if grid.scheme.has_only_junctions else "the scheme"
    note = (
        f"The method ignores {ignored}. Its own set of {set_size(as_it_stands.size, problem)} "
        "was verified, and then repaired outside its time."
    )
    verdict = verify_indices(grid, members, problem, lower_bound=bound)
    return Judgement(members, verdict, is_repaired=True, notes=(note,))
