"""``bpsbench solve``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from bpsbench.cli.console import notice, notice_if_slow, show, show_json, show_list, show_table
from bpsbench.cli.options import CaseArgument, JsonOption, ParallelOption, PluginOption
from bpsbench.errors import InputError
from bpsbench.text.wording import counted, duration, printable, set_size

if TYPE_CHECKING:
    from bpsbench.answers.solving import Answer
    from bpsbench.model.case import Case
    from bpsbench.operation.power_flow import OperatingPoint

_METHOD_HELP = "Default: mst for lines, tree-cover for relays, mst-thermal with --opf."
_OUT_HELP = "Write the set, the setting order and the pairs: .csv, .xlsx or .json."


def command(
    case: CaseArgument,
    method: Annotated[str | None, Option(metavar="M", help=_METHOD_HELP)] = None,
    problem: Annotated[
        str | None, Option(metavar="lines|relays", help="Default: lines, if the method solves it.")
    ] = None,
    time_limit: Annotated[
        float | None, Option(metavar="S", help="In seconds. tree-cover's default is 10.")
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="For methods that take one.")] = 0,
    parallel: ParallelOption = "merge",
    plugin: PluginOption = None,
    opf: Annotated[bool, Option("--opf", help="Open the lines and run an AC OPF.")] = False,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the grid: .svg, .png or .pdf.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help=_OUT_HELP)] = None,
    as_json: JsonOption = False,
) -> None:
    """Find one verified set, with the setting order for relays."""
    from bpsbench.answers.export import export, export_format
    from bpsbench.answers.solving import choose_method, prepare, solve_within
    from bpsbench.inputs.describing import case_notes
    from bpsbench.inputs.loading import load_case
    from bpsbench.operation.power_flow import cost_notes, operating_point
    from bpsbench.plugins.registry import discover

    registry = discover(plugin or ())
    if opf and method is None and problem != "relays":
        method = "mst-thermal"
    entry, spec = choose_method(registry, method, problem)
    loaded = load_case(case, parallel=parallel)
    if opf and entry.problem != "lines":
        raise InputError("--opf opens lines, and this set holds relays", "Use --problem lines.")
    opf_notes = cost_notes(loaded) if opf else []  # refuses a case without the data
    if plot:
        from bpsbench.display.figures import figure_format

        figure_format(plot)
    if out:
        export_format(out)
        if out.exists() and Path(case).exists() and out.samefile(case):
            raise InputError("this is the grid's own file", "Give --out another name.", file=out)

    with notice_if_slow(f"Preparing {entry.name}. After an install, it first has to compile."):
        prepare(entry)
    answer = solve_within(registry, entry, spec, loaded.grid, seed, time_limit)
    for note in (*registry.failures, *case_notes(loaded), *answer.notes, *opf_notes):
        notice(note)
    point = operating_point(loaded, answer.members) if opf and answer.valid else None
    if as_json:
        extra = {"opf": point.to_dict()} if point else {}
        show_json({"case": loaded.name, **answer.to_dict(), **extra})
    else:
        _show_answer(loaded, answer)
    if point:
        if not as_json:
            _show_flows(point)
        (notice if as_json else show)(_verdict(point))
    if out and answer.valid:
        export(loaded, answer, out)
        notice(f"Wrote {out}")
    if plot and answer.valid:
        _draw(loaded, answer, plot)
        notice(f"Wrote {plot}")
    raise typer.Exit(0 if answer.valid and (point is None or point.ok) else 1)


def _headline(case: "Case", answer: "Answer") -> str:
    size = set_size(answer.size, answer.problem)
    return printable(f"{case.name}: {size} by {answer.method}")


def _show_answer(case: "Case", answer: "Answer") -> None:
    from bpsbench.model.members import member_names

    show(f"{_headline(case, answer)} in {duration(answer.cpu_s)}")
    if not answer.valid:
        show(f"INVALID: {printable(answer.verdict.reason)}")
        return
    unproven = f"Not proven minimum: the lower bound is {answer.lower_bound:,}."
    splits = " Opening it splits the grid." if answer.verdict.splits_grid else ""
    show(f"Valid. {'Proven minimum.' if answer.optimal else unproven}{splits}")
    if answer.problem == "lines":
        if answer.size:
            show_list("Open:", member_names(case.grid, answer.breakpoints, "lines"))
        return
    stages = answer.sequence
    names = iter(member_names(case.grid, [relay for stage in stages for relay in stage], "relays"))
    if stages:
        show("Setting order. The relay 1->2 sits at bus 1 and looks toward bus 2.")
    for number, stage in enumerate(stages):
        heading = f"Stage {number}{'' if number else ' (the breakpoints)'}:"
        show_list(heading, [next(names) for _ in stage])


def _show_flows(point: "OperatingPoint") -> None:
    from bpsbench.display.tables import plain_table

    is_opf = point.source == "opf"
    rows = [
        (
            *(flow.row, flow.from_bus, flow.to_bus, f"{flow.from_mva:.2f}", f"{flow.to_mva:.2f}"),
            "none" if flow.limit_mva is None else f"{flow.limit_mva:.2f}",
            "open" if flow.is_open else "OVERLOADED" if flow.is_overloaded else "ok",
        )
        for flow in (point.flows if is_opf else point.overloads)
    ]
    show()
    if rows:
        title = "AC OPF with the set open" if is_opf else "Overloads in a plain power flow"
        header = ["branch", "from", "to", "from MVA", "to MVA", "limit MVA", "state"]
        show_table(plain_table(title, header, rows, text_columns=[6]))


def _verdict(point: "OperatingPoint") -> str:
    overloads = counted(len(point.overloads), "branch")
    if point.ok:
        return f"Every branch is within its limit. Cost: {point.cost_per_hour:.2f} per hour."
    if point.source == "opf":
        return f"The OPF overloads {overloads}."
    plain = f"overloads {overloads}" if point.source != "none" else "does not converge either"
    return f"No operating point was found with this set open. A plain power flow {plain}."


def _draw(case: "Case", answer: "Answer", path: Path) -> None:
    from bpsbench.display.drawing import draw_grid
    from bpsbench.display.figures import figure_bytes, figure_format
    from bpsbench.text.writing import write_whole

    uses_ratings = answer.method.startswith("mst-thermal")
    title = _headline(case, answer)
    figure = draw_grid(case.grid, answer.members, answer.problem, title, shows_ratings=uses_ratings)
    write_whole(path, figure_bytes(figure, figure_format(path)))
