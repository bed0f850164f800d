"""Results go to standard output and notices to standard error, both as plain text."""

import json
import shutil
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from bpsbench.text.wording import printable

if TYPE_CHECKING:
    from bpsbench.display.tables import Table

_LIST_WIDTH = 96
_PATIENCE_S = 4


def show(text: str = "") -> None:
    print(_plain(text))


def show_json(value: object) -> None:
    print(json.dumps(value, indent=1, allow_nan=False))


def notice(text: str) -> None:
    """On one line, whatever users' text it quotes."""
    print(printable(text), file=sys.stderr)


@contextmanager
def notice_if_slow(text: str) -> Iterator[None]:
    timer = threading.Timer(_PATIENCE_S, notice, [text])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _plain(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))


def show_table(table: "Table") -> None:
    from bpsbench.display.tables import terminal_text

    show(terminal_text(table, shutil.get_terminal_size((130, 0)).columns) + "\n")


def show_list(heading: str, items: Iterable[object]) -> None:
    """Wrapped between items, never inside one."""
    lines = [heading]
    for item in (printable(str(item)) for item in items):
        if len(lines[-1]) + len(item) > _LIST_WIDTH:
            lines.append("")
        lines[-1] += f"  {item}"
    show("\n".join(lines))
