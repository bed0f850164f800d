"""The lists of ``coordinate`` as records, for its JSON, its tables and its workbook."""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from bpsbench.coordination.findings import Findings
from bpsbench.coordination.solvers.adaptation import Adaptation
from bpsbench.display.workbook import Fields
from bpsbench.model.arrays import IntArray
from bpsbench.model.curves import CURVES
from bpsbench.model.fault_study import (
    CLOSE_IN,
    FAULTS,
    LEAST_PICKUP_PU,
    PICKUP_SHARE,
    SENSITIVITY,
    Pairs,
)

Identify = Callable[[int], Fields]
"""From a relay to a new record with the keys that say which it is."""
Refer = Callable[[int], object]
"""From a relay to what stands for it in a pair: its record or its name."""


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
    timed = found.timed
    if chosen is None:
        chosen = np.arange(len(timed.pairs))
    columns = (timed.backup_time_s, timed.primary_time_s, timed.margin_s, timed.fails)
    for record, backup_s, primary_s, margin_s, fails in zip(
        _pairs(found, timed.pairs.only(chosen), refer),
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
    margin_s = found.timed.margin_s
    return np.argsort(np.where(np.isfinite(margin_s), margin_s, -np.inf), kind="stable")


def failed_records(found: Findings, refer: Refer, most: int | None = None) -> Iterator[Fields]:
    """The pairs that fail, the worst first."""
    ordered = by_margin(found)
    return pair_records(found, refer, ordered[found.timed.fails[ordered]][:most])


def blind_primary_records(found: Findings, refer: Refer) -> Iterator[Fields]:
    """Each with a pickup at which it would see that fault, the furthest from seeing it first."""
    pairs = Pairs.none().followed_by(*(found.state_check.blind if found.state_check else []))
    pairs = pairs.only(
        np.argsort(pairs.primary_current / found.settings.pickup[pairs.primary], kind="stable")
    )
    half = PICKUP_SHARE * pairs.primary_current
    sees_at_least_pickup = pairs.primary_current > SENSITIVITY * LEAST_PICKUP_PU
    pickups = np.where(sees_at_least_pickup, np.maximum(half, LEAST_PICKUP_PU), half)
    rows = zip(_pairs(found, pairs, refer), pairs.primary.tolist(), pickups.tolist(), strict=True)
    for record, primary, pickup in rows:
        yield record | found.relays.current("suggested_pickup", primary, pickup)


def change_records(found: Findings, adaptation: Adaptation, identify: Identify) -> Iterator[Fields]:
    """Each relay that changes, with its new settings and those for the intact grid."""
    intact, current = found.settings, found.relays.current
    for relay, pickup, tms in zip(
        adaptation.relays.tolist(), adaptation.pickup.tolist(), adaptation.tms.tolist(), strict=True
    ):
        yield {
            **identify(relay),
            "tms": tms,
            "intact_tms": float(intact.tms[relay]),
            **current("pickup", relay, pickup),
            **current("intact_pickup", relay, float(intact.pickup[relay])),
        }


def outage_records(found: Findings) -> Iterator[Fields]:
    """For each adaptation, whether its state passed the check, and if not then why."""
    for outage, adaptation in enumerate(found.adaptations):
        assert found.state_check is not None
        holds, reason = outage not in found.state_check.failing_outages, None
        if not holds and adaptation.stuck_relay is not None:
            reason = f"{found.relays.names[adaptation.stuck_relay]} cannot be set slow enough"
        elif not holds:
            reason = "a primary stays blind to a fault for which its backup trips"
        yield {"outage": found.outage_name(outage), "feasible": holds, "reason": reason}


def outage_summaries(found: Findings) -> Iterator[Fields]:
    for record, adaptation in zip(outage_records(found), found.adaptations, strict=True):
        yield {
            "outage": record["outage"],
            "changes": len(adaptation.relays),
            "new_pickups": int(
                (adaptation.pickup != found.settings.pickup[adaptation.relays]).sum()
            ),
            "coordinated": "yes" if record["feasible"] else f"NO: {record['reason']}",
        }


def changes_by_outage(found: Findings, identify: Identify) -> Iterator[Fields]:
    for outage, adaptation in enumerate(found.adaptations):
        for change in change_records(found, adaptation, identify):
            yield {"outage": found.outage_name(outage)} | change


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
    for record, why in zip(_pairs(found, pairs, refer), reason.tolist(), strict=True):
        yield record | {"reason": why}
    if found.state_check is not None and found.margins is not None:
        for record in _pairs(found, found.state_check.unseen, refer):
            yield record | {"reason": "the current is too low for the primary"}


def conflict_records(found: Findings, refer: Refer) -> Iterator[Fields]:
    if (conflict := found.conflict) is None:
        return
    for at, record in enumerate(_pairs(found, conflict.pairs, refer)):
        record["least_primary_time_s"] = float(conflict.primary_time_s[at])
        yield record | {"least_backup_tms": finite(conflict.backup_tms[at])}


def _pairs(found: Findings, pairs: Pairs, refer: Refer) -> Iterator[Fields]:
    rows = zip(*(column.tolist() for column in vars(pairs).values()), strict=True)
    for backup, primary, at_backup, at_primary, fault, outage in rows:
        yield {
            "backup": refer(backup),
            "primary": refer(primary),
            "outage": found.outage_name(outage),
            "fault": FAULTS[fault],
            **found.relays.current("backup", backup, at_backup),
            **found.relays.current("primary", primary, at_primary),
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


def as_rows(records: Iterable[Fields]) -> list[Fields]:
    """For a table. It drops per unit beside amperes, and a state that is always the default."""
    rows = list(records)
    defaults = {"outage": None, "fault": FAULTS[CLOSE_IN]}
    needless = {
        key for key, value in defaults.items() if all(row.get(key) == value for row in rows)
    }
    keys = set().union(*rows)
    in_amperes = {key: f"{key.removesuffix('_pu')}_a" for key in keys if key.endswith("_pu")}
    return [
        {
            key: value
            for key, value in row.items()
            if key not in needless and in_amperes.get(key) not in row
        }
        for row in rows
    ]


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
