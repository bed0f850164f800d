"""What the framework itself costs, measured on whole commands."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median

import bpsbench
from bpsbench.display.tables import Table, plain_table
from bpsbench.text.wording import three_figures

_COMPILE_SCRIPT = Path(__file__).parents[1] / ".ci" / "compile_methods.py"
_BUSY_PLUGIN = """
from bpsbench import method
@method("busy", problem="lines")
def busy(grid):
    sum(range(10**6 * grid.line_count))
    return range(grid.line_count)
"""


def _python_s(*arguments: object, as_new_install: bool = False) -> float:
    """Wall time. An empty folder for numba's cache stands for a new install."""
    with tempfile.TemporaryDirectory() as empty:
        cache = {"NUMBA_CACHE_DIR": empty} if as_new_install else {}
        started_s = time.perf_counter()
        command = [sys.executable, *map(str, arguments)]
        subprocess.run(command, check=True, capture_output=True, env=os.environ | cache)
        return time.perf_counter() - started_s


_wall_s = partial(_python_s, "-m", "bpsbench")


def _bare_speed_up() -> float:
    """The most that two cores give on this machine: the same work without the framework."""

    def side_by_side_s(count: int) -> float:
        started_s = time.perf_counter()
        command = [sys.executable, "-c", "sum(range(10**8))"]
        for process in [subprocess.Popen(command) for _ in range(count)]:
            process.wait()
        return time.perf_counter() - started_s

    return median(2 * side_by_side_s(1) / side_by_side_s(2) for _ in range(5))


def waits() -> Iterator[Table]:
    libraries = partial(_python_s, "-c", "import numpy, scipy.sparse.csgraph")
    solve = partial(_wall_s, "solve", "--problem=relays")
    coordinate = partial(_wall_s, "coordinate", "case3120sp")
    compile_methods = partial(_python_s, _COMPILE_SCRIPT, as_new_install=True)
    coordinate()  # this compiles its sweeps
    with tempfile.TemporaryDirectory() as folder:
        comparisons: dict[tuple[str, str], tuple[Callable[[], float], Callable[[], float], int]] = {
            ("solve case14", "importing NumPy and SciPy's graphs"): (
                partial(solve, "case14"),
                libraries,
                9,
            ),
            ("the first solve case3120sp after an install", "a later one, compiled"): (
                partial(solve, "case3120sp", as_new_install=True),
                partial(solve, "case3120sp"),
                5,
            ),
            ("compiling for make tables", "compiling every method in full"): (
                partial(compile_methods, "tables"),
                compile_methods,
                1,
            ),
            ("coordinate case3120sp --out dials.xlsx", "the same without --out"): (
                partial(coordinate, "--out", Path(folder) / "dials.xlsx"),
                coordinate,
                5,
            ),
        }
        rows = []
        for names, (wait, other, rounds) in comparisons.items():
            times_s = [(wait(), other()) for _ in range(rounds)]
            wait_s, other_s = map(median, zip(*times_s, strict=True))
            rows.append([*names, *map(three_figures, (wait_s, other_s, wait_s / other_s))])
    header = ["wait", "beside", "wait, s", "beside, s", "ratio"]
    note = "Wall time of whole commands, which alternate. Each solve has --problem relays."
    yield plain_table("What a user waits for", header, rows, [note], (0, 1))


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
