"""``operable`` beside a naive search, and its outcome on every small case of the catalogue."""

import time
from collections.abc import Iterator
from statistics import median

import bpsbench
from benchmarks.naive_search import by_ipopt, by_pypower, naive_search
from benchmarks.timing import compiled
from bpsbench.answers.answer import Answer
from bpsbench.display.tables import Table, plain_table
from bpsbench.inputs.catalogue import catalogue
from bpsbench.measures.operability import outcome_in_words
from bpsbench.model.case import Case
from bpsbench.powerflow.operating_point import OperatingPoint, why_it_fails
from bpsbench.text.wording import three_figures

_COMPARED_CASES = (
    "case5", "case9", "case14", "case24_ieee_rts", "case30", "case_ieee30", "case39", "case57",
    "case118", "case_ACTIVSg200",
)  # fmt: skip
_SEEDS = range(10)
_NAIVE_LIMIT_S = 60
_MOST_BUSES = 500
_LARGE_CASE, _LARGE_LIMIT_S = "case3120sp", 60


def _timed(case: Case, seed: int = 0, limit_s: float | None = None) -> tuple[Answer, float]:
    started_s = time.perf_counter()
    answer = bpsbench.solve(case, "operable", seed=seed, time_limit=limit_s)
    return answer, time.perf_counter() - started_s


def operable_beside_naive() -> Iterator[Table]:
    compiled("operable")
    rows = []
    for case in map(bpsbench.load_case, _COMPARED_CASES):
        answers, times_s = zip(*(_timed(case, seed) for seed in _SEEDS), strict=True)
        row = [case.name, f"{sum(answer.opf().ok for answer in answers)} of {len(answers)}"]
        row += [three_figures(median(times_s)), three_figures(max(times_s))]
        for opf in (by_pypower(case), by_ipopt(case)):
            started_s = time.perf_counter()
            found = naive_search(case.grid, opf, _NAIVE_LIMIT_S)
            naive_s = time.perf_counter() - started_s
            ratio = three_figures(naive_s / median(times_s))
            row += [three_figures(naive_s), ratio] if found else ["none found", f"> {ratio}"]
        rows.append(row)
    header = ["case", "feasible seeds", "median s", "slowest s"]
    header += ["naive, PYPOWER s", "ratio", "naive, Ipopt s", "ratio"]
    note = (
        "Wall times, including the final check of the set. The naive search opens the least-used "
        "line on a loop, runs the OPF again, and backtracks if that fails, for up to "
        f"{_NAIVE_LIMIT_S} s. It is timed with PYPOWER's OPF, and with the framework's own."
    )
    yield plain_table("operable beside a naive search", header, rows, [note])


def operable_on_the_catalogue() -> Iterator[Table]:
    compiled("operable")
    names = [
        name
        for name, row in catalogue().items()
        if int(row["loops"]) and (int(row["buses"]) <= _MOST_BUSES or name == _LARGE_CASE)
    ]
    rows, reasons = [], []
    for case in map(bpsbench.load_case, names):
        answer, wall_s = _timed(case, limit_s=_LARGE_LIMIT_S if case.name == _LARGE_CASE else None)
        point, thermal = answer.opf(), bpsbench.solve(case, "mst-thermal").opf()
        outcome = "feasible" if point.ok else _why_none(point)
        sizes = [case.grid.bus_count, answer.size]
        outcomes = [
            outcome_in_words(point.meshed.outcome),
            outcome_in_words(thermal.outcome),
            outcome,
        ]
        rows.append(
            [case.name, *sizes, *outcomes, three_figures(wall_s), *_relative_to_meshed(point)]
        )
        if not point.ok:
            reasons.append(f"{case.name}: {point.why_no_set_runs or why_it_fails(point)}.")
    header = ["case", "buses", "lines open", "meshed", "mst-thermal", "operable", "s"]
    header += ["cost", "losses"]
    note = (
        f"Seed 0, for up to 20 s, and {_LARGE_LIMIT_S} s on {_LARGE_CASE}. Cost and losses are "
        "relative to the meshed grid's. 'feasible', 'infeasible' and 'none exists' were checked."
    )
    title = (
        f"Feasible line sets, on each meshed case of up to {_MOST_BUSES} buses, and {_LARGE_CASE}"
    )
    yield plain_table(title, header, rows, [note, *reasons], text_columns=(0, 3, 4, 5))


def _why_none(point: OperatingPoint) -> str:
    return "none exists" if point.why_no_set_runs else "none found"


def _relative_to_meshed(point: OperatingPoint) -> list[str]:
    meshed = point.meshed
    pairs = [(point.cost_per_hour, meshed.cost_per_hour), (point.losses_mw, meshed.losses_mw)]
    return [f"{own / other - 1:+z.1%}" if own and other else "" for own, other in pairs]
