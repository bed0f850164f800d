"""A table of text cells, from whatever source, that is read by the *roles* of its columns."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from operator import itemgetter
from typing import NamedTuple, TypeVar

from bpsbench.errors import InputError

ROWS_ABOVE_HEADER = 50

Value = TypeVar("Value")


class SheetRow(NamedTuple):
    line: int
    """Its number in the file or workbook."""
    cells: Sequence[str]
    """Without surrounding blanks. Empty cells at the end may be missing."""

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class NumberCell(str):
    """A cell that its source stores as a number, so that its decimal mark is beyond doubt."""

    __slots__ = ()


class UnreadableCell(str):
    """Describes a workbook cell without a usable value. It is an error only if it is used."""


@dataclass
class Sheet:
    """The rows below the header that hold something.

    ``lines`` and ``cells`` have an item for each row. They are plain lists of numbers and tuples,
    which Python's garbage collector need not visit: that saves time on a large file.
    """

    lines: list[int] = field(default_factory=list)
    cells: list[tuple[str, ...]] = field(default_factory=list)
    columns: dict[str, int] = field(default_factory=dict)
    """The column of each role: from, to, rating and so on. Empty where no header was found."""
    header: list[str] = field(default_factory=list)
    header_line: int | None = None
    header_rows: list[Sequence[str]] = field(default_factory=list)
    """Where ``header`` was joined from two rows, those rows. A column also goes by either part."""
    delimiter: str = ""
    """Empty for a workbook."""
    passed_over: list[SheetRow] = field(default_factory=list)
    """What was not taken for data: titles, the header, and lines inside a quoted cell."""
    name: str = ""
    """That of a workbook's sheet, or of a grid's file without its extension."""

    def rows(self) -> Iterator[SheetRow]:
        return map(SheetRow, self.lines, self.cells)

    def heading(self, column: int) -> str:
        """A column's name for a message: its heading, or its number if it has none."""
        has_heading = column < len(self.header) and self.header[column]
        return self.header[column] if has_heading else f"column {column + 1}"

    def headings(self, column: int) -> list[str]:
        return [row[column] for row in (self.header, *self.header_rows) if column < len(row)]

    def cell(self, row: SheetRow, role: str) -> str:
        text = row.cell(self.columns[role]) if role in self.columns else ""
        if isinstance(text, UnreadableCell):
            remedy = "Enter it as plain text or a number, and save the workbook again."
            raise InputError(f"the {role} cell holds {text}", remedy, line=row.line)
        return text

    def texts(self, role: str) -> list[str]:
        """Each row's cell in the column that has this role."""
        if role not in self.columns:
            return [""] * len(self.cells)
        texts = self.texts_at(self.columns[role])
        if not self.delimiter and UnreadableCell in set(map(type, texts)):
            return [self.cell(row, role) for row in self.rows()]
        return texts

    def texts_at(self, column: int) -> list[str]:
        try:
            return list(map(itemgetter(column), self.cells))
        except IndexError:
            return [cells[column] if column < len(cells) else "" for cells in self.cells]

    def values(self, texts: list[str], read: Callable[[str], Value]) -> list[Value]:
        """Converts a column's texts with ``read``, which is called once for each distinct text."""
        value_of = {}
        for text in dict.fromkeys(texts):
            try:
                value_of[text] = read(text)
            except InputError as error:
                line = self.lines[texts.index(text)]
                raise InputError(error.cause, error.remedy, line=line) from None
        return list(map(value_of.__getitem__, texts))

    def other_columns(self) -> Iterator[tuple[int, set[str]]]:
        """Each column that has no role but holds something, with its distinct texts."""
        rows, shortest = self.cells, 0
        for column in range(max(map(len, rows), default=0)):
            if column in self.columns.values():
                continue
            if column >= shortest:  # so that one long row does not make every row cost as much
                rows = [cells for cells in rows if column < len(cells)]
                shortest = min(map(len, rows))
            texts = set(map(itemgetter(column), rows))
            if any(texts):
                yield column, texts if len(rows) == len(self.cells) else texts | {""}


@contextmanager
def errors_naming_the_sheet(title: str) -> Iterator[None]:
    """Adds the title of a workbook's sheet to any error. A CSV file has no title."""
    try:
        yield
    except InputError as error:
        if not title:
            raise
        cause = f"on sheet {title!r}, {error.cause}"
        raise InputError(cause, error.remedy, line=error.line) from None
