"""A table of text, and its forms: terminal, Markdown and LaTeX. Cell text is always escaped."""

import re
import textwrap
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

from tabulate import tabulate

from bpsbench.text.wording import printable

_LATEX_ROWS_PER_PAGE = 45
_LATEX_NAMES = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
    "-": "-{}",
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*`"},
}
_LATEX_ACCENTS = set("\u0300\u0301\u0302\u0303\u0307\u0308\u030a\u030c\u0327")
_MARKDOWN_SIGNS = re.compile(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])")


@dataclass(frozen=True)
class Cell:
    text: str = ""
    value: float | None = None
    """To sort by."""
    is_best: bool = False


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[Cell]]
    notes: list[str] = field(default_factory=list)
    text_columns: frozenset[int] = frozenset({0})
    """The others are aligned to the right."""
    fixed_columns: int = 0
    """Above 0, the table may be split: each part repeats these, and the rest come in pairs."""
    measured_rows: int | None = None
    """The rows after these hold bounds and published figures."""

    def parts(self, most_pairs: int) -> list["Table"]:
        starts = range(self.fixed_columns, len(self.header), 2 * most_pairs)
        if not self.fixed_columns or len(starts) <= 1:
            return [self]
        parts = []
        for start in starts:
            own = slice(start, start + 2 * most_pairs)
            parts.append(
                replace(
                    self,
                    title=self.title if start == starts[0] else f"{self.title} (continued)",
                    header=self.header[: self.fixed_columns] + self.header[own],
                    rows=[row[: self.fixed_columns] + row[own] for row in self.rows],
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
) -> Table:
    cells = [[Cell(str(value)) for value in row] for row in rows]
    return Table(title, list(header), cells, list(notes), frozenset(text_columns))


def terminal_text(table: Table, width: int = 120) -> str:
    for most_pairs in range(max(1, min(8, len(table.header) // 2)), 0, -1):
        parts = table.parts(most_pairs)
        bodies = [_tabulated(part, "simple", lambda cell: printable(cell.text)) for part in parts]
        if all(len(line) <= width for body in bodies for line in body.splitlines()):
            break
    notes = [
        textwrap.fill(printable(note), min(width, 100), break_on_hyphens=False)
        for note in table.notes
    ]
    titled = (
        f"{printable(part.title)}\n\n{body}" for part, body in zip(parts, bodies, strict=True)
    )
    return "\n\n".join([*titled, "\n".join(notes)]).strip("\n")


def markdown_text(table: Table, heading_level: int = 2) -> str:
    def formatted(cell: Cell) -> str:
        return f"**{markdown_escaped(cell.text)}**" if cell.is_best else markdown_escaped(cell.text)

    bodies = [_tabulated(part, "pipe", formatted) for part in table.parts(6)]
    heading = f"{'#' * heading_level} {markdown_escaped(table.title)}"
    return "\n\n".join([heading, *bodies, *map(markdown_escaped, table.notes)]) + "\n"


def markdown_escaped(text: str) -> str:
    text = printable(text).replace("&", "&amp;").replace("<", "&lt;")
    return _MARKDOWN_SIGNS.sub(r"\\\g<0>", text)


def latex_text(table: Table) -> str:
    """Floats that need the booktabs package, and nothing else."""
    floats = []
    for part in table.parts(4):
        rows = [" & ".join(map(_latex_cell, row)) + r" \\" for row in part.rows]
        if part.measured_rows is not None and part.measured_rows < len(rows):
            rows[part.measured_rows] = "\\midrule\n" + rows[part.measured_rows]
        columns = "".join("lr"[at not in part.text_columns] for at in range(len(part.header)))
        for start in range(0, max(len(rows), 1), _LATEX_ROWS_PER_PAGE):
            is_last = start + _LATEX_ROWS_PER_PAGE >= len(rows)
            lines = [
                r"\begin{table}[htbp]",
                rf"\caption{{{latex_escaped(part.title)}}}",
                r"\smallskip\scriptsize\setlength{\tabcolsep}{3pt}",
                rf"\makebox[\linewidth]{{\begin{{tabular}}{{{columns}}}",
                r"\toprule",
                " & ".join(map(latex_escaped, part.header)) + r" \\",
                r"\midrule",
                *rows[start : start + _LATEX_ROWS_PER_PAGE],
                r"\bottomrule",
                r"\end{tabular}}\par\smallskip",
                *(latex_escaped(note) + r"\par" for note in part.notes if is_last),
                r"\end{table}",
            ]
            floats.append("\n".join(lines) + "\n")
    return "\n".join(floats)


def latex_escaped(text: str) -> str:
    """A character that plain pdfLaTeX may lack is spelled as its code point."""
    return "".join(map(_latex_character, unicodedata.normalize("NFC", printable(text))))


def _latex_character(character: str) -> str:
    base, *marks = list(unicodedata.normalize("NFD", character))
    is_accented = ord(character) < 0x180 and base.isascii() and set(marks) <= _LATEX_ACCENTS
    if character in _LATEX_NAMES or is_accented or character in "ßæÆøØłŁ":
        return _LATEX_NAMES.get(character, character)
    return f"(U+{ord(character):04X})"


def _latex_cell(cell: Cell) -> str:
    text = latex_escaped(cell.text)
    return rf"\textbf{{{text}}}" if cell.is_best else text


def _tabulated(table: Table, style: str, formatted: Callable[[Cell], str]) -> str:
    alignment = ["left" if at in table.text_columns else "right" for at in range(len(table.header))]
    return tabulate(
        [[formatted(cell) for cell in row] for row in table.rows],
        [formatted(Cell(text)) for text in table.header],
        tablefmt=style,
        disable_numparse=True,
        colalign=alignment if table.rows else None,
    )
