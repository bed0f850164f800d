"""All that ``coordinate`` has found, as arrays, and its lists as records."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from bpsbench.coordination.relays import Relays
from bpsbench.coordination.solvers.conflict import Conflict
from bpsbench.display.workbook import Fields
from bpsbench.model.arrays import BoolArray, FloatArray, IntArray
from bpsbench.model.curves import CURVES
from bpsbench.model.fault_study import FaultStudy, Pairs, Rules, Settings
from bpsbench.text.wording import first_few
from bpsbench.verification.left_out import Origins
from bpsbench.verification.margins import Margins

Identify = Callable[[int], Fields]
"""From a relay to a new record with the keys that say which it is."""
Refer = Callable[[int], object]
"""From a relay to what stands for it in a pair: its record or its name."""


@dataclass(eq=False)
class Findings:
    relays: Relays
    rules: Rules
    study: FaultStudy
    settings: Settings
    origins: Origins
    assumptions: list[str]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """Reasons to doubt the fault currents, which stand beside the verdict."""
    found_by: str = "sweeps"
    """``sweeps``, ``MILP``, or ``user`` for settings that were only checked."""
    margins: Margins | None = None
    """The result of the independent check. None if no settings exist."""
    conflict: Conflict | None = None
    lower_bound_s: float | None = None
    """A bound on the sum of the times, if these settings are not known to be optimal."""
    effort: Fields = field(default_factory=dict)
    """The JSON keys about the breakpoint set, and the sweeps with it and without it."""
    plugin_failures: list[str] = field(default_factory=list)
    # Only a grid has these, with a value for each relay.
    far_pu: FloatArray | None = None
    rating_pu: FloatArray | None = None
    stage: IntArray | None = None

    @property
    def is_coordinated(self) -> bool:
        has_passed = self.margins is not None and self.margins.is_coordinated
        return has_passed and not self.study.has_left_out_every_pair

    @property
    def total_time_s(self) -> float | None:
        return None if self.margins is None else finite(self.margins.total_time_s)

    def note_relays(self, is_meant: BoolArray, what: str) -> None:
        """Adds a note such as 'These relays are in no pair: 4, 7.', if any relay is meant."""
        if names := [self.relays.names[relay] for relay in np.flatnonzero(is_meant)]:
            self.notes.append(f"These relays {what}: {first_few(names)}.")


def setting_records(found: Findings, identify: Identify) -> Iterator[Fields]:
    if found.margins is None:
        return
    for relay in np.flatnonzero(found.study.works).tolist():
        record = identify(relay)
        if found.stage is not None:
            record["stage"] = int(found.stage[relay])
        record["curve"] = CURVES[found.settings.curve[relay]].name
        record["tms"] = float(found.settings.tms[relay])
        record |= _currents(found, relay)
        if not math.isnan(inst_pickup := found.settings.inst_pickup[relay]):
            record["inst_a"] = float(inst_pickup) * found.relays.amperes_per_unit(relay)
            record["inst_s"] = float(found.settings.inst_s[relay])
        for key, limits in (
            ("tms_min", found.settings.tms_min),
            ("tms_max", found.settings.tms_max),
        ):
            if not math.isnan(limits[relay]):
                record[key] = float(limits[relay])
        yield record | {"time_s": finite(found.margins.near_time_s[relay])}


def _currents(found: Findings, relay: int) -> Fields:
    relays = found.relays
    currents = relays.pickup(relay, float(found.settings.pickup[relay]))
    currents |= relays.current("near", relay, float(found.study.near_current[relay]))
    if found.far_pu is not None:
        currents |= relays.current("far", relay, float(found.far_pu[relay]))
    return currents


def pair_records(found: Findings, refer: Refer, chosen: IntArray | None = None) -> Iterator[Fields]:
    """A time is None where the relay does not pick up, and then so is the margin."""
    if (margins := found.margins) is None:
        return
    if chosen is None:
        chosen = np.arange(len(found.study.pairs))
    columns = (margins.backup_time_s, margins.primary_time_s, margins.margin_s, margins.fails)
    for record, backup_s, primary_s, margin_s, fails in zip(
        _pairs(found.relays, found.study.pairs.only(chosen), refer),
        *(column[chosen].tolist() for column in columns),
        strict=True,
    ):
        yield record | {
            "backup_time_s": finite(backup_s),
            "primary_time_s": finite(primary_s),
            "margin_s": finite(margin_s),
            "shortfall_s": finite(found.rules.cti_s - margin_s) if fails else 0.0,
            "coordinated": not fails,
        }


def by_margin(found: Findings) -> IntArray:
    """The pairs' indices by rising margin, after any in which a relay does not pick up."""
    if (margins := found.margins) is None:
        return np.empty(0, dtype=np.int64)
    margin_s = margins.margin_s
    return np.argsort(np.where(np.isfinite(margin_s), margin_s, -np.inf), kind="stable")


