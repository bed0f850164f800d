"""Settings for a grid: from its fault currents, in the order that a breakpoint set gives."""

from collections.abc import Callable

import numpy as np

from bpsbench.answers.answer import Answer
from bpsbench.coordination.checking import check_computed, check_given
from bpsbench.coordination.findings import Findings
from bpsbench.coordination.inputs.fault_data import fault_data
from bpsbench.coordination.inputs.fixed_settings import (
    amperes_per_pu,
    given_settings,
    grid_lookup,
    scheme_settings,
)
from bpsbench.coordination.output.sentences import about_rules
from bpsbench.coordination.relays import GridRelays
from bpsbench.coordination.short_circuit.faults import current_warnings, network_notes
from bpsbench.coordination.short_circuit.grid_study import (
    LEAST_PICKUP_PU,
    SENSITIVITY,
    study_of_grid,
)
from bpsbench.coordination.solvers.conflict import conflict_of_sweeps
from bpsbench.coordination.solvers.sweeps import least_dials
from bpsbench.errors import MethodError
from bpsbench.inputs.info import case_notes, scheme_notes
from bpsbench.inputs.tables.headings import grid_setting_columns
from bpsbench.model.case import Case, GivenTable
from bpsbench.model.fault_study import Rules
from bpsbench.text.wording import counted

_INCOMPLETE = (
    "Give a table of from,to,circuit,tms, with any --scheme that the settings were made for. "
    "To fix only some and compute the rest, give it as --scheme."
)


def grid_findings(case: Case, rules: Rules, given: GivenTable | None) -> Findings:
    """Makes the grid's fault study, and checks any given settings. If none, call ``find_dials``."""
    grid, data = case.grid, fault_data(case)
    fixed = scheme_settings(case, data.base_mva, rules)
    if given:
        fixed = given_settings(given, grid_setting_columns, grid_lookup(case, data.base_mva), fixed)
    study, settings, far_pu, origins = study_of_grid(grid, data, fixed.settings, rules.above_rating)
    assumptions = [
        "Faults are three-phase and bolted, with 1.0 pu at every bus before the fault. "
        "Each circuit is its series impedance, with any ratio of its windings' rated voltages: "
        "there are no taps, phase shifts, charging, shunts, loads or motors.",
        *data.notes,
        *network_notes(grid, data),
        f"Unless it is given, a pickup is half the current for a fault at the line's far end, and "
        f"at least {LEAST_PICKUP_PU} pu on {data.base_mva:g} MVA. A relay that is given no "
        f"setting is left out unless its close-in fault draws over {SENSITIVITY} times its pickup.",
        about_rules(rules),
        *fixed.notes,
        *_about_the_relays(case),
    ]
    found = Findings(GridRelays(case, data.base_mva), rules, study, settings, origins, assumptions)
    found.notes += [*case_notes(case), *scheme_notes(grid, "relays")]
    near_a = study.near_current * amperes_per_pu(case, data.base_mva)
    near_a[~found.relays.exists] = 0
    found.warnings = [*current_warnings(grid, near_a), *data.warnings]
    found.far_pu, found.rating_pu = far_pu, np.repeat(grid.rating_mva, 2) / data.base_mva
    if rules.above_rating:
        is_unrated = study.works & ~origins.has_given_pickup & np.isinf(found.rating_pu)
        found.note_relays(is_unrated, "have no rating, so --above-rating leaves their pickups")
    if given:
        check_given(found, given, _INCOMPLETE)
    return found


def _about_the_relays(case: Case) -> list[str]:
    grid, sentences = case.grid, []
    if len(grid.circuits.ends) > grid.line_count:
        sentences.append(
            "Merged circuits are one line, whose relays see the sum of their currents."
        )
    if grid.scheme is not None and grid.scheme.is_absent.any():
        passed = "a star point or dummy bus" if grid.scheme.has_only_junctions else "absent relays"
        sentences.append(
            f"A backup that reaches through {passed} sees the fault at its primary's bus."
        )
    with_relays = (
        grid.ends.ravel() if grid.scheme is None else grid.ends.ravel()[~grid.scheme.is_absent]
    )
    if count := sum(grid.buses[bus] not in case.bus_kv for bus in np.unique(with_relays).tolist()):
        buses = counted(count, "bus")
        sentences.append(
            f"The file gives no voltage for {buses}, so currents there are in per unit."
        )
    return sentences


def find_dials(found: Findings, find_set: Callable[[], Answer]) -> None:
    """The dials do not depend on the set. So if there are none, no set is searched for."""
    pairs, fixed, rules = found.study.pairs, found.settings, found.rules
    without_set = least_dials(pairs, fixed, rules)
    if without_set.stuck_relay is not None:
        found.conflict = conflict_of_sweeps(pairs, fixed, rules, without_set)
        return
    answer = find_set()
    if answer.verdict.no_set_exists:
        raise MethodError(f"{found.relays.title}: {answer.verdict.reason}. Change the scheme.")
    if not answer.valid:
        raise MethodError(f"{answer.method} gave no valid set of relays: {answer.verdict.reason}")
    with_set = least_dials(pairs, fixed, rules, answer.stages)
    check_computed(found, fixed.with_dials(with_set.tms))
    found.notes += [note for note in answer.notes if note not in found.notes]
    found.stage = np.zeros(len(fixed.tms), dtype=np.int64)
    for number, stage in enumerate(answer.stages):
        found.stage[stage] = number
    found.effort = {
        "sweeps": with_set.sweep_count,
        "resettings": with_set.update_count,
        "sweeps_without_set": without_set.sweep_count,
        "resettings_without_set": without_set.update_count,
        "method": answer.method,
        "size": answer.size,
    }
