"""Whether a grid can run with a line set open: PYPOWER's AC optimal power flow."""

import io
import warnings
from contextlib import redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from bpsbench.errors import InputError, MethodError
from bpsbench.model.case import Case, ElectricalData
from bpsbench.model.grid import FloatArray, IntArray

_RATE_A, _STATUS, _ANGLE_MIN, _ANGLE_MAX = 5, 10, 11, 12
_FROM_FLOW, _TO_FLOW = slice(13, 15), slice(15, 17)
_BUS_COLUMNS, _LEAST_GEN_COLUMNS, _GEN_COLUMNS, _BRANCH_COLUMNS = 13, 10, 21, 13
_MODEL, _COST_COUNT, _COST = 0, 3, 4
_PIECEWISE, _POLYNOMIAL = 1, 2
_STAND_IN_LIMIT_MVA = 9900.0
_TOLERANCE_MVA = 0.005


@dataclass(frozen=True)
class BranchFlow:
    row: int
    """In the case's branch matrix, from 1."""
    from_bus: int
    to_bus: int
    is_open: bool
    from_mva: float
    to_mva: float
    limit_mva: float | None

    @property
    def is_overloaded(self) -> bool:
        return max(self.from_mva, self.to_mva) > (self.limit_mva or np.inf) + _TOLERANCE_MVA


@dataclass(frozen=True)
class OperatingPoint:
    source: Literal["opf", "power flow", "none"]
    """A plain power flow stands in where the OPF finds nothing."""
    cost_per_hour: float | None
    flows: list[BranchFlow]

    @property
    def overloads(self) -> list[BranchFlow]:
        return [flow for flow in self.flows if flow.is_overloaded]

    @property
    def ok(self) -> bool:
        return self.source == "opf" and not self.overloads

    def to_dict(self) -> dict[str, Any]:
        branches = [
            {
                "branch": flow.row,
                "from": flow.from_bus,
                "to": flow.to_bus,
                "open": flow.is_open,
                "from_mva": round(flow.from_mva, 2),
                "to_mva": round(flow.to_mva, 2),
                "limit_mva": flow.limit_mva,
                "overloaded": flow.is_overloaded,
            }
            for flow in self.flows
        ]
        return {
            "converged": self.source == "opf",
            "within_limits": self.ok,
            "flows_from": self.source,
            "cost_per_hour": self.cost_per_hour,
            "branches": branches,
        }


def electrical_data(case: Case) -> ElectricalData:
    """The case's matrices, or an error that says what the OPF lacks."""
    data = case.electrical
    remedy = "Give a MATPOWER case with bus, gen, branch and gencost, or leave out --opf."
    if data is None or data.bus.shape[1] < _BUS_COLUMNS:
        lacking = "impedances, voltages and generators"
    elif data.gen is None or data.gen.shape[1] < _LEAST_GEN_COLUMNS:
        lacking = "generator data"
    elif data.gencost is None or len(data.gencost) < len(data.gen):
        lacking = "generator costs"
    else:
        return data
    raise InputError(f"the OPF needs {lacking}, which were not read from {case.name}", remedy)


def cost_notes(case: Case) -> list[str]:
    """Where the OPF departs from the case's costs, because PYPOWER fails on them."""
    data = electrical_data(case)
    assert data.gen is not None and data.gencost is not None
    notes = ["The OPF leaves out the costs of reactive power."] * (
        len(data.gencost) > len(data.gen)
    )
    if (data.gencost[:, _MODEL] == _PIECEWISE).any():
        notes.append("The OPF uses quadratics fitted to the piecewise-linear costs.")
    return notes


def operating_point(case: Case, opened_lines: IntArray) -> OperatingPoint:
    from pypower.api import ppoption, runopf, runpf

    data = electrical_data(case)
    rows = np.sort(data.branch_row)
    opened_rows = data.branch_row[np.isin(case.grid.circuits.line, opened_lines)]
    options = ppoption(VERBOSE=0, OUT_ALL=0)
    quiet = io.StringIO()
    with warnings.catch_warnings(), redirect_stdout(quiet), redirect_stderr(quiet):
        warnings.simplefilter("ignore")
        try:
            solved: dict[str, Any] = {"success": False}
            with suppress(RuntimeError):  # a singular matrix: the iteration has diverged
                solved = runopf(_pypower_case(data, opened_rows), options)
            source: Literal["opf", "power flow"] = "opf" if solved["success"] else "power flow"
            if source == "power flow":
                solved = runpf(_pypower_case(data, opened_rows), options)[0]
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise MethodError(f"PYPOWER cannot handle this case ({cause})") from error
    if not solved["success"] or not np.isfinite(solved["branch"][rows, _FROM_FLOW]).all():
        return OperatingPoint("none", None, [])
    flows = [
        BranchFlow(
            row + 1,
            int(data.branch[row, 0]),
            int(data.branch[row, 1]),
            bool(row in opened_rows),
            float(np.hypot(*solved["branch"][row, _FROM_FLOW])),
            float(np.hypot(*solved["branch"][row, _TO_FLOW])),
            float(data.branch[row, _RATE_A]) if 0 < data.branch[row, _RATE_A] < np.inf else None,
        )
        for row in rows.tolist()
    ]
    return OperatingPoint(source, float(solved["f"]) if source == "opf" else None, flows)


def _pypower_case(data: ElectricalData, opened_rows: IntArray) -> dict[str, Any]:
    assert data.gen is not None and data.gencost is not None
    branch = _with_columns(data.branch, _BRANCH_COLUMNS)
    if data.branch.shape[1] < _BRANCH_COLUMNS:
        branch[:, _ANGLE_MIN], branch[:, _ANGLE_MAX] = -360, 360
    branch[opened_rows, _STATUS] = 0
    # PYPOWER fails where no closed branch has a limit, so one gets a limit far above any flow.
    closed = np.setdiff1d(data.branch_row, opened_rows)
    if not ((branch[closed, _RATE_A] > 0) & (branch[closed, _RATE_A] < 1e10)).any():
        branch[closed[:1], _RATE_A] = _STAND_IN_LIMIT_MVA + 10 * np.abs(data.bus[:, 2:4]).sum()
    return {
        "version": "2",
        "baseMVA": data.base_mva,
        "bus": _with_columns(data.bus, _BUS_COLUMNS),
        "gen": _with_columns(data.gen, _GEN_COLUMNS),
        "branch": branch,
        "gencost": _polynomial_costs(data.gencost[: len(data.gen)]),
    }


def _polynomial_costs(gencost: FloatArray) -> FloatArray:
    """PYPOWER fails on piecewise-linear costs. A fitted curve leaves the limits as they are."""
    costs = _with_columns(gencost, max(gencost.shape[1], _COST + 3))
    for row in (row for row in costs if row[_MODEL] == _PIECEWISE):
        output_mw, cost = row[_COST : _COST + 2 * int(row[_COST_COUNT])].reshape(-1, 2).T
        fitted = np.polyfit(output_mw, cost, min(2, len(cost) - 1))
        row[_MODEL], row[_COST_COUNT], row[_COST:] = _POLYNOMIAL, len(fitted), 0
        row[_COST : _COST + len(fitted)] = fitted
    return costs


def _with_columns(matrix: FloatArray, count: int) -> FloatArray:
    return np.pad(matrix[:, :count], ((0, 0), (0, max(0, count - matrix.shape[1]))))
