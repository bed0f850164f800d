"""Seeded grids: grid-like ones of any size, and random renumberings of a given one."""

import re

import numpy as np

from bpsbench.errors import InputError
from bpsbench.inputs.limits import MAX_BUSES
from bpsbench.model.case import Case
from bpsbench.model.grid import Grid, IntArray, grid_from_circuits, regrouped
from bpsbench.model.problems import Parallel
from bpsbench.plugins.method_spec import parse_specs

_LINES_PER_BUS = 1.25  # the catalogue's transmission grids have 1.2 to 1.55
_RATINGS_MVA = (60.0, 120.0, 250.0, 500.0, 1000.0)


def generate_grid(bus_count: int, seed: int = 0) -> Grid:
    """A connected, sparse, planar grid with ratings and loads. One seed gives one grid.

    Buses are scattered over a square. The lines are a short spanning tree of their Delaunay
    triangulation and a random choice of its other edges, short ones preferred.
    """
    from scipy.sparse import coo_array, triu
    from scipy.sparse.csgraph import minimum_spanning_tree
    from scipy.spatial import Delaunay

    if not 4 <= bus_count <= MAX_BUSES or seed < 0:
        raise InputError(
            f"cannot generate {bus_count} buses from seed {seed}",
            f"Ask for 4 to {MAX_BUSES:,} buses and a seed of 0 or more.",
        )
    rng = np.random.default_rng(seed)
    points = rng.random((bus_count, 2))
    # As in real files, buses that are close together have numbers that are close together.
    points = points[np.lexsort((points[:, 0], (points[:, 1] * bus_count**0.5 / 4).astype(int)))]
    corners = Delaunay(points).simplices
    sides = (np.ones(corners.size), (corners.ravel(), np.roll(corners, 1, axis=1).ravel()))
    links = coo_array(sides, shape=(bus_count, bus_count))
    links = triu(links + links.T).tocsr().tocoo()
    first, second = links.row.astype(np.int64), links.col.astype(np.int64)
    cost = np.hypot(*(points[first] - points[second]).T) * rng.lognormal(0, 0.7, len(first))
    tree = minimum_spanning_tree(coo_array((cost, (first, second)), shape=links.shape)).tocoo()
    cost[np.isin(first * bus_count + second, tree.row.astype(np.int64) * bus_count + tree.col)] = 0
    cost *= rng.lognormal(0, 1.0, len(cost))
    chosen = np.sort(np.argsort(cost, kind="stable")[: round(_LINES_PER_BUS * bus_count)])
    load_mw = np.round(rng.lognormal(2, 1, bus_count), 1) * (rng.random(bus_count) < 0.7)
    return grid_from_circuits(
        range(1, bus_count + 1),
        np.column_stack([first[chosen], second[chosen]]),
        rating_mva=rng.choice(_RATINGS_MVA, len(chosen)),
        load_mw=load_mw,
        load_mvar=0.3 * load_mw,
    )


def is_generated_name(name: str) -> bool:
    return re.fullmatch(r"generated\[.*\]", name) is not None


def generated_names(name: str) -> list[str]:
    """One full name for each grid that ``generated[buses=100,1000,seed=0,1]`` asks for."""
    names = []
    for spec in parse_specs(name):
        given = {"seed": 0, **spec.parameters}
        if set(given) != {"buses", "seed"} or {type(value) for value in given.values()} != {int}:
            raise InputError(f"cannot read {name!r}", "Write generated[buses=1000,seed=0].")
        names.append(f"generated[buses={given['buses']},seed={given['seed']}]")
    return names


def generated_case(name: str, parallel: Parallel) -> Case:
    full_name, *others = generated_names(name)
    if others:
        raise InputError(f"{name!r} names several grids", "Give one, or use `bpsbench run`.")
    bus_count, seed = map(int, re.findall(r"-?\d+", full_name))
    grid = generate_grid(bus_count, seed)
    return Case(full_name, grid if parallel == grid.parallel else regrouped(grid, parallel))


def renumbered(grid: Grid, shuffle: int) -> tuple[Grid, IntArray]:
    """The grid with its buses, lines and line directions in a random order.

    Also gives, for each relay of the new grid, the same relay's index in the old one.
    """
    rng = np.random.default_rng(shuffle)
    old_bus = rng.permutation(grid.bus_count)
    circuits = grid.circuits
    old_circuit = rng.permutation(len(circuits.ends))
    is_reversed = rng.random(grid.line_count) < 0.5
    old_line = circuits.line[old_circuit]
    ends = np.where(is_reversed[old_line, None], grid.ends[old_line, ::-1], grid.ends[old_line])
    shuffled = grid_from_circuits(
        range(1, grid.bus_count + 1),
        np.argsort(old_bus)[ends],
        rating_mva=circuits.rating_mva[old_circuit],
        load_mw=grid.load_mw[old_bus],
        load_mvar=grid.load_mvar[old_bus],
        parallel=grid.parallel,
    )
    first_relay = np.empty(grid.line_count, dtype=np.int64)
    first_relay[shuffled.circuits.line] = 2 * old_line + is_reversed[old_line]
    return shuffled, np.column_stack([first_relay, first_relay ^ 1]).ravel()
