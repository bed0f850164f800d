"""Draws the time-current curves of one relay and its backups, on logarithmic axes."""

import math
import textwrap
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from bpsbench.coordination.findings import Findings
from bpsbench.coordination.output.records import by_margin
from bpsbench.coordination.solvers.trip_times import trip_times
from bpsbench.display.figures import NotebookFigure, figure_style, text_inches
from bpsbench.errors import InputError
from bpsbench.model.arrays import FloatArray
from bpsbench.model.curves import CURVES
from bpsbench.model.fault_study import FAULTS, INTACT
from bpsbench.text.wording import cut_short, printable, three_figures

_MOST_BACKUPS = 9
_LONGEST_NAME = 60
_SHORTEST_SHOWN_S = 0.001  # a logarithmic axis has no place for 0
_OFF_THE_CHART_S = 1e9
_AXES_WIDTH_INCHES, _AXES_HEIGHT_INCHES = 5.8, 4.0
_LEGEND_POINTS = 8
_NOTE_CHARACTERS = 110
_MOST_DECADES_WITH_FINE_LABELS = 3
_DASHES = ("solid", "dashed", "dashdot")


class _Trace(NamedTuple):
    label: str
    corners: FloatArray
    """The currents at which a stage picks up or the curve flattens, in rising order."""
    time_s: Callable[[FloatArray], FloatArray]
    """The operating time at each current. It is infinite up to the pickup."""
    marked_currents: FloatArray
    primary_currents: FloatArray
    """What the primary sees of each marked fault."""


def require_setting(found: Findings, relay: int | None) -> None:
    """Refuses a relay that has no curve to draw. With None, any one relay must have a curve."""
    if not found.study.works.any():
        raise InputError("no relay takes part, so there is no curve", "Leave out the plot.")
    if relay is not None and not found.study.works[relay]:
        cause = f"the relay {found.relays.names[relay]} cannot see its own fault, and has no curve"
        raise InputError(cause, "Choose another.")


def draw_relay(found: Findings, relay: int | None) -> Figure:
    """Without a relay, it draws the primary of the pair with the least margin."""
    require_setting(found, relay)
    timed, ordered = found.timed, by_margin(found)
    pairs = timed.pairs
    if found.adaptations:  # the curves are those for the intact grid
        ordered = ordered[pairs.outage[ordered] == INTACT]
    if relay is None:
        with_curve = ordered[found.study.works[pairs.primary[ordered]]]
        relay = int(pairs.primary[with_curve[0]] if len(with_curve) else found.study.works.argmax())
    name = found.relays.names[relay]
    # One scale serves all, so a backup at another voltage is referred to the primary's.
    scale, unit = _unit_at(found, relay)

    def trace(
        shown: int, role: str, currents: FloatArray, at_primary: FloatArray, remark: str = ""
    ) -> _Trace:
        def time_s(current: FloatArray) -> FloatArray:
            times = trip_times(found.settings, np.full(len(current), shown), current / scale)
            return times.at(found.settings.tms[[shown]]).clip(min=_SHORTEST_SHOWN_S)

        pickups = found.settings.pickup[shown], found.settings.inst_pickup[shown]
        flat_from = found.settings.pickup[shown] * found.settings.max_multiple[shown]
        corners = np.array([*pickups, flat_from])
        shown_name = cut_short(found.relays.names[shown], _LONGEST_NAME)
        return _Trace(
            f"{role} {shown_name}: {_as_set(found, shown)}{remark}",
            scale * np.sort(corners[np.isfinite(corners)]),
            time_s,
            scale * currents[currents > 0],
            scale * at_primary[currents > 0],
        )

    own = ordered[pairs.primary[ordered] == relay]
    if found.states is not None:  # of its many states, each backup shows its worst
        own = own[np.sort(np.unique(pairs.backup[own], return_index=True)[1])]
    backups = list(dict.fromkeys(pairs.backup[own].tolist()))
    own_currents = pairs.primary_current[own] if len(own) else found.study.near_current[[relay]]
    traces = [trace(relay, "primary", own_currents, own_currents)]
    for backup in backups[:_MOST_BACKUPS]:
        shared = own[pairs.backup[own] == backup]
        margin_s = timed.margin_s[shared[0]]
        remark = f"; margin {margin_s:.3f} s" if math.isfinite(margin_s) else "; no pickup"
        if found.states is not None:
            outage = found.outage_name(int(pairs.outage[shared[0]]))
            state = f"{cut_short(outage, _LONGEST_NAME)} out" if outage else "intact"
            remark += f" ({FAULTS[pairs.fault[shared[0]]]}, {state})"
        if timed.fails[shared[0]]:
            remark += ", FAILS"
        currents = pairs.backup_current[shared], pairs.primary_current[shared]
        traces.append(trace(backup, "backup", *currents, remark))

    fault = "fault, in that pair's worst state" if found.states else "close-in fault"
    notes = [
        "Each curve is over the relay's own current. Its dot is at what it sees of the primary's "
        f"{fault}, so compare the dots, and not the curves."
    ]
    if not backups:
        notes.append("No backup of this relay takes part.")
    if len(backups) > _MOST_BACKUPS:
        notes.append(f"Of {len(backups)} backups, those with the least margins are shown.")
    if unit == "A" and any(_unit_at(found, backup)[0] != scale for backup in backups):
        notes.append("The axis refers amperes to the primary's voltage. The legend does not.")
    notes.append("A study under one fault type, not settings for service.")
    case, name = cut_short(found.relays.title, _LONGEST_NAME), cut_short(name, _LONGEST_NAME)
    title = f"{case}: relay {name} and its backups"
    return _draw_traces(title, traces, unit, found.rules.cti_s, " ".join(notes))


