"""From a study to its list of runs. All bad input is found here, before anything is timed."""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any

from bpsbench.errors import InputError
from bpsbench.inputs.catalogue import catalogue, suite_cases
from bpsbench.inputs.formats import GRID_SUFFIXES
from bpsbench.inputs.generator import generated_names, is_generated_name
from bpsbench.inputs.loading import CaseSource, load_case
from bpsbench.model.case import Case
from bpsbench.model.grid import Grid, grid_hash
from bpsbench.model.problems import PROBLEMS, Problem, parse_problem
from bpsbench.plugins.method_spec import MethodSpec, Value, call_arguments, parse_specs
from bpsbench.plugins.registry import Method, Registry
from bpsbench.results.results import Run, StoredGrid
from bpsbench.runner.parcel import pack
from bpsbench.runner.task import Limits, Task
from bpsbench.studies.study import Study

_SHARE_OF_TIMEOUT = 0.8
"""The most of the hard limit that a method is offered as its own ``time_limit``."""


@dataclass(frozen=True)
class Plan:
    runs: list[tuple[Run, Task | None]]
    """A run without a task is skipped."""
    grids: dict[str, StoredGrid]
    description: dict[str, Any]
    """The study as results.json records it: names, and no paths."""


def make_plan(study: Study, registry: Registry, notify: Callable[[str], None]) -> Plan:
    choices = _method_choices(study, registry)
    limits = Limits(float(study.timeout), study.memory_mb, study.repeats)
    seeds = sorted(set(study.seeds))
    parcels = {method: pack(registry, method) for _, _, method in choices if method}
    arguments = {
        (str(spec), problem, seed): _arguments(method, spec, seed, study)
        for (spec, problem, method), seed in product(choices, seeds)
        if method
    }
    runs: list[tuple[Run, Task | None]] = []
    grids: dict[str, StoredGrid] = {}
    cases = _cases(study, notify)
    for name, grid, in_catalogue in cases:
        digest = grid_hash(grid)
        if in_catalogue or digest not in grids:
            grids[digest] = StoredGrid.of(grid, in_catalogue)
        for spec, problem, method in choices:
            row = Run(name, str(spec), problem, "skipped", grid_hash=digest)
            if method is None:
                row.message = f"it does not solve {problem}"
                runs.append((_with_key(row), None))
                continue
            for seed, shuffle in product(seeds, range(study.shuffle + 1)):
                task = Task(
                    grid, parcels[method], arguments[str(spec), problem, seed], seed, limits
                )
                run = replace(row, seed=seed, shuffle=shuffle, source_hash=task.parcel.source_hash)
                run.limits = {**asdict(limits), "time_limit_s": task.arguments.get("time_limit")}
                runs.append((_with_key(run), task))
    description = {
        **{key: getattr(study, key) for key in ("problem", "shuffle", "repeats", "timeout")},
        **{key: getattr(study, key) for key in ("time_limit", "memory_mb")},
        "parallel": study.parallel or "merge",
        "seeds": seeds,
        "cases": [name for name, _, _ in cases],
        "methods": list(dict.fromkeys(str(spec) for spec, _, _ in choices)),
        "reconstructions": sorted({one.name for one in parcels if "reconstruction" in one.summary}),
        "plugins": [Path(plugin).name for plugin in study.plugins],
    }
    return Plan(runs, grids, description)


def _with_key(run: Run) -> Run:
    identity = [run.case, run.grid_hash, run.method, run.problem, run.source_hash, run.seed]
    text = json.dumps([*identity, run.shuffle, run.limits], sort_keys=True)
    run.key = hashlib.sha256(text.encode()).hexdigest()[:32]
    return run


def _arguments(method: Method, spec: MethodSpec, seed: int, study: Study) -> dict[str, Value]:
    time_limit_s = None
    if declared := method.keyword_arguments.get("time_limit"):
        own_s = declared.default if isinstance(declared.default, int | float) else study.timeout
        time_limit_s = float(min(study.time_limit or own_s, _SHARE_OF_TIMEOUT * study.timeout))
    return call_arguments(method, spec.parameters, seed, time_limit_s)


def _method_choices(
    study: Study, registry: Registry
) -> list[tuple[MethodSpec, Problem, Method | None]]:
    problems = PROBLEMS if study.problem is None else (parse_problem(study.problem),)
    if not study.methods:
        return [
            (MethodSpec(name), problem, method)
            for wanted in problems
            for (name, problem), method in registry.methods.items()
            if problem == wanted
        ]
    specs = {str(spec): spec for text in study.methods for spec in parse_specs(text)}.values()
    for spec in specs:
        registry.named(spec.name)
    return [
        (spec, problem, method)
        for problem, spec in product(problems, specs)
        if (method := registry.methods.get((spec.name, problem))) or study.problem
    ]


def _cases(study: Study, notify: Callable[[str], None]) -> list[tuple[str, Grid, bool]]:
    """Each case's name, its grid, and whether it is from the catalogue."""
    suite = study.suite or (None if study.cases else "paper")
    sources: dict[object, CaseSource] = {}
    for given in [*(suite_cases(suite) if suite else []), *study.cases]:
        for source in _expanded(given, notify):
            identity = source if isinstance(source, str) else id(source)
            sources.setdefault(source.resolve() if isinstance(source, Path) else identity, source)
    loaded: list[tuple[CaseSource, Case]] = [
        (source, load_case(source, parallel=study.parallel)) for source in sources.values()
    ]
    uses = Counter(case.name for _, case in loaded)
    cases = []
    for number, (source, case) in enumerate(loaded, start=1):
        name = case.name
        if uses[name] > 1 and not isinstance(source, str):
            name = source.as_posix() if isinstance(source, Path) else f"{name} {number}"
        cases.append((name, case.grid, isinstance(source, str) and source in catalogue()))
    return cases


def _expanded(source: CaseSource, notify: Callable[[str], None]) -> Iterator[CaseSource]:
    """A name stays a string, and a file becomes a ``Path``."""
    if isinstance(source, str) and is_generated_name(source):
        yield from generated_names(source)
    elif not isinstance(source, str | PathLike) or (
        isinstance(source, str) and source in catalogue()
    ):
        yield source
    elif (path := Path(source).expanduser()).is_dir():
        visible = [file for file in sorted(path.iterdir()) if not file.name.startswith((".", "~$"))]
        files = [
            file for file in visible if file.suffix.lower() in GRID_SUFFIXES and file.is_file()
        ]
        if not files:
            remedy = f"Their names end in {', '.join(GRID_SUFFIXES)}."
            raise InputError("this folder holds no grid files", remedy, file=path)
        if others := [file.name for file in visible if file not in files]:
            notify(f"{path}: not grid files, so left out: {', '.join(others)}.")
        yield from files
    else:
        yield path
