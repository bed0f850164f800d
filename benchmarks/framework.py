"""What the framework itself costs, measured on whole commands."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import bpsbench
from bpsbench.display.tables import Table, plain_table
from bpsbench.text.wording import three_figures

_BUSY_PLUGIN = """
from bpsbench import method
@method("busy", problem="lines")
def busy(grid):
    sum(range(10**6 * grid.line_count))
    return range(grid.line_count)
"""


def _wall_s(*arguments: object, cache_folder: str | None = None) -> float:
    started_s = time.perf_counter()
    command = [sys.executable, "-m", "bpsbench", *map(str, arguments)]
    cache = {"NUMBA_CACHE_DIR": cache_folder} if cache_folder else {}
    subprocess.run(command, check=True, capture_output=True, env=os.environ | cache)
    return time.perf_counter() - started_s


def _bare_speed_up() -> float:
    """The most that two cores give on this machine: the same work without the framework."""

    def side_by_side_s(count: int) -> float:
        started_s = time.perf_counter()
        command = [sys.executable, "-c", "sum(range(10**8))"]
        for process in [subprocess.Popen(command) for _ in range(count)]:
            process.wait()
        return time.perf_counter() - started_s

    return median(2 * side_by_side_s(1) / side_by_side_s(2) for _ in range(5))


def first_answers() -> Iterator[Table]:
    """An empty folder for numba's cache stands for a new install."""
    _wall_s("solve", "case3120sp", "--problem=relays")  # so that the usual cache is filled
    rows = []
    for case in ("case14", "case57", "case89pegase", "case118"):
        command = ("solve", case, "--problem=relays")
        first_s, later_s = [], []
        for _ in range(5):
            with tempfile.TemporaryDirectory() as empty:
                first_s.append(_wall_s(*command, cache_folder=empty))
            later_s.append(_wall_s(*command))
        figures = (median(first_s), median(later_s), median(first_s) / median(later_s))
        rows.append([case, *map(three_figures, figures)])
    header = ["case", "nothing compiled, s", "compiled, s", "ratio"]
    note = "Wall time of the whole command: solve CASE --problem relays."
    yield plain_table("The first answer after an install", header, rows, [note])


def commands() -> Iterator[Table]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cases = [f"--case={case}" for case in ("case9", "case14", "case30", "case39", "case57")]
        study = [*cases, "--method=mst", "--method=lu", "--problem=lines", "--shuffle=49"]
        study_s = _wall_s("run", *study, "--out", folder / "small")
        run_count = len(bpsbench.read_results(folder / "small").runs)
        (folder / "busy.py").write_text(_BUSY_PLUGIN, encoding="utf-8")
        busy = ["--case=case30", "--method=busy", "--shuffle=15", "--plugin", folder / "busy.py"]
        one_s, two_s = (
            _wall_s("run", *busy, "--jobs", n, "--out", folder / f"{n}") for n in (1, 2)
        )
        plot_s = _wall_s("solve", "case3120sp", "--plot", folder / "grid.png")
    rows = [
        (
            f"ms for each of {run_count} small runs, start and report included",
            1000 * study_s / run_count,
        ),
        ("times as fast with --jobs 2, on 16 CPU-bound runs", one_s / two_s),
        ("times as fast with two bare Python processes", _bare_speed_up()),
        ("s for --help", median(_wall_s("--help") for _ in range(9))),
        ("s to solve and draw case3120sp", plot_s),
    ]
    figures = [(three_figures(value), what) for what, value in rows]
    yield plain_table("The framework, in wall time", ["figure", "what"], figures, (), (1,))
