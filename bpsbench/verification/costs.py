"""What a set costs, and the bound on cost that follows from a bound on size."""

import math
import sys
from dataclasses import replace

import numpy as np

from bpsbench.model.arrays import IntArray
from bpsbench.model.grid import Grid
from bpsbench.model.problems import Problem
from bpsbench.model.scheme import as_cost, total_cost
from bpsbench.text.wording import cost_text
from bpsbench.verification.verdict import Verdict

# A method's bound may exceed a cost by this share, as rounding errors add up over many steps.
_ROUNDING_SHARE = 1e-13


def cost_of(grid: Grid, members: IntArray, problem: Problem) -> float | None:
    """None without a scheme. Costs are those of relays, so every line costs 1."""
    if grid.scheme is None:
        return None
    return len(members) if problem == "lines" else total_cost(grid.scheme.cost[members])


def least_cost_of_size(grid: Grid, size: int, problem: Problem) -> float:
    """The cost of the ``always`` relays, and of the cheapest others up to that size."""
    if grid.scheme is None or problem == "lines":
        return size
    cost, is_always = grid.scheme.cost, grid.scheme.is_always
    others = np.sort(cost[grid.scheme.is_allowed & ~is_always])
    needed = max(size - int(is_always.sum()), 0)
    return total_cost(np.concatenate([cost[is_always], others[:needed]]))


def with_cost_bounds(verdict: Verdict, grid: Grid) -> Verdict:
    """Adds the bounds on cost that follow from the bounds on size."""
    if grid.scheme is None:
        return verdict
    certified = least_cost_of_size(grid, verdict.certified_bound, verdict.problem)
    claimed = least_cost_of_size(grid, verdict.lower_bound, verdict.problem)
    highest = max(certified, claimed, verdict.cost_lower_bound or 0)
    return replace(verdict, cost_lower_bound=highest, certified_cost_bound=certified)


def with_cost_claim(verdict: Verdict, claimed: float | None) -> Verdict:
    """Adds a method's bound on cost. One above this valid set's cost makes the verdict invalid."""
    if claimed is None or verdict.cost is None:
        return verdict
    if is_above(claimed, verdict.cost):
        reason = false_cost_bound_reason(claimed, "this valid set", verdict.cost)
        return replace(verdict, valid=False, reason=reason)
    if is_met(verdict.cost, verdict.size, claimed):
        claimed = verdict.cost
    return replace(verdict, cost_lower_bound=max(as_cost(claimed), verdict.cost_lower_bound or 0))


def is_met(cost: float, size: int, claimed: float) -> bool:
    """Whether a claimed bound meets a set's cost, but for the rounding error of the sum."""
    return cost - claimed <= size * sys.float_info.epsilon * cost


def is_above(one_cost: float, other_cost: float) -> bool:
    return one_cost > other_cost and not math.isclose(one_cost, other_cost, rel_tol=_ROUNDING_SHARE)


def false_cost_bound_reason(claimed: float, valid_set: str, cost: float) -> str:
    return (
        f"the bound of {cost_text(claimed)} on cost is wrong: {valid_set} costs {cost_text(cost)}"
    )
