"""The fault study of a grid: what each relay sees, its pickup, and which pairs count."""

from collections.abc import Container, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bpsbench.coordination.short_circuit.faults import fault_currents
from bpsbench.inputs.limits import MAX_PAIRS, check_limit
from bpsbench.model.arrays import FloatArray, IntArray
from bpsbench.model.fault_data import FaultData
from bpsbench.model.fault_study import (
    LEAST_MULTIPLE,
    LEAST_PICKUP_PU,
    PICKUP_SHARE,
    SENSITIVITY,
    FaultStudy,
    Pairs,
    Settings,
)
from bpsbench.model.grid import Grid
from bpsbench.model.members import absent_relays, relays_at_each_bus
from bpsbench.model.relay_graph import Primaries, pair_count
from bpsbench.verification.left_out import Origins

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
    backup, primary = as_columns(
        (backup, primary)
        for backup in np.flatnonzero(exists).tolist()
        for primary in primaries.of(backup)
    )
    reaches_through = sits_at[primary] != looks_at[backup]
    ends = LineEnds(grid)
    watcher, line_end = as_columns(
        (relay, bus) for relay in ends.past_joints() for bus in ends.of(relay)
    )

    asked = [np.arange(len(sits_at)), watcher, backup[reaches_through]]
    fault_buses = [looks_at, line_end, sits_at[primary[reaches_through]]]
    currents = fault_currents(grid, data, np.concatenate(asked), np.concatenate(fault_buses))
    at_next_bus, at_line_ends, beyond = np.split(
        currents.asked_pu, [len(sits_at), len(sits_at) + len(watcher)]
    )
    backup_current = at_next_bus[backup]
    backup_current[reaches_through] = beyond
    pairs = Pairs.close_in(backup, primary, backup_current, currents.near_pu[primary])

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

    is_as_ours = np.isclose(settings.least_pickup, by_rule, rtol=_SAME_PICKUP_SHARE, atol=0)
    # Where our least pickup would blind a relay, as at low voltage, the usual one ignores it.
    usual = np.maximum(np.where(would_work, for_faults, PICKUP_SHARE * far_pu), for_load)
    raised_from = np.where(is_raised, for_faults, np.nan)
    origins = Origins(has_given_pickup, has_given_dial, ~is_as_ours, usual, raised_from)
    return GridStudy(study, settings, far_pu, origins)


def pickups_for_load(grid: Grid, base_mva: float, above_rating: float | None) -> FloatArray:
    """For each relay, so many times its line's rated current in per unit, or 0 without a rating."""
    rating_pu = np.repeat(grid.rating_mva, 2) / base_mva
    return (above_rating or 0) * np.where(np.isfinite(rating_pu), rating_pu, 0)


class LineEnds:
    """Where each relay's line really ends.

    A *joint* is where lines meet and none has a relay: a star point, a dummy bus or a tap. A line
    goes on through it.
    """

    def __init__(self, grid: Grid) -> None:
        self._sits_at, self._looks_at = grid.ends.ravel(), grid.ends[:, ::-1].ravel()
        self._exists = ~absent_relays(grid)
        self._is_joint = np.bincount(self._sits_at, minlength=grid.bus_count) > 1
        self._is_joint[self._sits_at[self._exists]] = False
        self._relays_at = relays_at_each_bus(grid) if self._is_joint.any() else []

    def past_joints(self) -> list[int]:
        """The relays that look toward a joint."""
        relays: list[int] = np.flatnonzero(self._exists & self._is_joint[self._looks_at]).tolist()
        return relays

    def of(self, relay: int, lost_lines: Container[int] = ()) -> Iterator[int]:
        waiting = [int(self._looks_at[relay])]
        reached = {int(self._sits_at[relay]), *waiting}
        while waiting:
            if not self._is_joint[bus := waiting.pop()]:
                yield bus
                continue
            onward = [one for one in self._relays_at[bus] if one // 2 not in lost_lines]
            waiting += sorted(set(self._looks_at[onward].tolist()) - reached)
            reached.update(waiting)


def as_columns(rows: Iterator[tuple[int, int]]) -> tuple[IntArray, IntArray]:
    first, second = np.fromiter(rows, dtype=np.dtype((np.int64, 2))).T
    return first.copy(), second.copy()
