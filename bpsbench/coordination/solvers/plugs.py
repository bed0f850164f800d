"""The plugs and dials of a user's fault study, with the least sum of times."""

import math
import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bpsbench.coordination.solvers.conflict import (
    Conflict,
    conflict_among,
    highest_dial_without_limit,
)
from bpsbench.coordination.solvers.plug_sweeps import Choices, LeastByPlug, sweep_with_plugs
from bpsbench.coordination.solvers.sweeps import Sweeps, least_dials
from bpsbench.coordination.solvers.trip_times import TripTimes
from bpsbench.errors import MethodError
from bpsbench.model.arrays import BoolArray, FloatArray, IntArray
from bpsbench.model.fault_study import LEAST_MULTIPLE, FaultStudy, Pairs, Rules, Settings

DEFAULT_MILP_LIMIT_S = 60.0
_SAME_SUM_S = 1e-7


class PlugSolution(NamedTuple):
    settings: Settings
    sweeps: Sweeps
    """The sweeps that gave the dials once the plugs were chosen."""
    total_time_s: float
    lower_bound_s: float
    needed_milp: bool = False

    @property
    def is_least(self) -> bool:
        return self.total_time_s <= self.lower_bound_s + _SAME_SUM_S * max(self.total_time_s, 1)


def study_of_pairs(near_a: FloatArray, pairs: Pairs, least_pickup_a: FloatArray) -> FaultStudy:
    """Whatever a relay cannot pick up at its lowest plug is left out."""

    def picks_up(relays: IntArray, currents_a: FloatArray) -> BoolArray:
        return np.greater(currents_a / least_pickup_a[relays], LEAST_MULTIPLE)

    works = np.isnan(near_a) | picks_up(np.arange(len(near_a)), near_a)
    counts = works[pairs.backup] & picks_up(pairs.backup, pairs.backup_current)
    counts &= works[pairs.primary] & picks_up(pairs.primary, pairs.primary_current)
    return FaultStudy(near_a, works, pairs.only(counts), pairs.only(~counts))


def choose_plugs(
    study: FaultStudy, choices: Choices, rules: Rules, time_limit_s: float
) -> PlugSolution | Conflict:
    """Tries the sweeps first. The MILP is solved only if their settings miss their lower bound."""
    pairs, every_relay = study.pairs, np.arange(len(study.works))
    is_in_sum = (study.works & ~np.isnan(study.near_current))[:, None]
    own = choices.trip_times(every_relay, study.near_current)
    choices = replace(choices, pickups=np.where(is_in_sum & ~own.picks_up, np.nan, choices.pickups))
    own = own._replace(stage_s=np.where(is_in_sum, own.stage_s, 0))  # so the others add nothing

    least = sweep_with_plugs(pairs, choices, rules)
    if len(least.stuck_relays):
        lowest_plugs = choices.with_plugs(np.isnan(choices.pickups).argmin(axis=1))
        enough = highest_dial_without_limit(pairs, lowest_plugs, rules)
        return conflict_among(pairs, choices, rules)._replace(enough_tms_max=enough)
    bound_s = math.fsum(_times_s(least, own).min(axis=1))
    quickest = _quickest_plugs(study, choices, least)
    by_sweeps = _with_dials(pairs, choices, quickest, own, rules, bound_s)
    if by_sweeps and by_sweeps.is_least:
        return by_sweeps

    from bpsbench.coordination.solvers.plug_milp import solve_plugs

    answer = solve_plugs(pairs, choices, least, own, rules, time_limit_s)
    if answer.lower_bound_s == np.inf and not by_sweeps:
        return _conflict_by_milp(pairs, choices, rules, time_limit_s)
    if math.isfinite(answer.lower_bound_s):
        bound_s = max(bound_s, answer.lower_bound_s)
    by_milp = None
    if answer.plug is not None:
        by_milp = _with_dials(pairs, choices, answer.plug, own, rules, bound_s)
    if not (found := [one for one in (by_milp, by_sweeps) if one]):
        cause = f"the MILP found no settings within {time_limit_s:g} s, though some may exist"
        raise MethodError(f"{cause}. Give a longer --time-limit, or fewer plugs.")
    best = min(found, key=lambda one: one.total_time_s)
    return best._replace(lower_bound_s=bound_s, needed_milp=True)


def _times_s(least: LeastByPlug, times: TripTimes) -> FloatArray:
    """The least time for each relay and plug. It is infinite for a plug that is not usable."""
    return np.where(least.is_usable, times.at(least.tms), np.inf)


def _quickest_plugs(study: FaultStudy, choices: Choices, least: LeastByPlug) -> IntArray:
    """Each relay's quickest plug for its close-in fault.

    Without one, its highest current as a primary decides. Without that, it takes its lowest plug.
    """
    in_pairs = np.zeros(len(study.works))
    np.maximum.at(in_pairs, study.pairs.primary, study.pairs.primary_current)
    current = np.where(np.isnan(study.near_current), in_pairs, study.near_current)
    times_s = _times_s(least, choices.trip_times(np.arange(len(current)), current))
    has_time = np.isfinite(times_s).any(axis=1)
    plug: IntArray = np.where(has_time, times_s.argmin(axis=1), least.is_usable.argmax(axis=1))
    return plug


def _with_dials(
    pairs: Pairs, choices: Choices, plug: IntArray, own: TripTimes, rules: Rules, bound_s: float
) -> PlugSolution | None:
    """The dials come from sweeps, also after the MILP, so they carry none of its tolerances."""
    settings = choices.with_plugs(plug)
    sweeps = least_dials(pairs, settings, rules)
    if sweeps.stuck_relay is not None:
        return None
    total_time_s = math.fsum(own.at(sweeps.tms[:, None])[np.arange(len(plug)), plug])
    return PlugSolution(settings.with_dials(sweeps.tms), sweeps, total_time_s, bound_s)


def _conflict_by_milp(
    pairs: Pairs, choices: Choices, rules: Rules, time_limit_s: float
) -> Conflict:
    """If the time runs out, the conflict keeps some pairs that could have been spared."""
    from bpsbench.coordination.solvers.plug_milp import solve_plugs

    deadline_s = time.monotonic() + time_limit_s

    def has_no_settings(some: Pairs, their_choices: Choices) -> bool:
        if (left_s := deadline_s - time.monotonic()) <= 0:
            return False
        least = sweep_with_plugs(some, their_choices, rules)
        no_cost = TripTimes(*np.zeros((2, *least.tms.shape)))
        answer = solve_plugs(some, their_choices, least, no_cost, rules, left_s)
        return answer.lower_bound_s == np.inf

    return conflict_among(pairs, choices, rules, has_no_settings)
