"""What to run: from arguments, from a TOML file, or both."""

import math
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from os import PathLike
from pathlib import Path
from typing import Any

from bpsbench.errors import InputError, unknown_name
from bpsbench.inputs.catalogue import catalogue
from bpsbench.inputs.decoding import decode, errors_naming, read_bytes
from bpsbench.inputs.generator import is_generated_name
from bpsbench.inputs.loading import CaseSource
from bpsbench.model.problems import parse_parallel, parse_problem
from bpsbench.runner.task import DEFAULT_MEMORY_MB, DEFAULT_TIMEOUT_S

_LISTS = ("cases", "methods", "plugins", "seeds")
_LEAST_WHOLE_NUMBER = {"memory_mb": 1, "repeats": 1, "shuffle": 0, "seeds": 0}


@dataclass(frozen=True)
class Study:
    """Each field is a key of a study file, and an argument of ``run``."""

    suite: str | None = None
    cases: tuple[CaseSource, ...] = ()
    methods: tuple[str, ...] = ()
    problem: str | None = None
    plugins: tuple[str | PathLike[str], ...] = ()
    parallel: str | None = None
    seeds: tuple[int, ...] = (0,)
    shuffle: int = 0
    repeats: int | None = None
    timeout: float = DEFAULT_TIMEOUT_S
    time_limit: float | None = None
    memory_mb: int = DEFAULT_MEMORY_MB


def make_study(file: str | PathLike[str] | None, given: Mapping[str, Any]) -> Study:
    """What is given, and is not None or empty, overrides the file."""
    settings = _read_study_file(Path(file)) if file is not None else {}
    overrides = _checked({key: value for key, value in given.items() if value is not None})
    if overrides.keys() & {"suite", "cases"}:
        settings = {key: settings[key] for key in settings.keys() - {"suite", "cases"}}
    return Study(**{**settings, **overrides})


def _read_study_file(path: Path) -> dict[str, Any]:
    with errors_naming(path):
        try:
            settings = tomllib.loads(decode(read_bytes(path))[0])
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"this is not TOML: {error}", "See docs/studies.md.") from None
        settings = _checked(settings)
        for key in settings.keys() & {"cases", "plugins"}:
            if not all(isinstance(item, str) for item in settings[key]):
                raise InputError(f"{key} must be a list of names", "Put each in quotes.")
            settings[key] = tuple(_beside(path, item) for item in settings[key])
        return settings


def _beside(study_file: Path, item: str) -> str:
    """A path in a study file starts from that file's folder."""
    path = study_file.parent / Path(item).expanduser()
    is_name = not path.exists() and not Path(item).suffix
    return item if item in catalogue() or is_generated_name(item) or is_name else str(path)


def _checked(settings: Mapping[str, Any]) -> dict[str, Any]:
    checked = {}
    for key, value in settings.items():
        if key not in (known := [field.name for field in fields(Study)]):
            raise unknown_name("study setting", key, known)
        is_many = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
        values = (
            tuple(value) if key in _LISTS and is_many and not hasattr(value, "edges") else (value,)
        )
        for one in values:
            _check_value(key, one)
        if values:
            checked[key] = values if key in _LISTS else value
    return checked


def _check_value(key: str, value: Any) -> None:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    wanted = ""
    if key in _LEAST_WHOLE_NUMBER:
        least = _LEAST_WHOLE_NUMBER[key]
        if not (is_number and isinstance(value, int) and value >= least):
            wanted = f"a whole number of {least} or more"
    elif key in ("timeout", "time_limit"):
        wanted = "" if is_number and 0 < value < math.inf else "a number of seconds above 0"
    elif key in ("suite", "methods") and not isinstance(value, str):
        wanted = "a name"
    elif key == "problem":
        parse_problem(value)
    elif key == "parallel":
        parse_parallel(value)
    if wanted:
        raise InputError(f"{key} is {value!r}", f"Give {wanted}.")
