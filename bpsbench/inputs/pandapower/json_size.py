"""Refuses a JSON net that is past a limit from its text, since parsing takes ten times the memory.

These counts may fall short for a text that pandapower did not write. The exact ones follow later.
"""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from bpsbench.inputs import limits

# JSON text within a JSON string has backslashes before its quotes, and more at each level.
_SPLIT_TABLE = re.compile(
    r'"columns\\*+"\s*+:\s*+\[([^\]]{0,20000}+)\]\s*+,\s*+\\*+"index\\*+"\s*+:\s*+\['
)
_START_OF_ROWS = re.compile(r'"data"\s*+:\s*+\[\s*+')
_BETWEEN_ROWS = re.compile(r"\s*+,\s*+")
_COUNT_ABOVE_ONE = re.compile(r":\s*+([2-9]|[1-9][0-9]|100)\b")
_CIRCUITS_BY_COLUMN = {"from_bus": 1, "hv_bus": 1, "mv_bus": 2}
"""What a row adds if it has this column. A three-winding transformer has the last two."""
_PIECE_CHARACTERS = 1 << 20


def check_row_counts(text: str) -> int:
    """Returns the number of circuits that it found."""
    if 2 * len(text) < min(limits.MAX_BUSES, limits.MAX_CIRCUITS):
        return 0  # it is too short to be costly to parse
    return _check_split_tables(text) or _check_tables_by_column(text)


def check_parallel_counts(table_texts: Iterable[str], circuit_count: int) -> None:
    """Adds what ``parallel`` stands for to the circuits found so far, holding one row at a time."""
    if circuit_count * limits.MAX_PARALLEL_COUNT <= limits.MAX_CIRCUITS:
        return
    for text in table_texts:
        for count in _split_column(text, "parallel"):
            if count != 1 and isinstance(count, int | float) and count <= limits.MAX_PARALLEL_COUNT:
                circuit_count += int(max(count, 1)) - 1
                if circuit_count > limits.MAX_CIRCUITS:
                    limits.check_limit(circuit_count, limits.MAX_CIRCUITS, "circuits")


def _check_split_tables(text: str) -> int:
    """For tables such as ``{"columns": [...], "index": [0, 1], "data": [...]}``."""
    circuit_count = start = 0
    while table := _SPLIT_TABLE.search(text, start):
        columns = set(re.findall(r"\w+", table[1]))
        start = _end_of(text, "]", table.end())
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
            piece_end = min(_end_of(text, ",", start + _PIECE_CHARACTERS), end)
            counts = _COUNT_ABOVE_ONE.findall(text, start, piece_end)
            start = piece_end
            circuit_count += sum(map(int, counts)) - len(counts)
            limits.check_limit(circuit_count, limits.MAX_CIRCUITS, "circuits")
    return circuit_count


def _column_spans(text: str, column: str) -> Iterator[tuple[int, int]]:
    """Where the cells of each column of this name start and end. They are numbers."""
    opening = re.compile(rf'"{column}"\s*+:\s*+\{{')
    end = 0
    while found := opening.search(text, end):
        end = _end_of(text, "}", found.end())
        yield found.end(), end


def _end_of(text: str, mark: str, start: int) -> int:
    position = text.find(mark, start)
    return position if position >= 0 else len(text)


def _entry_count(text: str, start: int, end: int) -> int:
    commas = text.count(",", start, end)
    return commas + 1 if commas or text[start:end].strip() else 0


def _split_column(text: str, column: str) -> Iterator[Any]:
    """The cells of one column. It stops at damage, which the parser will report."""
    table, rows = _SPLIT_TABLE.search(text), _START_OF_ROWS.search(text)
    if not table or not rows:
        return
    decode_at = json.JSONDecoder().raw_decode
    try:
        position = json.loads(f"[{table[1]}]").index(column)
        next_row: re.Match[str] | None = rows
        while next_row:
            row, end = decode_at(text, next_row.end())
            yield row[position]
            next_row = _BETWEEN_ROWS.match(text, end)
    except (ValueError, LookupError, TypeError, RecursionError):
        return
