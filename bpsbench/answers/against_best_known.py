"""Sets one verdict beside the best that is known for its grid."""

from dataclasses import replace

from bpsbench.inputs.best_known import best_known_for, false_bound_reason, new_records
from bpsbench.model.grid import Grid
from bpsbench.verification.bounds import require_consistent
from bpsbench.verification.verdict import Verdict
from bpsbench.verification.verifier import structural_lower_bound


def beside_best_known(verdict: Verdict, grid: Grid) -> Verdict:
    """Adds the best known figures, and makes the verdict invalid if they refute its bound."""
    best = best_known_for(grid, verdict.problem)
    if best is None:
        return verdict
    verdict = replace(verdict, best_known_size=best.size, best_known_bound=best.certified_bound)
    if verdict.valid:
        require_consistent(verdict.size, best.certified_bound, verdict.problem)
    reason = false_bound_reason(best, verdict.lower_bound, verdict.problem)
    if verdict.valid and reason:
        own_bound = structural_lower_bound(grid, verdict.problem)
        return replace(verdict, valid=False, reason=reason, lower_bound=own_bound)
    return verdict


def record_notes(verdict: Verdict, grid: Grid) -> list[str]:
    if not verdict.valid:
        return []
    return new_records(best_known_for(grid, verdict.problem), verdict.size, verdict.certified_bound)