def failed_records(found: Findings, refer: Refer) -> Iterator[Fields]:
    """The pairs that fail, the worst first."""
    if found.margins is not None:
        ordered = by_margin(found)
        yield from pair_records(found, refer, ordered[found.margins.fails[ordered]])


def left_out_records(found: Findings, refer: Refer) -> Iterator[Fields]:
    pairs, works = found.study.left_out, found.study.works
    picks_up = pairs.primary_current > found.settings.pickup[pairs.primary]
    reasons = {
        "the primary cannot see its own fault": ~works[pairs.primary],
        "the backup cannot see its own fault": ~works[pairs.backup],
        "the relay would back itself up": pairs.backup == pairs.primary,
        "no current flows forward through the backup": pairs.backup_current == 0,
        "the current is too low for the primary": ~picks_up,
    }
    reason = np.select(
        list(reasons.values()), list(reasons), "the current is too low for the backup"
    )
    for record, why in zip(_pairs(found.relays, pairs, refer), reason.tolist(), strict=True):
        yield record | {"reason": why}


def conflict_records(found: Findings, refer: Refer) -> Iterator[Fields]:
    if (conflict := found.conflict) is None:
        return
    for at, record in enumerate(_pairs(found.relays, conflict.pairs, refer)):
        record["least_primary_time_s"] = float(conflict.primary_time_s[at])
        yield record | {"least_backup_tms": finite(conflict.backup_tms[at])}


def _pairs(relays: Relays, pairs: Pairs, refer: Refer) -> Iterator[Fields]:
    columns = (pairs.backup, pairs.primary, pairs.backup_current, pairs.primary_current)
    rows = zip(*(column.tolist() for column in columns), strict=True)
    for backup, primary, at_backup, at_primary in rows:
        yield {
            "backup": refer(backup),
            "primary": refer(primary),
            **relays.current("backup", backup, at_backup),
            **relays.current("primary", primary, at_primary),
        }


def blind_relays(found: Findings) -> list[int]:
    """The relays that do not pick up for their own close-in fault."""
    is_blind = found.relays.exists & ~found.study.works
    if found.margins is not None:
        is_blind |= np.isinf(found.margins.near_time_s)
    relays: list[int] = np.flatnonzero(is_blind).tolist()
    return relays


def blind_records(found: Findings, identify: Identify) -> Iterator[Fields]:
    for relay in blind_relays(found):
        is_fed = found.study.near_current[relay] > 0
        reason = "its close-in fault draws too little" if is_fed else "no source is behind it"
        if is_fed and found.origins.has_given_pickup[relay]:
            reason = "the pickup that it was given is too high"
        if is_fed and found.origins.is_raised_for_load[relay]:
            reason = "a pickup above its circuit's rating is too high"
        yield identify(relay) | _currents(found, relay) | {"reason": reason}


def relays_below_rating(found: Findings) -> list[int]:
    """The relays that would trip for a load that their circuit can carry."""
    if found.rating_pu is None:
        return []
    is_low = np.isfinite(found.rating_pu) & (found.settings.pickup < found.rating_pu)
    relays: list[int] = np.flatnonzero(found.study.works & is_low).tolist()
    return relays


def low_pickup_records(found: Findings, identify: Identify) -> Iterator[Fields]:
    for relay in relays_below_rating(found):
        assert found.rating_pu is not None
        pickup = found.relays.pickup(relay, float(found.settings.pickup[relay]))
        rating = found.relays.current("rating", relay, float(found.rating_pu[relay]))
        yield identify(relay) | pickup | rating


def in_one_unit(record: Fields) -> Fields:
    """Drops each current in per unit that the record also has in amperes."""
    return {
        key: value
        for key, value in record.items()
        if not (key.endswith("_pu") and f"{key.removesuffix('_pu')}_a" in record)
    }


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
