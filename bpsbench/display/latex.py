"""Tables as LaTeX floats that fit both a two-column IEEEtran paper and a one-column article.

They need the booktabs package and nothing else, so nothing can be scaled or turned. Instead, each
table is measured here, its cells are wrapped, and it is split into several floats until it fits.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

from bpsbench.display.tables import FALLBACK_MARK, MINIMUM_MARK, REPAIRED_MARK, Cell, Table
from bpsbench.display.typesetting import (
    FONT_PT,
    broken_into_lines,
    escaped,
    widest_word_pt,
    width_pt,
)

_COLUMN_PT = 252.0  # one of IEEEtran's two
_PAGE_WIDTH_PT, _PAGE_HEIGHT_PT = 345.0, 540.0  # the article's, which has the smaller page
_LINE_PT = 9.5
_PADDING_PT = 3.5  # on each side of a cell
_CAPTION_AND_RULES_PT = 80.0
_WIDEST_CELL_PT = 115.0  # a wider one is wrapped, so that the table needs fewer parts
_MOST_WAITING_FLOATS = 30  # LaTeX has room for 52, and the document has its own
_WHERE_THE_NOTES_ARE = "The notes are below this table's first part."


def latex_text(tables: Iterable[Table]) -> str:
    """A table that needs several floats labels them NAME, NAME-2 and so on."""
    floats = []
    for table in tables:
        pieces = [
            (part, rows)
            for at, part in enumerate(_parts_across(table))
            for rows in _parts_down(part, has_notes=at == 0)
        ]
        part, rows = pieces[0]
        floats.append(_float(part, rows, _notes_source(part)))
        for number, (part, rows) in enumerate(pieces[1:], start=2):
            part = replace(
                part, title=f"{table.title} (continued)", label=f"{table.label}-{number}"
            )
            floats.append(_float(part, rows, _WHERE_THE_NOTES_ARE if table.notes else ""))
    for last in range(_MOST_WAITING_FLOATS, len(floats), _MOST_WAITING_FLOATS):
        floats[last] += "\\clearpage\n"
    return "\n".join(["% Needs \\usepackage{booktabs}", *floats])


def _parts_across(table: Table) -> list[Table]:
    if not table.fixed_columns:
        return [table]
    widths_pt = _needed_widths_pt(table, widest_word_pt, _WIDEST_CELL_PT)
    room_pt = _PAGE_WIDTH_PT - _total_pt(widths_pt[: table.fixed_columns])
    columns = range(table.fixed_columns, len(widths_pt))
    groups = _balanced_groups([widths_pt[column] + 2 * _PADDING_PT for column in columns], room_pt)
    return [table.with_columns(columns[own]) for own in groups]


def _parts_down(table: Table, has_notes: bool) -> list[range]:
    """The rows of each float."""
    widths_pt = _widths_pt(table)
    heights = [_line_count(row, widths_pt) for row in table.rows]
    if has_notes and heights:  # they stand in the first float, as the first row does
        heights[0] += len(broken_into_lines(" ".join(table.notes), _notes_width_pt(table)))
    room = (_PAGE_HEIGHT_PT - _CAPTION_AND_RULES_PT) / _LINE_PT
    room -= _line_count(map(Cell, table.header), widths_pt)
    return [range(len(heights))[own] for own in _balanced_groups(heights, room)]


def _balanced_groups(sizes: Sequence[float], room: float) -> list[slice]:
    """Splits the sizes, in order, into the fewest groups that fit, filled as evenly as can be."""
    groups = _greedy_groups(sizes, room)
    while room > 0 and len(tighter := _greedy_groups(sizes, room - 1)) == len(groups):
        groups, room = tighter, room - 1
    return groups


def _greedy_groups(sizes: Sequence[float], room: float) -> list[slice]:
    starts, used = [0], 0.0
    for at, size in enumerate(sizes):
        if used and used + size > room:
            starts.append(at)
            used = 0
        used += size
    return [slice(start, stop) for start, stop in pairwise([*starts, len(sizes)])]


def _widths_pt(table: Table) -> list[float]:
    """The room for each column's text. It is wrapped only as far as the page needs."""
    natural_pt = _needed_widths_pt(table, width_pt, math.inf)
    if _total_pt(natural_pt) <= _COLUMN_PT:
        return natural_pt
    widths_pt = _needed_widths_pt(table, widest_word_pt, _PAGE_WIDTH_PT)  # with wrapped headings
    while _total_pt(widths_pt) > _PAGE_WIDTH_PT:
        most_pt = max(widths_pt) - 1
        widths_pt = [min(one, most_pt) for one in widths_pt]
    return widths_pt


