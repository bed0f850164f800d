"""The records of relay coordination: the currents that relays see, their settings and the rules.

Currents and pickups share one unit: per unit for a grid, and primary amperes for a user's study.
"""

from dataclasses import dataclass, replace

import numpy as np

from bpsbench.model.arrays import BoolArray, FloatArray, IntArray
from bpsbench.model.curves import DEFAULT_CURVE

MOST_TMS = 100.0
"""An upper limit that no real relay's time dial reaches."""
LEAST_MULTIPLE = 1 + 1e-6
"""A current that equals the pickup does not trip the relay, however the two were rounded."""


@dataclass(frozen=True, eq=False)
class Pairs:
    """Primary/backup pairs, each with the currents that its two relays see for the same fault."""

    backup: IntArray
    primary: IntArray
    backup_current: FloatArray
    primary_current: FloatArray

    def __len__(self) -> int:
        return len(self.backup)

    def only(self, chosen: BoolArray | IntArray) -> "Pairs":
        return Pairs(*(array[chosen] for array in vars(self).values()))

    def followed_by(self, others: "Pairs") -> "Pairs":
        return Pairs(*map(np.append, vars(self).values(), vars(others).values()))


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

    @classmethod
    def all_unset(cls, relay_count: int) -> "Settings":
        pickup, tms = np.full((2, relay_count), np.nan)
        curve = np.full(relay_count, DEFAULT_CURVE, dtype=np.int64)
        return cls(pickup, tms, curve, np.full(relay_count, np.nan), np.zeros(relay_count))

    @property
    def least_pickup(self) -> FloatArray:
        """Above this current the relay trips, by either stage."""
        return np.fmin(self.pickup, self.inst_pickup)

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
    """A time dial is ``tms_min`` plus a whole number of these steps. With 0 it is continuous."""
