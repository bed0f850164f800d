"""Settings for a user's own fault study: its plugs and its dials."""

from dataclasses import replace

import numpy as np

from bpsbench.answers.settings.checking import accept_own, check_given
from bpsbench.answers.settings.findings import Findings
from bpsbench.answers.settings.relays import StudyRelays
from bpsbench.answers.settings.sentences import about_rules
from bpsbench.coordination.conflict import Conflict
from bpsbench.coordination.plug_sweeps import Choices
from bpsbench.coordination.plugs import choose_plugs, study_of_pairs
from bpsbench.inputs.settings.study_folder import GivenStudy
from bpsbench.model.arrays import FloatArray
from bpsbench.model.case import GivenTable
from bpsbench.model.fault_study import Rules, Settings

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
    """The study, which ``find_plugs`` completes."""
    fixed, fixed_notes = given.fixed
    on_offer = plugs or list(DEFAULT_PLUGS)
    pickups_a = np.outer(given.ct_ratio, on_offer)
    has_own = ~np.isnan(fixed.pickup)
    pickups_a[has_own] = np.nan
    pickups_a[has_own, 0] = fixed.pickup[has_own]
    listed = ", ".join(f"{plug:g}" for plug in on_offer)
    about_plugs = (
        f"The plugs are {listed}." if plugs else f"Without --plugs, the plugs are {listed}."
    )

    at_lowest_plugs = replace(fixed, pickup=pickups_a[:, 0])
    found = _findings(given, rules, at_lowest_plugs, pickups_a[:, 0], [about_plugs, *fixed_notes])
    return found, Choices(pickups_a, fixed.tms, fixed.curve)


def find_plugs(found: Findings, choices: Choices, time_limit_s: float) -> None:
    plugged = choose_plugs(found.study, choices, found.rules, time_limit_s)
    if isinstance(plugged, Conflict):
        found.conflict = plugged
        return
    accept_own(found, plugged.settings)
    found.found_by = "MILP" if plugged.needed_milp else "sweeps"
    found.lower_bound_s = None if plugged.is_least else plugged.lower_bound_s
    sweeps = plugged.sweeps
    found.effort = {"sweeps": sweeps.sweep_count, "resettings": sweeps.resetting_count}


def checked_findings(
    given: GivenStudy, rules: Rules, plugs: list[float] | None, table: GivenTable
) -> Findings:
    """A pair counts if some plug could pick it up, so a plug that is too high fails the check."""
    settings, notes = given.with_settings(table)
    own_plug = settings.pickup / given.ct_ratio
    has_own = ~np.isnan(own_plug)
    lowest_plug = min(plugs or own_plug[has_own].tolist() or DEFAULT_PLUGS)
    least_pickup_a = np.fmin(lowest_plug * given.ct_ratio, settings.pickup)
    about_plugs = f"The lowest plug on offer is {lowest_plug:g}."
    found = _findings(given, rules, settings, least_pickup_a, [about_plugs, *notes])
    # A relay that takes no part needs no plug of its own.
    pickup_a = np.where(has_own | found.study.works, settings.pickup, least_pickup_a)
    found.settings = replace(settings, pickup=pickup_a)
    check_given(found, table, _INCOMPLETE)
    if plugs:
        is_other = has_own & ~np.isclose(own_plug[:, None], plugs).any(axis=1)
        found.note_relays(is_other, "have plugs that are not on offer")
    return found


def _findings(
    given: GivenStudy, rules: Rules, settings: Settings, least_pickup_a: FloatArray, more: list[str]
) -> Findings:
    study = study_of_pairs(given.near_a, given.pairs, least_pickup_a)
    left_out = "A backup must pick up, unless it cannot at any plug: that pair is left out."
    assumptions = [_AS_GIVEN, left_out, about_rules(rules), *more]
    found = Findings(StudyRelays(given), rules, study, settings, assumptions)
    paired = [*given.pairs.backup, *given.pairs.primary]
    found.note_relays(np.isin(np.arange(len(given.near_a)), paired, invert=True), "are in no pair")
    found.note_relays(
        np.isnan(given.near_a), "have no primary_a, and so are not in the sum of times"
    )
    return found
