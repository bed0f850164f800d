from dataclasses import replace

import numpy as np
import pytest
from ac_cases import BASE_MVA, load, random_matrices, worst_breach_pu
from grid_files import as_csv
from pypower.api import ppoption, runopf, totcost

import bpsbench
from bpsbench.model.matpower_columns import BusColumn, CostColumn, GenColumn
from bpsbench.powerflow import case_opf
from bpsbench.verification.ac_point import AcPoint


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "text"),
    [
        ("case39", "OVERLOADED"),
        ("case14", "bus 14 is at 0.912 pu, below 0.94"),
        ("case14", "The meshed grid is feasible"),
        ("case4gs", "The meshed grid is infeasible as well"),
    ],
)
def test_no_operating_point(cli, case, text):
    done = cli("solve", case, "--method=mst-thermal", "--opf")
    assert done.returncode == 1
    assert "No operating point exists" in done.stdout and text in done.stdout


def test_a_case_without_any_limit_has_matpowers_known_cost():
    point = bpsbench.opf(bpsbench.load_case("case14"), np.empty(0, dtype=int))
    assert point.cost_per_hour == pytest.approx(8081.53, abs=0.01)


@pytest.mark.parametrize("name", ["case30pwl", "case30Q"])
def test_piecewise_and_reactive_costs_are_those_of_the_dispatch(name):
    case = bpsbench.load_case(name)
    point, gencost = bpsbench.opf(case), case.electrical.gencost
    output = np.array([output for _, output in point.outputs_mva])
    outputs = np.concatenate([output.real, output.imag])[: len(gencost)]
    assert point.cost_per_hour == pytest.approx(totcost(gencost, outputs).sum())


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(4))
def test_the_cost_is_pypowers(write, seed):
    matrices = random_matrices(seed, stress=0.8)
    case = load(write, matrices)
    whole = {"version": "2", "baseMVA": BASE_MVA, **matrices}
    theirs, point = runopf(whole, ppoption(VERBOSE=0, OUT_ALL=0)), bpsbench.opf(case)
    assert theirs["success"] and point.cost_per_hour == pytest.approx(theirs["f"], rel=1e-5)
    assert worst_breach_pu(case, point) < 2e-6


def test_without_costs_it_minimises_the_losses(write):
    matrices = random_matrices(0, stress=0.8)
    cheapest = bpsbench.opf(load(write, matrices))
    matrices["gencost"][:, 4:6] = 0, 1  # then the least cost is the least output
    least_output = bpsbench.opf(load(write, matrices))
    del matrices["gencost"]
    point = bpsbench.opf(load(write, matrices))
    assert point.cost_per_hour is None and "minimises the losses" in point.notes[0]
    assert point.losses_mw == pytest.approx(least_output.losses_mw) != cheapest.losses_mw


def test_a_solver_that_claims_success_is_not_believed(monkeypatch):
    def flat(network, *_):
        return AcPoint(np.ones(len(network.buses)) + 0j, np.ones(len(network.generator_bus)) + 0j)

    monkeypatch.setattr(case_opf, "cheapest_point", lambda *given: (flat(*given), True))
    monkeypatch.setattr(case_opf, "nearest_point", flat)
    point = bpsbench.opf("case9")
    assert (point.ok, point.outcome, point.cost_per_hour) == (False, "not found", None)
    assert point.binding[0].kind == "real balance" and not point.why_no_set_runs


def test_out_of_time_is_not_called_infeasible():
    point = bpsbench.opf("case300", time_limit=1e-9)
    assert point.outcome == "not found" and "time limit" in point.notes[-1]


@pytest.mark.parametrize(
    ("matrix", "column", "value", "message"),
    [
        ("bus", 12, 1.2, "in row 2 of bus, VMIN is above VMAX"),
        ("gen", 9, 99, "in row 2 of gen, PMIN is above PMAX"),
        ("branch", 2, np.nan, "in row 2 of branch, BR_R is not a number"),
    ],
)
def test_a_row_that_makes_no_sense_is_named(write, matrix, column, value, message):
    matrices = random_matrices(0)
    matrices[matrix][1, column] = value
    with pytest.raises(bpsbench.InputError, match=message):
        bpsbench.opf(load(write, matrices))


def test_a_case_without_electrical_data(cli, write):
    done = cli("solve", write("own.csv", as_csv()), "--opf")
    assert (done.returncode, "the OPF needs impedances" in done.stderr) == (2, True)


def test_a_lone_generator_has_its_cost():
    point = bpsbench.solve("case33bw").opf()
    # Its 3.715 MW of load and Baran and Wu's 202.7 kW of losses, at 20 for each MWh.
    assert point.cost_per_hour == pytest.approx(20 * (3.715 + 0.2027), abs=0.005)


def test_a_generator_that_is_out_of_service_costs_nothing():
    case = bpsbench.load_case("case9")
    data = case.electrical
    gen, gencost = data.gen.copy(), data.gencost.copy()
    gen[:2, GenColumn.GEN_STATUS] = 0
    gen[2, GenColumn.PMAX] = 500
    bus = data.bus.copy()
    bus[:, [BusColumn.PD, BusColumn.QD]] /= 3
    lone = replace(case, electrical=replace(data, bus=bus, gen=gen, gencost=gencost))
    point = bpsbench.opf(lone, np.empty(0, dtype=int))
    load_mw = bus[:, BusColumn.PD].sum()
    least, most = np.polyval(gencost[2, CostColumn.COST :], [load_mw, 1.05 * load_mw])
    assert least < point.cost_per_hour < most
