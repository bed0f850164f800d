"""The commands that pass a verdict: ``verify``, ``check`` and ``test-method``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import bpsbench
from bpsbench.cli.console import notice, show, show_json, show_table
from bpsbench.cli.options import (
    CaseArgument,
    JsonOption,
    SchemeOption,
)
from bpsbench.text.wording import counted, printable, set_size

if TYPE_CHECKING:
    from bpsbench.verification.verdict import Verdict

_FILE_HELP = "What solve wrote, or a table of from,to[,circuit]."
_CERTIFICATE_HELP = "Also check the proof of a lower bound, as solve --certificate wrote it."


def verify_command(
    case: CaseArgument,
    file: Annotated[Path, typer.Argument(metavar="FILE", help=_FILE_HELP)],
    problem: Annotated[
        str | None, typer.Option(metavar="lines|relays", help="Default: what the file says.")
    ] = None,
    scheme: SchemeOption = None,
    certificate: Annotated[
        Path | None, typer.Option(metavar="FILE", help=_CERTIFICATE_HELP)
    ] = None,
    as_json: JsonOption = False,
    **loading: Any,
) -> None:
    """Check a set, with its setting order and pairs if the file has them.

    Exits 1 if the set is invalid, or if the certificate fails.
    """
    verdict = bpsbench.verify_file(
        case, file, problem, certificate=certificate, scheme=scheme, **loading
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


def check_command(
    cases: Annotated[
        list[str] | None, typer.Argument(metavar="[CASE]...", help="Default: the whole catalogue.")
    ] = None,
    **loading: Any,
) -> None:
    """Check that mst is valid and has e - n + c lines."""
    from bpsbench.display.tables import plain_table

    checks = bpsbench.check(cases, **loading)
    rows = []
    for one in checks:
        failure = "WRONG SIZE" if one.valid else "INVALID"
        rows.append((one.case, one.loops, one.size, "ok" if one.ok else failure))
    header = ["case", "e - n + c", "lines", "verdict"]
    show_table(plain_table("mst against the theorem", header, rows, text_columns=(0, 3)))
    show(f"{sum(one.ok for one in checks)} of {counted(len(checks), 'case')} passed.")
    raise typer.Exit(0 if all(one.ok for one in checks) else 1)


def test_method_command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A plug-in: .py, .m or .toml.")],
    timeout: Annotated[float, typer.Option(metavar="S", help="In seconds, for each call.")] = 5.0,
) -> None:
    """Run the contract suite on a plug-in's methods.

    Prints the smallest grid on which each one fails, and then exits 1.
    """
    from bpsbench.plugins.tracebacks import traceback_lines
    from bpsbench.studies.contract_grids import as_python

    outcomes = bpsbench.check_method(file, timeout=timeout)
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
