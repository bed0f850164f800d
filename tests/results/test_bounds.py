"""One bound for ``solve``, ``verify``, ``run`` and ``report``, and nothing valid below it."""

import json
from itertools import combinations

import pytest
from oracles import random_grid
from scheme_oracles import valid_sets, with_random_scheme, with_scheme

import bpsbench
from bpsbench import Grid, MethodError
from bpsbench.results.results import summaries
from bpsbench.verification import bounds

TRIANGLE = Grid.from_pairs([(1, 2), (2, 3), (3, 1)])


@pytest.mark.usefixtures("without_reports")
def test_the_bound_is_the_same_everywhere_and_above_no_valid_set(tmp_path):
    """Many of these have a loop without any relay, which needs no breaking."""
    grids = [
        with_random_scheme(random_grid(seed, 4, 5), 1 + 6 * seed, absent=0.3, absent_buses=0.5)
        for seed in range(30)
    ]
    grids = [grid for grid in grids if valid_sets(grid)]
    results = bpsbench.run(grids, "mst", "relays", repeats=1, out=tmp_path)
    shown = [summaries(one)[0].bounds.tolist() for one in (results, bpsbench.report(tmp_path))]
    for grid, *in_tables in zip(grids, *shown, strict=True):
        answer = bpsbench.solve(grid, "mst", "relays")
        verified = bpsbench.verify(grid, answer.members, "relays").certified_bound
        assert {verified, *in_tables} == {answer.certified_bound}
        assert verified <= min(map(len, valid_sets(grid)))
    assert any(bound < grid.loop_count for grid, bound in zip(grids, shown[0], strict=True))


@pytest.mark.usefixtures("without_reports")
def test_a_valid_set_below_a_certified_bound_is_a_loud_error(monkeypatch, tmp_path):
    members = bpsbench.solve(TRIANGLE, "mst", "relays").members
    bpsbench.run(TRIANGLE, "mst", "relays", repeats=1, out=tmp_path)
    monkeypatch.setattr(bounds, "structural_lower_bound", lambda *_: 3)
    for job in (
        lambda: bpsbench.solve(TRIANGLE, "mst", "relays"),
        lambda: bpsbench.verify(TRIANGLE, members, "relays"),
        lambda: bpsbench.run(TRIANGLE, "mst", "relays", repeats=1),
        lambda: bpsbench.report(tmp_path),
    ):
        with pytest.raises(MethodError, match=r"set of 2 relays passed .* lower bound of 3"):
            job()


def test_so_is_one_below_the_catalogues_bound_or_another_runs(monkeypatch):
    results = bpsbench.run("case14", ["mst", "prdd"], "relays", repeats=1)
    results.runs[0].certified_bound = results.runs[0].size
    with pytest.raises(MethodError, match="cannot both be right"):
        results.gap_table()
    wrong = bpsbench.inputs.best_known.BestKnown("case14", "", 99, 99)
    monkeypatch.setattr("bpsbench.inputs.best_known.best_known_for", lambda *_: wrong)
    with pytest.raises(MethodError, match="lower bound of 99"):
        bpsbench.solve("case14", "mst", "relays")


def test_a_small_difference_beside_a_large_cost_is_not_rounded_away():
    rows = [(1, 2, None, 1.000001), (2, 1, "always", 1e9)]
    grid = with_scheme(TRIANGLE, *rows)
    dearer, least = ([(first, second), (2, 1)] for first, second in [(1, 2), (2, 3)])
    assert bpsbench.verify(grid, least, "relays").is_proven
    verdict = bpsbench.verify(grid, dearer, "relays")
    assert verdict.cost == 1_000_000_001.000001 and not verdict.is_proven and not verdict.optimal


def test_costs_that_were_stored_with_15_digits_still_pass(tmp_path):
    grid = Grid.from_pairs(combinations(range(4), 2))
    grid = with_scheme(grid, *((bus, None, None, 1 / (3 + bus)) for bus in range(4)))
    (run,) = bpsbench.run(grid, "tree-cover", repeats=1, out=tmp_path, timeout=300).runs
    stored, rounded = json.loads((tmp_path / "results.json").read_text()), float(f"{run.cost:.15g}")
    stored["runs"][0] |= {"cost": rounded, "cost_lower_bound": rounded}
    (tmp_path / "results.json").write_text(json.dumps(stored))
    (again,) = bpsbench.report(tmp_path).runs
    assert rounded != run.cost and (again.status, again.cost, again.optimal) == (
        "ok",
        run.cost,
        True,
    )
