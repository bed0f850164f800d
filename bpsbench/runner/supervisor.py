"""A long-lived process that runs each task in disposable children, and holds them to its limits.

It reads pickled tasks from standard input and writes pickled measurements to standard output. It
starts children, one at a time, until a task has enough timed repeats or has failed. ``watching``
follows each child. If the supervisor itself fails, its last reply is a ``RunnerError``.

On Linux the children are forked, so that they start with every import done; elsewhere, spawned.
A forked child also inherits a method that the supervisor has loaded. Before that is safe, the
method passes through three states:

unknown
    It might hang or crash while it loads, so only a child loads it.
safe to load
    A child has loaded and prepared it, and no thread or process was left running.
loaded
    The supervisor has prepared it too, so every later child inherits it ready.
"""

import gc
import multiprocessing
import os
import pickle
import shutil
import signal
import sys
import tempfile
import traceback
from collections.abc import Callable
from contextlib import suppress
from io import BufferedReader
from pathlib import Path
from typing import Any

import psutil

from bpsbench import processes
from bpsbench.plugins.tracebacks import dumped_traceback
from bpsbench.runner import child
from bpsbench.runner.machine import this_machine
from bpsbench.runner.serialising import SerialisedMethod
from bpsbench.runner.task import DEFAULT_REPEATS, ENOUGH_MEASURED_S, Measurement, RunnerError, Task
from bpsbench.runner.watching import Phase, Watch

_KEPT_OUTPUT_BYTES = 2000
_LARGEST_OUTPUT_FILE_BYTES = 2_000_000


class Supervisor:
    def __init__(self, owner_pid: int, start_method: str) -> None:
        self.owner = psutil.Process(owner_pid)
        self.forks = start_method == "fork"
        self.context: Any = multiprocessing.get_context(start_method)
        self.folder = Path(tempfile.mkdtemp(prefix="bpsbench-output-"))
        self.output_fd, self.output_path = tempfile.mkstemp(dir=self.folder)
        self.crash_path, self.scratch_path = self.folder / "crash", self.folder / "scratch"
        self.crash_path.touch()
        self.output_tail = b""
        self.safe_to_load: set[SerialisedMethod] = set()
        self.loaded: set[SerialisedMethod] = set()

    def measure(self, task: Task) -> Measurement:
        result = Measurement(machine=this_machine())
        wanted = task.limits.repeats or DEFAULT_REPEATS
        warms_up = True
        while result.status == "ok" and len(result.samples) < wanted:
            self._load_for_children(task.method)
            phase = self._run_child(task, wanted, warms_up, result)
            if (result.status, phase, warms_up) == ("error", "warm-up", True):
                # A crash on the warm-up grid says nothing about the task, so try without that.
                result.status, result.message, result.traceback = "ok", "", ""
                warms_up = False
            measured_s = sum(sample.wall_s for sample in result.samples)
            if task.limits.repeats is None and measured_s >= ENOUGH_MEASURED_S:
                break
        if result.status == "error" and not result.traceback and result.output.strip():
            last_line = result.output.strip().splitlines()[-1]
            result.message += f" (the last that it printed: {last_line!r:.200})"
        return result

    def _load_for_children(self, method: SerialisedMethod) -> None:
        """Imports and compiles the method once, after a child has shown that this is safe."""
        if self.forks and method in self.safe_to_load and method not in self.loaded:
            with suppress(Exception):
                if prepare := method.load().prepare:
                    prepare()
                self.loaded.add(method)
            gc.freeze()  # so that no child's garbage collector walks and copies these objects

    def _run_child(self, task: Task, wanted: int, warms_up: bool, result: Measurement) -> Phase:
        """Adds what one child reports to the result. Returns the phase in which it ended."""
        self._take_output()
        reader, writer = self.context.Pipe(duplex=False)
        self.scratch_path.mkdir(exist_ok=True)
        paths = (self.output_path, str(self.crash_path), str(self.scratch_path))
        is_first = not result.calls
        instructions = child.Instructions(
            wanted, task.method in self.loaded, warms_up, is_first, *paths
        )
        process = self.context.Process(target=child.main, args=(task, instructions, writer))
        process.start()
        writer.close()
        watch = Watch(task, process, reader, result)
        try:
            result.status, result.message = watch.until_ended(self._check_owner_and_output)
            if result.status == "error" and not result.traceback:
                dump = self.crash_path.read_text(encoding="utf-8", errors="replace")
                result.traceback = dumped_traceback(dump)
            if watch.is_safe_to_load:
                self.safe_to_load.add(task.method)
            return watch.phase
        finally:
            if not self.forks:
                processes.kill_all({*watch.descendants, *processes.descendants(process.pid)})
            processes.kill_group(process.pid)
            process.kill()
            process.join()
            process.close()
            reader.close()
            if self.forks:
                processes.kill_own_descendants()
            shutil.rmtree(self.scratch_path, ignore_errors=True)
            result.output = self._take_output() or result.output

    def _check_owner_and_output(self) -> None:
        """Exits if the owner has died, and keeps a child that prints from filling the disk."""
        if os.fstat(self.output_fd).st_size > _LARGEST_OUTPUT_FILE_BYTES:
            self._empty_output_file()
        with suppress(psutil.Error):
            if self.owner.is_running() and self.owner.status() != psutil.STATUS_ZOMBIE:
                return
        sys.exit(1)

    def _empty_output_file(self) -> None:
        """Keeps only the end of what the children have printed."""
        if size := os.fstat(self.output_fd).st_size:
            os.lseek(self.output_fd, max(0, size - _KEPT_OUTPUT_BYTES), os.SEEK_SET)
            self.output_tail += os.read(self.output_fd, _KEPT_OUTPUT_BYTES)
            self.output_tail = self.output_tail[-_KEPT_OUTPUT_BYTES:]
            os.ftruncate(self.output_fd, 0)

    def _take_output(self) -> str:
        """The end of what has been printed since this was last asked."""
        self._empty_output_file()
        tail, self.output_tail = self.output_tail, b""
        return tail.decode(errors="replace")


def main(owner_pid: int, start_method: str) -> None:
    # The pipes move away from the standard streams, so that nothing printed can corrupt them.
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

    def reply(message: object) -> None:
        pickle.dump(message, replies)
        replies.flush()

    reply("started")
    try:
        _serve(Supervisor(owner_pid, start_method), requests, reply)
    except Exception as error:
        failure = RunnerError(f"the process that times the runs failed: {error!r}")
        failure.add_note(traceback.format_exc())
        reply(failure)


def _serve(
    supervisor: Supervisor, requests: BufferedReader, reply: Callable[[object], None]
) -> None:
    try:
        processes.adopt_orphans()
        child.warm_up_grid()
        import numpy.random  # noqa: F401 - each child seeds it

        gc.freeze()
        while requests.peek(1):
            reply(supervisor.measure(pickle.load(requests)))
    finally:
        os.close(supervisor.output_fd)
        shutil.rmtree(supervisor.folder, ignore_errors=True)
