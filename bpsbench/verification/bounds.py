"""The highest lower bound that the framework can check for itself.

There are three sources, each stronger and slower than the last: a count of the grid's loops and
blocks, the exact reductions, and a method's proof.
"""

from dataclasses import replace
from functools import lru_cache

from bpsbench.errors import MethodError
from bpsbench.model.grid import Grid
from bpsbench.model.problems import Problem
from bpsbench.model.solution import NO_KERNELS, BoundProof
from bpsbench.text.wording import set_size
from bpsbench.verification.certificate import check_kernels
from bpsbench.verification.costs import with_cost_bounds
from bpsbench.verification.loops import lines_on_absent_cycles
from bpsbench.verification.proof.reading import ProofError
from bpsbench.verification.verdict import Verdict
from bpsbench.verification.verifier import structural_lower_bound

# The reductions take about 20 microseconds for each line, which is far more than verifying a set.
# On a larger grid they are therefore repeated only to check a claim.
_MOST_LINES_REDUCED_UNASKED = 20_000


def certified_bound(
    grid: Grid,
    problem: Problem,
    *,
    valid_size: int | None = None,
    claimed: int = 0,
    proven: int = 0,
) -> int:
    """The bound behind every "proven" and every star, in ``solve``, ``verify`` and the tables.

    ``proven`` is any bound that has been checked before, such as a certificate's. ``claimed`` only
    says how much effort is worth spending. ``valid_size`` is that of the smallest valid set at
    hand. A bound above it raises ``MethodError``.
    """
    bound = max(proven, structural_lower_bound(grid, problem))
    is_worth_reducing = grid.line_count <= _MOST_LINES_REDUCED_UNASKED or claimed > bound
    if problem == "relays" and bound != valid_size and is_worth_reducing:
        bound = max(bound, reduced_bound(grid))
    if valid_size is not None:
        require_consistent(valid_size, bound, problem)
    return bound


def require_consistent(valid_size: int, bound: int, problem: Problem) -> None:
    """A valid set below a certified bound means that one of our own checks is wrong."""
    if valid_size < bound:
        raise MethodError(
            f"a set of {set_size(valid_size, problem)} passed its check, and so did a lower bound "
            f"of {bound:,}. They cannot both be right, so neither is shown. If the figures are "
            "from a results folder, run its study again. Otherwise this is an error in bpsbench: "
            "please report it, with the grid."
        )


@lru_cache(maxsize=4)  # the runs of one grid follow one another
def reduced_bound(grid: Grid) -> int:
    """The bound on relays that the exact reductions give without any proof."""
    if len(lines_on_absent_cycles(grid)):
        return structural_lower_bound(grid, "relays")
    return check_kernels(NO_KERNELS, grid)


def certified(verdict: Verdict, grid: Grid, proven: int = 0) -> Verdict:
    """The verdict with its ``certified_bound``, and with the bounds on cost that follow from it."""
    proven = max(proven, verdict.certified_bound)
    if verdict.valid:
        proven = certified_bound(
            grid,
            verdict.problem,
            valid_size=verdict.size,
            claimed=verdict.lower_bound,
            proven=proven,
        )
    return with_cost_bounds(replace(verdict, certified_bound=proven), grid)


def certified_by_proof(verdict: Verdict, grid: Grid, proof: BoundProof) -> Verdict:
    """Checks a method's proof for a valid set of relays. A failed proof leaves the set valid."""
    if proof.error:
        return replace(verdict, certificate_fault=proof.error)
    try:
        bound = check_kernels(proof.kernels_json, grid)
    except ProofError as error:
        return replace(verdict, certificate_fault=str(error))
    return replace(certified(verdict, grid, bound), has_certificate=True)


def proof_notes(verdict: Verdict) -> list[str]:
    """A note if a method's proof failed, or proved less than the method claims."""
    if verdict.certificate_fault:
        return [f"The set is valid, but the method's proof failed: {verdict.certificate_fault}."]
    if verdict.has_certificate and verdict.certified_bound < verdict.lower_bound:
        return [
            f"The method's proof reaches {verdict.certified_bound:,}, "
            f"which is below its claim of {verdict.lower_bound:,}."
        ]
    return []
