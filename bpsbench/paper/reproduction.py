"""The paper's tables and figures, computed now and set beside the printed ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from os import PathLike
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from bpsbench.display.drawing import draw_grid
from bpsbench.display.figures import figure_bytes
from bpsbench.display.tables import Table, latex_text, markdown_text, plain_table
from bpsbench.inputs.breakpoint_file import Entry, MemberFinder
from bpsbench.model.grid import Grid, IntArray
from bpsbench.model.members import Breakpoint, describe_members, member_names
from bpsbench.paper.claims import FAILS, Claim, Evidence, all_claims, gather
from bpsbench.plugins.registry import discover
from bpsbench.results.comparison_tables import comparison_tables
from bpsbench.results.store import RESULTS_FILE
from bpsbench.runner.task import DEFAULT_TIMEOUT_S
from bpsbench.studies.folders import new_default_folder, refuse_to_overwrite
from bpsbench.studies.running import Notify, run
from bpsbench.text.spreadsheets import csv_text
from bpsbench.text.wording import three_figures
from bpsbench.text.writing import write_whole

_INTRODUCTION = """# Matthews, Reno and Summers (2019), reproduced

Made by `bpsbench reproduce`. Printed figures are from *Electronics* 8(12):1376,
doi:10.3390/electronics8121376. The paper's method opens *lines*. It describes its baselines' sets
as *relays*, so its tables appear to put one beside the other. They are reproduced here as printed,
and the last two tables compare like with like.
"""
_OWN_FILES = ("reproduction.md", "reproduction.tex", "claims.csv", "appendix.csv", "figures")


@dataclass(frozen=True)
class Reproduction:
    claims: list[Claim]
    tables: list[Table]
    folder: Path
    ok: bool
    """Everything that should match does, and no method failed."""


def reproduce(
    out: str | PathLike[str] | None = None,
    *,
    timeout: float = DEFAULT_TIMEOUT_S,
    force: bool = False,
    progress: Notify | None = None,
) -> Reproduction:
    """Writes reproduction.md, its figures, and the results of the suite ``paper`` to a folder."""
    folder = new_default_folder("reproduce-") if out is None else Path(out)
    if not force:
        refuse_to_overwrite(folder, [*_OWN_FILES, RESULTS_FILE])
    own_methods = [
        entry.name
        for entry in discover().methods.values()
        if entry.function.__module__.startswith("bpsbench_methods.")
    ]
    results = run(None, own_methods, timeout=timeout, out=folder, force=force, progress=progress)
    evidence = gather(results)
    claims = all_claims(evidence)
    title = "Each claim of the paper"
    claims_table = plain_table(title, Claim._fields, claims, text_columns=(0, 1, 4, 5))
    paper_tables = [
        claims_table,
        *_size_tables(evidence),
        *_set_tables(evidence),
        _table_8(evidence),
    ]
    like_for_like = comparison_tables(results)

    pictures = ["## Figures\n"]
    for number, figure in _figures(evidence):
        for kind in ("svg", "pdf"):
            write_whole(folder / "figures" / f"figure-{number}.{kind}", figure_bytes(figure, kind))
        pictures.append(f"![Figure {number}](figures/figure-{number}.svg)\n")
    sections = [*map(markdown_text, paper_tables), *pictures, *map(markdown_text, like_for_like)]
    tables = [*paper_tables, *like_for_like]
    write_whole(folder / "reproduction.md", "\n".join([_INTRODUCTION, *sections]))
    write_whole(folder / "reproduction.tex", "\n".join(map(latex_text, tables)))
    write_whole(folder / "claims.csv", csv_text([Claim._fields, *claims]))
    appendix = [(one["from"], one["to"]) for one in evidence.sets["Appendix"].ours.breakpoints]
    write_whole(folder / "appendix.csv", csv_text([("from", "to"), *appendix]))
    is_ok = results.ok and all(claim.verdict != FAILS for claim in claims)
    return Reproduction(claims, tables, folder, is_ok)


def _size_tables(evidence: Evidence) -> Iterator[Table]:
    paper = evidence.paper
    names, by_table = paper["cases"], {row["table"]: row for row in paper["results"]}

    def ours(case: str, row: dict[str, str]) -> tuple[object, str]:
        found = evidence.run(case, row["method"], row["problem"])
        return (
            (found.size, three_figures(1000 * (found.cpu_s or 0))) if found else ("no answer", "")
        )

    header = [f"{case} {side}" for case in names[:2] for side in ("printed", "ours")]
    rows = [
        [f"{row['method']} ({row['source']})"]
        + [size for at in range(2) for size in (row["sizes"][at], ours(names[at], row)[0])]
        for row in paper["results"]
        if row["problem"] == "relays"
    ]
    note = "Ours are reconstructions from each method's idea."
    yield plain_table("Table 1: the baselines, in relays", ["method", *header], rows, [note])
    for number, row in ((2, by_table[2]), (3, by_table[3])):
        header = ["case", "printed size", "our size", "printed total lines", "our total lines"]
        rows = []
        for at, case in enumerate(names):
            size, cpu_ms = ours(case, row)
            lines = (paper["lines"][at], evidence.cases[case].grid.line_count)
            rows.append([case, row["sizes"][at], size, *lines, row["cpu_ms"][at], cpu_ms])
        title = f"Table {number}: {row['method']}, in {row['problem']}"
        yield plain_table(title, [*header, "printed ms", "our ms"], rows)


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
    printed = evidence.paper["table_8"]["rows"]
    rows = []
    for at, flow in enumerate(evidence.flows.flows):
        theirs = [f"{mva:.2f}" for mva in printed[at][2::2]] if at < len(printed) else ["", ""]
        ends = (theirs[0], f"{flow.from_mva:.2f}", theirs[1], f"{flow.to_mva:.2f}")
        rows.append([flow.row, flow.from_bus, flow.to_bus, f"{flow.limit_mva:g}", *ends])
    flows = [f"{side} {end} end" for end in ("from", "to") for side in ("printed", "our")]
    title = "Table 8: the OPF of case30 with Table 7 open, in MVA"
    return plain_table(title, ["branch", "from", "to", "limit", *flows], rows, text_columns=())


def _figures(evidence: Evidence) -> Iterator[tuple[int, Figure]]:
    example = evidence.paper["example"]
    grid = Grid.from_pairs(example["lines"], buses=range(1, 7))
    opened = _lines(grid, [{"from": a, "to": b} for a, b in example["opened"]])
    corners = 1.6 * np.array([1j, 1 + 1j, 2 + 1j, 0, 1, 2])
    yield 1, draw_grid(grid, opened, "lines", "Figure 1: the 6-bus example", positions=corners)
    for number in (3, 4, 5, 6):
        case, _, ours = evidence.sets[f"Table {number + 1}"]
        title = f"Figure {number}: {case}, {ours.size} lines by {ours.method}"
        yield number, draw_grid(ours.grid, ours.members, "lines", title, shows_ratings=number == 6)
    grid, lost = evidence.cases["case14"].grid, list[int]()
    for number, step in enumerate(evidence.steps, start=7):
        if step.outage:
            lost.extend(
                _lines(grid, [dict(zip(("from", "to"), step.outage.split("-"), strict=True))])
            )
        state = f"after losing {step.outage}" if step.outage else "intact"
        title = f"Figure {number}: case14 {state}, {step.size} lines"
        yield (
            number,
            draw_grid(grid, _lines(grid, step.breakpoints), "lines", title, lost_lines=lost),
        )


def _lines(grid: Grid, records: list[Breakpoint]) -> IntArray:
    entries = [Entry(str(record["from"]), str(record["to"]), "", None) for record in records]
    return MemberFinder(grid).members([entries], "lines")[0]
