"""Where each relay's arrowhead goes: on its line, near its bus, and clear of the others."""

import numpy as np

from bpsbench.display.bus_labels import (
    ARROW_HALF_WIDTH_INCHES,
    ARROW_INCHES,
    BusLabels,
    arrow_start_inches,
    clear_of_boxes,
)
from bpsbench.display.layout import PLACES_TRIED, Points, path_length, points_along
from bpsbench.model.arrays import IntArray
from bpsbench.model.grid import Grid

ARROW_OUTLINE = np.array([1j, 0, -1j]) * ARROW_HALF_WIDTH_INCHES + [0, ARROW_INCHES, 0]
_SMALL_ARROW = 0.6  # its size on a grid that is too large for labels
_UNLABELLED_GAP = 0.18  # from a bus to its arrowheads, in the units of the layout
_ARROW_GAP_INCHES = 0.015  # from a label to its arrowheads
_ARROW_SPACING_INCHES = 0.17  # between the middles of two arrowheads
_OWN_SHARE_OF_LINE = 0.4  # further out, an arrowhead would not clearly belong to its bus
_POINTS_PER_EDGE = 16  # where an arrowhead is tested against the labels


def arrowhead_corners(
    grid: Grid, paths: Points, relays: IntArray, labels: BusLabels | None, inches_per_unit: float
) -> Points:
    """The three corners of each relay's arrowhead."""
    # Relay 2k looks along path k from its start, and relay 2k + 1 from its end.
    both_ways = np.stack([paths, paths[:, ::-1]], axis=1).reshape(-1, paths.shape[1])
    outward_inches = both_ways[relays] * inches_per_unit
    if labels:
        ends = np.stack([grid.ends, grid.ends[:, ::-1]], axis=1).reshape(-1, 2)[relays]
        heads_inches = _heads_beside_labels(outward_inches, ends, labels)
    else:
        at, toward = outward_inches[:, :1], outward_inches[:, 1:2]
        outline = _UNLABELLED_GAP * inches_per_unit + _SMALL_ARROW * ARROW_OUTLINE
        heads_inches = at + np.exp(1j * np.angle(toward - at)) * outline
    return heads_inches / inches_per_unit


def _heads_beside_labels(paths_inches: Points, ends: IntArray, labels: BusLabels) -> Points:
    """An arrowhead, in inches, on each path: the nearest to its first bus that has room."""
    heads = np.zeros((len(ends), len(ARROW_OUTLINE)), dtype=complex)
    for count, (path, buses) in enumerate(zip(paths_inches, ends, strict=True)):
        possible = _possible_heads(path, buses, labels)
        neighbours = heads[:count][ends[:count, 0] == buses[0]]
        apart = np.abs(possible.mean(axis=1)[:, None] - neighbours.mean(axis=1))
        room = apart.min(axis=1, initial=_ARROW_SPACING_INCHES)
        heads[count] = possible[room.argmax()]  # or the roomiest, if none has enough
    return heads


def _possible_heads(path_inches: Points, buses: IntArray, labels: BusLabels) -> Points:
    """The places that an arrowhead can have, in order from the first bus's label outward."""
    leaving = np.exp(1j * np.angle(path_inches[1:2] - path_inches[0]))
    nearest = float(arrow_start_inches(labels, buses[:1], leaving)[0]) + _ARROW_GAP_INCHES
    furthest = max(nearest, path_length(path_inches) - ARROW_INCHES)
    distances = np.linspace(nearest, furthest, PLACES_TRIED)
    bases = points_along(path_inches, distances)
    headings = np.exp(1j * np.angle(points_along(path_inches, distances + ARROW_INCHES) - bases))
    heads: Points = bases[:, None] + headings[:, None] * ARROW_OUTLINE
    if not labels.are_circles:  # a parallel line may bend back along a wide label
        edges = np.linspace(heads, np.roll(heads, 1, axis=1), _POINTS_PER_EDGE, axis=-1)
        outlines = np.asarray(edges, dtype=complex).ravel()
        margin_inches = _ARROW_GAP_INCHES / 2 * (1 + 1j)
        is_outside = clear_of_boxes(
            outlines, margin_inches, path_inches[[0, -1]], labels.half_inches[buses]
        )
        is_clear = np.asarray(is_outside.reshape(len(heads), -1).all(axis=1))
        is_clear[0] |= np.isclose(headings[0], leaving[0])  # before any bend, it is clear
        heads = heads[is_clear] if is_clear.any() else heads[:1]
    return heads[: max(1, int(_OWN_SHARE_OF_LINE * len(heads)))]
