"""The report files of a results folder."""

from collections.abc import Sequence
from pathlib import Path

from bpsbench.arguments import FilePath
from bpsbench.display.latex import latex_text
from bpsbench.display.tables import markdown_text
from bpsbench.inputs.best_known import best_known
from bpsbench.measures import MEASURES
from bpsbench.plugins.method_spec import without_parameters
from bpsbench.reports.picture_names import picture_stems
from bpsbench.results.audit import audit
from bpsbench.results.certificates import highest_certified_bounds
from bpsbench.results.records import as_json_object
from bpsbench.results.results import Results, comparison_tables, printed_tables, summaries
from bpsbench.results.store import locked, read_results, results_file
from bpsbench.results.views.published import published_figures
from bpsbench.text.spreadsheets import csv_text
from bpsbench.text.wording import encodable
from bpsbench.text.writing import write_whole

_PLOT_FILES = tuple(f"plots/{stem}.pdf" for stem in picture_stems())
REPORT_FILES = ("tables.md", "tables.tex", "tables.csv", "report.html", *_PLOT_FILES)
"""Every file that a report may write or remove."""

_CSV_COLUMNS = (
    "case", "method", "problem", "status", "size", "lower_bound", "optimal", "cpu_s",
    "cpu_spread_s", "wall_s", "peak_memory_mb", "seed", "shuffle", "machine", "message",
    "loops", "published_size", "runs_as", "interpreted", "fallback", "certified_bound",
    "best_known_size", "best_known_bound", "gap", "cost", "cost_lower_bound", "fitted",
    *(column for measure in MEASURES for column in measure.csv_columns),
    "primal_integral", "start_up_s",
)  # fmt: skip


def report(folder: FilePath) -> Results:
    """Verifies the stored answers again, and rewrites a folder's tables, page and plots.

    Args:
        folder: What ``run`` wrote. Its results.json is left unchanged.

    Returns:
        The results. A run that fails its check is now ``invalid``. One whose certificate is gone
        or fails keeps only the bound that needs no proof.

    Example:
        >>> import bpsbench
        >>> stored = bpsbench.run("case14", "mst", "lines", repeats=1, out="results")
        >>> bpsbench.report(stored.folder).ok
        True
    """
    path = results_file(folder)
    with locked(path.parent):
        results = read_results(path)
        audit(results, path.parent)
        write_reports(results, path.parent)
    return results


def write_reports(results: Results, folder: Path) -> None:
    from bpsbench.reports.page import render_page
    from bpsbench.results.views.rank_diagram import latex_diagram

    tables = comparison_tables(results, has_details=True)
    write_whole(folder / "tables.md", "\n".join(map(markdown_text, tables)))
    diagrams = "".join(map(latex_diagram, summaries(results)))
    write_whole(folder / "tables.tex", latex_text(printed_tables(results)) + diagrams)
    write_whole(folder / "tables.csv", _runs_as_csv(results))
    page, pdfs = render_page(results, tables)
    write_whole(folder / "report.html", page)
    for stem, pdf in pdfs.items():
        write_whole(folder / "plots" / f"{stem}.pdf", pdf)
    for name in _PLOT_FILES:
        if Path(name).stem not in pdfs:
            (folder / name).unlink(missing_ok=True)


def _runs_as_csv(results: Results) -> str:
    """One row for each run. Its ``problem`` is the unit of its size, loops, bounds and gap."""
    from bpsbench.results.primal_gap import gap_steps, primal_integral

    summary_of = {summary.problem: summary for summary in summaries(results)}
    rows: list[Sequence[object]] = [_CSV_COLUMNS]
    bounds = highest_certified_bounds(results.runs, results.grids)
    for run in results.runs:
        cells = as_json_object(run)
        grid = results.grids.get(run.grid_hash)
        if grid:
            cells["loops"] = grid.loops
        published = published_figures(run.case, grid, run.problem)
        if figure := published.get(without_parameters(run.method)):
            cells["published_size"] = figure.size
        if best := best_known(run.grid_hash, run.problem):
            cells.update(best_known_size=best.size, best_known_bound=best.certified_bound)
        if run.status == "ok":
            cells["gap"] = (run.size or 0) - bounds[run.grid_hash, run.problem]
        if run.status != "skipped":
            summary = summary_of[run.problem]
            steps = gap_steps(run, summary.best_scores[encodable(run.case)])
            cells["primal_integral"] = round(primal_integral(*steps, summary.time_limit_s), 10)
        for measure in MEASURES:
            baseline = results.baselines(measure).get(run.case)
            if baseline and measure.problem == run.problem:
                for key, value in as_json_object(baseline).items():
                    cells[f"{key}_{measure.baseline_key}"] = value
        rows.append([cells.get(column) for column in _CSV_COLUMNS])
    return csv_text(rows)
