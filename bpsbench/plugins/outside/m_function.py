"""Calls a function in MATLAB's language. The interpreter is started first, and times each call."""

import os
import shutil
import subprocess
import time
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from bpsbench import processes
from bpsbench.model.grid import Grid
from bpsbench.model.problems import Problem
from bpsbench.model.solution import MalformedSetError, TimedSet, Times
from bpsbench.plugins.outside.base import (
    DEFAULT_TIME_LIMIT_S,
    NOT_STARTED,
    OutsideCall,
    OutsideError,
    OutsideMethod,
)
from bpsbench.text.exit_status import how_it_ended

_DRIVER = "bpsbench_driver"
_START = f"addpath(getenv('BPSBENCH_FOLDER')); {_DRIVER}"
_COMMANDS = {
    "MATLAB": ["matlab", "-singleCompThread", "-batch", _START],
    "Octave": ["octave-cli", "--norc", "--quiet", "--no-history", "--eval", _START],
}
_POLL_S = 0.002


def installed_interpreter() -> str:
    """MATLAB if it is on the path, and otherwise Octave, even if that is missing too."""
    return "MATLAB" if shutil.which(_COMMANDS["MATLAB"][0]) else "Octave"


class MFunction(OutsideMethod):
    def __init__(self, problem: Problem, path: Path, helpers: Iterable[Path]) -> None:
        super().__init__(problem, path.parent, {path, *helpers})
        self.name, self.interpreter = path.stem, installed_interpreter()
        self._process: subprocess.Popen[bytes] | None = None

    def _surroundings(self) -> list[bytes]:
        return [self.interpreter.encode()]

    def start(self, scratch: Path) -> None:
        super().start(scratch)
        driver = files("bpsbench.plugins.outside") / f"{_DRIVER}.m"
        (scratch / driver.name).write_bytes(driver.read_bytes())
        self._running_interpreter()

    def __call__(
        self, grid: Grid, seed: int = 0, time_limit: float = DEFAULT_TIME_LIMIT_S
    ) -> OutsideCall:
        from scipy.io import savemat

        process = self._running_interpreter()
        struct = _as_struct(grid) | {"seed": float(seed), "time_limit": float(time_limit)}
        savemat(self.scratch / "request.mat", {"name": self.name, "grid": struct})
        started_before_s = processes.started_cpu_s(process.pid)
        (self.scratch / "request").touch()
        reply = self._reply(process)
        if "error" in reply:
            raise _error_of(reply)
        if "kind" in reply:
            raise MalformedSetError(f"expected a vector of numbers, got {reply['kind'].item()}")
        started_s = max(0.0, processes.started_cpu_s(process.pid) - started_before_s)
        times = Times(reply["cpu_s"].item() + started_s, reply["wall_s"].item())
        return _as_call(TimedSet(self._answer(reply["members"], grid), times.cpu_s), times)

    def _running_interpreter(self) -> "subprocess.Popen[bytes]":
        """It is started again if the warm-up has ended it."""
        if self._process is None or self._process.poll() is not None:
            name, *arguments = _COMMANDS[self.interpreter]
            if not (program := shutil.which(name)):
                remedy = f"Install {self.interpreter}, and put the folder of {name} on the PATH"
                raise OutsideError(f"{NOT_STARTED}: {self.interpreter} was not found. {remedy}")
            variables = {**os.environ, "BPSBENCH_FOLDER": str(self.scratch)}
            self._process = self._launch([program, *arguments], env=variables)
            try:
                self._reply(self._process)
            except OutsideError as error:
                raise OutsideError(f"{NOT_STARTED}: {error}") from None
        return self._process

    def _reply(self, process: "subprocess.Popen[bytes]") -> dict[str, Any]:
        from scipy.io import loadmat

        marker = self.scratch / "reply"
        while not marker.exists():
            if (exit_status := process.poll()) is not None:
                ending = how_it_ended(exit_status)
                raise OutsideError(f"{self.interpreter} {ending}, without an answer")
            time.sleep(_POLL_S)
        marker.unlink()
        return dict(loadmat(marker.with_suffix(".mat")))


def _as_call(only_set: TimedSet, times: Times) -> OutsideCall:
    yield only_set
    return times


def _as_struct(grid: Grid) -> dict[str, object]:
    """Every number is a double, and every list a column, as MATLAB's users expect."""
    if all(isinstance(bus, int) for bus in grid.buses):
        buses = np.array(grid.buses, dtype=np.float64)
    else:
        buses = np.empty(grid.bus_count, dtype=object)
        for position, bus in enumerate(grid.buses):  # as bytes, which the driver turns into text
            buses[position] = np.frombuffer(str(bus).encode(errors="replace"), dtype=np.uint8)
    struct: dict[str, object] = {"ends": grid.ends + 1.0, "buses": buses[:, None], "scheme": []}
    for name in ("rating_mva", "load_mw", "load_mvar"):
        struct[name] = getattr(grid, name)[:, None]
    for name in ("bus_count", "line_count", "island_count", "loop_count"):
        struct[name] = float(getattr(grid, name))
    if grid.scheme is not None:
        names = ("cost", "is_absent", "is_never", "is_always", "is_allowed")
        struct["scheme"] = {name: getattr(grid.scheme, name)[:, None] for name in names}
    return struct


def _error_of(reply: dict[str, Any]) -> OutsideError:
    """The interpreter's message, with its frames in Python's order: the innermost last."""
    message, frames = (reply[key].tobytes().decode(errors="replace") for key in ("error", "frames"))
    innermost_first = [frame.split("|", 2) for frame in frames.splitlines()]
    own = [frame for frame in reversed(innermost_first) if _DRIVER not in frame[1] + frame[2]]
    lines = [f'  File "{file}", line {line}, in {name}' for line, name, file in own]
    summary = " ".join(message.split())[:500]
    if own:  # a syntax error has no frame, and names its line itself
        line, _, file = own[-1]
        summary += f" ({Path(file).name}, line {line})"
    return OutsideError(summary, "\n".join([*lines[-40:], f"error: {message[:2000].rstrip()}"]))
