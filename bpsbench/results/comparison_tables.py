"""The tables of a study: one for each problem, methods against cases."""

from collections import Counter
from dataclasses import dataclass
from functools import cache
from typing import Any

from bpsbench.display.tables import Cell, Table, plain_table
from bpsbench.inputs.catalogue import data_file
from bpsbench.results.results import Results
from bpsbench.results.standings import Outcome, Standings, all_standings, timing_warnings
from bpsbench.text.spreadsheets import csv_text
from bpsbench.text.wording import three_figures

_MOST_CASES_AS_COLUMNS = 6
_TITLES = {"lines": "Lines to open", "relays": "Directional relays to set first"}
_CSV_COLUMNS = (
    *("case", "method", "problem", "status", "size", "lower_bound", "optimal", "cpu_s"),
    *("cpu_spread_s", "wall_s", "peak_memory_mb", "seed", "shuffle", "machine", "message"),
)


@dataclass(frozen=True)
class Published:
    method: str
    size: int
    cpu_ms: float | None


@cache
def _paper() -> dict[str, Any]:
    return data_file("published.toml")


def published_figures(standings: Standings, case: str) -> list[Published]:
    grid, paper = standings.grids[case], _paper()
    if not grid or not grid.in_catalogue or grid.parallel != "merge" or case not in paper["cases"]:
        return []
    at = paper["cases"].index(case)
    return [
        Published(row["method"], row["sizes"][at], row.get("cpu_ms", [None] * 4)[at])
        for row in paper["results"]
        if row["problem"] == standings.problem and at < len(row["sizes"])
    ]


def comparison_tables(results: Results) -> list[Table]:
    every = all_standings(results)
    tables = [_problem_table(standings, results) for standings in every]
    fits = [
        (method, standings.problem, f"{fit[0]:.2f}", f"{fit[1]:.2f}", fit[2])
        for standings in every
        for method in standings.methods
        if (fit := standings.growth(method, "generated["))
    ]
    if fits:
        header = ["method", "problem", "exponent", "standard error", "grids"]
        note = "The least-squares exponent k in CPU time ~ lines^k. Linear growth is 1."
        tables.append(plain_table("Growth on generated grids", header, fits, [note], (0, 1)))
    return tables


def runs_as_csv(results: Results) -> str:
    """One row for each run. ``problem`` is the unit of ``size``, ``loops`` and the bound."""
    published = {
        (standings.problem, case, figure.method): figure.size
        for standings in all_standings(results)
        for case in standings.cases
        for figure in published_figures(standings, case)
    }
    rows: list[list[object]] = [[*_CSV_COLUMNS, "loops", "published_size"]]
    for run in results.runs:
        grid = results.grids.get(run.grid_hash)
        extras = [grid and grid.loops, published.get((run.problem, run.case, run.method))]
        rows.append([*(getattr(run, column) for column in _CSV_COLUMNS), *extras])
    return csv_text(rows)


def _problem_table(standings: Standings, results: Results) -> Table:
    cases, unit = standings.cases, standings.problem
    measured: dict[str, list[list[Cell]]] = {method: [] for method in standings.methods}
    for case in cases:
        smallest, fastest = standings.winners(case, "size"), standings.winners(case, "cpu_s")
        for method, pairs in measured.items():
            outcome = standings.outcomes.get((method, case))
            bests = (method in smallest, method in fastest)
            pairs.append(_cells(outcome, standings.bounds[case], *bests))
    bounds = [_number(standings.bounds[case]) for case in cases]
    bound_name = "e - n + c" if unit == "lines" else "lower bound"
    published = [published_figures(standings, case) for case in cases]
    title = f"{_TITLES[unit]}: size in {unit}, CPU time in ms"
    notes = _notes(standings, results, any(published))

    if len(cases) > _MOST_CASES_AS_COLUMNS:
        header = ["case", bound_name, *["best published"] * any(published)]
        rows = [[Cell(case), bound] for case, bound in zip(cases, bounds, strict=True)]
        for at, (row, figures) in enumerate(zip(rows, published, strict=True)):
            if any(published):
                row.append(_number(min(one.size for one in figures)) if figures else Cell())
            row += [cell for pairs in measured.values() for cell in pairs[at]]
        pairs_header = [text for method in measured for text in (method, "ms")]
        return Table(title, header + pairs_header, rows, notes, fixed_columns=len(header))

    series = [*measured.items(), (bound_name, [[bound, Cell()] for bound in bounds])]
    for method in dict.fromkeys(one.method for figures in published for one in figures):
        own = [
            next((one for one in figures if one.method == method), None) for figures in published
        ]
        series.append((f"published {method}", [_published_cells(one) for one in own]))
    return Table(
        title,
        ["method", *(text for case in cases for text in (case, "ms"))],
        [[Cell(name), *(cell for pair in pairs for cell in pair)] for name, pairs in series],
        notes,
        fixed_columns=1,
        measured_rows=len(measured),
    )


def _number(value: int) -> Cell:
    return Cell(str(value), value)


def _published_cells(figure: Published | None) -> list[Cell]:
    if figure is None:
        return [Cell(), Cell()]
    return [_number(figure.size), Cell(three_figures(figure.cpu_ms)) if figure.cpu_ms else Cell()]


def _cells(outcome: Outcome | None, bound: int, is_smallest: bool, is_fastest: bool) -> list[Cell]:
    if outcome is None:
        return [Cell("not run"), Cell()]
    failures = Counter(run.status for run in outcome.runs if run.status != "ok")
    if not outcome.solved:
        return [Cell(", ".join(failures)), Cell()]
    shown = [outcome.sizes[0], outcome.size, outcome.sizes[-1]][: 3 if outcome.runs[1:] else 1]
    size = " / ".join(f"{value:.10g}" + "*" * (value == bound) for value in shown)
    size += "".join(f", {count} {status}" for status, count in failures.items())
    time = three_figures(1000 * outcome.cpu_s)
    spreads = [(run.cpu_spread_s or 0) / run.cpu_s for run in outcome.solved if run.cpu_s]
    if spreads and any(len(run.cpu_samples_s) > 1 for run in outcome.solved):
        time += f" ±{sum(spreads) / len(spreads):.0%}"
    return [Cell(size, outcome.size, is_smallest), Cell(time, outcome.cpu_s, is_fastest)]


def _notes(standings: Standings, results: Results, has_published: bool) -> list[str]:
    runs = [run for outcome in standings.outcomes.values() for run in outcome.runs]
    notes = ["* Proven minimum. Times are medians ± half the interquartile range."]
    if any(len(outcome.runs) > 1 for outcome in standings.outcomes.values()):
        notes.append("Sizes are best / median / worst over the seeds and renumberings.")
    limits = {run.limits.get("timeout_s") for run in runs if run.status == "timeout"}
    if limits := {limit for limit in limits if isinstance(limit, int | float)}:
        notes.append(f"timeout: no answer within {' or '.join(f'{one:g}' for one in limits)} s.")
    known = results.study.get("reconstructions", [])
    if rebuilt := [name for name in standings.methods if name.partition("[")[0] in known]:
        notes.append(f"Our reconstructions, not their authors' code: {', '.join(rebuilt)}.")
    if has_published:
        notes.append("Published figures are quoted from Matthews et al. (2019), not measured here.")
    stored = [grid for grid in standings.grids.values() if grid and grid.parallel == "merge"]
    if standings.problem == "relays" and any(len(g.data.get("ids", ())) > g.lines for g in stored):
        notes.append("Loops between merged parallel circuits are not covered: see --parallel keep.")
    return notes + timing_warnings(results)
