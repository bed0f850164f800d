"""Fault currents beside power-grid-model, the least time dials beside HiGHS, and how both grow."""

from collections.abc import Callable, Iterator
from functools import partial

import highspy
import numpy as np
from scipy import sparse

import bpsbench
from benchmarks.fault_peer import every_fault, relay_currents
from benchmarks.timing import cpu_seconds, peak_bytes
from bpsbench.coordination.inputs.fault_data import fault_data
from bpsbench.coordination.short_circuit import faults
from bpsbench.coordination.short_circuit.grid_study import GridStudy, study_of_grid
from bpsbench.coordination.solvers.sweeps import least_dials
from bpsbench.coordination.solvers.trip_times import trip_times
from bpsbench.display.tables import Table, plain_table
from bpsbench.model.arrays import FloatArray
from bpsbench.model.case import Case
from bpsbench.model.fault_study import Rules, Settings
from bpsbench.text.wording import three_figures
from bpsbench.verification.margins import check_margins

_CONTINUOUS = Rules(tms_step=0)
_CALLS_UNTIL_COMPILED = 4
_GROWING = ("case3120sp", "case_ACTIVSg10k", "case_ACTIVSg25k", "case_ACTIVSg70k")


def _ms(seconds: float) -> str:
    return three_figures(1000 * seconds)


def _own_currents(case: Case) -> faults.FaultCurrents:
    """From the case's matrices to every near and far current."""
    looks_at = case.grid.ends[:, ::-1].ravel()
    return faults.fault_currents(case.grid, fault_data(case), np.arange(len(looks_at)), looks_at)


def _study(case: Case) -> GridStudy:
    return study_of_grid(case.grid, fault_data(case), Settings.all_unset(2 * case.grid.line_count))


def fault_currents() -> Iterator[Table]:
    case = bpsbench.load_case("case3120sp", parallel="keep")
    for _ in range(_CALLS_UNTIL_COMPILED):
        _own_currents(case)
    peer = every_fault(case.grid, fault_data(case))
    theirs = relay_currents(case.grid, fault_data(case), peer())
    difference_pu = max(
        np.abs(one - other).max() for one, other in zip(_own_currents(case), theirs, strict=True)
    )
    seconds = cpu_seconds({"ours": partial(_own_currents, case), "peer": peer}, rounds=5)
    ratio = f"{seconds['peer'] / seconds['ours']:,.0f}"
    row = [case.name, _ms(seconds["ours"]), _ms(seconds["peer"]), ratio, f"{difference_pu:.0e}"]
    header = ["case", "ours ms", "power-grid-model ms", "ratio", "largest difference, pu"]
    note = (
        "Every relay's near and far current. power-grid-model runs one batch on one thread, with a "
        "fault at each bus, and its model is built outside its time. It gives every line's current "
        "for every fault, as it has no way to ask for fewer."
    )
    yield plain_table("All fault currents", header, [row], [note])


def _by_highs(grid_study: GridStudy) -> Callable[[], FloatArray]:
    """The LP of the least continuous dials. Only passing it to HiGHS and solving it are timed."""
    study, settings, *_ = grid_study
    pairs, relay_count = study.pairs, len(study.works)
    backup_s = trip_times(settings, pairs.backup, pairs.backup_current).seconds_per_dial
    primary_s = trip_times(settings, pairs.primary, pairs.primary_current).seconds_per_dial
    places = np.tile(np.arange(len(pairs)), 2), np.concatenate([pairs.backup, pairs.primary])
    shape = (len(pairs), relay_count)
    matrix = sparse.csc_array((np.concatenate([backup_s, -primary_s]), places), shape=shape)
    own_s = trip_times(settings, np.arange(relay_count), study.near_current).seconds_per_dial
    programme = highspy.HighsLp()
    programme.num_row_, programme.num_col_ = shape
    programme.col_cost_ = np.where(study.works, own_s, 1)
    programme.col_lower_ = np.full(relay_count, _CONTINUOUS.tms_min)
    programme.col_upper_ = np.full(relay_count, _CONTINUOUS.tms_max)
    programme.row_lower_ = np.full(len(pairs), _CONTINUOUS.cti_s)
    programme.row_upper_ = np.full(len(pairs), np.inf)
    programme.a_matrix_.start_, programme.a_matrix_.index_ = matrix.indptr, matrix.indices
    programme.a_matrix_.value_ = matrix.data

    def solve() -> FloatArray:
        solver = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        solver.passModel(programme)
        solver.run()
        return np.array(solver.getSolution().col_value)

    return solve


