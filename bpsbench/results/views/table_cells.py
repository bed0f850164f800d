"""What a table shows for each method on each case, and how those cells are laid out."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import chain
from typing import Any, Literal

from bpsbench.display.tables import FALLBACK_MARK, MINIMUM_MARK, REPAIRED_MARK, Cell, Table
from bpsbench.model.scheme import as_cost
from bpsbench.results.summary import Summary, winners
from bpsbench.results.views.published import Published
from bpsbench.text.wording import three_figures

_MOST_CASES_AS_COLUMNS = 6

Shown = Literal["sizes", "times", "both"]
"""What a table shows. Under a scheme with costs, those take the place of the sizes."""

Entries = dict[str, dict[str, Sequence[Cell]]]
"""One or two cells for each heading, such as a method's name, and each case."""


def has_cases_as_rows(summary: Summary) -> bool:
    return len(summary.cases) > _MOST_CASES_AS_COLUMNS


def laid_out(summary: Summary, measured: Entries, references: Entries, second: str) -> Table:
    """The methods against the cases, without a title or notes.

    The references are the figures that the methods are compared with. They stand below the
    methods' rows, or before their columns. ``second`` is the heading over a second cell.
    """
    if has_cases_as_rows(summary):
        corner, measured_rows = "case", None
        columns = [*references.items(), *measured.items()]
        headings = [name for name, _ in columns]
        entries = [(case, [own[case] for _, own in columns]) for case in summary.cases]
    else:
        corner, measured_rows, headings = "method", len(measured), summary.cases
        entries = [
            (name, [own[case] for case in summary.cases])
            for name, own in (*measured.items(), *references.items())
        ]
    header = [corner]
    for heading, cells in zip(headings, entries[0][1], strict=True):
        header += [heading, second] if len(cells) == 2 else [heading]
    rows = [[Cell(name), *chain.from_iterable(own)] for name, own in entries]
    return Table("", header, rows, fixed_columns=1, measured_rows=measured_rows)


def shown_cells(shown: Shown, size: Cell, time: Cell) -> list[Cell]:
    return {"sizes": [size], "times": [time], "both": [size, time]}[shown]


def measured_cells(summary: Summary, shown: Shown) -> Entries:
    """A time that stands alone takes over the marks and failures that its size would show."""
    is_smallest = winners(summary.scores).to_dict()
    is_fastest = winners(summary.cpu_s).to_dict()
    figures_of: dict[Any, dict[Any, Any]] = summary.statistics.to_dict("index")

    def cells(method: str, case: str) -> list[Cell]:
        figures = figures_of.get((method, case))
        if figures is None or figures["solved_count"] == 0:
            why = Cell(", ".join(dict.fromkeys(figures["statuses"])) if figures else "not run")
            return [why, Cell()] if shown == "both" else [why]
        size = _scores(figures, summary.score_bounds[case])
        size += REPAIRED_MARK if figures["is_repaired"] else ""
        size += _remarks(figures, _gap(figures, summary.reference_bounds[case]))
        cpu_ms = three_figures(1000 * figures["cpu_s"])
        cpu_ms += _spread(figures) if shown == "both" else _remarks(figures)
        if not math.isnan(figures["start_up_s"]):
            cpu_ms += f" [{three_figures(1000 * figures['start_up_s'])}]"
        return shown_cells(
            shown,
            Cell(size, figures["score"], is_smallest[case][method]),
            Cell(cpu_ms, figures["cpu_s"], is_fastest[case][method]),
        )

    return {name: {case: cells(name, case) for case in summary.cases} for name in summary.methods}


def published_cells(figure: Published | None, shown: Shown) -> list[Cell]:
    size = number_cell(figure.size) if figure else Cell()
    time = Cell(three_figures(figure.cpu_ms)) if figure and figure.cpu_ms else Cell()
    return shown_cells(shown, size, time)


def number_cell(value: float | None) -> Cell:
    return Cell() if value is None else Cell(f"{value:.15g}", as_cost(value))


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
