"""Puts settings before the independent check: our own, and those that a user brings."""

from dataclasses import replace

import numpy as np

from bpsbench.coordination.contingencies import adapt_to_each_outage, check_one_group
from bpsbench.coordination.findings import Findings
from bpsbench.coordination.solvers.trip_times import trip_times
from bpsbench.errors import InputError, MethodError
from bpsbench.model.case import GivenTable
from bpsbench.model.curves import CURVES
from bpsbench.model.fault_study import FaultStudy, Pairs, Settings
from bpsbench.text.wording import counted, first_few
from bpsbench.verification.every_state import StateCheck
from bpsbench.verification.left_out import with_hidden_failures
from bpsbench.verification.margins import check_margins, has_allowed_dial

_HIGHEST_STANDARD_MULTIPLE = 20


def check_computed(
    found: Findings, settings: Settings, state_check: StateCheck | None = None
) -> None:
    """Checks computed settings, and puts them in ``found``, which so far has the fixed ones.

    ``state_check`` spares a second pass through the states, if these very settings have had one.

    It is an error in bpsbench if they fail a pair that they were computed for. A pair that was left
    out may still fail because of a user's pickup. Then the verdict is 'not coordinated'.
    """
    fixed_tms, is_open = found.settings.tms, np.isnan(found.settings.tms)
    computed_for = as_asked_for(found, found.study)
    found.study = as_asked_for(found, with_hidden_failures(found.study, settings, found.origins))
    has_dial = found.study.works | ~is_open
    found.settings = settings.with_dials(np.where(has_dial, settings.tms, np.nan))
    margins = found.margins = check_margins(found.study, found.settings, found.rules.cti_s)
    # The whole study has every pair that they were computed for, so if it passes, those do too.
    holds = margins.is_coordinated or (
        check_margins(computed_for, settings, found.rules.cti_s).is_coordinated
    )
    keeps_the_rules = has_allowed_dial(settings, found.rules)[is_open].all()
    keeps_the_fixed = np.array_equal(settings.tms[~is_open], fixed_tms[~is_open])
    if not (holds and keeps_the_rules and keeps_the_fixed):
        raise MethodError(f"the settings for {found.relays.title} failed their check")
    is_same = np.array_equal(found.study.works, computed_for.works)
    _check_states(found, state_check if is_same else None)
    _note_high_multiples(found)


def check_given(found: Findings, table: GivenTable, remedy: str) -> None:
    """Checks a user's settings. Only the margins decide, and a dial out of range gets a note."""
    settings, rules, names = found.settings, found.rules, found.relays.names
    found.study = as_asked_for(found, with_hidden_failures(found.study, settings, found.origins))
    is_open = np.isnan(settings.tms) | np.isnan(settings.pickup)
    if lacking := [names[relay] for relay in np.flatnonzero(found.study.works & is_open)]:
        cause = f"the settings are not complete for {counted(len(lacking), 'relay')}"
        raise InputError(f"{cause} ({first_few(lacking)})", remedy, file=table.file)
    lowest, highest = rules.dial_limits(settings)
    is_outside = found.study.works & ((settings.tms < lowest) | (settings.tms > highest))
    ranges = {
        f"{low:g} to {high:g}"
        for low, high in zip(lowest[is_outside], highest[is_outside], strict=True)
    }
    found.note_relays(
        is_outside, f"have dials outside {ranges.pop() if len(ranges) == 1 else 'their ranges'}"
    )
    found.found_by, found.margins = "user", check_margins(found.study, settings, rules.cti_s)
    _check_states(found)
    _note_high_multiples(found)


def as_asked_for(found: Findings, study: FaultStudy) -> FaultStudy:
    """A study's own pairs are at the close-in faults, which a user may have left out."""
    return study if found.checks_close_in else replace(study, pairs=Pairs.none())


def _check_states(found: Findings, done: StateCheck | None = None) -> None:
    if found.states is not None:
        found.state_check = done or check_one_group(found, found.settings)
        if found.change_limits is not None:
            adapt_to_each_outage(found, found.state_check)


def _note_high_multiples(found: Findings) -> None:
    """The standards define the curves up to 20 times the pickup, and many relays flatten there."""
    study, settings, pairs = found.study, found.settings, found.timed.pairs
    relays = np.concatenate([np.flatnonzero(study.works), pairs.backup, pairs.primary])
    currents = np.concatenate(
        [study.near_current[study.works], pairs.backup_current, pairs.primary_current]
    )
    times = trip_times(settings, relays, currents)
    is_on_curve = settings.tms[relays] * times.seconds_per_dial < times.stage_s
    is_on_curve &= np.take([curve.is_inverse for curve in CURVES], settings.curve[relays])
    multiple = np.zeros(len(study.works))
    np.maximum.at(multiple, relays[is_on_curve], (currents / settings.pickup[relays])[is_on_curve])
    is_high = np.minimum(multiple, settings.max_multiple) > _HIGHEST_STANDARD_MULTIPLE
    highest_first = np.argsort(-multiple, kind="stable")[: is_high.sum()]
    if listed := [
        f"{found.relays.names[one]} ({multiple[one]:,.0f} times)" for one in highest_first
    ]:
        limit = _HIGHEST_STANDARD_MULTIPLE
        found.notes.append(
            f"These relays work above {limit} times their pickups: {first_few(listed, most=4)}. "
            f"Many relays get no quicker there. If yours do not, give --max-multiple {limit}."
        )
