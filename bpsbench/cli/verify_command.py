"""``bpsbench verify``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bpsbench.cli.console import notice, show, show_json
from bpsbench.cli.options import (
    CaseArgument,
    ColumnsOption,
    JsonOption,
    SchemeOption,
    StatedParallelOption,
)
from bpsbench.text.wording import printable, set_size

if TYPE_CHECKING:
    from bpsbench.verification.verdict import Verdict

_FILE_HELP = "What solve wrote, or a table of from,to[,circuit]."
_CERTIFICATE_HELP = "Also check the proof of a lower bound, as solve --certificate wrote it."


def command(
    case: CaseArgument,
    file: Annotated[Path, typer.Argument(metavar="FILE", help=_FILE_HELP)],
    problem: Annotated[
        str | None, typer.Option(metavar="lines|relays", help="Default: what the file says.")
    ] = None,
    parallel: StatedParallelOption = None,
    columns: ColumnsOption = None,
    scheme: SchemeOption = None,
    certificate: Annotated[
        Path | None, typer.Option(metavar="FILE", help=_CERTIFICATE_HELP)
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Check a set, with its setting order and pairs if the file has them.

    Exits 1 if the set is invalid, or if the certificate fails.
    """
    from bpsbench.answers.verify import verify_file

    verdict = verify_file(
        case,
        file,
        problem,
        parallel=parallel,
        columns=columns,
        certificate=certificate,
        scheme=scheme,
    )
    for note in verdict.notes:
        notice(note)
    if as_json:
        show_json(verdict.to_dict())
    else:
        _show_verdict(verdict)
    if verdict.certificate_fault:
        tell = notice if as_json else show
        tell(printable(f"The certificate {certificate} FAILED: {verdict.certificate_fault}."))
    raise typer.Exit(0 if verdict.valid and not verdict.certificate_fault else 1)


def _show_verdict(verdict: "Verdict") -> None:
    from bpsbench.verification.verdict import about_the_minimum, in_words

    size = set_size(verdict.size, verdict.problem)
    if verdict.valid:
        show(f"Valid: {size}. {about_the_minimum(verdict)}")
    elif verdict.no_set_exists:
        show(f"INVALID. {printable(in_words(verdict))}")
    else:
        show(f"INVALID: {size}; {printable(verdict.reason)}")
    if verdict.problem == "lines":
        show(f"Opening it {'splits' if verdict.splits_grid else 'does not split'} the grid.")
    if verdict.has_setting_order:
        show("The setting order is right: each relay comes after all of its primaries.")
    if verdict.valid and verdict.problem == "relays":
        if verdict.has_pairs:
            show("The pairs are right: each backup is listed with each of its primaries.")
        elif verdict.has_setting_order:
            show("The file has no pairs, so none were checked.")
    if verdict.has_certificate:
        fewest = set_size(verdict.certified_bound, verdict.problem)
        show(f"The certificate holds: no valid set has fewer than {fewest}.")
