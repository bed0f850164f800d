"""The records of a study: its runs and its grids. docs/results.md describes each field."""

import hashlib
import json
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from bpsbench.model.grid import Grid, grid_from_circuits, grid_hash
from bpsbench.model.members import Breakpoint
from bpsbench.model.problems import Problem
from bpsbench.plugins.method import NOT_STATED
from bpsbench.results.stored_scheme import scheme_as_json, scheme_from_json
from bpsbench.runner.task import Status
from bpsbench.text.wording import brief_repr, cost_text, counted, duration, encodable, set_size

if TYPE_CHECKING:
    import pandas as pd

FAILED: tuple[Status, ...] = ("invalid", "error")


@dataclass(repr=False)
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
    runs_as: str = NOT_STATED
    interpreted: bool = False
    """Its study ran the built-in methods as plain Python."""
    fallback: str = ""
    """What the method did in place of its own idea, if it had to."""
    traceback: str = ""
    """The method's own, if it crashed."""
    first_call_s: float | None = None
    """The CPU time of the first call in a new process."""
    new_process_per_repeat: bool | None = None
    """Otherwise the repeats shared one process, and were timed in batches."""
    certified_bound: int | None = None
    """The highest bound that the framework checked for this run. ``lower_bound`` may be a claim."""
    certificate: str = ""
    """The path of its proof within the results folder, if it needs one."""
    cost: float | None = None
    """The sum over its members, if the grid has a scheme."""
    cost_lower_bound: float | None = None
    fitted: bool = False
    """The method ignores the scheme, so the framework fitted its set to that, outside its time."""
    sweeps: int | None = None
    """With ``--coordinate``: the work of reaching the least dials in this set's setting order."""
    resettings: int | None = None
    operable: bool | None = None
    """With ``--opf``: whether the grid was shown to run with this set of lines open."""
    opf_outcome: str = ""
    """'runs', 'not found' or 'impossible'."""
    cost_per_hour: float | None = None
    losses_mw: float | None = None
    opf_message: str = ""
    """What binds, if it does not run."""
    network_hash: str = ""
    """Of the electrical data, if its method was given them."""

    def forget_opf(self) -> None:
        self.operable = self.cost_per_hour = self.losses_mw = None
        self.opf_outcome = self.opf_message = ""

    @property
    def title(self) -> str:
        seed = f", seed {self.seed}" if self.seed else ""
        shuffle = f", shuffle {self.shuffle}" if self.shuffle else ""
        return f"{self.case}, {self.method} for {self.problem}{seed}{shuffle}"

    @property
    def score(self) -> float | None:
        """What the methods compete on: the cost under a scheme, and otherwise the size."""
        return self.size if self.cost is None else self.cost

    @property
    def score_bound(self) -> float | None:
        """Its own bound on that, which may be a claim."""
        return self.lower_bound if self.cost_lower_bound is None else self.cost_lower_bound

    @property
    def outcome(self) -> str:
        if self.status != "ok":
            return f"{self.title}: {self.status}: {self.message}"
        size = set_size(self.size or 0, self.problem)
        if self.cost not in (None, self.size):
            size += f" at a cost of {cost_text(self.cost or 0)}"
        if self.fallback:
            size += f" ({self.fallback})"
        outcome = f"{self.title}: {size} in {duration(self.cpu_s or 0)}"
        if self.resettings is not None:
            outcome += f"; {counted(self.resettings, 're-setting')}"
        return outcome

    def __repr__(self) -> str:
        return brief_repr("Run", self.outcome)


def run_key(run: Run) -> str:
    """What a run's ``key`` must be. Stored results depend on this staying as it is."""
    identity: list[object] = [run.case, run.grid_hash, run.method, run.problem, run.source_hash]
    identity += [run.seed, run.shuffle, run.limits]
    if run.interpreted:
        identity.append("interpreted")
    if run.network_hash:
        identity.append(run.network_hash)
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:32]


