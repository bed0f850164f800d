"""Checks relay settings in many states of a grid: every pair, at every fault, in every state.

Wherever a backup trips, one of three things is so:

- Its primary sees the fault. Then their margin is checked.
- The fault is close-in, and the backup sees it while the primary does not: a *blind primary*.
- Otherwise the fault is *unseen*, unless the primary still trips in time. As on the intact grid,
  that fails if a pickup departs from our rule, and is counted apart if none does.

There are too many checks to keep. It keeps the failures, and each pairing's least margin.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bpsbench.model.arrays import BoolArray, FloatArray, IntArray
from bpsbench.model.fault_study import (
    CLOSE_IN,
    FAR_END,
    INTACT,
    LEAST_MULTIPLE,
    Pairings,
    Pairs,
    Settings,
    State,
)
from bpsbench.verification.margins import TimedPairs, holds_margin, trip_timer

MOST_LISTED = 500_000
"""Of failures, and of blind primaries. Further ones are counted. A pair's worst is still listed."""
_SAME_MARGIN_S = 1e-9  # so that rounding does not decide which of two states is named


@dataclass(eq=False)
class StateCheck:
    cti_s: float
    departs_from_our_rule: BoolArray
    """For each relay, as in ``Origins``."""
    check_count: int = 0
    failure_count: int = 0
    blind_count: int = 0
    failing_outages: set[int] = field(default_factory=set)
    """Those with a failure or a blind primary."""
    timed: list[TimedPairs] = field(default_factory=list)
    """The failures, and the least margin of each pairing that has none."""
    blind: list[Pairs] = field(default_factory=list)
    binding: Pairs = field(default_factory=Pairs.none)
    """Each pairing's worst failure that a higher dial could mend."""
    unseen: Pairs = field(default_factory=Pairs.none)
    """For each pairing with unseen faults that are counted apart, the worst of them."""

    @property
    def is_coordinated(self) -> bool:
        return self.failure_count == self.blind_count == 0

    def add_pairs(self, pairs: Pairs, settings: Settings) -> None:
        """Checks pairs of the intact grid."""
        each = np.arange(len(pairs))
        pairings = Pairings(
            np.append(pairs.backup, pairs.primary), each, len(pairs) + each, pairs.fault
        )
        current = np.append(pairs.backup_current, pairs.primary_current)
        self.add_states(
            pairings, [(State(INTACT, current, np.ones(len(pairs), dtype=bool)), settings)]
        )

    def add_states(self, pairings: Pairings, states: Iterable[tuple[State, Settings]]) -> None:
        """Checks each state under the settings that it has."""
        least, worst_unseen = _LeastMargins(pairings), _LeastMargins(pairings)
        relays = None
        for state, settings in states:
            if relays is None or settings is not relays.settings:
                relays = _Relays(settings, pairings.relay)
            self._add_state(pairings, state, relays, least, worst_unseen)
        self.timed.append(least.timed(self.cti_s, failing=False))
        self.binding = self.binding.followed_by(least.timed(self.cti_s, failing=True).pairs)
        self.unseen = self.unseen.followed_by(worst_unseen.timed(self.cti_s, failing=True).pairs)

    def _add_state(
        self,
        pairings: Pairings,
        state: State,
        relays: "_Relays",
        least: "_LeastMargins",
        worst_unseen: "_LeastMargins",
    ) -> None:
        of_backup, of_primary = pairings.backup_reading, pairings.primary_reading
        time_s, sees = relays.time_s(state.current), state.current > relays.least_seen
        times = _Times(time_s.take(of_backup), time_s.take(of_primary))
        backup_trips = state.is_paired & (state.current > relays.least_tripping).take(of_backup)
        fails = backup_trips & ~holds_margin(*times, self.cti_s)

        is_seen = backup_trips & sees.take(of_primary)
        now_least = least.update(state, np.flatnonzero(is_seen & least.is_beaten_by(times)), times)

        # The few that are left are sorted into blind primaries and unseen faults.
        rest = np.flatnonzero(backup_trips & ~is_seen)
        is_blind = (pairings.fault[rest] == CLOSE_IN) & sees[of_backup[rest]]
        is_blind &= relays.has_dial[of_primary[rest]]
        blind, unseen = rest[is_blind], rest[~is_blind & fails[rest]]
        departs = self.departs_from_our_rule
        is_by_our_rule = ~departs[pairings.relay[of_backup[unseen]]]
        is_by_our_rule &= ~departs[pairings.relay[of_primary[unseen]]]
        counted_apart = unseen[is_by_our_rule]
        worst_unseen.update(state, counted_apart, times)
        fails[blind] = fails[counted_apart] = False

        self.check_count += int(np.count_nonzero(is_seen | fails))
        if len(blind):
            self._add_blind(pairings.pairs(state, blind))
        if len(failing := np.flatnonzero(fails)):
            self._add_failures(pairings, state, failing, now_least, times)
        if len(blind) or len(failing):
            self.failing_outages.add(state.outage)

    def _add_blind(self, blind: Pairs) -> None:
        if self.blind_count < MOST_LISTED:
            self.blind.append(blind)
        self.blind_count += len(blind)

    def _add_failures(
        self,
        pairings: Pairings,
        state: State,
        failing: IntArray,
        now_least: IntArray,
        times: "_Times",
    ) -> None:
        if FAR_END in pairings.fault[failing]:  # of a line's several far ends, the worst counts
            failing = failing[np.argsort(times.margin_s(failing), kind="stable")]
            failing = failing[np.unique(pairings.pair_and_fault[failing], return_index=True)[1]]
        listed = failing if self.failure_count < MOST_LISTED else np.intersect1d(failing, now_least)
        pairs, all_fail = pairings.pairs(state, listed), np.ones(len(listed), dtype=bool)
        self.timed.append(
            TimedPairs(pairs, times.backup_s[listed], times.primary_s[listed], all_fail)
        )
        self.failure_count += len(failing)


