"""Where to draw each bus and line: distances on the page follow distances along the lines.

A point is a complex number, x + yj, so that ``abs`` is a distance and a product is a rotation.
"""

from collections import Counter

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra

from bpsbench.model.arrays import BoolArray, FloatArray, IntArray
from bpsbench.model.graphs import find_islands, link_matrix
from bpsbench.model.grid import Grid

Points = NDArray[np.complex128]

MOST_BUSES_WITH_LABELS = 150

# Up to this size, each bus is placed by its distance to every other. Above it, only the distances
# to some random *pivots* count: more of them give a truer picture, and take longer.
_MOST_BUSES_FOR_FULL_STRESS = 400
_PIVOTS = 60
_RELAXING_BUDGET = 2e7  # distances looked at, over all rounds

# A labelled bus tries this many random places within each of these distances, in turn. More tries
# leave fewer overlaps, and take longer.
_TRIES = 20
_REACHES = (1.6, 0.6, 1.2, 0.6, 0.3, 0.15)

# What a labelled drawing aims for, and what each kind of flaw costs when places are compared.
_LINE_LENGTH, _BUS_CLEARANCE, _LINE_CLEARANCE = 1.1, 0.75, 0.35
_CROSSING_COST, _STRETCH_COST, _OVERLAP_COST = 0.5, 0.5, 12

_PARALLEL_GAP = 0.16  # between parallel lines, in the units of the layout
PLACES_TRIED = 51  # along a line, for an arrowhead or a rating


def bus_positions(grid: Grid) -> Points:
    """A point for each bus. A line is about 1 long. Islands stand side by side, largest first."""
    count, island = find_islands(grid.bus_count, grid.ends)
    buses_of = np.split(np.argsort(island, kind="stable"), np.cumsum(np.bincount(island))[:-1])
    lines = np.argsort(island[grid.ends[:, 0]], kind="stable")
    line_start = np.searchsorted(island[grid.ends[lines, 0]], np.arange(count + 1))
    points = np.zeros(grid.bus_count, dtype=complex)
    corner, row_height, row_width = 0j, 0.0, 2 * np.sqrt(grid.bus_count)
    for at in np.argsort(-np.bincount(island), kind="stable"):
        ends = np.searchsorted(buses_of[at], grid.ends[lines[line_start[at] : line_start[at + 1]]])
        own = _island_positions(len(buses_of[at]), ends[ends[:, 0] != ends[:, 1]])
        if corner.real > row_width:  # start a new row of islands
            corner, row_height = 1j * (corner.imag + row_height + 1), 0.0
        points[buses_of[at]] = own - own.real.min() - 1j * own.imag.min() + corner
        corner += np.ptp(own.real) + 1
        row_height = max(row_height, np.ptp(own.imag))
    return points


def _island_positions(bus_count: int, ends: IntArray) -> Points:
    if bus_count <= 2:
        return np.arange(bus_count, dtype=complex)
    links = link_matrix(bus_count, ends[:, 0], ends[:, 1])
    rng = np.random.default_rng(0)
    is_small = bus_count <= _MOST_BUSES_FOR_FULL_STRESS
    pivots = np.arange(bus_count) if is_small else rng.choice(bus_count, _PIVOTS, replace=False)
    distance = dijkstra(links, directed=False, indices=pivots, unweighted=True).T

    # Start from the plane that best fits those distances (classical scaling), with some jitter.
    squared = distance**2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1)[:, None] + squared.mean()
    plane = np.linalg.svd(centred, full_matrices=False)[0][:, :2]
    start = (plane[:, 0] + 1j * plane[:, 1]) * distance.max() / np.ptp(plane[:, 0])
    jitter = 0.1 * (rng.normal(size=(bus_count, 2)) @ [1, 1j])
    points = _stress_majorised(start + jitter, pivots, distance, ends)
    if bus_count <= MOST_BUSES_WITH_LABELS:
        points = _uncluttered(_LINE_LENGTH * points, np.unique(np.sort(ends), axis=0), rng)

    # Turn the island so that its longest axis is level.
    points = points - points.mean()
    level: Points = points * np.exp(-0.5j * np.angle((points**2).sum()))
    return level


def _stress_majorised(
    points: Points, pivots: IntArray, distance: FloatArray, ends: IntArray
) -> Points:
    """Moves each bus to a weighted mean of targets, one for each pivot and each neighbour.

    A target keeps the bus's present direction from that other bus, at their distance along the
    lines. Near pivots weigh most.
    """
    bus_count = len(points)
    weight = (distance > 0) / np.maximum(distance, 1) ** 2
    weight *= (bus_count / len(pivots)) ** 0.5
    here, there = np.concatenate([ends, ends[:, ::-1]]).T
    total = weight.sum(axis=1) + np.bincount(here)
    reach = weight * distance
    for _ in range(int(np.clip(_RELAXING_BUDGET / weight.size, 10, 100))):
        apart = points[:, None] - points[pivots]
        pull = weight @ points[pivots] + (apart * (reach / (np.abs(apart) + 1e-9))).sum(axis=1)
        along = points[here] - points[there]
        np.add.at(pull, here, points[there] + along / (np.abs(along) + 1e-9))
        points = 0.1 * points + 0.9 * pull / total
    return points


