"""Settings for a grid: from its fault currents, in the order that a breakpoint set gives."""

from collections.abc import Callable

import numpy as np

from bpsbench.answers.answer import Answer
from bpsbench.coordination.checking import as_asked_for, check_computed, check_given
from bpsbench.coordination.contingencies import one_group
from bpsbench.coordination.findings import Findings
from bpsbench.coordination.inputs.asked_states import AskedStates
from bpsbench.coordination.inputs.fault_data import fault_data
from bpsbench.coordination.inputs.fixed_settings import (
    amperes_per_pu,
    given_settings,
    grid_lookup,
    scheme_settings,
)
from bpsbench.coordination.output.sentences import about_rules
from bpsbench.coordination.relays import GridRelays
from bpsbench.coordination.short_circuit.faults import Admittances, current_warnings, network_notes
from bpsbench.coordination.short_circuit.grid_study import (
    pickups_for_load,
    study_of_grid,
)
from bpsbench.coordination.short_circuit.states import States
from bpsbench.coordination.solvers.adaptation import ChangeLimits
from bpsbench.coordination.solvers.conflict import (
    Conflict,
    conflict_of_sweeps,
    highest_dial_without_limit,
    without_limit,
)
from bpsbench.coordination.solvers.sweeps import Sweeps, least_dials
from bpsbench.errors import MethodError
from bpsbench.inputs.info import case_notes, scheme_notes
from bpsbench.inputs.tables.headings import grid_setting_columns
from bpsbench.model.arrays import FloatArray
from bpsbench.model.case import Case, GivenTable
from bpsbench.model.fault_study import LEAST_PICKUP_PU, SENSITIVITY, Pairs, Rules, Settings
from bpsbench.text.wording import counted

_INCOMPLETE = (
    "Give a table of from,to,circuit,tms, with any --scheme that the settings were made for. "
    "To fix only some and compute the rest, give it as --scheme."
)
_ABOUT_STATES = (
    "Pickups come from the intact grid. At any other fault, or during an outage, a pair counts if "
    f"its backup picks up and its primary's current is over {SENSITIVITY} times its pickup."
)


def grid_findings(
    case: Case, rules: Rules, given: GivenTable | None, asked: AskedStates
) -> Findings:
    """Makes the grid's fault study, and checks any given settings. If none, call ``find_dials``."""
    grid, data = case.grid, fault_data(case)
    outages, about_outages = asked.outages(grid)
    fixed = of_scheme = scheme_settings(case, data.base_mva, rules)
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
    if asked != AskedStates():
        every_pair = study.pairs.followed_by(study.left_out)
        found.states = States(Admittances.of(grid, data), every_pair, asked.faults, outages)
        found.notes += about_outages
        found.assumptions.append(_ABOUT_STATES)
    if asked.is_adaptive:
        for_load = pickups_for_load(grid, data.base_mva, rules.above_rating)
        found.change_limits = _change_limits(of_scheme.settings, settings, for_load)
    if given:
        check_given(found, given, _INCOMPLETE)
    return found


def _change_limits(of_scheme: Settings, settings: Settings, for_load: FloatArray) -> ChangeLimits:
    """An adaptation may change any setting that the scheme does not fix."""
    least_pickup = np.maximum(LEAST_PICKUP_PU, for_load)
    return ChangeLimits(
        least_pickup=np.where(np.isnan(of_scheme.pickup), least_pickup, np.inf),
        fixed_tms=np.where(np.isnan(of_scheme.tms), np.nan, settings.tms),
    )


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
    fixed, rules = found.settings, found.rules
    pairs, without_set, state_check = one_group(
        found, as_asked_for(found, found.study).pairs, rules
    )
    if without_set.stuck_relay is not None:
        found.conflict, found.state_check = _conflict(found, pairs, without_set), state_check
        return
    answer = find_set()
    if answer.verdict.no_set_exists:
        raise MethodError(f"{found.relays.title}: {answer.verdict.reason}. Change the scheme.")
    if not answer.valid:
        raise MethodError(f"{answer.method} gave no valid set of relays: {answer.verdict.reason}")
    with_set = least_dials(pairs, fixed, rules, answer.stages)
    is_checked = np.array_equal(with_set.tms, without_set.tms)
    check_computed(found, fixed.with_dials(with_set.tms), state_check if is_checked else None)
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


def _conflict(found: Findings, pairs: Pairs, sweeps: Sweeps) -> Conflict:
    conflict = conflict_of_sweeps(pairs, found.settings, found.rules, sweeps)
    if found.states is None or conflict.enough_tms_max is None:
        return conflict
    # That limit is enough for the pairs so far. Higher dials may fail in further states.
    try:
        pairs = one_group(found, pairs, without_limit(found.rules)).pairs
    except MethodError:  # they did not settle
        return conflict._replace(enough_tms_max=None)
    return conflict._replace(
        enough_tms_max=highest_dial_without_limit(pairs, found.settings, found.rules)
    )
