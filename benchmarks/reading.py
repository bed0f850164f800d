"""Reading: against matpowercaseframes, and at ten times the largest catalogue case."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import bpsbench
from benchmarks.timing import cpu_seconds
from bpsbench.display.tables import Table, plain_table
from bpsbench.inputs.catalogue import catalogue_path
from bpsbench.text.wording import three_figures
from tests.grid_files import WRITERS

_LARGEST_CASE_BUSES = 82_000
_MEASURE = """
import sys, time
from bpsbench import load_case
from bpsbench.processes import peak_resident_mb
start_mb, start_s = peak_resident_mb(), time.process_time()
assert load_case(sys.argv[1]).grid.bus_count == int(sys.argv[2])
print(time.process_time() - start_s, peak_resident_mb() - start_mb)
"""


def largest_case() -> Iterator[Table]:
    from matpowercaseframes import CaseFrames

    path = str(catalogue_path("case_SyntheticUSA"))
    calls = {"ours": lambda: bpsbench.load_case(path), "theirs": lambda: CaseFrames(path)}
    ours_s, theirs_s = cpu_seconds(calls, rounds=5).values()
    row = map(three_figures, (ours_s, theirs_s, theirs_s / ours_s))
    header = ["ours, CPU s", "matpowercaseframes, CPU s", "theirs / ours"]
    yield plain_table("Reading case_SyntheticUSA", header, [row], (), ())


def _cost(path: Path, bus_count: int) -> list[float]:
    """The CPU seconds and the MB that it takes a new process to read the file."""
    command = [sys.executable, "-c", _MEASURE, str(path), str(bus_count)]
    return list(map(float, subprocess.check_output(command).split()))


def tenfold() -> Iterator[Table]:
    costs: dict[str, list[list[float]]] = {suffix: [] for suffix in WRITERS if suffix != ".cdf"}
    for bus_count in (_LARGEST_CASE_BUSES, 10 * _LARGEST_CASE_BUSES):
        grid = bpsbench.generate_grid(bus_count)
        branches = [(first + 1, second + 1, 100, 1) for first, second in grid.ends.tolist()]
        for suffix, own in costs.items():
            with tempfile.TemporaryDirectory() as folder:
                content, path = WRITERS[suffix](grid.buses, branches), Path(folder, f"grid{suffix}")
                size_mb = (
                    path.write_bytes(content.encode() if isinstance(content, str) else content)
                    / 1e6
                )
                own.append([size_mb, *_cost(path, bus_count)])
    rows = [
        [
            suffix,
            *map(three_figures, large),
            *(f"{b / a:.1f}" for a, b in zip(small, large, strict=True)),
        ]
        for suffix, (small, large) in costs.items()
    ]
    header = ["format", "file MB", "CPU s", "memory MB", "file ratio", "time ratio", "memory ratio"]
    note = "Ratios are to a grid of 82,000 buses. The Common Data Format ends at 9,999 buses."
    yield plain_table("Reading a generated grid of 820,000 buses", header, rows, [note])
