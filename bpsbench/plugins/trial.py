"""A plug-in is first imported in a process of its own, where it can hang or crash without harm.

The trial ignores an exception, because the real import can safely catch and report that.
"""

import faulthandler
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from traceback import FrameSummary
from typing import Literal, NamedTuple

from bpsbench.plugins.importing import add_installed_module, add_plugin_file
from bpsbench.plugins.registry import Registry
from bpsbench.plugins.tracebacks import dumped_frames
from bpsbench.text.exit_status import cause_of_crash
from bpsbench.text.wording import Notify

LEAST_LIMIT_S = 30.0
"""A shorter limit would catch a hang sooner, but refuse a plug-in that imports a large library."""

_LONGEST_LIMIT_S = 3600.0
_SILENT_WAIT_S = 3.0
_START_AND_END_S = 20.0  # extra time before a trial is killed, if its own time-out fails
_SURVIVED = "survived"

# The trial looks for modules exactly where this process does.
_START = (
    "import sys; sys.path[:] = sys.argv[5:]; from bpsbench.plugins.trial import main; "
    "main(*sys.argv[1:5])"
)

Kind = Literal["file", "module"]

_is_the_trial = False


class ImportFailure(NamedTuple):
    cause: str
    frames: list[FrameSummary]
    """Where the plug-in was at that moment, if that is known."""


def try_import(
    kind: Kind, name: str, source: str, limit_s: float, notify: Notify
) -> ImportFailure | None:
    """None if the import of this file or module ended in time. Notices call it ``source``."""
    if _is_the_trial:  # two plug-ins that call bpsbench as they load would try each other for ever
        return None
    from bpsbench import processes  # only now, as a command without plug-ins needs no psutil

    limit_s = min(max(limit_s, LEAST_LIMIT_S), _LONGEST_LIMIT_S)
    folder = Path(tempfile.mkdtemp(prefix="bpsbench-"))
    try:
        report = folder / "report"
        report.touch()
        arguments = [kind, name, str(limit_s), str(report), *map(str, sys.path)]
        exit_status = _run(arguments, folder, source, limit_s, notify)
        text = report.read_text(encoding="utf-8", errors="replace")
    finally:
        processes.remove_folder(folder)
    if text.endswith(_SURVIVED):
        return None
    if exit_status is None or text.startswith("Timeout"):
        cause = f"its import did not end within {limit_s:g} s. Move slow work into `prepare`."
    elif crash := cause_of_crash(exit_status):
        cause = f"its import crashed Python: {crash}."
    else:
        cause = f"its import ended the process, with status {exit_status}."
    return ImportFailure(cause, dumped_frames(text))


def _run(
    arguments: list[str], folder: Path, source: str, limit_s: float, notify: Notify
) -> int | None:
    """The exit status, or None if the process had to be killed."""
    from bpsbench import processes

    nowhere = subprocess.DEVNULL
    process = processes.start_python(
        _START, arguments, folder, os.environ, stdin=nowhere, stdout=nowhere, stderr=nowhere
    )
    try:
        with suppress(subprocess.TimeoutExpired):
            return process.wait(_SILENT_WAIT_S)
        notify(f"Waiting for {source} to load.")
        with suppress(subprocess.TimeoutExpired):
            return process.wait(limit_s + _START_AND_END_S)
        return None
    finally:
        processes.kill_group(process.pid)  # with any process that the plug-in has started
        process.kill()
        process.wait()


def main(kind: Kind, name: str, limit_s: str, report_path: str) -> None:
    """The trial itself. At a crash or at the limit, ``faulthandler`` writes the stack and exits."""
    from bpsbench import processes

    global _is_the_trial
    _is_the_trial = True
    processes.crash_without_dialog()
    report = os.open(report_path, os.O_WRONLY | os.O_APPEND)
    faulthandler.enable(report, all_threads=False)
    faulthandler.dump_traceback_later(float(limit_s), exit=True, file=report)
    with suppress(BaseException):
        if kind == "file":
            add_plugin_file(Registry(), Path(name))
        else:
            add_installed_module(Registry(), name, source=name)
    os.write(report, _SURVIVED.encode())
    processes.kill_all(processes.descendants())  # Windows has no group to kill them with
    os._exit(0)  # without waiting for the plug-in's threads
