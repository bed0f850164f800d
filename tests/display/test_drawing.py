import numpy as np
import pytest

import bpsbench
from bpsbench import Grid
from bpsbench.display.drawing import draw_grid
from bpsbench.display.layout import bus_positions


def test_a_drawing_shows_the_set():
    answer = bpsbench.solve("case14")
    kept, opened = draw_grid(answer.grid, answer.members, "lines", "").axes[0].collections
    assert (len(kept.get_paths()), len(opened.get_paths())) == (13, 7)
    assert kept.get_linestyle()[0][1] is None and opened.get_linestyle()[0][1]
    grid = Grid.from_pairs([(1, 2)])
    head = draw_grid(grid, np.array([1]), "relays", "").axes[0].collections[1].get_paths()[0]
    base, tip = head.vertices[:2, 0]
    assert 0.5 < tip < base < 1  # at the second bus, and looking toward the first


@pytest.mark.parametrize("case", ["case14", "case30", "case57"])
def test_bus_labels_do_not_overlap(case):
    points = bus_positions(bpsbench.load_case(case).grid)
    assert np.sort(np.abs(points[:, None] - points), axis=1)[:, 1].min() > 0.5


@pytest.mark.parametrize(
    ("name", "mark"), [("a.svg", b"<svg"), ("a.PNG", b"PNG"), ("a.pdf", b"%PDF")]
)
def test_solve_plots(cli, write, tmp_path, name, mark):
    grid = write("own.csv", "from,to\n1,2\n2,1\n2,2\n3,4\n")
    assert cli("solve", grid, "--parallel=keep", "--problem=relays", "--plot", name).returncode == 0
    assert mark in (tmp_path / name).read_bytes()[:400]
