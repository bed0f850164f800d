"""A table of text, and its forms for a terminal, Markdown and a notebook. Text is escaped."""

import html
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from bpsbench.text.wording import printable, wrapped

MINIMUM_MARK, FALLBACK_MARK, REPAIRED_MARK = "*", "†", "‡"

_MOST_PAIRS_ON_A_TERMINAL = 8
_MOST_PAIRS_IN_MARKDOWN = 7
_NARROWEST_WRAPPED_COLUMN = 12
# An underscore inside a word means nothing in Markdown, and is left as it is.
_MARKDOWN_SIGNS = re.compile(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])")


@dataclass(frozen=True)
class Cell:
    text: str = ""
    value: float | None = None
    """The number that the text stands for, by which a column is sorted."""
    is_best: bool = False


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[Cell]]
    notes: list[str] = field(default_factory=list)
    text_columns: frozenset[int] = frozenset({0})
    """These columns are aligned to the left, and the others to the right."""
    fixed_columns: int = 0
    """If above 0, a wide table may be split, and each part repeats this many first columns."""
    measured_rows: int | None = None
    """The rows after this many hold bounds and published figures."""
    label: str = ""
    """For LaTeX's cross-references."""

    def with_columns(self, own: Sequence[int]) -> "Table":
        """The fixed columns, followed by these."""
        kept = [*range(self.fixed_columns), *own]
        return replace(
            self,
            header=[self.header[column] for column in kept],
            rows=[[row[column] for column in kept] for row in self.rows],
            text_columns=frozenset(at for at, old in enumerate(kept) if old in self.text_columns),
        )

    def parts(self, most_pairs: int) -> list["Table"]:
        """The table, split into several where it has more than so many pairs of columns."""
        starts = range(self.fixed_columns, len(self.header), 2 * most_pairs)
        if not self.fixed_columns or len(starts) <= 1:
            return [self]
        parts = []
        for start in starts:
            own = range(start, min(start + 2 * most_pairs, len(self.header)))
            parts.append(
                replace(
                    self.with_columns(own),
                    title=self.title if start == starts[0] else f"{self.title} (continued)",
                    notes=self.notes if start == starts[-1] else [],
                )
            )
        return parts


def plain_table(
    title: str,
    header: Sequence[str],
    rows: Iterable[Iterable[object]],
    notes: Iterable[str] = (),
    text_columns: Iterable[int] = (0,),
    label: str = "",
) -> Table:
    cells = [[Cell(str(value)) for value in row] for row in rows]
    return Table(title, list(header), cells, list(notes), frozenset(text_columns), label=label)


def terminal_text(table: Table, width: int = 120, *, wraps_cells: bool = False) -> str:
    """The table in as few parts as fit the width. ``wraps_cells`` also wraps long cells."""
    for most_pairs in range(_MOST_PAIRS_ON_A_TERMINAL, 0, -1):
        parts = table.parts(most_pairs)
        if not table.fixed_columns or all(_widest_line(_plain_body(one)) <= width for one in parts):
            break
    sections = []
    for part in parts:
        body = _wrapped_body(part, width) if wraps_cells else _plain_body(part)
        sections += [wrapped(printable(part.title), width), body]
    notes = [wrapped(printable(note), min(width, 100)) for note in table.notes]
    return "\n\n".join([*sections, "\n".join(notes)]).strip("\n")


def _widest_line(text: str) -> int:
    return max(map(len, text.splitlines()), default=0)


def _plain_body(table: Table) -> str:
    return _tabulated(table, "simple", lambda cell: printable(cell.text))


def _wrapped_body(table: Table, width: int) -> str:
    """Wraps the longest cells, between words, until the table fits or can get no narrower."""
    body = _plain_body(table)
    cell_width = max((len(cell.text) for row in table.rows for cell in row), default=0)
    while _widest_line(body) > width and cell_width > _NARROWEST_WRAPPED_COLUMN:
        excess_per_column = (_widest_line(body) - width) // max(len(table.text_columns), 1)
        cell_width = max(cell_width - max(excess_per_column, 1), _NARROWEST_WRAPPED_COLUMN)
        body = _tabulated(table, "simple", partial(_wrapped_cell, cell_width))
    return body


def _wrapped_cell(width: int, cell: Cell) -> str:
    return wrapped(printable(cell.text), width)


def notebook_html(*tables: Table) -> str:
    """HTML for Jupyter. Its two classes keep MathJax from reading $ signs as a formula."""

    def escaped(text: str) -> str:
        return html.escape(printable(text))

    def formatted(cell: Cell) -> str:
        return f"<b>{escaped(cell.text)}</b>" if cell.is_best else escaped(cell.text)

    pieces = []
    for table in tables:
        pieces.append(f"<p><b>{escaped(table.title)}</b></p>")
        if table.rows:
            pieces.append(_tabulated(table, "unsafehtml", formatted))
        if table.notes:
            pieces.append(f"<p>{'<br>'.join(map(escaped, table.notes))}</p>")
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(pieces)}</div>'


def first_rows(table: Table, count: int, how_to_get_all: str = "to_frame() has them all.") -> Table:
    """The start of a long table, with a note that says where the rest is."""
    if len(table.rows) <= count:
        return table
    note = f"The first {count:,} of {len(table.rows):,} rows. {how_to_get_all}"
    return replace(table, rows=table.rows[:count], notes=[note, *table.notes])


def markdown_text(table: Table) -> str:
    def formatted(cell: Cell) -> str:
        return f"**{markdown_escaped(cell.text)}**" if cell.is_best else markdown_escaped(cell.text)

    bodies = [_tabulated(part, "pipe", formatted) for part in table.parts(_MOST_PAIRS_IN_MARKDOWN)]
    heading = f"## {markdown_escaped(table.title)}"
    return "\n\n".join([heading, *bodies, *map(markdown_escaped, table.notes)]) + "\n"


def markdown_escaped(text: str) -> str:
    text = printable(text).replace("&", "&amp;").replace("<", "&lt;")
    return _MARKDOWN_SIGNS.sub(r"\\\g<0>", text)


def _tabulated(table: Table, style: str, formatted: Callable[[Cell], str]) -> str:
    from tabulate import tabulate

    alignment = ["left" if at in table.text_columns else "right" for at in range(len(table.header))]
    return tabulate(
        [[formatted(cell) for cell in row] for row in table.rows],
        [formatted(Cell(text)) for text in table.header],
        tablefmt=style,
        disable_numparse=True,
        colalign=alignment if table.rows else None,
    )
