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
from bpsbench.coordination.solvers.trip_times import TripTimes, trip_times
from bpsbench.model.arrays import BoolArray, FloatArray, IntArray
from bpsbench.model.fault_study import Pairs, Rules, Settings


@dataclass(frozen=True, eq=False)
class Choices:
    """What each relay may be set to."""

    pickups: FloatArray
    """A row for each relay, and a column for each plug. NaN where it is not on offer."""
    fixed: Settings
    """All but the pickups."""

    @classmethod
    def of(cls, settings: Settings) -> "Choices":
        """Each relay has just its own pickup."""
        return cls(settings.pickup[:, None], settings)

    def only(self, relays: IntArray) -> "Choices":
        return Choices(self.pickups[relays], self.fixed.only(relays))

    def with_plugs(self, plug: IntArray) -> Settings:
        return replace(self.fixed, pickup=self.pickups[np.arange(len(plug)), plug])

    def trip_times(self, relays: IntArray, currents: FloatArray) -> TripTimes:
        """With a column for each plug."""
        return trip_times(self.fixed, relays, currents, self.pickups)


class LeastByPlug(NamedTuple):
    tms: FloatArray
    """For each relay and plug, the least dial. It is infinite if no dial will do."""
    is_usable: BoolArray
    """For each relay and plug, whether that dial is within the range."""
    primary_time_s: FloatArray
    """For each pair, the least time in which its primary can trip."""

    @property
    def stuck_relays(self) -> IntArray:
        return np.flatnonzero(~self.is_usable.any(axis=1))


def sweep_with_plugs(pairs: Pairs, choices: Choices, rules: Rules) -> LeastByPlug:
    """The least dial for each relay and plug. It stops as soon as a relay has no usable plug."""
    backup = choices.trip_times(pairs.backup, pairs.backup_current)
    primary = choices.trip_times(pairs.primary, pairs.primary_current)
    picks_up = ~np.isnan(choices.pickups)
    np.logical_and.at(picks_up, pairs.backup, backup.picks_up)
    np.logical_and.at(picks_up, pairs.primary, primary.picks_up)
    lowest, highest = (limit[:, None] for limit in dial_range(choices.fixed, rules))

    tms, primary_time_s = np.where(picks_up, lowest, np.inf), np.zeros(len(pairs))
    for _ in range(MOST_SWEEPS):
        least = LeastByPlug(tms, tms <= highest + SLACK, primary_time_s)
        if len(least.stuck_relays):
            return least
        usable_tms = np.where(least.is_usable, tms, np.inf)
        primary_time_s = primary.at(usable_tms[pairs.primary]).min(axis=1)
        backup_time_s = primary_time_s[:, None] + rules.cti_s
        is_stage_too_quick = backup_time_s > backup.stage_s + SLACK
        demands = np.where(is_stage_too_quick, np.inf, backup_time_s / backup.seconds_per_dial)
        needed = tms.copy()
        np.maximum.at(needed, pairs.backup, demands)
        if rules.tms_step:
            steps = np.ceil((needed - LEAST_CHANGE - lowest) / rules.tms_step)
            needed = np.where(needed > highest, needed, lowest + rules.tms_step * steps)
        if not (needed > usable_tms + LEAST_CHANGE).any():
            return least._replace(primary_time_s=primary_time_s)
        tms = np.maximum(tms, needed)
    raise unsettled()
