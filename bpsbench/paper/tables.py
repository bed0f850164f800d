"""The paper's tables, with our figures beside the printed ones."""

from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

import numpy as np

from bpsbench.display.tables import FALLBACK_MARK, Table, plain_table
from bpsbench.model.arrays import IntArray
from bpsbench.model.grid import Grid
from bpsbench.model.members import names_of
from bpsbench.paper.evidence import Evidence, unpruned
from bpsbench.results.records import Run
from bpsbench.results.results import processors
from bpsbench.results.views.table_notes import fallbacks, how_methods_run
from bpsbench.text.wording import three_figures

_ABOUT_PRUNING = (
    "Ours are reconstructions from each method's idea. Pruning is a last step of our own, which "
    "removes needless relays."
)


def paper_tables(evidence: Evidence) -> list[Table]:
    by_number = {row["table"]: row for row in evidence.paper["results"]}
    return [
        _table_1(evidence),
        _sizes_and_times(evidence, by_number[2]),
        _sizes_and_times(evidence, by_number[3]),
        *_set_tables(evidence),
        _table_8(evidence),
    ]


def _our_size(run: Run | None) -> str:
    if run is None:
        return "no answer"
    return f"{run.size}{FALLBACK_MARK if run.fallback else ''}"


def _unpruned_and_pruned(evidence: Evidence, case: str, method: str) -> list[str]:
    """A method without a pruning step has the same size in both."""
    has_pruning = unpruned(method) in evidence.results.study["methods"]
    names = [unpruned(method) if has_pruning else method, method]
    return [_our_size(evidence.run(case, name, "relays")) for name in names]


def _notes(evidence: Evidence, printed_rows: list[dict[str, Any]]) -> list[str]:
    """Says how our versions of these rows' methods run, and which fallbacks they used."""
    wanted = {(printed["method"], printed["problem"]) for printed in printed_rows}
    runs = [run for run in evidence.results.runs if (run.method, run.problem) in wanted]
    return [
        *fallbacks({run.method: run.fallback for run in runs if run.fallback}),
        *how_methods_run({run.method: run.runs_as for run in runs}),
    ]


def _table_1(evidence: Evidence) -> Table:
    baselines = [row for row in evidence.paper["results"] if row["problem"] == "relays"]
    rows = []
    for at, case in enumerate(evidence.paper["cases"][:2]):
        for printed in baselines:
            ours = _unpruned_and_pruned(evidence, case, printed["method"])
            name = f"{printed['method']} ({printed['source']})"
            rows.append([case, name, printed["sizes"][at], *ours])
    header = ["case", "method", "printed", "ours, unpruned", "ours, pruned"]
    notes = [f"{_ABOUT_PRUNING} ilp is exact, and has no such step.", *_notes(evidence, baselines)]
    title = "Table 1: the baselines, in relays"
    return plain_table(title, header, rows, notes, text_columns=(0, 1), label="paper-1")


def _sizes_and_times(evidence: Evidence, printed: dict[str, Any]) -> Table:
    method, problem, number = printed["method"], printed["problem"], printed["table"]
    is_baseline = problem == "relays"
    rows = []
    for at, case in enumerate(evidence.paper["cases"]):
        run = evidence.run(case, method, problem)
        sizes = _unpruned_and_pruned(evidence, case, method) if is_baseline else [_our_size(run)]
        lines = (evidence.paper["lines"][at], evidence.cases[case].grid.line_count)
        times = (printed["cpu_ms"][at], three_figures(1000 * (run.cpu_s or 0)) if run else "")
        rows.append([case, printed["sizes"][at], *sizes, *lines, *times])
    header = ["case", "printed size"]
    header += ["ours, unpruned", "ours, pruned"] if is_baseline else ["our size"]
    header += ["printed total lines", "our total lines", "printed ms", "our ms"]
    notes = [f"{_ABOUT_PRUNING} Our time includes it."] if is_baseline else []
    notes += _notes(evidence, [printed])
    title = f"Table {number}: {method}, in {problem}; our times on {processors(evidence.results)}"
    return plain_table(title, header, rows, notes, label=f"paper-{number}")


def _set_tables(evidence: Evidence) -> Iterator[Table]:
    def names(grid: Grid, members: IntArray) -> list[str]:
        return names_of(grid, np.sort(members), "lines")

    for where, (case, members, ours) in evidence.sets.items():
        if where != "Appendix":
            sides = (names(ours.grid, members), names(ours.grid, ours.members))
            title = f"{where}: the lines that {ours.method} opens in {case}"
            label = f"paper-{where.removeprefix('Table ')}"
            rows = zip_longest(*sides, fillvalue="")
            yield plain_table(title, ["printed", "ours"], rows, text_columns=(0, 1), label=label)


def _table_8(evidence: Evidence) -> Table:
    printed_rows = evidence.paper["table_8"]["rows"]
    rows = []
    for at, flow in enumerate(evidence.flows.flows):
        printed_from = printed_to = ""
        if at < len(printed_rows):
            _, _, from_mva, _, to_mva = printed_rows[at]
            printed_from, printed_to = f"{from_mva:.2f}", f"{to_mva:.2f}"
        ends = (printed_from, f"{flow.from_mva:.2f}", printed_to, f"{flow.to_mva:.2f}")
        rows.append([flow.row, flow.from_bus, flow.to_bus, f"{flow.limit_mva:g}", *ends])
    flows = [f"{side} {end} end" for end in ("from", "to") for side in ("printed", "our")]
    title = "Table 8: the OPF of case30 with Table 7 open, in MVA"
    return plain_table(
        title, ["branch", "from", "to", "limit", *flows], rows, text_columns=(), label="paper-8"
    )
