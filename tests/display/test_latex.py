"""The tables fit both kinds of paper. pdfLaTeX is the judge."""

import re
from pathlib import Path

import pytest
from made_up_results import made_up
from tools import latex_complaints

import bpsbench
from bpsbench.display.latex import latex_text
from bpsbench.inputs.best_known import read_index
from bpsbench.inputs.catalogue import catalogue
from bpsbench.results.results import printed_tables

PAPER = Path(__file__).parents[2] / "reports" / "paper"
EVERY_CASE = {case: int(row["lines"]) for case, row in catalogue().items()}
METHODS = [one["name"] for one in bpsbench.available()["methods"] if one["problem"] == "relays"]
FIGURES = {
    "cpu_s": lambda method, lines: 1e-8 * lines * len(method) ** 2,
    "status": lambda method, lines: "timeout" if lines > 1000 * len(method) else "ok",
    "fallback": lambda method, lines: "greedy cover" if "loop" in method else "",
    "runs_as": lambda method, lines: "plain Python + outside solver" if lines % 2 else "compiled",
}


def source_of(results):
    return latex_text(printed_tables(results))


def study_with_best_known_and_gaps():
    results = made_up(
        EVERY_CASE, METHODS, size=lambda _, lines: lines, lower_bound=lambda *_: 99999
    )
    hashes = {best.case: best.grid_hash for best in read_index()}
    results.grids = {hashes.get(case, case): grid for case, grid in results.grids.items()}
    for run in results.runs:
        run.grid_hash = hashes.get(run.case, run.case)
    results.runs *= 2
    return results


def awkward_study():
    cases = {"W" * 90: 40, "網" * 12: 80, "a/long/path/to/" * 6 + "grid.raw": 120, "[x]--*": 160}
    results = made_up(
        cases, ["M" * 70, "*star", "[b]", *(f"m[a={a}]" for a in range(60))], **FIGURES
    )
    results.runs *= 2
    return results


SOURCES = {
    "paper": lambda: source_of(bpsbench.read_results(PAPER)),
    "reproduction": lambda: (PAPER / "reproduction.tex").read_text(encoding="utf-8"),
    "all": lambda: source_of(made_up(EVERY_CASE, METHODS, **FIGURES)),
    "gaps": lambda: source_of(study_with_best_known_and_gaps()),
    "awkward": lambda: source_of(awkward_study()),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SOURCES)
def test_the_tables_fit(name, tmp_path):
    source = SOURCES[name]()
    assert source.count(r"\label{") == source.count(r"\caption{") > 1
    for document_class in ("article", "IEEEtran"):
        assert not latex_complaints(source, document_class, tmp_path)


def test_sizes_and_times_stand_apart_and_no_cell_is_lost():
    source = source_of(made_up(EVERY_CASE, METHODS, size=lambda *_: 77777, cpu_s=lambda *_: 0.888))
    sizes, times = source.split(r"\label{tab:relays-times}")
    assert r"\label{tab:relays-sizes}" in sizes
    assert sizes.count("{77777 (+") == times.count("{888}") == len(EVERY_CASE) * len(METHODS)
    assert all("Xeon(R) Gold" in caption for caption in re.findall(r"\\caption.*", source))
    assert re.search(r"^case3120sp & ", times, re.MULTILINE)
