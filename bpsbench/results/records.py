"""The record of one run of a study. docs/results.md describes each field."""

import hashlib
import json
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from bpsbench.measures import MeasuredFields
from bpsbench.measures.measure import RunBasics
from bpsbench.model.members import Breakpoint
from bpsbench.plugins.method import NOT_STATED
from bpsbench.runner.task import Status
from bpsbench.text.wording import brief_repr, cost_text, duration, encodable, set_size

if TYPE_CHECKING:
    import pandas as pd

FAILED: tuple[Status, ...] = ("invalid", "error")

# These column types allow missing values, without turning whole numbers into floats.
_DTYPES: dict[object, str] = {int | None: "Int64", float | None: "float64", bool | None: "boolean"}


@dataclass(repr=False)
class _SizeAndTime(RunBasics):
    """The fields of a run that every study fills in."""

    size: int | None = None
    cpu_s: float | None = None
    """The median of ``cpu_samples_s``."""
    seed: int = 0
    shuffle: int = 0
    """Which renumbering of the grid was used. 0 is the grid as given."""
    lower_bound: int | None = None
    optimal: bool = False
    cpu_spread_s: float | None = None
    """Half the interquartile range of ``cpu_samples_s``."""
    cpu_samples_s: list[float] = field(default_factory=list)
    calls_per_sample: int = 1
    wall_s: float | None = None
    reference_s: float | None = None
    """The time of a fixed piece of work, done beside the repeats to gauge the machine's speed."""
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
    """The run's study ran the built-in methods as plain Python."""
    fallback: str = ""
    """What the method fell back on, if it could not use its own algorithm."""
    traceback: str = ""
    """The method's traceback, if it crashed."""
    first_call_s: float | None = None
    """The CPU time of the first call in a new process."""
    new_process_per_repeat: bool | None = None
    """True if each repeat had a new process. False if they shared one and were timed in batches."""
    certified_bound: int | None = None
    """The highest bound that the framework checked for this run. ``lower_bound`` may be a claim."""
    certificate: str = ""
    """The path of that bound's proof within the results folder, if it needs a proof."""
    cost: float | None = None
    """The total cost of the set's members, if the grid has a scheme."""
    cost_lower_bound: float | None = None
    fitted: bool = False
    """The method ignores the scheme, so the framework repaired its set, outside its time."""


@dataclass(repr=False)
class Run(MeasuredFields, _SizeAndTime):
    """One method on one grid, with one seed and one renumbering."""

    network_hash: str = ""
    """A digest of the electrical data, if the method was given them."""
    trace: list[list[float]] = field(default_factory=list)
    """The CPU time and the ``score`` of each set of the first call that beat all before it."""
    start_up_s: float | None = None
    """A program's CPU time on a trivial grid. Its other times include that much."""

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
        """The method's own lower bound on ``score``, which may be an unchecked claim."""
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
        return f"{self.title}: {size} in {duration(self.cpu_s or 0)}"

    def __repr__(self) -> str:
        return brief_repr("Run", self.outcome)


def run_key(run: Run) -> str:
    """Computes a run's ``key``. It must not change, as stored results are checked against it."""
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
    types = {item.name: _DTYPES[item.type] for item in fields(Run) if item.type in _DTYPES}
    del types["new_process_per_repeat"]  # programs may test it with `if`, which pandas' NA refuses
    return frame.astype(types)


def as_json_object(record: Any) -> dict[str, Any]:
    return {item.name: getattr(record, item.name) for item in fields(record)}
