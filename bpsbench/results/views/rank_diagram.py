"""The critical-difference diagram, as a Matplotlib figure and as plain LaTeX.

Each method hangs from its mean rank on an axis. A thick bar joins neighbours that are not shown to
differ. Both forms draw the same straight lines, whose places are in points.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from bpsbench.display.typesetting import FONT_PT, escaped, width_pt
from bpsbench.results.ranking import SIGNIFICANCE, Ranking
from bpsbench.results.summary import Summary
from bpsbench.results.views.looks import colour_of, is_own
from bpsbench.results.views.ranking_tables import ranking_title
from bpsbench.text.wording import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_METHODS = 30  # with more, it would not fit a page
_WIDTH_PT, _NAMES_PT, _MARGIN_PT = 250.0, 126.0, 6.0  # one of IEEEtran's columns has 252
_ROW_PT, _BAR_ROW_PT, _ABOVE_AXIS_PT, _TICK_PT, _OVERHANG_PT = 11.0, 4.0, 24.0, 3.0, 1.5
_MOST_TICKS = 10


class _Layout(NamedTuple):
    """``down`` is the distance below the axis."""

    ticks: dict[int, float]
    methods: dict[str, tuple[float, float]]
    """For each method, where it hangs and how far down its name is."""
    bars: list[tuple[float, float, float]]
    """For each bar, its left end, its right end and how far down it is."""
    depth: float


def has_diagram(ranking: Ranking) -> bool:
    return ranking.is_telling and len(ranking.mean_ranks) <= _MOST_METHODS


def _layout(ranking: Ranking) -> _Layout:
    count = len(ranking.mean_ranks)

    def across(rank: float) -> float:
        return (
            _NAMES_PT
            + _MARGIN_PT
            + (_WIDTH_PT - _NAMES_PT - 2 * _MARGIN_PT) * (rank - 1) / (count - 1)
        )

    places = [across(rank) for rank in ranking.mean_ranks]
    bars = [
        (places[group[0]] - _OVERHANG_PT, places[group[-1]] + _OVERHANG_PT, _BAR_ROW_PT * row)
        for row, group in enumerate(ranking.groups, start=1)
    ]
    downs = [_BAR_ROW_PT * len(bars) + _ROW_PT * row for row in range(1, count + 1)]
    methods = dict(zip(ranking.mean_ranks.index, zip(places, downs, strict=True), strict=True))
    ticks = {rank: across(rank) for rank in range(1, count + 1, 1 + (count - 1) // _MOST_TICKS)}
    return _Layout(ticks, methods, bars, downs[-1] + _MARGIN_PT)


def _caption(summary: Summary, ranking: Ranking) -> str:
    return (
        f"{ranking_title(summary, ranking)}. Further left is better. A thick bar joins methods "
        f"that are not shown to differ (Wilcoxon's test with Holm's correction, at {SIGNIFICANCE})."
    )


def _label(ranking: Ranking, method: str, width_of: Callable[[str], float]) -> str:
    """'lu (3.25)', cut short to fit."""
    name, rank = printable(method)[:60], f" ({ranking.mean_ranks[method]:.2f})"
    while width_of(name + rank) > _NAMES_PT - _MARGIN_PT:
        name = name[:-4] + "..."
    return name + rank


def draw_diagram(summary: Summary) -> tuple[str, "Figure"]:
    from bpsbench.display.figures import POINTS_PER_INCH, NotebookFigure, figure_style, text_inches

    ranking = Ranking(summary)
    layout, scale = _layout(ranking), 1.55  # as wide as the other plots
    points = 0.8 * FONT_PT * scale

    def width_of(text: str) -> float:
        return 1.15 * text_inches(text, points).real * POINTS_PER_INCH / scale  # with room for bold

    with figure_style(layout.methods):
        height_pt, inches_per_pt = _ABOVE_AXIS_PT + layout.depth, scale / POINTS_PER_INCH
        figure = NotebookFigure(figsize=(_WIDTH_PT * inches_per_pt, height_pt * inches_per_pt))
        axes = figure.add_axes(
            (0, 0, 1, 1), xlim=(0, _WIDTH_PT), ylim=(layout.depth, -_ABOVE_AXIS_PT)
        )
        axes.set_axis_off()
        left, right = _NAMES_PT + _MARGIN_PT, _WIDTH_PT - _MARGIN_PT
        axes.plot([left, right], [0, 0], color="black", linewidth=0.8)
        axes.text((left + right) / 2, -15, "mean rank", ha="center", fontsize=points)
        for rank, across in layout.ticks.items():
            axes.plot([across, across], [0, -_TICK_PT], color="black", linewidth=0.8)
            axes.text(across, -_TICK_PT - 2, str(rank), ha="center", fontsize=points)
        for method, (across, down) in layout.methods.items():
            colour, stands_out = colour_of(summary, method), is_own(method)
            elbow = [across, across, _NAMES_PT], [0, down, down]
            axes.plot(*elbow, color=colour, linewidth=2.4 if stands_out else 1.2, label=method)
            weight, label = "bold" if stands_out else "normal", _label(ranking, method, width_of)
            axes.text(
                _NAMES_PT - 2, down, label, ha="right", va="center", size=points, weight=weight
            )
        for start, end, down in layout.bars:
            axes.plot([start, end], [down, down], color="black", linewidth=3, solid_capstyle="butt")
    return _caption(summary, ranking), figure


def latex_diagram(summary: Summary) -> str:
    """A float that needs no package, or '' if there is no ranking."""
    ranking = Ranking(summary)
    if not has_diagram(ranking):
        return ""
    layout = _layout(ranking)

    def put(across: float, down: float, what: str) -> str:
        return rf"\put({across:.1f},{layout.depth - down:.1f}){{{what}}}"

    def rightward(start: float, end: float, down: float) -> str:
        return put(start, down, rf"\line(1,0){{{end - start:.1f}}}")

    def upward(across: float, down: float, length: float) -> str:
        return put(across, down, rf"\line(0,1){{{length:.1f}}}")

    left, right = _NAMES_PT + _MARGIN_PT, _WIDTH_PT - _MARGIN_PT
    parts = [
        rightward(left, right, 0),
        put((left + right) / 2, -15, r"\makebox(0,0)[b]{mean rank}"),
    ]
    for rank, across in layout.ticks.items():
        parts += [upward(across, 0, _TICK_PT), put(across, -5, rf"\makebox(0,0)[b]{{{rank}}}")]
    for method, (across, down) in layout.methods.items():
        label = escaped(_label(ranking, method, width_pt))
        parts += [upward(across, down, down), rightward(_NAMES_PT, across, down)]
        parts.append(put(_NAMES_PT - 2, down, rf"\makebox(0,0)[r]{{{label}}}"))
    parts += [r"\linethickness{2pt}", *(rightward(*bar) for bar in layout.bars)]
    lines = [
        r"\begin{figure}[!tp]",
        rf"\centering\fontsize{{{FONT_PT:g}}}{{{_ROW_PT:g}}}\selectfont\setlength{{\unitlength}}{{1pt}}",
        rf"\begin{{picture}}({_WIDTH_PT:g},{_ABOVE_AXIS_PT + layout.depth:g})",
        *parts,
        r"\end{picture}",
        rf"\caption{{{escaped(_caption(summary, ranking))}}}",
        rf"\label{{fig:{summary.problem}-ranking}}",
        r"\end{figure}",
    ]
    return "\n" + "\n".join(lines) + "\n"
