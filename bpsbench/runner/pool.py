"""Runs tasks side by side on this machine."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice
from queue import SimpleQueue
from typing import Protocol, TypeVar

from bpsbench.runner.task import Measurement, Task
from bpsbench.runner.worker import Worker

Tag = TypeVar("Tag")


class Pool(Protocol):
    @property
    def capacity(self) -> int:
        """How many tasks to have submitted at once."""

    @property
    def shares_machines(self) -> bool:
        """Whether one machine may time several tasks at once."""

    def submit(self, task: Task) -> Future[Measurement]: ...

    def close(self) -> None: ...


class LocalPool:
    def __init__(self, jobs: int) -> None:
        self.capacity = jobs
        self.shares_machines = jobs > 1
        self._threads = ThreadPoolExecutor(jobs)
        self._workers = [Worker(shares_machine=jobs > 1) for _ in range(jobs)]
        self._free: SimpleQueue[Worker] = SimpleQueue()
        for worker in self._workers:
            self._free.put(worker)

    def submit(self, task: Task) -> Future[Measurement]:
        return self._threads.submit(self._measure, task)

    def _measure(self, task: Task) -> Measurement:
        worker = self._free.get()
        try:
            return worker.measure(task)
        finally:
            self._free.put(worker)

    def close(self) -> None:
        for worker in self._workers:
            worker.close()
        self._threads.shutdown(cancel_futures=True)


def measure_all(
    pool: Pool, tasks: Iterable[tuple[Tag, Task]], while_waiting: Callable[[], None]
) -> Iterator[tuple[Tag, Measurement]]:
    """Yields each result as it ends. No new task starts until the caller has dealt with it."""
    waiting = iter(tasks)
    running: dict[Future[Measurement], Tag] = {}
    while True:
        for tag, task in islice(waiting, max(0, pool.capacity - len(running))):
            running[pool.submit(task)] = tag
        if not running:
            return
        # With a time-out, because Windows delivers Ctrl-C only between waits.
        for future in wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done:
            yield running.pop(future), future.result()
        while_waiting()
