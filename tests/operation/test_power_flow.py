from dataclasses import replace

import numpy as np
import pytest
from grid_files import as_csv

import bpsbench
from bpsbench.model.matpower_columns import BusColumn, CostColumn, GenColumn
from bpsbench.operation.power_flow import operating_point


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "text"),
    [("case39", "OVERLOADED"), ("case24_ieee_rts", "does not converge"), ("case28da", "plain")],
)
def test_no_operating_point(cli, case, text):
    done = cli("solve", case, "--method=mst-thermal", "--opf")
    assert done.returncode == 1
    assert "No operating point was found" in done.stdout and text in done.stdout


def test_a_case_without_any_limit_has_matpowers_known_cost():
    point = operating_point(bpsbench.load_case("case14"), np.empty(0, dtype=int))
    assert point.cost_per_hour == pytest.approx(8081.53, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("case", "note"), [("case30pwl", "fitted"), ("case30Q", "reactive")])
def test_costs_that_pypower_cannot_take(cli, case, note):
    done = cli("solve", case, "--opf")
    assert (done.returncode, note in done.stderr) == (0, True)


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
    point = operating_point(lone, np.empty(0, dtype=int))
    load_mw = bus[:, BusColumn.PD].sum()
    least, most = np.polyval(gencost[2, CostColumn.COST :], [load_mw, 1.05 * load_mw])
    assert least < point.cost_per_hour < most
