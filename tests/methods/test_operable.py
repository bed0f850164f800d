"""``operable``, against every spanning tree of small grids and against PYPOWER's equations."""

import csv
import json

import numpy as np
import pandas as pd
import pytest
from ac_cases import load, minimum_sets, random_matrices, worst_breach_pu

import bpsbench
from bpsbench.answers.calling import prepare
from bpsbench.model.solution import unpack
from bpsbench.plugins.discovery import built_in_methods
from bpsbench.plugins.plain_python import plain_python_copy
from bpsbench.powerflow.ac_data import with_ac_network
from bpsbench_methods.operable.every_set import every_minimum_set
from bpsbench_methods.operable.screen import Screen

OPERABLE = built_in_methods().methods["operable", "lines"]
NO_HURRY_S = 600


@pytest.fixture(scope="module", autouse=True)
def compiled():
    prepare(OPERABLE)


def solved(case, **options):
    return bpsbench.solve(case, "operable", **{"time_limit": NO_HURRY_S, **options})


@pytest.mark.parametrize(
    "name",
    [
        *("case5", "case9", "case14", "case24_ieee_rts", "case30", "case_ieee30", "case39"),
        *("case57", "case59", "case60nordic", "case118", "case_ACTIVSg200"),
    ],
)
def test_it_finds_a_feasible_minimum_set(name):
    answer = solved(name)
    assert (answer.optimal, answer.fallback) == (True, "")
    assert worst_breach_pu(answer.case, answer.opf()) < 2e-6


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_it_agrees_with_trying_every_tree(write, seed):
    case = load(write, random_matrices(seed, stress=1.4))
    points = [bpsbench.opf(case, lines) for lines in minimum_sets(case.grid)]
    assert all(worst_breach_pu(case, point) < 2e-6 for point in points if point.ok)
    any_ok = any(point.ok for point in points)
    answer = solved(case, time_limit=NO_HURRY_S if any_ok else 3)
    assert (answer.optimal, answer.opf().ok, not answer.fallback) == (True, any_ok, any_ok)
    if any_ok:
        assert not any(point.why_no_set_runs for point in points[:6])


def rough_matrices(seed):
    """Taps and shifts on every branch, which leave the screen's search with local minima."""
    rng = np.random.default_rng(seed)
    matrices = random_matrices(seed, 4 + seed % 2, loop_count=2, stress=0.7)
    branch = matrices["branch"] = matrices["branch"][:-1]
    branch[:, 5] *= 0.6
    branch[:, 8], branch[:, 9] = (rng.choice(own, len(branch)) for own in ([0.97, 1.04], [0, 5]))
    matrices["bus"][:, 11:] = 1.05, 0.95
    return matrices


@pytest.mark.parametrize("seeds", [range(6), pytest.param(range(6, 100), marks=pytest.mark.slow)])
def test_it_never_misses_a_set_on_a_small_grid(write, seeds):
    for seed in seeds:
        case = load(write, rough_matrices(seed))
        any_ok = any(bpsbench.opf(case, lines).ok for lines in minimum_sets(case.grid))
        answer = solved(case)
        assert (answer.opf().ok, not answer.fallback) == (any_ok, any_ok), seed


def test_it_needs_no_luck_from_the_screen(write, monkeypatch):
    """Here the screen never leaves its first forest, which is infeasible."""
    monkeypatch.setattr(Screen, "run_round", lambda *_: None)
    assert solved("case14").opf().ok


@pytest.mark.parametrize("seed", range(4))
def test_every_minimum_set_is_listed(write, seed):
    grid = load(write, random_matrices(seed, 6, 3), parallel="keep").grid
    assert [lines.tolist() for lines in every_minimum_set(grid)] == list(minimum_sets(grid))
    assert not every_minimum_set(bpsbench.load_case("case57").grid)


