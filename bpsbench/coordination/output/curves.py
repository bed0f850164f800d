"""Gathers what a time-current plot shows of one relay and its backups."""

import math

import numpy as np
from matplotlib.figure import Figure

from bpsbench.coordination.findings import Findings, by_margin
from bpsbench.coordination.output.time_current import Trace, draw_time_current
from bpsbench.coordination.solvers.trip_times import time_at_dial_1_s
from bpsbench.errors import InputError
from bpsbench.model.arrays import FloatArray
from bpsbench.model.curves import CURVES
from bpsbench.text.wording import cut_short, three_figures

_MOST_BACKUPS = 9
_LONGEST_NAME = 60
_SHORTEST_SHOWN_S = 0.001  # a logarithmic axis has no place for 0


def require_setting(found: Findings, relay: int | None) -> None:
    """None stands for any relay."""
    if not found.study.works.any():
        raise InputError("no relay takes part, so there is no curve", "Leave out the plot.")
    if relay is not None and not found.study.works[relay]:
        cause = f"the relay {found.relays.names[relay]} cannot see its own fault, and has no curve"
        raise InputError(cause, "Choose another.")


def draw_relay(found: Findings, relay: int | None) -> Figure:
    """By default, the primary of the pair with the least margin."""
    require_setting(found, relay)
    pairs, ordered = found.study.pairs, by_margin(found)
    if relay is None:
        with_curve = ordered[found.study.works[pairs.primary[ordered]]]
        relay = int(pairs.primary[with_curve[0]] if len(with_curve) else found.study.works.argmax())
    margins, name = found.margins, found.relays.names[relay]
    assert margins is not None
    # One scale serves all, so a backup at another voltage is referred to the primary's.
    scale, unit = _unit_at(found, relay)

    def trace(shown: int, role: str, currents: FloatArray, remark: str = "") -> Trace:
        curve, tms = found.settings.curve[[shown]], found.settings.tms[shown]
        pickup = scale * float(found.settings.pickup[shown])
        own_scale, own_unit = _unit_at(found, shown)
        as_set = f"{three_figures(own_scale * found.settings.pickup[shown])} {own_unit}"
        setting = f"{CURVES[curve[0]].name}, pickup {as_set}, dial {tms:.4g}"
        inst_pickup = scale * found.settings.inst_pickup[shown]
        if not math.isnan(inst_pickup):
            inst_as_set = three_figures(own_scale * found.settings.inst_pickup[shown])
            setting += f", instantaneous above {inst_as_set} {own_unit}"

        def time_s(current: FloatArray) -> FloatArray:
            by_stage_s = np.where(current > inst_pickup, found.settings.inst_s[shown], np.inf)
            by_curve_s = tms * time_at_dial_1_s(curve, current / pickup)
            quicker_s: FloatArray = np.minimum(by_curve_s, by_stage_s)
            return quicker_s.clip(min=_SHORTEST_SHOWN_S)

        return Trace(
            f"{role} {cut_short(found.relays.names[shown], _LONGEST_NAME)}: {setting}{remark}",
            scale * float(found.settings.least_pickup[shown]),
            time_s,
            scale * currents[currents > 0],
        )

    own = ordered[pairs.primary[ordered] == relay]
    backups = list(dict.fromkeys(pairs.backup[own].tolist()))
    own_currents = pairs.primary_current[own] if len(own) else found.study.near_current[[relay]]
    traces = [trace(relay, "primary", own_currents)]
    for backup in backups[:_MOST_BACKUPS]:
        shared = own[pairs.backup[own] == backup]
        margin_s = margins.margin_s[shared[0]]
        remark = f"; margin {margin_s:.3f} s" if math.isfinite(margin_s) else "; no pickup"
        if margins.fails[shared[0]]:
            remark += ", FAILS"
        traces.append(trace(backup, "backup", pairs.backup_current[shared], remark))

    notes = [
        "Each curve is over the relay's own current. Its dot is at what it sees of the primary's "
        "close-in fault, so compare the dots, and not the curves."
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
    return draw_time_current(title, traces, unit, found.rules.cti_s, " ".join(notes))


def _unit_at(found: Findings, relay: int) -> tuple[float, str]:
    """The factor from the study's currents to the unit in which this relay's are shown."""
    amperes = found.relays.amperes_per_unit(relay)
    return (1.0, "pu") if math.isnan(amperes) else (amperes, "A")
