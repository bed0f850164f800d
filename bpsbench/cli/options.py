"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

CaseArgument = Annotated[
    str,
    typer.Argument(
        metavar="CASE", help="A catalogue name (case14), a grid file, or a PyPSA folder."
    ),
]
ParallelOption = Annotated[
    str,
    typer.Option(
        metavar="merge|keep", help="Treat parallel circuits as one line, or each as its own."
    ),
]
ColumnsOption = Annotated[
    str | None,
    typer.Option(
        metavar="from=A,to=B",
        help="A table's own headings. Also third, circuit, rating, status and parallel.",
    ),
]
SchemeOption = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="The relays' roles and costs: a table of from,to[,circuit],role,cost. Implies relays.",
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]
PluginOption = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE", help="A Python file with more methods. Repeatable."),
]
StatedParallelOption = Annotated[
    str | None,
    typer.Option(
        metavar="merge|keep",
        help="Treat parallel circuits as one line (the default), or each as its own.",
    ),
]
ForceOption = Annotated[bool, typer.Option("--force", help="Replace the results in --out.")]
