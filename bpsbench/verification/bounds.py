"""The highest lower bound that the framework can check for itself.

There are three sources, each stronger and dearer than the last: a count of the grid's loops and
blocks, the exact reductions, and a method's proof.
"""

from dataclasses import replace
from functools import lru_cache

from bpsbench.model.grid import Grid
from bpsbench.model.problems import Problem
from bpsbench.model.proof import NO_KERNELS, Proof
from bpsbench.verification.certificate import check_kernels
from bpsbench.verification.costs import with_cost_bounds
from bpsbench.verification.loops import lines_on_absent_cycles
from bpsbench.verification.proof.reading import ProofError
from bpsbench.verification.verdict import Verdict
from bpsbench.verification.verifier import structural_lower_bound

# The reductions take about 20 microseconds for each line, which is far more than verifying a set.
# On a larger grid they are therefore repeated only to check a claim.
_MOST_LINES_REDUCED_UNASKED = 20_000


def quick_bound(grid: Grid, problem: Problem) -> int:
    """What is checked even if nobody claims a bound."""
    if problem == "relays" and grid.line_count <= _MOST_LINES_REDUCED_UNASKED:
        return reduced_bound(grid)
    return structural_lower_bound(grid, problem)


@lru_cache(maxsize=4)  # the runs of one grid follow one another
def reduced_bound(grid: Grid) -> int:
    """The bound on relays that the exact reductions give without any proof."""
    if len(lines_on_absent_cycles(grid)):
        return structural_lower_bound(grid, "relays")
    return check_kernels(NO_KERNELS, grid)


def bound_without_proof(grid: Grid, problem: Problem, claimed_bound: int) -> int:
    """The quick bound, or that of the reductions if the claim is higher."""
    bound = quick_bound(grid, problem)
    return reduced_bound(grid) if problem == "relays" and claimed_bound > bound else bound


def certified_without_proof(verdict: Verdict, grid: Grid) -> Verdict:
    if not verdict.valid or verdict.is_proven or verdict.problem == "lines":
        return verdict
    return with_certified_bound(
        verdict, grid, bound_without_proof(grid, "relays", verdict.lower_bound)
    )


def with_certified_bound(verdict: Verdict, grid: Grid, bound: int) -> Verdict:
    """For a bound on size that has just been checked."""
    highest = max(bound, verdict.certified_bound)
    return with_cost_bounds(replace(verdict, certified_bound=highest), grid)


def certified_by_proof(verdict: Verdict, grid: Grid, proof: Proof) -> Verdict:
    """For a valid set of relays, which stays valid whatever is wrong with the proof."""
    if proof.fault:
        return replace(verdict, certificate_fault=proof.fault)
    try:
        bound = check_kernels(proof.kernels_json, grid)
    except ProofError as error:
        return replace(verdict, certificate_fault=str(error))
    return replace(with_certified_bound(verdict, grid, bound), has_certificate=True)


def proof_notes(verdict: Verdict) -> list[str]:
    """For a method's proof that did not bear out its bound."""
    if verdict.certificate_fault:
        return [f"The set is valid, but the method's proof failed: {verdict.certificate_fault}."]
    if verdict.has_certificate and verdict.certified_bound < verdict.lower_bound:
        return [
            f"The method's proof reaches {verdict.certified_bound:,}, "
            f"which is below its claim of {verdict.lower_bound:,}."
        ]
    return []
