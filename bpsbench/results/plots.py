"""The plots of one problem: a performance profile, size against time, and time against size."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

from bpsbench.display.figures import figure_style
from bpsbench.reports.picture_names import PLOT_KINDS, plot_stem
from bpsbench.results.standings import Standings
from bpsbench.text.wording import printable

_MARKERS = "osD^vP<>X"
_DASHES = ("solid", "dashed", "dashdot", "dotted")
_MOST_LEGEND_ENTRIES = 24


def problem_plots(standings: Standings) -> Iterator[tuple[str, str, Figure]]:
    """Each plot's file stem, caption and figure."""
    methods = [method for method in standings.methods if standings.times_by_size(method)]
    drawers = (_performance_profile, _size_against_time, _time_against_size)
    for kind, draw in zip(PLOT_KINDS, drawers, strict=True):
        if not methods:
            return
        with figure_style():
            rows = (min(len(methods), _MOST_LEGEND_ENTRIES) + 1) // 2
            height = 3.3 + 0.19 * rows
            figure = Figure(figsize=(5.4, height))
            axes = figure.add_axes((0.14, 1 - 2.65 / height, 0.82, 2.55 / height), xscale="log")
            caption = draw(axes, standings, methods)
            for axis in (axes.xaxis, axes.yaxis):
                if axis.get_scale() == "log":
                    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.7g}"))
                    axis.set_minor_locator(NullLocator())
                    low, high = np.log10(axis.get_view_interval())
                    if high - low < 2:
                        axis.set_view_interval(10 ** np.floor(low), 10 ** np.ceil(high))
            axes.grid(color="#e6e6e6")
            lines = axes.get_lines()[:_MOST_LEGEND_ENTRIES]
            labels = [printable(str(line.get_label()))[:40] for line in lines]
            figure.legend(lines, labels, loc="lower center", ncols=2, fontsize=8)
        yield plot_stem(standings.problem, kind), caption, figure


def _look(standings: Standings, method: str) -> dict[str, Any]:
    at = standings.methods.index(method)
    return {"color": colormaps["tab10"](at % 10), "marker": _MARKERS[at % 9], "label": method}


def _performance_profile(axes: Axes, standings: Standings, methods: list[str]) -> str:
    ratios: dict[str, list[float]] = {method: [] for method in standings.methods}
    for finishers in map(standings.finishers, standings.cases):
        for method, outcome in finishers.items():
            ratios[method].append(outcome.cpu_s / min(one.cpu_s for one in finishers.values()))
    last = 2 * max(ratio for own in ratios.values() for ratio in own)
    for at, method in enumerate(methods):
        steps = [1, *sorted(ratios[method]), last]
        shares = np.minimum(np.arange(len(steps)), len(steps) - 2) / len(standings.cases)
        look = {**_look(standings, method), "marker": "", "linestyle": _DASHES[at % 4]}
        axes.step(steps, shares, where="post", **look)
    axes.set(xlabel="CPU time over the fastest method's", ylabel="share of cases", ylim=(0, 1.03))
    return (
        "Dolan-Moré performance profile: the share of cases that a method solves within a factor "
        "of the fastest. Higher and further left is better."
    )


def _size_against_time(axes: Axes, standings: Standings, methods: list[str]) -> str:
    for method in methods:
        points = [
            (1000 * outcome.cpu_s, 100 * (outcome.size / max(bound, 1) - (bound > 0)))
            for case, bound in standings.bounds.items()
            if (outcome := standings.outcomes.get((method, case))) and outcome.is_ok
        ]
        axes.plot(*np.transpose(points), linestyle="", alpha=0.75, **_look(standings, method))
    top = max(axes.get_ylim()[1], 1)
    ylabel = f"{standings.problem} above the lower bound (%)"
    axes.set(xlabel="CPU time (ms)", ylabel=ylabel, ylim=(-0.04 * top, top))
    return "Size against time, one point for each case. Lower and further left is better."


def _time_against_size(axes: Axes, standings: Standings, methods: list[str]) -> str:
    for method in methods:
        points = [(lines, 1000 * one.cpu_s) for lines, one in standings.times_by_size(method)]
        look = _look(standings, method)
        if fit := standings.growth(method):
            look["label"] = f"{method} (k = {fit[0]:.2f})"
        axes.plot(*np.transpose(points), linewidth=0.8, markersize=4, **look)
    axes.set(xlabel="lines in the grid", ylabel="CPU time (ms)", yscale="log")
    return "Time against grid size. Where there are enough sizes, k is the fitted exponent."