def _uncluttered(points: Points, ends: IntArray, rng: np.random.Generator) -> Points:
    """Moves each bus in turn to where it is clear of other buses and lines, and crosses few."""
    if len(ends) > 2 * MOST_BUSES_WITH_LABELS:  # too dense to unclutter
        return points
    for reach in _REACHES:
        for bus in range(len(points)):
            offsets = reach * np.sqrt(rng.random(_TRIES)) * np.exp(2j * np.pi * rng.random(_TRIES))
            places = points[bus] + np.concatenate([[0], offsets])
            points[bus] = places[_clutter(points, ends, bus, places).argmin()]
    return points


def _clutter(points: Points, ends: IntArray, bus: int, places: Points) -> FloatArray:
    """The cost of each place for one bus.

    The arrays have up to three axes: the places, the bus's own lines, and the other lines or buses.
    """
    is_own = (ends == bus).any(axis=1)
    neighbours = points[ends[is_own].sum(axis=1) - bus]
    starts, stops = points[ends[~is_own].T]
    others = np.delete(points, bus)
    places = places[:, None]
    own_starts, own_stops = places[..., None], neighbours[:, None]
    crossings = _separates(own_starts, own_stops, starts, stops)
    crossings &= _separates(starts, stops, own_starts, own_stops)
    cost: FloatArray = (
        _CROSSING_COST * crossings.sum(axis=(1, 2))
        + _STRETCH_COST * ((np.abs(places - neighbours) - _LINE_LENGTH) ** 2).sum(axis=1)
        + _OVERLAP_COST * np.maximum(0, _BUS_CLEARANCE - np.abs(places - others)).sum(axis=1)
        + _OVERLAP_COST * _intrusion(starts, stops, places).sum(axis=1)
        + _OVERLAP_COST * _intrusion(own_starts, own_stops, others).sum(axis=(1, 2))
    )
    return cost


def _separates(start: Points, stop: Points, one: Points, other: Points) -> BoolArray:
    """Whether two points lie on opposite sides of a line."""
    return _relative(start, stop, one).imag * _relative(start, stop, other).imag < -1e-9


def _relative(start: Points, stop: Points, point: Points) -> Points:
    """The point in coordinates in which the line runs from 0 to 1."""
    return (point - start) / (stop - start + 1e-12)


def _intrusion(start: Points, stop: Points, point: Points) -> FloatArray:
    """How far the line cuts into the clearance around the point, unless it ends there."""
    place = _relative(start, stop, point)
    depth: FloatArray = np.maximum(0, _LINE_CLEARANCE - np.abs(place.imag * (stop - start)))
    return depth * (np.abs(place.real - 0.5) < 0.499)


def line_paths(grid: Grid, points: Points) -> Points:
    """Five points along each line. Parallel lines bow apart, and a self-loop is a diamond."""
    pairs = [frozenset(ends) for ends in grid.ends.tolist()]
    line_count_of = Counter(pairs)
    seen: Counter[frozenset[int]] = Counter()
    bow = np.zeros((grid.line_count, 1))
    for line, pair in enumerate(pairs):
        # The lines of a pair lie side by side, evenly on both sides of the straight path.
        bow[line] = seen[pair] - (line_count_of[pair] - 1) / 2
        seen[pair] += 1
    first, second = grid.ends[:, :1], grid.ends[:, 1:]
    start, span = points[first], points[second] - points[first]
    sideways = 1j * np.exp(1j * np.angle(span)) * np.sign(second - first)
    bowed = start + span * np.linspace(0, 1, 5) + sideways * _PARALLEL_GAP * bow * [0, 1, 1, 1, 0]
    diamond = start + np.exp(1j * bow) * [0, 0.2 + 0.35j, 0.55j, -0.2 + 0.35j, 0]
    paths: Points = np.where(first == second, diamond, bowed)
    return paths


def path_length(path: Points) -> float:
    return float(np.abs(np.diff(path)).sum())


def points_along(path: Points, distances: FloatArray) -> Points:
    """The points at these distances from the path's start."""
    corner_distances = np.concatenate([[0], np.abs(np.diff(path)).cumsum()])
    return np.asarray(np.interp(distances, corner_distances, path), dtype=complex)
