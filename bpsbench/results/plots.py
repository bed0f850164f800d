"""The plots of one problem: a performance profile, size against time, and time against size."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

from bpsbench.arguments import shown
from bpsbench.display.figures import NotebookFigure, figure_style
from bpsbench.errors import unknown_name
from bpsbench.results.standings import Standings
from bpsbench.text.wording import printable

_COLOURS = colormaps["tab10"]
_MARKERS = "osD^vP<>X"
_DASHES = ("solid", "dashed", "dashdot", "dotted")
_MOST_LEGEND_ENTRIES = 24
_LONGEST_LABEL = 40


def has_plots(standings: Standings) -> bool:
    return bool(_plotted_methods(standings))


def draw_plot(standings: Standings, kind: str) -> tuple[str, Figure]:
    """The caption and the figure."""
    drawers = {
        "profile": _performance_profile,
        "size-against-time": _size_against_time,
        "time-against-size": _time_against_size,
    }
    if not isinstance(kind, str) or kind not in drawers:
        raise unknown_name("kind of plot", kind if isinstance(kind, str) else shown(kind), drawers)
    methods = _plotted_methods(standings)
    with figure_style():
        # The axes keep their size in inches, and the figure grows with the legend below them.
        legend_rows = (min(len(methods), _MOST_LEGEND_ENTRIES) + 1) // 2
        height = 3.3 + 0.19 * legend_rows
        figure = NotebookFigure(figsize=(5.4, height))
        axes = figure.add_axes((0.14, 1 - 2.65 / height, 0.82, 2.55 / height), xscale="log")
        caption = drawers[kind](axes, standings, methods)
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() == "log":
                _label_powers_of_ten(axis)
        axes.grid(color="#e6e6e6")
        lines = axes.get_lines()[:_MOST_LEGEND_ENTRIES]
        labels = [printable(str(line.get_label()))[:_LONGEST_LABEL] for line in lines]
        figure.legend(lines, labels, loc="lower center", ncols=2, fontsize=8)
    return caption, figure


def _plotted_methods(standings: Standings) -> list[str]:
    return [method for method in standings.methods if len(standings.finished_cases(method))]


def _label_powers_of_ten(axis: Axis) -> None:
    """As plain numbers. A short axis is widened, so that it has at least two of them."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.7g}"))
    axis.set_minor_locator(NullLocator())
    low, high = np.log10(axis.get_view_interval())
    if high - low < 2:
        axis.set_view_interval(10 ** np.floor(low), 10 ** np.ceil(high))


def _look(standings: Standings, method: str) -> dict[str, Any]:
    """A method has the same colour and marker in every plot of its problem."""
    at = standings.methods.index(method)
    colour, marker = _COLOURS(at % _COLOURS.N), _MARKERS[at % len(_MARKERS)]
    return {"color": colour, "marker": marker, "label": method}


def _performance_profile(axes: Axes, standings: Standings, methods: list[str]) -> str:
    ratios = (standings.cpu_s / standings.cpu_s.min()).T
    right_edge = 2 * ratios.max().max()
    for at, method in enumerate(methods):
        own = sorted(ratios[method].dropna())
        # The curve starts at 0, rises by one case at each ratio, and then stays level.
        cases_solved = np.array([*range(len(own) + 1), len(own)])
        look = {**_look(standings, method), "marker": "", "linestyle": _DASHES[at % len(_DASHES)]}
        axes.step([1, *own, right_edge], cases_solved / len(standings.cases), where="post", **look)
    axes.set(xlabel="CPU time over the fastest method's", ylabel="share of cases", ylim=(0, 1.03))
    return (
        "Dolan-Moré performance profile: the share of cases that a method solves within a factor "
        "of the fastest. Higher and further left is better."
    )


def _size_against_time(axes: Axes, standings: Standings, methods: list[str]) -> str:
    bounds = standings.bounds
    excess_percent = (100 * (standings.sizes - bounds) / bounds.clip(lower=1)).T
    cpu_ms = 1000 * standings.cpu_s.T
    for method in methods:
        points = cpu_ms[method].dropna(), excess_percent[method].dropna()
        axes.plot(*points, linestyle="", alpha=0.75, **_look(standings, method))
    top = max(axes.get_ylim()[1], 1)
    ylabel = f"{standings.problem} above the lower bound (%)"
    axes.set(xlabel="CPU time (ms)", ylabel=ylabel, ylim=(-0.04 * top, top))
    return "Size against time, one point for each case. Lower and further left is better."


def _time_against_size(axes: Axes, standings: Standings, methods: list[str]) -> str:
    for method in methods:
        points = standings.finished_cases(method)
        look = _look(standings, method)
        if fit := standings.growth(method):
            look["label"] = f"{method} (k = {fit.exponent:.2f})"
        axes.plot(points["lines"], 1000 * points["cpu_s"], linewidth=0.8, markersize=4, **look)
    axes.set(xlabel="lines in the grid", ylabel="CPU time (ms)", yscale="log")
    return "Time against grid size. Where there are enough sizes, k is the fitted exponent."
