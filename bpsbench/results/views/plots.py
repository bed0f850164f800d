"""The plots of one problem: those of time, and that of setting updates against size."""

import math
import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import (
    FuncFormatter,
    LogLocator,
    MaxNLocator,
    NullLocator,
    StrMethodFormatter,
)

from bpsbench.arguments import shown
from bpsbench.display.figures import NotebookFigure, figure_style, text_inches
from bpsbench.display.tables import FALLBACK_MARK, REPAIRED_MARK
from bpsbench.errors import InputError, unknown_name
from bpsbench.measures.setting_updates import SettingUpdates
from bpsbench.results.records import Run
from bpsbench.results.summary import Summary
from bpsbench.results.views.growth import fit_growth
from bpsbench.text.wording import cut_short, printable

SETTING_UPDATES_KIND = "resettings-against-size"

_COLOURS = colormaps["tab10"]
_MARKERS = "osD^vP<>X"
_DASHES = ("solid", "dashed", "dashdot", "dotted")
_MOST_LEGEND_ENTRIES = 24
_WIDTH_INCHES = 5.4
_LEGEND_POINTS = 8
_LEGEND_KEY_INCHES = 0.55  # the marker before a label, with the space around both
_LONGEST_NAME = 50
_FOOTNOTE_CHARACTERS = 90
_FALLBACK_POINTS = "fallback"
_MOST_CASES_JOINED = 15
_MOST_TICKS = 8
_PLAIN_POWERS = range(-3, 5)  # 0.001 to 10,000; longer labels would collide
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

# The plot of setting updates has a panel for each case.
_MOST_PANELS = 12
_PANEL_INCHES = 1.9
_LONGEST_PANEL_NAME = 36
_NO_SET: dict[str, Any] = {"color": "#555555", "linestyle": "dashed", "linewidth": 1}


def has_plots(summary: Summary) -> bool:
    return bool(_plotted_methods(summary))


def telling_kinds(summary: Summary) -> list[str]:
    """The kinds of plot that show a difference. Sizes are left out if they are all equal."""
    finished = summary.cpu_s.notna()
    tells = {
        "size-against-time": _excess_percent(summary).melt()["value"].nunique() > 1,
        "time-against-size": summary.lines[finished.any() & (summary.lines > 0)].nunique() > 1,
        "profile": len(_plotted_methods(summary)) > 1 and finished.any().sum() > 1,
        SETTING_UPDATES_KIND: bool(_counted_runs(summary)),
    }
    return [kind for kind in tells if tells[kind]] if has_plots(summary) else []


def draw_plot(summary: Summary, kind: str | None) -> tuple[str, Figure]:
    """Returns the caption and the figure. The default kind is the first to show a difference."""
    if kind is None:
        kind = next(iter(telling_kinds(summary)), "size-against-time")
    drawers = {
        "profile": _performance_profile,
        "size-against-time": _size_against_time,
        "time-against-size": _time_against_size,
    }
    kinds = [*drawers, SETTING_UPDATES_KIND]
    if not isinstance(kind, str) or kind not in kinds:
        raise unknown_name("kind of plot", kind if isinstance(kind, str) else shown(kind), kinds)
    if kind == SETTING_UPDATES_KIND:
        return _draw_setting_updates(summary)
    methods = _plotted_methods(summary)
    with figure_style([*methods, *summary.fallbacks.values()]):
        labels = [_label(summary, method, kind) for method in methods[:_MOST_LEGEND_ENTRIES]]
        figure, axes, legend_place = _canvas(labels, _footnote(summary, methods, kind))
        caption = drawers[kind](axes, summary, methods)
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() == "log":
                _label_powers_of_ten(axis)
        axes.grid(color="#e6e6e6")
        lines = [line for line in axes.get_lines() if line.get_gid() != _FALLBACK_POINTS]
        figure.legend(lines[: len(labels)], labels, fontsize=_LEGEND_POINTS, **legend_place)
    return caption, figure


def _canvas(labels: list[str], footnote: str) -> tuple[Figure, Axes, dict[str, Any]]:
    """The axes keep their size in inches, and the figure grows with what stands below them."""
    widest_inches = max(text_inches(label, _LEGEND_POINTS).real for label in labels)
    columns = 2 if 2 * (widest_inches + _LEGEND_KEY_INCHES) <= _WIDTH_INCHES else 1
    footnote_inches = 0.14 * len(footnote.splitlines())
    height = 3.3 + 0.18 * math.ceil(len(labels) / columns) + footnote_inches
    figure = NotebookFigure(figsize=(_WIDTH_INCHES, height))
    axes = figure.add_axes((0.14, 1 - 2.65 / height, 0.8, 2.55 / height), xscale="log")
    figure.text(0.5, 0.04 / height, footnote, ha="center", va="bottom", fontsize=7)
    anchor = (0.5, footnote_inches / height)
    return figure, axes, {"loc": "lower center", "bbox_to_anchor": anchor, "ncols": columns}


