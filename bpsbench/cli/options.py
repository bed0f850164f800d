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
    typer.Option("--plugin", metavar="FILE", help="More methods: .py, .m or .toml. Repeatable."),
]
ForceOption = Annotated[bool, typer.Option("--force", help="Replace the results in --out.")]

_PARALLEL_HELP = "Treat parallel circuits as one line (the default), or each as its own."
_COLUMNS_HELP = "A table's own headings. Also third, circuit, rating, status and parallel."
_TIES_HELP = "Branches out of service, or behind an open switch, are normally open lines."
GRID_OPTIONS = {
    "parallel": Annotated[str | None, typer.Option(metavar="merge|keep", help=_PARALLEL_HELP)],
    "columns": Annotated[str | None, typer.Option(metavar="from=A,to=B", help=_COLUMNS_HELP)],
    "ties": Annotated[bool | None, typer.Option("--ties", help=_TIES_HELP)],
}
"""How a case is read. Each command that has ``**loading`` gets these, and hands them on."""
