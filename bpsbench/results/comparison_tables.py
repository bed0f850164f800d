"""The tables of a study: one for each problem, methods against cases."""

import math
from collections import Counter
from typing import Any

from bpsbench.display.tables import Cell, Table, plain_table
from bpsbench.results.published import Published, published_figures
from bpsbench.results.standings import Standings, winners
from bpsbench.text.wording import three_figures

_MOST_CASES_AS_COLUMNS = 6
_TITLES = {"lines": "Lines to open", "relays": "Directional relays to set first"}
_BOUND_NAMES = {"lines": "e - n + c", "relays": "lower bound"}

# The size cell and the time cell of each method and case.
_CellPairs = dict[tuple[str, str], list[Cell]]
# Each case's published figures, by method.
_PublishedByCase = dict[str, dict[str, Published]]


def problem_table(standings: Standings, reconstructions: list[str], warnings: list[str]) -> Table:
    problem = standings.problem
    published = {
        case: published_figures(case, grid, problem) for case, grid in standings.grids.items()
    }
    title = f"{_TITLES[problem]}: size in {problem}, CPU time in ms"
    notes = _notes(standings, reconstructions, any(published.values())) + warnings
    has_many_cases = len(standings.cases) > _MOST_CASES_AS_COLUMNS
    lay_out = _with_cases_as_rows if has_many_cases else _with_methods_as_rows
    return lay_out(standings, _measured_cells(standings), published, title, notes)


def growth_tables(every: list[Standings]) -> list[Table]:
    """One table if the study has enough generated grids to fit an exponent, and else none."""
    rows = [
        (method, one.problem, f"{fit.exponent:.2f}", f"{fit.standard_error:.2f}", fit.grid_count)
        for one in every
        for method in one.methods
        if (fit := one.growth(method, "generated["))
    ]
    if not rows:
        return []
    header = ["method", "problem", "exponent", "standard error", "grids"]
    note = "The least-squares exponent k in CPU time ~ lines^k. Linear growth is 1."
    return [plain_table("Growth on generated grids", header, rows, [note], text_columns=(0, 1))]


def _with_methods_as_rows(
    standings: Standings,
    measured: _CellPairs,
    published: _PublishedByCase,
    title: str,
    notes: list[str],
) -> Table:
    """The measured methods, then the bound, then the published methods."""
    published_methods = list(dict.fromkeys(name for own in published.values() for name in own))
    header = ["method"]
    measured_rows = [[Cell(method)] for method in standings.methods]
    bound_row = [Cell(_BOUND_NAMES[standings.problem])]
    published_rows = [[Cell(f"published {method}")] for method in published_methods]
    for case in standings.cases:
        header += [case, "ms"]
        for method, row in zip(standings.methods, measured_rows, strict=True):
            row += measured[method, case]
        bound_row += [_number(standings.bounds[case]), Cell()]
        for method, row in zip(published_methods, published_rows, strict=True):
            row += _published_cells(published[case].get(method))
    rows = [*measured_rows, bound_row, *published_rows]
    return Table(title, header, rows, notes, fixed_columns=1, measured_rows=len(measured_rows))


def _with_cases_as_rows(
    standings: Standings,
    measured: _CellPairs,
    published: _PublishedByCase,
    title: str,
    notes: list[str],
) -> Table:
    has_published = any(published.values())
    header = ["case", _BOUND_NAMES[standings.problem]]
    if has_published:
        header.append("best published")
    fixed_columns = len(header)
    for method in standings.methods:
        header += [method, "ms"]
    rows = []
    for case in standings.cases:
        row = [Cell(case), _number(standings.bounds[case])]
        if has_published:
            sizes = [figure.size for figure in published[case].values()]
            row.append(_number(min(sizes)) if sizes else Cell())
        for method in standings.methods:
            row += measured[method, case]
        rows.append(row)
    return Table(title, header, rows, notes, fixed_columns=fixed_columns)


def _measured_cells(standings: Standings) -> _CellPairs:
    is_smallest = winners(standings.sizes).to_dict()
    is_fastest = winners(standings.cpu_s).to_dict()
    summaries: dict[Any, dict[Any, Any]] = standings.summary.to_dict("index")
    cells = {}
    for method in standings.methods:
        for case in standings.cases:
            summary = summaries.get((method, case))
            if summary is None:
                pair = [Cell("not run"), Cell()]
            elif summary["solved_count"] == 0:
                pair = [Cell(", ".join(dict.fromkeys(summary["statuses"]))), Cell()]
            else:
                size_text = _size_text(summary, standings.bounds[case])
                pair = [
                    Cell(size_text, summary["size"], is_smallest[case][method]),
                    Cell(_time_text(summary), summary["cpu_s"], is_fastest[case][method]),
                ]
            cells[method, case] = pair
    return cells


def _size_text(summary: dict[str, Any], bound: int) -> str:
    """'25*' for one run, and '25* / 26 / 28, 1 timeout' for several."""
    sizes = [summary["size"]]
    if summary["run_count"] > 1:
        sizes = [summary["best_size"], summary["size"], summary["worst_size"]]
    text = " / ".join(f"{size:.10g}*" if size == bound else f"{size:.10g}" for size in sizes)
    failures = Counter(status for status in summary["statuses"] if status != "ok")
    return text + "".join(f", {count} {status}" for status, count in failures.items())


def _time_text(summary: dict[str, Any]) -> str:
    text = three_figures(1000 * summary["cpu_s"])
    if summary["was_repeated"] and not math.isnan(summary["spread"]):
        text += f" ±{summary['spread']:.0%}"
    return text


def _number(value: int) -> Cell:
    return Cell(str(value), int(value))


def _published_cells(figure: Published | None) -> list[Cell]:
    if figure is None:
        return [Cell(), Cell()]
    return [_number(figure.size), Cell(three_figures(figure.cpu_ms)) if figure.cpu_ms else Cell()]


def _notes(standings: Standings, reconstructions: list[str], has_published: bool) -> list[str]:
    notes = ["* Proven minimum. Times are medians ± half the interquartile range."]
    if (standings.summary["run_count"] > 1).any():
        notes.append("Sizes are best / median / worst over the seeds and renumberings.")
    stated = [run.limits.get("timeout_s") for run in standings.runs if run.status == "timeout"]
    if limits_s := sorted({limit for limit in stated if isinstance(limit, int | float)}):
        notes.append(f"timeout: no answer within {' or '.join(f'{one:g}' for one in limits_s)} s.")
    if rebuilt := [name for name in standings.methods if name.partition("[")[0] in reconstructions]:
        notes.append(f"Our reconstructions, not their authors' code: {', '.join(rebuilt)}.")
    if has_published:
        notes.append("Published figures are quoted from Matthews et al. (2019), not measured here.")
    has_merged_circuits = any(
        grid and len(grid.data.get("ids", ())) > grid.lines for grid in standings.grids.values()
    )
    if standings.problem == "relays" and has_merged_circuits:
        notes.append("Loops between merged parallel circuits are not covered: see --parallel keep.")
    return notes
