"""The built-in methods against other libraries, and their growth with the size of the grid."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import bpsbench
from benchmarks import peers
from benchmarks.timing import compiled, cpu_seconds, peak_bytes, to_the_end
from bpsbench.display.tables import Table, plain_table
from bpsbench.results.results import comparison_tables
from bpsbench.text.wording import three_figures

_TREE_CASES = ("case3120sp", "case_SyntheticUSA")
_EXACT_CASES = ("case14", "case30", "case39", "case57", "case118")
_PREBUILT = "CPU ms. The other libraries' graphs and weights are built before the clock starts."


def spanning_trees() -> Iterator[Table]:
    rows = []
    for case in _TREE_CASES:
        grid = bpsbench.load_case(case).grid
        for name, weights in (("mst", None), ("mst-thermal", peers.thermal_weights(grid))):
            rivals = {key: peer.build(grid, weights) for key, peer in peers.PEERS.items()}
            seconds = cpu_seconds({name: partial(compiled(name), grid), **rivals})
            ratio = min(seconds[key] for key in rivals) / seconds[name]
            times = [three_figures(1000 * value) for value in seconds.values()]
            rows.append([case, name, *times, f"{ratio:.1f}"])
    header = ["case", "method", "ours", *peers.PEERS, "fastest other / ours"]
    yield plain_table(
        "Spanning trees",
        header,
        rows,
        [_PREBUILT, "networkx is plain Python, and the rest are compiled."],
        (0, 1),
    )


def exact_relays() -> Iterator[Table]:
    rows = []
    for case in _EXACT_CASES:
        grid = bpsbench.load_case(case).grid
        rival = peers.feedback_vertex_solver(grid)
        seconds = cpu_seconds(
            {"ours": partial(to_the_end, compiled("tree-cover", "relays"), grid), "igraph": rival}
        )
        answer = bpsbench.solve(grid, "tree-cover")
        times = [three_figures(1000 * value) for value in seconds.values()]
        ratio = f"{seconds['igraph'] / seconds['ours']:.1f}"
        rows.append([case, answer.size, answer.lower_bound, len(rival()), *times, ratio])
    header = ["case", "relays", "bound", "igraph's relays", "tree-cover", "igraph", "igraph / ours"]
    yield plain_table(
        "The fewest relays",
        header,
        rows,
        [_PREBUILT, "Both are compiled, and may call outside solvers."],
    )


def peers_as_plugins() -> Iterator[Table]:
    trees = ["mst", "mst-thermal", *(f"{name}[thermal=false,true]" for name in peers.PEERS)]
    for cases, methods, problem in (
        (_TREE_CASES, trees, "lines"),
        (_EXACT_CASES, ["tree-cover", "igraph-exact"], "relays"),
    ):
        results = bpsbench.run(cases, methods, problem, plugins=[Path(peers.__file__)])
        table = comparison_tables(results)[0]
        note = "Through the runner: verified, and timed with the building of their graphs."
        title = f"The same libraries as plug-ins. {table.title}"
        rows = table.rows[: len(results.study["methods"])]
        yield Table(title, table.header, rows, [note], table.text_columns)


def like_with_like() -> Iterator[Table]:
    study: dict[str, Any] = {"cases": _TREE_CASES, "problem": "lines", "repeats": 9}
    plugin = Path(__file__).with_name("own_tree.py")
    runs = bpsbench.run(
        methods=["mst", "compiled-tree", "plain-tree"], plugins=[plugin], **study
    ).runs
    runs += bpsbench.run(methods="mst", interpreted=True, **study).runs
    rows = []
    for case in _TREE_CASES:
        own = [run for run in runs if run.case == case]
        for run in own:
            cpu_s, compiled_mst_s = run.cpu_s or math.nan, own[0].cpu_s or math.nan
            figures = map(three_figures, (1000 * cpu_s, cpu_s / compiled_mst_s))
            rows.append([case, run.method, run.runs_as, *figures])
    header = ["case", "method", "runs as", "CPU ms", "over compiled mst"]
    note = "Through the runner. The two plug-ins share one source: benchmarks/own_tree.py."
    yield plain_table("One idea, compiled and as plain Python", header, rows, [note], (0, 1, 2))


def growth() -> Iterator[Table]:
    rows = []
    for bus_count in (10**3, 10**4, 10**5, 10**6):
        grid = bpsbench.generate_grid(bus_count)
        calls: dict[str, Callable[[], object]] = {"mst": partial(compiled("mst"), grid)}
        for problem in ("lines", "relays"):
            members = bpsbench.solve(grid, "mst", problem).members
            calls[f"verify {problem}"] = partial(bpsbench.verify, grid, members, problem)
        row = [f"{bus_count:,}"]
        for name, seconds in cpu_seconds(calls, rounds=3).items():
            costs = (1e9 * seconds, peak_bytes(calls[name]))
            row += [three_figures(cost / grid.line_count) for cost in costs]
        rows.append(row)
    header = ["buses", *(f"{name}, {unit}" for name in calls for unit in ("ns", "bytes"))]
    note = "CPU time and peak memory per line of a generated grid. Linear growth is a level column."
    how = "mst is compiled, and the verifier calls NumPy and SciPy."
    yield plain_table("Growth of mst and the verifier", header, rows, [note, how])


def outages() -> Iterator[Table]:
    grid = bpsbench.load_case("case3120sp").grid
    calls: dict[str, Callable[[], object]] = {
        "ours": partial(bpsbench.reconfigure, grid, each_line=True),
        "networkx": peers.PEERS["networkx"].build(grid, None),
    }
    seconds = cpu_seconds(calls, rounds=5)
    fresh_s = grid.line_count * seconds["networkx"]
    row = [
        grid.line_count,
        *map(three_figures, (seconds["ours"], fresh_s, fresh_s / seconds["ours"])),
    ]
    header = ["outages", "--each-line, s", "networkx, s", "networkx / ours"]
    note = "Ours verifies each set. networkx: one spanning tree's CPU time, times the outages."
    how = "networkx is plain Python. Ours is plain Python that calls NumPy and SciPy."
    yield plain_table("Every single outage of case3120sp", header, [row], [note, how], ())
