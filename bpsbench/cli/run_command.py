"""``bpsbench run``."""

import signal
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from bpsbench.cli.console import notice, show_table
from bpsbench.cli.options import (
    ColumnsOption,
    ForceOption,
    PluginOption,
    SchemeOption,
    StatedParallelOption,
)

Names = list[str] | None
_CASE_HELP = "A name, a file, a folder of files, or 'generated[buses=100,1000]'. Repeatable."
_METHOD_HELP = "A name, or 'name[key=value,value]'. Repeatable. Default: all but operable."
_TIME_LIMIT_HELP = "Seconds offered to methods that take a limit; at most 80% of the timeout."


def command(
    suite: Annotated[
        str | None, Option(metavar="S", help="paper (the default), ieee, large or all.")
    ] = None,
    case: Annotated[Names, Option(metavar="C", help=_CASE_HELP)] = None,
    method: Annotated[Names, Option(metavar="M", help=_METHOD_HELP)] = None,
    problem: Annotated[str | None, Option(metavar="lines|relays", help="Default: both.")] = None,
    plugin: PluginOption = None,
    parallel: StatedParallelOption = None,
    columns: ColumnsOption = None,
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
    seed: Annotated[list[int] | None, Option(metavar="N", help="Repeatable. Default: 0.")] = None,
    shuffle: Annotated[
        int | None, Option(metavar="N", help="Also run on N random renumberings of each grid.")
    ] = None,
    interpreted: Annotated[
        bool, Option("--interpreted", help="Run the built-in methods as plain Python.")
    ] = False,
    coordinate: Annotated[
        bool, Option("--coordinate", help="Count each relay set's sweeps and re-settings.")
    ] = False,
    opf: Annotated[
        bool, Option("--opf", help="Say whether the grid runs with each line set open.")
    ] = False,
    jobs: Annotated[int, Option(metavar="N", help="Runs at a time on this machine.")] = 1,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Use a Dask cluster.")] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Default: a new folder in bpsbench-results.")
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Do only the runs that are missing.")] = False,
    force: ForceOption = False,
) -> None:
    """Compare methods on cases, and verify every answer.

    Exits 1 if an answer is invalid, a method crashes or a plug-in cannot be loaded. A time-out is
    a result.
    """
    from bpsbench.results.results import comparison_tables
    from bpsbench.studies.run import run_study
    from bpsbench.studies.study import make_study

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    settings = {
        "suite": suite,
        "cases": case,
        "methods": method,
        "problem": problem,
        "plugins": plugin,
        "parallel": parallel,
        "columns": columns,
        "scheme": scheme,
        "timeout": timeout,
        "time_limit": time_limit,
        "memory_mb": memory_mb,
        "repeats": repeats,
        "seeds": seed,
        "shuffle": shuffle,
        "interpreted": interpreted or None,  # without the flag, the study file decides
        "coordinate": coordinate or None,
        "opf": opf or None,
    }
    results = run_study(
        make_study(study, settings),
        out,
        always_stores=True,
        resume=resume,
        force=force,
        jobs=jobs,
        scheduler=scheduler,
        notify=notice,
    )
    for table in comparison_tables(results):
        show_table(table)
    notice(f"Results, tables and report.html are in {results.folder}")
    raise typer.Exit(0 if results.ok else 1)
