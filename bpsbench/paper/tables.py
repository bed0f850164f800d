"""The paper's tables, with our figures beside the printed ones."""

from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

import numpy as np

from bpsbench.display.tables import Table, plain_table
from bpsbench.model.arrays import IntArray
from bpsbench.model.grid import Grid
from bpsbench.model.members import describe_members, member_names
from bpsbench.paper.evidence import Evidence
from bpsbench.text.wording import three_figures


def paper_tables(evidence: Evidence) -> list[Table]:
    by_number = {row["table"]: row for row in evidence.paper["results"]}
    return [
        _table_1(evidence),
        _sizes_and_times(evidence, by_number[2]),
        _sizes_and_times(evidence, by_number[3]),
        *_set_tables(evidence),
        _table_8(evidence),
    ]


def _our_size_and_ms(evidence: Evidence, case: str, printed: dict[str, Any]) -> tuple[object, str]:
    run = evidence.run(case, printed["method"], printed["problem"])
    if run is None:
        return "no answer", ""
    return run.size, three_figures(1000 * (run.cpu_s or 0))


def _table_1(evidence: Evidence) -> Table:
    cases = evidence.paper["cases"][:2]
    header = ["method", *(f"{case} {side}" for case in cases for side in ("printed", "ours"))]
    rows = []
    for printed in evidence.paper["results"]:
        if printed["problem"] == "relays":
            row: list[object] = [f"{printed['method']} ({printed['source']})"]
            for at, case in enumerate(cases):
                our_size, _ = _our_size_and_ms(evidence, case, printed)
                row += [printed["sizes"][at], our_size]
            rows.append(row)
    note = "Ours are reconstructions from each method's idea."
    return plain_table("Table 1: the baselines, in relays", header, rows, [note])


def _sizes_and_times(evidence: Evidence, printed: dict[str, Any]) -> Table:
    header = ["case", "printed size", "our size", "printed total lines", "our total lines"]
    rows = []
    for at, case in enumerate(evidence.paper["cases"]):
        size, cpu_ms = _our_size_and_ms(evidence, case, printed)
        lines = (evidence.paper["lines"][at], evidence.cases[case].grid.line_count)
        rows.append([case, printed["sizes"][at], size, *lines, printed["cpu_ms"][at], cpu_ms])
    title = f"Table {printed['table']}: {printed['method']}, in {printed['problem']}"
    return plain_table(title, [*header, "printed ms", "our ms"], rows)


def _set_tables(evidence: Evidence) -> Iterator[Table]:
    def names(grid: Grid, members: IntArray) -> list[str]:
        return member_names(grid, describe_members(grid, np.sort(members), "lines"), "lines")

    for where, (case, members, ours) in evidence.sets.items():
        if where != "Appendix":
            sides = (names(ours.grid, members), names(ours.grid, ours.members))
            title = f"{where}: the lines that {ours.method} opens in {case}"
            rows = zip_longest(*sides, fillvalue="")
            yield plain_table(title, ["printed", "ours"], rows, text_columns=(0, 1))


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
    return plain_table(title, ["branch", "from", "to", "limit", *flows], rows, text_columns=())
