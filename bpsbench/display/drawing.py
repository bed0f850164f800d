"""A grid with its set: kept lines blue, opened lines red and dashed, relays as arrowheads."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from bpsbench.display.bus_labels import (
    ARROW_HALF_WIDTH_INCHES,
    ARROW_INCHES,
    PADDING,
    BusLabels,
    arrow_start_inches,
    least_scale,
    measured_labels,
    shown_name,
)
from bpsbench.display.figures import NotebookFigure, figure_style, text_inches
from bpsbench.display.layout import MOST_BUSES_WITH_LABELS, Points, bus_positions
from bpsbench.model.arrays import FloatArray, IntArray
from bpsbench.model.grid import Grid
from bpsbench.model.problems import Problem
from bpsbench.text.wording import printable

_BLUE, _RED, _GREY, _PURPLE = "#1f5fbf", "#d62728", "#8a8a8a", "#7b2fa0"
_INCHES_PER_LINE = 0.8
_MOST_INCHES = 14.0
_LEAST_WIDTH_INCHES = 5.0
_BAND_INCHES = 0.4  # for the title above, and for the legend below
_KEY_ROW_INCHES = 0.18
_TITLE_POINTS = 11
_SMALL_ARROW = 0.6  # its size on a grid that is too large for labels

_MARGIN = 0.4  # in the units of the layout, in which a line is about 1 long
_UNLABELLED_GAP = 0.18  # from a bus to its arrowheads, in the same units

_STYLES: dict[str, tuple[str, Literal["solid", "dashed", "dotted"]]] = {
    "kept": (_BLUE, "solid"),
    "opened": (_RED, "dashed"),
    "lost": (_GREY, "dotted"),
}


class _Plan(NamedTuple):
    """What part of the layout is shown, how large, and with which labels."""

    low: FloatArray
    extent: FloatArray
    inches_per_unit: float
    labels: BusLabels | None
    key: list[str]
    """If the labels are numbers in place of the names, each number with its name."""


def draw_grid(
    grid: Grid,
    members: IntArray,
    problem: Problem,
    title: str,
    *,
    shows_ratings: bool = False,
    lost_lines: Sequence[int] = (),
    positions: Points | None = None,
) -> Figure:
    points = bus_positions(grid) if positions is None else positions
    paths = _line_paths(grid, points)
    is_detailed = grid.bus_count <= MOST_BUSES_WITH_LABELS
    state = np.full(grid.line_count, "kept", dtype=object)
    if problem == "lines":
        state[members] = "opened"
    state[list(lost_lines)] = "lost"

    names = [shown_name(bus) for bus in grid.buses] if is_detailed else []
    with figure_style([title, *names]):
        plan = _plan(grid, names, points, paths)
        figure, axes = _canvas(plan, title)
        legend = _draw_lines(axes, paths, state, problem, is_detailed)
        if problem == "relays":
            _draw_relays(axes, grid, paths, members, plan)
            label = "breakpoint relay, looking along its line"
            legend.append(Line2D([], [], color=_RED, marker=">", linestyle="", label=label))
        if plan.labels:
            _draw_buses(axes, plan.labels, points)
        if is_detailed and shows_ratings and np.isfinite(grid.rating_mva).any():
            _draw_ratings(axes, grid, paths)
            legend.append(Line2D([], [], color=_PURPLE, marker="s", ls="", label="rating in MVA"))
        figure.legend(handles=legend, loc="lower center", ncols=max(len(legend), 1))
    return figure


def _plan(grid: Grid, names: list[str], points: Points, paths: Points) -> _Plan:
    """The drawing grows until its labels hide nothing. Failing that, the names go into a key."""
    everything = np.concatenate([points, paths.ravel()])
    corners = _xy(everything) if len(everything) else np.zeros((1, 2))
    low, extent = corners.min(axis=0), np.ptp(corners, axis=0)
    largest_scale = _MOST_INCHES / float(extent.max() + 2 * _MARGIN)
    scale = min(_INCHES_PER_LINE, largest_scale)
    labels = measured_labels(names) if names else None
    key = []
    if labels and not labels.are_circles:
        needed_scale = least_scale(labels, points, grid.ends, paths)
        are_numbers = all(isinstance(bus, int) for bus in grid.buses)  # so a key would not help
        if needed_scale <= largest_scale or are_numbers:
            scale = min(max(scale, needed_scale), largest_scale)
        else:
            labels = measured_labels([str(number) for number in range(1, len(names) + 1)])
            key = [f"{number}  {name}" for number, name in enumerate(names, start=1)]
    margin = np.full(2, _MARGIN)
    if labels:
        margin = np.maximum(margin, (_xy(labels.half_inches).max(axis=0) + 0.1) / scale)
    return _Plan(low - margin, extent + 2 * margin, scale, labels, key)


def _canvas(plan: _Plan, title: str) -> tuple[Figure, Axes]:
    """A figure with its title and any key, and the axes between them."""
    inches = plan.extent * plan.inches_per_unit
    title = printable(title)
    title_inches = text_inches(title, _TITLE_POINTS).real + 2 * _BAND_INCHES
    width = max(inches[0], _LEAST_WIDTH_INCHES, min(title_inches, _MOST_INCHES))
    key_column_inches = max((text_inches(entry).real + 0.2 for entry in plan.key), default=width)
    key_rows = math.ceil(len(plan.key) / max(1, int(width / key_column_inches)))
    below_inches = _BAND_INCHES + key_rows * _KEY_ROW_INCHES
    height = below_inches + inches[1] + _BAND_INCHES

    figure = NotebookFigure(figsize=(width, height))
    axes = figure.add_axes((0, below_inches / height, 1, inches[1] / height), aspect="equal")
    (left, bottom), (right, top) = plan.low, plan.low + plan.extent
    axes.set(xlim=(left, right), ylim=(bottom, top))
    axes.set_axis_off()
    figure.suptitle(title, y=1 - 0.1 / height, fontsize=_TITLE_POINTS)
    for at, entry in enumerate(plan.key):
        column, row = divmod(at, key_rows)
        x, y = 0.1 + column * key_column_inches, below_inches - (row + 1) * _KEY_ROW_INCHES
        figure.text(x / width, y / height, entry)
    return figure, axes


def _draw_lines(
    axes: Axes, paths: Points, state: NDArray[np.object_], problem: Problem, is_detailed: bool
) -> list[Line2D]:
    """Draws each line in the style of its state, and returns the legend's entries."""
    legend = []
    for name, (colour, dashes) in _STYLES.items():
        if not (state == name).any():
            continue
        thin = 0.4 if name == "kept" else 0.7
        thickness = 1.6 if is_detailed else thin
        segments = list(_xy(paths[state == name]))
        axes.add_collection(
            LineCollection(segments, colors=colour, linestyles=dashes, linewidths=thickness)
        )
        label = f"{name} line" if problem == "lines" else "line"
        legend.append(Line2D([], [], color=colour, linestyle=dashes, label=label))
    return legend


