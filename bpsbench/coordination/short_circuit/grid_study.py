"""The fault study of a grid: what each relay sees, its pickup, and which pairs count."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bpsbench.coordination.short_circuit.faults import fault_currents
from bpsbench.inputs.limits import MAX_PAIRS, check_limit
from bpsbench.model.arrays import FloatArray, IntArray
from bpsbench.model.fault_data import FaultData
from bpsbench.model.fault_study import LEAST_MULTIPLE, FaultStudy, Pairs, Settings
from bpsbench.model.grid import Grid
from bpsbench.model.members import absent_relays, relays_at_each_bus
from bpsbench.model.relay_graph import Primaries, pair_count
from bpsbench.verification.left_out import Origins

PICKUP_SHARE = 0.5
"""Our pickup is this share of the current for a fault at the line's far end."""
LEAST_PICKUP_PU = 0.05
SENSITIVITY = 1.2
"""We set a relay only if its close-in fault draws more than this many times its pickup."""
_SAME_PICKUP_SHARE = 1e-3  # a pickup of ours is still known after a spreadsheet has rounded it


class GridStudy(NamedTuple):
    study: FaultStudy
    settings: Settings
    """Every relay's pickup, and the dials that are fixed."""
    far_pu: FloatArray
    """For each relay, for a fault at the far end of its line."""
    origins: Origins


def study_of_grid(
    grid: Grid, data: FaultData, fixed: Settings, above_rating: float | None = None
) -> GridStudy:
    """Finds the currents, pickups and pairs. Each pair is for the primary's close-in fault.

    The backup sees that as a fault at the primary's bus. This is at the far end of its own line,
    unless it reaches through absent relays.
    """
    check_limit(pair_count(grid, stop_above=MAX_PAIRS), MAX_PAIRS, "primary/backup pairs")
    sits_at, exists = grid.ends.ravel(), ~absent_relays(grid)
    looks_at = grid.ends[:, ::-1].ravel()
    primaries = Primaries(grid)
    backup, primary = _as_columns(
        (backup, primary)
        for backup in np.flatnonzero(exists).tolist()
        for primary in primaries.of(backup)
    )
    reaches_through = sits_at[primary] != looks_at[backup]
    watcher, line_end = _as_columns(_ends_past_joints(grid))

    asked = [np.arange(len(sits_at)), watcher, backup[reaches_through]]
    fault_buses = [looks_at, line_end, sits_at[primary[reaches_through]]]
    currents = fault_currents(grid, data, np.concatenate(asked), np.concatenate(fault_buses))
    at_next_bus, at_line_ends, beyond = np.split(
        currents.asked_pu, [len(sits_at), len(sits_at) + len(watcher)]
    )
    backup_current = at_next_bus[backup]
    backup_current[reaches_through] = beyond
    pairs = Pairs(backup, primary, backup_current, currents.near_pu[primary])

    # A relay must see all of its line, so of several ends the one that draws the least decides.
    least_seen = np.full(len(sits_at), np.inf)
    np.minimum.at(least_seen, watcher[at_line_ends > 0], at_line_ends[at_line_ends > 0])
    far_pu = np.where(np.isfinite(least_seen), least_seen, at_next_bus)

    for_faults = np.maximum(PICKUP_SHARE * far_pu, LEAST_PICKUP_PU)
    for_load = pickups_for_load(grid, data.base_mva, above_rating)
    by_rule = np.maximum(for_faults, for_load)
    has_given_pickup, has_given_dial = ~np.isnan(fixed.pickup), ~np.isnan(fixed.tms)
    settings = replace(fixed, pickup=np.where(has_given_pickup, fixed.pickup, by_rule))
    would_work = exists & (currents.near_pu > SENSITIVITY * for_faults)
    is_raised = would_work & ~has_given_pickup & (for_load > for_faults)
    is_wanted = has_given_pickup | has_given_dial | is_raised
    sensitivity = np.where(is_wanted, LEAST_MULTIPLE, SENSITIVITY)
    works = exists & (currents.near_pu > sensitivity * settings.least_pickup)
    counts = backup_current > LEAST_MULTIPLE * settings.least_pickup[backup]
    counts &= works[backup] & works[primary]
    counts &= backup != primary  # a loop of absent relays can lead a relay back to itself
    study = FaultStudy(currents.near_pu, works, pairs.only(counts), pairs.only(~counts))

    is_as_ours = np.isclose(settings.pickup, by_rule, rtol=_SAME_PICKUP_SHARE, atol=0)
    # Where our least pickup would blind a relay, as at low voltage, the usual one ignores it.
    usual = np.maximum(np.where(would_work, for_faults, PICKUP_SHARE * far_pu), for_load)
    raised_from = np.where(is_raised, for_faults, np.nan)
    origins = Origins(has_given_pickup, has_given_dial, ~is_as_ours, usual, raised_from)
    return GridStudy(study, settings, far_pu, origins)


def pickups_for_load(grid: Grid, base_mva: float, above_rating: float | None) -> FloatArray:
    """For each relay, so many times its line's rated current in per unit, or 0 without a rating."""
    rating_pu = np.repeat(grid.rating_mva, 2) / base_mva
    return (above_rating or 0) * np.where(np.isfinite(rating_pu), rating_pu, 0)


def _ends_past_joints(grid: Grid) -> Iterator[tuple[int, int]]:
    """Each relay that looks toward a joint, with each bus at which its line really ends.

    A *joint* is where lines meet and none has a relay: a star point, a dummy bus or a tap.
    """
    sits_at, is_absent = grid.ends.ravel(), absent_relays(grid)
    is_joint = np.bincount(sits_at, minlength=grid.bus_count) > 1
    is_joint[sits_at[~is_absent]] = False
    if not is_joint.any():
        return
    looks_at = grid.ends[:, ::-1].ravel()
    relays_at = relays_at_each_bus(grid)
    for relay in np.flatnonzero(~is_absent & is_joint[looks_at]).tolist():
        reached, joints = {sits_at[relay], looks_at[relay]}, [looks_at[relay]]
        while joints:
            for bus in set(looks_at[relays_at[joints.pop()]].tolist()) - reached:
                reached.add(bus)
                if is_joint[bus]:
                    joints.append(bus)
                else:
                    yield relay, bus


def _as_columns(rows: Iterator[tuple[int, int]]) -> tuple[IntArray, IntArray]:
    first, second = np.fromiter(rows, dtype=np.dtype((np.int64, 2))).T
    return first.copy(), second.copy()
