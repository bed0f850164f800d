"""Where to draw each bus: distances on the page follow distances along the lines."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from bpsbench.model.grid import FloatArray, Grid, IntArray, find_islands

Points = NDArray[np.complex128]

MOST_BUSES_WITH_LABELS = 150

_MOST_BUSES_FOR_FULL_STRESS = 400
_REACHES = (1.6, 0.6, 1.2, 0.6, 0.3, 0.15)
_TRIES = 20
_PIVOTS = 60


def bus_positions(grid: Grid) -> Points:
    """A line is about 1 long. Islands stand side by side, largest first."""
    count, island = find_islands(grid.bus_count, grid.ends)
    members = np.split(np.argsort(island, kind="stable"), np.cumsum(np.bincount(island))[:-1])
    lines = np.argsort(island[grid.ends[:, 0]], kind="stable")
    line_start = np.searchsorted(island[grid.ends[lines, 0]], np.arange(count + 1))
    points = np.zeros(grid.bus_count, dtype=complex)
    corner, row_height, row_width = 0j, 0.0, 2 * np.sqrt(grid.bus_count)
    for at in np.argsort(-np.bincount(island), kind="stable"):
        ends = np.searchsorted(members[at], grid.ends[lines[line_start[at] : line_start[at + 1]]])
        own = _island_positions(len(members[at]), ends[ends[:, 0] != ends[:, 1]])
        if corner.real > row_width:
            corner, row_height = 1j * (corner.imag + row_height + 1), 0.0
        points[members[at]] = own - own.real.min() - 1j * own.imag.min() + corner
        corner += np.ptp(own.real) + 1
        row_height = max(row_height, np.ptp(own.imag))
    return points


def _island_positions(bus_count: int, ends: IntArray) -> Points:
    if bus_count <= 2:
        return np.arange(bus_count, dtype=complex)
    links = coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(bus_count,) * 2).tocsr()
    rng = np.random.default_rng(0)
    is_small = bus_count <= _MOST_BUSES_FOR_FULL_STRESS
    pivots = np.arange(bus_count) if is_small else rng.choice(bus_count, _PIVOTS, replace=False)
    distance = dijkstra(links, directed=False, indices=pivots, unweighted=True).T
    squared = distance**2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1)[:, None] + squared.mean()
    plane = np.linalg.svd(centred, full_matrices=False)[0][:, :2]
    start = (plane[:, 0] + 1j * plane[:, 1]) * distance.max() / np.ptp(plane[:, 0])
    points = _relaxed(
        start + 0.1 * (rng.normal(size=(bus_count, 2)) @ [1, 1j]), pivots, distance, ends
    )
    if bus_count <= MOST_BUSES_WITH_LABELS:
        points = _uncluttered(1.1 * points, np.unique(np.sort(ends), axis=0), rng)
    points = points - points.mean()
    level: Points = points * np.exp(-0.5j * np.angle((points**2).sum()))
    return level


def _relaxed(points: Points, pivots: IntArray, distance: FloatArray, ends: IntArray) -> Points:
    """Stress majorisation against the pivots and along the lines."""
    bus_count = len(points)
    weight = (distance > 0) / np.maximum(distance, 1) ** 2
    weight *= (bus_count / len(pivots)) ** 0.5
    here, there = np.r_[ends, ends[:, ::-1]].T
    total = weight.sum(axis=1) + np.bincount(here)
    reach = weight * distance
    for _ in range(int(np.clip(2e7 / weight.size, 10, 100))):
        apart = points[:, None] - points[pivots]
        pull = weight @ points[pivots] + (apart * (reach / (np.abs(apart) + 1e-9))).sum(axis=1)
        along = points[here] - points[there]
        np.add.at(pull, here, points[there] + along / (np.abs(along) + 1e-9))
        points = 0.1 * points + 0.9 * pull / total
    return points


def _uncluttered(points: Points, ends: IntArray, rng: np.random.Generator) -> Points:
    """Moves each bus in turn to where it is clear of other buses and lines, and crosses few."""
    for reach in _REACHES if len(ends) <= 2 * MOST_BUSES_WITH_LABELS else ():
        for bus in range(len(points)):
            is_own = (ends == bus).any(axis=1)
            neighbours = points[ends[is_own].sum(axis=1) - bus]
            starts, stops = points[ends[~is_own].T]
            others = np.delete(points, bus)
            offsets = reach * np.sqrt(rng.random(_TRIES)) * np.exp(2j * np.pi * rng.random(_TRIES))
            places = (points[bus] + np.r_[0, offsets])[:, None]
            own_lines = places[..., None], neighbours[:, None]
            sides = [_relative(*own_lines, end).imag for end in (starts, stops)]
            across = [_relative(starts, stops, end).imag for end in own_lines]
            crossings = (sides[0] * sides[1] < -1e-9) & (across[0] * across[1] < -1e-9)
            cost = (
                0.5 * crossings.sum(axis=(1, 2))
                + 0.5 * ((np.abs(places - neighbours) - 1.1) ** 2).sum(axis=1)
                + 12 * np.maximum(0, 0.75 - np.abs(places - others)).sum(axis=1)
                + 12 * _intrusion(starts, stops, places).sum(axis=1)
                + 12 * _intrusion(*own_lines, others).sum(axis=(1, 2))
            )
            points[bus] = places[cost.argmin(), 0]
    return points


def _relative(start: Points, stop: Points, point: Points) -> Points:
    """The point in coordinates in which the line runs from 0 to 1."""
    return (point - start) / (stop - start + 1e-12)


def _intrusion(start: Points, stop: Points, point: Points) -> FloatArray:
    """How far the line cuts into the clearance around the point, unless it ends there."""
    place = _relative(start, stop, point)
    depth: FloatArray = np.maximum(0, 0.35 - np.abs(place.imag * (stop - start)))
    return depth * (np.abs(place.real - 0.5) < 0.499)
