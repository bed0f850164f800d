"""Follows one child from its start to its end, and holds it to the limits of its task.

A child is always in one of four phases:

loading
    It imports and prepares the method. That may mean compiling, so it has minutes for it.
warm-up
    It calls the method once, on a small grid that is not its task.
call
    It calls the method on the task's grid, once or in batches. Only this phase is measured.
proof
    It makes the proof of the method's bound, with limits of its own. A failure here loses only
    that proof.

It reports in messages. Each but ``set`` starts the time-out anew:

==========  ========================================================================
kind        content
==========  ========================================================================
no module   Nothing. The method imports something that is not installed here.
prepared    Whether loading left no thread or process running. The warm-up begins.
start-up    A program's CPU time on a trivial grid, if it gave an answer there.
calling     Its memory in MB, and its CPU time so far. The call begins.
needs SciPy Nothing. The call has begun to import that, so it is broken off.
set         A set that the first call has yielded. The sets stand if the time is then up.
memory      What the first call added to that memory, at its peak.
first call  That call's CPU time.
calls       For each of some calls, its sets that have not been sent.
batching    Nothing. All repeats follow as batches, in place of any earlier ones.
sample      The times of one repeat.
proving     Nothing. All timing is over, and the proof begins.
proof       The proof, or why there is none.
traceback   The method's own frames, if it raised an exception.
ended       Its status and message. A child that dies is taken to have sent this too.
==========  ========================================================================
"""

import math
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any, Literal

import psutil

from bpsbench import processes
from bpsbench.model.solution import TimedSet
from bpsbench.runner.proving import unmade_proof
from bpsbench.runner.task import Measurement, Sample, Status, Task
from bpsbench.runner.timing import reference_s
from bpsbench.text.exit_status import how_it_ended

Phase = Literal["loading", "warm-up", "call", "proof"]
Ending = tuple[Status, str]

# Polling more often catches a short peak of memory sooner, but takes CPU time from the method.
POLL_S = 0.04
LOADING_LIMIT_S = 300.0

# The child gets this much beyond the time-out for its own work, such as copying the grid. A method
# cannot use that time, because the time of each call is checked too.
_SLACK_S, _SLACK_S_PER_LINE = 0.1, 2e-6

_TIMED_OUT_WHILE: dict[Phase, str] = {
    "loading": ": it never loaded",
    "warm-up": ", even on the warm-up grid",
}


