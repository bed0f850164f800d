"""Results in memory, and their JSON form. docs/results.md describes the format."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from types import UnionType
from typing import Any, Literal, get_args, get_origin

import numpy as np

from bpsbench.errors import InputError
from bpsbench.model.grid import Grid, grid_from_circuits, grid_hash
from bpsbench.model.members import Breakpoint
from bpsbench.model.problems import Problem
from bpsbench.runner.task import Status
from bpsbench.text.wording import duration, set_size

FORMAT = 1
FAILED: tuple[Status, ...] = ("invalid", "error")


@dataclass
class Run:
    """One method on one grid, with one seed and one renumbering."""

    case: str
    method: str
    problem: Problem
    status: Status
    size: int | None = None
    cpu_s: float | None = None
    """The median of ``cpu_samples_s``."""
    seed: int = 0
    shuffle: int = 0
    """0 for the grid as given."""
    lower_bound: int | None = None
    optimal: bool = False
    cpu_spread_s: float | None = None
    """Half the interquartile range of ``cpu_samples_s``."""
    cpu_samples_s: list[float] = field(default_factory=list)
    calls_per_sample: int = 1
    wall_s: float | None = None
    reference_s: float | None = None
    """The time of a fixed piece of work beside the repeats."""
    peak_memory_mb: float | None = None
    stopped_by_clock: bool = False
    """The method used all of its ``time_limit``, so another run may find another set."""
    message: str = ""
    notes: list[str] = field(default_factory=list)
    output: str = ""
    machine: str = ""
    shared_machine: bool = False
    limits: dict[str, Any] = field(default_factory=dict)
    grid_hash: str = ""
    source_hash: str = ""
    key: str = ""
    """A digest of everything that must be the same for this run to be reused."""
    breakpoints: list[Breakpoint] = field(default_factory=list)

    @property
    def title(self) -> str:
        seed = f", seed {self.seed}" if self.seed else ""
        shuffle = f", shuffle {self.shuffle}" if self.shuffle else ""
        return f"{self.case}, {self.method} for {self.problem}{seed}{shuffle}"

    @property
    def outcome(self) -> str:
        if self.status != "ok":
            return f"{self.title}: {self.status}: {self.message}"
        size = set_size(self.size or 0, self.problem)
        return f"{self.title}: {size} in {duration(self.cpu_s or 0)}"


@dataclass
class StoredGrid:
    """A grid as the results hold it, so that they can be verified without its file."""

    buses: int
    lines: int
    loops: int
    parallel: str
    in_catalogue: bool
    data: dict[str, Any]

    @classmethod
    def of(cls, grid: Grid, in_catalogue: bool) -> "StoredGrid":
        circuits = grid.circuits
        data = {
            "buses": list(grid.buses),
            "ends": circuits.ends.ravel().tolist(),
            "ids": list(circuits.ids),
            "rating_mva": np.where(np.isinf(circuits.rating_mva), 0, circuits.rating_mva).tolist(),
            "load_mw": grid.load_mw.tolist(),
            "load_mvar": grid.load_mvar.tolist(),
        }
        counts = (grid.bus_count, grid.line_count, grid.loop_count)
        return cls(*counts, grid.parallel, in_catalogue, data)

    @cached_property
    def grid(self) -> Grid | None:
        """None if the data are damaged."""
        try:
            if not all(0 <= bus < len(self.data["buses"]) for bus in self.data["ends"]):
                return None
            return grid_from_circuits(
                self.data["buses"],
                self.data["ends"],
                circuit_ids=self.data["ids"],
                rating_mva=self.data["rating_mva"],
                load_mw=self.data["load_mw"],
                load_mvar=self.data["load_mvar"],
                parallel=self.parallel,
            )
        except (KeyError, TypeError, ValueError):
            return None

    def matches(self, expected_hash: str) -> bool:
        grid = self.grid
        return (
            grid is not None
            and grid_hash(grid) == expected_hash
            and (grid.bus_count, grid.line_count, grid.loop_count)
            == (self.buses, self.lines, self.loops)
        )


@dataclass
class Results:
    """What ``run`` returns and ``report`` reads."""

    runs: list[Run] = field(default_factory=list)
    study: dict[str, Any] = field(default_factory=dict)
    created: str = ""
    complete: bool = True
    machines: dict[str, Any] = field(default_factory=dict)
    grids: dict[str, StoredGrid] = field(default_factory=dict)
    """By hash."""
    superseded: list[Run] = field(default_factory=list)
    """Earlier runs that a resumed study could not reuse."""
    folder: Path | None = None

    @property
    def ok(self) -> bool:
        """No answer is invalid and no method crashed."""
        return not any(run.status in FAILED for run in self.runs)


def as_json_object(record: Run | StoredGrid) -> dict[str, Any]:
    return {item.name: getattr(record, item.name) for item in fields(record)}


def parse_results(document: Any) -> Results:
    if not isinstance(document, dict) or "format" not in document or "runs" not in document:
        raise InputError("this is not a results file", "Give a folder that `bpsbench run` wrote.")
    if document["format"] != FORMAT:
        cause = f"the results have format {document['format']!r}, and this version reads {FORMAT}"
        raise InputError(cause, "Upgrade bpsbench.")
    plain = {key: document[key] for key in document.keys() - {"folder"}}
    results: Results = parse_record(Results, plain, "the file")
    results.runs = [parse_record(Run, row, "a run") for row in results.runs]
    results.superseded = [parse_record(Run, row, "a run") for row in results.superseded]
    results.grids = {
        digest: parse_record(StoredGrid, grid, "a grid") for digest, grid in results.grids.items()
    }
    return results


def parse_record(kind: type, record: Any, what: str) -> Any:
    """Builds a dataclass from the keys that it knows, and holds each value against its type."""
    remedy = "Restore the file, or run the study again."
    known = {item.name: item.type for item in fields(kind)}
    try:
        values = {key: value for key, value in record.items() if key in known}
        built = kind(**values)
    except (AttributeError, TypeError):
        raise InputError(f"{what} lacks a key that it needs", remedy) from None
    for key, value in values.items():
        if not _is_of_type(value, known[key]):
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
        return isinstance(value, int | float) and 0 <= value < 1e18
    return isinstance(value, origin or annotation)