def _label(summary: Summary, method: str, kind: str) -> str:
    """A legend's entry, such as 'lu (compiled), k = 1.02'. A very long name is cut short."""
    remarks = FALLBACK_MARK if method in summary.fallbacks else ""
    if kind == "size-against-time" and summary.statistics["is_repaired"][method].any():
        remarks += REPAIRED_MARK
    remarks += f" ({summary.runs_as.get(method)})"
    if kind == "time-against-size" and (fit := fit_growth(summary, method)):
        remarks += f", k = {fit.exponent:.2f}"
    name, remarks = printable(method), printable(remarks)
    room_inches = _WIDTH_INCHES - _LEGEND_KEY_INCHES
    while len(name) > 2 and text_inches(name + remarks, _LEGEND_POINTS).real > room_inches:
        name = name[: min(len(name) - 2, _LONGEST_NAME)] + "…"
    return name + remarks


def _footnote(summary: Summary, methods: list[str], kind: str) -> str:
    sentences = []
    if used := ", ".join(dict.fromkeys(summary.fallbacks.values())):
        where = "on some cases" if kind == "profile" else "at the hollow points"
        sentences.append(f"{FALLBACK_MARK} Used a fallback {where}: {used}.")
    if kind == "size-against-time" and summary.statistics["is_repaired"].any():
        sentences.append(
            f"{REPAIRED_MARK} Its sets were repaired to suit the grid's relays, outside its time."
        )
    if len(methods) > _MOST_LEGEND_ENTRIES:
        sentences.append(f"The first {_MOST_LEGEND_ENTRIES} of {len(methods)} methods are named.")
    return textwrap.fill(printable(" ".join(sentences)), _FOOTNOTE_CHARACTERS)


def _plotted_methods(summary: Summary) -> list[str]:
    return [method for method in summary.methods if len(summary.finished_cases(method))]


def _label_powers_of_ten(axis: Axis) -> None:
    """Puts ticks at powers of ten. A short axis is widened to have two. A long one skips some."""
    low, high = np.log10(axis.get_view_interval())
    if high - low < 2:
        low, high = np.floor(low), np.ceil(high)
        axis.set_view_interval(10**low, 10**high)
    is_plain = math.ceil(low) in _PLAIN_POWERS and math.floor(high) in _PLAIN_POWERS

    def label(value: float, _: int) -> str:
        if is_plain:
            return f"{value:,.7g}"
        return "10" + str(round(math.log10(value))).translate(_SUPERSCRIPTS)

    axis.set_major_locator(LogLocator(numticks=_MOST_TICKS + 2))  # it adds one beyond each end
    axis.set_major_formatter(FuncFormatter(label))
    axis.set_minor_locator(NullLocator())


def _look(summary: Summary, method: str) -> dict[str, Any]:
    """A method has the same colour and marker in every plot of its problem."""
    at = summary.methods.index(method)
    colour, marker = _COLOURS(at % _COLOURS.N), _MARKERS[at % len(_MARKERS)]
    return {"color": colour, "marker": marker, "label": method}


def _performance_profile(axes: Axes, summary: Summary, methods: list[str]) -> str:
    ratios = (summary.cpu_s / summary.cpu_s.min()).T
    right_edge = 2 * ratios.max().max()
    for at, method in enumerate(methods):
        own = sorted(ratios[method].dropna())
        # The curve starts at 0, rises by one case at each ratio, and then stays level.
        cases_solved = np.array([*range(len(own) + 1), len(own)])
        look = {**_look(summary, method), "marker": "", "linestyle": _DASHES[at % len(_DASHES)]}
        axes.step([1, *own, right_edge], cases_solved / len(summary.cases), where="post", **look)
    axes.set(xlabel="CPU time over the fastest method's", ylabel="share of cases", ylim=(0, 1.03))
    return (
        "Dolan-Moré performance profile: the share of cases that a method solves within a factor "
        "of the fastest. Higher and further left is better."
    )