def _xy(points: Points) -> FloatArray:
    return np.stack([points.real, points.imag], axis=-1)


def _line_paths(grid: Grid, points: Points) -> Points:
    """Five points along each line. Parallel lines bow apart, and a self-loop is a diamond."""
    seen: Counter[frozenset[int]] = Counter()
    bow = np.zeros((grid.line_count, 1))
    for line, (first, second) in enumerate(grid.ends.tolist()):
        pair = frozenset((first, second))
        rank = seen[pair]
        seen[pair] += 1
        # The first line of a pair is straight. The others go further out, on alternate sides.
        side = (-1) ** rank * (1 if first <= second else -1)
        bow[line] = 0.2 * ((rank + 1) // 2) * side
    start, span = points[grid.ends[:, :1]], points[grid.ends[:, 1:]] - points[grid.ends[:, :1]]
    bowed = start + span * (np.linspace(0, 1, 5) + 1j * bow * [0, 0.9, 1, 0.9, 0])
    diamond = start + np.exp(5j * bow) * [0, 0.2 + 0.35j, 0.55j, -0.2 + 0.35j, 0]
    paths: Points = np.where(grid.ends[:, :1] == grid.ends[:, 1:], diamond, bowed)
    return paths


def _draw_relays(axes: Axes, grid: Grid, paths: Points, relays: IntArray, plan: _Plan) -> None:
    """Each arrowhead starts at the edge of its bus's label."""
    # Relay 2k is at point 0 of path k and looks at point 1; relay 2k + 1 is at 4 and looks at 3.
    at, toward = paths[:, [0, 4]].ravel()[relays], paths[:, [1, 3]].ravel()[relays]
    heading = np.exp(1j * np.angle(toward - at))
    outline = np.array([1j * ARROW_HALF_WIDTH_INCHES, ARROW_INCHES, -1j * ARROW_HALF_WIDTH_INCHES])
    if plan.labels:
        buses = grid.ends.ravel()[relays]
        start = arrow_start_inches(plan.labels, buses, heading) + 0.015
        outlines = start[:, None] + outline
    else:
        outlines = _UNLABELLED_GAP * plan.inches_per_unit + _SMALL_ARROW * outline[None]
    heads = at[:, None] + heading[:, None] * outlines / plan.inches_per_unit
    axes.add_collection(PolyCollection(list(_xy(heads)), color=_RED, linewidths=0, zorder=3))


def _draw_buses(axes: Axes, labels: BusLabels, points: Points) -> None:
    shape = f"{'circle' if labels.are_circles else 'round'},pad={PADDING}"
    box = {"boxstyle": shape, "facecolor": "white", "edgecolor": "#333", "linewidth": 0.8}
    for text, point in zip(labels.texts, points, strict=True):
        axes.text(point.real, point.imag, text, ha="center", va="center", bbox=box, zorder=4)


def _draw_ratings(axes: Axes, grid: Grid, paths: Points) -> None:
    box = {"boxstyle": "square,pad=0.05", "facecolor": "white", "linewidth": 0}
    taken = list(paths[:, [0, 4]].ravel())
    for rating_mva, path in zip(grid.rating_mva, paths, strict=True):
        if np.isfinite(rating_mva):
            # Take the middle of the line, or else a place to one side that has more room.
            places = (path[2] + path[[2, 1, 3]]) / 2
            room = np.abs(places[:, None] - taken).min(axis=1)
            middle = places[np.minimum(room, 0.3).argmax()]
            taken.append(middle)
            font = {"color": _PURPLE, "style": "italic", "size": 8, "ha": "center", "va": "center"}
            axes.text(middle.real, middle.imag, f"{rating_mva:g}", font, bbox=box)
