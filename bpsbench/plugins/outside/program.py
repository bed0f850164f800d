"""Calls a program: writes it a grid, reads its sets, and counts the time of its processes."""

import math
import os
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from queue import Empty, Queue
from typing import IO

import psutil

from bpsbench import processes
from bpsbench.model.grid import Grid
from bpsbench.model.members import member_count
from bpsbench.model.problems import Problem
from bpsbench.model.solution import MalformedSetError, TimedSet, Times
from bpsbench.plugins.outside.base import (
    DEFAULT_TIME_LIMIT_S,
    NOT_STARTED,
    OutsideCall,
    OutsideError,
    OutsideMethod,
)
from bpsbench.plugins.outside.protocols import edges_question, pace_question, printed_numbers
from bpsbench.source_code import imported_from_beside
from bpsbench.text.exit_status import how_it_ended

_POLL_S = 0.01
_MOST_UNCOUNTED_S = 0.02  # user and system time are each rounded down to 10 ms
_CHUNK_BYTES, _MOST_UNREAD_CHUNKS = 65_536, 16
_START_UP_TIME_LIMIT_S = 0.01  # so that a search which is told its limit ends at once
_LONGEST_START_UP_S = 2.0
_GAVE_UP = -1  # what an exact solver of PACE prints when it has no answer


class Program(OutsideMethod):
    """A program in any language."""

    def __init__(self, problem: Problem, path: Path, command: list[str], protocol: str) -> None:
        self.command, self.is_pace = command, protocol == "pace"
        folder = path.parent
        named = {Path(os.path.normpath(file)) for file in _named_files(command, folder)}
        for script in [file for file in named if file.suffix == ".py"]:
            named.update(imported_from_beside(script.parent, script.read_bytes()))
        own = {file for file in named if file.is_relative_to(folder)}
        self._files_elsewhere = sorted(named - own)
        super().__init__(problem, folder, {path, *own})

    @property
    def takes_time_limit(self) -> bool:
        return self.is_pace or any("{time_limit}" in word for word in self.command)

    def _surroundings(self) -> list[bytes]:
        return [file.read_bytes() for file in self._files_elsewhere]

    def __call__(
        self, grid: Grid, seed: int = 0, time_limit: float = DEFAULT_TIME_LIMIT_S
    ) -> OutsideCall:
        return self._call(grid, seed, time_limit, time_limit if self.is_pace else math.inf)

    def start_up_s(self, longest_s: float) -> float | None:
        """Its CPU time on a grid of one line, or None if it does not soon give a set there."""
        wait_s = min(longest_s, _LONGEST_START_UP_S)
        call = self._call(Grid.from_pairs([(1, 2)]), 0, _START_UP_TIME_LIMIT_S, math.inf, wait_s)
        first_set_s = None
        with suppress(OutsideError, MalformedSetError):
            try:
                first_set_s = next(call).cpu_s
                while True:
                    next(call)
            except StopIteration as end:
                return float(end.value.cpu_s)
        return first_set_s

    def _call(
        self,
        grid: Grid,
        seed: int,
        time_limit_s: float,
        terminate_after_s: float,
        give_up_after_s: float = math.inf,
    ) -> OutsideCall:
        question = pace_question(grid) if self.is_pace else edges_question(grid)
        is_radial, most_members = grid.loop_count == 0, member_count(grid, self.problem)
        (input_path := self.scratch / "input.txt").write_bytes(question.text.encode("ascii"))
        command = self._filled_in(seed, time_limit_s)
        clock = _Clock()
        with input_path.open("rb") as given:
            process = self._launch(command, stdin=given, stdout=subprocess.PIPE, bufsize=0)
        output = _Output(process, terminate_after_s, give_up_after_s)
        numbers: list[int] = []
        has_set = False
        try:
            for number in printed_numbers(output.chunks(), has_comments=self.is_pace):
                if number is not None:
                    numbers.append(number)
                    if len(numbers) > most_members + 1:
                        self._answer(numbers, grid)  # which refuses them, and says why
                # Only a radial grid has an empty set. On any other, such a line is just spacing.
                elif not self.is_pace and (numbers or is_radial):
                    yield TimedSet(self._answer(numbers, grid), clock.running_cpu_s())
                    numbers, has_set = [], True
                    output.look_after_process()  # one chunk can hold thousands of sets
        finally:
            process.kill()
            process.wait()
            processes.kill_own_descendants()
        times = clock.read()
        if self.is_pace and numbers == [_GAVE_UP]:
            raise OutsideError("it printed -1, to say that it has no answer", status="timeout")
        if output.was_terminated:  # a solver may then end with any status, once it has printed
            if not numbers and not is_radial and not question.taken_beforehand:
                cause = f"no answer within {time_limit_s:g} s, when it was sent SIGTERM"
                raise OutsideError(cause, status="timeout")
        elif process.returncode:
            raise OutsideError(f"the program {how_it_ended(process.returncode)}")
        if numbers or not has_set:
            numbers += question.taken_beforehand.difference(numbers)
            yield TimedSet(self._answer(numbers, grid), times.cpu_s)
        return times

    def _filled_in(self, seed: int, time_limit_s: float) -> list[str]:
        name, *arguments = (
            word.replace("{seed}", str(seed)).replace("{time_limit}", f"{time_limit_s:.15g}")
            for word in self.command
        )
        if not (program := _executable(name, self.folder)):
            remedy = "Build or install it, and see that it may be executed"
            raise OutsideError(f"{NOT_STARTED}: the program {name} was not found. {remedy}")
        return [program, *arguments]


