"""The currents with lines out, against a fresh calculation and against power-grid-model."""

import runpy
from dataclasses import replace
from pathlib import Path

import coordination_oracles as oracle
import numpy as np
import pytest
from coordination_oracles import MESH, as_raw

import bpsbench
from bpsbench.coordination.inputs.fault_data import fault_data
from bpsbench.coordination.short_circuit import outage_currents
from bpsbench.coordination.short_circuit.faults import Admittances, Readings, fault_currents
from bpsbench.model.rebuilding import without_circuits


def with_line_out(grid, data, line):
    """A grid that never had the line."""
    is_lost = grid.circuits.line == line
    ratio = None if data.circuit_ratio is None else data.circuit_ratio[~is_lost]
    impedance_pu = data.circuit_impedance_pu[~is_lost]
    rest = replace(data, circuit_impedance_pu=impedance_pu, circuit_ratio=ratio)
    return without_circuits(grid, np.flatnonzero(is_lost)), rest


def far_buses(grid):
    return np.arange(grid.ends.size), grid.ends[:, ::-1].ravel()


def by_fresh_calculation(grid, data):
    return fault_currents(grid, data, *far_buses(grid))[1:]


def by_power_grid_model(grid, data):
    peer = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "fault_peer.py"))
    return peer["relay_currents"](grid, data, peer["every_fault"](grid, data)())[1:]


def assert_every_outage(grid, data, other=by_fresh_calculation):
    readings = Readings.with_near(grid, *far_buses(grid))
    currents = outage_currents.OutageCurrents(Admittances.of(grid, data), readings)
    for line in range(grid.line_count):
        ours = np.delete(currents.without([line]).reshape(2, -1), [2 * line, 2 * line + 1], axis=1)
        theirs = np.nan_to_num(other(*with_line_out(grid, data, line)))
        assert ours == pytest.approx(theirs, rel=1e-5, abs=1e-5), line


@pytest.mark.parametrize("parallel", ["keep", "merge"])
@pytest.mark.parametrize("seed", range(24))
def test_random_networks_with_every_oddity(seed, parallel, write):
    lines, sources = oracle.random_network(seed)
    oddities = [(2, 20, 0j), (20, 3, 0.1j), (1, 21, 0j), (2, 2, 0.1j), (30, 31, 0.2j)]
    loop_on_a_spur = [(3, 40, 0.1j), (40, 41, 0.2j), (40, 41, 0.3j)]
    text = as_raw([*lines, *oddities[: seed % 6], *loop_on_a_spur], sources)
    case = bpsbench.load_case(write("grid.raw", text), parallel=parallel)
    data, rng = fault_data(case), np.random.default_rng(seed)
    if seed % 2:
        ratios = rng.choice([1, 1, 0.95, 1.08], len(data.circuit_impedance_pu))
        data = replace(data, circuit_ratio=np.where(data.circuit_impedance_pu == 0, 1, ratios))
    assert_every_outage(case.grid, data)


@pytest.mark.parametrize("name", ["case14", "case30", "case39"])
def test_against_power_grid_model(name):
    case = bpsbench.load_case(name, parallel="keep")
    assert_every_outage(case.grid, fault_data(case), by_power_grid_model)


def test_an_ordinary_grid_needs_no_fresh_calculation(monkeypatch):
    case = bpsbench.load_case("case118", parallel="keep")
    readings = Readings.with_near(case.grid, *far_buses(case.grid))
    currents = outage_currents.OutageCurrents(Admittances.of(case.grid, fault_data(case)), readings)
    monkeypatch.delattr(outage_currents, "fault_shares")
    assert all(currents.without([line]).any() for line in range(case.grid.line_count))


def test_an_outage_that_leaves_a_resonance_is_named(write):
    lines = [*MESH, (2, 6, 0.2j), (2, 6, -0.2j), (6, 4, 0.1j)]
    with pytest.raises(bpsbench.InputError, match=r"with 6-4 out|with 4-6 out"):
        bpsbench.coordinate(write("grid.raw", as_raw(lines)), each_line=True, tms_max=100)
