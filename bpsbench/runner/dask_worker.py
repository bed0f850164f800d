"""What a worker of a Dask cluster does. Each of its threads has a slot, with the usual limits."""

import atexit
import threading
from contextlib import suppress
from importlib import import_module

from bpsbench.runner.task import Measurement, RunnerError, Task
from bpsbench.runner.worker import Worker
from bpsbench.source_code import package_hash, package_hash_at_first_use

_of_thread = threading.local()


class Sealed:
    """Keeps Dask from taking a task's dataclasses apart in search of futures."""

    def __init__(self, task: Task) -> None:
        self.task = task


def why_outdated(package: str, source_hash: str) -> str:
    """A clause, or '' if this worker has that very source.

    An upgrade changes the files, but not what has been loaded from them. So both must agree.
    """
    with suppress(ImportError):
        import_module(package)
    if {package_hash_at_first_use(package), package_hash(package)} == {source_hash}:
        return ""
    return f"it lacks {package}, or has another version of it"


def measure_here(sealed: Sealed) -> Measurement | tuple[str, str]:
    """If this worker cannot measure the task, its address and a clause that says why."""
    from distributed import get_worker

    try:
        return _measured(sealed.task)
    except RunnerError as error:
        return get_worker().address, str(error)


def _measured(task: Task) -> Measurement:
    if task.method.package and (why := why_outdated(task.method.package, task.method.source_hash)):
        raise RunnerError(why)
    if not hasattr(_of_thread, "slot"):
        _of_thread.slot = Worker()
        atexit.register(_of_thread.slot.close)
    measurement: Measurement = _of_thread.slot.measure(task)
    if measurement.lacks_a_module:  # at home, the method has loaded
        raise RunnerError(f"it cannot load {task.method.name}: {measurement.message}")
    return measurement
