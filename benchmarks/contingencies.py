"""Relay settings through every outage, beside a new study for each."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import bpsbench
from benchmarks.coordination import intact_study
from benchmarks.timing import cpu_seconds, peak_bytes
from bpsbench.coordination.checking import check_computed
from bpsbench.coordination.contingencies import one_group
from bpsbench.coordination.findings import Findings
from bpsbench.coordination.inputs.asked_states import AskedStates
from bpsbench.coordination.of_grid import grid_findings
from bpsbench.coordination.solvers.sweeps import least_dials
from bpsbench.display.tables import Table, plain_table
from bpsbench.model.case import Case
from bpsbench.model.fault_study import Rules
from bpsbench.text.wording import three_figures

_STUDIES_IN_A_ROW = 60
_GROWING = ("case1354pegase", "case3120sp", "case6470rte", "case_ACTIVSg10k")


def _findings(case: Case, is_adaptive: bool = False) -> Findings:
    return grid_findings(case, Rules(), None, AskedStates(each_line=True, is_adaptive=is_adaptive))


def _checked(case: Case, is_adaptive: bool = False) -> Findings:
    """The intact grid's settings, checked in every outage, with or without adapting them."""
    found = _findings(case, is_adaptive)
    tms = least_dials(found.study.pairs, found.settings, found.rules).tms
    check_computed(found, found.settings.with_dials(tms))
    return found


def _new_studies(case: Case) -> None:
    for _ in range(_STUDIES_IN_A_ROW):
        intact_study(case)


def outage_settings() -> Iterator[Table]:
    case = bpsbench.load_case("case3120sp", parallel="keep")
    _new_studies(case)  # this is enough work to have everything compiled
    jobs: dict[str, Callable[[], object]] = {
        "a new study for each": partial(_new_studies, case),
        "check the intact grid's settings": partial(_checked, case),
        "find and check each outage's settings": partial(_checked, case, is_adaptive=True),
    }
    seconds, outage_count = cpu_seconds(jobs, rounds=7), case.grid.line_count
    seconds["a new study for each"] *= outage_count / _STUDIES_IN_A_ROW
    new_studies_s = seconds["a new study for each"]
    rows = [
        [
            job,
            three_figures(all_s),
            three_figures(1000 * all_s / outage_count),
            f"{new_studies_s / all_s:.1f}",
        ]
        for job, all_s in seconds.items()
    ]
    note = (
        "A new study is the intact grid's currents, pairs, pickups, dials and check, with no "
        f"reading and no breakpoint set. {_STUDIES_IN_A_ROW} were timed, and scaled up. The other "
        "rows include one such study."
    )
    title = f"All {outage_count:,} outages of {case.name}"
    yield plain_table(title, ["job", "all s", "each ms", "ratio"], rows, [note])


def outage_memory() -> Iterator[Table]:
    cases = [bpsbench.load_case(name, parallel="keep") for name in _GROWING]
    _new_studies(cases[1])
    rows, peaks = [], []
    for case in cases:
        kept: list[int] = []
        peaks.append(
            [peak_bytes(partial(_one_group, case, kept)), peak_bytes(partial(_checked, case))]
        )
        megabytes = (three_figures(peak / 1e6) for peak in peaks[-1])
        rows.append(
            [case.name, *(f"{count:,}" for count in (case.grid.bus_count, *kept)), *megabytes]
        )
    exponents = np.polyfit(np.log([case.grid.bus_count for case in cases]), np.log(peaks), 1)[0]
    rows.append(["exponent", "", "", "", *(f"{exponent:.2f}" for exponent in exponents)])
    header = ["case", "buses", "constraints", "kept", "one group MB", "check MB"]
    note = (
        "There is a constraint for each pair in each state. The search for one group of settings "
        "ends at a conflict where there is none. The check is of the intact grid's settings, and "
        "holds its list of failures. Memory is the peak that tracemalloc sees, and the exponent is "
        "the least-squares k in buses^k."
    )
    yield plain_table("Memory for every outage", header, rows, [note])


def _one_group(case: Case, counts: list[int]) -> None:
    """Adds the numbers of constraints that there are, and that were kept, to ``counts``."""
    found = _findings(case)
    pairs, _, check = one_group(found, found.study.pairs, found.rules)
    counts += [len(found.study.pairs) + (check.check_count if check else 0), len(pairs)]
