"""What the OPF leaves out must not make a proof, nor go unnamed beside a feasible grid."""

import numpy as np
import pytest
from ac_cases import as_m, load, minimum_sets, random_matrices, worst_breach_pu

import bpsbench
from bpsbench.model.rebuilding import renumbered
from bpsbench.powerflow import case_opf
from bpsbench.powerflow.ac_data import with_ac_network
from bpsbench.powerflow.operating_point import conclusion


def small_case(loads_mva, generators, branches, costs=None):
    """A generator is its bus and its most MW. A branch is its buses and its impedance."""
    bus = [
        [number, 1, load.real, load.imag, 0, 0, 1, 1, 0, 110, 1, 1.1, 0.9]
        for number, load in enumerate(loads_mva, start=1)
    ]
    gen = [[at, 0, 0, 99, -99, 1, 100, 1, most_mw, 0] for at, most_mw in generators]
    branch = [[a, b, z.real, z.imag, 0, 0, 0, 0, 0, 0, 1, -360, 360] for a, b, z in branches]
    matrices = {"bus": bus, "gen": gen, "branch": branch, **({"gencost": costs} if costs else {})}
    return {name: np.array(rows, dtype=float) for name, rows in matrices.items()}


RING = [(1, 2, 0.01 + 0.1j), (2, 3, 0.01 + 0.1j), (1, 3, 0.01 + 0.1j)]
TOO_LITTLE_GENERATION = small_case([0, 40, 30], [(1, 60)], RING)
LOAD_ON_AN_ISLAND = small_case([0, 40, 30, 20], [(1, 200)], RING)


def battery(bus, mva, status=1):
    return f"mpc.storage = [{bus} 0 0 9 9 {mva} {mva} 1 1 {mva} -9 9 0 0 0 0 {status}];"


def dc_line(mw, status=1):
    return f"mpc.dcline = [1 4 {status} 0 0 0 0 1 1 0 {mw} -9 9 -9 9 0 0];"


@pytest.mark.parametrize(
    ("matrices", "field", "is_infeasible"),
    [
        (TOO_LITTLE_GENERATION, "", True),
        (TOO_LITTLE_GENERATION, battery(2, 20), False),
        (TOO_LITTLE_GENERATION, battery(2, 5), True),
        (TOO_LITTLE_GENERATION, battery(2, 20, status=0), True),
        (TOO_LITTLE_GENERATION, battery(77, 5), False),
        (TOO_LITTLE_GENERATION, "mpc.storage = [2 5];", False),
        (TOO_LITTLE_GENERATION, "mpc.wind = [0; 20; 0];", False),
        (TOO_LITTLE_GENERATION, "mpc.plant = {'solar', 2, 20};", False),
        (TOO_LITTLE_GENERATION, "mpc.softlims.PMAX.hl_mod = 'remove';", False),
        (TOO_LITTLE_GENERATION, "mpc.gen_name = {'A'}; mpc.hz = 50; mpc.A = [1 0];", True),
        (LOAD_ON_AN_ISLAND, "", True),
        (LOAD_ON_AN_ISLAND, dc_line(50), False),
        (LOAD_ON_AN_ISLAND, dc_line(10), True),
        (LOAD_ON_AN_ISLAND, dc_line(50, status=0), True),
        (LOAD_ON_AN_ISLAND, "mpc.switch = [3 4 0 0 1 100 1];", False),
        (LOAD_ON_AN_ISLAND, "mpc.convdc = [1 4 1 1 0 0];", False),
        (LOAD_ON_AN_ISLAND, "mpc.transformer = [3 4 0.01 0.1];", False),
    ],
)
def test_a_proof_allows_for_what_was_left_out(matrices, field, is_infeasible, write):
    case = bpsbench.load_case(write("own.m", as_m(matrices) + field))
    as_a_method_has_it = renumbered(with_ac_network(case), 1)[0]
    for point in (bpsbench.opf(case, [0]), bpsbench.opf(as_a_method_has_it, [0])):
        assert point.outcome == ("impossible" if is_infeasible else "not found")
        assert bool(point.why_no_set_runs) == is_infeasible
    if not is_infeasible:
        assert field[:7] in conclusion(bpsbench.opf(case, [0]))


@pytest.mark.parametrize("seed", range(6))
def test_a_generator_that_is_entered_as_a_battery_never_makes_a_proof(seed, write):
    matrices = random_matrices(seed, loop_count=1, stress=1.3)
    matrices["gen"][0, 8] = matrices["bus"][:, 2].sum() - 20
    case = load(write, matrices)
    running = [lines for lines in minimum_sets(case.grid) if bpsbench.opf(case, lines).ok]
    matrices["gen"], matrices["gencost"] = matrices["gen"][:1], matrices["gencost"][:1]
    without = load(write, matrices)
    case = bpsbench.load_case(write("own.m", as_m(matrices) + battery(3, 68)))
    assert bpsbench.opf(without).outcome == "impossible"
    for lines in running:
        point = bpsbench.opf(case, lines)
        assert (point.outcome, point.why_no_set_runs) == ("not found", "")


