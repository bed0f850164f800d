"""The grids on which a method is tried, and smaller ones on which to look for the same error."""

import random
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from bpsbench.model.grid import Grid, Label
from bpsbench.model.members import describe_members
from bpsbench.model.problems import Problem
from bpsbench.model.scheme import Role, Scheme, as_cost
from bpsbench.verification.costs import cost_of, false_cost_bound_reason, is_above
from bpsbench.verification.verifier import verdict_if_no_set_exists, verify_indices

Pairs = list[tuple[Label, Label]]

_RANDOM_GRIDS = 60  # more would find rarer errors, at a few hundredths of a second each
_TRIANGLE: Pairs = [(1, 2), (2, 3), (3, 1)]
_MOST_LINES_WITH_A_SCHEME = 4  # so that every set can be tried
_SHARE_OF_ROLE = {Role.ORDINARY: 0.6, Role.ABSENT: 0.2, Role.NEVER: 0.1, Role.ALWAYS: 0.1}


def quirk_grids() -> dict[str, Grid]:
    keep = partial(Grid.from_pairs, parallel="keep")
    return {
        "one bus": keep([], buses=[1]),
        "no lines": keep([], buses=[1, 2, 3]),
        "radial": keep([(1, 2), (2, 3), (2, 4)]),
        "ring": keep(_TRIANGLE),
        "islands": keep([*_TRIANGLE, (4, 5), (5, 6), (6, 4)], buses=[7]),
        "parallel circuits kept": keep([(1, 2), (2, 1), (1, 2)]),
        "parallel circuits merged": Grid.from_pairs([*_TRIANGLE, (2, 1)]),
        "self-loop": keep([(1, 2), (2, 2)]),
        "sparse bus numbers": keep([(900, 7), (7, 10**9), (10**9, 900)]),
        "text names": keep([("north", "east"), ("east", "west"), ("west", "north")]),
        "two rings at one bus": keep([*_TRIANGLE, (3, 4), (4, 5), (5, 3)]),
        "two rings and a bridge": keep([*_TRIANGLE, (3, 4), (4, 5), (5, 6), (6, 4)]),
        "ratings": keep(_TRIANGLE, rating_mva=[50, 0, 20]),
        "fully meshed": keep(combinations(range(1, 6), 2)),
    }


def contract_grids() -> list[Grid]:
    """The grids with quirks and some random ones, smallest first."""
    grids = list(quirk_grids().values())
    for rng in map(random.Random, range(_RANDOM_GRIDS)):
        buses = range(1, rng.randint(2, 8) + 1)
        pairs = [rng.sample(buses, 2) for _ in range(rng.randint(1, 12))]
        grids.append(Grid.from_pairs(pairs, buses=buses, parallel=rng.choice(["keep", "merge"])))
    return sorted(grids, key=lambda grid: (grid.line_count, grid.bus_count))


def as_python(grid: Grid) -> str:
    """An expression that makes this grid, for the user to paste."""
    lone = set(range(grid.bus_count)) - set(grid.ends.ravel().tolist())
    is_in_order = Grid.from_pairs(_pairs(grid)).buses == grid.buses
    buses = f", buses={list(grid.buses)}" if lone or not is_in_order else ""
    ratings = np.where(np.isinf(grid.circuits.rating_mva), 0, grid.circuits.rating_mva)
    rated = f", rating_mva={ratings.tolist()}" if ratings.any() else ""
    plain = f'Grid.from_pairs({_pairs(grid)}{buses}{rated}, parallel="{grid.parallel}")'
    if (scheme := grid.scheme) is None:
        return plain
    records = describe_members(grid, range(len(scheme.role)), "relays")
    rows = [
        (record["from"], record["to"], record["circuit"], Role(role).word, as_cost(cost))
        for record, role, cost in zip(records, scheme.role, scheme.cost, strict=True)
    ]
    frame = f'pd.DataFrame({rows}, columns=["from", "to", "circuit", "role", "cost"])'
    return f"bpsbench.load_case({plain}, scheme={frame}).grid"


def _pairs(grid: Grid) -> Pairs:
    return [(grid.buses[a], grid.buses[b]) for a, b in grid.circuits.ends.tolist()]


def smaller_grids(grid: Grid) -> Iterator[Grid]:
    """The grid without one bus, without one circuit, or with two buses fused."""
    pairs, build = _pairs(grid), partial(Grid.from_pairs, parallel=grid.parallel)
    for bus in grid.buses:
        if others := [other for other in grid.buses if other != bus]:
            yield build([pair for pair in pairs if bus not in pair], buses=others)
    for at in range(len(pairs)):
        yield build(pairs[:at] + pairs[at + 1 :], buses=grid.buses)
    for kept, gone in combinations(grid.buses, 2):
        fused = [[kept if bus == gone else bus for bus in pair] for pair in pairs]
        yield build(fused, buses=[bus for bus in grid.buses if bus != gone])


def with_random_schemes(grids: list[Grid], problem: Problem) -> list[Grid]:
    """The small, meshed grids among these, each with a random scheme that allows a valid set."""
    rng, made = np.random.default_rng(0), []
    for grid in grids:
        has_self_loop = (grid.ends[:, 0] == grid.ends[:, 1]).any()  # its two relays have one name
        if grid.line_count <= _MOST_LINES_WITH_A_SCHEME and grid.loop_count and not has_self_loop:
            count = 2 * grid.line_count
            role = rng.choice(list(_SHARE_OF_ROLE), count, p=list(_SHARE_OF_ROLE.values()))
            cost = np.where(role == Role.ABSENT, 1.0, rng.integers(1, 10, count))
            made.append(replace(grid, scheme=Scheme(role, cost, np.zeros(count, dtype=bool))))
    return [grid for grid in made if not verdict_if_no_set_exists(grid, problem)]


def bound_error(grid: Grid, problem: Problem, size_bound: int, cost_bound: float) -> str:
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
