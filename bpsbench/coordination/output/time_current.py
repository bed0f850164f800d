"""Time-current curves on logarithmic axes."""

import textwrap
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from bpsbench.display.figures import NotebookFigure, figure_style, text_inches
from bpsbench.model.arrays import FloatArray
from bpsbench.text.wording import printable

_AXES_INCHES = complex(5.8, 4.0)  # the width, and as the imaginary part the height
_LEGEND_POINTS = 8
_NOTE_CHARACTERS = 110
_MOST_DECADES_WITH_FINE_LABELS = 3
_DASHES = ("solid", "dashed", "dashdot")


class Trace(NamedTuple):
    label: str
    pickup: float
    time_s: Callable[[FloatArray], FloatArray]
    """At each current. It is infinite up to the pickup."""
    marked_currents: FloatArray


def draw_time_current(
    title: str, traces: list[Trace], unit: str, cti_s: float, note: str
) -> Figure:
    """The first trace is the primary's. A band shows the interval above its time."""
    labels = [printable(one.label) for one in traces]
    title, note = printable(title), textwrap.fill(note, _NOTE_CHARACTERS)
    with figure_style([title, *labels]):
        figure, axes, legend_foot = _canvas(title, labels, note)
        marked = np.concatenate([one.marked_currents for one in traces])
        pickups = [one.pickup for one in traces]
        most_current = 2 * marked.max(initial=5 * max(pickups))
        least_current = 0.7 * marked.min(initial=min(pickups))
        handles: list[Artist] = []
        for number, trace in enumerate(traces):
            colour = colormaps["tab10"](number - 1) if number else "black"
            # Closely spaced near the pickup, where the curve is steep.
            currents = trace.pickup + np.geomspace(1e-3 * trace.pickup, most_current, 300)
            dashes = _DASHES[number % len(_DASHES)]
            handles += axes.plot(currents, trace.time_s(currents), color=colour, linestyle=dashes)
            axes.plot(trace.marked_currents, trace.time_s(trace.marked_currents), "o", color=colour)
        primary_s = traces[0].time_s(traces[0].marked_currents)
        if len(primary_s) and np.isfinite(primary_s[0]):
            band = axes.axhspan(
                primary_s[0], primary_s[0] + cti_s, color="#f3d9a4", alpha=0.5, lw=0
            )
            handles.append(band)
            labels.append(f"{cti_s:g} s after the primary: no backup's dot may lie below its top")
        _scale(axes, traces, least_current, most_current, cti_s)
        axes.set(xlabel=f"current ({unit})", ylabel="time to trip (s)")
        axes.set_title(title, loc="left")
        corner = (0.02, legend_foot)
        figure.legend(
            handles, labels, fontsize=_LEGEND_POINTS, loc="lower left", bbox_to_anchor=corner
        )
    return figure


def _canvas(title: str, labels: list[str], note: str) -> tuple[Figure, Axes, float]:
    """The figure grows with its texts. Also gives the height at which the legend can stand."""
    widths = [text_inches(label, _LEGEND_POINTS).real for label in labels]
    width = 1.1 + max(_AXES_INCHES.real, *widths, 1.2 * text_inches(title).real)
    note_inches = 0.1 + 0.13 * len(note.splitlines())
    below_inches = 0.65 + 0.175 * (len(labels) + 1) + note_inches
    height = below_inches + _AXES_INCHES.imag + 0.4
    figure = NotebookFigure(figsize=(width, height))
    box = (0.8 / width, below_inches / height, 1 - 1.1 / width, _AXES_INCHES.imag / height)
    figure.text(0.03, 0.06 / height, note, va="bottom", fontsize=7)
    return figure, figure.add_axes(box, xscale="log", yscale="log"), note_inches / height


def _scale(
    axes: Axes, traces: list[Trace], least_current: float, most_current: float, cti_s: float
) -> None:
    times_s = np.concatenate(
        [one.time_s(np.append(one.marked_currents, most_current)) for one in traces]
    )
    times_s = times_s[np.isfinite(times_s)]
    axes.set_xlim(least_current, most_current)
    axes.set_ylim(0.6 * times_s.min(), 8 * (times_s.max() + cti_s))
    for axis in (axes.xaxis, axes.yaxis):
        decades = np.ptp(np.log10(axis.get_view_interval()))
        is_short = decades <= _MOST_DECADES_WITH_FINE_LABELS
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if is_short else (1,)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.7g}"))
        axis.set_minor_formatter(NullFormatter())
    axes.grid(color="#e6e6e6", which="both", linewidth=0.6)
    axes.set_axisbelow(True)
