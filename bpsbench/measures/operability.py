"""What each set of lines in a study is worth: whether the grid runs with it open, at what cost."""

from bpsbench.errors import InputError
from bpsbench.model.ac_network import AcNetwork
from bpsbench.model.case import Case
from bpsbench.model.grid import grid_hash
from bpsbench.powerflow.ac_data import ac_data
from bpsbench.powerflow.operating_point import OperatingPoint, why_it_fails
from bpsbench.results.audit import member_index, stored_members
from bpsbench.results.records import Meshed, Run
from bpsbench.results.results import Results
from bpsbench.studies.case_list import StudyCase
from bpsbench.text.wording import Notify

# For each OPF and each proof. A short timeout is meant for the methods, and does not lower it.
_LEAST_TIME_LIMIT_S = 60.0


def network_or_why_none(case: Case) -> tuple[AcNetwork | None, str]:
    try:
        return ac_data(case).network, ""
    except InputError as error:
        return None, error.cause


class Operability:
    """For all the cases of a study. One that has no electrical data gets a message."""

    def __init__(self, cases: list[StudyCase], timeout_s: float) -> None:
        self._cases, self._time_limit_s = cases, max(timeout_s, _LEAST_TIME_LIMIT_S)

    def fill_in(self, results: Results, notify: Notify) -> None:
        """Also for runs that were reused, as most of their keys cover no electrical data."""
        for name, case, _ in self._cases:
            meshed = results.meshed[name] = Meshed(grid_hash(case.grid))
            own = (name, meshed.grid_hash, "lines")
            runs = [run for run in results.runs if (run.case, run.grid_hash, run.problem) == own]
            for run in runs:
                run.forget_opf()
            network, meshed.opf_message = network_or_why_none(case)
            if network is None:
                notify(f"{name}: not tried, as {meshed.opf_message}.")
            else:
                self._try_sets(case, meshed, [run for run in runs if run.status == "ok"], notify)

    def _try_sets(self, case: Case, meshed: Meshed, runs: list[Run], notify: Notify) -> None:
        from bpsbench.powerflow.case_opf import CaseOpf  # only now, as it imports the solvers

        opf, index = CaseOpf(case, self._time_limit_s), member_index(case.grid, "lines")
        _record(opf.meshed, meshed)
        meshed.notes = list(opf.meshed.notes)
        points: dict[bytes, OperatingPoint] = {}  # methods and seeds often agree on a set
        for run in runs:
            lines = stored_members(run, index)
            if (key := lines.tobytes()) not in points:
                points[key] = opf.with_open(lines, shows_overloads=False)
            _record(points[key], run)
            run.operable = points[key].ok
            notify(f"[OPF] {run.title}: {run.opf_outcome}")
        if points and not any(point.ok for point in points.values()):
            nearest = min(points.values(), key=lambda point: point._violation_pu)
            meshed.why_no_set_runs = nearest.why_no_set_runs


def _record(point: OperatingPoint, record: Run | Meshed) -> None:
    record.opf_outcome, record.opf_message = point.outcome, why_it_fails(point)
    record.cost_per_hour, record.losses_mw = point.cost_per_hour, point.losses_mw
