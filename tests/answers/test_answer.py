"""What a user does with an answer in Python."""

import json
import subprocess
import sys

import openpyxl
import pandas as pd
import pytest
from grid_files import as_csv

import bpsbench
from bpsbench import InputError

RING = [(1, 2), (2, 3), (3, 1)]


def test_the_frame_has_a_row_for_each_breakpoint():
    answer = bpsbench.solve("case14", problem="relays")
    assert answer.to_frame().to_dict("records") == answer.breakpoints
    merged = bpsbench.solve([*RING, *RING]).to_frame()
    assert merged.to_dict("records") == [{"from": 3, "to": 1, "circuit": 1, "circuits": [1, 2]}]
    radial = bpsbench.solve([(1, 2)]).to_frame()
    assert (len(radial), list(radial)) == (0, ["from", "to", "circuit"])


@pytest.mark.slow
def test_save_and_plot_write_what_the_command_line_writes(cli, tmp_path):
    cli("solve", "case30", "--problem=relays", "--out=theirs.csv", "--plot=theirs.svg")
    answer = bpsbench.solve("case30", problem="relays")
    answer.save(tmp_path / "ours.csv")
    figure = answer.plot(str(tmp_path / "ours.svg"))
    for suffix in ("csv", "svg"):
        ours, theirs = (tmp_path / f"{side}.{suffix}" for side in ("ours", "theirs"))
        assert ours.read_bytes() == theirs.read_bytes()
    assert figure._repr_png_().startswith(b"\x89PNG")
    answer.save(tmp_path / "ours.xlsx")
    assert openpyxl.load_workbook(tmp_path / "ours.xlsx")["Breakpoints"].max_row == 1 + 16


def test_the_grids_own_file_is_never_saved_over(write):
    path = write("own.csv", as_csv())
    with pytest.raises(InputError, match="the grid's own file"):
        bpsbench.solve(bpsbench.load_case(path), parallel="keep").save(path)
    assert path.read_text() == as_csv()


@pytest.mark.slow
def test_the_opf_gives_the_papers_cost_and_the_command_lines_flows(cli):
    point = bpsbench.solve("case30", "mst-thermal").opf()
    assert point.ok and point.cost_per_hour == pytest.approx(606.27, abs=0.005)
    printed = json.loads(cli("solve", "case30", "--opf", "--json").stdout)["opf"]
    assert point.to_frame().to_dict("records") == printed["branches"]
    assert point.to_frame()["open"].sum() == 12
    assert "606.27" in repr(point) and "The first 10 of 41 rows" in point._repr_html_()


def test_what_cannot_be_done_with_an_answer_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds relays"):
        bpsbench.solve("case9", problem="relays").opf()
    with pytest.raises(InputError, match="needs impedances"):
        bpsbench.solve(RING).opf()
    invalid = bpsbench.solve("case9", lambda grid: [99])
    for action in (invalid.opf, lambda: invalid.save(tmp_path / "set.csv")):
        with pytest.raises(InputError, match="invalid set"):
            action()
    assert not list(tmp_path.iterdir())
    assert "INVALID" in invalid.plot().get_suptitle()


def test_reprs_are_one_short_line():
    answer = bpsbench.solve("case3120sp", "mst", "relays")
    assert repr(answer).startswith("<Answer: case3120sp: 1,130 relays by mst. Valid. Not proven")
    long_ring = [(bus, (bus + 1) % 5000) for bus in range(5000)]
    others = [answer.case, answer.verdict, bpsbench.verify(long_ring, [], "lines")]
    for value in [answer, *others, *bpsbench.reconfigure("case3120sp")]:
        assert len(repr(value)) < 250 and "\n" not in repr(value)
    assert len(answer._repr_html_()) < 5000


def test_names_stay_text_in_a_notebook():
    branches = pd.DataFrame({"from": ["<script>$x$", "b"], "to": ["b", "<script>$x$"]})
    page = bpsbench.solve(branches, parallel="keep")._repr_html_()
    assert "<script>" not in page and "&lt;script&gt;$x$" in page and "mathjax_ignore" in page


def test_pandas_and_matplotlib_are_imported_only_when_they_are_needed():
    program = (
        "import sys, bpsbench\n"
        "answer = bpsbench.solve('case14')\n"
        "bpsbench.verify('case14', answer.breakpoints, 'lines')\n"
        "repr(answer), repr(bpsbench.run('case9', 'mst', 'lines'))\n"
        "print({'pandas', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"
