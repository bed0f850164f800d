"""Turns a study into its list of runs. All bad input is found here, before anything is timed."""

from dataclasses import asdict, dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from bpsbench.errors import InputError, MethodError
from bpsbench.measures import MEASURES
from bpsbench.model.ac_network import AcNetwork, network_hash
from bpsbench.model.case import Case
from bpsbench.model.grid import grid_hash
from bpsbench.plugins.method import Method, prepared_only_for, without_compiling
from bpsbench.plugins.method_spec import MethodSpec, ParameterValue, call_arguments
from bpsbench.plugins.registry import Registry
from bpsbench.powerflow.ac_data import ac_data
from bpsbench.results.records import Run, run_key
from bpsbench.results.stored_grid import StoredGrid
from bpsbench.runner.serialising import SerialisedMethod, serialise
from bpsbench.runner.task import Limits, Task
from bpsbench.studies.case_list import StudyCase, study_cases
from bpsbench.studies.measuring import CaseMeasure, prepare_measures
from bpsbench.studies.selected_methods import SelectedMethod, selected_methods
from bpsbench.studies.study import Study
from bpsbench.text.wording import Notify
from bpsbench.verification.verifier import verdict_if_no_set_exists

_SHARE_OF_TIMEOUT = 0.8
"""A method's own ``time_limit`` is at most this share of the timeout."""

MISSING_METHOD = "no method has this name, and a plug-in could not be loaded"


@dataclass(frozen=True)
class Plan:
    runs: list[tuple[Run, Task | None]]
    """A run without a task is complete as it is."""
    grids: dict[str, StoredGrid]
    description: dict[str, Any]
    """The study as results.json records it, with files' names in place of their paths."""
    measures: list[CaseMeasure]


def make_plan(study: Study, registry: Registry, notify: Notify) -> Plan:
    selected = selected_methods(study, registry)
    limits = Limits(float(study.timeout), study.memory_mb, study.repeats)
    seeds = sorted(set(study.seeds))
    arguments = {
        (str(spec), problem, seed): _arguments(method, spec, seed, study)
        for (spec, problem, method, _), seed in product(selected, seeds)
        if method
    }
    for measure in study.measures:
        problem, option = measure.problem, measure.option
        if not any(one.method and one.problem == problem for one in selected):
            cause = f"--{option} needs sets of {problem}, and no method of this study gives one"
            raise InputError(cause, f"Use --problem {problem}, with a method for {problem}.")
    cases = study_cases(study, notify)
    problems = dict.fromkeys(one.problem for one in selected)
    for (name, case, _), problem in product(cases, problems):
        if hopeless := verdict_if_no_set_exists(case.grid, problem):
            raise MethodError(f"{name}: {hopeless.reason}. Change the scheme.")
    measures = prepare_measures(study, cases, notify)
    has_scheme = any(case.grid.scheme is not None for _, case, _ in cases)
    serialised = {
        method: _serialised(registry, prepared_only_for(method, has_scheme=has_scheme), study)
        for _, _, method, _ in selected
        if method
    }

    runs: list[tuple[Run, Task | None]] = []
    grids: dict[str, StoredGrid] = {}
    needs_networks = any(one.method and one.method.needs_ac_network for one in selected)
    for name, case, in_catalogue in cases:
        grid, digest = case.grid, grid_hash(case.grid)
        if in_catalogue or digest not in grids:
            grids[digest] = StoredGrid.of(grid, in_catalogue, case.has_ties)
        network, why_none = _network_or_why_none(case) if needs_networks else (None, "")
        for spec, problem, method, is_missing in selected:
            # Every run starts as skipped. It gets its status when it has been measured.
            blank = Run(name, str(spec), problem, "skipped", grid_hash=digest)
            blank.interpreted = study.interpreted
            if method is None:
                blank.message = f"it does not solve {problem}"
                if is_missing:
                    blank.status, blank.message = "error", MISSING_METHOD
                runs.append((blank, None))
                continue
            given = grid
            if method.needs_ac_network:
                if network is None:
                    runs.append((replace(blank, message=why_none), None))
                    continue
                given, blank.network_hash = replace(grid, ac_network=network), network_hash(network)
            is_plain = serialised[method].as_plain_python
            blank.runs_as = without_compiling(method.runs_as) if is_plain else method.runs_as
            for seed, shuffle in product(seeds, range(study.shuffle + 1)):
                own_arguments = arguments[str(spec), problem, seed]
                run = replace(
                    blank,
                    seed=seed,
                    shuffle=shuffle,
                    notes=list(method.notes),
                    source_hash=serialised[method].source_hash,
                    limits={**asdict(limits), "time_limit_s": own_arguments.get("time_limit")},
                )
                task = Task(given, serialised[method], own_arguments, seed, limits)
                if study.time_limit and method.may_yield_sets and "time_limit" not in own_arguments:
                    # It cannot know when its time is up, so the runner stops it.
                    task = replace(task, stop_after_s=_held_to_timeout(study.time_limit, study))
                    run.limits["time_limit_s"] = task.stop_after_s
                runs.append((run, task))
    for run, _ in runs:
        run.key = run_key(run)
    return Plan(runs, grids, _description(study, cases, selected), measures)


def _network_or_why_none(case: Case) -> tuple[AcNetwork | None, str]:
    try:
        return ac_data(case).network, ""
    except InputError as error:
        return None, error.cause


def _description(
    study: Study, cases: list[StudyCase], selected: list[SelectedMethod]
) -> dict[str, Any]:
    methods = [one.method for one in selected if one.method]
    return {
        "problem": study.problem,
        "shuffle": study.shuffle,
        "repeats": study.repeats,
        "timeout": study.timeout,
        "time_limit": study.time_limit,
        "memory_mb": study.memory_mb,
        "interpreted": study.interpreted,
        **{measure.option: measure in study.measures for measure in MEASURES},
        "parallel": study.loading.get("parallel") or "merge",
        **({"ties": True} if study.loading.get("ties") else {}),
        "scheme": _scheme_name(study),
        "seeds": sorted(set(study.seeds)),
        "cases": [case.name for case in cases],
        "methods": list(dict.fromkeys(str(one.spec) for one in selected)),
        "reconstructions": sorted({one.name for one in methods if "reconstruction" in one.summary}),
        "plugins": [Path(plugin).name for plugin in study.plugins],
    }


def _scheme_name(study: Study) -> str | None:
    if (scheme := study.loading.get("scheme")) is None:
        return None
    return scheme.name if isinstance(scheme, Path) else "a DataFrame"


def _serialised(registry: Registry, method: Method, study: Study) -> SerialisedMethod:
    return replace(
        serialise(registry, method),
        as_plain_python=study.interpreted and method.is_built_in,
        follows_scheme=method.follows_scheme,
    )


def _arguments(
    method: Method, spec: MethodSpec, seed: int, study: Study
) -> dict[str, ParameterValue]:
    time_limit_s = None
    if declared := method.keyword_arguments.get("time_limit"):
        own_s = declared.default if isinstance(declared.default, int | float) else study.timeout
        time_limit_s = _held_to_timeout(study.time_limit or own_s, study)
    return call_arguments(method, spec.parameters, seed, time_limit_s)


def _held_to_timeout(time_limit_s: float, study: Study) -> float:
    return float(min(time_limit_s, _SHARE_OF_TIMEOUT * study.timeout))
