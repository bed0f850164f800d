"""PYPOWER's plain power flow at the case's own dispatch, for a grid that has no operating point."""

import io
import warnings
from contextlib import redirect_stderr, redirect_stdout
from typing import Any

import numpy as np

from bpsbench.model.arrays import FloatArray, IntArray
from bpsbench.model.case import ElectricalData
from bpsbench.model.graphs import find_islands
from bpsbench.model.matpower_columns import BranchColumn, BusColumn, BusType, GenColumn
from bpsbench.powerflow.ac_data import bus_rows, generators_in_service
from bpsbench.powerflow.solvers.live_part import LivePart


def plain_flows_mva(data: ElectricalData, live: LivePart) -> FloatArray | None:
    """The flow at both ends of each live circuit. None if the power flow does not converge."""
    from pypower.api import ppoption, runpf

    quiet = io.StringIO()
    with warnings.catch_warnings(), redirect_stdout(quiet), redirect_stderr(quiet):
        warnings.simplefilter("ignore")
        try:
            solved, has_converged = runpf(pypower_case(data, live), ppoption(VERBOSE=0, OUT_ALL=0))
        except (ArithmeticError, LookupError, RuntimeError, ValueError):
            return None  # as on a singular matrix, or an island of one bus
    branch = solved["branch"]
    real_mw = branch[:, [BranchColumn.PF, BranchColumn.PT]]
    flows_mva: FloatArray = np.hypot(real_mw, branch[:, [BranchColumn.QF, BranchColumn.QT]])
    return flows_mva if has_converged and np.isfinite(flows_mva).all() else None


def pypower_case(data: ElectricalData, live: LivePart) -> dict[str, Any]:
    """The live part as PYPOWER's matrices, with the buses numbered from 0."""
    assert data.gen is not None
    network = live.network
    numbers = np.array(network.buses, dtype=float)
    bus = _with_columns(data.bus[bus_rows(data, numbers)], BusColumn.VMIN + 1)
    bus[:, BusColumn.BUS_I] = np.arange(len(bus))
    _, island = find_islands(len(bus), network.ends)
    _choose_references(bus[:, BusColumn.BUS_TYPE], island, network.generator_bus)

    gen = _with_columns(data.gen[generators_in_service(data.gen, data.bus)], GenColumn.APF + 1)
    gen = gen[np.isin(gen[:, GenColumn.GEN_BUS], numbers)]
    gen[:, GenColumn.GEN_BUS] = network.generator_bus

    branch = _with_columns(data.branch[data.branch_row[live.circuits]], BranchColumn.ANGMAX + 1)
    branch[:, [BranchColumn.F_BUS, BranchColumn.T_BUS]] = network.ends
    branch[:, BranchColumn.BR_X] = network.impedance_pu.imag
    branch[:, BranchColumn.BR_STATUS] = 1  # PYPOWER would take a status of 2 as open
    return {"version": "2", "baseMVA": data.base_mva, "bus": bus, "gen": gen, "branch": branch}


def _choose_references(bus_type: FloatArray, island: IntArray, generator_bus: IntArray) -> None:
    """Where an island has no generator at a reference bus, its first at a PV bus takes over."""
    islands_with_reference = island[generator_bus[bus_type[generator_bus] == BusType.REF]]
    lacks_reference = ~np.isin(island, islands_with_reference)
    bus_type[lacks_reference & (bus_type == BusType.REF)] = BusType.PQ
    candidates = np.unique(generator_bus[lacks_reference[generator_bus]])
    candidates = candidates[np.argsort(bus_type[candidates] != BusType.PV, kind="stable")]
    _, first_in_island = np.unique(island[candidates], return_index=True)
    bus_type[candidates[first_in_island]] = BusType.REF


def _with_columns(matrix: FloatArray, count: int) -> FloatArray:
    """A copy with exactly this many columns. Any that are added hold 0."""
    return np.pad(matrix[:, :count], ((0, 0), (0, max(0, count - matrix.shape[1]))))
