"""``python -m benchmarks.catalogue DIR``: tree-cover on every case, as a table and as sets."""

import sys
from pathlib import Path

import bpsbench
from benchmarks.setting import machine_sentence
from bpsbench.display.tables import markdown_text, plain_table
from bpsbench.inputs.catalogue import catalogue
from bpsbench.results.records import Run
from bpsbench.text.spreadsheets import csv_text
from bpsbench.text.wording import three_figures
from bpsbench.text.writing import write_whole

_MOST_BUSES_FOR_DEFAULT_LIMIT = 3120
_INTRODUCTION = """# The fewest relays on every catalogue case

Made by `python -m benchmarks.catalogue reports/catalogue`: `tree-cover` with seed 0 and parallel
circuits merged, for up to 10 s on 3,120 buses or fewer and 60 s above. It is compiled, and calls
outside solvers. {machine}

Each set is in `sets/`. To check one:

    bpsbench verify case3120sp reports/catalogue/sets/case3120sp.csv --problem relays

That checks the set. To prove its bound again, run `bpsbench solve case3120sp --problem relays`.
"""


def main(folder: Path) -> None:
    buses = {case: int(row["buses"]) for case, row in catalogue().items()}
    runs: list[Run] = []
    for is_large, limit_s in ((False, 10), (True, 60)):
        cases = [
            case for case in buses if (buses[case] > _MOST_BUSES_FOR_DEFAULT_LIMIT) == is_large
        ]
        runs += bpsbench.run(
            cases, "tree-cover", time_limit=limit_s, timeout=120, progress=print
        ).runs
    rows: list[list[object]] = []
    for run in runs:
        if run.status != "ok":
            rows.append([run.case, buses[run.case], run.status, *[""] * 5])
            continue
        size, bound = run.size or 0, run.lower_bound or 0
        gap = [size - bound, f"{100 * (size - bound) / bound:.2f}"] if size > bound else [0, "0"]
        costs = [three_figures(run.cpu_s or 0), f"{run.peak_memory_mb:.0f}"]
        rows.append([run.case, buses[run.case], size, bound, *gap, *costs])
        relays = [(relay["from"], relay["to"]) for relay in run.breakpoints]
        write_whole(folder / "sets" / f"{run.case}.csv", csv_text([("from", "to"), *relays]))
    header = ["case", "buses", "relays", "lower bound", "gap", "gap %", "CPU s", "added MB"]
    title = f"{sum(run.optimal for run in runs)} of {len(runs)} are proven minimum"
    text = _INTRODUCTION.format(machine=machine_sentence())
    write_whole(folder / "README.md", f"{text}\n{markdown_text(plain_table(title, header, rows))}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "bpsbench-results/catalogue"))
