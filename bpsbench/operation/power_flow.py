"""Whether a grid can run with a line set open: PYPOWER's AC optimal power flow."""

import io
import warnings
from contextlib import redirect_stderr, redirect_stdout, suppress
from typing import Any, Literal

import numpy as np

from bpsbench.errors import InputError, MethodError
from bpsbench.model.arrays import FloatArray, IntArray
from bpsbench.model.case import Case, ElectricalData
from bpsbench.model.matpower_columns import (
    BranchColumn,
    BusColumn,
    CostColumn,
    CostModel,
    GenColumn,
)
from bpsbench.operation.live_part import LivePart, live_part
from bpsbench.operation.operating_point import BranchFlow, OperatingPoint

# The columns that PYPOWER expects as input. A version 1 case has fewer for generators and branches.
_BUS_COLUMNS = BusColumn.VMIN + 1
_LEAST_GEN_COLUMNS = GenColumn.PMIN + 1
_GEN_COLUMNS = GenColumn.APF + 1
_BRANCH_COLUMNS = BranchColumn.ANGMAX + 1

_FROM_FLOW = [BranchColumn.PF, BranchColumn.QF]
_TO_FLOW = [BranchColumn.PT, BranchColumn.QT]

_UNLIMITED_MVA = 1e10  # PYPOWER takes a rating from here on as no limit
_STAND_IN_LIMIT_MVA = 9900.0


def electrical_data(case: Case) -> ElectricalData:
    """The case's matrices, or an error that says what the OPF lacks."""
    data = case.electrical
    remedy = "Give a MATPOWER case with bus, gen, branch and gencost."
    if data is None or data.bus.shape[1] < _BUS_COLUMNS:
        lacking = "impedances, voltages and generators"
    elif data.gen is None or data.gen.shape[1] < _LEAST_GEN_COLUMNS:
        lacking = "generator data"
    elif data.gencost is None or len(data.gencost) < len(data.gen):
        lacking = "generator costs"
    else:
        return data
    raise InputError(f"the OPF needs {lacking}, which were not read from {case.name}", remedy)


def operating_point(case: Case, opened_lines: IntArray) -> OperatingPoint:
    data = electrical_data(case)
    rows = np.sort(data.branch_row)
    opened_rows = data.branch_row[np.isin(case.grid.circuits.line, opened_lines)]
    live = live_part(data, np.setdiff1d(rows, opened_rows))
    notes = (*live.notes, *_cost_notes(data))
    if live.fault:
        return OperatingPoint("none", None, [], notes, _fault=live.fault)
    source, solved = _solved(live, data.base_mva)
    if not solved["success"] or not np.isfinite(solved["branch"][:, _FROM_FLOW]).all():
        return OperatingPoint("none", None, [], notes)
    from_mva, to_mva = np.zeros((2, len(data.branch)))  # an open or dead branch carries nothing
    from_mva[live.branch_row] = np.hypot(*solved["branch"][:, _FROM_FLOW].T)
    to_mva[live.branch_row] = np.hypot(*solved["branch"][:, _TO_FLOW].T)
    flows = []
    for row in rows.tolist():
        rating_mva = float(data.branch[row, BranchColumn.RATE_A])
        flows.append(
            BranchFlow(
                row=row + 1,
                from_bus=int(data.branch[row, BranchColumn.F_BUS]),
                to_bus=int(data.branch[row, BranchColumn.T_BUS]),
                is_open=bool(row in opened_rows),
                from_mva=float(from_mva[row]),
                to_mva=float(to_mva[row]),
                limit_mva=rating_mva if 0 < rating_mva < np.inf else None,
            )
        )
    cost_per_hour = _cost_per_hour(solved) if source == "opf" else None
    return OperatingPoint(source, cost_per_hour, flows, notes)


