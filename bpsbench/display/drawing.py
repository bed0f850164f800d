"""A grid with its set: kept lines blue, opened lines red and dashed, relays as arrowheads."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from bpsbench.display.arrowheads import ARROW_OUTLINE, arrowhead_corners
from bpsbench.display.bus_labels import (
    PADDING,
    BusLabels,
    clear_of_boxes,
    least_scale,
    measured_labels,
    shown_name,
)
from bpsbench.display.figures import POINTS_PER_INCH, NotebookFigure, figure_style, text_inches
from bpsbench.display.layout import (
    MOST_BUSES_WITH_LABELS,
    PLACES_TRIED,
    Points,
    bus_positions,
    line_paths,
    path_length,
    points_along,
)
from bpsbench.model.arrays import FloatArray, IntArray
from bpsbench.model.grid import Grid
from bpsbench.model.problems import Problem
from bpsbench.text.wording import printable

_BLUE, _RED, _GREY, _PURPLE = "#1f5fbf", "#d62728", "#8a8a8a", "#7b2fa0"
_RELAY_COLOURS = ("#9a9a9a", "#f0a202", _RED)
_INCHES_PER_LINE = 0.8
_INCHES_PER_PARALLEL_LINE = 1.4  # so that arrowheads and ratings fit side by side
_MOST_INCHES = 14.0
_LEAST_WIDTH_INCHES = 5.0
_BAND_INCHES = 0.4  # for the title above, and for the legend below
_KEY_ROW_INCHES = 0.18
_TITLE_POINTS = 11
_RATING_POINTS = 8
_RATING_HEIGHT_INCHES = 1.1 * _RATING_POINTS / POINTS_PER_INCH  # with its white margin

_MARGIN = 0.4  # in the units of the layout, in which a line is about 1 long


_STYLES: dict[str, tuple[str, Literal["solid", "dashed", "dotted"]]] = {
    "kept": (_BLUE, "solid"),
    "opened": (_RED, "dashed"),
    "lost": (_GREY, "dotted"),
}


class _View(NamedTuple):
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
    relay_groups: Mapping[str, IntArray] | None = None,
) -> Figure:
    """With ``relay_groups``, up to three groups of the relays each get a colour and a name."""
    points = bus_positions(grid) if positions is None else positions
    paths = line_paths(grid, points)
    is_detailed = grid.bus_count <= MOST_BUSES_WITH_LABELS
    state = np.full(grid.line_count, "kept", dtype=object)
    if problem == "lines":
        state[members] = "opened"
    state[list(lost_lines)] = "lost"

    names = [shown_name(bus) for bus in grid.buses] if is_detailed else []
    has_ratings = is_detailed and shows_ratings and np.isfinite(grid.rating_mva).any()
    with figure_style([title, *names]):
        # A drawing of lines has no arrowheads, so a rating can use the room that is kept for them.
        rating_inches = _widest_rating_inches(grid) if has_ratings and problem == "relays" else 0
        view = _choose_view(grid, names, points, paths, rating_inches)
        figure, axes = _canvas(view, title)
        legend = _draw_lines(axes, paths, state, problem, is_detailed)
        arrowheads = np.empty((0, len(ARROW_OUTLINE)), dtype=complex)
        if problem == "relays":
            arrowheads = arrowhead_corners(grid, paths, members, view.labels, view.inches_per_unit)
            if relay_groups is None:
                relay_groups = {"breakpoint relay, looking along its line": members}
            colours = _RELAY_COLOURS[-len(relay_groups) :]
            for (label, group), colour in zip(relay_groups.items(), colours, strict=False):
                outlines = list(_xy(arrowheads[np.isin(members, group)]))
                axes.add_collection(
                    PolyCollection(outlines, color=colour, linewidths=0, zorder=3.5)
                )
                legend.append(Line2D([], [], color=colour, marker=">", linestyle="", label=label))
        if view.labels:
            _draw_buses(axes, view.labels, points)
        if has_ratings:
            _draw_ratings(axes, grid, points, paths, arrowheads, view)
            legend.append(Line2D([], [], color=_PURPLE, marker="s", ls="", label="rating in MVA"))
        figure.legend(handles=legend, loc="lower center", ncols=max(len(legend), 1))
    return figure


def _choose_view(
    grid: Grid, names: list[str], points: Points, paths: Points, rating_inches: float
) -> _View:
    """The drawing grows until its labels hide nothing. If it cannot, the names go into a key."""
    everything = np.concatenate([points, paths.ravel()])
    corners = _xy(everything) if len(everything) else np.zeros((1, 2))
    low, extent = corners.min(axis=0), np.ptp(corners, axis=0)
    largest_scale = _MOST_INCHES / float(extent.max() + 2 * _MARGIN)
    has_parallel_lines = len(np.unique(np.sort(grid.ends), axis=0)) < grid.line_count
    wanted_scale = _INCHES_PER_PARALLEL_LINE if has_parallel_lines else _INCHES_PER_LINE
    scale = min(wanted_scale, largest_scale)
    labels = measured_labels(names) if names else None
    key = []
    if labels and not labels.are_circles:
        needed_scale = least_scale(labels, points, grid.ends, paths, rating_inches)
        are_numbers = all(isinstance(bus, int) for bus in grid.buses)  # so a key would not help
        if needed_scale <= largest_scale or are_numbers:
            scale = min(max(scale, needed_scale), largest_scale)
        else:
            labels = measured_labels([str(number) for number in range(1, len(names) + 1)])
            key = [f"{number}  {name}" for number, name in enumerate(names, start=1)]
    margin = np.full(2, _MARGIN)
    if labels:
        margin = np.maximum(margin, (_xy(labels.half_inches).max(axis=0) + 0.1) / scale)
    return _View(low - margin, extent + 2 * margin, scale, labels, key)


def _canvas(view: _View, title: str) -> tuple[Figure, Axes]:
    """A figure with its title and any key, and the axes between them."""
    inches = view.extent * view.inches_per_unit
    title = printable(title)
    title_inches = text_inches(title, _TITLE_POINTS).real + 2 * _BAND_INCHES
    width = max(inches[0], _LEAST_WIDTH_INCHES, min(title_inches, _MOST_INCHES))
    key_column_inches = max((text_inches(entry).real + 0.2 for entry in view.key), default=width)
    key_rows = math.ceil(len(view.key) / max(1, int(width / key_column_inches)))
    below_inches = _BAND_INCHES + key_rows * _KEY_ROW_INCHES
    height = below_inches + inches[1] + _BAND_INCHES

    figure = NotebookFigure(figsize=(width, height))
    axes = figure.add_axes((0, below_inches / height, 1, inches[1] / height), aspect="equal")
    (left, bottom), (right, top) = view.low, view.low + view.extent
    axes.set(xlim=(left, right), ylim=(bottom, top))
    axes.set_axis_off()
    figure.suptitle(title, y=1 - 0.1 / height, fontsize=_TITLE_POINTS)
    for at, entry in enumerate(view.key):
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
        label = f"{name} line" if problem == "lines" or name == "lost" else "line"
        legend.append(Line2D([], [], color=colour, linestyle=dashes, label=label))
    return legend


def _xy(points: Points) -> FloatArray:
    return np.stack([points.real, points.imag], axis=-1)


def _draw_buses(axes: Axes, labels: BusLabels, points: Points) -> None:
    shape = f"{'circle' if labels.are_circles else 'round'},pad={PADDING}"
    box = {"boxstyle": shape, "facecolor": "white", "edgecolor": "#333", "linewidth": 0.8}
    for text, point in zip(labels.texts, points, strict=True):
        axes.text(point.real, point.imag, text, ha="center", va="center", bbox=box, zorder=4)


def _widest_rating_inches(grid: Grid) -> float:
    texts = (f"{rating_mva:g}" for rating_mva in np.unique(grid.rating_mva))
    return max(text_inches(text, _RATING_POINTS).real for text in texts)


def _draw_ratings(
    axes: Axes, grid: Grid, points: Points, paths: Points, arrowheads: Points, view: _View
) -> None:
    """Draws each rating on its line, clear of the labels, arrowheads and other ratings."""
    labels, inches_per_unit = view.labels, view.inches_per_unit
    assert labels is not None
    box = {"boxstyle": "square,pad=0.05", "facecolor": "white", "linewidth": 0}
    font = {"color": _PURPLE, "style": "italic", "size": _RATING_POINTS}
    low, high = _xy(arrowheads).min(axis=1) @ [1, 1j], _xy(arrowheads).max(axis=1) @ [1, 1j]
    taken: Points = np.append(points, (low + high) / 2)
    taken_half_inches = np.append(labels.half_inches, (high - low) / 2 * inches_per_unit)
    for rating_mva, path in zip(grid.rating_mva, paths, strict=True):
        if not np.isfinite(rating_mva):
            continue
        text = f"{rating_mva:g}"
        width_inches = text_inches(text, _RATING_POINTS).real
        half_inches = complex(width_inches, _RATING_HEIGHT_INCHES) / 2
        places = _rating_places(path, taken)
        places_inches, taken_inches = places * inches_per_unit, taken * inches_per_unit
        is_clear = clear_of_boxes(places_inches, half_inches, taken_inches, taken_half_inches)
        if not is_clear.any():  # then at least keep it out from under the labels
            buses_inches = points * inches_per_unit
            is_clear = clear_of_boxes(places_inches, half_inches, buses_inches, labels.half_inches)
        place = places[is_clear.argmax()]
        axes.text(place.real, place.imag, text, font, ha="center", va="center", bbox=box)
        taken = np.append(taken, place)
        taken_half_inches = np.append(taken_half_inches, half_inches)


def _rating_places(path: Points, taken: Points) -> Points:
    """Places for a rating, best first: the roomiest near the line's middle, then further out."""
    central = (path[2] + path[[2, 1, 3]]) / 2
    room = np.abs(central[:, None] - taken).min(axis=1)
    others = points_along(path, np.linspace(0, path_length(path), PLACES_TRIED))
    from_the_middle = np.argsort(np.abs(others - path[2]), kind="stable")
    return np.append(central[np.minimum(room, 0.3).argmax()], others[from_the_middle])
