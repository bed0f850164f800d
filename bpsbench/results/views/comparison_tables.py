"""The tables of a study: for each problem, methods against cases."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from bpsbench.display.tables import Cell, Table, plain_table
from bpsbench.results.summary import Summary
from bpsbench.results.views import table_notes
from bpsbench.results.views.growth import fit_growth, has_enough_sizes
from bpsbench.results.views.measure_tables import measure_tables
from bpsbench.results.views.published import Published, published_figures
from bpsbench.results.views.ranking_tables import ranking_tables, why_no_ranking
from bpsbench.results.views.table_cells import (
    Entries,
    Shown,
    has_cases_as_rows,
    laid_out,
    measured_cells,
    number_cell,
    published_cells,
    shown_cells,
)

_TITLES = {"lines": "Lines to open", "relays": "Directional relays to set first"}
_GENERATED = "generated["


@dataclass(frozen=True)
class StudyFacts:
    """What the tables say about the study as a whole."""

    processor: str
    reconstructions: list[str]
    warnings: list[str]


def study_tables(
    every: list[Summary], facts: StudyFacts, is_for_a_page: bool, has_details: bool
) -> list[Table]:
    if is_for_a_page:
        tables = [table for one in every for table in _size_and_time_tables(one, facts)]
    else:
        tables = [_problem_table(one, facts) for one in every]
    tables += [table for one in every for table in ranking_tables(one, has_details)]
    return [*tables, *measure_tables(every), *_growth_tables(every, facts)]


def _problem_table(summary: Summary, facts: StudyFacts) -> Table:
    """Sizes and times side by side, for a screen."""
    table = _table(summary, "both")
    notes = [*table_notes.about_sizes(summary), *table_notes.fallbacks(summary.fallbacks)]
    notes.append(f"Times are medians ± half the interquartile range, on {facts.processor}.")
    if has_cases_as_rows(summary):
        notes += table_notes.how_methods_run(summary.runs_as)
    else:
        table = _with_runs_as_column(table, summary)
    notes += table_notes.start_ups(summary) + table_notes.unlike_times(summary)
    notes += _closing_notes(summary, facts, "both")
    if summary.has_merged_circuits:
        notes.append("Loops between merged parallel circuits are not covered: see --parallel keep.")
    title = f"{_TITLES[summary.problem]}: {_what_is_compared(summary)}, CPU time in ms"
    return replace(table, title=title, notes=notes + facts.warnings)


def _size_and_time_tables(summary: Summary, facts: StudyFacts) -> list[Table]:
    """Sizes and times in two narrower tables, for a page."""
    problem, title = summary.problem, _TITLES[summary.problem]
    common = table_notes.fallbacks(summary.fallbacks)
    common += table_notes.how_methods_run(summary.runs_as)

    notes = [
        f"The {'cheapest' if summary.has_costs else 'smallest'} is in bold.",
        *table_notes.about_sizes(summary),
        *common,
    ]
    notes += _closing_notes(summary, facts, "sizes")
    if summary.has_merged_circuits:
        notes.append("Parallel circuits are merged, so loops between them are not covered.")
    sizes = replace(
        _table(summary, "sizes"),
        title=f"{title}: {_what_is_compared(summary)}, as found on {facts.processor}",
        label=f"{problem}-sizes",
        notes=notes + facts.warnings,
    )

    notes = ["The fastest is in bold.", *table_notes.spread_of_times(summary), *common]
    notes += table_notes.start_ups(summary)
    notes += table_notes.unlike_times(summary) + _closing_notes(summary, facts, "times")
    times = replace(
        _table(summary, "times"),
        title=f"{title}: CPU time in ms on {facts.processor}",
        label=f"{problem}-times",
        notes=notes + facts.warnings,
    )
    return [sizes, times]


def _growth_tables(every: list[Summary], facts: StudyFacts) -> list[Table]:
    """One table if the study has enough generated grids to fit an exponent, or none."""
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


def _what_is_compared(summary: Summary) -> str:
    return "cost" if summary.has_costs else f"size in {summary.problem}"


def _closing_notes(summary: Summary, facts: StudyFacts, shown: Shown) -> list[str]:
    has_published = any(_published(summary, shown).values())
    with_ties = [case for case, grid in summary.grids.items() if grid and grid.has_ties]
    return [
        *([f"Ties count as lines in {', '.join(with_ties)}."] if with_ties else []),
        *table_notes.limits_reached(summary),
        *table_notes.sources(summary, facts.reconstructions, has_published),
        *([] if shown == "times" else why_no_ranking(summary)),
    ]


def _bounds(summary: Summary, shown: Shown) -> dict[str, Mapping[str, float]]:
    """The bounds and best known sizes, by heading and then by case. Lines need only one figure."""
    if shown == "times":
        return {}
    if summary.problem == "lines":
        return {"e - n + c" if shown == "both" else "e \N{MINUS SIGN} n + c": summary.score_bounds}
    bounds: dict[str, Mapping[str, float]] = {"certified bound": summary.score_bounds}
    if summary.has_claimed_bounds:
        bounds["claimed bound"] = summary.reference_bounds
    if known := {case: best.size for case, best in summary.best_known.items() if best}:
        bounds["best known"] = known
    return bounds


def _published(summary: Summary, shown: Shown) -> dict[str, dict[str, Published]]:
    """The published figures that the table has a place for, by case and then by method."""
    if shown == "times" and has_cases_as_rows(summary):
        return {}
    return {
        case: {
            method: figure
            for method, figure in published_figures(case, grid, summary.problem).items()
            if shown != "times" or figure.cpu_ms
        }
        for case, grid in summary.grids.items()
    }


def _table(summary: Summary, shown: Shown) -> Table:
    """The methods with the bounds and the published figures, without a title or notes."""
    measured, cases = measured_cells(summary, shown), summary.cases
    bounds, published = _bounds(summary, shown), _published(summary, shown)
    references: Entries = {}
    if has_cases_as_rows(summary):
        least = {
            case: min(one.size for one in own.values()) for case, own in published.items() if own
        }
        if least:
            bounds["best published"] = least
        for heading, own in bounds.items():
            references[heading] = {case: [number_cell(own.get(case))] for case in cases}
        return replace(laid_out(summary, measured, references, "ms"), fixed_columns=1 + len(bounds))
    for heading, own in bounds.items():
        references[heading] = {
            case: shown_cells(shown, number_cell(own.get(case)), Cell()) for case in cases
        }
    for method in dict.fromkeys(name for own in published.values() for name in own):
        references[f"published {method}"] = {
            case: published_cells(published[case].get(method), shown) for case in cases
        }
    return laid_out(summary, measured, references, "ms")


def _with_runs_as_column(table: Table, summary: Summary) -> Table:
    texts = [summary.runs_as.get(method, "") for method in summary.methods]
    texts += [""] * (len(table.rows) - len(texts))
    return replace(
        table,
        header=[*table.header, "runs as"],
        rows=[[*row, Cell(text)] for row, text in zip(table.rows, texts, strict=True)],
        text_columns=table.text_columns | {len(table.header)},
    )
