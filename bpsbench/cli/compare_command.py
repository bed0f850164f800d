"""``bpsbench compare``."""

from pathlib import Path
from typing import Annotated

import typer

from bpsbench.cli.console import show
from bpsbench.text.wording import counted, printable


def command(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="The earlier results folder.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="The later one.")],
    threshold: Annotated[
        float, typer.Option(metavar="RATIO", help="The least slowdown that counts.")
    ] = 1.5,
    significance: Annotated[
        float, typer.Option(metavar="P", help="The p-value that a slowdown must be below.")
    ] = 0.01,
) -> None:
    """Find regressions between two results folders.

    Exits 1 on a larger set, a newly invalid or failed run, an unfinished new study, or a
    significant slowdown.
    """
    from bpsbench.results.compare import compare

    found = compare(old, new, threshold=threshold, significance=significance)
    groups = {"REGRESSION": found.regressions, "better": found.improvements, "note": found.notes}
    for label, findings in groups.items():
        for finding in findings:
            show(f"{label}: {printable(finding)}")
    regressions = counted(len(found.regressions), "regression")
    show(f"{counted(found.compared, 'run')} compared: {regressions}.")
    raise typer.Exit(0 if found.ok else 1)
