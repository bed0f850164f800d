"""A grid with its set: kept lines blue, opened lines red and dashed, relays as arrowheads."""

from collections import Counter
from collections.abc import Sequence
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from bpsbench.display.figures import NotebookFigure, figure_style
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
_INCHES_PER_TITLE_CHARACTER = 0.085

# In the units of the layout, in which a line is about 1 long.
_MARGIN = 0.4
_BUS_RADIUS = 0.16

_STYLES: dict[str, tuple[str, Literal["solid", "dashed", "dotted"]]] = {
    "kept": (_BLUE, "solid"),
    "opened": (_RED, "dashed"),
    "lost": (_GREY, "dotted"),
}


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

    with figure_style():
        figure, axes, extent = _canvas(np.concatenate([points, paths.ravel()]), title)
        legend = _draw_lines(axes, paths, state, problem, is_detailed)
        if problem == "relays":
            _draw_relays(axes, paths, members, scale=1.0 if is_detailed else 0.1 * extent / 3)
            label = "breakpoint relay, looking along its line"
            legend.append(Line2D([], [], color=_RED, marker=">", linestyle="", label=label))
        if is_detailed:
            _draw_buses(axes, grid, points)
        if is_detailed and shows_ratings and np.isfinite(grid.rating_mva).any():
            _draw_ratings(axes, grid, paths)
            legend.append(Line2D([], [], color=_PURPLE, marker="s", ls="", label="rating in MVA"))
        figure.legend(handles=legend, loc="lower center", ncols=max(len(legend), 1))
    return figure


def _canvas(points: Points, title: str) -> tuple[Figure, Axes, float]:
    """A titled figure that fits these points, its axes, and their longer side in layout units."""
    corners = _xy(points) if len(points) else np.zeros((1, 2))
    low = corners.min(axis=0) - _MARGIN
    extent = np.ptp(corners, axis=0) + 2 * _MARGIN
    inches = extent * min(_INCHES_PER_LINE, _MOST_INCHES / extent.max())
    width = max(inches[0], _LEAST_WIDTH_INCHES, _INCHES_PER_TITLE_CHARACTER * len(title))
    height = inches[1] + 2 * _BAND_INCHES
    figure = NotebookFigure(figsize=(min(width, _MOST_INCHES), height))
    axes = figure.add_axes((0, _BAND_INCHES / height, 1, inches[1] / height), aspect="equal")
    axes.set(xlim=(low[0], low[0] + extent[0]), ylim=(low[1], low[1] + extent[1]))
    axes.set_axis_off()
    figure.suptitle(printable(title), y=1 - 0.1 / height, fontsize=11)
    return figure, axes, float(extent.max())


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


def _draw_relays(axes: Axes, paths: Points, relays: IntArray, scale: float) -> None:
    # Relay 2k is at point 0 of path k and looks at point 1; relay 2k + 1 is at 4 and looks at 3.
    at, toward = paths[:, [0, 4]].ravel()[relays], paths[:, [1, 3]].ravel()[relays]
    heading = np.exp(1j * np.angle(toward - at))
    outline = _BUS_RADIUS + 0.02 + max(scale, 1.0) * np.array([0.09j, 0.22, -0.09j])
    heads = at[:, None] + heading[:, None] * outline
    axes.add_collection(PolyCollection(list(_xy(heads)), color=_RED, linewidths=0, zorder=5))


def _draw_buses(axes: Axes, grid: Grid, points: Points) -> None:
    for label, point in zip(grid.buses, points, strict=True):
        text = printable(str(label))
        shape = "circle,pad=0.2" if len(text) <= 3 else "round,pad=0.2"
        box = {"boxstyle": shape, "facecolor": "white", "edgecolor": "#333", "linewidth": 0.8}
        text = f" {text} " if len(text) == 1 else text[:24]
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
