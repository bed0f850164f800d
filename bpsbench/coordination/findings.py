"""All that ``coordinate`` has found, as arrays."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bpsbench.coordination.relays import Relays
from bpsbench.coordination.short_circuit.states import States
from bpsbench.coordination.solvers.adaptation import Adaptation, ChangeLimits
from bpsbench.coordination.solvers.conflict import Conflict
from bpsbench.display.workbook import Fields
from bpsbench.model.arrays import BoolArray, FloatArray, IntArray
from bpsbench.model.fault_study import CLOSE_IN, INTACT, FaultStudy, Pairs, Rules, Settings
from bpsbench.text.wording import first_few
from bpsbench.verification.every_state import StateCheck
from bpsbench.verification.left_out import Origins
from bpsbench.verification.margins import Margins, TimedPairs


@dataclass(eq=False)
class Findings:
    relays: Relays
    rules: Rules
    study: FaultStudy
    settings: Settings
    origins: Origins
    assumptions: list[str]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """Reasons to doubt the fault currents, which stand beside the verdict."""
    found_by: str = "sweeps"
    """``sweeps``, ``MILP``, or ``user`` for settings that were only checked."""
    margins: Margins | None = None
    """The result of the independent check. None if no settings exist."""
    conflict: Conflict | None = None
    lower_bound_s: float | None = None
    """A bound on the sum of the times, if these settings are not known to be optimal."""
    effort: Fields = field(default_factory=dict)
    """The JSON keys about the breakpoint set, and the sweeps with it and without it."""
    plugin_failures: list[str] = field(default_factory=list)
    # Only a grid has these, with a value for each relay.
    far_pu: FloatArray | None = None
    rating_pu: FloatArray | None = None
    stage: IntArray | None = None
    # A grid has these if further faults or outages were asked for.
    states: States | None = None
    state_check: StateCheck | None = None
    change_limits: ChangeLimits | None = None
    """If each outage is to get its own settings, what may be changed."""
    adaptations: list[Adaptation] = field(default_factory=list)
    """For each outage."""

    @property
    def is_coordinated(self) -> bool:
        has_passed = self.margins is not None and self.margins.is_coordinated
        holds_in_states = self.state_check is None or self.state_check.is_coordinated
        return has_passed and holds_in_states and not self.has_left_out_every_pair

    @property
    def has_left_out_every_pair(self) -> bool:
        if self.checks_close_in or self.state_check is None:
            return self.study.has_left_out_every_pair
        # The study's own pairs are at the close-in faults, so here only the other checks count.
        return self.study.has_left_out_every_pair and self.state_check.check_count == 0

    @property
    def failure_count(self) -> int:
        close_in = 0 if self.margins is None else int(self.margins.fails.sum())
        return close_in + (self.state_check.failure_count if self.state_check else 0)

    @property
    def checks_close_in(self) -> bool:
        return self.states is None or CLOSE_IN in self.states.faults

    @cached_property
    def timed(self) -> TimedPairs:
        """The pairs that the check lists. Ask for them only once it is done."""
        if self.margins is None:
            return TimedPairs(Pairs.none(), np.empty(0), np.empty(0), np.empty(0, dtype=bool))
        margins, further = self.margins, self.state_check.timed if self.state_check else []
        close_in = TimedPairs(
            self.study.pairs, margins.backup_time_s, margins.primary_time_s, margins.fails
        )
        return close_in.followed_by(*further)

    def outage_name(self, outage: int) -> str | None:
        return None if outage == INTACT or self.states is None else self.states.outages[outage].name

    @property
    def total_time_s(self) -> float | None:
        total_s = math.inf if self.margins is None else self.margins.total_time_s
        return total_s if math.isfinite(total_s) else None

    def note_relays(self, is_meant: BoolArray, what: str) -> None:
        """Adds a note such as 'These relays are in no pair: 4, 7.', if any relay is meant."""
        if names := [self.relays.names[relay] for relay in np.flatnonzero(is_meant)]:
            self.notes.append(f"These relays {what}: {first_few(names)}.")
