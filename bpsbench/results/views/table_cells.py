"""What a table shows for one method on one case."""

import math
from collections import Counter
from typing import Any, NamedTuple

from bpsbench.display.tables import FALLBACK_MARK, MINIMUM_MARK, REPAIRED_MARK, Cell
from bpsbench.model.scheme import as_cost
from bpsbench.results.summary import Summary, winners
from bpsbench.results.views.published import Published
from bpsbench.text.wording import three_figures


class Cells(NamedTuple):
    """A table has the first two side by side, or else the first or the last alone."""

    size: Cell = Cell()
    """Or the cost, where there are costs."""
    time_with_spread: Cell = Cell()
    time_alone: Cell = Cell()
    """With the marks and failures that the size would show."""


def measured_cells(summary: Summary) -> dict[tuple[str, str], Cells]:
    """By method and case."""
    is_smallest = winners(summary.scores).to_dict()
    is_fastest = winners(summary.cpu_s).to_dict()
    figures_of: dict[Any, dict[Any, Any]] = summary.statistics.to_dict("index")
    cells = {}
    for method in summary.methods:
        for case in summary.cases:
            figures = figures_of.get((method, case))
            if figures is None or figures["solved_count"] == 0:
                why = Cell(", ".join(dict.fromkeys(figures["statuses"])) if figures else "not run")
                cells[method, case] = Cells(size=why, time_alone=why)
                continue
            size = _scores(figures, summary.score_bounds[case])
            size += REPAIRED_MARK if figures["is_repaired"] else ""
            size += _remarks(figures, _gap(figures, summary.reference_bounds[case]))
            cpu_ms = three_figures(1000 * figures["cpu_s"])
            cells[method, case] = Cells(
                Cell(size, figures["score"], is_smallest[case][method]),
                Cell(cpu_ms + _spread(figures), figures["cpu_s"], is_fastest[case][method]),
                Cell(cpu_ms + _remarks(figures), figures["cpu_s"], is_fastest[case][method]),
            )
    return cells


def published_cells(figure: Published | None) -> Cells:
    if figure is None:
        return Cells()
    time = Cell(three_figures(figure.cpu_ms)) if figure.cpu_ms else Cell()
    return Cells(number_cell(figure.size), time, time)


def number_cell(value: float) -> Cell:
    return Cell(f"{value:.15g}", as_cost(value))


def _scores(figures: dict[str, Any], bound: float) -> str:
    """'25*' for one run, and '25* / 26 / 28' for several."""
    scores = [figures["score"]]
    if figures["run_count"] > 1:
        scores = [figures["best_score"], figures["score"], figures["worst_score"]]
    return " / ".join(f"{one:.15g}{MINIMUM_MARK if one == bound else ''}" for one in scores)


def _gap(figures: dict[str, Any], bound: float) -> str:
    """' (+3)' for a median that is 3 above the bound. A gap of 0 is not shown."""
    return f" ({figures['score'] - bound:+.10g})" if figures["score"] != bound else ""


def _remarks(figures: dict[str, Any], gap: str = "") -> str:
    """The mark of a fallback, any gap, and the runs that failed, as in ', 1 timeout'."""
    mark = FALLBACK_MARK if figures["has_fallback"] else ""
    failures = Counter(status for status in figures["statuses"] if status != "ok")
    return mark + gap + "".join(f", {count} {status}" for status, count in failures.items())


def _spread(figures: dict[str, Any]) -> str:
    if figures["was_repeated"] and not math.isnan(figures["spread"]):
        return f" ±{figures['spread']:.0%}"
    return ""
