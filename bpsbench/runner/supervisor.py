"""A long-lived process that runs each task in disposable children, and holds them to its limits.

It reads pickled tasks from standard input and writes pickled measurements to standard output.
On Linux its children are forked, so that they start with every import done; elsewhere, spawned.
"""

import gc
import multiprocessing
import os
import pickle
import signal
import sys
import tempfile
import time
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

import psutil

from bpsbench.runner import child, processes
from bpsbench.runner.machine import this_machine
from bpsbench.runner.parcel import Parcel
from bpsbench.runner.task import DEFAULT_REPEATS, ENOUGH_MEASURED_S, Measurement, Status, Task

_POLL_S = 0.04
_PREPARE_LIMIT_S = 300.0
_KEPT_OUTPUT_BYTES = 2000
_WHILE = {"loading": ": it never loaded", "warm-up": ", even on the warm-up grid", "call": ""}


class Supervisor:
    def __init__(self, owner_pid: int, start_method: str) -> None:
        self.owner = psutil.Process(owner_pid)
        self.forks = start_method == "fork"
        self.context: Any = multiprocessing.get_context(start_method)
        self.output_fd, self.output_path = tempfile.mkstemp(prefix="bpsbench-output-")
        self.safe_to_load: set[Parcel] = set()
        self.loaded: set[Parcel] = set()

    def measure(self, task: Task) -> Measurement:
        result = Measurement(machine=this_machine())
        wanted = task.limits.repeats or DEFAULT_REPEATS
        warms_up = True
        while result.status == "ok" and len(result.samples) < wanted:
            self._load_for_children(task.parcel)
            phase = self._run_child(task, wanted - len(result.samples), warms_up, result)
            if (result.status, phase, warms_up) == ("error", "warm-up", True):
                # It died on a grid that is not its task, which is no result.
                result.status, result.message, warms_up = "ok", "", False
            measured_s = sum(sample.wall_s for sample in result.samples)
            if task.limits.repeats is None and measured_s >= ENOUGH_MEASURED_S:
                break
        return result

    def _load_for_children(self, parcel: Parcel) -> None:
        """Imports and compiles once, after a child has shown that this ends and stays alone."""
        if self.forks and parcel in self.safe_to_load and parcel not in self.loaded:
            with suppress(Exception):
                if prepare := parcel.open().prepare:
                    prepare()
                self.loaded.add(parcel)
            gc.freeze()

    def _run_child(self, task: Task, wanted: int, warms_up: bool, result: Measurement) -> str:
        """Adds what one child reports to the result. Returns the phase in which it ended."""
        self._take_output()
        reader, writer = self.context.Pipe(duplex=False)
        brief = child.Brief(wanted, task.parcel in self.loaded, warms_up, self.output_path)
        process = self.context.Process(target=child.main, args=(task, brief, writer))
        process.start()
        writer.close()
        seen: set[psutil.Process] = set()
        try:
            return self._watch(task, process, reader, result, seen)
        finally:
            if not self.forks:
                processes.kill_all({*seen, *processes.descendants(process.pid)})
            processes.kill_group(process.pid)
            process.kill()
            process.join()
            process.close()
            reader.close()
            if self.forks:
                processes.kill_own_descendants()
            result.output = self._take_output() or result.output

    def _watch(
        self,
        task: Task,
        process: Any,
        reader: Connection,
        result: Measurement,
        seen: set[psutil.Process],
    ) -> str:
        limits, phase = task.limits, "loading"
        start_mb = processes.resident_mb()
        now = time.monotonic()
        deadline, next_look = now + max(_PREPARE_LIMIT_S, limits.timeout_s), now + _POLL_S
        ending: tuple[Status, str] | None = None
        too_slow: tuple[Status, str] = ("timeout", f"no answer within {limits.timeout_s:g} s")
        while ending is None:
            kind, content = _receive(process, reader)
            now = time.monotonic()
            if kind == "ended":
                ending = content
            elif kind == "prepared":
                phase = "warm-up"
                if content:
                    self.safe_to_load.add(task.parcel)
            elif kind == "calling":
                phase, start_mb = "call", content
            elif kind == "memory":
                result.peak_memory_mb = max(result.peak_memory_mb, content)
            elif kind == "answers":
                for answer in content:
                    result.add_answer(answer)
            elif kind == "sample":
                result.samples.append(content)
                ending = too_slow if content.wall_s > limits.timeout_s else None
            if kind:
                # The slack is for the child's own work around a call, whose time is checked above.
                deadline = now + limits.timeout_s + 0.1 + 2e-6 * task.grid.line_count
            elif now > deadline:
                ending = ("timeout", too_slow[1] + _WHILE[phase])
            if now >= next_look:
                next_look = now + _POLL_S
                self._exit_if_ownerless()
                self._take_output(only_if_large=True)
                others = processes.descendants(process.pid)
                seen.update(others)
                used_mb = processes.resident_mb(process.pid) + processes.unshared_mb(others)
                if phase == "call" or (
                    phase == "warm-up" and used_mb - start_mb > limits.memory_mb
                ):
                    result.peak_memory_mb = max(result.peak_memory_mb, used_mb - start_mb)
            if kind == "prepared":
                start_mb = processes.resident_mb(process.pid)
            if result.peak_memory_mb > limits.memory_mb:
                ending = ("memory", f"it took more than {limits.memory_mb:,} MB")
        result.status, result.message = ending
        return phase

    def _exit_if_ownerless(self) -> None:
        with suppress(psutil.Error):
            if self.owner.is_running() and self.owner.status() != psutil.STATUS_ZOMBIE:
                return
        sys.exit(1)

    def _take_output(self, *, only_if_large: bool = False) -> str:
        """Empties the children's output file, and gives the end of what it held."""
        size = os.fstat(self.output_fd).st_size
        if size <= (1000 * _KEPT_OUTPUT_BYTES if only_if_large else 0):
            return ""
        os.lseek(self.output_fd, max(0, size - _KEPT_OUTPUT_BYTES), os.SEEK_SET)
        tail = os.read(self.output_fd, _KEPT_OUTPUT_BYTES)
        os.ftruncate(self.output_fd, 0)
        return tail.decode(errors="replace")


def _receive(process: Any, reader: Connection) -> tuple[str, Any]:
    """The child's next message, its death as an ending, or nothing within one poll."""
    try:
        if reader.poll(_POLL_S) or (not process.is_alive() and reader.poll()):
            message: tuple[str, Any] = reader.recv()
            return message
        if process.is_alive():
            return "", None
    except Exception:  # the pipe is closed, or the method wrote into it
        process.join(1)
    code = process.exitcode
    if code is not None and code < 0:
        return "ended", ("error", f"its process was killed: {signal.strsignal(-code)}")
    return "ended", ("error", f"its process exited with status {code}, without an answer")


def main(owner_pid: int, start_method: str) -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    for standard_fd in (0, 1, 2):
        os.dup2(nowhere, standard_fd)
    if sys.platform != "win32":

        def forget_supervisor() -> None:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            os.dup2(nowhere, requests.fileno())
            os.dup2(nowhere, replies.fileno())

        os.register_at_fork(after_in_child=forget_supervisor)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    processes.adopt_orphans()
    supervisor = Supervisor(owner_pid, start_method)
    child.warm_up_grid()
    import numpy.random  # noqa: F401 - each child seeds it

    gc.freeze()
    try:
        while requests.peek(1):
            pickle.dump(supervisor.measure(pickle.load(requests)), replies)
            replies.flush()
    finally:
        os.close(supervisor.output_fd)
        os.unlink(supervisor.output_path)  # noqa: PTH108
