"""The commands for a study: ``run``, ``report``, ``compare`` and ``reproduce``."""

import signal
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import bpsbench
from bpsbench.cli.console import notice, show, show_table
from bpsbench.cli.options import (
    ForceOption,
    PluginOption,
    SchemeOption,
)
from bpsbench.text.wording import counted, printable

Names = list[str] | None
_CASE_HELP = "A name, a file, a folder of files, or 'generated[buses=100,1000]'. Repeatable."
_METHOD_HELP = "A name, or 'name[key=value,value]'. Repeatable. Default: all but operable, genetic."
_TIME_LIMIT_HELP = "Seconds offered to methods that take a limit; at most 80% of the timeout."


def run_command(
    suite: Annotated[
        str | None,
        Option(metavar="S", help="paper (the default), ieee, large, meshed, hard or all."),
    ] = None,
    cases: Annotated[Names, Option("--case", metavar="C", help=_CASE_HELP)] = None,
    methods: Annotated[Names, Option("--method", metavar="M", help=_METHOD_HELP)] = None,
    problem: Annotated[str | None, Option(metavar="lines|relays", help="Default: both.")] = None,
    plugins: PluginOption = None,
    scheme: SchemeOption = None,
    study: Annotated[
        Path | None, Option(metavar="FILE", help="A TOML study. Other options override it.")
    ] = None,
    timeout: Annotated[
        float | None, Option(metavar="S", help="Hard limit in seconds for each call. Default: 15.")
    ] = None,
    time_limit: Annotated[float | None, Option(metavar="S", help=_TIME_LIMIT_HELP)] = None,
    memory_mb: Annotated[
        int | None, Option(metavar="MB", help="Memory limit for each run. Default: 4096.")
    ] = None,
    repeats: Annotated[
        int | None,
        Option(metavar="N", help="Timed repeats. Default: 5, or fewer once 5 s is spent."),
    ] = None,
    seeds: Annotated[
        list[int] | None, Option("--seed", metavar="N", help="Repeatable. Default: 0.")
    ] = None,
    shuffle: Annotated[
        int | None, Option(metavar="N", help="Also run on N random renumberings of each grid.")
    ] = None,
    interpreted: Annotated[
        bool, Option("--interpreted", help="Run the built-in methods as plain Python.")
    ] = False,
    coordinate: Annotated[
        bool, Option("--coordinate", help="Count each relay set's sweeps and setting updates.")
    ] = False,
    opf: Annotated[
        bool, Option("--opf", help="Say whether the grid is feasible with each line set open.")
    ] = False,
    jobs: Annotated[int, Option(metavar="N", help="Runs at a time on this machine.")] = 1,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Use a Dask cluster.")] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Default: a new folder in bpsbench-results.")
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Do only the runs that are missing.")] = False,
    force: ForceOption = False,
    **loading: Any,
) -> None:
    """Compare methods on cases, and verify every answer.

    Exits 1 if an answer is invalid, a method crashes or a plug-in cannot be loaded. A time-out is
    a result.
    """
    # The parameters have the names of `bpsbench.run`'s. Without a flag, the study file decides.
    given = {name: value for name, value in locals().items() if value is not False}
    given |= given.pop("loading")
    from bpsbench.results.results import comparison_tables
    from bpsbench.studies.folders import DEFAULT_FOLDER

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    given["out"] = out or DEFAULT_FOLDER
    results = bpsbench.run(**given, progress=notice)
    for table in comparison_tables(results):
        show_table(table)
    notice(f"Results, tables and report.html are in {results.folder}")
    raise typer.Exit(0 if results.ok else 1)


def report_command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that run wrote.")],
) -> None:
    """Verify stored sets and certificates, and write their reports again.

    Exits 1 if a stored answer fails its check.
    """
    from bpsbench.measures import MEASURES
    from bpsbench.results.results import comparison_tables

    results = bpsbench.report(folder)
    for table in comparison_tables(results):
        show_table(table)
    for run in results._rejected:
        notice(run.outcome)
    for run in results._uncertified:
        notice(f"{run.title}: {run.notes[-1]}")
    for measure in MEASURES:
        if results.baselines(measure):
            notice(
                f"The outcomes of --{measure.option} are shown as stored, and not checked again."
            )
    notice(f"Tables and report.html are in {results.folder}")
    raise typer.Exit(1 if results._rejected else 0)


def compare_command(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="The earlier results folder.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="The later one.")],
    threshold: Annotated[
        float, typer.Option(metavar="RATIO", help="The least slowdown that counts.")
    ] = 1.5,
    significance: Annotated[
        float, typer.Option(metavar="P", help="The p-value that a slowdown must be below.")
    ] = 0.01,
) -> None:
    """Find regressions between two results folders.

    Exits 1 on a larger set, a newly invalid or failed run, an unfinished new study, or a
    significant slowdown.
    """
    found = bpsbench.compare(old, new, threshold=threshold, significance=significance)
    groups = {"REGRESSION": found.regressions, "better": found.improvements, "note": found.notes}
    for label, findings in groups.items():
        for finding in findings:
            show(f"{label}: {printable(finding)}")
    regressions = counted(len(found.regressions), "regression")
    show(f"{counted(found.compared, 'run')} compared: {regressions}.")
    raise typer.Exit(0 if found.ok else 1)


def reproduce_command(
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: a new folder in bpsbench-results.")
    ] = None,
    timeout: Annotated[
        float, typer.Option(metavar="S", help="Hard limit in seconds for each call.")
    ] = 15.0,
    force: ForceOption = False,
) -> None:
    """Set the paper's tables and figures beside ours.

    Exits 1 if something that should match does not.
    """
    reproduction = bpsbench.reproduce(out, timeout=timeout, force=force, progress=notice)
    for table in reproduction.tables:
        show_table(table)
    notice(f"reproduction.md and the figures are in {reproduction.folder}")
    raise typer.Exit(0 if reproduction.ok else 1)
