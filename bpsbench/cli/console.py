"""Results go to standard output and notices to standard error, both as plain text.

On a terminal, text is wrapped between words and a long answer is cut short. Piped, it is whole.
"""

import errno
import io
import json
import logging
import os
import shutil
import stat
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from bpsbench.text.notices import LOGGER
from bpsbench.text.wording import printable, wrapped

if TYPE_CHECKING:
    from bpsbench.display.tables import Table

_WIDEST_LIST = 100
_PIPED_LIST_WIDTH = 80  # so that a pager breaks no name either
_PIPED_TABLE_WIDTH = 160


class _Pipe(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the second
                raise
            return len(data)


def tolerant(stream: TextIO) -> TextIO:
    """A standard stream that takes any character, and that goes on after its reader has left.

    A reader such as ``head`` closes its pipe early. The command must still write its files, and
    end with the exit status of its verdict.
    """
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    stream.reconfigure(errors="backslashreplace")
    with suppress(OSError):  # it may have no file behind it
        if stat.S_ISFIFO(os.fstat(stream.fileno()).st_mode):
            return io.TextIOWrapper(
                io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False)),
                stream.encoding,
                stream.errors,
                line_buffering=stream.line_buffering or stream.write_through,
            )
    return stream


def screen_size() -> os.terminal_size | None:
    """None unless standard output is a terminal."""
    return shutil.get_terminal_size() if sys.stdout.isatty() else None


def _columns() -> int | None:
    """The terminal's width, or what the variable COLUMNS asks for, if either is there."""
    screen = screen_size()
    return screen.columns if screen else shutil.get_terminal_size((0, 0)).columns or None


def show(text: str = "") -> None:
    """Sentences. Users' text in them cannot steer the terminal."""
    lines = [printable(line) for line in text.split("\n")]
    if screen := screen_size():
        lines = [wrapped(line, screen.columns) for line in lines]
    print("\n".join(lines))


def show_json(value: object) -> None:
    print(json.dumps(value, indent=1, allow_nan=False))


def notice(text: str) -> None:
    """In a log, a notice is one line, whatever users' text it quotes."""
    text = printable(text)
    is_traceback_line = text.startswith(" ")  # its indent points at the error
    if sys.stderr.isatty() and not is_traceback_line:
        text = wrapped(text, shutil.get_terminal_size().columns)
    print(text, file=sys.stderr)


class _NoticeHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        notice(record.getMessage())


def print_logged_notices() -> None:
    """Each once, also if a plug-in sets up logging of its own."""
    LOGGER.handlers, LOGGER.propagate = [_NoticeHandler()], False
    LOGGER.setLevel(logging.INFO)


def write_file(path: Path | None, write: Callable[[Path], object]) -> None:
    """If the user has named one."""
    if path:
        write(path)
        notice(f"Wrote {path}")


def show_table(table: "Table") -> None:
    from bpsbench.display.tables import terminal_text

    columns = _columns()
    print(terminal_text(table, columns or _PIPED_TABLE_WIDTH, wraps_cells=bool(columns)) + "\n")


def show_list(heading: str, items: Iterable[object]) -> None:
    print("\n".join(list_lines(heading, items)))


def list_lines(heading: str, items: Iterable[object]) -> list[str]:
    """Wrapped between items, never inside one."""
    from rich.cells import cell_len  # a Chinese or Japanese character takes two columns

    width = min(_columns() or _PIPED_LIST_WIDTH, _WIDEST_LIST)
    lines = [heading]
    for item in items:
        text = f"  {printable(str(item))}"
        if cell_len(lines[-1] + text) > width:
            lines.append("")
        lines[-1] += text
    return lines
