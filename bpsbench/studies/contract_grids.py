"""The grids on which a method is tried, and smaller ones on which to look for the same fault."""

import random
from collections.abc import Iterator
from functools import partial
from itertools import combinations

import numpy as np

from bpsbench.model.grid import Grid, Label
from bpsbench.studies.contract_schemes import with_scheme_as_python

Pairs = list[tuple[Label, Label]]

_RANDOM_GRIDS = 60  # more would find rarer faults, at a few hundredths of a second each
_TRIANGLE: Pairs = [(1, 2), (2, 3), (3, 1)]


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
    """Smallest first."""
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
    return plain if grid.scheme is None else with_scheme_as_python(plain, grid, grid.scheme)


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
