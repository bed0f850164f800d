"""A long-lived process that runs each task in disposable children, and holds them to its limits.

It reads pickled tasks from standard input and writes pickled measurements to standard output. It
instructs children, one at a time, until a task has enough timed repeats or has failed. ``children``
provides them, and ``watching`` follows each. If the supervisor itself fails, its last reply is a
``RunnerError``.
"""

import os
import pickle
import signal
import sys
import traceback
from contextlib import closing, suppress
from pathlib import Path

import psutil

from bpsbench import processes
from bpsbench.plugins.tracebacks import dumped_traceback
from bpsbench.runner import child
from bpsbench.runner.children import Children
from bpsbench.runner.machine import this_machine
from bpsbench.runner.serialising import SerialisedMethod
from bpsbench.runner.task import DEFAULT_REPEATS, ENOUGH_MEASURED_S, Measurement, RunnerError, Task
from bpsbench.runner.watching import Phase, Watch

_KEPT_OUTPUT_BYTES = 2000
_LARGEST_OUTPUT_FILE_BYTES = 2_000_000


class Supervisor:
    def __init__(self, owner_pid: int, start_method: str, cores: int, folder: Path) -> None:
        self.owner = psutil.Process(owner_pid)
        self.folder = folder
        self.files = child.Files(folder / "output", folder / "crash", folder / "scratch")
        self.files.crash.touch()
        self.output = self.files.output.open("w+b", buffering=0)
        self.output_tail = b""
        self.children = Children(start_method, cores, self.files)
        self.needing_scipy: set[SerialisedMethod] = set()

    def measure(self, task: Task) -> Measurement:
        result = Measurement(machine=this_machine())
        wanted = task.limits.repeats or DEFAULT_REPEATS
        warms_up = True
        while result.status == "ok" and len(result.samples) < wanted:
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

    def close(self) -> None:
        """The owner removes the folder too, but it may have died."""
        self.children.close()
        self.output.close()
        processes.remove_folder(self.folder)

    def _run_child(self, task: Task, wanted: int, warms_up: bool, result: Measurement) -> Phase:
        """Adds what one child reports to the result. Returns the phase in which it ended."""
        self._take_output()
        os.truncate(self.files.crash, 0)
        self.files.scratch.mkdir(exist_ok=True)
        instructions = child.Instructions(
            task,
            wanted,
            warms_up,
            is_first=not result.calls,
            imports_scipy=task.method in self.needing_scipy,
            may_stay=self.children.may_stay(task.method),
        )
        one = self.children.instruct(instructions, self._check_owner_and_output)
        watch = Watch(task, one.process, one.connection, result)
        try:
            result.status, result.message = watch.until_ended(self._check_owner_and_output)
            if result.status == "error" and not result.traceback:
                dump = self.files.crash.read_text(encoding="utf-8", errors="replace")
                result.traceback = dumped_traceback(dump)
            if watch.is_safe_to_load:
                self.children.safe_to_load.add(task.method)
            if watch.needs_scipy:
                self.needing_scipy.add(task.method)
            return watch.phase
        finally:
            if instructions.may_stay and watch.has_finished and result.is_batched:
                self.children.keep(one)
            else:
                self.children.kill(one, watch.descendants)
            processes.remove_folder(self.files.scratch)
            result.output = self._take_output() or result.output

    def _check_owner_and_output(self) -> None:
        """Exits if the owner has died, and keeps a child that prints from filling the disk."""
        if self.output.seek(0, os.SEEK_END) > _LARGEST_OUTPUT_FILE_BYTES:
            self._empty_output_file()
        with suppress(psutil.Error):
            if self.owner.is_running() and self.owner.status() != psutil.STATUS_ZOMBIE:
                return
        sys.exit(1)

    def _empty_output_file(self) -> None:
        """Keeps only the end of what the children have printed."""
        if size := self.output.seek(0, os.SEEK_END):
            self.output.seek(max(0, size - _KEPT_OUTPUT_BYTES))
            self.output_tail += self.output.read(_KEPT_OUTPUT_BYTES)
            self.output_tail = self.output_tail[-_KEPT_OUTPUT_BYTES:]
            self.output.truncate(0)

    def _take_output(self) -> str:
        """The end of what has been printed since this was last asked."""
        self._empty_output_file()
        tail, self.output_tail = self.output_tail, b""
        return tail.decode(errors="replace")


def main(owner_pid: str, start_method: str, cores: str, folder: str) -> None:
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
        processes.adopt_orphans()
        with closing(Supervisor(int(owner_pid), start_method, int(cores), Path(folder))) as own:
            while requests.peek(1):
                reply(own.measure(pickle.load(requests)))
    except Exception as error:
        failure = RunnerError(f"the process that times the runs failed: {error!r}")
        failure.add_note(traceback.format_exc())
        reply(failure)