def test_a_feasible_verdict_names_the_limits_that_it_did_not_read(write):
    text = as_m(small_case([0, 40, 30], [(1, 200)], RING))
    path = write("own.m", text + "mpc.A = [1 0]; mpc.if.map = [1 1]; mpc.bus_name = {'a';'b';'c'};")
    point = bpsbench.opf(path)
    assert point.ok and point.to_dict()["unchecked"] == ["mpc.A", "mpc.if"]
    assert "leaves out mpc.A, mpc.if" in conclusion(point) and "every" not in conclusion(point)
    assert "mpc.A, mpc.if" in bpsbench.run(path, "mst", opf=True, repeats=1)._repr_html_()


def test_a_feasible_verdict_names_a_generator_that_the_set_has_cut_off(write):
    case = load(write, small_case([0, 40, 0], [(1, 200), (3, 200)], RING))
    assert "leaves out the generation at bus 3" in conclusion(bpsbench.opf(case, [1, 2]))
    (run,) = bpsbench.run(case, lambda grid: [1, 2], opf=True, repeats=1).runs
    assert run.operable and "the generation at bus 3" in run.opf_message


def test_an_island_without_a_generator_can_be_feasible(write):
    """Bus 5 feeds bus 4 over a line whose loss is 0.01 * (0.5 / 1.0)² pu."""
    matrices = small_case([0, 40, 30, 50, -50.25], [(1, 200)], [*RING, (4, 5, 0.01 + 0j)])
    case = load(write, matrices)
    point = bpsbench.opf(case, [0])
    assert point.ok and worst_breach_pu(case, point) < 2e-6


@pytest.mark.parametrize("load_mva", [20, -20, 5j])
def test_a_lone_load_is_infeasible_only_by_the_checker(load_mva, write, monkeypatch):
    case = load(write, small_case([0, 40, 30, load_mva], [(1, 200)], RING))
    assert bpsbench.opf(case).outcome == "impossible"
    monkeypatch.setattr(
        "bpsbench.powerflow.solvers.proof_search.rules_out_network", lambda *_: False
    )
    assert bpsbench.opf(case).outcome == "not found"


def test_the_reactance_that_we_give_a_tie_makes_no_proof(write):
    """With no impedance, both voltages are 1 and any reactive power passes."""
    matrices = small_case([0, 10 + 90j], [(1, 200)], [(1, 2, 0j)])
    matrices["bus"][:, 11:] = 1
    assert bpsbench.opf(load(write, matrices)).outcome != "impossible"
    matrices["gen"][0, 8] = 5
    assert bpsbench.opf(load(write, matrices)).outcome == "impossible"


@pytest.mark.parametrize("seed", range(12))
def test_the_cost_is_the_offers_own_and_a_local_minimum(seed, write):
    rng = np.random.default_rng(seed)
    output_mw = np.array([0, 30, 70, 120])
    offers = np.cumsum(np.diff(output_mw, prepend=0) * rng.uniform(5, 50, (2, 4)), axis=1)
    costs = [[1, 0, 0, 4, *np.column_stack([output_mw, offer]).ravel()] for offer in offers]
    lossless = [(a, b, 0.1j) for a, b, _ in RING]
    point = bpsbench.opf(
        load(write, small_case([0, 0, 100], [(1, 120), (2, 120)], lossless, costs))
    )

    def cost(first_mw):
        shares_mw = zip([first_mw, 100 - first_mw], offers, strict=True)
        return sum(np.interp(mw, output_mw, offer) for mw, offer in shares_mw)

    first_mw = point.outputs_mva[0][1].real
    assert point.cost_per_hour == pytest.approx(cost(first_mw), rel=1e-6)
    for nearby_mw in np.clip([first_mw - 1, first_mw + 1], 0, 100):
        assert cost(nearby_mw) > point.cost_per_hour - 1e-3


def test_no_tree_is_ruled_out_without_the_checker(write, monkeypatch):
    monkeypatch.setattr(case_opf, "lacks_real_power", lambda *_: False)
    monkeypatch.setattr(case_opf, "prove_no_feasible_forest", lambda *_: None)
    assert not bpsbench.opf(load(write, LOAD_ON_AN_ISLAND)).why_no_set_runs
