"""What each set of a study is worth: the sweeps and re-settings that it takes to coordinate."""

from functools import cached_property
from typing import Any

import numpy as np

from bpsbench.answers.setting_order import setting_order
from bpsbench.coordination.inputs.applying import require_inverse_time_only, scheme_settings
from bpsbench.coordination.inputs.fault_data import fault_data
from bpsbench.coordination.short_circuit.grid_study import study_of_grid
from bpsbench.coordination.solvers.sweeps import least_dials
from bpsbench.errors import InputError, MethodError
from bpsbench.model.arrays import IntArray
from bpsbench.model.case import Case
from bpsbench.model.fault_study import Rules
from bpsbench.model.grid import grid_hash
from bpsbench.model.members import absent_relays, name_of
from bpsbench.results.audit import member_index, stored_members
from bpsbench.results.records import Run, WithoutSet
from bpsbench.studies.case_list import StudyCase
from bpsbench.text.wording import Notify
from bpsbench.verification.left_out import with_hidden_failures
from bpsbench.verification.margins import check_margins


class CaseCounter:
    """One case's fault study, under the default rules."""

    def __init__(self, case: Case) -> None:
        self._grid, data = case.grid, fault_data(case)
        fixed = scheme_settings(case, data.base_mva).settings
        require_inverse_time_only(fixed)
        self.study, self.settings, _, origins = study_of_grid(case.grid, data, fixed)
        sweeps = least_dials(self.study.pairs, self.settings, Rules())
        self._least_tms = sweeps.tms
        self.without_set = WithoutSet(
            grid_hash(case.grid), int(self.study.works.sum()), len(self.study.pairs)
        )
        self.without_set.blind_relays = int((~absent_relays(case.grid) & ~self.study.works).sum())
        self.without_set.left_out_pairs = len(self.study.left_out)
        if self.study.has_left_out_every_pair:
            self.without_set.message = "every pair is left out, so that none could be checked"
            return
        if sweeps.stuck_relay is not None:
            relay = name_of(case.grid, sweeps.stuck_relay, "relays")
            self.without_set.message = f"no settings exist: the dial of {relay} must pass its limit"
            return
        settings = self.settings.with_dials(sweeps.tms)
        margins = check_margins(self.study, settings, Rules().cti_s)
        if not margins.is_coordinated:
            raise MethodError(f"the settings for {case.name} failed their check")
        whole = with_hidden_failures(self.study, settings, origins)
        if len(whole.pairs) > len(self.study.pairs) or (whole.works != self.study.works).any():
            self.without_set.message = "a pickup of the scheme fails, which `coordinate` shows"
            return
        self.without_set.total_time_s = margins.total_time_s
        self.without_set.sweeps = sweeps.sweep_count
        self.without_set.resettings = sweeps.update_count

    def members(self, run: Run) -> IntArray:
        return stored_members(run, self._member_index)

    def count(self, run: Run) -> tuple[int, int]:
        """Its sweeps and re-settings. Every order must end at the dials that have been checked."""
        stages = setting_order(self._grid, self.members(run))
        sweeps = least_dials(self.study.pairs, self.settings, Rules(), stages)
        if not np.array_equal(sweeps.tms, self._least_tms):
            raise MethodError(f"{run.title}: its setting order led to other dials")
        return sweeps.sweep_count, sweeps.update_count

    @cached_property
    def _member_index(self) -> dict[tuple[Any, ...], list[int]]:
        return member_index(self._grid, "relays")


class Resettings:
    """For all the cases of a study. One that has no fault study or no settings gets a message."""

    def __init__(self, cases: list[StudyCase], notify: Notify) -> None:
        self._counters: dict[str, CaseCounter] = {}
        self.without_set: dict[str, WithoutSet] = {}
        refusals = []
        for name, case, _ in cases:
            try:
                self._counters[name] = CaseCounter(case)
                self.without_set[name] = self._counters[name].without_set
            except InputError as error:
                refusals.append(error)
                cause = error.cause if error.line is None else f"line {error.line}: {error.cause}"
                self.without_set[name] = WithoutSet(grid_hash(case.grid), message=cause)
        if refusals and not self._counters:
            raise refusals[0]
        for name, record in self.without_set.items():
            if record.message:
                notify(f"{name}: not coordinated, as {record.message}.")

    def fill_in(self, run: Run) -> None:
        """Also for a run that is reused, as its key covers no impedances or fixed settings."""
        without_set = self.without_set.get(run.case)
        if without_set is None or without_set.grid_hash != run.grid_hash:
            return
        run.sweeps = run.resettings = None
        if run.problem == "relays" and run.status == "ok" and not without_set.message:
            run.sweeps, run.resettings = self._counters[run.case].count(run)