def _executable(name: str, folder: Path) -> str | None:
    """A program in the plug-in's folder comes before one on the PATH. Windows adds a suffix."""
    beside = folder / name
    found = shutil.which(beside) or shutil.which(f"{beside}.exe")
    return os.fspath(found) if found else shutil.which(name) if Path(name).name == name else None


def _named_files(command: list[str], folder: Path) -> Iterator[Path]:
    for word in [_executable(command[0], folder) or command[0], *command[1:]]:
        with suppress(OSError, ValueError):  # such as an argument that is too long for a name
            if (folder / word).is_file() and os.access(folder / word, os.R_OK):
                yield folder / word


class _Clock:
    """The time of the processes that are started from now on."""

    def __init__(self) -> None:
        self._cpu_s, self._wall_s = processes.children_cpu_s(), time.perf_counter()

    def read(self) -> Times:
        wall_s = time.perf_counter() - self._wall_s
        if sys.platform == "win32":  # which forgets the CPU time of a process that has ended
            return Times(wall_s, wall_s)
        return Times(max(0.0, processes.children_cpu_s() - self._cpu_s), wall_s)

    def running_cpu_s(self) -> float:
        """A running process's time is read in coarse steps, within which wall time stands in."""
        cpu_s, wall_s = self.read()
        return min(max(wall_s, cpu_s), cpu_s + _MOST_UNCOUNTED_S)


class _Output:
    """Reads a program's standard output to its end, and sends SIGTERM when that is due."""

    def __init__(
        self, process: "subprocess.Popen[bytes]", terminate_after_s: float, give_up_after_s: float
    ) -> None:
        now = time.monotonic()
        self._terminate_at, self._give_up_at = now + terminate_after_s, now + give_up_after_s
        self._process, self._has_ended = process, False
        self.was_terminated = False
        self._unread: Queue[bytes] = Queue(_MOST_UNREAD_CHUNKS)
        threading.Thread(target=self._read, args=[process.stdout], daemon=True).start()

    def _read(self, pipe: IO[bytes]) -> None:
        """A thread does the reading, as Windows cannot wait for a pipe with a time-out."""
        with pipe:
            while chunk := pipe.read(_CHUNK_BYTES):
                self._unread.put(chunk)
        self._unread.put(b"")

    def chunks(self) -> Iterator[bytes]:
        while True:
            self.look_after_process()
            with suppress(Empty):
                if not (chunk := self._unread.get(timeout=_POLL_S)):
                    break
                yield chunk
        while not self._has_ended:  # it has only closed its output
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_POLL_S)
            self.look_after_process()

    def look_after_process(self) -> None:
        if time.monotonic() > self._give_up_at:
            raise OutsideError("it did not end")
        if self._has_ended:
            return
        if self._process.poll() is not None:
            self._has_ended = True
            # What it has left running would keep the output open. After SIGTERM, that may be the
            # real solver, which a script had started, and which has yet to print its set.
            for left in processes.descendants():
                with suppress(psutil.Error):
                    left.terminate() if self.was_terminated else left.kill()
        elif time.monotonic() > self._terminate_at and not self.was_terminated:
            self._process.terminate()
            self.was_terminated = True
