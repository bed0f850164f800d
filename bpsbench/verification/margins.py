"""Checks relay settings: every time and margin, from the settings and the currents alone.

It shares no arithmetic with the search for settings, and goes pair by pair in plain Python.
"""

import math
from typing import NamedTuple

import numpy as np

from bpsbench.model.arrays import BoolArray, FloatArray, IntArray
from bpsbench.model.curves import CURVES, Curve
from bpsbench.model.fault_study import FaultStudy, Rules, Settings

TOLERANCE_S = 1e-6
_DIAL_TOLERANCE = 1e-8


class Margins(NamedTuple):
    """A time is infinite where the relay does not pick up."""

    backup_time_s: FloatArray
    """For each of the study's pairs, as are the next two."""
    primary_time_s: FloatArray
    fails: BoolArray
    """One of the two does not pick up, or the backup is less than the CTI behind."""
    near_time_s: FloatArray
    """For each relay, at its own close-in fault. NaN for one that is not in the sum."""

    @property
    def margin_s(self) -> FloatArray:
        """For each pair. It is not finite if one of the two does not pick up."""
        with np.errstate(invalid="ignore"):
            return self.backup_time_s - self.primary_time_s

    @property
    def total_time_s(self) -> float:
        return math.fsum(self.near_time_s[~np.isnan(self.near_time_s)].tolist())

    @property
    def is_coordinated(self) -> bool:
        return not self.fails.any() and math.isfinite(self.total_time_s)


def trip_time_s(curve: Curve, pickup: float, tms: float, current: float) -> float:
    growth = math.pow(current / pickup, curve.exponent) - 1
    return tms * (curve.a_s / growth + curve.b_s) if growth > 0 else math.inf


def check_margins(study: FaultStudy, settings: Settings, cti_s: float) -> Margins:
    curves = [CURVES[index] for index in settings.curve.tolist()]
    pickups, dials = settings.pickup.tolist(), settings.tms.tolist()
    inst_pickups, inst_s = settings.inst_pickup.tolist(), settings.inst_s.tolist()

    def time_s(relay: int, current: float) -> float:
        if math.isnan(dials[relay]):  # a relay without settings cannot be counted on to trip
            return math.inf
        by_curve_s = trip_time_s(curves[relay], pickups[relay], dials[relay], current)
        return min(by_curve_s, inst_s[relay]) if current > inst_pickups[relay] else by_curve_s

    def times_s(relays: IntArray, currents: FloatArray) -> list[float]:
        return list(map(time_s, relays.tolist(), currents.tolist()))

    backup_time_s = times_s(study.pairs.backup, study.pairs.backup_current)
    primary_time_s = times_s(study.pairs.primary, study.pairs.primary_current)
    fails = [
        not (math.isfinite(backup_s) and backup_s - primary_s >= cti_s - TOLERANCE_S)
        for backup_s, primary_s in zip(backup_time_s, primary_time_s, strict=True)
    ]
    in_sum = np.flatnonzero(study.works & ~np.isnan(study.near_current))
    near_time_s = np.full(len(dials), np.nan)
    near_time_s[in_sum] = times_s(in_sum, study.near_current[in_sum])
    return Margins(
        np.array(backup_time_s), np.array(primary_time_s), np.array(fails, dtype=bool), near_time_s
    )


def is_allowed_dial(tms: float, rules: Rules) -> bool:
    """Whether the dial is within the range, and on a step."""
    if not rules.tms_min - _DIAL_TOLERANCE <= tms <= rules.tms_max + _DIAL_TOLERANCE:
        return False
    if not rules.tms_step:
        return True
    return abs(math.remainder(tms - rules.tms_min, rules.tms_step)) <= _DIAL_TOLERANCE
