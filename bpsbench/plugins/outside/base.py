"""What a MATLAB function and a program have in common: their files, numbering and failures.

Either is called only in the runner's disposable process, which leaves none of theirs behind.
"""

import subprocess
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from bpsbench.model.grid import Grid
from bpsbench.model.members import member_count
from bpsbench.model.problems import Problem
from bpsbench.model.solution import MalformedSetError, RawAnswer, TimedSet, Times
from bpsbench.source_code import digest_of
from bpsbench.text.wording import set_size

DEFAULT_TIME_LIMIT_S = 10.0

NOT_STARTED = "it could not be started"
"""Results store this text, and a resumed study looks for it, so it must not change."""

OutsideCall = Generator[TimedSet, None, Times]
"""It yields each set with its own clock's reading, and returns the times of the whole call."""


class OutsideError(Exception):
    """A failure in another language, to which no Python traceback belongs."""

    def __init__(
        self, message: str, traceback: str = "", status: Literal["error", "timeout"] = "error"
    ) -> None:
        super().__init__(message)
        self.traceback, self.status = traceback, status


class OutsideMethod(ABC):
    """It carries the contents of its own files, so that it can run on another machine."""

    def __init__(self, problem: Problem, folder: Path, files: Iterable[Path]) -> None:
        self.problem, self.folder = problem, folder
        self._contents = {file.relative_to(folder): file.read_bytes() for file in sorted(files)}
        self.scratch = Path()

    @abstractmethod
    def __call__(
        self, grid: Grid, seed: int = 0, time_limit: float = DEFAULT_TIME_LIMIT_S
    ) -> OutsideCall: ...

    @abstractmethod
    def _surroundings(self) -> list[bytes]:
        """What else decides its results, besides its own files."""

    def digest(self) -> str:
        """It changes whenever stored runs of the method may no longer be reused."""
        return digest_of([*self._contents.values(), *self._surroundings()])

    def start(self, scratch: Path) -> None:
        """Gets ready, before any clock starts. If its files are not here, it uses their copies."""
        self.scratch = scratch
        with suppress(OSError):
            if all(
                (self.folder / name).read_bytes() == own for name, own in self._contents.items()
            ):
                return
        self.folder = scratch / "plug-in"
        for name, content in self._contents.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_bytes(content)
            (self.folder / name).chmod(0o700)

    def _launch(self, command: Sequence[str], **options: Any) -> "subprocess.Popen[bytes]":
        try:
            return subprocess.Popen(command, cwd=self.folder, **options)
        except OSError as error:
            raise OutsideError(
                f"{NOT_STARTED}: {Path(command[0]).name}: {error.strerror}"
            ) from None

    def _answer(self, numbers: ArrayLike, grid: Grid) -> RawAnswer:
        """Turns numbers from 1 into indices. Its messages have the numbers that the user knows."""
        given = np.asarray(numbers, dtype=np.float64).ravel()
        count, noun = member_count(grid, self.problem), self.problem.removesuffix("s")
        if len(unknown := given[~((given >= 1) & (given <= count) & (given == given.round()))]):
            has = f"the grid has {set_size(count, self.problem)}, numbered from 1"
            raise MalformedSetError(f"there is no {noun} {unknown[0]:.15g}, as {has}")
        indices = given.astype(np.int64) - 1
        if len(repeated := np.flatnonzero(np.bincount(indices) > 1)):
            raise MalformedSetError(f"{noun} {repeated[0] + 1} is repeated")
        return RawAnswer(indices, None, (), "")
