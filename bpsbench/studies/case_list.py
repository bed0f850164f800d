"""The cases of a study: its suite, names, files and folders, each read once and named uniquely."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from bpsbench.arguments import as_path, is_path
from bpsbench.errors import InputError
from bpsbench.inputs.catalogue import catalogue, suite_cases
from bpsbench.inputs.formats import GRID_SUFFIXES
from bpsbench.inputs.generated_grids import generated_names, is_generated_name
from bpsbench.inputs.info import scheme_notes
from bpsbench.inputs.loading import CaseSource, load_case
from bpsbench.inputs.pypsa.folder import is_pypsa_folder, visible_files
from bpsbench.inputs.schemes.sources import with_scheme
from bpsbench.model.case import Case
from bpsbench.studies.study import Study
from bpsbench.text.wording import Notify


class StudyCase(NamedTuple):
    name: str
    case: Case
    in_catalogue: bool
    """Whether the grid is the catalogue's own. With ties it is another."""


def study_cases(study: Study, notify: Notify) -> list[StudyCase]:
    suite = study.suite or (None if study.cases else "paper")
    given = [*suite_cases(suite), *study.cases] if suite else study.cases
    sources: dict[object, CaseSource] = {}
    for item in given:
        for source in _expanded(item, notify):
            sources.setdefault(_identity(source), source)
    # The scheme is applied below, where an error in it can name the case.
    loading = study.loading.copy()
    scheme = loading.pop("scheme", None)
    loaded = [(source, load_case(source, **loading)) for source in sources.values()]

    uses = Counter(case.name for _, case in loaded)
    cases = []
    for number, (source, case) in enumerate(loaded, start=1):
        name = case.name
        if uses[name] > 1 and not isinstance(source, str):
            name = source.as_posix() if isinstance(source, Path) else f"{name} {number}"
        in_catalogue = _is_catalogue_name(source) and not case.has_ties
        known_notes = len(case.notes) if in_catalogue else 0
        try:
            case = with_scheme(case, scheme)
        except InputError as error:
            cause = f"for {name}, {error.cause}"
            raise InputError(cause, error.remedy, file=error.file, line=error.line) from None
        for note in (*case.notes[known_notes:], *scheme_notes(case.grid, "relays")):
            notify(f"{name}: {note}")
        cases.append(StudyCase(name, case, in_catalogue))
    return cases


def _is_catalogue_name(source: CaseSource) -> bool:
    return isinstance(source, str) and source in catalogue()


def _identity(source: CaseSource) -> object:
    """A key that is equal for two sources that name the same case."""
    if isinstance(source, Path):
        return source.resolve()
    return source if isinstance(source, str) else id(source)


def _expanded(source: CaseSource, notify: Notify) -> Iterator[CaseSource]:
    """The cases that one source stands for. A name stays text, and a file becomes a ``Path``."""
    if isinstance(source, str) and is_generated_name(source):
        yield from generated_names(source)
    elif _is_catalogue_name(source) or not is_path(source):
        yield source
    elif (path := as_path("a case", source).expanduser()).is_dir() and not is_pypsa_folder(path):
        yield from _grid_files(path, notify)
    else:
        yield path


def _grid_files(folder: Path, notify: Notify) -> list[Path]:
    visible = visible_files(folder)
    files = [file for file in visible if file.suffix.lower() in GRID_SUFFIXES and file.is_file()]
    if not files:
        remedy = f"Their names end in {', '.join(GRID_SUFFIXES)}."
        raise InputError("this folder holds no grid files", remedy, file=folder)
    if others := [file.name for file in visible if file not in files]:
        notify(f"{folder}: not grid files, so left out: {', '.join(others)}.")
    return files
