from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import bpsbench
from bpsbench import Grid
from bpsbench.display.drawing import draw_grid
from bpsbench.display.fonts import fallback_fonts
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


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "mark"), [("a.svg", b"<svg"), ("a.PNG", b"PNG"), ("a.pdf", b"%PDF")]
)
def test_solve_plots(cli, write, tmp_path, name, mark):
    grid = write("own.csv", "from,to\n1,2\n2,1\n2,2\n3,4\n")
    assert cli("solve", grid, "--parallel=keep", "--problem=relays", "--plot", name).returncode == 0
    assert mark in (tmp_path / name).read_bytes()[:400]


PLACES = ["North", "Old Harbour", "Mill", "Wolverhampton", "Ash", "Green Valley"]
NAMES = [f"{place} {kind}" for place in PLACES for kind in ("Substation", "Road", "Junction", "")]


def named_drawing(grid, names):
    pairs = [(names[first], names[second]) for first, second in grid.ends]
    figure = bpsbench.solve(pairs, "mst", "relays").plot()
    FigureCanvasAgg(figure).draw()
    return Grid.from_pairs(pairs), figure


@pytest.mark.parametrize("case", ["case5", "case9", "case14", "case24_ieee_rts"])
def test_a_name_hides_no_line_arrow_or_other_name(case):
    grid, figure = named_drawing(bpsbench.load_case(case).grid, NAMES)
    (axes,) = figure.axes
    assert [text.get_text().split() for text in axes.texts] == [bus.split() for bus in grid.buses]
    boxes = [text.get_bbox_patch().get_window_extent() for text in axes.texts]
    lines, arrows = (
        map(axes.transData.transform_path, one.get_paths()) for one in axes.collections
    )
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert not any(arrow.intersects_bbox(box) for arrow in arrows for box in boxes)
    for ends, line in zip(grid.ends, lines, strict=True):
        touched = [bus for bus, box in enumerate(boxes) if line.intersects_bbox(box, filled=False)]
        assert touched == sorted(ends)


def drawn_parts(pairs, **options):
    """The boxes of the names, those of the ratings, and the arrowheads, as they are on the page."""
    grid = Grid.from_pairs(pairs, parallel="keep", rating_mva=[1250.5] * len(pairs))
    figure = draw_grid(grid, bpsbench.solve(grid, "mst", "relays").members, "relays", "", **options)
    FigureCanvasAgg(figure).draw()
    (axes,) = figure.axes
    boxes = [text.get_bbox_patch().get_window_extent() for text in axes.texts]
    arrows = [axes.transData.transform_path(path) for path in axes.collections[1].get_paths()]
    return boxes[: grid.bus_count], boxes[grid.bus_count :], arrows


WIDE = "Wolverhampton_West_400kV_Busbar_A"


def test_the_arrowheads_of_parallel_circuits_are_apart():
    _, _, arrows = drawn_parts([(1, 2)] * 4 + [(2, 3)] * 2 + [(3, 1)])
    assert not any(one.intersects_path(other) for one, other in combinations(arrows, 2))


@pytest.mark.parametrize("circuits", [2, 4])
def test_a_wide_name_hides_no_arrowhead_of_a_parallel_circuit(circuits):
    names, _, arrows = drawn_parts([(WIDE, "Ash")] * circuits)
    assert len(arrows) >= circuits
    assert not any(arrow.intersects_bbox(name) for arrow in arrows for name in names)


def test_a_rating_is_clear_of_names_and_arrowheads():
    names, ratings, arrows = drawn_parts([(WIDE, "Ash")] * 3, shows_ratings=True)
    assert len(ratings) == 3
    assert not any(arrow.intersects_bbox(rating) for arrow in arrows for rating in ratings)
    assert not any(one.overlaps(other) for one, other in combinations(names + ratings, 2))


def test_names_that_cannot_fit_go_into_a_key():
    names = [f"Substation number {number} of the town" for number in range(57)]
    grid, figure = named_drawing(bpsbench.load_case("case57").grid, names)
    key = [text.get_text().split("  ") for text in figure.texts[1:]]
    labels = [text.get_text().strip() for text in figure.axes[0].texts]
    assert key == [[label, bus] for label, bus in zip(labels, grid.buses, strict=True)]


def test_an_installed_font_is_used_and_a_missing_one_is_named(tmp_path, caplog):
    name = "北部変電所"
    if fallback_fonts([name]).missing:
        pytest.skip("no Japanese font is installed")
    named_drawing(Grid.from_pairs([(0, 1)]), [name, "B"])  # a missing glyph warns, and so fails
    unknown = "\U00018b00"  # in the Khitan small script
    if fallback_fonts([unknown]).missing:
        bpsbench.solve([(name, unknown)]).plot(tmp_path / "grid.pdf")
        assert f"No installed font has these characters: {unknown}." in caplog.text
