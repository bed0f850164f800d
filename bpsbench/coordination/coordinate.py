"""The job of ``coordinate``: its arguments, and whether they name a grid or a fault study."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from bpsbench.answers.solve import loading_limit_s, solve_with
from bpsbench.arguments import FilePath, as_list, as_number, as_path, is_path, wrong_argument
from bpsbench.coordination.findings import Findings
from bpsbench.coordination.inputs.study_folder import read_study
from bpsbench.coordination.of_grid import find_dials, grid_findings
from bpsbench.coordination.of_study import checked_findings, find_plugs, study_findings
from bpsbench.coordination.result import Coordination
from bpsbench.coordination.solvers.plugs import DEFAULT_MILP_LIMIT_S
from bpsbench.errors import InputError
from bpsbench.inputs.catalogue import catalogue
from bpsbench.inputs.loading import CaseSource, load_case
from bpsbench.inputs.pypsa.folder import is_pypsa_folder
from bpsbench.inputs.schemes.sources import SchemeSource, given_table
from bpsbench.inputs.tables.data_frame import is_data_frame
from bpsbench.inputs.tables.named_columns import ColumnsArgument
from bpsbench.model.case import GivenTable
from bpsbench.model.fault_study import MOST_TMS, Rules
from bpsbench.plugins.choosing import MethodSource, choose_method
from bpsbench.plugins.discovery import discover
from bpsbench.text.wording import Notify, say_nothing

_LEAST_NUMBER = 1e-6
_MOST_CTI_S = 100.0
_HIGHEST_PLUG = 1e6
_MOST_PLUGS = 1000


def coordinate(
    case: CaseSource,
    method: MethodSource | None = None,
    *,
    cti: float = Rules.cti_s,
    tms_min: float = Rules.tms_min,
    tms_max: float = Rules.tms_max,
    tms_step: float | None = None,
    plugs: Iterable[float] | None = None,
    settings: SchemeSource = None,
    scheme: SchemeSource = None,
    parallel: str | None = None,
    columns: ColumnsArgument = None,
    plugins: Iterable[FilePath] = (),
    time_limit: float | None = None,
) -> Coordination:
    """Checked relay settings for a grid, or for the folder of your own fault study.

    This is a study under one fault type, not settings for service. ``cti`` is in seconds.
    ``tms_step`` defaults to 0.01 for a grid, and to 0, which is continuous, for a folder.
    ``settings`` is a file or a DataFrame of your own settings, which are then only checked.

    For a grid, the method's breakpoint set gives the order of the work, and parallel circuits are
    kept. For a folder, ``plugs`` are the plug settings on offer. ``time_limit``, in seconds, is for
    the method or for the choice of plugs.
    """
    request = Request(
        case=case,
        method=method,
        cti=cti,
        tms_min=tms_min,
        tms_max=tms_max,
        tms_step=tms_step,
        plugs=plugs,
        settings=settings,
        scheme=scheme,
        parallel=parallel,
        columns=columns,
        plugins=plugins,
        time_limit=time_limit,
    )
    return Coordination(carry_out(request))


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of ``coordinate``, not yet checked."""

    case: CaseSource
    method: MethodSource | None
    cti: float
    tms_min: float
    tms_max: float
    tms_step: float | None
    plugs: Iterable[float] | None
    settings: SchemeSource
    scheme: SchemeSource
    parallel: str | None
    columns: ColumnsArgument
    plugins: Iterable[FilePath]
    time_limit: float | None


def carry_out(
    request: Request,
    notify: Notify = say_nothing,
    before_search: Callable[[Findings], None] = lambda found: None,
) -> Findings:
    """``before_search`` can refuse what would otherwise be refused only after a long wait."""
    limit_s = loading_limit_s(request.time_limit)
    given = _given_settings(request.settings)
    if given and request.method is not None:
        raise InputError("settings that are given need no breakpoint set", "Leave out --method.")
    if folder := _study_folder(request.case):
        return _of_folder(folder, request, given, limit_s or DEFAULT_MILP_LIMIT_S, before_search)
    if request.plugs is not None:
        remedy = "Leave out --plugs. A column pickup_a in --scheme fixes a relay's pickup."
        raise InputError("a grid has no CT ratios to go with plugs", remedy)
    rules = _rules(request, default_step=Rules.tms_step)
    registry = discover(request.plugins, notify, limit_s)
    method, spec = choose_method(registry, request.method, "relays")
    parallel = "keep" if request.parallel is None else request.parallel
    case = load_case(
        request.case, parallel=parallel, columns=request.columns, scheme=request.scheme
    )
    found = grid_findings(case, rules, given)
    found.plugin_failures = registry.failures
    found.notes += registry.failures
    before_search(found)
    if not given:
        find_dials(
            found, lambda: solve_with(registry, method, spec, case, 0, request.time_limit, notify)
        )
    return found


def _of_folder(
    folder: Path,
    request: Request,
    given: GivenTable | None,
    limit_s: float,
    before_search: Callable[[Findings], None],
) -> Findings:
    rules, plugs = _rules(request, default_step=0.0), _plugs(request.plugs)
    study = read_study(folder)
    for_a_grid = {
        "--method": request.method,
        "--scheme": request.scheme,
        "--parallel": request.parallel,
        "--columns": request.columns,
        "--plugin": request.plugins,
    }
    for option, value in for_a_grid.items():
        if as_list(value, is_single=is_data_frame):
            cause = f"{option} is for a grid, and this is a fault study"
            remedy = "Leave it out. Columns plug, tms and curve in relays.csv fix those settings."
            raise InputError(cause, remedy, file=folder)
    if given:
        found = checked_findings(study, rules, plugs, given)
        before_search(found)
    else:
        found, choices = study_findings(study, rules, plugs)
        before_search(found)
        find_plugs(found, choices, limit_s)
    return found


def _study_folder(case: CaseSource) -> Path | None:
    if not is_path(case) or (isinstance(case, str) and case in catalogue()):
        return None
    path = as_path("the case", case).expanduser()
    return path if path.is_dir() and not is_pypsa_folder(path) else None


def _given_settings(source: SchemeSource) -> GivenTable | None:
    if source is None:
        return None
    if is_data_frame(source):
        return given_table(source)
    return given_table(as_path("settings", source, "a path or a DataFrame").expanduser())


def _rules(request: Request, default_step: float) -> Rules:
    cti_s = _within("the CTI", request.cti, _LEAST_NUMBER, _MOST_CTI_S)
    lowest = _within("the lowest dial", request.tms_min, _LEAST_NUMBER, MOST_TMS)
    highest = _within("the highest dial", request.tms_max, lowest, MOST_TMS)
    if request.tms_step is None:
        step = default_step
    elif as_number("the dials' step", request.tms_step) == 0:
        step = 0.0
    else:
        step = _within("the dials' step, if not 0,", request.tms_step, _LEAST_NUMBER, MOST_TMS)
    return Rules(cti_s, lowest, highest, step)


def _within(name: str, value: object, least: float, most: float) -> float:
    expected = f"a number from {least:g} to {most:g}"
    if not least <= as_number(name, value, expected) <= most:
        raise wrong_argument(name, value, expected)
    return float(as_number(name, value))


def _plugs(plugs: object) -> list[float] | None:
    """In ascending order."""
    if plugs is None:
        return None
    values = {_within("a plug", plug, _LEAST_NUMBER, _HIGHEST_PLUG) for plug in as_list(plugs)}
    if not 1 <= len(values) <= _MOST_PLUGS:
        raise wrong_argument("plugs", plugs, f"from 1 to {_MOST_PLUGS:,} numbers")
    return sorted(values)
