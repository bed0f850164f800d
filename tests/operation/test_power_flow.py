import numpy as np
import pytest
from grid_files import as_csv

import bpsbench
from bpsbench.operation.power_flow import operating_point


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


@pytest.mark.parametrize(("case", "note"), [("case30pwl", "fitted"), ("case30Q", "reactive")])
def test_costs_that_pypower_cannot_take(cli, case, note):
    done = cli("solve", case, "--opf")
    assert (done.returncode, note in done.stderr) == (0, True)


def test_a_case_without_electrical_data(cli, write):
    done = cli("solve", write("own.csv", as_csv()), "--opf")
    assert (done.returncode, "the OPF needs impedances" in done.stderr) == (2, True)