def dials() -> Iterator[Table]:
    rows = []
    # This is enough work to have the sweeps compiled.
    intact_study(bpsbench.load_case("case3120sp", parallel="keep"))
    for name in ("case118", "case300", "case1354pegase", "case3120sp", "case_ACTIVSg10k"):
        case = bpsbench.load_case(name, parallel="keep")
        grid_study, answer = _study(case), bpsbench.solve(case, problem="relays")
        sweep = partial(least_dials, grid_study.study.pairs, grid_study.settings, _CONTINUOUS)
        highs = _by_highs(grid_study)
        seconds = cpu_seconds(
            {"HiGHS": highs, "no set": sweep, "set": partial(sweep, answer.stages)}, rounds=5
        )
        ratios = [f"{seconds['HiGHS'] / seconds[order]:.1f}" for order in ("no set", "set")]
        difference = f"{np.abs(sweep().tms - highs()).max():.0e}"
        rows.append([name, *map(_ms, seconds.values()), *ratios, _ms(answer.cpu_s), difference])
    header = ["case", "HiGHS ms", "no set ms", "with set ms", "ratio, no set", "ratio, with set"]
    header += ["finding the set ms", "largest difference"]
    notes = [
        "The time dials are continuous, so that the problem is a linear programme. HiGHS has its "
        "default options, and its matrix is built outside its time. Our time starts from the "
        "currents, and is that of the compiled sweeps: one small grid alone is swept in plain "
        "Python, as loading numba takes longer. The set is tree-cover's."
    ]
    yield plain_table("The least time dials", header, rows, notes)


def intact_study(case: Case) -> None:
    study, settings, *_ = _study(case)
    tms = least_dials(study.pairs, settings, Rules()).tms
    assert check_margins(study, settings.with_dials(tms), Rules().cti_s).is_coordinated


def coordination_growth() -> Iterator[Table]:
    cases = [bpsbench.load_case(name, parallel="keep") for name in _GROWING]
    calls = {f"{case.name} faults": partial(_own_currents, case) for case in cases}
    seconds = cpu_seconds(
        calls | {case.name: partial(intact_study, case) for case in cases}, rounds=3
    )
    figures = np.array(
        [
            [
                seconds[f"{case.name} faults"],
                seconds[case.name],
                peak_bytes(partial(intact_study, case)),
            ]
            for case in cases
        ]
    )
    rows = [
        [
            case.name,
            f"{case.grid.bus_count:,}",
            _ms(faults_s),
            _ms(all_s),
            three_figures(peak / 1e6),
        ]
        for case, (faults_s, all_s, peak) in zip(cases, figures, strict=True)
    ]
    exponents = np.polyfit(np.log([case.grid.bus_count for case in cases]), np.log(figures), 1)[0]
    rows.append(["exponent", "", *(f"{exponent:.2f}" for exponent in exponents)])
    notes = [
        "All: currents, pairs, pickups, the dials with no set, and the check of every margin. The "
        "exponent is the least-squares k in buses^k. Memory is what tracemalloc sees, which leaves "
        "out SuperLU's own copy of its sparse factors."
    ]
    header = ["case", "buses", "currents ms", "all ms", "peak MB"]
    yield plain_table("Coordination on growing grids", header, rows, notes)
