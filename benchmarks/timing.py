"""Measures the calls that are compared, and describes the machine on which that was done."""

import time
import tracemalloc
from collections.abc import Callable, Mapping
from importlib.metadata import version
from statistics import median

from bpsbench import Grid
from bpsbench.answers.calling import prepare
from bpsbench.model.problems import Problem
from bpsbench.plugins.discovery import built_in_methods
from bpsbench.runner.machine import this_machine
from bpsbench.runner.timing import run_to_end

_BATCH_S = 0.02


def compiled(name: str, problem: Problem = "lines") -> Callable[..., object]:
    """Compiles a built-in method, so that no timed call has to, and gives its function."""
    method = built_in_methods().methods[name, problem]
    prepare(method)
    return method.function


def to_the_end(function: Callable[..., object], grid: Grid) -> object:
    """Calls a method that yields its sets, and so does nothing until they are asked for."""
    return run_to_end(function(grid), lambda _: True)


def cpu_seconds(calls: Mapping[str, Callable[[], object]], rounds: int = 9) -> dict[str, float]:
    """Each call's median CPU time after a warm-up. They alternate, to meet the same noise."""
    batch = {name: 1 + int(_BATCH_S / max(_batch_s(call, 1), 1e-5)) for name, call in calls.items()}
    samples = [{name: _batch_s(calls[name], batch[name]) for name in calls} for _ in range(rounds)]
    return {name: median(sample[name] for sample in samples) for name in calls}


def _batch_s(call: Callable[[], object], count: int) -> float:
    started_s = time.process_time()
    for _ in range(count):
        call()
    return (time.process_time() - started_s) / count


def peak_bytes(call: Callable[[], object]) -> int:
    """The most memory that tracemalloc sees during one call."""
    tracemalloc.start()
    call()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def machine_sentence(*more_packages: str) -> str:
    machine = this_machine()
    versions = machine["versions"] | {package: version(package) for package in more_packages}
    listed = ", ".join(f"{package} {number}" for package, number in versions.items())
    return f"{machine['processor']}, {machine['cores']} cores, {machine['system']}; {listed}."
