"""PYPOWER's plain power flow at the case's own dispatch, for a grid that has no operating point."""

import io
import warnings
from contextlib import redirect_stderr, redirect_stdout
from typing import Any

import numpy as np

from bpsbench.model.ac_network import AcNetwork
from bpsbench.model.arrays import ComplexArray, FloatArray, IntArray
from bpsbench.model.electrical_model import ElectricalModel
from bpsbench.model.graphs import find_islands
from bpsbench.model.matpower_columns import BranchColumn, BusColumn, BusType, GenColumn
from bpsbench.powerflow.solvers.ac_model import flat_start
from bpsbench.verification.ac_point import end_flows_pu


def plain_flows_mva(model: ElectricalModel, network: AcNetwork) -> FloatArray | None:
    """The flow at both ends of each circuit of a live part. None without convergence."""
    from pypower.api import ppoption, runpf

    quiet = io.StringIO()
    with warnings.catch_warnings(), redirect_stdout(quiet), redirect_stderr(quiet):
        warnings.simplefilter("ignore")
        try:
            matrices = pypower_case(model, network)
            solved, has_converged = runpf(matrices, ppoption(VERBOSE=0, OUT_ALL=0))
        except (ArithmeticError, LookupError, RuntimeError, ValueError):
            return None  # as on a singular matrix, or an island of one bus
        magnitude_pu, angle_deg = solved["bus"][:, [BusColumn.VM, BusColumn.VA]].T
        voltage_pu = magnitude_pu * np.exp(1j * np.radians(angle_deg))
        flows_mva: FloatArray = network.base_mva * np.abs(end_flows_pu(network, voltage_pu))
    return flows_mva if has_converged and np.isfinite(flows_mva).all() else None


def pypower_case(model: ElectricalModel, network: AcNetwork) -> dict[str, Any]:
    """A live part of the model's network as PYPOWER's matrices, with the buses numbered from 0."""
    return {
        "version": "2",
        "baseMVA": network.base_mva,
        "bus": _bus_matrix(model, network),
        "gen": _gen_matrix(model, network),
        "branch": _branch_matrix(network),
    }


def _bus_matrix(model: ElectricalModel, network: AcNetwork) -> FloatArray:
    buses = [model.buses[label] for label in network.buses]
    shunt_pu = network.shunt_pu.copy()
    if network.end_shunt_pu is not None:
        np.add.at(shunt_pu, network.ends, network.end_shunt_pu)
    start_pu = np.array([one.solved_voltage_pu or np.nan for one in buses], dtype=complex)
    if np.isnan(start_pu).any():
        start_pu = flat_start(network).voltage_pu
    bus = np.zeros((len(buses), BusColumn.VMIN + 1))
    bus[:, BusColumn.BUS_I] = np.arange(len(bus))
    bus[:, BusColumn.BUS_TYPE] = [one.bus_type for one in buses]
    bus[:, [BusColumn.PD, BusColumn.QD]] = _parts(network.base_mva * network.load_pu)
    bus[:, [BusColumn.GS, BusColumn.BS]] = _parts(network.base_mva * shunt_pu)
    bus[:, BusColumn.VM], bus[:, BusColumn.VA] = np.abs(start_pu), np.angle(start_pu, deg=True)
    bus[:, [BusColumn.VMIN, BusColumn.VMAX]] = network.voltage_limits_pu
    _, island = find_islands(len(bus), network.ends)
    _choose_references(bus[:, BusColumn.BUS_TYPE], island, network.generator_bus)
    return bus


def _gen_matrix(model: ElectricalModel, network: AcNetwork) -> FloatArray:
    live_buses, base_mva = set(network.buses), network.base_mva
    generators = [one for one in model.generators if one.bus in live_buses]
    output_pu = np.array([one.output_pu for one in generators], dtype=complex)
    gen = np.zeros((len(generators), GenColumn.APF + 1))
    gen[:, GenColumn.GEN_BUS] = network.generator_bus
    gen[:, [GenColumn.PG, GenColumn.QG]] = _parts(base_mva * output_pu)
    gen[:, GenColumn.VG] = [one.voltage_pu for one in generators]
    gen[:, GenColumn.GEN_STATUS] = 1
    gen[:, [GenColumn.PMIN, GenColumn.PMAX]] = base_mva * network.real_limits_pu
    gen[:, [GenColumn.QMIN, GenColumn.QMAX]] = base_mva * network.reactive_limits_pu
    return gen


def _branch_matrix(network: AcNetwork) -> FloatArray:
    rating_pu = np.where(np.isfinite(network.rating_pu), network.rating_pu, 0)
    branch = np.zeros((len(network.ends), BranchColumn.ANGMAX + 1))
    branch[:, [BranchColumn.F_BUS, BranchColumn.T_BUS]] = network.ends
    branch[:, [BranchColumn.BR_R, BranchColumn.BR_X]] = _parts(network.impedance_pu)
    branch[:, BranchColumn.BR_B] = network.charging_pu
    branch[:, BranchColumn.RATE_A] = network.base_mva * rating_pu
    branch[:, BranchColumn.TAP] = np.abs(network.ratio)
    branch[:, BranchColumn.SHIFT] = np.angle(network.ratio, deg=True)
    branch[:, BranchColumn.BR_STATUS] = 1
    angle_limits_deg = np.degrees(network.angle_limits_rad).clip(-360, 360)
    branch[:, [BranchColumn.ANGMIN, BranchColumn.ANGMAX]] = angle_limits_deg
    return branch


def _parts(values: ComplexArray) -> FloatArray:
    return np.column_stack([values.real, values.imag])


def _choose_references(bus_type: FloatArray, island: IntArray, generator_bus: IntArray) -> None:
    """Where an island has no generator at a reference bus, its first at a PV bus takes over."""
    islands_with_reference = island[generator_bus[bus_type[generator_bus] == BusType.REF]]
    lacks_reference = ~np.isin(island, islands_with_reference)
    bus_type[lacks_reference & (bus_type == BusType.REF)] = BusType.PQ
    candidates = np.unique(generator_bus[lacks_reference[generator_bus]])
    candidates = candidates[np.argsort(bus_type[candidates] != BusType.PV, kind="stable")]
    _, first_in_island = np.unique(island[candidates], return_index=True)
    bus_type[candidates[first_in_island]] = BusType.REF