def _as_set(found: Findings, relay: int) -> str:
    """The relay's settings in words, in its own amperes."""
    settings, (scale, unit) = found.settings, _unit_at(found, relay)
    curve, tms = CURVES[settings.curve[relay]], settings.tms[relay]
    parts = [curve.name, f"pickup {three_figures(scale * settings.pickup[relay])} {unit}"]
    parts.append(f"dial {tms:.4g}" if curve.is_inverse else f"delay {tms:.4g} s")
    if not np.isnan([settings.tms_min[relay], settings.tms_max[relay]]).all():
        lowest, highest = found.rules.dial_limits(settings)
        parts[-1] += f" (of {lowest[relay]:g} to {highest[relay]:g})"
    if curve.is_inverse and math.isfinite(multiple := settings.max_multiple[relay]):
        parts.append(f"flat above {multiple:g} times")
    if not math.isnan(inst_pickup := settings.inst_pickup[relay]):
        delay = f"{settings.inst_s[relay]:g} s" if settings.inst_s[relay] else "instantaneous"
        parts.append(f"{delay} above {three_figures(scale * inst_pickup)} {unit}")
    return ", ".join(parts)


def _unit_at(found: Findings, relay: int) -> tuple[float, str]:
    """The factor from the study's currents to the unit in which this relay's are shown."""
    amperes = found.relays.amperes_per_unit(relay)
    return (1.0, "pu") if math.isnan(amperes) else (amperes, "A")


