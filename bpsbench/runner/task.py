"""What the runner sends to a measuring process, and what comes back.

A task includes the environment variables that can change a method's set or its time. They are read
where the study starts and travel with each task. So a Dask worker, which sets some of them for
itself, gives the same sets as a local run.
"""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from bpsbench.errors import MethodError
from bpsbench.model.grid import Grid
from bpsbench.model.solution import BoundProof, TimedSet
from bpsbench.plugins.method_spec import ParameterValue
from bpsbench.runner.serialising import SerialisedMethod

_THREAD_COUNTS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",  # macOS's Accelerate
)
_DEFAULTS = {**dict.fromkeys(_THREAD_COUNTS, "1"), "PYTHONHASHSEED": "0"}
_VARIABLES = (*_DEFAULTS, "MALLOC_TRIM_THRESHOLD_", "NUMBA_DISABLE_JIT")

Status = Literal["ok", "invalid", "timeout", "memory", "error", "skipped"]

SUPERVISOR_DIED = "its supervising process died"
"""Results store this text, and a resumed study looks for it, so it must not change."""

DEFAULT_TIMEOUT_S = 15.0
DEFAULT_MEMORY_MB = 4096
DEFAULT_REPEATS = 5
ENOUGH_MEASURED_S = 5.0
"""Unless the user gave a number of repeats, no repeat starts after this much measured time."""


def study_variables() -> dict[str, str]:
    """The value of each variable in the user's environment, or else its default."""
    return _DEFAULTS | {name: os.environ[name] for name in _VARIABLES if os.environ.get(name)}


def environment_with(variables: Mapping[str, str]) -> dict[str, str]:
    """This process's environment, with a study's variables in place of its own."""
    others = {name: value for name, value in os.environ.items() if name not in _VARIABLES}
    return {**others, **variables}


@dataclass(frozen=True)
class Limits:
    timeout_s: float = DEFAULT_TIMEOUT_S
    """The wall time that each call may take."""
    memory_mb: int = DEFAULT_MEMORY_MB
    repeats: int | None = None

    @property
    def proof_s(self) -> float:
        """The time limit for making a proof, which may repeat the search, import or compile."""
        return 2 * self.timeout_s + 10


@dataclass(frozen=True)
class Task:
    grid: Grid
    method: SerialisedMethod
    arguments: Mapping[str, ParameterValue]
    seed: int
    limits: Limits
    variables: Mapping[str, str] = field(default_factory=study_variables)
    needs_proof_above: int | None = None
    """The method's proof is made only for a bound above this one. With None, it never is."""
    stop_after_s: float = math.inf
    """A call that has yielded a set is stopped after this wall time, or at the timeout."""
    measures_start_up: bool = True


class Sample(NamedTuple):
    """The cost of one call: the mean of a batch, where one call is too quick for the clock."""

    cpu_s: float
    wall_s: float
    calls: int
    reference_s: float
    """The time of a fixed piece of work around the call, which shows the machine's speed then."""


@dataclass
class Measurement:
    """The outcome of a task. It is not verified: ``ok`` says only that sets were returned."""

    status: Status = "ok"
    message: str = ""
    traceback: str = ""
    """The method's own frames, if it crashed."""
    samples: list[Sample] = field(default_factory=list)
    is_batched: bool = False
    """Whether the samples are batches in one process. If not, each had a process of its own."""
    first_calls_s: list[float] = field(default_factory=list)
    """The CPU time of the first call in each process."""
    calls: list[list[TimedSet]] = field(default_factory=list)
    """The sets of each call, but for calls that only repeat an earlier one's."""
    was_stopped: bool = False
    """Whether a call's time was up after it had yielded a set."""
    start_up_s: float | None = None
    """The CPU time of a program on a trivial grid."""
    peak_memory_mb: float = 0.0
    has_memory_reading: bool = True
    lacks_a_module: bool = False
    """Whether the method failed to load because a module that it imports is not installed."""
    output: str = ""
    """The end of what the method printed."""
    machine: dict[str, Any] = field(default_factory=dict)
    proof: BoundProof | None = None
    """The proof of the first call's bound, if the method has one and it was needed."""

    def add_call(self, sets: list[TimedSet]) -> None:
        if _content(sets) not in map(_content, self.calls):
            self.calls.append(sets)


def _content(sets: list[TimedSet]) -> list[object]:
    return [timed.answer.content for timed in sets]


class RunnerError(MethodError):
    """A run could not be measured, and its method was not the cause. No result is stored for it."""
