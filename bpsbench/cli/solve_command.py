"""``bpsbench solve``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from bpsbench.cli.console import notice, show_json
from bpsbench.cli.options import (
    CaseArgument,
    ColumnsOption,
    JsonOption,
    ParallelOption,
    PluginOption,
    SchemeOption,
)
from bpsbench.errors import InputError
from bpsbench.text.wording import set_size

if TYPE_CHECKING:
    from bpsbench.answers.answer import Answer
    from bpsbench.model.problems import Problem

_METHOD_HELP = "Default: mst for lines, tree-cover for relays, mst-thermal with --opf."
_OUT_HELP = "Write the set, the setting order and the pairs: .csv, .xlsx or .json."
_CERTIFICATE_HELP = "Write the proof of the lower bound: .json, or compressed as .json.gz."


def command(
    case: CaseArgument,
    method: Annotated[str | None, Option(metavar="M", help=_METHOD_HELP)] = None,
    problem: Annotated[
        str | None, Option(metavar="lines|relays", help="Default: lines, if the method solves it.")
    ] = None,
    time_limit: Annotated[
        float | None, Option(metavar="S", help="In seconds. Default: tree-cover 10, operable 20.")
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="For methods that take one.")] = 0,
    parallel: ParallelOption = "merge",
    columns: ColumnsOption = None,
    scheme: SchemeOption = None,
    plugin: PluginOption = None,
    opf: Annotated[bool, Option("--opf", help="Open the lines and run an AC OPF.")] = False,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the grid: .svg, .png or .pdf.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help=_OUT_HELP)] = None,
    certificate: Annotated[Path | None, Option(metavar="FILE", help=_CERTIFICATE_HELP)] = None,
    as_json: JsonOption = False,
) -> None:
    """Find one verified set, with the setting order for relays."""
    from bpsbench.answers.export.certificate import check_certificate_export
    from bpsbench.answers.export.files import check_export
    from bpsbench.answers.solve import loading_limit_s, solve_with
    from bpsbench.cli.answer_text import opf_record, opf_sentences, show_answer
    from bpsbench.inputs.info import case_notes
    from bpsbench.inputs.loading import load_case
    from bpsbench.plugins.choosing import choose_method, likely_problem
    from bpsbench.plugins.discovery import discover
    from bpsbench.powerflow.ac_data import ac_data

    registry = discover(plugin or (), notice, loading_limit_s(time_limit))
    if opf and method is None and problem != "relays":
        method = "mst-thermal"
    likely: Problem = "lines" if opf else likely_problem(scheme)
    chosen, spec = choose_method(registry, method, problem, likely)
    loaded = load_case(case, parallel=parallel, columns=columns, scheme=scheme)

    # Whatever would be refused after the search is refused before it.
    if opf:
        if chosen.problem != "lines":
            raise InputError("--opf opens lines, and this set holds relays", "Use --problem lines.")
        ac_data(loaded)
    if plot:
        from bpsbench.display.figures import figure_format

        figure_format(plot)
    if out:
        check_export(loaded, chosen.problem, out)
    if certificate:
        check_certificate_export(loaded, chosen.problem, certificate)
        if certificate.resolve() in [other.resolve() for other in (out, plot) if other]:
            cause = "the certificate would replace the file of --out or --plot"
            raise InputError(cause, "Give each a name of its own.", file=certificate)

    answer = solve_with(registry, chosen, spec, loaded, seed, time_limit, notify=notice)
    for note in (*case_notes(loaded), *answer.notes):
        notice(note)
    point = None
    if opf and answer.valid:
        point = answer.opf()
        for note in point.notes:
            notice(note)
    try:
        if as_json:
            extra = {"opf": opf_record(answer, point)} if point else {}
            show_json({"case": loaded.name, **answer.to_dict(), **extra})
            if point:
                for sentence in opf_sentences(answer, point):
                    notice(sentence)
        else:
            show_answer(answer, point)
    finally:  # the files are still wanted if the user breaks off a long answer
        if answer.valid:
            _save(answer, out, certificate, plot)
    is_ok = answer.valid and (point is None or point.ok) and not registry.failures
    raise typer.Exit(0 if is_ok else 1)


def _save(answer: "Answer", out: Path | None, certificate: Path | None, plot: Path | None) -> None:
    from bpsbench.answers.export.certificate import export_certificate
    from bpsbench.answers.export.files import export

    case = answer.case
    if out:
        export(case, answer.to_dict(), answer.stages, out, notice)
        notice(f"Wrote {out}")
    if certificate:
        bound = export_certificate(case, answer.verdict, answer.kernels_json, certificate, notice)
        fewest = set_size(bound, answer.problem)
        notice(f"Wrote {certificate}, which proves that no valid set has fewer than {fewest}.")
    if plot:
        from bpsbench.display.figures import save_figure

        save_figure(answer.plot(), plot, notice)
        notice(f"Wrote {plot}")