def _draw_points(
    axes: Axes, summary: Summary, method: str, points: pd.DataFrame, **style: Any
) -> None:
    """``points`` has a row of x and y for each case. A fallback's points are hollow."""
    look = {**_look(summary, method), **style}
    x, y = points.to_numpy(dtype=float).T
    is_hollow = summary.statistics["has_fallback"][method][points.index].to_numpy(dtype=bool)
    axes.plot(x, y, markevery=(~is_hollow).tolist(), **look)
    if is_hollow.any():
        hollow = {**look, "linestyle": "", "markerfacecolor": "none", "gid": _FALLBACK_POINTS}
        axes.plot(x[is_hollow], y[is_hollow], **hollow)


def _excess_percent(summary: Summary) -> pd.DataFrame:
    """How far each size or cost is above its bound, with a row for each case."""
    bounds = pd.Series(summary.reference_bounds, dtype=float)
    return (100 * (summary.scores - bounds) / bounds.where(bounds > 0, 1)).T


def _size_against_time(axes: Axes, summary: Summary, methods: list[str]) -> str:
    excess_percent, cpu_ms = _excess_percent(summary), 1000 * summary.cpu_s.T
    for method in methods:
        points = pd.DataFrame({"x": cpu_ms[method], "y": excess_percent[method]}).dropna()
        _draw_points(axes, summary, method, points, linestyle="", alpha=0.75)
    top = max(axes.get_ylim()[1], 1)
    bound = "claimed" if summary.has_claimed_bounds else "certified"
    ylabel = f"{'cost' if summary.has_costs else summary.problem} above the {bound} bound (%)"
    axes.set(xlabel="CPU time (ms)", ylabel=ylabel, ylim=(-0.04 * top, top))
    measure = "Cost" if summary.has_costs else "Size"
    return f"{measure} against time, one point for each case. Lower and further left is better."


def _time_against_size(axes: Axes, summary: Summary, methods: list[str]) -> str:
    for method in methods:
        finished = summary.finished_cases(method)
        points = pd.DataFrame({"x": finished["lines"], "y": 1000 * finished["cpu_s"]})
        # Lines between many unlike grids would only zigzag.
        dashes = "solid" if len(summary.cases) <= _MOST_CASES_JOINED else ""
        _draw_points(axes, summary, method, points, linestyle=dashes, linewidth=0.8, markersize=4)
    axes.set(xlabel="lines in the grid", ylabel="CPU time (ms)", yscale="log")
    caption = "Time against grid size."
    if any(fit_growth(summary, method) for method in methods):
        caption += " k is the exponent, fitted to the grids where a call's fixed cost is small."
    return caption


def _counted_runs(summary: Summary) -> list[Run]:
    baselines = summary.baselines.get(SettingUpdates, {})
    return [
        run
        for run in summary.runs
        if run.status == "ok" and run.resettings is not None and run.case in baselines
    ]


def _draw_setting_updates(summary: Summary) -> tuple[str, Figure]:
    runs = _counted_runs(summary)
    if not runs:
        raise InputError(
            "no run has setting updates", "Run a study of relays with coordinate=True."
        )
    every_case = list(dict.fromkeys(run.case for run in runs))
    largest = sorted(every_case, key=lambda case: summary.lines[case])[-_MOST_PANELS:]
    cases = [case for case in every_case if case in largest]
    methods = list(dict.fromkeys(run.method for run in runs))[:_MOST_LEGEND_ENTRIES]
    labels = ["no set", *(cut_short(printable(one), _LONGEST_PANEL_NAME) for one in methods)]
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
            _draw_case(axes, summary, [run for run in runs if run.case == case])
            if (number - 1) % columns == 0:
                axes.set_ylabel("setting updates")
            if number + columns > len(cases):
                axes.set_xlabel("relays in the set")
        handles: list[Artist] = [Line2D([], [], **_NO_SET)]
        handles += [Line2D([], [], linestyle="", **_look(summary, method)) for method in methods]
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


def _draw_case(axes: Axes, summary: Summary, runs: list[Run]) -> None:
    without_set = summary.baselines[SettingUpdates][runs[0].case].resettings or 0
    axes.axhline(without_set, **_NO_SET)
    for method in dict.fromkeys(run.method for run in runs):
        points = [(run.size or 0, run.resettings or 0) for run in runs if run.method == method]
        axes.plot(
            *zip(*points, strict=True),
            linestyle="",
            alpha=0.75,
            markersize=5,
            **_look(summary, method),
        )
    sizes = [run.size or 0 for run in runs]
    room = max(0.08 * (max(sizes) - min(sizes)), 1)
    top = 1.1 * max(without_set, *(run.resettings or 0 for run in runs), 1)
    axes.set(xlim=(min(sizes) - room, max(sizes) + room), ylim=(-0.04 * top, top))
    axes.set_title(cut_short(printable(runs[0].case), _LONGEST_PANEL_NAME), fontsize=9)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.grid(color="#e6e6e6")