class _Times(NamedTuple):
    """For each pairing."""

    backup_s: FloatArray
    primary_s: FloatArray

    def margin_s(self, chosen: IntArray) -> FloatArray:
        return self.backup_s[chosen] - self.primary_s[chosen]


class _Relays:
    """The settings of the relay of each reading."""

    def __init__(self, settings: Settings, relay_of_reading: IntArray) -> None:
        self.settings, own = settings, settings.only(relay_of_reading)
        self.time_s, self.has_dial = trip_timer(own), ~np.isnan(own.tms)
        self.least_tripping = np.where(self.has_dial, LEAST_MULTIPLE * own.least_pickup, np.inf)
        self.least_seen = np.where(self.has_dial, own.least_seen, np.inf)


class _LeastMargins:
    """For each pairing, the state in which it has had its least margin so far."""

    def __init__(self, pairings: Pairings) -> None:
        self._pairings, count = pairings, len(pairings.fault)
        self._margin_s, self._outage = np.full(count, np.inf), np.full(count, INTACT)
        self._backup_s, self._primary_s = np.zeros((2, count))
        self._backup_current, self._primary_current = np.zeros((2, count))

    def is_beaten_by(self, times: _Times) -> BoolArray:
        with np.errstate(invalid="ignore"):
            return times.backup_s - times.primary_s < self._margin_s

    def update(self, state: State, chosen: IntArray, times: _Times) -> IntArray:
        """Takes this state for those of the chosen whose margins are less, and returns them."""
        less = chosen[times.margin_s(chosen) < self._margin_s[chosen]]
        self._margin_s[less] = times.margin_s(less) - _SAME_MARGIN_S
        self._outage[less] = state.outage
        self._backup_s[less], self._primary_s[less] = times.backup_s[less], times.primary_s[less]
        self._backup_current[less] = state.current[self._pairings.backup_reading[less]]
        self._primary_current[less] = state.current[self._pairings.primary_reading[less]]
        return less

    def timed(self, cti_s: float, failing: bool) -> TimedPairs:
        """Those that fail, or those that do not."""
        pairings, fails = self._pairings, ~holds_margin(self._backup_s, self._primary_s, cti_s)
        chosen = (self._margin_s < np.inf) & (fails == failing)
        relays = pairings.relay[pairings.backup_reading], pairings.relay[pairings.primary_reading]
        pairs = Pairs(
            *relays, self._backup_current, self._primary_current, pairings.fault, self._outage
        )
        return TimedPairs(
            pairs.only(chosen), self._backup_s[chosen], self._primary_s[chosen], fails[chosen]
        )