def _needed_widths_pt(
    table: Table, heading_pt: Callable[[str], float], most_pt: float
) -> list[float]:
    """The width of each column's widest cell or of its heading, but at most ``most_pt``."""
    widths_pt = [heading_pt(heading) for heading in table.header]
    for row in table.rows:
        for column, cell in enumerate(row):
            widths_pt[column] = max(widths_pt[column], width_pt(_unmarked(cell), cell.is_best))
    return [min(one, most_pt) for one in widths_pt]


def _total_pt(widths_pt: list[float]) -> float:
    return sum(widths_pt) + _PADDING_PT * (2 * len(widths_pt) - 1)


def _notes_width_pt(table: Table) -> int:
    return int(max(_total_pt(_widths_pt(table)), _COLUMN_PT))


def _unmarked(cell: Cell) -> str:
    """A figure's marks hang into the space after it, so that the digits of a column line up."""
    marks = MINIMUM_MARK + FALLBACK_MARK + REPAIRED_MARK
    return cell.text if cell.value is None else cell.text.rstrip(marks)


def _line_count(row: Iterable[Cell], widths_pt: list[float]) -> int:
    return max(
        len(broken_into_lines(_unmarked(cell), room_pt, cell.is_best))
        for cell, room_pt in zip(row, widths_pt, strict=True)
    )


def _float(table: Table, rows: range, notes_source: str) -> str:
    widths_pt = _widths_pt(table)
    sides = ["l" if at in table.text_columns else "r" for at in range(len(table.header))]

    def row_source(cells: Iterable[Cell], baseline: str) -> str:
        columns = zip(cells, widths_pt, sides, strict=True)
        return " & ".join(_cell(*column, baseline) for column in columns) + r" \\"

    body = []
    for row in rows:
        if row == table.measured_rows and row != rows.start:
            body.append(r"\midrule")
        body.append(row_source(table.rows[row], baseline="t"))
    is_narrow = _total_pt(widths_pt) <= _COLUMN_PT
    environment = "table" if is_narrow else "table*"
    lines = [
        rf"\begin{{{environment}}}[!tp]",
        rf"\caption{{{escaped(table.title)}}}",
        rf"\label{{tab:{table.label}}}",
        rf"\centering\fontsize{{{FONT_PT:g}}}{{{_LINE_PT:g}}}\selectfont\smallskip",
        rf"\setlength{{\tabcolsep}}{{{_PADDING_PT:g}pt}}",
        rf"\begin{{tabular}}{{@{{}}{''.join(sides)}}}",
        r"\toprule",
        row_source(map(Cell, table.header), baseline="b"),
        r"\midrule",
        *body,
        r"\bottomrule",
        r"\end{tabular}",
    ]
    if notes_source:
        lines.append(rf"\par\smallskip\parbox{{{_notes_width_pt(table)}pt}}{{\raggedright")
        lines.append(notes_source + "}")
    lines.append(rf"\end{{{environment}}}")
    return "\n".join(lines) + "\n"


def _notes_source(table: Table) -> str:
    """LaTeX breaks these lines itself. Only a name that is too long for any line is broken here."""
    words, room_pt = " ".join(table.notes).split(), _notes_width_pt(table)
    return escaped(" ".join(part for word in words for part in broken_into_lines(word, room_pt)))


def _cell(cell: Cell, room_pt: float, side: str, baseline: str) -> str:
    text = _unmarked(cell)
    lines = [escaped(line) for line in broken_into_lines(text, room_pt, cell.is_best)]
    if cell.is_best:
        lines = [rf"\textbf{{{line}}}" for line in lines]
    if marks := cell.text.removeprefix(text):
        lines[-1] += rf"\rlap{{{escaped(marks)}}}"
    if len(lines) == 1:
        return lines[0]
    stacked = r"\\".join(lines)
    return rf"\begin{{tabular}}[{baseline}]{{@{{}}{side}@{{}}}}{stacked}\end{{tabular}}"
