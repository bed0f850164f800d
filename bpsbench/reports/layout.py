"""Where to draw each bus: distances on the page follow distances along the lines."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from bpsbench.grid import FloatArray, Grid, IntArray, find_islands

Points = NDArray[np.complex128]

_MOST_BUSES_FOR_FULL_STRESS = 400
_MOST_BUSES_FOR_RESTARTS = 70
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
    scatters = [0.1, *[bus_count**0.5 / 2] * 5 * (bus_count <= _MOST_BUSES_FOR_RESTARTS)]
    tries = [
        _relaxed(
            start + scatter * (rng.normal(size=(bus_count, 2)) @ [1, 1j]), pivots, distance, ends
        )
        for scatter in scatters
    ]
    points = min(tries, key=lambda points: _clutter(points, ends)) if tries[1:] else tries[0]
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


def _clutter(points: Points, ends: IntArray) -> int:
    """Crossing lines, and buses that stand too close to another or to a line."""
    start, span = points[ends[:, :1]], points[ends[:, 1:]] - points[ends[:, :1]]
    relative = (points - start) / span
    straddles = relative.imag[:, ends[:, 0]] * relative.imag[:, ends[:, 1]] < -1e-9
    on_a_line = (np.abs(relative.imag * span) < 0.2) & (np.abs(relative.real - 0.5) < 0.45)
    too_close = np.abs(points[:, None] - points) < 0.45
    return int((straddles & straddles.T).sum() + 3 * on_a_line.sum() + 3 * too_close.sum())
