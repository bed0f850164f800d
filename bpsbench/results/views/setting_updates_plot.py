"""The plot of ``run --coordinate``: setting updates against size, with a panel for each case."""

import math
from collections.abc import Callable
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from bpsbench.display.figures import NotebookFigure, figure_style, text_inches
from bpsbench.measures.setting_updates import SettingUpdates
from bpsbench.results.records import Run
from bpsbench.results.summary import Summary
from bpsbench.text.wording import cut_short, printable

_MOST_PANELS = 12
_MOST_METHODS_NAMED = 24
_WIDTH_INCHES = 5.4
_PANEL_INCHES = 1.9
_LEGEND_POINTS = 8
_LEGEND_KEY_INCHES = 0.55
_LONGEST_NAME = 36
_NO_SET: dict[str, Any] = {"color": "#555555", "linestyle": "dashed", "linewidth": 1}

Look = Callable[[str], dict[str, Any]]
"""From a method to its colour and marker."""


def counted_runs(summary: Summary) -> list[Run]:
    baselines = summary.baselines.get(SettingUpdates, {})
    return [
        run
        for run in summary.runs
        if run.status == "ok" and run.resettings is not None and run.case in baselines
    ]


def draw_setting_updates(summary: Summary, look: Look) -> tuple[str, Figure]:
    """The caption and the figure."""
    runs = counted_runs(summary)
    every_case = list(dict.fromkeys(run.case for run in runs))
    largest = sorted(every_case, key=lambda case: summary.lines[case])[-_MOST_PANELS:]
    cases = [case for case in every_case if case in largest]
    methods = list(dict.fromkeys(run.method for run in runs))[:_MOST_METHODS_NAMED]
    labels = ["no set", *(cut_short(printable(one), _LONGEST_NAME) for one in methods)]
    with figure_style([*labels, *cases]):
        widest_inches = max(text_inches(label, _LEGEND_POINTS).real for label in labels)
        legend_columns = max(int(_WIDTH_INCHES / (widest_inches + _LEGEND_KEY_INCHES)), 1)
        legend_inches = 0.15 + 0.18 * math.ceil(len(labels) / legend_columns)
        columns = min(len(cases), 2)
        rows = math.ceil(len(cases) / columns)
        height = max(rows * _PANEL_INCHES, 2.8) + legend_inches
        figure = NotebookFigure(figsize=(_WIDTH_INCHES, height), layout="constrained")
        for number, case in enumerate(cases, start=1):
            axes = figure.add_subplot(rows, columns, number)
            _draw_case(axes, summary, [run for run in runs if run.case == case], look)
            if (number - 1) % columns == 0:
                axes.set_ylabel("setting updates")
            if number + columns > len(cases):
                axes.set_xlabel("relays in the set")
        handles: list[Artist] = [Line2D([], [], **_NO_SET)]
        handles += [Line2D([], [], linestyle="", **look(method)) for method in methods]
        figure.legend(
            handles,
            labels,
            fontsize=_LEGEND_POINTS,
            loc="outside lower center",
            ncols=legend_columns,
        )
    caption = "Setting updates against the set's size, one point for each run. Lower is better."
    if len(every_case) > len(cases):
        caption += f" The {len(cases)} largest of {len(every_case)} cases are shown."
    return caption, figure


def _draw_case(axes: Axes, summary: Summary, runs: list[Run], look: Look) -> None:
    without_set = summary.baselines[SettingUpdates][runs[0].case].resettings or 0
    axes.axhline(without_set, **_NO_SET)
    for method in dict.fromkeys(run.method for run in runs):
        points = [(run.size or 0, run.resettings or 0) for run in runs if run.method == method]
        axes.plot(
            *zip(*points, strict=True), linestyle="", alpha=0.75, markersize=5, **look(method)
        )
    sizes = [run.size or 0 for run in runs]
    room = max(0.08 * (max(sizes) - min(sizes)), 1)
    top = 1.1 * max(without_set, *(run.resettings or 0 for run in runs), 1)
    axes.set(xlim=(min(sizes) - room, max(sizes) + room), ylim=(-0.04 * top, top))
    axes.set_title(cut_short(printable(runs[0].case), _LONGEST_NAME), fontsize=9)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.grid(color="#e6e6e6")
