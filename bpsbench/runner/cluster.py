"""Runs tasks on a Dask cluster, on those Dask workers that have the same code as the study.

``ClusterPool`` runs in the study's process, and the functions below it on the Dask workers. There,
each thread has a ``Worker`` of ours, so a task is isolated and limited as it is in a local run.
"""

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
_UPDATE_INTERVAL_S = 1.0
_REMEDY = "Give each worker this version of bpsbench and what the methods import, and restart it."

_this_thread = threading.local()


@dataclass(eq=False)
class _Job:
    task: Task
    result: Future[Measurement] = field(default_factory=Future)
    remote: Any = None
    """Dask's future, once the task has been sent."""
    addresses: frozenset[str] = frozenset()
    """The Dask workers that may take the task. It is empty while the task waits to be sent."""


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
        self._updated_at = -_UPDATE_INTERVAL_S
        self._threads: dict[str, int] = {}
        """The number of threads of each Dask worker that is in use, by its address."""
        self._why_set_aside: dict[str, str] = {}
        self._announced: set[str] = set()
        self._jobs: list[_Job] = []
        self._is_waiting = self.shares_machines = False

    @property
    def capacity(self) -> int:
        """Read twice a second, so it also resends each job whose Dask workers are all gone."""
        self._jobs = [job for job in self._jobs if not job.result.done()]
        if time.monotonic() - self._updated_at > _UPDATE_INTERVAL_S:
            self._update_dask_workers()
        for job in self._jobs:
            if job.addresses.isdisjoint(self._threads):
                self._send(job)
        return 2 * max(1, sum(self._threads.values()))  # so each thread has a task waiting

    def _update_dask_workers(self) -> None:
        try:
            threads = self._client.nthreads()
        except Exception:
            raise InputError("the Dask scheduler no longer answers", "Start it again.") from None
        for address in threads.keys() - self._threads.keys() - self._why_set_aside.keys():
            if why := self._why_outdated(address):
                self._why_set_aside[address] = why
        set_aside = dict(self._why_set_aside)  # a copy, as Dask's thread may add to it
        for address in sorted(set_aside.keys() - self._announced):
            self._announced.add(address)
            self._notify(f"The Dask worker {address} is set aside: {set_aside[address]}.")
        self._threads = {address: threads[address] for address in threads.keys() - set_aside.keys()}
        if threads and not self._threads:
            raise InputError("every worker of the cluster has been set aside", _REMEDY)
        if not threads and not self._is_waiting:
            self._notify("The cluster has no workers. Waiting for one.")
        self._updated_at, self._is_waiting = time.monotonic(), not threads
        hosts = {address.rpartition(":")[0] for address in self._threads}
        self.shares_machines |= sum(self._threads.values()) > len(hosts)

    def _why_outdated(self, address: str) -> str:
        """A Dask worker with another bpsbench may fail to read a task, so it is asked first."""
        try:
            own_hash = package_hash("bpsbench")
            answers = self._client.run(_why_outdated_here, "bpsbench", own_hash, workers=[address])
            return str(answers[address])
        except Exception as error:
            return f"it lacks bpsbench, or has another version of it ({error!r})"

    def submit(self, task: Task) -> Future[Measurement]:
        self._jobs.append(job := _Job(task))
        self._send(job)
        return job.result

    def _send(self, job: _Job) -> None:
        """If a Dask worker dies, the scheduler gives its tasks to the other ``job.addresses``."""

        def hand_over(remote: Any) -> None:
            if remote is not job.remote or job.result.done():  # the task was sent again since
                return
            try:
                reply = remote.result()
            except BaseException as error:
                cause = f"the cluster lost a run: {type(error).__name__}: {error}"
                job.result.set_exception(InputError(cause, _REMEDY))
                return
            if isinstance(reply, Measurement):
                job.result.set_result(reply)
            else:
                self._why_set_aside.setdefault(*reply)
                job.addresses = frozenset()

        if usable := [address for address in self._threads if address not in self._why_set_aside]:
            earlier, job.addresses = job.remote, frozenset(usable)
            job.remote = self._client.submit(
                _measure_here, _OpaqueTask(job.task), workers=usable, pure=False, retries=2
            )
            job.remote.add_done_callback(hand_over)
            if earlier is not None:
                earlier.cancel()

    def close(self) -> None:
        with suppress(Exception):
            self._client.close()


class _OpaqueTask:
    """Keeps Dask from taking a task's dataclasses apart in search of futures."""

    def __init__(self, task: Task) -> None:
        self.task = task


def _why_outdated_here(package: str, source_hash: str) -> str:
    """Why this Dask worker cannot be used, or '' if its copy of the package has this digest.

    An upgrade changes the files, but not the code already loaded from them, so both are compared.
    """
    with suppress(ImportError):
        import_module(package)
    if {package_hash_at_first_use(package), package_hash(package)} == {source_hash}:
        return ""
    return f"it lacks {package}, or has another version of it"


def _measure_here(wrapped: _OpaqueTask) -> Measurement | tuple[str, str]:
    """The measurement, or else this Dask worker's address and why it cannot measure the task."""
    from distributed import get_worker

    try:
        return _measured(wrapped.task)
    except RunnerError as error:
        return get_worker().address, str(error)


def _measured(task: Task) -> Measurement:
    method = task.method
    if method.package and (why := _why_outdated_here(method.package, method.source_hash)):
        raise RunnerError(why)
    if not hasattr(_this_thread, "worker"):
        _this_thread.worker = Worker(shares_machine=True)
        atexit.register(_this_thread.worker.close)
    measurement: Measurement = _this_thread.worker.measure(task)
    if measurement.lacks_a_module:  # the method did load where the study started
        raise RunnerError(f"it cannot load {method.name}: {measurement.message}")
    return measurement
