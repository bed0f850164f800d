"""Where a plug-in crashed or hung: its own part of the stack, without the framework's frames."""

import re
import traceback
from collections.abc import Iterable
from itertools import dropwhile
from pathlib import Path
from traceback import FrameSummary

_FRAMEWORK_FOLDER = Path(__file__).parents[1]
_HEADING = "Traceback (most recent call last):\n"
_MOST_CHARACTERS = 8000
_DUMPED_FRAME = re.compile(r'^  File "(.*)", line (\d+) in (.*)$', re.MULTILINE)


def own_traceback(error: BaseException) -> str:
    """The traceback as Python prints it, from the method's first frame on, without the heading."""
    summary = traceback.TracebackException.from_exception(error)
    summary.stack[:] = dropwhile(_is_ours, list(summary.stack))
    text = "".join(summary.format()).removeprefix(_HEADING).rstrip()
    if len(text) > _MOST_CHARACTERS:
        return f"{text[: _MOST_CHARACTERS // 2]}\n  ...\n{text[-_MOST_CHARACTERS // 2 :]}"
    return text


def dumped_frames(dump: str) -> list[FrameSummary]:
    """The plug-in's frames in what ``faulthandler`` wrote, outermost first.

    It lists the threads with a blank line between them, the main one last, and each from its
    innermost frame outward.
    """
    threads = [found for part in dump.split("\n\n") if (found := _DUMPED_FRAME.findall(part))]
    if not threads:
        return []
    frames = [FrameSummary(file, int(line), name) for file, line, name in reversed(threads[-1])]
    return [frame for frame in frames if not _is_ours(frame) and not _is_machinery(frame)]


def dumped_traceback(dump: str) -> str:
    return "".join(traceback.format_list(dumped_frames(dump))).rstrip()


def last_line_in(path: Path, frames: Iterable[FrameSummary]) -> int | None:
    lines = [frame.lineno for frame in frames if frame.filename == str(path.resolve())]
    return lines[-1] if lines else None


def traceback_lines(title: str, text: str) -> list[str]:
    """A traceback for the user, under a heading that says which method crashed."""
    return [f"The traceback of {title} (most recent call last):", *text.splitlines()]


def _is_machinery(frame: FrameSummary) -> bool:
    """Whether this is Python's own code for importing a module or for starting a process."""
    folder = Path(frame.filename).parent.name
    return frame.filename.startswith("<") or folder in ("importlib", "multiprocessing")


def _is_ours(frame: FrameSummary) -> bool:
    return Path(frame.filename).is_relative_to(_FRAMEWORK_FOLDER)
