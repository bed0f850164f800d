"""``run --opf``, and methods that ask for the AC network."""

import csv
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from ac_cases import as_m, random_matrices

import bpsbench
from bpsbench.measures.operability import Operability
from bpsbench.model.ac_network import network_hash
from bpsbench.plugins.discovery import discover
from bpsbench.powerflow.ac_data import ac_data
from bpsbench.results.results import comparison_tables
from bpsbench.studies.selected_methods import selected_methods
from bpsbench.studies.study import Study

SAMPLE = Path(__file__).parents[1] / "samples" / "opf-1"
QUICK = {"problem": "lines", "repeats": 1}


def opf_table(results):
    (table,) = (one for one in comparison_tables(results) if one.label == "lines-opf")
    return {row[0].text: [cell.text for cell in row[1:]] for row in table.rows}, table.notes


@pytest.mark.parametrize(
    ("study", "takes_part"),
    [
        (Study(), False),
        (Study(measures=(Operability,)), True),
        (Study(methods=("operable",)), True),
        (Study(methods=("mst",), measures=(Operability,)), False),
    ],
)
def test_operable_runs_only_when_named_or_with_opf(study, takes_part):
    names = {one.spec.name for one in selected_methods(study, discover())}
    assert ("operable" in names) == takes_part


def test_it_needs_a_method_for_lines():
    with pytest.raises(bpsbench.InputError, match="--opf needs sets of lines"):
        bpsbench.run("case14", "tree-cover", opf=True)


@pytest.mark.slow
def test_each_report_has_the_outcomes(cli, tmp_path):
    cases = ["--case=case30", "--case=case6ww", "--case=generated[buses=30]"]
    methods = ["--method=mst", "--method=mst-thermal", "--method=operable"]
    assert cli("run", *cases, *methods, "--opf", "--repeats=1", "--out=out").returncode == 0
    runs = json.loads((tmp_path / "out" / "results.json").read_text())["runs"]
    lines = [run for run in runs if run["problem"] == "lines"]
    assert [run["operable"] for run in lines] == [False, True, True, *[False] * 3, *[None] * 3]
    assert all(run["operable"] is None for run in runs if run["problem"] == "relays")
    assert lines[-1]["status"] == "skipped" and "needs impedances" in lines[-1]["message"]
    rows, notes = opf_table(bpsbench.read_results(tmp_path / "out"))
    assert rows["mst-thermal"] == ["606.27 (+5.1%)", "5.14", "infeasible", "", "no data", ""]
    assert rows["meshed"][:3] == ["576.89", "2.86", "3143.97"]  # MATPOWER's own costs
    assert any(note.startswith("case6ww: No minimum set is feasible") for note in notes)
    assert any(note.startswith("case30, mst: at the nearest point") for note in notes)
    for name in ("tables.md", "tables.tex", "report.html"):
        assert "606.27" in (tmp_path / "out" / name).read_text(encoding="utf-8")
    with (tmp_path / "out" / "tables.csv").open(encoding="utf-8-sig") as file:
        row = next(row for row in csv.DictReader(file) if row["method"] == "mst-thermal")
    assert row["opf_outcome"] == "runs" and row["cost_per_hour_meshed"].startswith("576.89")


@pytest.mark.slow
def test_resuming_after_the_limits_change(write, tmp_path):
    def study(matrices, **options):
        case, out = write("own.m", as_m(matrices)), tmp_path / "out"
        return bpsbench.run(case, ["mst", "operable"], out=out, resume=True, **QUICK, **options)

    matrices = random_matrices(0, stress=0.3)
    assert [run.operable for run in study(matrices).runs] == [None, None]
    tried = study(matrices, opf=True)
    assert [run.operable for run in tried.runs] == [True, True] and not tried.superseded
    matrices["gen"][:, 8] = 6  # the grid's hash stays the same
    short = study(matrices, opf=True)
    assert [run.opf_outcome for run in short.runs] == ["impossible"] * 2
    assert [run.method for run in short.superseded] == ["operable"]
    assert any("The meshed grid fails too" in note for note in opf_table(short)[1])


@pytest.mark.slow
def test_only_a_method_that_asks_gets_the_network_and_never_the_name():
    @bpsbench.method("asks", problem="lines", needs_ac_network=True)
    def asks(grid):
        assert b"case9" not in pickle.dumps(grid)
        network = grid.ac_network
        assert abs(network.load_pu.real * network.base_mva - grid.load_mw).max() < 1e-9
        assert (np.sort(network.ends) == np.sort(grid.circuits.ends)).all()
        sets = [[line] for line in range(grid.line_count)]
        valid = [lines for lines in sets if bpsbench.verify(grid, lines, "lines").valid]
        return next(lines for lines in valid if bpsbench.opf(grid, lines).ok)

    def does_not_ask(grid):
        assert grid.ac_network is None
        return range(grid.line_count)

    results = bpsbench.run("case9", [asks, does_not_ask], shuffle=1, opf=True, **QUICK)
    assert [run.operable for run in results.runs] == [True, True, False, False]
    assert "no generator" in results.runs[-1].opf_message


@pytest.mark.slow
def test_the_sample_opens_whole_and_an_invalid_run_loses_its_outcome(tmp_path):
    folder = shutil.copytree(SAMPLE, tmp_path / "sample")
    results = bpsbench.report(folder)
    assert results.ok and results.meshed["case6ww"].why_no_set_runs
    assert results.to_frame()["operable"].tolist() == [False, True, False, False]
    assert opf_table(results)[0]["meshed"][0] == "8081.52"
    assert "case14: 7 lines by operable" in (folder / "report.html").read_text(encoding="utf-8")
    document = json.loads((folder / "results.json").read_text())
    document["runs"][1]["breakpoints"].pop()
    document["meshed"]["case14"]["cost_per_hour"] = -5.0  # as where loads bid
    (folder / "results.json").write_text(json.dumps(document))
    changed = bpsbench.report(folder)
    assert (changed.runs[1].status, changed.runs[1].operable) == ("invalid", None)
    assert opf_table(changed)[0]["meshed"][0] == "-5.00"


def test_a_set_that_is_no_longer_feasible_is_a_regression():
    old, new = bpsbench.read_results(SAMPLE), bpsbench.read_results(SAMPLE)
    Operability.forget(new.runs[1])
    assert bpsbench.compare(old, new).ok
    new.runs[1].operable, new.runs[1].opf_outcome = False, "impossible"
    assert "now is infeasible" in bpsbench.compare(old, new).regressions[0]
    assert "now feasible" in bpsbench.compare(new, old).improvements[0]


def test_a_stored_run_is_found_by_the_digest_that_it_was_stored_under():
    """This case writes some loads as -0, and arithmetic that makes them 0 changes it."""
    network = ac_data(bpsbench.load_case("case89pegase")).network
    assert network_hash(network) == "e4a93489ecceb384310c84b799b2b534"
