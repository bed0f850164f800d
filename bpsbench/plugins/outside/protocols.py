"""The text that a program reads, and the text that it prints. All numbers start at 1."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from bpsbench.model.grid import Grid, without_scheme
from bpsbench.model.relay_graph import Primaries
from bpsbench.model.solution import MalformedSetError

PROTOCOLS = ("edges", "pace")

_LONGEST_LINE_BYTES = 10_000
_WHOLE_NUMBER = re.compile(rb"[+-]?\d{1,15}")


class Question(NamedTuple):
    text: str
    taken_beforehand: frozenset[int] = frozenset()


def edges_question(grid: Grid) -> Question:
    rows = [(grid.bus_count, grid.line_count), *(grid.ends + 1).tolist()]
    return Question("".join(f"{first} {second}\n" for first, second in rows))


def pace_question(grid: Grid) -> Question:
    """The relay graph. PACE allows no self-loop, so a relay that backs itself up loses its arcs."""
    primaries = Primaries(without_scheme(grid))
    arcs = {
        backup + 1: sorted(primary + 1 for primary in primaries.of(backup))
        for backup in range(2 * grid.line_count)
    }
    taken = frozenset(backup for backup, own in arcs.items() if backup in own)
    rows = [
        [] if backup in taken else [primary for primary in own if primary not in taken]
        for backup, own in arcs.items()
    ]
    rows.insert(0, [len(rows), sum(map(len, rows)), 0])
    return Question("".join(" ".join(map(str, row)) + "\n" for row in rows), taken)


def printed_numbers(chunks: Iterable[bytes], has_comments: bool) -> Iterator[int | None]:
    """The number on each line of a program's output, and None for each empty line."""
    for place, line in enumerate(_lines(chunks), start=1):
        if _WHOLE_NUMBER.fullmatch(text := line.strip()):
            yield int(text)
        elif not text:
            yield None
        elif not (has_comments and text.startswith(b"%")):
            shown = text[:60].decode(errors="replace")
            raise MalformedSetError(
                f"line {place:,} of its output is {shown!r}. Print one whole number on each line, "
                "and anything else to standard error"
            )


def _lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    unfinished = b""
    for chunk in chunks:
        *lines, unfinished = (unfinished + chunk).split(b"\n")
        yield from lines
        if len(unfinished) > _LONGEST_LINE_BYTES:
            raise MalformedSetError(f"it printed over {_LONGEST_LINE_BYTES:,} bytes on one line")
    if unfinished:
        yield unfinished
