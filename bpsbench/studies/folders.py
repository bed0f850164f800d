"""Which folder a study writes to, and what it may take over from the results there."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from itertools import count
from pathlib import Path

from bpsbench.errors import InputError
from bpsbench.measures import MEASURES
from bpsbench.plugins.method_spec import without_parameters
from bpsbench.plugins.outside.base import NOT_STARTED
from bpsbench.reports.report import REPORT_FILES
from bpsbench.results.audit import audit
from bpsbench.results.records import Run
from bpsbench.results.results import Results
from bpsbench.results.store import JOURNAL_FILE, RESULTS_FILE, read_results
from bpsbench.runner.task import SUPERVISOR_DIED
from bpsbench.studies.plan import MISSING_METHOD, Plan

DEFAULT_PARENT = Path("bpsbench-results")
DEFAULT_FOLDER = DEFAULT_PARENT / "not chosen yet"
"""The command line passes this placeholder as ``out``, so that ``default_folder`` chooses one."""


def new_default_folder(prefix: str = "") -> Path:
    """A folder that no earlier command has used, and that git ignores."""
    DEFAULT_PARENT.mkdir(exist_ok=True)
    if not (ignore_file := DEFAULT_PARENT / ".gitignore").exists():
        ignore_file.write_text("*\n", encoding="ascii")
    stem = prefix + datetime.now().strftime("%Y-%m-%d-%H%M%S")
    for attempt in count(1):
        folder = DEFAULT_PARENT / (stem if attempt == 1 else f"{stem}-{attempt}")
        with suppress(FileExistsError):
            folder.mkdir()
            break
    return folder


def default_folder(plan: Plan, resume: bool) -> Path:
    """A new folder or, to resume, the latest of the same cases, methods, mode, scheme and ties."""
    if resume:
        for file in sorted(DEFAULT_PARENT.glob(f"*/{RESULTS_FILE}"), reverse=True):
            with suppress(InputError):
                if _is_same_study(read_results(file), plan):
                    return file.parent
    return new_default_folder()


def _is_same_study(earlier: Results, plan: Plan) -> bool:
    if any(earlier.study.get(key) != plan.description.get(key) for key in ("scheme", "ties")):
        return False
    return earlier.interpreted == plan.description["interpreted"] and all(
        set(earlier.study.get(key, ())) == set(plan.description[key])
        for key in ("cases", "methods")
    )


def take_over(folder: Path, plan: Plan, results: Results, *, resume: bool, force: bool) -> None:
    """Moves the folder's earlier runs into ``results``, or refuses to overwrite them."""
    if resume and (folder / RESULTS_FILE).exists():
        earlier = read_results(folder)
        if earlier.interpreted != results.interpreted:
            made, change = ("with", "Add") if earlier.interpreted else ("without", "Leave out")
            cause = f"these results were timed {made} --interpreted, and the two do not mix"
            raise InputError(cause, f"{change} --interpreted, or use another folder.", file=folder)
        _merge(earlier, folder, plan, results)
    elif not force:
        refuse_to_overwrite(folder, [RESULTS_FILE], "--resume to go on with it, or ")
        refuse_to_overwrite(folder, [JOURNAL_FILE, *REPORT_FILES])


def refuse_to_overwrite(folder: Path, names: Iterable[str], other_option: str = "") -> None:
    for name in names:
        if (folder / name).exists():
            remedy = f"Choose another folder, or add {other_option}--force to replace it."
            raise InputError(f"this folder already holds {name}", remedy, file=folder)


def _merge(earlier: Results, folder: Path, plan: Plan, results: Results) -> None:
    """Reuses or supersedes each earlier run that the plan covers, and keeps the others."""
    # A row that only says that a plug-in did not load replaces no run, and is not carried over.
    planned = [run for run, _ in plan.runs if run.message != MISSING_METHOD]
    earlier.runs = [run for run in earlier.runs if run.message != MISSING_METHOD]
    keys = {run.key for run in planned}
    hash_of_case = {run.case: run.grid_hash for run in planned}
    jobs = {(run.case, without_parameters(run.method), run.problem) for run in planned}
    audit(earlier, folder)
    rejected = {id(run) for run in earlier._rejected + earlier._uncertified}
    results.superseded = earlier.superseded
    for run in earlier.runs:
        is_replaced = (run.case, without_parameters(run.method), run.problem) in jobs
        is_stale = is_replaced or hash_of_case.get(run.case, run.grid_hash) != run.grid_hash
        is_reusable = run.key in keys and id(run) not in rejected and not _is_in_doubt(run)
        if is_reusable or not is_stale:
            results.runs.append(run)
        else:
            results.superseded.append(run)
    results.created = earlier.created
    results.machines.update(earlier.machines)
    for measure in MEASURES:
        for case, baseline in earlier.baselines(measure).items():
            # A case that the new study does not have counts as unchanged.
            if hash_of_case.get(case, baseline.grid_hash) == baseline.grid_hash:
                results.baselines(measure)[case] = baseline
    results.grids = {**earlier.grids, **results.grids}


def _is_in_doubt(run: Run) -> bool:
    """Whether a run's error may have come from the runner or a cluster, and not from the method.

    A program that could not be started may have been installed since. The last message is an
    outdated worker's refusal, which stored results may hold as an error.
    """
    messages = (SUPERVISOR_DIED, NOT_STARTED, "this worker lacks")
    return run.status == "error" and run.message.startswith(messages)
