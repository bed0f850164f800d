"""``bpsbench check``."""

from typing import Annotated

import typer

from bpsbench.cli.console import show, show_table
from bpsbench.cli.options import ColumnsOption, ParallelOption
from bpsbench.text.wording import counted


def command(
    cases: Annotated[
        list[str] | None, typer.Argument(metavar="[CASE]...", help="Default: the whole catalogue.")
    ] = None,
    parallel: ParallelOption = "merge",
    columns: ColumnsOption = None,
) -> None:
    """Check that mst is valid and has e - n + c lines."""
    from bpsbench.answers.check import check
    from bpsbench.display.tables import plain_table

    checks = check(cases, parallel=parallel, columns=columns)
    rows = []
    for one in checks:
        fault = "WRONG SIZE" if one.valid else "INVALID"
        rows.append((one.case, one.loops, one.size, "ok" if one.ok else fault))
    header = ["case", "e - n + c", "lines", "verdict"]
    show_table(plain_table("mst against the theorem", header, rows, text_columns=(0, 3)))
    show(f"{sum(one.ok for one in checks)} of {counted(len(checks), 'case')} passed.")
    raise typer.Exit(0 if all(one.ok for one in checks) else 1)
