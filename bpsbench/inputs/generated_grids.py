"""Generates grids of any size from a seed, for names such as ``generated[buses=1000,seed=0]``."""

import re
from numbers import Integral

import numpy as np

from bpsbench.arguments import shown
from bpsbench.errors import InputError
from bpsbench.inputs.limits import MAX_BUSES
from bpsbench.model.arrays import BoolArray, FloatArray, IntArray
from bpsbench.model.case import Case
from bpsbench.model.graphs import link_matrix
from bpsbench.model.grid import Grid, grid_from_circuits
from bpsbench.model.problems import Parallel
from bpsbench.model.rebuilding import regrouped
from bpsbench.plugins.method_spec import parse_specs

_LINES_PER_BUS = 1.25  # the catalogue's transmission grids have 1.2 to 1.55
_SHARE_OF_BUSES_WITH_LOAD = 0.7
_RATINGS_MVA = (60.0, 120.0, 250.0, 500.0, 1000.0)


def generate_grid(bus_count: int, seed: int = 0) -> Grid:
    """Generates a connected, sparse, planar grid with ratings and loads.

    Buses are scattered over a square. The lines are a short spanning tree of their Delaunay
    triangulation and a random choice of its other edges, short ones preferred. There are about
    1.25 lines for each bus, as in a transmission grid.

    Args:
        bus_count: The number of buses, from 4 to 5,000,000. It has no default.
        seed: A whole number of 0 or more. The same seed gives the same grid. The default is 0.

    Returns:
        A ``Grid`` whose buses are numbered from 1. It can be given wherever a case is expected.

    Example:
        >>> import bpsbench
        >>> grid = bpsbench.generate_grid(100, seed=1)
        >>> grid.bus_count, grid.line_count, grid.loop_count
        (100, 125, 26)
    """
    if not isinstance(bus_count, Integral) or not isinstance(seed, Integral):
        cause = f"bus_count is {shown(bus_count)} and seed is {shown(seed)}"
        raise InputError(cause, "Give two whole numbers.")
    _check_range(bus_count, seed)
    rng = np.random.default_rng(seed)
    points = rng.random((bus_count, 2))
    # As in real files, buses that are close together get numbers that are close together.
    strip = (points[:, 1] * bus_count**0.5 / 4).astype(int)
    points = points[np.lexsort((points[:, 0], strip))]

    candidates = _triangulation_edges(points)
    length = np.hypot(*(points[candidates[:, 0]] - points[candidates[:, 1]]).T)
    cost = length * rng.lognormal(0, 0.7, len(candidates))
    cost[_is_in_cheapest_tree(bus_count, candidates, cost)] = 0  # so these are certain to be chosen
    cost *= rng.lognormal(0, 1.0, len(cost))
    chosen = np.sort(np.argsort(cost, kind="stable")[: round(_LINES_PER_BUS * bus_count)])

    load_mw = np.round(rng.lognormal(2, 1, bus_count), 1)
    load_mw[rng.random(bus_count) >= _SHARE_OF_BUSES_WITH_LOAD] = 0
    return grid_from_circuits(
        range(1, bus_count + 1),
        candidates[chosen],
        rating_mva=rng.choice(_RATINGS_MVA, len(chosen)),
        load_mw=load_mw,
        load_mvar=0.3 * load_mw,
    )


def _check_range(bus_count: int, seed: int) -> None:
    if not 4 <= bus_count <= MAX_BUSES or seed < 0:
        remedy = f"Ask for 4 to {MAX_BUSES:,} buses and a seed of 0 or more."
        raise InputError(f"cannot generate {bus_count} buses from seed {seed}", remedy)


def _triangulation_edges(points: FloatArray) -> IntArray:
    """Each edge once, as its two points with the lower first, in ascending order."""
    from scipy.spatial import Delaunay

    corners = Delaunay(points).simplices.astype(np.int64)
    one, other = corners.ravel(), np.roll(corners, 1, axis=1).ravel()
    keys = np.unique(np.minimum(one, other) * len(points) + np.maximum(one, other))
    return np.column_stack(np.divmod(keys, len(points)))


def _is_in_cheapest_tree(bus_count: int, ends: IntArray, cost: FloatArray) -> BoolArray:
    from scipy.sparse.csgraph import minimum_spanning_tree

    tree = minimum_spanning_tree(link_matrix(bus_count, ends[:, 0], ends[:, 1], cost)).tocoo()
    tree_keys = tree.row.astype(np.int64) * bus_count + tree.col
    return np.isin(ends[:, 0] * bus_count + ends[:, 1], tree_keys)


def is_generated_name(name: str) -> bool:
    return re.fullmatch(r"generated\[.*\]", name) is not None


def generated_names(name: str) -> list[str]:
    """One full name for each grid that ``generated[buses=100,1000,seed=0,1]`` asks for."""
    names = []
    for spec in parse_specs(name):
        given = {"seed": 0, **spec.parameters}
        bus_count, seed = given.get("buses"), given["seed"]
        if len(given) != 2 or type(bus_count) is not int or type(seed) is not int:
            raise InputError(f"cannot read {name!r}", "Write generated[buses=1000,seed=0].")
        _check_range(bus_count, seed)  # before any of the grids is made
        names.append(f"generated[buses={bus_count},seed={seed}]")
    return names


def generated_case(name: str, parallel: Parallel) -> Case:
    full_name, *others = generated_names(name)
    if others:
        raise InputError(f"{name!r} names several grids", "Give one, or use `bpsbench run`.")
    bus_count, seed = map(int, re.findall(r"-?\d+", full_name))
    grid = generate_grid(bus_count, seed)
    return Case(full_name, grid if parallel == grid.parallel else regrouped(grid, parallel))
