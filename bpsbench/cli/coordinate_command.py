"""``bpsbench coordinate``."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

import bpsbench
from bpsbench.cli.console import notice, show_json, write_file
from bpsbench.cli.options import JsonOption, PluginOption
from bpsbench.errors import InputError

if TYPE_CHECKING:
    from bpsbench.coordination.findings import Findings

_CASE_HELP = "A MATPOWER, RAW or pandapower case, or a folder with relays.csv and pairs.csv."
_METHOD_HELP = "Its breakpoint set gives the order of the work. Default: tree-cover."
_TMS_MAX_HELP = "The highest dial. Default: 1.1, and 15 for the IEEE and US curves."
_MULTIPLE_HELP = "Every curve is flat above M times its pickup. Default: no limit."
_RATING_HELP = "Choose no pickup below X times its circuit's rated current."
_FAULTS_HELP = "Where each pair must hold: any of close-in, far-end and open-end."
_OUTAGE_HELP = "Also hold with this line out. Repeat it for lines that are out together."
_EACH_LINE_HELP = "Also hold with any one line out."
_ADAPTIVE_HELP = "For each outage, list the relays to change. --plot then shows where they are."
_STEP_HELP = "0 is continuous. Default: 0.01 for a grid, and 0 for a folder."
_PLUGS_HELP = "For a folder, the plugs on offer. Default: 0.5,0.6,0.8,1,1.5,2,2.5."
_SCHEME_HELP = "The relays' roles and costs. Columns pickup_a, tms and curve fix those settings."
_SETTINGS_HELP = "Only check these: from,to,circuit,tms for a grid, or relay,plug,tms."
_RELAY_HELP = "For --plot: I-J[:CIRCUIT], or a folder's relay. Default: the least margin."
_PARALLEL_HELP = "Treat parallel circuits each as its own (the default), or as one line."
_TIME_LIMIT_HELP = "Seconds for the method, or for a folder's MILP, whose default is 60."


def coordinate_command(
    case: Annotated[str, typer.Argument(metavar="CASE|FOLDER", help=_CASE_HELP)],
    method: Annotated[str | None, Option(metavar="M", help=_METHOD_HELP)] = None,
    cti: Annotated[float, Option(metavar="S", help="A backup's least delay, in seconds.")] = 0.3,
    tms_min: Annotated[float, Option(metavar="X", help="The lowest dial.")] = 0.05,
    tms_max: Annotated[float | None, Option(metavar="X", help=_TMS_MAX_HELP)] = None,
    tms_step: Annotated[float | None, Option(metavar="X", help=_STEP_HELP)] = None,
    faults: Annotated[str, Option(metavar="F,G,...", help=_FAULTS_HELP)] = "close-in",
    outage: Annotated[list[str] | None, Option(metavar="I-J", help=_OUTAGE_HELP)] = None,
    each_line: Annotated[bool, Option("--each-line", help=_EACH_LINE_HELP)] = False,
    adaptive: Annotated[bool, Option("--adaptive", help=_ADAPTIVE_HELP)] = False,
    max_multiple: Annotated[float | None, Option(metavar="M", help=_MULTIPLE_HELP)] = None,
    above_rating: Annotated[float | None, Option(metavar="X", help=_RATING_HELP)] = None,
    plugs: Annotated[str | None, Option(metavar="A,B,...", help=_PLUGS_HELP)] = None,
    scheme: Annotated[Path | None, Option(metavar="FILE", help=_SCHEME_HELP)] = None,
    settings: Annotated[Path | None, Option(metavar="FILE", help=_SETTINGS_HELP)] = None,
    parallel: Annotated[str | None, Option(metavar="keep|merge", help=_PARALLEL_HELP)] = None,
    plugin: PluginOption = None,
    time_limit: Annotated[float | None, Option(metavar="S", help=_TIME_LIMIT_HELP)] = None,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write settings and margins: .xlsx, .csv or .json."),
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw time-current curves: .svg, .png or .pdf.")
    ] = None,
    relay: Annotated[str | None, Option(metavar="R", help=_RELAY_HELP)] = None,
    as_json: JsonOption = False,
    **loading: Any,
) -> None:
    """Compute and check the settings of directional overcurrent relays.

    This is a study under one fault type, not settings for service. Exits 1 if no settings exist,
    or if they are not coordinated.
    """
    from bpsbench.cli.coordination_text import show_findings
    from bpsbench.coordination.output.sentences import CAVEAT

    if relay is not None and not plot:
        raise InputError("--relay chooses the relay that is drawn", "Add --plot FILE.")
    coordination = bpsbench.coordinate(
        case,
        method,
        cti=cti,
        tms_min=tms_min,
        tms_max=tms_max,
        tms_step=tms_step,
        plugs=_parse_plugs(plugs),
        settings=settings,
        plugins=plugin or (),
        time_limit=time_limit,
        faults=faults,
        outages=outage or (),
        each_line=each_line,
        adaptive=adaptive,
        max_multiple=max_multiple,
        above_rating=above_rating,
        scheme=scheme,
        parallel=parallel,
        **loading,
        _before_search=lambda found: _check_files(found, out, plot, relay),
    )
    found = coordination._found
    for note in found.notes:
        notice(note)
    try:
        if as_json:
            show_json(coordination.to_dict())
            notice(CAVEAT)
        else:
            show_findings(found)
    finally:  # the files are still wanted if the user breaks off a long answer
        if found.margins is None and (out or plot):
            notice("No file was written, as there are no settings.")
        else:
            write_file(out, coordination.save)
            if out and found.adaptations and out.suffix.lower() == ".csv":
                notice("It has the intact grid's settings. For the changes, give .xlsx or .json.")
            write_file(plot, partial(coordination.plot, relay=relay))
    raise typer.Exit(0 if coordination.feasible and not found.plugin_failures else 1)


def _parse_plugs(text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--plugs is {text!r}", "Give numbers, as in 0.5,1,1.5.") from None


def _check_files(found: "Findings", out: Path | None, plot: Path | None, relay: str | None) -> None:
    from bpsbench.text.writing import check_replaceable

    check_replaceable(out, plot)
    if out:
        from bpsbench.coordination.output.saving import check_saving

        check_saving(found, out)
    if plot:
        from bpsbench.coordination.output.curves import require_setting
        from bpsbench.display.figures import figure_format

        figure_format(plot)
        require_setting(found, None if relay is None else found.relays.find(relay))
