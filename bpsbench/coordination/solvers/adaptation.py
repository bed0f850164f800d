"""The least changes that make the intact grid's settings hold during one outage.

Each blind primary gets a lower pickup. Then dials rise as little as they can, and none is lowered.
Every dial that rises has to, so no other way that only raises dials changes fewer relays.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bpsbench.coordination.solvers.sweeps import least_dials
from bpsbench.model.arrays import FloatArray, IntArray
from bpsbench.model.fault_study import (
    CLOSE_IN,
    LEAST_MULTIPLE,
    PICKUP_SHARE,
    Pairings,
    Rules,
    Settings,
    State,
)


class Adaptation(NamedTuple):
    relays: IntArray
    """Those that change. The next two have their new settings."""
    pickup: FloatArray
    tms: FloatArray
    stuck_relay: int | None = None
    """A relay whose dial would have to pass its limit. Then nothing is changed."""

    def applied_to(self, settings: Settings) -> Settings:
        pickup, tms = settings.pickup.copy(), settings.tms.copy()
        pickup[self.relays], tms[self.relays] = self.pickup, self.tms
        return replace(settings, pickup=pickup, tms=tms)


class ChangeLimits(NamedTuple):
    """How far each relay may be changed."""

    least_pickup: FloatArray
    fixed_tms: FloatArray
    """NaN for a dial that may change."""


def adapt(
    pairings: Pairings, state: State, intact: Settings, change_limits: ChangeLimits, rules: Rules
) -> Adaptation:
    of_backup, of_primary = pairings.backup_reading, pairings.primary_reading
    current = np.where(np.isnan(intact.tms)[pairings.relay], 0, state.current)
    settings = replace(intact, pickup=intact.pickup.copy(), tms=change_limits.fixed_tms)
    is_close_in = state.is_paired & (pairings.fault == CLOSE_IN)
    while True:  # with a lower pickup, a relay may in turn trip in place of its own primary
        sees = current > settings.least_seen[pairings.relay]
        readings = of_primary[is_close_in & sees[of_backup] & ~sees[of_primary]]
        blind, near = pairings.relay[readings], current[readings]
        lower = np.maximum(PICKUP_SHARE * near, change_limits.least_pickup[blind])
        helps = (near > 0) & (lower < settings.pickup[blind])
        if not helps.any():
            break
        settings.pickup[blind[helps]] = lower[helps]

    trips = current > LEAST_MULTIPLE * settings.least_pickup[pairings.relay]
    counts = np.flatnonzero(state.is_paired & trips[of_backup] & sees[of_primary])
    sweeps = least_dials(pairings.pairs(state, counts), settings, rules, start_tms=intact.tms)
    is_changed = (sweeps.tms > intact.tms) | (settings.pickup < intact.pickup)
    relays = np.flatnonzero(is_changed & (sweeps.stuck_relay is None))
    return Adaptation(relays, settings.pickup[relays], sweeps.tms[relays], sweeps.stuck_relay)
