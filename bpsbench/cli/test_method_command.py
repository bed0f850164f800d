"""``bpsbench test-method``."""

from pathlib import Path
from typing import Annotated

import typer

from bpsbench.cli.console import notice, show
from bpsbench.text.wording import counted, printable


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A plug-in file.")],
    timeout: Annotated[float, typer.Option(metavar="S", help="In seconds, for each call.")] = 5.0,
) -> None:
    """Run the contract suite on a plug-in's methods.

    Prints the smallest grid on which each one fails, and then exits 1.
    """
    from bpsbench.plugins.tracebacks import traceback_lines
    from bpsbench.studies.check_method import check_contract
    from bpsbench.studies.contract_grids import as_python

    outcomes = check_contract(file, None, timeout, notice)
    for outcome in outcomes:
        name = printable(f"{outcome.method} for {outcome.problem}")
        if outcome.grid is None:
            show(f"{name}: passed on {counted(outcome.grids_passed, 'grid')}.")
            continue
        size = (
            f"{counted(outcome.grid.bus_count, 'bus')}, {counted(outcome.grid.line_count, 'line')}"
        )
        if outcome.traceback:
            for line in traceback_lines(outcome.method, outcome.traceback):
                notice(line)
        show(f"{name}: FAILED: {printable(outcome.fault)}")
        show(f"The smallest grid found on which it fails ({size}):")
        print(f"  {as_python(outcome.grid)}")  # not wrapped, so that it can be pasted
    raise typer.Exit(0 if all(outcome.ok for outcome in outcomes) else 1)
