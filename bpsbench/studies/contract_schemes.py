"""Small grids with schemes, for the contract of a method that says it follows them."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from bpsbench.model.grid import Grid
from bpsbench.model.members import describe_members
from bpsbench.model.problems import Problem
from bpsbench.model.scheme import Role, Scheme, as_cost
from bpsbench.verification.costs import cost_of, false_cost_bound_reason, is_above
from bpsbench.verification.verifier import verdict_if_no_set_exists, verify_indices

_MOST_LINES = 4  # so that every set can be tried
_SHARE_OF_ROLE = {Role.ORDINARY: 0.6, Role.ABSENT: 0.2, Role.NEVER: 0.1, Role.ALWAYS: 0.1}


def with_random_schemes(grids: list[Grid], problem: Problem) -> list[Grid]:
    """Those that are small and meshed, each with a scheme that allows a set."""
    rng, made = np.random.default_rng(0), []
    for grid in grids:
        has_self_loop = (grid.ends[:, 0] == grid.ends[:, 1]).any()  # its two relays have one name
        if grid.line_count <= _MOST_LINES and grid.loop_count and not has_self_loop:
            count = 2 * grid.line_count
            role = rng.choice(list(_SHARE_OF_ROLE), count, p=list(_SHARE_OF_ROLE.values()))
            cost = np.where(role == Role.ABSENT, 1.0, rng.integers(1, 10, count))
            made.append(replace(grid, scheme=Scheme(role, cost, np.zeros(count, dtype=bool))))
    return [grid for grid in made if not verdict_if_no_set_exists(grid, problem)]


def bound_fault(grid: Grid, problem: Problem, size_bound: int, cost_bound: float) -> str:
    """Names a valid set that is below either bound, or gives '' if there is none."""
    candidates = range(grid.line_count * (1 if problem == "lines" else 2))
    for size in range(len(candidates) + 1):
        for chosen in combinations(candidates, size):
            members = np.array(chosen, dtype=np.int64)
            cost = cost_of(grid, members, problem) or 0
            is_below = size < size_bound or is_above(cost_bound, cost)
            if is_below and verify_indices(grid, members, problem).valid:
                if size < size_bound:
                    return f"the lower bound {size_bound} is wrong: a set of {size} exists"
                return false_cost_bound_reason(cost_bound, "another set", cost)
    return ""


def with_scheme_as_python(grid_as_python: str, grid: Grid, scheme: Scheme) -> str:
    """An expression that gives the grid its scheme, for the user to paste."""
    records = describe_members(grid, range(len(scheme.role)), "relays")
    rows = [
        (record["from"], record["to"], record["circuit"], Role(role).word, as_cost(cost))
        for record, role, cost in zip(records, scheme.role, scheme.cost, strict=True)
    ]
    frame = f'pd.DataFrame({rows}, columns=["from", "to", "circuit", "role", "cost"])'
    return f"bpsbench.load_case({grid_as_python}, scheme={frame}).grid"
