"""What a table shows for one method on one case."""

import math
from collections import Counter
from typing import Any, NamedTuple

from bpsbench.display.tables import FALLBACK_MARK, FITTED_MARK, MINIMUM_MARK, Cell
from bpsbench.model.scheme import as_cost
from bpsbench.results.summary import Standings, winners
from bpsbench.results.views.published import Published
from bpsbench.text.wording import three_figures


class Cells(NamedTuple):
    """A table has the first two side by side, or else the first or the last alone."""

    size: Cell = Cell()
    """Or the cost, where there are costs."""
    time_with_spread: Cell = Cell()
    time_alone: Cell = Cell()
    """With the marks and failures that the size would show."""


def measured_cells(standings: Standings) -> dict[tuple[str, str], Cells]:
    """By method and case."""
    is_smallest = winners(standings.scores).to_dict()
    is_fastest = winners(standings.cpu_s).to_dict()
    summaries: dict[Any, dict[Any, Any]] = standings.summary.to_dict("index")
    cells = {}
    for method in standings.methods:
        for case in standings.cases:
            summary = summaries.get((method, case))
            if summary is None or summary["solved_count"] == 0:
                why = Cell(", ".join(dict.fromkeys(summary["statuses"])) if summary else "not run")
                cells[method, case] = Cells(size=why, time_alone=why)
                continue
            size = _scores(summary, standings.score_bounds[case])
            size += FITTED_MARK if summary["is_fitted"] else ""
            size += _remarks(summary, _gap(summary, standings.yardsticks[case]))
            cpu_ms = three_figures(1000 * summary["cpu_s"])
            cells[method, case] = Cells(
                Cell(size, summary["score"], is_smallest[case][method]),
                Cell(cpu_ms + _spread(summary), summary["cpu_s"], is_fastest[case][method]),
                Cell(cpu_ms + _remarks(summary), summary["cpu_s"], is_fastest[case][method]),
            )
    return cells


def published_cells(figure: Published | None) -> Cells:
    if figure is None:
        return Cells()
    time = Cell(three_figures(figure.cpu_ms)) if figure.cpu_ms else Cell()
    return Cells(number_cell(figure.size), time, time)


def number_cell(value: float) -> Cell:
    return Cell(f"{value:.15g}", as_cost(value))


def _scores(summary: dict[str, Any], bound: float) -> str:
    """'25*' for one run, and '25* / 26 / 28' for several."""
    scores = [summary["score"]]
    if summary["run_count"] > 1:
        scores = [summary["best_score"], summary["score"], summary["worst_score"]]
    return " / ".join(f"{one:.15g}{MINIMUM_MARK if one == bound else ''}" for one in scores)


def _gap(summary: dict[str, Any], bound: float) -> str:
    """' (+3)' for a median that is 3 above the bound. A gap of 0 is not shown."""
    return f" ({summary['score'] - bound:+.10g})" if summary["score"] != bound else ""


def _remarks(summary: dict[str, Any], gap: str = "") -> str:
    """The mark of a fallback, any gap, and the runs that failed, as in ', 1 timeout'."""
    mark = FALLBACK_MARK if summary["has_fallback"] else ""
    failures = Counter(status for status in summary["statuses"] if status != "ok")
    return mark + gap + "".join(f", {count} {status}" for status, count in failures.items())


def _spread(summary: dict[str, Any]) -> str:
    if summary["was_repeated"] and not math.isnan(summary["spread"]):
        return f" ±{summary['spread']:.0%}"
    return ""
