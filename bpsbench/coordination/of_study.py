"""Settings for a user's own fault study: its plugs and its dials."""

from dataclasses import replace

import numpy as np

from bpsbench.coordination.checking import check_computed, check_given
from bpsbench.coordination.findings import Findings
from bpsbench.coordination.inputs.study_folder import GivenStudy
from bpsbench.coordination.output.sentences import about_rules
from bpsbench.coordination.relays import StudyRelays
from bpsbench.coordination.solvers.conflict import Conflict
from bpsbench.coordination.solvers.plug_sweeps import Choices
from bpsbench.coordination.solvers.plugs import choose_plugs, study_of_pairs
from bpsbench.model.case import GivenTable
from bpsbench.model.fault_study import FaultStudy, Rules, Settings
from bpsbench.text.saving import is_sealed
from bpsbench.verification.left_out import Origins

DEFAULT_PLUGS = (0.5, 0.6, 0.8, 1.0, 1.5, 2.0, 2.5)

_INCOMPLETE = (
    "Give a table of relay,plug,tms. To fix only some and compute the rest, add those columns "
    "to relays.csv."
)
_AS_GIVEN = (
    "The relays, pairs and currents are the folder's own. A pickup is ct_ratio times a plug."
)


def study_findings(
    given: GivenStudy, rules: Rules, plugs: list[float] | None
) -> tuple[Findings, Choices]:
    """Prepares a user's study, and the choices from which ``find_plugs`` then sets its relays."""
    fixed, fixed_notes = given.fixed.settings, given.fixed.notes
    on_offer = plugs or list(DEFAULT_PLUGS)
    pickups_a = np.outer(given.ct_ratio, on_offer)
    has_own = ~np.isnan(fixed.pickup)
    pickups_a[has_own] = np.nan
    pickups_a[has_own, 0] = fixed.pickup[has_own]
    listed = ", ".join(f"{plug:g}" for plug in on_offer)
    about_plugs = (
        f"The plugs are {listed}." if plugs else f"Without --plugs, the plugs are {listed}."
    )

    study = study_of_pairs(given.near_a, given.pairs, np.fmin(pickups_a[:, 0], fixed.inst_pickup))
    found = _findings(given, rules, study, fixed, on_offer[0], [about_plugs, *fixed_notes])
    found.settings = replace(fixed, pickup=pickups_a[:, 0])
    return found, Choices(pickups_a, fixed)


def find_plugs(found: Findings, choices: Choices, time_limit_s: float) -> None:
    solution = choose_plugs(found.study, choices, found.rules, time_limit_s)
    if isinstance(solution, Conflict):
        found.conflict = solution
        return
    check_computed(found, solution.settings)
    found.found_by = "MILP" if solution.needed_milp else "sweeps"
    found.lower_bound_s = None if solution.is_least else solution.lower_bound_s
    sweeps = solution.sweeps
    found.effort = {"sweeps": sweeps.sweep_count, "resettings": sweeps.update_count}


def checked_findings(
    given: GivenStudy, rules: Rules, plugs: list[float] | None, table: GivenTable
) -> Findings:
    """Checks given settings. A pair counts if any plug could pick it up, so a high plug fails."""
    settings, notes, _, stated_plug = given.with_settings(table)
    own_plug = settings.pickup / given.ct_ratio
    has_own = ~np.isnan(own_plug)
    lowest_plug = min(plugs or own_plug[has_own].tolist() or DEFAULT_PLUGS)
    # Without --plugs, the lowest plug in use may itself be too high, and so cannot stand for the
    # lowest on offer. Instead that is the file's `lowest_plug` or our default, if it is lower. The
    # exception is an unedited file of ours that has no such column.
    is_our_own = table.file is not None and table.file.is_file() and is_sealed(table.file)
    lowest_on_offer = lowest_plug
    if not plugs and (stated_plug or not is_our_own):
        lowest_on_offer = min(lowest_plug, stated_plug or DEFAULT_PLUGS[0])
    about_plugs = f"The lowest plug on offer is {lowest_on_offer:g}."
    if not plugs:
        about_plugs += " --plugs gives others."
    least_plug = np.where(has_own, lowest_plug, lowest_on_offer)
    least_pickup_a = np.fmin(least_plug * given.ct_ratio, settings.least_pickup)
    study = study_of_pairs(given.near_a, given.pairs, least_pickup_a)
    found = _findings(given, rules, study, settings, lowest_on_offer, [about_plugs, *notes])
    # A relay that takes no part needs no plug of its own.
    pickup_a = np.where(has_own | found.study.works, settings.pickup, least_pickup_a)
    found.settings = replace(settings, pickup=pickup_a)
    check_given(found, table, _INCOMPLETE)
    if plugs:
        is_other = has_own & ~np.isclose(own_plug[:, None], plugs).any(axis=1)
        found.note_relays(is_other, "have plugs that are not on offer")
    return found


def _findings(
    given: GivenStudy,
    rules: Rules,
    study: FaultStudy,
    fixed: Settings,
    lowest_plug: float,
    more: list[str],
) -> Findings:
    has_pickup, has_dial = ~np.isnan(fixed.pickup), ~np.isnan(fixed.tms)
    departs, raised_from = np.zeros_like(has_dial), np.full(len(has_dial), np.nan)
    # We might have chosen any of the plugs, so no given pickup counts as unlike ours.
    origins = Origins(has_pickup, has_dial, departs, lowest_plug * given.ct_ratio, raised_from)
    left_out = "A backup must pick up, unless it cannot at any plug: that pair is left out."
    assumptions = [_AS_GIVEN, left_out, about_rules(rules), *more]
    found = Findings(StudyRelays(given, lowest_plug), rules, study, fixed, origins, assumptions)
    paired = [*given.pairs.backup, *given.pairs.primary]
    found.note_relays(np.isin(np.arange(len(given.near_a)), paired, invert=True), "are in no pair")
    found.note_relays(
        np.isnan(given.near_a), "have no primary_a, and so are not in the sum of times"
    )
    return found
