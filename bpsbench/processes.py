"""What differs between operating systems in starting, measuring and ending a tree of processes."""

import ctypes
import math
import os
import shutil
import signal
import stat
import subprocess
import sys
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

IS_LINUX = sys.platform == "linux"
BYTES_PER_MB = 2**20

_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36
_READING_ERRORS = (psutil.Error, OSError)  # psutil passes on the errors that it does not know
_libc = ctypes.CDLL(None) if IS_LINUX else None
_WAITS_FOR_OPEN_FILES_S = (0.0, 0.05, 0.2, 0.5, 2.0)


def start_python(
    code: str, arguments: list[str], folder: Path, environment: Mapping[str, str], **streams: Any
) -> "subprocess.Popen[bytes]":
    """Starts a Python for plug-ins. Ctrl-C reaches only the caller, which must end it.

    That process and all that it starts can print any text. As they may be killed at any time, they
    keep their temporary files in ``folder``, which the caller must remove.
    """
    variables = {**environment, "PYTHONIOENCODING": "utf-8:backslashreplace"}
    variables |= dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(folder))
    return subprocess.Popen(
        [sys.executable, "-c", code, *arguments],
        env=variables,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same for Windows
        **streams,
    )


def remove_folder(folder: Path) -> None:
    """Windows deletes no file that is read-only, or that a killed process has yet to close."""
    for wait_s in _WAITS_FOR_OPEN_FILES_S:
        time.sleep(wait_s)
        shutil.rmtree(folder, ignore_errors=True)
        if not folder.exists():
            return
        with suppress(OSError):
            for path in folder.rglob("*"):
                if not path.is_symlink():
                    path.chmod(stat.S_IRWXU)


def crash_without_dialog() -> None:
    """Windows would keep a crashed process, or one that it started, until someone clicks."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.SetErrorMode(msvcrt.SEM_FAILCRITICALERRORS | msvcrt.SEM_NOGPFAULTERRORBOX)


def adopt_orphans() -> None:
    """On Linux, a descendant that detaches itself stays a descendant of this process."""
    if _libc:
        _libc.prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def become_disposable() -> None:
    """Starts a process group that can be killed as one; on Linux, dies with its parent."""
    if sys.platform != "win32":
        os.setpgid(0, 0)
    if _libc:
        _libc.prctl(_PR_SET_PDEATHSIG, signal.SIGKILL, 0, 0, 0)


def descendants(pid: int | None = None) -> list[psutil.Process]:
    if sys.platform == "linux" and pid is None:
        try:  # much quicker than reading the table of all processes
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        except ChildProcessError:
            return []
    try:
        return psutil.Process(pid).children(recursive=True)
    except _READING_ERRORS:
        return []


def kill_all(processes: Iterable[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def kill_group(leader_pid: int) -> None:
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(leader_pid, signal.SIGKILL)


def kill_session(leader_pid: int) -> None:
    if sys.platform != "win32":
        for pid in psutil.pids():
            with suppress(OSError):
                if os.getsid(pid) == leader_pid:
                    os.kill(pid, signal.SIGKILL)


def kill_own_descendants() -> None:
    while left := descendants():
        kill_all(left)
        psutil.wait_procs(left, timeout=1)


def children_cpu_s() -> float:
    """The CPU time of this process's descendants, ended or living."""
    total_s = 0.0
    if sys.platform != "win32":
        import resource

        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        total_s = usage.ru_utime + usage.ru_stime
    return total_s + _cpu_s(descendants())


def tree_cpu_s(pid: int) -> float:
    """The CPU time of a process and its descendants, ended or living, in steps of about 10 ms."""
    with suppress(*_READING_ERRORS):
        return _cpu_s([psutil.Process(pid), *descendants(pid)])
    return 0.0


def started_cpu_s(pid: int) -> float:
    """The same without the time of the process itself."""
    with suppress(*_READING_ERRORS):
        times = psutil.Process(pid).cpu_times()
        return times.children_user + times.children_system + _cpu_s(descendants(pid))
    return 0.0


def _cpu_s(processes: Iterable[psutil.Process]) -> float:
    total_s = 0.0
    for process in processes:
        with suppress(*_READING_ERRORS):
            times = process.cpu_times()
            total_s += times.user + times.system + times.children_user + times.children_system
    return total_s


def resident_mb(pid: int | None = None) -> float:
    """The resident memory of a process, or NaN if it cannot be read."""
    try:
        return float(psutil.Process(pid).memory_info().rss / BYTES_PER_MB)
    except _READING_ERRORS:
        return math.nan


def unshared_mb(processes: Iterable[psutil.Process]) -> float:
    total = 0
    for process in processes:
        with suppress(*_READING_ERRORS):
            try:
                total += process.memory_full_info().uss
            except _READING_ERRORS:
                total += process.memory_info().rss
    return total / BYTES_PER_MB


class PeakMemory:
    """The most that this process's memory grows from now on."""

    def __init__(self) -> None:
        with suppress(OSError):
            Path("/proc/self/clear_refs").write_text("5", encoding="ascii")  # 5 resets the peak
        self.start_mb = resident_mb()
        self._earlier_peak_mb = peak_resident_mb()

    def added_mb(self) -> float:
        """Only Linux can reset the peak. Elsewhere, an older peak makes this use current memory."""
        peak_mb = peak_resident_mb()
        return (peak_mb if peak_mb > self._earlier_peak_mb else resident_mb()) - self.start_mb


def peak_resident_mb() -> float:
    """The peak since the process began, or on Linux since the last ``PeakMemory`` was made."""
    if sys.platform == "win32":
        try:
            return float(psutil.Process().memory_info().peak_wset / BYTES_PER_MB)
        except _READING_ERRORS:
            return math.nan
    with suppress(OSError):
        for line in Path("/proc/self/status").read_bytes().splitlines():
            if line.startswith(b"VmHWM:"):
                return int(line.split()[1]) / 1024
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (BYTES_PER_MB if sys.platform == "darwin" else 1024)
