"""Reads results from their JSON form, which docs/results.md describes."""

from dataclasses import fields
from types import UnionType
from typing import Any, Literal, get_args, get_origin

from bpsbench.errors import InputError
from bpsbench.measures import MEASURES
from bpsbench.measures.measure import SIGNED
from bpsbench.results.records import Run
from bpsbench.results.results import Results
from bpsbench.results.stored_grid import StoredGrid

FORMAT = 1
_LARGEST_FIGURE = 1e18  # above any size, time or memory, and within a column of 64-bit integers


def parse_results(document: Any) -> Results:
    if not isinstance(document, dict) or "format" not in document or "runs" not in document:
        raise InputError("this is not a results file", "Give a folder that `bpsbench run` wrote.")
    if document["format"] != FORMAT:
        cause = f"the results have format {document['format']!r}, and this version reads {FORMAT}"
        raise InputError(cause, "Upgrade bpsbench.")
    plain = {key: document[key] for key in document.keys() - {"folder"}}
    results: Results = parse_record(Results, plain, "the file")
    results.runs = [parse_run(row) for row in results.runs]
    results.superseded = [parse_run(row) for row in results.superseded]
    results.grids = {
        digest: parse_record(StoredGrid, grid, "a grid") for digest, grid in results.grids.items()
    }
    for measure in MEASURES:
        baselines, what = results.baselines(measure), f"a case under {measure.baseline_key!r}"
        for case, record in baselines.items():
            baselines[case] = parse_record(measure.baseline_type, record, what)
    return results


def parse_run(row: Any) -> Run:
    run: Run = parse_record(Run, row, "a run")
    # A run that was stored without the key `fallback` tells of the greedy cover in a note.
    is_greedy = any(note.endswith("so covered greedily.") for note in run.notes)
    if "fallback" not in row and is_greedy:
        run.fallback = "greedy cover"
    return run


def parse_record(kind: type, record: Any, what: str) -> Any:
    """Builds a dataclass from the keys that it knows, and holds each value against its type."""
    remedy = "Restore the file, or run the study again."
    known = {item.name: item for item in fields(kind) if item.init}
    try:
        values = {key: value for key, value in record.items() if key in known}
        built = kind(**values)
    except (AttributeError, TypeError):
        raise InputError(f"{what} lacks a key that it needs", remedy) from None
    for key, value in values.items():
        is_count = known[key].type == int | None and isinstance(value, int)
        is_signed = known[key].metadata == SIGNED and isinstance(value, int | float)
        has_its_type = _is_of_type(abs(value) if is_signed else value, known[key].type)
        if not has_its_type or (is_count and abs(value) >= _LARGEST_FIGURE):
            raise InputError(f"{what} has {value!r:.40} as its {key!r}", remedy)
    return built


def _is_of_type(value: Any, annotation: Any) -> bool:
    origin, options = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return value in options
    if origin is UnionType:
        return any(_is_of_type(value, option) for option in options)
    if origin is list and isinstance(value, list) and options[0] in (float, str):
        return all(_is_of_type(item, options[0]) for item in value)
    if annotation is float:
        return isinstance(value, int | float) and 0 <= value < _LARGEST_FIGURE  # so not NaN either
    return isinstance(value, origin or annotation)
