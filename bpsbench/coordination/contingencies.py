"""Settings beyond the intact grid's close-in faults: one group for all states, or one for each."""

from typing import NamedTuple

import numpy as np

from bpsbench.coordination.findings import Findings
from bpsbench.coordination.solvers.adaptation import adapt
from bpsbench.coordination.solvers.sweeps import Sweeps, least_dials
from bpsbench.model.fault_study import Pairs, Rules, Settings, State
from bpsbench.verification.every_state import StateCheck


class OneGroup(NamedTuple):
    pairs: Pairs
    """Those that can bind. Dials that hold for these hold in every state."""
    sweeps: Sweeps
    check: StateCheck | None
    """The last that was made. Unless a relay is stuck, it is of these dials."""


def one_group(found: Findings, pairs: Pairs, rules: Rules) -> OneGroup:
    """The least dials for every state, starting from these pairs.

    It sets the dials, checks them in every state, adds each pair's worst failure to the pairs, and
    starts again. So it keeps a few constraints for each pair, however many states there are.
    """
    fixed, check, last_tms, round_number = found.settings, None, np.empty(0), 0
    has_dial = found.study.works | ~np.isnan(fixed.tms)
    while True:
        sweeps = least_dials(pairs, fixed, rules)
        if (
            found.states is None
            or sweeps.stuck_relay is not None
            or np.array_equal(sweeps.tms, last_tms)
        ):
            return OneGroup(pairs, sweeps, check)
        last_tms, round_number = sweeps.tms, round_number + 1
        settings = fixed.with_dials(np.where(has_dial, sweeps.tms, np.nan))
        check = check_one_group(found, settings, f"Checking the outages, round {round_number}")
        pairs = pairs.followed_by(check.binding)


def check_one_group(
    found: Findings, settings: Settings, activity: str = "Checking the outages"
) -> StateCheck:
    """Checks the further faults, and the outages unless those are to get their own settings."""
    states = found.states
    assert states is not None
    check = StateCheck(found.rules.cti_s, found.origins.departs_from_our_rule)
    check.add_pairs(states.intact, settings)
    if found.change_limits is None:
        check.add_states(
            states.pairings, ((state, settings) for state in states.each_outage(activity))
        )
    return check


def adapt_to_each_outage(found: Findings, check: StateCheck) -> None:
    """Finds each outage's changes to the settings, and puts the changed settings to the check."""
    states, change_limits = found.states, found.change_limits
    assert states is not None and change_limits is not None

    def adapted(state: State) -> tuple[State, Settings]:
        adaptation = adapt(states.pairings, state, found.settings, change_limits, found.rules)
        found.adaptations.append(adaptation)
        return state, adaptation.applied_to(found.settings)

    check.add_states(states.pairings, map(adapted, states.each_outage("Adapting to the outages")))
