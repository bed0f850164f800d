"""The job of ``coordinate``: its arguments, and whether they name a grid or a fault study."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Unpack

from bpsbench.answers.solve import loading_limit_s, solve_with
from bpsbench.arguments import FilePath, as_list, as_number, as_path, is_path, wrong_argument
from bpsbench.coordination.findings import Findings
from bpsbench.coordination.inputs.asked_states import AskedStates
from bpsbench.coordination.inputs.study_folder import read_study
from bpsbench.coordination.of_grid import find_dials, grid_findings
from bpsbench.coordination.of_study import checked_findings, find_plugs, study_findings
from bpsbench.coordination.result import Coordination
from bpsbench.coordination.solvers.plugs import DEFAULT_MILP_LIMIT_S
from bpsbench.errors import InputError
from bpsbench.inputs.catalogue import catalogue
from bpsbench.inputs.loading import (
    CaseSource,
    LoadOptions,
    lists_load_options,
    load_case,
)
from bpsbench.inputs.pypsa.folder import is_pypsa_folder
from bpsbench.inputs.schemes.sources import SchemeSource, given_table
from bpsbench.inputs.tables.data_frame import is_data_frame
from bpsbench.model.case import GivenTable
from bpsbench.model.fault_study import MOST_TMS, Rules
from bpsbench.plugins.choosing import DEFAULT_METHODS, MethodSource, choose_method
from bpsbench.plugins.discovery import discover
from bpsbench.text.notices import log_progress

_LEAST_NUMBER = 1e-6
_MOST_CTI_S = 100.0
_HIGHEST_PLUG = 1e6
_MOST_PLUGS = 1000
_LEAST_FLAT_MULTIPLE, _MOST_MULTIPLE = 1.1, 1e6


@lists_load_options
def coordinate(
    case: CaseSource,
    method: MethodSource | None = None,
    *,
    cti: float = Rules.cti_s,
    tms_min: float = Rules.tms_min,
    tms_max: float | None = None,
    tms_step: float | None = None,
    plugs: Iterable[float] | None = None,
    settings: SchemeSource = None,
    plugins: Iterable[FilePath] = (),
    time_limit: float | None = None,
    faults: str | Iterable[str] = "close-in",
    outages: str | Iterable[str] = (),
    each_line: bool = False,
    adaptive: bool = False,
    max_multiple: float | None = None,
    above_rating: float | None = None,
    _before_search: Callable[[Findings], None] = lambda found: None,
    **loading: Unpack[LoadOptions],
) -> Coordination:
    """Computes and checks the settings of directional overcurrent relays.

    This is a study under one fault type, not settings for service. Unlike elsewhere, ``parallel``
    defaults to ``"keep"``.

    Args:
        case: A grid with impedances, or a folder with your own fault study: relays.csv and
            pairs.csv.
        method: For a grid, its breakpoint set gives the order in which the relays are set. It is as
            in ``solve``, and defaults to ``tree-cover``.
        cti: The coordination time interval, in seconds, by which a backup must trip after its
            primary. The default is 0.3.
        tms_min: The lowest time dial (time multiplier setting). The default is 0.05.
        tms_max: The highest. The default is 1.1, and 15 for the IEEE and US curves.
        tms_step: The dials' step; 0 is continuous. The default is 0.01 for a grid, 0 for a folder.
        plugs: For a folder, the plug settings on offer. The default is 0.5, 0.6, 0.8, 1, 1.5, 2
            and 2.5.
        settings: A file or a DataFrame of your own settings. If given, they are only checked.
        plugins: Files with more methods: .py, .m or .toml. By default there are none.
        time_limit: In seconds, for the method; or for a folder's choice of plugs, by default 60.
        faults: For a grid, those at which each pair must hold: any of ``"close-in"``, which is the
            default, ``"far-end"`` and ``"open-end"``.
        outages: For a grid, lines such as ``"6-10"`` or ``"4-18:2"``. The settings must also hold
            with all of them out. By default there are none.
        each_line: If True, they must also hold with any one line out. The default is False.
        adaptive: If True, each outage gets its own changes to the intact grid's settings. By
            default one group of settings must do for all.
        max_multiple: Every curve is flat above this many times its pickup. By default none is.
        above_rating: For a grid, no pickup that is chosen is below this many times its circuit's
            rated current. By default the ratings play no part.
        **loading: As in ``load_case``.

    Example:
        >>> import bpsbench
        >>> coordination = bpsbench.coordinate("case14", "mst")
        >>> coordination.feasible, round(coordination.total_time_s, 2)
        (True, 10.84)
    """
    limit_s = loading_limit_s(time_limit)
    given = _given_settings(settings)
    if given and method is not None:
        raise InputError("settings that are given need no breakpoint set", "Leave out --method.")

    asked = AskedStates.of(faults, outages, each_line, adaptive)
    folder = _study_folder(case)
    if tms_step is None:
        tms_step = 0 if folder else Rules.tms_step
    rules = _rules(cti, tms_min, tms_max, tms_step, max_multiple, above_rating)

    # With `_before_search`, the command line refuses a bad --out or --plot before a long search.
    if folder:
        offered, study = _plugs(plugs), read_study(folder, rules)
        _refuse_options_for_a_grid(
            {"method": method, "above-rating": above_rating, **loading, "plugin": plugins}, folder
        )
        if asked != AskedStates():
            remedy = "Give each further fault or state as more rows of pairs.csv."
            raise InputError(
                "--faults and outages are for a grid, and this is a fault study",
                remedy,
                file=folder,
            )
        if given:
            found = checked_findings(study, rules, offered, given)
            _before_search(found)
        else:
            found, choices = study_findings(study, rules, offered)
            _before_search(found)
            find_plugs(found, choices, limit_s or DEFAULT_MILP_LIMIT_S)
        return Coordination(found)

    if plugs is not None:
        remedy = "Leave out --plugs. A column pickup_a in --scheme fixes a relay's pickup."
        raise InputError("a grid has no CT ratios to go with plugs", remedy)
    wanted = DEFAULT_METHODS["relays"] if method is None else method
    registry = discover(plugins, log_progress, limit_s, "relays", wanted)
    chosen, spec = choose_method(registry, wanted, "relays")
    if loading.get("parallel") is None:
        loading["parallel"] = "keep"
    loaded = load_case(case, **loading)
    found = grid_findings(loaded, rules, given, asked)
    found.plugin_failures = registry.failures
    found.notes += registry.failures
    _before_search(found)
    if not given:
        find_dials(found, lambda: solve_with(registry, chosen, spec, loaded, 0, time_limit))
    return Coordination(found)


def _refuse_options_for_a_grid(options: dict[str, object], folder: Path) -> None:
    for option, value in options.items():
        if as_list(value, is_single=is_data_frame):
            cause = f"--{option} is for a grid, and this is a fault study"
            remedy = "Leave it out. Columns plug, tms and curve in relays.csv fix those settings."
            raise InputError(cause, remedy, file=folder)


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


def _rules(
    cti: object,
    tms_min: object,
    tms_max: object,
    tms_step: object,
    max_multiple: object,
    above_rating: object,
) -> Rules:
    cti_s = _within("the CTI", cti, _LEAST_NUMBER, _MOST_CTI_S)
    lowest = _within("the lowest dial", tms_min, _LEAST_NUMBER, MOST_TMS)
    highest = _within(
        "the highest dial", Rules.tms_max if tms_max is None else tms_max, lowest, MOST_TMS
    )
    step = 0.0
    if as_number("the dials' step", tms_step) != 0:
        step = _within("the dials' step, if not 0,", tms_step, _LEAST_NUMBER, MOST_TMS)
    rules = Rules(cti_s, lowest, highest, step)
    if tms_max is not None:
        rules = replace(rules, ieee_tms_max=highest)
    if max_multiple is not None:
        flat_from = _within(
            "the highest multiple", max_multiple, _LEAST_FLAT_MULTIPLE, _MOST_MULTIPLE
        )
        rules = replace(rules, max_multiple=flat_from)
    if above_rating is not None:
        share = _within("the multiple of the rating", above_rating, _LEAST_NUMBER, _MOST_MULTIPLE)
        rules = replace(rules, above_rating=share)
    return rules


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