def runs_frame(runs: list[Run]) -> "pd.DataFrame":
    """One row for each run, and one column for each field."""
    import pandas as pd

    rows = [
        [encodable(value) if isinstance(value, str) else value for value in record.values()]
        for record in map(as_json_object, runs)
    ]
    frame = pd.DataFrame(rows, columns=[item.name for item in fields(Run)])
    # A run without an answer has no size and no times. The other sizes stay whole numbers.
    types = dict.fromkeys(
        ["size", "lower_bound", "certified_bound", "sweeps", "resettings"], "Int64"
    )
    times = ["cpu_s", "cpu_spread_s", "wall_s", "reference_s", "first_call_s"]
    types |= dict.fromkeys([*times, "cost", "cost_lower_bound"], "float64")
    types |= dict.fromkeys(["peak_memory_mb", "cost_per_hour", "losses_mw"], "float64")
    return frame.astype({**types, "operable": "boolean"})


@dataclass
class WithoutSet:
    """A case's coordination with no breakpoint set, against which each set's is held."""

    grid_hash: str
    relays: int = 0
    """Those that take part, as with the pairs."""
    pairs: int = 0
    total_time_s: float | None = None
    sweeps: int | None = None
    resettings: int | None = None
    message: str = ""
    """Why the last three are missing, if they are."""
    blind_relays: int | None = None
    """Those that take no part, as with the pairs. None if the results do not say."""
    left_out_pairs: int | None = None


@dataclass
class Meshed:
    """A case's OPF with no line open, against which each set's is held. Its keys are a run's."""

    grid_hash: str
    opf_outcome: str = ""
    """Empty if the case has no usable electrical data. Then ``opf_message`` says why."""
    cost_per_hour: float | None = None
    losses_mw: float | None = None
    opf_message: str = ""
    why_no_set_runs: str = ""
    """If it has been proven that no minimum set runs."""
    notes: list[str] = field(default_factory=list)
    """Where the OPF departs from the case."""


CaseRecord = TypeVar("CaseRecord", WithoutSet, Meshed)


@dataclass
class StoredGrid:
    """A grid as the results hold it, so that they can be verified without its file."""

    buses: int
    lines: int
    loops: int
    parallel: str
    in_catalogue: bool
    data: dict[str, Any] = field(repr=False)

    @classmethod
    def of(cls, grid: Grid, in_catalogue: bool) -> "StoredGrid":
        circuits = grid.circuits
        data: dict[str, Any] = {
            "buses": list(grid.buses),
            "ends": circuits.ends.ravel().tolist(),
            "ids": list(circuits.ids),
            "rating_mva": np.where(np.isinf(circuits.rating_mva), 0, circuits.rating_mva).tolist(),
            "load_mw": grid.load_mw.tolist(),
            "load_mvar": grid.load_mvar.tolist(),
        }
        if grid.scheme is not None:
            data["scheme"] = scheme_as_json(grid.scheme)
        counts = (grid.bus_count, grid.line_count, grid.loop_count)
        return cls(*counts, grid.parallel, in_catalogue, data)

    @property
    def has_scheme(self) -> bool:
        return "scheme" in self.data

    @cached_property
    def grid(self) -> Grid | None:
        """None if the data are damaged."""
        try:
            if not all(0 <= bus < len(self.data["buses"]) for bus in self.data["ends"]):
                return None
            grid = grid_from_circuits(
                self.data["buses"],
                self.data["ends"],
                circuit_ids=self.data["ids"],
                rating_mva=self.data["rating_mva"],
                load_mw=self.data["load_mw"],
                load_mvar=self.data["load_mvar"],
                parallel=self.parallel,
            )
            if self.has_scheme:
                return replace(grid, scheme=scheme_from_json(self.data["scheme"], grid))
        except (KeyError, TypeError, ValueError, OverflowError):
            return None
        return grid

    def matches(self, expected_hash: str) -> bool:
        grid = self.grid
        return (
            grid is not None
            and grid_hash(grid) == expected_hash
            and (grid.bus_count, grid.line_count, grid.loop_count)
            == (self.buses, self.lines, self.loops)
        )


def as_json_object(record: Run | StoredGrid | WithoutSet | Meshed) -> dict[str, Any]:
    return {item.name: getattr(record, item.name) for item in fields(record)}
