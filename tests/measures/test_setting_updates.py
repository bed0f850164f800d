"""``run --coordinate``, and the recipe of the paper's section 2."""

import csv
import shutil
from pathlib import Path

import coordination_oracles as oracle
import numpy as np
import pytest
from coordination_oracles import as_raw, key

import bpsbench
from bpsbench.measures.setting_updates import SettingUpdates
from bpsbench.paper.premise import follow_recipe
from bpsbench.results.audit import member_index, stored_members
from bpsbench.results.results import comparison_tables

SAMPLE = Path(__file__).parents[1] / "samples" / "coordination-1"
QUICK = {"problem": "relays", "parallel": "keep", "repeats": 1}


def rows_of(results):
    (table,) = (one for one in comparison_tables(results) if one.label == "relays-resettings")
    return {row[0].text: [cell.text for cell in row[1:]] for row in table.rows}


@pytest.mark.slow
def test_each_report_has_the_counts_of_coordinate(cli, tmp_path):
    cases = ["--case=case30", "--case=case74ds", "--case=generated[buses=30]"]
    done = cli("run", *cases, "--method=mst", "--coordinate", "--repeats=1", "--out=out")
    alone = bpsbench.coordinate("case30", "mst").to_dict()
    work = [alone["resettings"], alone["sweeps"]]
    no_set = [alone["resettings_without_set"], alone["sweeps_without_set"]]
    others = ["no settings", "", "no faults", ""]
    assert rows_of(bpsbench.read_results(tmp_path / "out")) == {
        "mst": [*map(str, work), *others],
        "no set": [*map(str, no_set), *others],
    }
    texts = [
        (tmp_path / "out" / name).read_text() for name in ("tables.md", "tables.tex", "report.html")
    ]
    assert done.returncode == 0 and all("no set" in text for text in [done.stdout, *texts])
    lines, relays = list(
        csv.DictReader((tmp_path / "out" / "tables.csv").read_text().splitlines())
    )[:2]
    assert (lines["resettings"], lines["resettings_without_set"]) == ("", "")
    assert [int(relays["resettings"]), int(relays["resettings_without_set"])] == [
        work[0],
        no_set[0],
    ]
    assert (tmp_path / "out" / "plots" / "relays-resettings-against-size.pdf").exists()


def test_a_shuffled_set_is_counted_on_the_given_grid():
    results = bpsbench.run("case30", "mst", shuffle=2, coordinate=True, **QUICK)
    case = bpsbench.load_case("case30", parallel="keep")
    for run in results.runs:
        members = stored_members(run, member_index(case.grid, "relays"))
        assert run.resettings == bpsbench.coordinate(case, lambda grid, own=members: own).resettings
    assert rows_of(results)["mst"][0].count(" / ") == 2
    (axes,) = results.plot(kind="resettings-against-size").axes
    assert axes.get_lines()[1].get_xydata().tolist() == [
        [r.size, r.resettings] for r in results.runs
    ]


@pytest.mark.slow
def test_resuming_counts_again_without_running_again(write, tmp_path):
    grid, options = write("grid.raw", as_raw()), {"out": tmp_path / "out", "resume": True, **QUICK}
    (plain,) = bpsbench.run(grid, "mst", **options).runs
    (counted,) = bpsbench.run(grid, "mst", coordinate=True, **options).runs
    assert plain.resettings is None and counted.sweeps and counted.cpu_s == plain.cpu_s
    assert rows_of(bpsbench.run(grid, ["mst", "prdd"], **options))["prdd"] == ["not counted", ""]
    write("grid.raw", as_raw(sources=[]).replace("0 / END OF GEN", "5,'1',9\n0 / END OF GEN"))
    results = bpsbench.run(grid, "mst", coordinate=True, **options)
    assert results.without_set["grid.raw"].total_time_s == bpsbench.coordinate(grid).total_time_s
    assert not results.superseded and all(run.sweeps for run in results.runs)


def test_a_study_follows_the_scheme_and_its_settings(write):
    grid = write("grid.raw", as_raw())
    scheme = write("scheme.csv", "from,to,role,tms\n2,3,absent,\n4,5,,0.3\n")
    results = bpsbench.run(grid, "mst", scheme=scheme, coordinate=True, **QUICK)
    alone = bpsbench.coordinate(grid, "mst", scheme=scheme)
    assert results.runs[0].resettings == alone.resettings
    assert results.without_set["grid.raw"].total_time_s == alone.total_time_s


@pytest.mark.parametrize(
    ("case", "problem", "message"),
    [("case9", "lines", "needs sets of relays"), ([[(1, 2)]], None, "need impedances")],
)
def test_a_study_with_nothing_to_count_is_refused(case, problem, message):
    with pytest.raises(bpsbench.InputError, match=message):
        bpsbench.run(case, "mst", problem, coordinate=True)


def test_the_stored_sample_opens_whole(tmp_path):
    results = bpsbench.report(shutil.copytree(SAMPLE, tmp_path / "sample"))
    assert results.ok and rows_of(results) == {"mst": ["13", "4"], "no set": ["14", "5"]}


@pytest.mark.parametrize("seed", range(1, 6))
def test_the_recipe_fails_each_pair_whose_backup_is_instantaneous(seed, write):
    lines, sources = oracle.random_network(seed)
    case = bpsbench.load_case(write("grid.raw", as_raw(lines, sources)), parallel="keep")
    answer, counter = bpsbench.solve(case, "mst", "relays"), SettingUpdates(case)
    chosen, (_, pairs) = set(map(key, answer.breakpoints)), oracle.grid_study(lines, sources)
    recipe = follow_recipe(counter.study, counter.settings, np.array(answer.members))
    assert recipe.dropped == sum(bool(chosen & set(pair[:2])) for pair in pairs)
    assert recipe.failing == sum(pair[1] in chosen for pair in pairs)
