"""A table as LaTeX. Cell text is always escaped."""

import unicodedata

from bpsbench.display.tables import Cell, Table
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
_MOST_PAIRS_ACROSS = 4


def latex_text(table: Table) -> str:
    """Floats that need the booktabs package, and nothing else."""
    floats = []
    for part in table.parts(_MOST_PAIRS_ACROSS):
        rows = [" & ".join(map(_latex_cell, row)) + r" \\" for row in part.rows]
        if part.measured_rows is not None and part.measured_rows < len(rows):
            rows[part.measured_rows] = "\\midrule\n" + rows[part.measured_rows]
        columns = "".join("l" if at in part.text_columns else "r" for at in range(len(part.header)))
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
