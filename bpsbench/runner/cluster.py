"""Runs tasks on a Dask cluster. Each worker thread has a slot, so the same limits hold there."""

import atexit
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from importlib import import_module
from typing import Any

from bpsbench.errors import InputError
from bpsbench.runner.machine import this_machine
from bpsbench.runner.parcel import package_hash
from bpsbench.runner.slot import Slot
from bpsbench.runner.task import Measurement, Task

_CONNECT_LIMIT_S = 10
_LOOK_INTERVAL_S = 1.0
_RESUME = "Finished runs are kept: add --resume to go on."
_on_worker = threading.local()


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
        self._thread_count = -1  # not looked at yet
        self._futures: set[Any] = set()
        self.shares_machines = False

    @property
    def capacity(self) -> int:
        if time.monotonic() - self._looked_at > _LOOK_INTERVAL_S:
            self._look_at_workers()
        return 2 * max(1, self._thread_count)  # so that each thread has its next task waiting

    def _look_at_workers(self) -> None:
        try:
            threads = self._client.nthreads()
        except Exception:
            raise InputError("the Dask scheduler no longer answers", _RESUME) from None
        if not threads and self._thread_count != 0:
            self._notify("The cluster has no workers. Waiting for one.")
        self._looked_at, self._thread_count = time.monotonic(), sum(threads.values())
        hosts = {address.rpartition(":")[0] for address in threads}
        self.shares_machines |= self._thread_count > len(hosts)

    def submit(self, task: Task) -> Future[Measurement]:
        """The scheduler gives a dead worker's tasks to the others."""
        result: Future[Measurement] = Future()

        def hand_over(remote: Any) -> None:
            self._futures.discard(remote)
            try:
                result.set_result(remote.result())
            except BaseException as error:
                cause = f"the cluster lost a run: {type(error).__name__}: {error}"
                remedy = f"Check that each worker has this version of bpsbench. {_RESUME}"
                result.set_exception(InputError(cause, remedy))

        remote = self._client.submit(_measure_on_worker, _Sealed(task), pure=False, retries=2)
        self._futures.add(remote)
        remote.add_done_callback(hand_over)
        return result

    def close(self) -> None:
        with suppress(Exception):
            self._client.close()


class _Sealed:
    """Keeps Dask from taking a task's dataclasses apart in search of futures."""

    def __init__(self, task: Task) -> None:
        self.task = task


def _measure_on_worker(sealed: _Sealed) -> Measurement:
    parcel = sealed.task.parcel
    if parcel.package:
        with suppress(ImportError):
            import_module(parcel.package)
        if package_hash(parcel.package) != parcel.source_hash:
            message = f"this worker lacks {parcel.package}, or has another version of it"
            return Measurement("error", message, machine=this_machine())
    if not hasattr(_on_worker, "slot"):
        _on_worker.slot = Slot()
        atexit.register(_on_worker.slot.close)
    slot: Slot = _on_worker.slot
    return slot.measure(sealed.task)
