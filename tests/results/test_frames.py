"""Results as DataFrames, plots and notebook output."""

import json
import math
from pathlib import Path
from statistics import median

import pandas as pd
import pytest

import bpsbench
from bpsbench import InputError

SAMPLE = Path(__file__).parents[1] / "samples" / "format-1"


def fails_with_one_seed(grid, seed):
    assert seed == 0 or grid.line_count < 50
    return range(grid.line_count)


@pytest.fixture(scope="module")
def results():
    methods = ["prdd", "mst", fails_with_one_seed]
    return bpsbench.run(["case57", "case14"], methods, seeds=[0, 1], shuffle=1, repeats=1)


def test_the_frame_has_the_stored_keys_and_values():
    stored = json.loads((SAMPLE / "results.json").read_text())["runs"]
    frame = bpsbench.read_results(SAMPLE).to_frame()
    values = frame.astype(object).where(frame.notna(), None)
    assert values[list(stored[0])].to_dict("records") == stored
    assert (frame["size"].dtype, frame["cpu_s"].dtype) == ("Int64", float)


def test_the_tables_hold_the_medians_and_keep_failed_methods(results):
    sizes, times = results.size_table(), results.time_table()
    assert list(sizes.columns) == list(times.columns) == ["case57", "case14"]
    assert list(sizes.index) == [
        ("lines", "mst"),
        ("lines", "fails_with_one_seed"),
        ("relays", "prdd"),
        ("relays", "mst"),
    ]
    for problem, method in sizes.index:
        for case in sizes.columns:
            key = (problem, method, case)
            runs = [run for run in results.runs if (run.problem, run.method, run.case) == key]
            size, cpu_s = (table.loc[(problem, method), case] for table in (sizes, times))
            if (method, case) == ("fails_with_one_seed", "case57"):
                assert pd.isna(size) and math.isnan(cpu_s)
            else:
                assert size == median(run.size for run in runs)
                assert cpu_s == pytest.approx(median(run.cpu_s for run in runs))


def test_results_are_short_in_print_and_a_table_in_a_notebook(results):
    assert repr(results) == "<Results: 3 methods on 2 cases; runs: 30 ok, 2 error>"
    assert len(repr(results.runs[0])) < 100 and len(repr(results.grids)) < 400
    page = results._repr_html_()
    assert page.count("<table>") == 3 and "78 / 78 / 78 (+56), 2 error" in page
    assert "What failed" in page and "AssertionError" in page


def test_a_plot_shows_each_method_on_each_case_that_it_finished(results, tmp_path):
    (axes,) = results.plot(tmp_path / "plot.pdf", problem="lines").axes
    excess = {line.get_label(): list(line.get_ydata()) for line in axes.get_lines()}
    assert excess == {"mst": [0, 0], "fails_with_one_seed": [pytest.approx(100 * 13 / 7)]}
    assert (tmp_path / "plot.pdf").read_bytes().startswith(b"%PDF")
    assert "relays" in results.plot().axes[0].get_ylabel()
    with pytest.raises(InputError, match="Did you mean 'profile'"):
        results.plot(kind="profil")


def test_a_study_in_which_nothing_finished_still_has_its_rows(tmp_path):
    results = bpsbench.run("case9", "fd", "lines", out=tmp_path)
    assert list(results.to_frame()["status"]) == ["skipped"]
    assert results.size_table().isna().to_numpy().tolist() == [[True]]
    assert "skipped" in results._repr_html_()
    with pytest.raises(InputError, match="nothing to plot"):
        results.plot()


def test_a_file_name_that_is_not_utf_8_is_spelled_out():
    results = bpsbench.read_results(SAMPLE)
    results.runs[0].case = "K\udcf6ln.csv"
    assert results.to_frame()["case"][0] == "K\\udcf6ln.csv"
    assert results.size_table().loc[("relays", "tree-cover"), "K\\udcf6ln.csv"] == 9
