"""The records of relay coordination: the currents that relays see, their settings and the rules.

Currents and pickups share one unit: per unit for a grid, and primary amperes for a user's study.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bpsbench.model.arrays import BoolArray, FloatArray, IntArray
from bpsbench.model.curves import CURVES, DEFAULT_CURVE

MOST_TMS = 100.0
"""An upper limit that no real relay's time dial reaches."""
LEAST_MULTIPLE = 1 + 1e-6
"""A current that equals the pickup does not trip the relay, however the two were rounded."""
SENSITIVITY = 1.2
"""In a grid's study, a relay *sees* a fault that draws more than this many times its pickup."""
PICKUP_SHARE = 0.5
"""Our pickup for a grid's relay is this share of the current for a fault at the line's far end."""
LEAST_PICKUP_PU = 0.05

FAULTS = ("close-in", "far-end", "open-end")
"""Just in front of the primary; on the bus at its line's end; and close-in with that end open."""
CLOSE_IN, FAR_END, OPEN_END = range(len(FAULTS))
INTACT = -1
"""Stands in place of an outage's index."""


@dataclass(frozen=True, eq=False)
class Pairs:
    """Primary/backup pairs, each with the currents that its two relays see for the same fault."""

    backup: IntArray
    primary: IntArray
    backup_current: FloatArray
    primary_current: FloatArray
    fault: IntArray
    """Indices in ``FAULTS``."""
    outage: IntArray

    @classmethod
    def close_in(
        cls,
        backup: IntArray,
        primary: IntArray,
        backup_current: FloatArray,
        primary_current: FloatArray,
    ) -> "Pairs":
        """At the primary's close-in fault, on the intact grid."""
        fault, outage = np.full_like(backup, CLOSE_IN), np.full_like(backup, INTACT)
        return cls(backup, primary, backup_current, primary_current, fault, outage)

    @classmethod
    def none(cls) -> "Pairs":
        relays, currents = np.empty(0, dtype=np.int64), np.empty(0)
        return cls.close_in(relays, relays, currents, currents)

    def __len__(self) -> int:
        return len(self.backup)

    def only(self, chosen: BoolArray | IntArray) -> "Pairs":
        return Pairs(*(array[chosen] for array in vars(self).values()))

    def followed_by(self, *others: "Pairs") -> "Pairs":
        columns = zip(*(vars(pairs).values() for pairs in (self, *others)), strict=True)
        return Pairs(*map(np.concatenate, columns))


@dataclass(frozen=True, eq=False)
class Pairings:
    """The pairs and faults to be checked in many states of a grid, without any currents.

    A *reading* is the current in one relay for a fault at one place. Several pairs may share it.
    """

    relay: IntArray
    """For each reading. The other arrays have a value for each pairing."""
    backup_reading: IntArray
    primary_reading: IntArray
    fault: IntArray

    @cached_property
    def pair_and_fault(self) -> IntArray:
        """A number that pairings share if they differ only in the far end that is faulted."""
        keys = [self.relay[self.backup_reading], self.relay[self.primary_reading], self.fault]
        numbers: IntArray = np.unique(keys, axis=1, return_inverse=True)[1].ravel()
        return numbers

    def pairs(self, state: "State", chosen: IntArray) -> Pairs:
        of_backup, of_primary = self.backup_reading[chosen], self.primary_reading[chosen]
        return Pairs(
            self.relay[of_backup],
            self.relay[of_primary],
            state.current[of_backup],
            state.current[of_primary],
            self.fault[chosen],
            np.full(len(chosen), state.outage),
        )


class Outage(NamedTuple):
    name: str
    lines: tuple[int, ...]


class State(NamedTuple):
    """The grid intact, or with some lines out."""

    outage: int
    current: FloatArray
    """For each reading."""
    is_paired: BoolArray
    """For each pairing, whether the lines that make it one are in service."""


@dataclass(frozen=True, eq=False)
class FaultStudy:
    near_current: FloatArray
    """Each relay's current for its close-in fault. NaN leaves it out of the sum of trip times."""
    works: BoolArray
    """For each relay, whether it takes part, and so gets a setting."""
    pairs: Pairs
    """The pairs that must be coordinated."""
    left_out: Pairs
    """The other pairs, in which a relay takes no part or does not see the fault."""

    @property
    def has_left_out_every_pair(self) -> bool:
        """If so, the check of the margins passes only because it has no pair to check."""
        left_out = self.left_out
        carries_current = (left_out.backup_current > 0) & (left_out.backup != left_out.primary)
        return not len(self.pairs) and bool(carries_current.any())


@dataclass(frozen=True, eq=False)
class Settings:
    """Each array has a value for each relay. A pickup or time dial not yet chosen is NaN."""

    pickup: FloatArray
    tms: FloatArray
    curve: IntArray
    """Indices in ``CURVES``."""
    inst_pickup: FloatArray
    """Above this current an instantaneous stage trips the relay. NaN if it has none."""
    inst_s: FloatArray
    """That stage's delay."""
    tms_min: FloatArray
    """The relay's own lowest dial. NaN leaves that to the rules, as with the highest."""
    tms_max: FloatArray
    max_multiple: FloatArray
    """The curve is flat above this many times the pickup. Infinite if it never is."""

    @classmethod
    def all_unset(cls, relay_count: int, max_multiple: float | None = None) -> "Settings":
        def each(value: float) -> FloatArray:
            return np.full(relay_count, value, dtype=np.float64)

        return cls(
            pickup=each(np.nan),
            tms=each(np.nan),
            curve=np.full(relay_count, DEFAULT_CURVE, dtype=np.int64),
            inst_pickup=each(np.nan),
            inst_s=each(0),
            tms_min=each(np.nan),
            tms_max=each(np.nan),
            max_multiple=each(max_multiple or np.inf),
        )

    def only(self, relays: IntArray) -> "Settings":
        return Settings(*(array[relays] for array in vars(self).values()))

    @property
    def least_pickup(self) -> FloatArray:
        """Above this current the relay trips, by either stage."""
        return np.fmin(self.pickup, self.inst_pickup)

    @property
    def least_seen(self) -> FloatArray:
        """Above this current the relay sees a fault: it picks up with some current to spare."""
        return np.fmin(SENSITIVITY * self.pickup, LEAST_MULTIPLE * self.inst_pickup)

    def with_dials(self, tms: FloatArray) -> "Settings":
        return replace(self, tms=tms)


@dataclass(frozen=True)
class Rules:
    """The constraints on the settings. The defaults are fixed, so that figures can be compared."""

    cti_s: float = 0.3
    """The coordination time interval: how much later than its primary a backup must trip."""
    tms_min: float = 0.05
    tms_max: float = 1.1
    tms_step: float = 0.01
    """A time dial is the relay's lowest plus a whole number of these. With 0 it is continuous."""
    ieee_tms_max: float = 15.0
    """Takes the place of ``tms_max`` for the IEEE and US curves."""
    max_multiple: float | None = None
    """Every curve is flat above this many times its pickup."""
    above_rating: float | None = None
    """No pickup that we choose is below this many times its circuit's rated current."""

    def dial_limits(self, settings: Settings) -> tuple[FloatArray, FloatArray]:
        """Each relay's lowest and highest dial. Its own range comes before the rules."""
        of_curve = [self.ieee_tms_max if one.has_ieee_dial else self.tms_max for one in CURVES]
        return (
            np.where(np.isnan(settings.tms_min), self.tms_min, settings.tms_min),
            np.where(
                np.isnan(settings.tms_max), np.take(of_curve, settings.curve), settings.tms_max
            ),
        )
