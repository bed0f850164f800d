import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scheme_oracles import follows_scheme, with_random_scheme

import bpsbench
from bpsbench import InputError, Solution
from bpsbench.model.rebuilding import renumbered
from bpsbench.results.audit import member_index, stored_members
from bpsbench.results.results import comparison_tables
from bpsbench.studies.contract_grids import as_python

SAMPLES = Path(__file__).parents[1] / "samples" / "scheme-1"
ROWS = "from,to,role,cost\n7,,absent,\n2,1,never,\n4,9,always,2.5\n4,5,,0.5\n2,,,4\n6,,,3\n"
METHODS = ["mst", "tree-cover"]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "scheme.csv").write_text(ROWS)
    bpsbench.run("case14", METHODS, scheme=folder / "scheme.csv", shuffle=2, repeats=1, out=folder)
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return Path(shutil.copytree(finished, tmp_path / "copy"))


def test_every_run_keeps_to_the_scheme_however_the_grid_is_numbered(finished):
    results = bpsbench.read_results(finished)
    grid = bpsbench.load_case("case14", scheme=finished / "scheme.csv").grid
    assert results.ok and {run.problem for run in results.runs} == {"relays"}
    for run in results.runs:
        members = stored_members(run, member_index(grid, "relays"))
        assert follows_scheme(grid, members) and run.cost == grid.scheme.cost[members].sum()
        assert run.fitted == (run.method == "mst") and run.optimal == (run.method == "tree-cover")
    costs = results.cost_table().loc["relays"]["case14"]
    assert costs["tree-cover"] == bpsbench.solve(grid, problem="relays").cost < costs["mst"]
    assert results.size_table().loc["relays"]["case14"]["tree-cover"] == 10


def test_a_renumbered_relay_keeps_its_role_and_cost():
    grid = with_random_scheme(bpsbench.load_case("case57").grid, 0)
    shuffled, old_relay = renumbered(grid, 1)
    assert np.array_equal(shuffled.scheme.role, grid.scheme.role[old_relay])
    assert np.array_equal(shuffled.scheme.cost, grid.scheme.cost[old_relay])


def test_the_reports_compare_cost_and_say_what_was_repaired_and_what_is_claimed(finished):
    (table,) = comparison_tables(bpsbench.read_results(finished))
    cells = {row[0].text: row[1].text for row in table.rows}
    assert list(cells) == [*METHODS, "certified bound", "claimed bound"]  # and nothing published
    assert "cost" in table.title and "‡" in cells["mst"] and "‡" not in cells["tree-cover"]
    assert "*" not in cells["tree-cover"] and cells["tree-cover"].endswith(cells["claimed bound"])
    assert any("repaired by the framework, outside its time: mst" in note for note in table.notes)
    assert "Cheapest sets" in (finished / "report.html").read_text(encoding="utf-8")
    assert r"\ddagger" in (finished / "tables.tex").read_text(encoding="utf-8")
    with (finished / "tables.csv").open(encoding="utf-8") as file:
        assert all(
            float(row["cost"]) >= float(row["cost_lower_bound"]) for row in csv.DictReader(file)
        )


@pytest.mark.usefixtures("without_reports")
def test_resuming_reuses_runs_only_under_the_same_scheme(folder):
    def resumed(scheme):
        said = []
        options = {"shuffle": 2, "repeats": 1, "out": folder, "resume": True}
        results = bpsbench.run(
            "case14", METHODS, "relays", scheme=scheme, progress=said.append, **options
        )
        return results, " ".join(said)

    assert "Reusing 6 runs" in resumed(folder / "scheme.csv")[1]
    (folder / "scheme.csv").write_text(ROWS.replace("2.5", "2.6"))
    results, said = resumed(folder / "scheme.csv")
    assert "Reusing" not in said and len(results.superseded) == len(results.runs) == 6


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda run, scheme: run.update(cost=1), "its cost is given as 1"),
        (lambda run, scheme: run.update(optimal=True), "called optimal"),
        (
            lambda run, scheme: run.update(cost_lower_bound=run["cost"]),
            "the set of tree-cover costs",
        ),
        (lambda run, scheme: scheme["cost"].__setitem__(0, 9), "has been changed"),
        (lambda run, scheme: scheme["role"].pop(), "has been changed"),
        (lambda run, scheme: scheme.update(role=None), "has been changed"),
    ],
)
def test_an_edit_of_stored_costs_is_found(folder, change, message):
    document = json.loads((folder / "results.json").read_text(encoding="utf-8"))
    (grid,) = document["grids"].values()
    change(document["runs"][0], grid["data"]["scheme"])
    (folder / "results.json").write_text(json.dumps(document), encoding="utf-8")
    run = bpsbench.report(folder).runs[0]
    assert run.status == "invalid" and message in run.message


def test_a_dearer_set_is_a_regression(finished):
    old, new = bpsbench.read_results(finished), bpsbench.read_results(finished)
    old.runs[0].cost -= 1
    (regression,) = bpsbench.compare(old, new).regressions
    assert regression.endswith("in cost")


def test_a_study_file_finds_its_scheme_and_a_wrong_case_is_named(write):
    write("in/scheme.csv", ROWS)
    study = write(
        "in/study.toml", 'scheme = "scheme.csv"\nmethods = ["mst", "mst-thermal"]\nrepeats = 1'
    )
    results = bpsbench.run("case14", study=study)
    assert [(run.method, run.problem) for run in results.runs] == [
        ("mst-thermal", "lines"),
        ("mst", "relays"),
    ]
    with pytest.raises(InputError, match="line 2: for case5, unknown bus '7'"):
        bpsbench.run(["case14", "case5"], study=study)


def test_the_sample_of_version_1_opens(tmp_path):
    shutil.copy(SAMPLES / "results.json", tmp_path)
    results = bpsbench.report(tmp_path)
    assert results.ok and [run.fitted for run in results.runs] == [True, False]
    assert results.runs[1].cost == results.runs[1].cost_lower_bound == 11.5


def test_the_contract_holds_a_method_to_the_schemes_that_it_says_it_follows():

    @bpsbench.method("boasts", problem="relays", follows_scheme=True)
    def boasts(grid):
        if grid.scheme is None:
            return range(2 * grid.line_count)
        allowed = np.flatnonzero(grid.scheme.is_allowed)
        return Solution(allowed, cost_lower_bound=grid.scheme.cost[allowed].sum())

    (outcome,) = bpsbench.check_method(boasts)
    assert "on cost is wrong: another set costs" in outcome.fault
    pasted = eval(as_python(outcome.grid), {"bpsbench": bpsbench, "pd": pd, "Grid": bpsbench.Grid})
    assert np.array_equal(pasted.scheme.cost, outcome.grid.scheme.cost)
    assert np.array_equal(pasted.scheme.role, outcome.grid.scheme.role)
