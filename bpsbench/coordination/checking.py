"""Puts settings before the independent check: our own, and those that a user brings."""

import numpy as np

from bpsbench.coordination.findings import Findings
from bpsbench.errors import InputError, MethodError
from bpsbench.model.case import GivenTable
from bpsbench.model.fault_study import Settings
from bpsbench.text.wording import counted, first_few
from bpsbench.verification.left_out import with_hidden_failures
from bpsbench.verification.margins import check_margins, is_allowed_dial


def check_computed(found: Findings, settings: Settings) -> None:
    """Checks computed settings, and puts them in ``found``, which so far has the fixed ones.

    It is an error in bpsbench if they fail a pair that they were computed for. A pair that was left
    out may still fail because of a user's pickup. Then the verdict is 'not coordinated'.
    """
    fixed_tms, is_open = found.settings.tms, np.isnan(found.settings.tms)
    computed_for = found.study
    found.study = with_hidden_failures(computed_for, settings, found.origins)
    has_dial = found.study.works | ~is_open
    found.settings = settings.with_dials(np.where(has_dial, settings.tms, np.nan))
    margins = found.margins = check_margins(found.study, found.settings, found.rules.cti_s)
    # The whole study has every pair that they were computed for, so if it passes, those do too.
    holds = margins.is_coordinated or (
        check_margins(computed_for, settings, found.rules.cti_s).is_coordinated
    )
    keeps_the_rules = all(
        is_allowed_dial(tms, found.rules) for tms in settings.tms[is_open].tolist()
    )
    keeps_the_fixed = np.array_equal(settings.tms[~is_open], fixed_tms[~is_open])
    if not (holds and keeps_the_rules and keeps_the_fixed):
        raise MethodError(f"the settings for {found.relays.title} failed their check")


def check_given(found: Findings, table: GivenTable, remedy: str) -> None:
    """Checks a user's settings. Only the margins decide, and a dial out of range gets a note."""
    settings, rules, names = found.settings, found.rules, found.relays.names
    found.study = with_hidden_failures(found.study, settings, found.origins)
    is_open = np.isnan(settings.tms) | np.isnan(settings.pickup)
    if lacking := [names[relay] for relay in np.flatnonzero(found.study.works & is_open)]:
        cause = f"the settings are not complete for {counted(len(lacking), 'relay')}"
        raise InputError(f"{cause} ({first_few(lacking)})", remedy, file=table.file)
    is_outside = found.study.works & (
        (settings.tms < rules.tms_min) | (settings.tms > rules.tms_max)
    )
    found.note_relays(is_outside, f"have dials outside {rules.tms_min:g} to {rules.tms_max:g}")
    found.found_by, found.margins = "user", check_margins(found.study, settings, rules.cti_s)
