"""``bpsbench reproduce``."""

from pathlib import Path
from typing import Annotated

import typer

from bpsbench.cli.console import notice, show_table
from bpsbench.cli.options import ForceOption


def command(
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: a new folder in bpsbench-results.")
    ] = None,
    timeout: Annotated[
        float, typer.Option(metavar="S", help="Hard limit in seconds for each call.")
    ] = 15.0,
    force: ForceOption = False,
) -> None:
    """Set the paper's tables and figures beside ours.

    Exits 1 if something that should match does not.
    """
    from bpsbench.paper.reproduce import reproduce

    reproduction = reproduce(out, timeout=timeout, force=force, progress=notice)
    for table in reproduction.tables:
        show_table(table)
    notice(f"reproduction.md and the figures are in {reproduction.folder}")
    raise typer.Exit(0 if reproduction.ok else 1)
