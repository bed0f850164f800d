"""``bpsbench solve``."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

import bpsbench
from bpsbench.cli.console import notice, show_json, write_file
from bpsbench.cli.options import (
    CaseArgument,
    JsonOption,
    PluginOption,
    SchemeOption,
)
from bpsbench.errors import InputError
from bpsbench.text.wording import set_size

if TYPE_CHECKING:
    from bpsbench.model.case import Case
    from bpsbench.model.problems import Problem

_METHOD_HELP = "Default: mst for lines, tree-cover for relays, mst-thermal with --opf."
_OUT_HELP = "Write the set, the setting order and the pairs: .csv, .xlsx or .json."
_CERTIFICATE_HELP = "Write the proof of the lower bound: .json, or compressed as .json.gz."


def solve_command(
    case: CaseArgument,
    method: Annotated[str | None, Option(metavar="M", help=_METHOD_HELP)] = None,
    problem: Annotated[
        str | None, Option(metavar="lines|relays", help="Default: lines, if the method solves it.")
    ] = None,
    time_limit: Annotated[
        float | None, Option(metavar="S", help="In seconds. Default: tree-cover 10, operable 20.")
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="For methods that take one.")] = 0,
    scheme: SchemeOption = None,
    plugin: PluginOption = None,
    opf: Annotated[bool, Option("--opf", help="Open the lines and run an AC OPF.")] = False,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the grid: .svg, .png or .pdf.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help=_OUT_HELP)] = None,
    certificate: Annotated[Path | None, Option(metavar="FILE", help=_CERTIFICATE_HELP)] = None,
    as_json: JsonOption = False,
    **loading: Any,
) -> None:
    """Find one verified set, with the setting order for relays."""
    from bpsbench.cli.answer_text import opf_record, opf_sentences, show_answer
    from bpsbench.inputs.info import case_notes

    source: str | Case = case
    loading["scheme"] = scheme
    if opf:  # A scheme would make relays the default problem. Within a loaded case it does not.
        source, loading = bpsbench.load_case(case, **loading), {}
        if method is None and problem != "relays":
            method = "mst-thermal"
    answer = bpsbench.solve(
        source,
        method,
        problem,
        time_limit=time_limit,
        seed=seed,
        plugins=plugin or (),
        **loading,
        _before_search=partial(_check_options, opf, out, certificate, plot),
    )
    for note in (*case_notes(answer.case), *answer.notes):
        notice(note)
    point = None
    if opf and answer.valid:
        point = answer.opf()
        for note in point.notes:
            notice(note)
    try:
        if as_json:
            extra = {"opf": opf_record(answer, point)} if point else {}
            show_json({"case": answer.case.name, **answer.to_dict(), **extra})
            if point:
                for sentence in opf_sentences(answer, point):
                    notice(sentence)
        else:
            show_answer(answer, point)
    finally:  # the files are still wanted if the user breaks off a long answer
        if answer.valid:
            write_file(out, answer.save)
            if certificate:
                bound = set_size(answer.save_certificate(certificate), answer.problem)
                notice(
                    f"Wrote {certificate}, which proves that no valid set has fewer than {bound}."
                )
            write_file(plot, answer.plot)
    is_ok = answer.valid and (point is None or point.ok) and not answer._plugin_failures
    raise typer.Exit(0 if is_ok else 1)


def _check_options(
    opf: bool,
    out: Path | None,
    certificate: Path | None,
    plot: Path | None,
    case: "Case",
    problem: "Problem",
) -> None:
    """Whatever would be refused after the search is refused before it."""
    from bpsbench.answers.export.files import check_certificate_export, check_export
    from bpsbench.powerflow.ac_data import ac_data
    from bpsbench.text.writing import check_replaceable

    check_replaceable(out, certificate, plot)
    if opf:
        if problem != "lines":
            raise InputError("--opf opens lines, and this set holds relays", "Use --problem lines.")
        ac_data(case)
    if plot:
        from bpsbench.display.figures import figure_format

        figure_format(plot)
    if out:
        check_export(case, problem, out)
    if certificate:
        check_certificate_export(case, problem, certificate)
        if certificate.resolve() in [other.resolve() for other in (out, plot) if other]:
            cause = "the certificate would replace the file of --out or --plot"
            raise InputError(cause, "Give each a name of its own.", file=certificate)
