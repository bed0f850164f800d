"""Refuses a RAWX file that is past a limit, by counting its rows before the JSON is parsed."""

import re

from bpsbench.inputs import limits
from bpsbench.inputs.decoding import JSON_STRING

_CELL = rf'[^][",]*+(?:{JSON_STRING}\s*+)?,'
_ROW = rf'\s*+\[[^]["]*+(?:{JSON_STRING}[^]["]*+)*+\]\s*+,?'
# Long runs are passed in one step, which is several times quicker than a step for each.
_RUNS_OF_ROWS = [(re.compile(rf"(?:{_ROW}){{{length}}}+"), length) for length in (1000, 1)]
_FIELDS = re.compile(r'"fields"\s*+:\s*+\[([^]]*+)\]')
_DATA = re.compile(r'"data"\s*+:\s*+\[')


def table_starts(text: str, name: str) -> list[int]:
    return [found.end() for found in re.finditer(rf'"{name}"\s*+:\s*+\{{', text)]


def check_size(text: str) -> None:
    """Never counts too many. Whatever it misses is met when the network is filled."""
    if 3 * text.count("[") <= min(limits.MAX_BUSES, limits.MAX_CIRCUITS):
        return
    buses, _ = _count_rows(text, "bus")
    limits.check_limit(buses, limits.MAX_BUSES, "buses")
    circuits = _count_rows(text, "acline")[0] + _count_rows(text, "sysswd")[0]
    limits.check_limit(circuits, limits.MAX_CIRCUITS, "branches")
    transformers, stars = _count_rows(text, "transformer", "kbus")
    limits.check_limit(buses + stars, limits.MAX_BUSES, "buses")
    _, series_devices = _count_rows(text, "facts", "jbus")
    circuits += transformers + 2 * stars + series_devices
    limits.check_limit(circuits, limits.MAX_CIRCUITS, "branches")


def _count_rows(text: str, table: str, bus_column: str = "") -> tuple[int, int]:
    """All of a table's rows, and those that have a bus in that column."""
    starts = table_starts(text, table)
    data = _DATA.search(text, starts[0]) if starts else None
    if not data:
        return 0, 0
    count, end = 0, data.end()
    for run, length in _RUNS_OF_ROWS:
        while found := run.match(text, end):
            count, end = count + length, found.end()
    fields = _FIELDS.search(text, starts[0])
    before, column, _ = (fields[1] if fields else "").partition(f'"{bus_column}"')
    if not column or not bus_column:
        return count, 0
    with_bus = re.compile(rf"\[(?:{_CELL}){{{before.count(',')}}}\s*+[1-9]")
    return count, sum(1 for _ in with_bus.finditer(text, data.end(), end))