class Watch:
    """Adds what one child reports to ``result``."""

    def __init__(self, task: Task, child: Any, reader: Connection, result: Measurement) -> None:
        self.phase: Phase = "loading"
        self.is_safe_to_load = self.needs_scipy = False
        self.has_finished = False
        """Whether the child has done all that it was asked, and now waits."""
        self.descendants: set[psutil.Process] = set()
        """Every process that the child has been seen to start."""
        self._limits, self._child, self._reader, self._result = task.limits, child, reader, result
        self._slack_s = _SLACK_S + _SLACK_S_PER_LINE * task.grid.line_count
        self._start_mb = 0.0
        """The child's memory when its phase began."""
        self._proof_mb = 0.0
        """What making the proof has added to that. It is no part of the result."""
        self._stop_after_s = min(task.stop_after_s, task.limits.timeout_s)
        self._called_at, self._cpu_before_call_s = 0.0, 0.0
        self._yielded: list[TimedSet] = []
        """The sets of the call that is under way."""
        self._has_yielded = False

    def until_ended(self, at_each_poll: Callable[[], None]) -> Ending:
        now = time.monotonic()
        deadline = now + max(LOADING_LIMIT_S, self._limits.timeout_s)
        next_poll = now + POLL_S
        ending = None
        while ending is None:
            message = self._receive()
            now = time.monotonic()
            if message:
                ending = self._take(*message)
            if message and message[0] != "set":
                deadline = now + self._limit_s + self._slack_s
            elif self._yielded and now > self._called_at + self._stop_after_s:
                ending = self._stopped(now - self._called_at)
            elif now > deadline:
                ending = self._timed_out()
            if now >= next_poll:
                next_poll = now + POLL_S
                at_each_poll()
                self._poll_memory()
            if max(self._result.peak_memory_mb, self._proof_mb) > self._limits.memory_mb:
                ending = ("memory", f"it took more than {self._limits.memory_mb:,} MB")
        if self.phase != "proof":
            return ending
        if self._result.proof is None:
            self._result.proof = unmade_proof(ending[1])
        return "ok", ""

    @property
    def _limit_s(self) -> float:
        return self._limits.proof_s if self.phase == "proof" else self._limits.timeout_s

    def _take(self, kind: str, content: Any) -> Ending | None:
        """Acts on one message. Returns the child's ending, if this is it."""
        if kind == "ended":
            ending: Ending = content
            self.has_finished = ending[0] == "ok"
            return ending
        if kind == "needs SciPy" and self.phase == "call":
            self.needs_scipy = True
            return "ok", ""
        if kind == "prepared":
            self.phase, self.is_safe_to_load = "warm-up", content
            self._start_mb = self._used_mb()
        elif kind == "start-up":
            self._result.start_up_s = content
        elif kind == "calling":
            self.phase, self._called_at = "call", time.monotonic()
            self._start_mb, self._cpu_before_call_s = content
        elif kind == "set":
            self._yielded.append(content)
            self._has_yielded = True
        elif kind == "memory":
            self._result.has_memory_reading &= not math.isnan(content)
            self._note_memory(content)
        elif kind == "no module":
            self._result.lacks_a_module = True
        elif kind == "first call":
            self._result.first_calls_s.append(content)
        elif kind == "batching":
            self._result.is_batched, self._result.samples = True, []
        elif kind == "proving":
            self.phase, self._start_mb = "proof", self._used_mb()
        elif kind == "proof":
            self._result.proof = content
        elif kind == "traceback" and self.phase != "proof":
            self._result.traceback = content
        elif kind == "calls":
            for sets in content:
                self._result.add_call([*self._yielded, *sets])
            self._yielded = []
        elif kind == "sample":
            self._result.samples.append(content)
            if content.wall_s > self._limits.timeout_s and not self._has_yielded:
                return self._timed_out()
        return None

    def _stopped(self, wall_s: float) -> Ending:
        """Ends a call whose time is up, with the sets that it has yielded."""
        used_s = processes.tree_cpu_s(self._child.pid) - self._cpu_before_call_s
        cpu_s = max(used_s, self._yielded[-1].cpu_s)
        result = self._result
        result.add_call(self._yielded)
        result.samples.append(Sample(cpu_s, wall_s, 1, reference_s()))
        result.first_calls_s.append(cpu_s)
        result.was_stopped = True
        return "ok", ""

    def _timed_out(self) -> Ending:
        limit = f"no answer within {self._limit_s:g} s"
        return "timeout", limit + _TIMED_OUT_WHILE.get(self.phase, "")

    def _poll_memory(self) -> None:
        """The warm-up's memory is no part of the result, unless it breaks the limit."""
        added_mb = self._used_mb() - self._start_mb
        # While a message waits, the child may have gone on from its call to its proof.
        is_calling = self.phase == "call" and not self._has_unread_message()
        if self.phase == "proof":
            self._proof_mb = added_mb
        elif is_calling or (self.phase == "warm-up" and added_mb > self._limits.memory_mb):
            self._note_memory(added_mb)

    def _has_unread_message(self) -> bool:
        try:
            return self._reader.poll()
        except OSError:  # the pipe is closed
            return False

    def _used_mb(self) -> float:
        others = processes.descendants(self._child.pid)
        self.descendants.update(others)
        return processes.resident_mb(self._child.pid) + processes.unshared_mb(others)

    def _note_memory(self, added_mb: float) -> None:
        if added_mb > self._result.peak_memory_mb:  # false for NaN, which is a failed reading
            self._result.peak_memory_mb = added_mb

    def _receive(self) -> tuple[str, Any] | None:
        """The child's next message, its death as an ending, or nothing within one poll."""
        child, reader = self._child, self._reader
        try:
            if reader.poll(POLL_S) or (not child.is_alive() and reader.poll()):
                message: tuple[str, Any] = reader.recv()
                return message
            if child.is_alive():
                return None
        except Exception:  # the pipe is closed, or the method wrote into it
            child.join(1)
        ending = "stopped reporting" if child.exitcode is None else how_it_ended(child.exitcode)
        return "ended", ("error", f"its process {ending}, without an answer")
