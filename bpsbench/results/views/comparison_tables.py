"""The tables of a study: for each problem, methods against cases."""

from dataclasses import dataclass, replace

from bpsbench.display.tables import Cell, Table, plain_table
from bpsbench.results.summary import MOST_CASES_AS_COLUMNS, Summary
from bpsbench.results.views import table_notes
from bpsbench.results.views.growth import fit_growth, has_enough_sizes
from bpsbench.results.views.published import Published, published_figures
from bpsbench.results.views.table_cells import Cells, measured_cells, number_cell, published_cells

_TITLES = {"lines": "Lines to open", "relays": "Directional relays to set first"}
_GENERATED = "generated["

# Which of the fields of `Cells` a table shows.
_Shown = tuple[str, ...]
_BOTH, _SIZES, _TIMES = ("size", "time_with_spread"), ("size",), ("time_alone",)


@dataclass(frozen=True)
class StudyFacts:
    """What the tables say about the study as a whole."""

    processor: str
    reconstructions: list[str]
    warnings: list[str]


def problem_table(summary: Summary, facts: StudyFacts) -> Table:
    """Sizes and times side by side, for a screen."""
    problem = summary.problem
    table = _laid_out(summary, _BOTH)
    notes = [*table_notes.about_sizes(summary), *table_notes.fallbacks(summary.fallbacks)]
    notes.append(f"Times are medians ± half the interquartile range, on {facts.processor}.")
    if _has_cases_as_rows(summary):
        notes += table_notes.how_methods_run(summary.runs_as)
    else:
        table = _with_runs_as_column(table, summary)
    notes += table_notes.unlike_times(summary)
    notes += _closing_notes(summary, facts, _BOTH)
    if summary.has_merged_circuits:
        notes.append("Loops between merged parallel circuits are not covered: see --parallel keep.")
    title = f"{_TITLES[problem]}: {_measure(summary)}, CPU time in ms"
    return replace(table, title=title, notes=notes + facts.warnings)


def size_and_time_tables(summary: Summary, facts: StudyFacts) -> list[Table]:
    """The same as two narrower tables, for a page."""
    problem, title = summary.problem, _TITLES[summary.problem]
    common = table_notes.fallbacks(summary.fallbacks)
    common += table_notes.how_methods_run(summary.runs_as)

    notes = [
        f"The {'cheapest' if summary.has_costs else 'smallest'} is in bold.",
        *table_notes.about_sizes(summary),
        *common,
    ]
    notes += _closing_notes(summary, facts, _SIZES)
    if summary.has_merged_circuits:
        notes.append("Parallel circuits are merged, so loops between them are not covered.")
    sizes = replace(
        _laid_out(summary, _SIZES),
        title=f"{title}: {_measure(summary)}, as found on {facts.processor}",
        label=f"{problem}-sizes",
        notes=notes + facts.warnings,
    )

    notes = ["The fastest is in bold.", *table_notes.spread_of_times(summary), *common]
    notes += table_notes.unlike_times(summary) + _closing_notes(summary, facts, _TIMES)
    times = replace(
        _laid_out(summary, _TIMES),
        title=f"{title}: CPU time in ms on {facts.processor}",
        label=f"{problem}-times",
        notes=notes + facts.warnings,
    )
    return [sizes, times]


def growth_tables(every: list[Summary], facts: StudyFacts) -> list[Table]:
    """One table if the study has enough generated grids to fit an exponent, and else none."""
    rows = []
    notes = ["The least-squares exponent k in CPU time ~ lines^k. Linear growth is 1."]
    for summary in every:
        generated = [case for case in summary.cases if case.startswith(_GENERATED)]
        if not has_enough_sizes(summary.lines[generated]):
            continue
        for method, runs_as in summary.runs_as.items():
            figures: tuple[object, ...] = ("none", "", "")
            if fit := fit_growth(summary, method, _GENERATED):
                figures = (f"{fit.exponent:.2f}", f"{fit.standard_error:.2f}", fit.grid_count)
            rows.append((method, summary.problem, *figures, runs_as))
    if not rows:
        return []
    if any("none" in row for row in rows):
        notes.append(
            "none: too few grids are left without those where the call's fixed cost dominates, "
            "the time ran out, or a fallback was used."
        )
    header = ["method", "problem", "exponent", "standard error", "grids", "runs as"]
    title = f"Growth on generated grids, on {facts.processor}"
    return [plain_table(title, header, rows, notes, text_columns=(0, 1, 5), label="growth")]


def _measure(summary: Summary) -> str:
    return "cost" if summary.has_costs else f"size in {summary.problem}"


