"""What is particular to ``genetic``. Its searches here end by themselves, long before the limit."""

from pathlib import Path

import pytest
from oracles import fewest_relays_by_igraph, meshed_grid
from scheme_oracles import follows_scheme, has_a_set, least_cost_by_mip, with_random_scheme

import bpsbench
from bpsbench.paper.reproduce import _own_methods

SOURCE = Path(__file__).parents[2] / "methods" / "genetic.py"
NO_HURRY_S = 600

pytestmark = pytest.mark.usefixtures("without_reports")


@pytest.mark.parametrize("case", ["case14", "case30"])
def test_it_reaches_the_minimum_on_the_small_ieee_cases(case):
    fewest = fewest_relays_by_igraph(bpsbench.load_case(case).grid)
    for seed in range(4):
        assert bpsbench.solve(case, "genetic", seed=seed, time_limit=NO_HURRY_S).size == fewest


def test_it_follows_a_schemes_roles_and_costs():
    grids = [with_random_scheme(meshed_grid(seed, 10), seed) for seed in range(16)]
    grids = list(filter(has_a_set, grids))
    assert len(grids) > 6
    for grid in grids:
        answer = bpsbench.solve(grid, "genetic", time_limit=NO_HURRY_S)
        assert follows_scheme(grid, answer.members) and "repaired" not in str(answer.notes)
        assert answer.cost <= 1.1 * least_cost_by_mip(grid) + 1e-9


def test_without_any_time_it_still_has_a_set():
    assert bpsbench.solve("case3120sp", "genetic", time_limit=1e-6).valid


@pytest.mark.slow
def test_it_runs_only_when_named():
    assert "genetic" not in {run.method for run in bpsbench.run("case9", repeats=1).runs}
    assert "genetic" not in _own_methods()


@pytest.mark.slow
@pytest.mark.parametrize("decorator", ["@compile_with_cache", "@__import__('numba').njit"])
def test_a_copy_works_as_a_plug_in(write, decorator):
    source = SOURCE.read_text(encoding="utf-8").replace('@method("genetic"', '@method("mine"')
    path = write("mine.py", source.replace("@compile_with_cache", decorator))
    ours, copy = bpsbench.run("case14", ["genetic", "mine"], plugins=path, repeats=1).runs
    assert (copy.status, copy.breakpoints) == ("ok", ours.breakpoints)