def _draw_traces(title: str, traces: list[_Trace], unit: str, cti_s: float, note: str) -> Figure:
    """The first trace is the primary's."""
    labels = [printable(one.label) for one in traces]
    title, note = printable(title), textwrap.fill(note, _NOTE_CHARACTERS)
    with figure_style([title, *labels]):
        figure, axes, legend_foot = _canvas(title, labels, note)
        marked = np.concatenate([one.marked_currents for one in traces])
        pickups = [one.corners[0] for one in traces]
        highest_corner = max(one.corners[-1] for one in traces)
        most_current = 2 * marked.max(initial=5 * max(pickups))
        # The axis grows to show the last corner, but by no more than a decade.
        most_current = max(most_current, min(1.5 * highest_corner, 10 * most_current))
        least_current = 0.7 * marked.min(initial=min(pickups))
        handles: list[Artist] = []
        for number, trace in enumerate(traces):
            colour = colormaps["tab10"](number - 1) if number else "black"
            # Closely spaced near the pickup, where the curve is steep, and on both sides of a step.
            spaced = trace.corners[0] + np.geomspace(1e-3 * trace.corners[0], most_current, 300)
            currents = np.sort(
                [*spaced, *(0.9999 * trace.corners[1:]), *(1.0001 * trace.corners[1:])]
            )
            times_s = trace.time_s(currents)
            # A definite-time stage starts with an upright line at its pickup.
            currents, times_s = (
                np.append(currents[0], currents),
                np.append(_OFF_THE_CHART_S, times_s),
            )
            dashes = _DASHES[number % len(_DASHES)]
            handles += axes.plot(currents, times_s, color=colour, linestyle=dashes)
            axes.plot(trace.marked_currents, trace.time_s(trace.marked_currents), "o", color=colour)
        for handle, label in _draw_interval(axes, traces, cti_s):
            handles.append(handle)
            labels.append(label)
        _scale(axes, traces, least_current, most_current, cti_s)
        axes.set(xlabel=f"current ({unit})", ylabel="time to trip (s)")
        axes.set_title(title, loc="left")
        corner = (0.02, legend_foot)
        figure.legend(
            handles, labels, fontsize=_LEGEND_POINTS, loc="lower left", bbox_to_anchor=corner
        )
    return figure


def _draw_interval(axes: Axes, traces: list[_Trace], cti_s: float) -> Iterator[tuple[Artist, str]]:
    """For one fault, a band of the CTI. For several, a line between the two dots of each."""
    primary, *backups = traces
    if len(np.unique(primary.marked_currents)) > 1:
        joins = []
        for backup in backups:
            at_primary, at_backup = backup.primary_currents, backup.marked_currents
            primary_dots = zip(at_primary, primary.time_s(at_primary), strict=True)
            backup_dots = zip(at_backup, backup.time_s(at_backup), strict=True)
            joins += list(zip(primary_dots, backup_dots, strict=True))
        lines = LineCollection(
            [join for join in joins if np.isfinite(join).all()], colors="#c99a2e", linewidths=1
        )
        axes.add_collection(lines)
        yield lines, f"joins the dots of one fault: the backup's must be {cti_s:g} s higher"
    elif len(primary_s := primary.time_s(primary.marked_currents)) and np.isfinite(primary_s[0]):
        band = axes.axhspan(primary_s[0], primary_s[0] + cti_s, color="#f3d9a4", alpha=0.5, lw=0)
        yield band, f"{cti_s:g} s after the primary: no backup's dot may lie below its top"


def _canvas(title: str, labels: list[str], note: str) -> tuple[Figure, Axes, float]:
    """The figure grows with its texts. Also gives the height at which the legend can stand."""
    widths = [text_inches(label, _LEGEND_POINTS).real for label in labels]
    width = 1.1 + max(_AXES_WIDTH_INCHES, *widths, 1.2 * text_inches(title).real)
    note_inches = 0.1 + 0.13 * len(note.splitlines())
    below_inches = 0.65 + 0.175 * (len(labels) + 1) + note_inches
    height = below_inches + _AXES_HEIGHT_INCHES + 0.4
    figure = NotebookFigure(figsize=(width, height))
    box = (0.8 / width, below_inches / height, 1 - 1.1 / width, _AXES_HEIGHT_INCHES / height)
    figure.text(0.03, 0.06 / height, note, va="bottom", fontsize=7)
    return figure, figure.add_axes(box, xscale="log", yscale="log"), note_inches / height


def _scale(
    axes: Axes, traces: list[_Trace], least_current: float, most_current: float, cti_s: float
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
