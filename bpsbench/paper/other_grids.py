"""Tests on other grids what the paper shows on IEEE 30: that its thermal set overloads nothing."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from bpsbench.display.tables import Table
from bpsbench.paper.claims import DIFFERS, MATCHES, UNCHECKED, Claim
from bpsbench.results.results import Results, summaries
from bpsbench.results.views.measure_tables import measure_tables

OPF_CASES = (
    "case5", "case6ww", "case9", "case14", "case24_ieee_rts", "case30", "case_ieee30", "case39",
    "case57", "case60nordic", "case_RTS_GMLC", "case118", "case_ACTIVSg200",
)  # fmt: skip
OPF_METHODS = ("mst", "mst-thermal", "operable")

_PAPERS_CASE = "case30"


def other_grid_claims(results: Results) -> Iterator[Claim]:
    """The results must be those of ``OPF_METHODS`` on ``OPF_CASES``, with ``opf``."""
    claim, others = "the thermal set is feasible, on other grids", len(OPF_CASES) - 1
    thermal, searched = _outcomes(results, "mst-thermal"), _outcomes(results, "operable")
    if not thermal.total():
        yield Claim("Section 5.2", claim, "", "", UNCHECKED, "None of our runs finished.")
        return
    with_none = sum(bool(meshed.why_no_set_runs) for meshed in results.meshed.values())
    reason = (
        f"The paper tries only IEEE 30. On {thermal['impossible']}, the set is proven infeasible. "
        f"operable finds a feasible set on {searched['runs']}, and on {with_none} there is none."
    )
    verdict = MATCHES if thermal["runs"] == others else DIFFERS
    yield Claim("Section 5.2", claim, "", f"{thermal['runs']} of {others}", verdict, reason)


def _outcomes(results: Results, method: str) -> Counter[str]:
    runs = [run for run in results.runs if run.method == method and run.case != _PAPERS_CASE]
    return Counter(run.opf_outcome for run in runs if run.opf_outcome)


def other_grid_tables(results: Results) -> list[Table]:
    title = "Beyond IEEE 30: cost per hour and losses, with each set open"
    tables = measure_tables(summaries(results), csv_file="opf/tables.csv")
    return [replace(table, title=title, label="beyond-ieee-30") for table in tables]
