"""The way that each line takes between its buses in a drawing. A point is x + iy."""

from collections import Counter

import numpy as np

from bpsbench.display.layout import Points
from bpsbench.model.arrays import FloatArray
from bpsbench.model.grid import Grid

_PARALLEL_GAP = 0.16  # between parallel lines, in the units of the layout
PLACES_TRIED = 51  # along a line, for an arrowhead or a rating


def line_paths(grid: Grid, points: Points) -> Points:
    """Five points along each line. Parallel lines bow apart, and a self-loop is a diamond."""
    pairs = [frozenset(ends) for ends in grid.ends.tolist()]
    line_count_of = Counter(pairs)
    seen: Counter[frozenset[int]] = Counter()
    bow = np.zeros((grid.line_count, 1))
    for line, pair in enumerate(pairs):
        # The lines of a pair lie side by side, evenly on both sides of the straight way.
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
