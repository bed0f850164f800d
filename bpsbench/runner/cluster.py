"""Runs tasks on a Dask cluster, on those of its workers that have the study's own code."""

import atexit
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from bpsbench.errors import InputError
from bpsbench.runner.task import Measurement, RunnerError, Task
from bpsbench.runner.worker import Worker
from bpsbench.source_code import package_hash, package_hash_at_first_use

_CONNECT_LIMIT_S = 10
_LOOK_INTERVAL_S = 1.0
_UPDATE = "Give each worker this version of bpsbench and what the methods import, and restart it."


@dataclass(eq=False)
class _Job:
    task: Task
    result: Future[Measurement] = field(default_factory=Future)
    remote: Any = None
    """Dask's future, once the task has been sent."""
    workers: frozenset[str] = frozenset()
    """The addresses that it was sent to. Empty while it has yet to be sent, or sent again."""


class ClusterPool:
    def __init__(self, address: str, notify: Callable[[str], None]) -> None:
        try:
            from distributed import Client
        except ImportError:
            remedy = 'In a clone of bpsbench: pip install ".[cluster]"'
            raise InputError("--scheduler needs Dask", remedy) from None
        try:
            self._client = Client(address, timeout=_CONNECT_LIMIT_S, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            cause = f"cannot reach a Dask scheduler at {address}: {error}"
            raise InputError(cause, "Give its address as tcp://HOST:PORT.") from None
        self._notify = notify
        self._looked_at = -_LOOK_INTERVAL_S
        self._threads: dict[str, int] = {}
        """Of each worker that is in use, by its address."""
        self._why_set_aside: dict[str, str] = {}
        self._announced: set[str] = set()
        self._jobs: list[_Job] = []
        self._is_waiting = self.shares_machines = False

    @property
    def capacity(self) -> int:
        """This is asked for twice a second, so it also keeps the workers and the jobs in order."""
        self._jobs = [job for job in self._jobs if not job.result.done()]
        if time.monotonic() - self._looked_at > _LOOK_INTERVAL_S:
            self._look_at_workers()
        for job in self._jobs:
            if job.workers.isdisjoint(self._threads):
                self._send(job)
        return 2 * max(1, sum(self._threads.values()))  # so that each has its next task waiting

    def _look_at_workers(self) -> None:
        try:
            threads = self._client.nthreads()
        except Exception:
            raise InputError("the Dask scheduler no longer answers", "Start it again.") from None
        for address in threads.keys() - self._threads.keys() - self._why_set_aside.keys():
            if why := self._why_outdated(address):
                self._why_set_aside[address] = why
        set_aside = dict(self._why_set_aside)  # which Dask's own thread may add to
        for address in sorted(set_aside.keys() - self._announced):
            self._announced.add(address)
            self._notify(f"The worker {address} is set aside: {set_aside[address]}.")
        self._threads = {address: threads[address] for address in threads.keys() - set_aside.keys()}
        if threads and not self._threads:
            raise InputError("every worker of the cluster has been set aside", _UPDATE)
        if not threads and not self._is_waiting:
            self._notify("The cluster has no workers. Waiting for one.")
        self._looked_at, self._is_waiting = time.monotonic(), not threads
        hosts = {address.rpartition(":")[0] for address in self._threads}
        self.shares_machines |= sum(self._threads.values()) > len(hosts)

    def _why_outdated(self, address: str) -> str:
        """A worker with another bpsbench may not even understand a task, so it is asked first."""
        try:
            own_hash = package_hash("bpsbench")
            answers = self._client.run(why_outdated, "bpsbench", own_hash, workers=[address])
            return str(answers[address])
        except Exception as error:
            return f"it lacks bpsbench, or has another version of it ({error!r})"

    def submit(self, task: Task) -> Future[Measurement]:
        self._jobs.append(job := _Job(task))
        self._send(job)
        return job.result

    def _send(self, job: _Job) -> None:
        """The scheduler gives a dead worker's tasks to the others of ``job.workers``."""

        def hand_over(remote: Any) -> None:
            if remote is not job.remote or job.result.done():  # it has been sent twice
                return
            try:
                reply = remote.result()
            except BaseException as error:
                cause = f"the cluster lost a run: {type(error).__name__}: {error}"
                job.result.set_exception(InputError(cause, _UPDATE))
                return
            if isinstance(reply, Measurement):
                job.result.set_result(reply)
            else:
                self._why_set_aside.setdefault(*reply)
                job.workers = frozenset()

        if workers := [address for address in self._threads if address not in self._why_set_aside]:
            earlier, job.workers = job.remote, frozenset(workers)
            job.remote = self._client.submit(
                measure_here, Sealed(job.task), workers=workers, pure=False, retries=2
            )
            job.remote.add_done_callback(hand_over)
            if earlier is not None:
                earlier.cancel()

    def close(self) -> None:
        with suppress(Exception):
            self._client.close()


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