@pytest.mark.parametrize("seed", range(3))
def test_the_screen_finds_no_violation_just_where_the_opf_is_feasible(write, seed):
    case = load(write, random_matrices(seed, loop_count=2))
    grid = with_ac_network(case)
    for lines in minimum_sets(grid):
        screen = Screen(grid, np.isin(np.arange(grid.line_count), lines) * 1.0, margin=0, seed=0)
        assert screen.lines.tolist() == lines
        assert (screen.violation < 1e-10) == bpsbench.opf(grid, lines).ok


@pytest.mark.parametrize(
    ("name", "place"),
    [("case6ww", "the 6 buses"), pytest.param("case_RTS_GMLC", "bus 30", marks=pytest.mark.slow)],
)
def test_where_no_set_is_feasible_it_gives_the_least_violating_and_the_reason(name, place):
    answer = solved(name)
    assert (answer.optimal, answer.fallback) == (True, "least-violating set")
    assert answer.notes[0].startswith("No minimum set is feasible") and place in answer.notes[0]


def test_out_of_time_it_claims_nothing():
    answer = solved("case14", time_limit=1e-9)
    assert (answer.optimal, answer.fallback) == (True, "least-violating set")
    assert "That is no proof" in answer.notes[0]


def test_a_seed_gives_one_set_compiled_or_not():
    grid = with_ac_network(bpsbench.load_case("case39"))
    sets = [
        unpack(method.function(grid, NO_HURRY_S, seed)).members.tolist()
        for method, seed in ((OPERABLE, 1), (plain_python_copy(OPERABLE), 1), (OPERABLE, 2))
    ]
    assert sets[0] == sets[1] != sets[2]


def test_it_keeps_a_line_closed_that_has_no_breaker():
    first = solved("case14").breakpoints[0]
    ends = [first["from"], first["to"]]
    scheme = pd.DataFrame({"from": ends, "to": ends[::-1], "role": "absent"})
    answer = solved("case14", problem="lines", scheme=scheme)
    assert (answer.size, answer.valid, answer.fitted, answer.opf().ok) == (7, True, False, True)
    assert first not in answer.breakpoints


def test_each_island_stays_whole_and_a_dead_one_may_have_any_tree(write):
    islands = [random_matrices(seed, stress=0.5) for seed in range(3)]
    for at, island in enumerate(islands):
        for name, columns in (("bus", 1), ("gen", 1), ("branch", 2)):
            island[name][:, :columns] += 10 * at
    islands[2]["bus"][:, 2:4], islands[2]["gen"][:, 7] = 0, 0
    whole = {name: np.vstack([island[name] for island in islands]) for name in islands[0]}
    answer = solved(load(write, whole, parallel="keep"))
    assert (answer.size, answer.optimal, answer.fallback, answer.opf().ok) == (12, True, "", True)


def test_a_set_that_only_the_full_opf_refuses_is_not_returned_as_feasible(write):
    matrices = random_matrices(0, stress=0.5)
    matrices["gen"][:, 10:16] = 0, 900, 150, 200, 150, 199  # each must make 150 Mvar or more
    matrices["gen"][:, 3] = 200
    answer = solved(load(write, matrices), time_limit=1)
    assert (answer.fallback, answer.opf().ok) == ("least-violating set", False)


@pytest.mark.slow
def test_from_the_command_line(cli):
    done = cli("solve", "case14", "--method=operable", "--opf", "--json")
    assert (done.returncode, json.loads(done.stdout)["opf"]["outcome"]) == (0, "runs")
    done = cli("solve", "case6ww", "--method=operable", "--opf", "--json")
    opf = json.loads(done.stdout)["opf"]
    assert (done.returncode, opf["outcome"], opf["meshed"]["outcome"]) == (1, "impossible", "runs")
    assert opf["binding"] and opf["why_no_set_runs"].startswith("no tree keeps")


@pytest.mark.slow
def test_the_reference_outcomes(reference):
    with (reference / "operable.csv").open() as file:
        for row in csv.DictReader(file):
            thermal = bpsbench.solve(row["case"], "mst-thermal").opf()
            assert thermal.ok == (row["mst_thermal_runs"] == "yes")
            assert row["search_found_one"] == "no" or not solved(row["case"]).fallback
