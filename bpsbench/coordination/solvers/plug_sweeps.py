"""Sweeps for relays that each have a choice of plugs. They give a lower bound on every time.

Each relay keeps the least dial for each of its plugs, and a plug drops out when that passes the
highest. A pair takes its primary at whichever plug is the quickest for that pair's current. No real
settings can be quicker, so if a relay is left with no plug, then none exist.

If a relay is the primary at one current only, the same plug is the quickest in all its pairs. Where
that holds for all relays, the bound is met, and the sweeps are exact.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bpsbench.coordination.solvers.sweeps import (
    LEAST_CHANGE,
    MOST_SWEEPS,
    SLACK,
    dial_range,
    unsettled,
)
from bpsbench.coordination.solvers.trip_times import time_at_dial_1_s
from bpsbench.model.arrays import BoolArray, FloatArray, IntArray
from bpsbench.model.fault_study import Pairs, Rules, Settings


@dataclass(frozen=True, eq=False)
class Choices:
    """What each relay may be set to."""

    pickups: FloatArray
    """A row for each relay, and a column for each plug. NaN where it is not on offer."""
    fixed_tms: FloatArray
    curve: IntArray

    @classmethod
    def of(cls, settings: Settings) -> "Choices":
        """Each relay has just its own pickup."""
        return cls(settings.pickup[:, None], settings.tms, settings.curve)

    def only(self, relays: IntArray) -> "Choices":
        return Choices(self.pickups[relays], self.fixed_tms[relays], self.curve[relays])

    def with_plugs(self, plug: IntArray) -> Settings:
        pickup = self.pickups[np.arange(len(plug)), plug]
        blank = Settings.all_unset(len(plug))
        return replace(blank, pickup=pickup, tms=self.fixed_tms, curve=self.curve)

    def seconds_per_dial(self, relays: IntArray, currents: FloatArray) -> FloatArray:
        """A column for each plug. It is infinite where the relay does not pick up."""
        return time_at_dial_1_s(self.curve[relays, None], currents[:, None] / self.pickups[relays])


class LeastByPlug(NamedTuple):
    tms: FloatArray
    """For each relay and plug, the least dial. It is infinite for a plug that does not pick up."""
    is_usable: BoolArray
    """For each relay and plug, whether that dial is within the range."""
    primary_time_s: FloatArray
    """For each pair, the least time in which its primary can trip."""

    @property
    def stuck_relays(self) -> IntArray:
        return np.flatnonzero(~self.is_usable.any(axis=1))


def sweep_with_plugs(pairs: Pairs, choices: Choices, rules: Rules) -> LeastByPlug:
    """The least dial for each relay and plug. It stops as soon as a relay has no usable plug."""
    backup_s = choices.seconds_per_dial(pairs.backup, pairs.backup_current)
    primary_s = choices.seconds_per_dial(pairs.primary, pairs.primary_current)
    picks_up = ~np.isnan(choices.pickups)
    np.logical_and.at(picks_up, pairs.backup, np.isfinite(backup_s))
    np.logical_and.at(picks_up, pairs.primary, np.isfinite(primary_s))
    lowest, highest = (limit[:, None] for limit in dial_range(choices.fixed_tms, rules))

    tms, primary_time_s = np.where(picks_up, lowest, np.inf), np.zeros(len(pairs))
    for _ in range(MOST_SWEEPS):
        least = LeastByPlug(tms, tms <= highest + SLACK, primary_time_s)
        if len(least.stuck_relays):
            return least
        usable_tms = np.where(least.is_usable, tms, np.inf)
        primary_time_s = (usable_tms[pairs.primary] * primary_s).min(axis=1)
        needed = tms.copy()
        np.maximum.at(needed, pairs.backup, (primary_time_s[:, None] + rules.cti_s) / backup_s)
        if rules.tms_step:
            steps = np.ceil((needed - LEAST_CHANGE - lowest) / rules.tms_step)
            needed = np.where(needed > highest, needed, lowest + rules.tms_step * steps)
        if not (needed > usable_tms + LEAST_CHANGE).any():
            return least._replace(primary_time_s=primary_time_s)
        tms = np.maximum(tms, needed)
    raise unsettled()
