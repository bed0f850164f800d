"""Methods that yield their sets: what that costs tree-cover, and how near genetic comes."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from unittest.mock import patch

import bpsbench
from benchmarks.schemes import with_costs
from benchmarks.timing import compiled, cpu_seconds
from bpsbench import Grid
from bpsbench.display.tables import Table, plain_table
from bpsbench.runner.timing import CallRecord, Stopwatch, run_to_end
from bpsbench.text.wording import three_figures

_PLAIN_CASES = ("case300", "case3120sp", "case6515rte", "case9241pegase", "case_SyntheticUSA")
_CASES_WITH_COSTS = ("case300", "case3120sp")
_WORK = 100  # about a second
_GENETIC_CASES = (
    *("case14", "case24_ieee_rts", "case30", "case39", "case57", "case59", "case60nordic"),
    *("case_RTS_GMLC", "case89pegase", "case118", "case145", "case_ACTIVSg200", "case300"),
)


def _yielded_count(tree_cover: Callable[..., object], grid: Grid) -> int:
    """Takes each set as the runner does, so that its copying is timed too."""
    record = CallRecord(Stopwatch())
    run_to_end(tree_cover(grid, time_limit=math.inf, work=_WORK), record.take_yielded)
    return len(record.sets)


def _without_pauses(call: Callable[[], int]) -> None:
    with patch("bpsbench_methods.tree_cover.effort._LEAST_WORK_BETWEEN_REPORTS", math.inf):
        call()


def reporting_sets() -> Iterator[Table]:
    grids = {case: bpsbench.load_case(case).grid for case in _PLAIN_CASES}
    grids |= {f"{case} with costs": with_costs(grids[case], seed=0) for case in _CASES_WITH_COSTS}
    rows = []
    for name, grid in grids.items():
        call = partial(_yielded_count, compiled("tree-cover", "relays"), grid)
        seconds = cpu_seconds({"yielding": call, "silent": partial(_without_pauses, call)})
        times = [three_figures(1000 * value) for value in seconds.values()]
        rows.append([name, call(), *times, f"{seconds['yielding'] / seconds['silent']:.3f}"])
    header = ["case", "sets yielded", "yielding", "silent", "yielding / silent"]
    note = f"CPU ms of the compiled method with work={_WORK}, so that both do the same search."
    yield plain_table("What it costs tree-cover to yield its sets", header, rows, [note])


def genetic_beside_tree_cover() -> Iterator[Table]:
    rows = []
    for case in _GENETIC_CASES:
        plain = bpsbench.load_case(case).grid
        grids, methods = (plain, with_costs(plain, seed=0)), ("genetic", "tree-cover")
        ours, best, weighted, cheapest = (
            bpsbench.solve(grid, method, "relays") for grid in grids for method in methods
        )
        sizes = [ours.size, best.certified_bound, f"{ours.size / best.certified_bound:.3f}"]
        cost, least_cost = weighted.cost or math.nan, cheapest.cost or math.nan
        rows.append([case, *sizes, f"{cost:g}", f"{least_cost:g}", f"{cost / least_cost:.3f}"])
    header = ["case", "relays", "certified bound", "ratio", "cost", "tree-cover's cost", "ratio"]
    note = "Seed 0 and 10 s. The costs are those of a random scheme. Both methods are compiled."
    yield plain_table("genetic on the meshed grids of 14 to 300 buses", header, rows, [note])
