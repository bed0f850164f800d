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

import numpy as np

from bpsbench.model.arrays import BoolArray, FloatArray, IntArray
from bpsbench.model.fault_study import (
    CLOSE_IN,
    INTACT,
    LEAST_MULTIPLE,
    Pairings,
    Pairs,
    Settings,
    State,
)
from bpsbench.verification.margins import TimedPairs, holds_margin, trip_timer

MOST_LISTED = 500_000
"""Of failures, and of blind primaries. Further ones are counted, and listed if they are worse."""
_SAME_MARGIN_S = 1e-9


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
        of_backup, of_primary = pairings.backup_reading, pairings.primary_reading
        departs = self.departs_from_our_rule[pairings.relay]
        least, worst_unseen = _LeastMargins(pairings), _LeastMargins(pairings)
        relays = None
        for state, settings in states:
            if relays is None or settings is not relays.settings:
                relays = _Relays(settings, pairings.relay)
            time_s, sees = relays.time_s(state.current), state.current > relays.least_seen
            backup_s, primary_s = time_s.take(of_backup), time_s.take(of_primary)
            backup_trips = state.is_paired & (state.current > relays.least_tripping).take(of_backup)
            is_checked = backup_trips & sees.take(of_primary)
            fails = backup_trips & ~holds_margin(backup_s, primary_s, self.cti_s)
            new_least = least.update(state, is_checked, backup_s, primary_s)

            doubtful = np.flatnonzero(backup_trips & ~is_checked)
            is_blind = (pairings.fault[doubtful] == CLOSE_IN) & sees[of_backup[doubtful]]
            is_blind &= relays.has_dial[of_primary[doubtful]]
            blind, unseen = doubtful[is_blind], doubtful[~is_blind & fails[doubtful]]
            apart = unseen[~(departs[of_backup[unseen]] | departs[of_primary[unseen]])]
            fails[blind] = fails[apart] = False
            worst_unseen.update_at(state, apart, backup_s, primary_s)

            self.check_count += int(np.count_nonzero(is_checked)) + len(unseen) - len(apart)
            self._add_blind(pairings, state, blind)
            self._add_failures(
                pairings, state, np.flatnonzero(fails), new_least, backup_s, primary_s
            )
        self.timed.append(least.timed(self.cti_s, failing=False))
        self.binding = self.binding.followed_by(least.timed(self.cti_s, failing=True).pairs)
        self.unseen = self.unseen.followed_by(worst_unseen.timed(self.cti_s, failing=True).pairs)

    def _add_blind(self, pairings: Pairings, state: State, blind: IntArray) -> None:
        if not len(blind):
            return
        if self.blind_count < MOST_LISTED:
            self.blind.append(pairings.pairs(state, blind))
        self.blind_count += len(blind)
        self.failing_outages.add(state.outage)

    def _add_failures(
        self,
        pairings: Pairings,
        state: State,
        failing: IntArray,
        new_least: IntArray,
        backup_s: FloatArray,
        primary_s: FloatArray,
    ) -> None:
        if not len(failing):
            return
        # Where a line has several far ends, its pair fails once, at the worst of them.
        failing = failing[np.argsort(backup_s[failing] - primary_s[failing], kind="stable")]
        failing = failing[np.unique(pairings.pair_and_fault[failing], return_index=True)[1]]
        listed = failing if self.failure_count < MOST_LISTED else np.intersect1d(failing, new_least)
        all_fail = np.ones(len(listed), dtype=bool)
        self.timed.append(
            TimedPairs(pairings.pairs(state, listed), backup_s[listed], primary_s[listed], all_fail)
        )
        self.failure_count += len(failing)
        self.failing_outages.add(state.outage)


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
        self._backup_s, self._primary_s, self._backup_current, self._primary_current = np.zeros(
            (4, count)
        )

    def update(
        self, state: State, is_meant: BoolArray, backup_s: FloatArray, primary_s: FloatArray
    ) -> IntArray:
        """Returns the pairings that are now at their least."""
        with np.errstate(invalid="ignore"):
            is_less = backup_s - primary_s < self._margin_s
        return self.update_at(state, np.flatnonzero(is_meant & is_less), backup_s, primary_s)

    def update_at(
        self, state: State, meant: IntArray, backup_s: FloatArray, primary_s: FloatArray
    ) -> IntArray:
        if len(meant):
            margin_s = backup_s[meant] - primary_s[meant]
            is_less = margin_s < self._margin_s[meant]
            meant = meant[is_less]
            self._margin_s[meant], self._outage[meant] = (
                margin_s[is_less] - _SAME_MARGIN_S,
                state.outage,
            )
            self._backup_s[meant], self._primary_s[meant] = backup_s[meant], primary_s[meant]
            self._backup_current[meant] = state.current[self._pairings.backup_reading[meant]]
            self._primary_current[meant] = state.current[self._pairings.primary_reading[meant]]
        return meant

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
