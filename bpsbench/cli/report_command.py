"""``bpsbench report``."""

from pathlib import Path
from typing import Annotated

import typer

from bpsbench.cli.console import notice, show_table


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that run wrote.")],
) -> None:
    """Verify stored sets and certificates, and write their reports again.

    Exits 1 if a stored answer fails its check.
    """
    from bpsbench.reports.report import report_with_findings
    from bpsbench.results.results import comparison_tables

    results, rejected, uncertified = report_with_findings(folder)
    for table in comparison_tables(results):
        show_table(table)
    for run in rejected:
        notice(run.outcome)
    for run in uncertified:
        notice(f"{run.title}: {run.notes[-1]}")
    if results.meshed or results.without_set:
        notice("The outcomes of --opf and --coordinate are shown as stored, and not checked again.")
    notice(f"Tables and report.html are in {results.folder}")
    raise typer.Exit(1 if rejected else 0)