def _closing_notes(summary: Summary, facts: StudyFacts, shown: _Shown) -> list[str]:
    has_published = any(_published(summary, shown).values())
    return [
        *table_notes.limits_reached(summary),
        *table_notes.sources(summary, facts.reconstructions, has_published),
    ]


def _references(summary: Summary, shown: _Shown) -> dict[str, dict[str, Cell]]:
    """What sizes are held against, by heading and then by case. Lines need only one figure."""
    if "size" not in shown:
        return {}
    bounds = {case: number_cell(bound) for case, bound in summary.score_bounds.items()}
    if summary.problem == "lines":
        return {"e - n + c" if shown == _BOTH else "e \N{MINUS SIGN} n + c": bounds}
    references = {"certified bound": bounds}
    if summary.has_claimed_bounds:
        references["claimed bound"] = {
            case: number_cell(bound) for case, bound in summary.reference_bounds.items()
        }
    if any(summary.best_known.values()):
        references["best known"] = {
            case: number_cell(best.size) if best else Cell()
            for case, best in summary.best_known.items()
        }
    return references


def _has_cases_as_rows(summary: Summary) -> bool:
    return len(summary.cases) > MOST_CASES_AS_COLUMNS


def _laid_out(summary: Summary, shown: _Shown) -> Table:
    """Without a title or notes."""
    lay_out = _with_cases_as_rows if _has_cases_as_rows(summary) else _with_methods_as_rows
    return lay_out(summary, shown)


def _published(summary: Summary, shown: _Shown) -> dict[str, dict[str, Published]]:
    """Each case's published figures that the table has a place for, by method."""
    if shown == _TIMES and _has_cases_as_rows(summary):
        return {}
    return {
        case: {
            method: figure
            for method, figure in published_figures(case, grid, summary.problem).items()
            if "size" in shown or figure.cpu_ms
        }
        for case, grid in summary.grids.items()
    }


def _picked(cells: Cells, shown: _Shown) -> list[Cell]:
    return [getattr(cells, name) for name in shown]


def _headings(name: str, shown: _Shown) -> list[str]:
    return [name, "ms"] if shown == _BOTH else [name]


def _with_methods_as_rows(summary: Summary, shown: _Shown) -> Table:
    """The measured methods, then the bounds and best known sizes, then the published methods."""
    measured, published = measured_cells(summary), _published(summary, shown)
    published_methods = list(dict.fromkeys(name for own in published.values() for name in own))
    header = ["method"]
    measured_rows = [[Cell(method)] for method in summary.methods]
    references = _references(summary, shown)
    reference_rows = [[Cell(heading)] for heading in references]
    published_rows = [[Cell(f"published {method}")] for method in published_methods]
    for case in summary.cases:
        header += _headings(case, shown)
        for method, row in zip(summary.methods, measured_rows, strict=True):
            row += _picked(measured[method, case], shown)
        for cell_of, row in zip(references.values(), reference_rows, strict=True):
            row += _picked(Cells(size=cell_of[case]), shown)
        for method, row in zip(published_methods, published_rows, strict=True):
            row += _picked(published_cells(published[case].get(method)), shown)
    rows = [*measured_rows, *reference_rows, *published_rows]
    return Table("", header, rows, fixed_columns=1, measured_rows=len(measured_rows))


def _with_cases_as_rows(summary: Summary, shown: _Shown) -> Table:
    measured, published = measured_cells(summary), _published(summary, shown)
    has_published = any(published.values())
    references = _references(summary, shown)
    header = ["case", *references]
    if has_published:
        header.append("best published")
    fixed_columns = len(header)
    for method in summary.methods:
        header += _headings(method, shown)
    rows = []
    for case in summary.cases:
        row = [Cell(case), *(cell_of[case] for cell_of in references.values())]
        if has_published:
            sizes = [figure.size for figure in published[case].values()]
            row.append(number_cell(min(sizes)) if sizes else Cell())
        for method in summary.methods:
            row += _picked(measured[method, case], shown)
        rows.append(row)
    return Table("", header, rows, fixed_columns=fixed_columns)


def _with_runs_as_column(table: Table, summary: Summary) -> Table:
    texts = [summary.runs_as.get(method, "") for method in summary.methods]
    texts += [""] * (len(table.rows) - len(texts))
    return replace(
        table,
        header=[*table.header, "runs as"],
        rows=[[*row, Cell(text)] for row, text in zip(table.rows, texts, strict=True)],
        text_columns=table.text_columns | {len(table.header)},
    )
