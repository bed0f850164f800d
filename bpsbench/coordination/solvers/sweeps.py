"""The least dials for given pickups, and the work that it takes to reach them.

Each pair only pushes its backup's dial up. So there is one least solution, which is the best for
every relay at once. It does not depend on the order in which relays are set, but the work does.
An instantaneous stage leaves that true, as a higher dial still never makes a relay quicker.

All dials start at their lowest. A *sweep* goes through the order, stage by stage, and gives each
relay the least dial that clears its primaries as they stood before that stage. Sweeps are counted
up to and including the first that changes nothing. A *setting update* is a change of a dial
after the first sweep.
"""

from typing import NamedTuple

import numpy as np

from bpsbench.coordination.solvers.trip_times import trip_times
from bpsbench.errors import MethodError
from bpsbench.machine_code import suited_to
from bpsbench.model.arrays import BoolArray, FloatArray, IntArray
from bpsbench.model.fault_study import Pairs, Rules, Settings

LEAST_CHANGE = 1e-12
"""Around a loop, continuous dials only tend to their limit. A smaller change counts as none."""
SLACK = 1e-9
"""Rounding may take a dial, or a time in seconds, this far past its highest value."""
MOST_SWEEPS = 20_000
_NO_RELAY = -1


class Sweeps(NamedTuple):
    tms: FloatArray
    sweep_count: int
    update_count: int
    stuck_relay: int | None
    """The first relay whose dial had to pass its limit. If there is one, no settings exist."""
    has_raised: BoolArray
    """For each pair, whether it ever decided its backup's dial."""


def dial_range(settings: Settings, rules: Rules) -> tuple[FloatArray, FloatArray]:
    """The lowest and the highest dial of each relay. A fixed dial is both."""
    lowest, highest = rules.dial_limits(settings)
    if rules.tms_step:
        highest = lowest + np.floor((highest - lowest + SLACK) / rules.tms_step) * rules.tms_step
    is_open = np.isnan(settings.tms)
    return np.where(is_open, lowest, settings.tms), np.where(is_open, highest, settings.tms)


def least_dials(
    pairs: Pairs,
    settings: Settings,
    rules: Rules,
    stages: list[IntArray] | None = None,
    start_tms: FloatArray | None = None,
) -> Sweeps:
    """Without ``stages``, each relay is a stage of its own, in the order of its index.

    With ``start_tms``, the dials rise from there, and not from their lowest.
    """
    relay_count = len(settings.tms)
    order, stage_ends = np.arange(relay_count), np.arange(1, relay_count + 1)
    if stages is not None:
        order = np.concatenate([np.empty(0, dtype=np.int64), *stages])
        stage_ends = np.cumsum([0, *map(len, stages)])

    by_primary = np.argsort(pairs.primary, kind="stable")
    pairs = pairs.only(by_primary)
    first_pair = np.concatenate([[0], np.cumsum(np.bincount(pairs.primary, minlength=relay_count))])
    times = (
        *trip_times(settings, pairs.primary, pairs.primary_current),
        *trip_times(settings, pairs.backup, pairs.backup_current),
    )
    lowest, highest = dial_range(settings, rules)
    start_tms = lowest if start_tms is None else np.where(np.isnan(start_tms), lowest, start_tms)
    limits = (lowest, highest, float(rules.tms_step), float(rules.cti_s))
    tms, sweep_count, update_count, stuck_relay, has_raised = suited_to(len(pairs), _sweep)(
        order, stage_ends, first_pair, pairs.backup, times, start_tms, limits
    )
    if sweep_count > MOST_SWEEPS:
        raise unsettled()
    if rules.tms_step:  # so that 0.05 and 7 steps of 0.01 make 0.12
        tms = np.where(tms > start_tms, tms.round(12), tms)
    in_given_order = np.empty_like(has_raised)
    in_given_order[by_primary] = has_raised
    stuck = None if stuck_relay == _NO_RELAY else int(stuck_relay)
    return Sweeps(tms, sweep_count, update_count, stuck, in_given_order)


def unsettled() -> MethodError:
    remedy = "Give a --tms-step, or a lower --tms-max."
    return MethodError(f"the dials were still rising after {MOST_SWEEPS:,} sweeps. {remedy}")


def _sweep(
    order: IntArray,
    stage_ends: IntArray,
    first_pair: IntArray,
    backup: IntArray,
    times: tuple[FloatArray, FloatArray, FloatArray, FloatArray],
    start_tms: FloatArray,
    limits: tuple[FloatArray, FloatArray, float, float],
) -> tuple[FloatArray, int, int, int, BoolArray]:
    """Sweeps until no dial changes. Only the pairs whose primary has changed are computed again."""
    primary_s_per_dial, primary_stage_s, backup_s_per_dial, backup_stage_s = times
    lowest, highest, step, cti_s = limits
    tms, needed = start_tms.copy(), start_tms.copy()
    needed_by = np.zeros(len(tms), dtype=np.int64)
    has_raised = np.zeros(len(backup), dtype=np.bool_)
    # The primaries whose pairs must be computed again. At the start, that is all of them.
    changed, changed_count = np.arange(len(tms)), len(tms)
    update_count = 0
    for sweep in range(1, MOST_SWEEPS + 1):
        changes_in_sweep = stage_start = 0
        for stage_end in stage_ends:
            for at in range(changed_count):
                primary = changed[at]
                for pair in range(first_pair[primary], first_pair[primary + 1]):
                    primary_s = min(tms[primary] * primary_s_per_dial[pair], primary_stage_s[pair])
                    demand = (primary_s + cti_s) / backup_s_per_dial[pair]
                    if primary_s + cti_s > backup_stage_s[pair] + SLACK:
                        demand = np.inf  # no dial can slow the backup's instantaneous stage
                    if demand > needed[backup[pair]]:
                        needed[backup[pair]], needed_by[backup[pair]] = demand, pair
            changed_count = 0
            for at in range(stage_start, stage_end):
                relay = order[at]
                dial = needed[relay]
                if dial <= tms[relay] + LEAST_CHANGE:
                    continue
                has_raised[needed_by[relay]] = True
                if dial > highest[relay] + SLACK:
                    return tms, sweep, update_count, relay, has_raised
                if step > 0:
                    dial = lowest[relay] + step * np.ceil(
                        (dial - LEAST_CHANGE - lowest[relay]) / step
                    )
                dial = min(dial, highest[relay])
                if dial > tms[relay]:
                    tms[relay] = dial
                    changed[changed_count] = relay
                    changed_count += 1
            changes_in_sweep += changed_count
            stage_start = stage_end
        if changes_in_sweep == 0:
            return tms, sweep, update_count, _NO_RELAY, has_raised
        if sweep > 1:
            update_count += changes_in_sweep
    return tms, MOST_SWEEPS + 1, update_count, _NO_RELAY, has_raised
