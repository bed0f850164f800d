"""The plot of setting updates against the size of a set, with a panel for each case."""

import math
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from bpsbench.display.figures import NotebookFigure, figure_style, text_inches
from bpsbench.errors import InputError
from bpsbench.measures.setting_updates import SettingUpdates
from bpsbench.results.records import Run
from bpsbench.results.summary import Summary
from bpsbench.results.views.looks import look_of
from bpsbench.results.views.panels import (
    GRID_COLOUR,
    LEGEND_KEY_INCHES,
    LEGEND_POINTS,
    MOST_METHODS,
    WIDTH_INCHES,
)
from bpsbench.text.wording import cut_short, printable

_MOST_PANELS = 12
_PANEL_INCHES = 1.9
_LONGEST_PANEL_NAME = 36
_NO_SET: dict[str, Any] = {"color": "#555555", "linestyle": "dashed", "linewidth": 1}


def counted_runs(summary: Summary) -> list[Run]:
    baselines = summary.baselines.get(SettingUpdates, {})
    return [
        run
        for run in summary.runs
        if run.status == "ok" and run.resettings is not None and run.case in baselines
    ]


def draw_setting_updates(summary: Summary) -> tuple[str, Figure]:
    runs = counted_runs(summary)
    if not runs:
        raise InputError(
            "no run has setting updates", "Run a study of relays with coordinate=True."
        )
    every_case = list(dict.fromkeys(run.case for run in runs))
    largest = sorted(every_case, key=lambda case: summary.lines[case])[-_MOST_PANELS:]
    cases = [case for case in every_case if case in largest]
    methods = list(dict.fromkeys(run.method for run in runs))[:MOST_METHODS]
    labels = ["no set", *(cut_short(printable(one), _LONGEST_PANEL_NAME) for one in methods)]
    with figure_style([*labels, *cases]):
        widest_inches = max(text_inches(label, LEGEND_POINTS).real for label in labels)
        legend_columns = max(int(WIDTH_INCHES / (widest_inches + LEGEND_KEY_INCHES)), 1)
        legend_inches = 0.15 + 0.18 * math.ceil(len(labels) / legend_columns)
        columns = min(len(cases), 2)
        rows = math.ceil(len(cases) / columns)
        height = max(rows * _PANEL_INCHES, 2.8) + legend_inches
        figure = NotebookFigure(figsize=(WIDTH_INCHES, height), layout="constrained")
        for number, case in enumerate(cases, start=1):
            axes = figure.add_subplot(rows, columns, number)
            _draw_case(axes, summary, [run for run in runs if run.case == case])
            if (number - 1) % columns == 0:
                axes.set_ylabel("setting updates")
            if number + columns > len(cases):
                axes.set_xlabel("relays in the set")
        handles: list[Artist] = [Line2D([], [], **_NO_SET)]
        handles += [Line2D([], [], linestyle="", **look_of(summary, method)) for method in methods]
        figure.legend(
            handles,
            labels,
            fontsize=LEGEND_POINTS,
            loc="outside lower center",
            ncols=legend_columns,
        )
    caption = "Setting updates against the set's size, one point for each run. Lower is better."
    if len(every_case) > len(cases):
        caption += f" The {len(cases)} largest of {len(every_case)} cases are shown."
    return caption, figure


def _draw_case(axes: Axes, summary: Summary, runs: list[Run]) -> None:
    without_set = summary.baselines[SettingUpdates][runs[0].case].resettings or 0
    axes.axhline(without_set, **_NO_SET)
    for method in dict.fromkeys(run.method for run in runs):
        points = [(run.size or 0, run.resettings or 0) for run in runs if run.method == method]
        axes.plot(
            *zip(*points, strict=True),
            linestyle="",
            alpha=0.75,
            **look_of(summary, method),
        )
    sizes = [run.size or 0 for run in runs]
    room = max(0.08 * (max(sizes) - min(sizes)), 1)
    top = 1.1 * max(without_set, *(run.resettings or 0 for run in runs), 1)
    axes.set(xlim=(min(sizes) - room, max(sizes) + room), ylim=(-0.04 * top, top))
    axes.set_title(cut_short(printable(runs[0].case), _LONGEST_PANEL_NAME), fontsize=9)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.grid(color=GRID_COLOUR)