def _solved(live: LivePart, base_mva: float) -> tuple[Literal["opf", "power flow"], dict[str, Any]]:
    """PYPOWER's result for the OPF, or for a plain power flow if the OPF finds nothing."""
    from pypower.api import ppoption, runopf, runpf

    options = ppoption(VERBOSE=0, OUT_ALL=0)
    quiet = io.StringIO()
    with warnings.catch_warnings(), redirect_stdout(quiet), redirect_stderr(quiet):
        warnings.simplefilter("ignore")
        try:
            with suppress(RuntimeError):  # a singular matrix: the iteration has diverged
                solved = runopf(_pypower_case(live, base_mva), options)
                if solved["success"]:
                    return "opf", solved
            return "power flow", runpf(_pypower_case(live, base_mva), options)[0]
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise MethodError(f"PYPOWER cannot handle this case ({cause})") from error


def _cost_per_hour(solved: dict[str, Any]) -> float:
    """From the dispatch, as PYPOWER's own total is 0 where just one generator is in service."""
    from pypower.api import totcost

    return float(totcost(solved["gencost"], solved["gen"][:, GenColumn.PG]).sum())


def _cost_notes(data: ElectricalData) -> tuple[str, ...]:
    """Where the OPF departs from the case's costs, because PYPOWER fails on them."""
    assert data.gen is not None and data.gencost is not None
    notes = []
    if len(data.gencost) > len(data.gen):
        notes.append("The OPF leaves out the costs of reactive power.")
    if (data.gencost[:, CostColumn.MODEL] == CostModel.PW_LINEAR).any():
        notes.append("The OPF uses quadratics fitted to the piecewise-linear costs.")
    return tuple(notes)


def _pypower_case(live: LivePart, base_mva: float) -> dict[str, Any]:
    branch = _with_columns(live.branch, _BRANCH_COLUMNS)
    if live.branch.shape[1] < _BRANCH_COLUMNS:
        branch[:, BranchColumn.ANGMIN], branch[:, BranchColumn.ANGMAX] = -360, 360
    branch[:, BranchColumn.BR_STATUS] = 1  # PYPOWER would take a status of 2 as open
    # PYPOWER fails where no closed branch has a limit, so one gets a limit far above any flow.
    ratings_mva = branch[:, BranchColumn.RATE_A]
    if not ((ratings_mva > 0) & (ratings_mva < _UNLIMITED_MVA)).any():
        load_mva = np.abs(live.bus[:, [BusColumn.PD, BusColumn.QD]]).sum()
        branch[:1, BranchColumn.RATE_A] = _STAND_IN_LIMIT_MVA + 10 * load_mva
    return {
        "version": "2",
        "baseMVA": base_mva,
        "bus": _with_columns(live.bus, _BUS_COLUMNS),
        "gen": _with_columns(live.gen, _GEN_COLUMNS),
        "branch": branch,
        "gencost": _polynomial_costs(live.gencost),
    }


def _polynomial_costs(gencost: FloatArray) -> FloatArray:
    """PYPOWER fails on piecewise-linear costs. A fitted curve leaves the limits as they are."""
    first = CostColumn.COST
    costs = _with_columns(gencost, max(gencost.shape[1], first + 3))  # room for a quadratic
    for row in costs:
        if row[CostColumn.MODEL] != CostModel.PW_LINEAR:
            continue
        point_count = int(row[CostColumn.NCOST])
        output_mw, cost = row[first : first + 2 * point_count].reshape(-1, 2).T
        coefficients = np.polyfit(output_mw, cost, min(2, len(cost) - 1))
        row[CostColumn.MODEL] = CostModel.POLYNOMIAL
        row[CostColumn.NCOST] = len(coefficients)
        row[first:] = 0
        row[first : first + len(coefficients)] = coefficients
    return costs


def _with_columns(matrix: FloatArray, count: int) -> FloatArray:
    """A copy with exactly this many columns. Any that are added hold 0."""
    return np.pad(matrix[:, :count], ((0, 0), (0, max(0, count - matrix.shape[1]))))
