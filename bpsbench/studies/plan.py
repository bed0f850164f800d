"""From a study to its list of runs. All bad input is found here, before anything is timed."""

from dataclasses import asdict, dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from bpsbench.errors import InputError, MethodError
from bpsbench.model.grid import grid_hash
from bpsbench.model.problems import PROBLEMS, Problem, parse_problem
from bpsbench.plugins.choosing import Choice, choices_of, likely_problem
from bpsbench.plugins.method import Method
from bpsbench.plugins.method_spec import MethodSpec, ParameterValue, call_arguments, parse_specs
from bpsbench.plugins.registry import MissingMethodError, Registry
from bpsbench.plugins.runs_as import without_compiling
from bpsbench.results.records import Run, StoredGrid, run_key
from bpsbench.runner.parcel import Parcel, pack
from bpsbench.runner.task import Limits, Task
from bpsbench.studies.case_list import StudyCase, study_cases
from bpsbench.studies.resettings import Resettings
from bpsbench.studies.study import Study
from bpsbench.text.wording import Notify
from bpsbench.verification.verifier import verdict_if_no_set_exists

_SHARE_OF_TIMEOUT = 0.8
"""The most of the hard limit that a method is offered as its own ``time_limit``."""

MISSING_METHOD = "no method has this name, and a plug-in could not be loaded"


class _Entrant(NamedTuple):
    """One row of a problem's table."""

    spec: MethodSpec
    problem: Problem
    method: Method | None
    """None if the method of that name does not solve this problem, or is missing."""
    is_missing: bool = False
    """No method has this name, and a plug-in could not be loaded."""


@dataclass(frozen=True)
class Plan:
    runs: list[tuple[Run, Task | None]]
    """A run without a task is complete as it is."""
    grids: dict[str, StoredGrid]
    description: dict[str, Any]
    """The study as results.json records it: names, and no paths."""
    resettings: Resettings | None
    """Only with ``coordinate``."""


def make_plan(study: Study, registry: Registry, notify: Notify) -> Plan:
    entrants = _entrants(study, registry)
    limits = Limits(float(study.timeout), study.memory_mb, study.repeats)
    seeds = sorted(set(study.seeds))
    parcels = {method: _parcel(registry, method, study) for _, _, method, _ in entrants if method}
    arguments = {
        (str(spec), problem, seed): _arguments(method, spec, seed, study)
        for (spec, problem, method, _), seed in product(entrants, seeds)
        if method
    }
    if study.coordinate and not any(one.method and one.problem == "relays" for one in entrants):
        cause = "--coordinate needs sets of relays, and no method of this study gives one"
        raise InputError(cause, "Use --problem relays, with a method for relays.")
    cases = study_cases(study, notify)
    problems = dict.fromkeys(entrant.problem for entrant in entrants)
    for (name, case, _), problem in product(cases, problems):
        if hopeless := verdict_if_no_set_exists(case.grid, problem):
            raise MethodError(f"{name}: {hopeless.reason}. Change the scheme.")
    resettings = Resettings(cases, notify) if study.coordinate else None

    runs: list[tuple[Run, Task | None]] = []
    grids: dict[str, StoredGrid] = {}
    for name, case, in_catalogue in cases:
        grid, digest = case.grid, grid_hash(case.grid)
        if in_catalogue or digest not in grids:
            grids[digest] = StoredGrid.of(grid, in_catalogue)
        for spec, problem, method, is_missing in entrants:
            # Every run starts as skipped. It gets its status when it has been measured.
            blank = Run(name, str(spec), problem, "skipped", grid_hash=digest)
            blank.interpreted = study.interpreted
            if method is None:
                blank.message = f"it does not solve {problem}"
                if is_missing:
                    blank.status, blank.message = "error", MISSING_METHOD
                runs.append((_with_key(blank), None))
                continue
            is_plain = parcels[method].as_plain_python
            blank.runs_as = without_compiling(method.runs_as) if is_plain else method.runs_as
            for seed, shuffle in product(seeds, range(study.shuffle + 1)):
                own_arguments = arguments[str(spec), problem, seed]
                run = replace(
                    blank,
                    seed=seed,
                    shuffle=shuffle,
                    notes=list(method.notes),
                    source_hash=parcels[method].source_hash,
                    limits={**asdict(limits), "time_limit_s": own_arguments.get("time_limit")},
                )
                task = Task(grid, parcels[method], own_arguments, seed, limits)
                runs.append((_with_key(run), task))
    return Plan(runs, grids, _description(study, cases, entrants), resettings)


