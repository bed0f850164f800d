"""Goes through what a fault study has left out, so that no failure can hide there.

A study leaves out the relays and pairs that do not pick up, as no dial can be computed for them.
That is harmless only if nothing else trips, and if no pickup of the user's is the cause.
"""

from typing import NamedTuple

import numpy as np

from bpsbench.model.arrays import BoolArray, FloatArray
from bpsbench.model.fault_study import LEAST_MULTIPLE, FaultStudy, Pairs, Settings


class Origins(NamedTuple):
    """Which settings the user gave. Each array has a value for each relay."""

    has_given_pickup: BoolArray
    has_given_dial: BoolArray
    departs_from_our_rule: BoolArray
    """A given pickup, of either stage, makes it trip from another current than ours would."""
    usual_pickup: FloatArray
    """The pickup that we would have chosen. It shows which backups a given pickup has removed."""
    raised_from: FloatArray
    """Where our pickup was raised above the line's rating, what it was before. Otherwise NaN."""

    @property
    def is_raised_for_load(self) -> BoolArray:
        return ~np.isnan(self.raised_from)


def with_hidden_failures(study: FaultStudy, settings: Settings, origins: Origins) -> FaultStudy:
    """The study that must pass the check.

    It takes back in each relay that a given pickup has blinded, and each left-out pair in which
    the wrong relay could trip, or a primary has lost its last backup.
    """
    is_asked_for = origins.has_given_pickup | origins.is_raised_for_load
    is_blinded = is_asked_for & ~study.works & (study.near_current > 0)
    works, left_out = study.works | is_blinded, study.left_out
    backup, primary = left_out.backup, left_out.primary

    # A backup that trips is checked against its primary. The exception is where our own rule both
    # left the primary without settings and chose the backup's pickup. The verdict counts those.
    trips = backup_trips(study, settings, works | origins.has_given_dial)
    has_fault = (left_out.primary_current > 0) & (backup != primary)
    must_be_checked = trips & has_fault & (works[primary] | origins.departs_from_our_rule[backup])

    # A backup that a given pickup has taken away fails, unless another is left for that fault.
    is_taken_away = origins.has_given_pickup[backup] & works[primary] & has_fault & ~trips
    is_taken_away &= left_out.backup_current > LEAST_MULTIPLE * origins.usual_pickup[backup]
    if is_taken_away.any():
        with_backup = set(_faults(study.pairs) + _faults(left_out.only(trips)))
        faults = _faults(left_out.only(is_taken_away))
        must_be_checked[is_taken_away] = [fault not in with_backup for fault in faults]

    pairs = study.pairs.followed_by(left_out.only(must_be_checked))
    return FaultStudy(study.near_current, works, pairs, left_out.only(~must_be_checked))


def _faults(pairs: Pairs) -> list[tuple[int, float]]:
    """A fault is known by the primary that should clear it, and the current in that relay."""
    return list(zip(pairs.primary.tolist(), pairs.primary_current.tolist(), strict=True))


def backup_trips(study: FaultStudy, settings: Settings, has_dial: BoolArray) -> BoolArray:
    """For each pair that is left out, whether its backup trips all the same."""
    backup, primary = study.left_out.backup, study.left_out.primary
    picks_up = study.left_out.backup_current > LEAST_MULTIPLE * settings.least_pickup[backup]
    trips: BoolArray = has_dial[backup] & picks_up & (backup != primary)
    return trips
