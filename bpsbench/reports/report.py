"""The report files of a results folder."""

from pathlib import Path

from bpsbench.arguments import FilePath
from bpsbench.display.latex import latex_text
from bpsbench.display.tables import markdown_text
from bpsbench.reports.picture_names import picture_stems
from bpsbench.reports.runs_csv import runs_as_csv
from bpsbench.results.audit import audit
from bpsbench.results.results import Results, comparison_tables, printed_tables
from bpsbench.results.store import locked, read_results, results_file
from bpsbench.text.writing import write_whole

_PLOT_FILES = tuple(f"plots/{stem}.pdf" for stem in picture_stems())
REPORT_FILES = ("tables.md", "tables.tex", "tables.csv", "report.html", *_PLOT_FILES)
"""Every file that a report may write or remove."""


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

    tables = comparison_tables(results)
    write_whole(folder / "tables.md", "\n".join(map(markdown_text, tables)))
    write_whole(folder / "tables.tex", latex_text(printed_tables(results)))
    write_whole(folder / "tables.csv", runs_as_csv(results))
    page, pdfs = render_page(results, tables)
    write_whole(folder / "report.html", page)
    for stem, pdf in pdfs.items():
        write_whole(folder / "plots" / f"{stem}.pdf", pdf)
    for name in _PLOT_FILES:
        if Path(name).stem not in pdfs:
            (folder / name).unlink(missing_ok=True)
