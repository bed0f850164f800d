"""Turns what a method returned into a verified set that follows the grid's scheme."""

from typing import NamedTuple

from bpsbench.model.arrays import IntArray
from bpsbench.model.grid import Grid, without_scheme
from bpsbench.model.members import lines_without_breaker
from bpsbench.model.problems import Problem
from bpsbench.model.scheme import JUNCTIONS_LACK_RELAYS
from bpsbench.model.solution import RawAnswer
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


def judge(grid: Grid, answer: RawAnswer, problem: Problem, follows_scheme: bool) -> Judgement:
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
