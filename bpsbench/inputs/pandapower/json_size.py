"""Refuses a JSON net that is past a limit from its text, since parsing takes ten times the memory.

These counts may fall short for a text that pandapower did not write. The exact ones follow later.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from operator import itemgetter

from bpsbench.inputs import limits
from bpsbench.inputs.decoding import JSON_STRING

# JSON text within a JSON string has backslashes before its quotes, and more at each level.
_SPLIT_TABLE = re.compile(
    r'"columns\\*+"\s*+:\s*+\[([^\]]{0,20000}+)\]\s*+,\s*+\\*+"index\\*+"\s*+:\s*+\['
)
_START_OF_ROWS = re.compile(r'"data"\s*+:\s*+\[\s*+')
_CELL = rf'[^,"\[\]]*+(?:{JSON_STRING}|)'
_COUNT_ABOVE_ONE = re.compile(r":\s*+([2-9]|[1-9][0-9]|100)\b")
_CIRCUITS_BY_COLUMN = {"from_bus": 1, "hv_bus": 1, "mv_bus": 2}
"""What a row adds if it has this column. A three-winding transformer has the last two."""
_PIECE_CHARACTERS = 1 << 20
_BATCH_ROWS = 100_000


def check_row_counts(text: str) -> int:
    """Returns the number of circuits that it found."""
    if len(text) < min(limits.MAX_BUSES, limits.MAX_CIRCUITS):
        return 0  # it is too short to be costly to parse
    return _check_split_tables(text) or _check_tables_by_column(text)


def check_parallel_counts(table_texts: Iterable[str], circuit_count: int) -> None:
    """Adds what ``parallel`` stands for to the circuits found so far, without parsing the rows."""
    if circuit_count * limits.MAX_PARALLEL_COUNT <= limits.MAX_CIRCUITS:
        return
    for text in table_texts:
        cells = _parallel_cells(text)
        while rows_by_count := Counter(islice(cells, _BATCH_ROWS)):
            for digits, row_count in rows_by_count.items():
                if digits and 1 < int(digits) <= limits.MAX_PARALLEL_COUNT:
                    circuit_count += (int(digits) - 1) * row_count
            limits.check_limit(circuit_count, limits.MAX_CIRCUITS, "circuits")


def _check_split_tables(text: str) -> int:
    """For tables such as ``{"columns": [...], "index": [0, 1], "data": [...]}``."""
    circuit_count = start = 0
    while table := _SPLIT_TABLE.search(text, start):
        columns = set(re.findall(r"\w+", table[1]))
        start = _position_of(text, "]", table.end())
        row_count = _entry_count(text, table.end(), start)
        if "vn_kv" in columns and "bus" not in columns:
            limits.check_limit(row_count, limits.MAX_BUSES, "buses")
        circuit_count += row_count * sum(_CIRCUITS_BY_COLUMN.get(name, 0) for name in columns)
        limits.check_limit(circuit_count, limits.MAX_CIRCUITS, "circuits")
    return circuit_count


def _check_tables_by_column(text: str) -> int:
    """For tables such as ``{"vn_kv": {"0": 110, "1": 20}, ...}``, as pandapower 1 wrote them."""
    for start, end in _column_spans(text, "vn_kv"):
        limits.check_limit(_entry_count(text, start, end), limits.MAX_BUSES, "buses")
    circuit_count = 0
    for column, circuits_per_row in _CIRCUITS_BY_COLUMN.items():
        for start, end in _column_spans(text, column):
            circuit_count += circuits_per_row * _entry_count(text, start, end)
            limits.check_limit(circuit_count, limits.MAX_CIRCUITS, "circuits")
    for start, end in _column_spans(text, "parallel"):
        while start < end:
            piece_end = min(_position_of(text, ",", start + _PIECE_CHARACTERS), end)
            counts = _COUNT_ABOVE_ONE.findall(text, start, piece_end)
            start = piece_end
            circuit_count += sum(map(int, counts)) - len(counts)
            limits.check_limit(circuit_count, limits.MAX_CIRCUITS, "circuits")
    return circuit_count


def _column_spans(text: str, column: str) -> Iterator[tuple[int, int]]:
    """Where the cells of each column of this name start and end. They are numbers."""
    opening = re.compile(rf'"{column}"\s*+:\s*+\{{')
    end = 0
    while found := opening.search(
        text, _position_of(text, f'"{column}"', end)
    ):  # find is far quicker
        end = _position_of(text, "}", found.end())
        yield found.end(), end


def _position_of(text: str, mark: str, start: int) -> int:
    """The end of the text, if the mark does not come."""
    position = text.find(mark, start)
    return position if position >= 0 else len(text)


def _entry_count(text: str, start: int, end: int) -> int:
    commas = text.count(",", start, end)
    return commas + 1 if commas or text[start:end].strip() else 0


def _parallel_cells(text: str) -> Iterator[str]:
    """The digits in each row's ``parallel`` cell. A pattern is several times quicker than JSON."""
    table, rows = _SPLIT_TABLE.search(text), _START_OF_ROWS.search(text)
    columns = [column.strip() for column in table[1].split(",")] if table else []
    if not rows or '"parallel"' not in columns:
        return iter(())
    cells_before = f"{_CELL}," * columns.index('"parallel"')
    row = re.compile(rf"\[{cells_before}\s*+([0-9]{{0,3}}+)(?:{JSON_STRING}|[^\"\[\]]++)*+\]")
    return map(itemgetter(1), row.finditer(text, rows.end()))
