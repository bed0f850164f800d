"""Gives the supervisor a child for each call, as soon as the system allows.

Loading a method takes seconds. At first it might also hang or crash, so one child does it alone.
If that leaves no thread or process running, the method is *safe to load*, and later children are
spared the wait:

On Linux
    The supervisor loads the method itself, and each child is forked with it.
Elsewhere
    Each child is a new Python. Several load the method side by side, and then wait for their turns.
    None is given its turn until all have loaded, so nothing loads beside a timed call.
    The built-in methods share their waiting children, and one that has timed a quick run stays.
"""

import gc
import multiprocessing
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import psutil

from bpsbench import processes
from bpsbench.runner import child, scipy_imports
from bpsbench.runner.serialising import SerialisedMethod
from bpsbench.runner.watching import LOADING_LIMIT_S, POLL_S

_MOST_WAITING = 6  # each holds about 200 MB


class Child(NamedTuple):
    process: Any
    connection: Connection
    method: SerialisedMethod


class Children:
    """``cores`` is the number that may load side by side."""

    def __init__(self, start_method: str, cores: int, files: child.Files) -> None:
        self.safe_to_load: set[SerialisedMethod] = set()
        self._context: Any = multiprocessing.get_context(start_method)
        self._forks, self._cores, self._files = start_method == "fork", cores, files
        self._waiting: list[Child] = []
        if self._forks:
            scipy_imports.import_now()
            child.warm_up_grid()
            gc.freeze()

    def instruct(self, instructions: child.Instructions, at_each_poll: Callable[[], None]) -> Child:
        """Gives the instructions to a waiting child, or else to a new one."""
        method = instructions.task.method
        if method in self.safe_to_load:
            if self._forks:
                with suppress(Exception):
                    child.prepare(child.load(method))
                gc.freeze()  # so that no child's garbage collector walks and copies these objects
            elif self._cores > 1 and not self._waiting_for(method):
                self._start_ahead(method, at_each_poll)
        for one in self._waiting_for(method)[::-1]:
            self._waiting.remove(one)
            with suppress(OSError):  # it may have been killed while it waited
                one.connection.send(instructions)
                return one
            self.kill(one)
        return self._start(method, instructions)

    def may_stay(self, method: SerialisedMethod) -> bool:
        """A built-in method keeps nothing between calls, and a quick one leaves little memory."""
        return method.is_built_in and not self._forks

    def keep(self, one: Child) -> None:
        """It is next in line. So a slow run uses it up first, and its repeats get unused ones."""
        self._waiting.append(one)

    def kill(self, one: Child, seen: Iterable[psutil.Process] = ()) -> None:
        """Also kills all that it has started. Some of those may have been ``seen`` earlier."""
        if not self._forks:
            processes.kill_all({*seen, *processes.descendants(one.process.pid)})
        processes.kill_group(one.process.pid)
        one.process.kill()
        one.process.join()
        one.process.close()
        one.connection.close()
        if self._forks:
            processes.kill_own_descendants()

    def close(self) -> None:
        while self._waiting:
            self.kill(self._waiting.pop())

    def _waiting_for(self, method: SerialisedMethod) -> list[Child]:
        return [
            one
            for one in self._waiting
            if one.method == method or (one.method.is_built_in and method.is_built_in)
        ]

    def _start(
        self, method: SerialisedMethod, instructions: child.Instructions | None = None
    ) -> Child:
        ours, theirs = self._context.Pipe()
        arguments = (instructions or method, self._files, theirs)
        process = self._context.Process(target=child.main, args=arguments)
        process.start()
        theirs.close()
        return Child(process, ours, method)

    def _start_ahead(self, method: SerialisedMethod, at_each_poll: Callable[[], None]) -> None:
        """Returns when each of the new children is waiting, or has been killed."""
        while len(self._waiting) + self._cores > _MOST_WAITING:
            self.kill(self._waiting.pop(0))
        self._waiting += [self._start(method) for _ in range(self._cores)]
        deadline = time.monotonic() + LOADING_LIMIT_S
        for one in self._waiting[-self._cores :]:
            if not _comes_to_rest(one, deadline, at_each_poll):
                self.safe_to_load.discard(method)
                self._waiting.remove(one)
                self.kill(one)


def _comes_to_rest(one: Child, deadline: float, at_each_poll: Callable[[], None]) -> bool:
    """Whether the child loads its method in time, and leaves no thread or process running."""
    with suppress(EOFError, OSError):
        while time.monotonic() < deadline and one.process.is_alive():
            if one.connection.poll(POLL_S):
                return one.connection.recv() is True
            at_each_poll()
    return False