def _description(study: Study, cases: list[StudyCase], entrants: list[_Entrant]) -> dict[str, Any]:
    methods = [entrant.method for entrant in entrants if entrant.method]
    return {
        "problem": study.problem,
        "shuffle": study.shuffle,
        "repeats": study.repeats,
        "timeout": study.timeout,
        "time_limit": study.time_limit,
        "memory_mb": study.memory_mb,
        "interpreted": study.interpreted,
        "coordinate": study.coordinate,
        "parallel": study.parallel or "merge",
        "scheme": _scheme_name(study),
        "seeds": sorted(set(study.seeds)),
        "cases": [case.name for case in cases],
        "methods": list(dict.fromkeys(str(entrant.spec) for entrant in entrants)),
        "reconstructions": sorted({one.name for one in methods if "reconstruction" in one.summary}),
        "plugins": [Path(plugin).name for plugin in study.plugins],
    }


def _scheme_name(study: Study) -> str | None:
    if study.scheme is None:
        return None
    return study.scheme.name if isinstance(study.scheme, Path) else "a DataFrame"


def _parcel(registry: Registry, method: Method, study: Study) -> Parcel:
    return replace(
        pack(registry, method),
        as_plain_python=study.interpreted and method.is_built_in,
        follows_scheme=method.follows_scheme,
    )


def _with_key(run: Run) -> Run:
    return replace(run, key=run_key(run))


def _arguments(
    method: Method, spec: MethodSpec, seed: int, study: Study
) -> dict[str, ParameterValue]:
    time_limit_s = None
    if declared := method.keyword_arguments.get("time_limit"):
        own_s = declared.default if isinstance(declared.default, int | float) else study.timeout
        time_limit_s = float(min(study.time_limit or own_s, _SHARE_OF_TIMEOUT * study.timeout))
    return call_arguments(method, spec.parameters, seed, time_limit_s)


def _entrants(study: Study, registry: Registry) -> list[_Entrant]:
    """A method that is named for a problem that it does not solve gets a row that says so.

    A scheme is about relays. With one, lines are posed only if asked for, or for a named method
    that solves nothing else.
    """
    posed = None if study.problem is None else parse_problem(study.problem)
    problems = PROBLEMS if posed is None else (posed,)
    likely = likely_problem(study.scheme)
    prefers_relays = likely == "relays" and posed is None
    if not study.methods:
        return [
            _Entrant(MethodSpec(method.name), problem, method)
            for problem in problems
            for method in registry.methods.values()
            if method.problem == problem and not (prefers_relays and problem == "lines")
        ]
    chosen: dict[str, Choice] = {}  # by name, so that a method that is given twice runs once
    missing: dict[str, MethodSpec] = {}
    for source in study.methods:
        try:
            choices = choices_of(registry, source, posed, likely)
        except MissingMethodError:
            missing |= {str(spec): spec for spec in parse_specs(str(source))}
            continue
        for choice in choices:
            chosen.setdefault(str(choice.spec), choice).methods.update(choice.methods)
    entrants = [
        _Entrant(spec, problem, methods.get(problem))
        for problem, (spec, methods) in product(problems, chosen.values())
        if (problem in methods or posed)
        and not (prefers_relays and problem == "lines" and "relays" in methods)
    ]
    # Nothing tells which problem a missing method solves, so it gets a row in each table.
    tabled = dict.fromkeys(entrant.problem for entrant in entrants) or [posed or likely]
    pairs = product(tabled, missing.values())
    return entrants + [_Entrant(spec, problem, None, is_missing=True) for problem, spec in pairs]
