"""``bpsbench verify``."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from bpsbench.cli.console import notice, show, show_json
from bpsbench.cli.options import CaseArgument, JsonOption, StatedParallelOption
from bpsbench.text.wording import printable, set_size

_FILE_HELP = "What solve wrote, or a table of from,to[,circuit]."


def command(
    case: CaseArgument,
    file: Annotated[Path, typer.Argument(metavar="FILE", help=_FILE_HELP)],
    problem: Annotated[
        str | None, typer.Option(metavar="lines|relays", help="Default: what the file says.")
    ] = None,
    parallel: StatedParallelOption = None,
    as_json: JsonOption = False,
) -> None:
    """Check a set, with its setting order and pairs if the file has them."""
    from bpsbench.answers.verifying import verify_file

    verdict = verify_file(case, file, problem, parallel=parallel)
    for note in verdict.notes:
        notice(note)
    size = set_size(verdict.size, verdict.problem)
    if as_json:
        show_json({**asdict(verdict), "optimal": verdict.optimal})
    elif not verdict.valid:
        show(f"INVALID: {size}; {printable(verdict.reason)}")
    elif verdict.optimal:
        show(f"Valid: {size}. Proven minimum.")
    elif verdict.problem == "lines":
        show(f"Valid: {size}. Not minimum: {verdict.lower_bound:,} are enough.")
    else:
        show(
            f"Valid: {size}. Not proven minimum here: the simple bound is {verdict.lower_bound:,}."
        )
    if not as_json and verdict.problem == "lines":
        show(f"Opening it {'splits' if verdict.splits_grid else 'does not split'} the grid.")
    if not as_json and verdict.has_setting_order:
        show("The setting order is right: each relay comes after all of its primaries.")
    if not as_json and verdict.valid and verdict.problem == "relays":
        if verdict.has_pairs:
            show("The pairs are right: each backup is listed with each of its primaries.")
        elif verdict.has_setting_order:
            show("The file has no pairs, so none were checked.")
    raise typer.Exit(0 if verdict.valid else 1)
