"""A worker runs one task at a time, in a supervisor process that it starts and can replace.

The process that holds the ``Worker`` is the supervisor's *owner*: the user's program, or a Dask
worker on a cluster.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from bpsbench import processes
from bpsbench.runner.machine import this_machine
from bpsbench.runner.task import SUPERVISOR_DIED, Measurement, RunnerError, Task, environment_with

# The supervisor looks for modules exactly where its owner does.
_START = (
    "import sys; sys.path[:] = sys.argv[5:]; from bpsbench.runner.supervisor import main; "
    "main(*sys.argv[1:5])"
)
_MOST_LOADING_AT_ONCE = 4


class Worker:
    """``close`` may be called from another thread, to stop a task that is running.

    A worker that shares its machine starts no process ahead of time, as another may be timing.
    """

    def __init__(
        self,
        start_method: str = "fork" if processes.IS_LINUX else "spawn",
        shares_machine: bool = False,
    ) -> None:
        self._start_method = start_method
        self._cores = 1 if shares_machine else min(os.cpu_count() or 1, _MOST_LOADING_AT_ONCE)
        self._folder: Path | None = None
        """For the temporary files of the supervisor and the methods."""
        self._supervisor: subprocess.Popen[bytes] | None = None
        self._variables: Mapping[str, str] = {}
        self._has_started = self._is_closed = False
        self._lock = threading.RLock()

    def measure(self, task: Task) -> Measurement:
        """Raises ``RunnerError`` for a failure that the method did not cause.

        If the supervisor is killed, it is not known by whom. So the task is tried once more, and
        only a second death is recorded as the method's error.
        """
        for _ in range(2):
            reply = self._reply_to(task)
            if isinstance(reply, Measurement):
                return reply
            self._stop()
            if reply is not None:
                raise reply
        return Measurement("error", SUPERVISOR_DIED, machine=this_machine())

    def _reply_to(self, task: Task) -> Measurement | RunnerError | None:
        supervisor = self._running_supervisor(task.variables)
        assert supervisor.stdin and supervisor.stdout
        with suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
            self._has_started = self._has_started or pickle.load(supervisor.stdout) == "started"
            with suppress(OSError):  # a failed supervisor reads no more, but has sent its error
                pickle.dump(task, supervisor.stdin)
                supervisor.stdin.flush()
            reply: Measurement | RunnerError = pickle.load(supervisor.stdout)
            return reply
        if not self._has_started:
            return RunnerError("the process that times the runs did not start")
        return None

    def close(self) -> None:
        self._is_closed = True
        self._stop()

    def _running_supervisor(self, variables: Mapping[str, str]) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._is_closed:
                raise RuntimeError("the worker is closed")
            if variables != self._variables:  # on a cluster, one worker serves many studies
                self._stop()
                self._variables = variables
            if self._supervisor is None:
                self._has_started = False
                self._folder = Path(tempfile.mkdtemp(prefix="bpsbench-"))
                arguments = [os.getpid(), self._start_method, self._cores, self._folder, *sys.path]
                self._supervisor = processes.start_python(
                    _START,
                    list(map(str, arguments)),
                    self._folder,
                    environment_with(variables),
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                )
            return self._supervisor

    def _stop(self) -> None:
        with self._lock:
            supervisor, self._supervisor = self._supervisor, None
            folder, self._folder = self._folder, None
            if supervisor:
                _end(supervisor)
            if folder:
                processes.remove_folder(folder)


def _end(supervisor: subprocess.Popen[bytes]) -> None:
    left = processes.descendants(supervisor.pid)
    supervisor.terminate()
    processes.kill_all(left)
    with suppress(subprocess.TimeoutExpired):
        supervisor.wait(3)
    processes.kill_session(supervisor.pid)
    supervisor.kill()
    supervisor.wait()
    for pipe in filter(None, (supervisor.stdin, supervisor.stdout)):
        with suppress(OSError):
            pipe.close()
