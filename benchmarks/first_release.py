"""Today's tree-cover against that of the first release, which is taken from the git history."""

import importlib
import math
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import bpsbench
from benchmarks.history import not_measured, unpack
from benchmarks.timing import cpu_seconds
from bpsbench.display.tables import Table, plain_table
from bpsbench.plugins.discovery import built_in_methods
from bpsbench.text.wording import three_figures

_COMMIT = "08242ac"
_PACKAGE = "methods_of_the_first_release"
_CASES = ("case118", "case300", "case1354pegase", "case3120sp")
_SEEDS = range(5)
_TITLE = f"Time to prove the minimum, against commit {_COMMIT}"


def proving_times() -> Iterator[Table]:
    with tempfile.TemporaryDirectory() as folder:
        if not unpack(_COMMIT, "methods", Path(folder, _PACKAGE)):
            yield not_measured(_TITLE)
            return
        sys.path.append(folder)
        earlier = importlib.import_module(f"{_PACKAGE}.tree_cover").tree_cover
        rows = [_row(case, earlier) for case in _CASES]
        sys.path.remove(folder)
    header = ["case", "today, ms", "then, ms", "then / today", "the same, over five seeds"]
    note = "CPU time with seed 0, in one process. Each runs until its set meets its bound."
    yield plain_table(_TITLE, header, rows, [note])


def _row(case: str, earlier: Callable[..., object]) -> list[str]:
    grid = bpsbench.load_case(case).grid
    today = built_in_methods().methods["tree-cover", "relays"].function
    by_seed = []
    for seed in _SEEDS:
        calls: dict[str, Callable[[], object]] = {
            "today": partial(today, grid, time_limit=math.inf, seed=seed),
            "then": partial(earlier, grid, time_limit=math.inf, seed=seed),
        }
        by_seed.append(cpu_seconds(calls, rounds=3))
    today_s, then_s = by_seed[0]["today"], by_seed[0]["then"]
    overall = sum(one["then"] for one in by_seed) / sum(one["today"] for one in by_seed)
    figures = (1000 * today_s, 1000 * then_s, then_s / today_s, overall)
    return [case, *map(three_figures, figures)]
