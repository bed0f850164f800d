"""pandapower's JSON files. The JSON is plain data here: no object is built from it.

Up to version 1.5, the file maps each table's name to its columns, and each column maps an index to
a cell. Since 1.6 a table is split into lists of columns, indices and rows. That is kept as JSON
text in a record's ``_object``, and so for some versions is the whole net.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import islice, zip_longest
from operator import itemgetter
from typing import Any

from bpsbench.errors import InputError
from bpsbench.inputs import limits
from bpsbench.inputs.decoding import JSON_STRING, parse_json
from bpsbench.inputs.network import Network
from bpsbench.inputs.pandapower.conversion import network_from
from bpsbench.inputs.pandapower.table import (
    BRANCH_ENDS,
    INDEX,
    KEY_COLUMNS,
    Cells,
    NetTable,
    joins_no_buses,
)
from bpsbench.inputs.pandapower.unknown_tables import refuse_if_it_joins_buses

_SAVE_AGAIN = "Save the net again with pandapower.to_json."
_SPLIT_HEADER = re.compile(r'\{"columns":\[(?P<columns>[^\]]*+)\],"index":\[(?P<no_rows>\])?')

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


def read_pandapower_json(text: str, ties: bool = False) -> Network:
    circuit_count = _check_row_counts(text)
    net = _parsed(_content(parse_json(text)), "the net")
    if not _is_net(net):
        raise InputError(
            "this JSON holds no grid in a form that bpsbench reads",
            "Give a net saved by pandapower.to_json, a RAWX file, or a CSV of from,to branches.",
        )
    contents = (_content(net.get(name)) for name in BRANCH_ENDS)
    _check_parallel_counts([one for one in contents if isinstance(one, str)], circuit_count)
    unknown = {}
    for name, stored in net.items():
        is_known = name in KEY_COLUMNS or joins_no_buses(name)
        if not is_known and (header := _header_above_rows(name, stored)):
            unknown[name] = header
    network = network_from(
        partial(_table, net), lambda key: _content(net.get(key)), list(unknown), ties
    )
    for name, header in unknown.items():
        refuse_if_it_joins_buses("table", name, header, _rows(name, net[name], header), network)
    return network


def _is_net(net: Any) -> bool:
    """Other programs' JSON has a ``bus`` too, but not in the form of one of pandapower's tables."""
    buses = net.get("bus") if isinstance(net, dict) else None
    if isinstance(buses, str):
        return "vn_kv" in buses
    if not isinstance(buses, dict):
        return False
    return "_object" in buses or "columns" in buses or isinstance(buses.get("vn_kv"), dict)


def _content(stored: Any) -> Any:
    return stored["_object"] if isinstance(stored, dict) and "_object" in stored else stored


def _parsed(content: Any, what: str) -> Any:
    if not isinstance(content, str) or not re.match(r"\s*+[{\[]", content):
        return content
    try:
        return parse_json(content)
    except InputError as error:  # its line is one of the inner text, and not of the file
        raise InputError(f"in {what}, {error.cause}", error.remedy) from None


def _table(net: dict[str, Any], name: str) -> NetTable:
    frame = _parsed(_content(net.get(name, {})), f"the {name} table")
    table = _split_table(name, frame) or _table_by_column(name, frame)
    if table is None:
        raise InputError(f"the {name} table is damaged", _SAVE_AGAIN)
    return table


def _split_table(name: str, frame: Any) -> NetTable | None:
    match frame:
        case {"columns": list(columns), "index": list(indices), "data": list(rows)}:
            is_whole = len(indices) == len(rows) and set(map(type, rows)) <= {list}
            if not is_whole or not set(map(len, rows)) <= {len(columns)}:
                return None
        case _:
            return None
    position = {str(column): at for at, column in enumerate(columns)}

    def read_column(column: str) -> Cells:
        return indices if column == INDEX else list(map(itemgetter(position[column]), rows))

    return NetTable(name, len(rows), position, read_column)


def _table_by_column(name: str, frame: Any) -> NetTable | None:
    if not isinstance(frame, dict) or not set(map(type, frame.values())) <= {dict}:
        return None
    first_column: dict[str, Any] = next(iter(frame.values()), {})
    keys = first_column.keys()
    if any(cells.keys() != keys for cells in frame.values()):
        return None

    def read_column(column: str) -> Cells:
        return list(map(_index_in if column == INDEX else frame[column].get, keys))

    return NetTable(name, len(keys), frame, read_column)


def _index_in(key: str) -> float | str:
    try:
        return float(key)
    except ValueError:
        return key


def _header_above_rows(name: str, stored: Any) -> list[Any]:
    """The columns of an unknown entry of the net, if it is a table and has rows."""
    content = _content(stored)
    if isinstance(content, str):
        if content is stored:
            return []  # plain text, such as the net's name
        if split := _SPLIT_HEADER.match(content):  # this spares parsing a long time series
            return [] if split["no_rows"] else re.findall(r'"([^"]*+)"', split["columns"])
    match _parsed(content, f"the {name} table"):
        case {"columns": list(columns), "data": list(rows)}:
            return columns if rows else []
        case dict(columns) if all(isinstance(cells, dict | list) for cells in columns.values()):
            return list(columns) if any(columns.values()) else []
        case [dict(first_row), *_]:
            return list(first_row)
    return []


def _rows(name: str, stored: Any, header: list[Any]) -> Iterator[Sequence[Any]]:
    """The rows below that header. The table is parsed only when the first is asked for."""
    match _parsed(_content(stored), f"the {name} table"):
        case {"columns": list(), "data": list(rows)}:
            yield from (row for row in rows if isinstance(row, list))
        case dict(columns) if all(isinstance(cells, dict | list) for cells in columns.values()):
            yield from zip_longest(
                *(
                    cells.values() if isinstance(cells, dict) else cells
                    for cells in columns.values()
                )
            )
        case list(records):
            yield from (list(map(row.get, header)) for row in records if isinstance(row, dict))


def _check_row_counts(text: str) -> int:
    """Refuses a net that is past a limit from its text, and returns its number of circuits.

    Parsing takes ten times the memory of the text. This count may fall short if pandapower did not
    write the file, so ``network_from`` counts again exactly.
    """
    if len(text) < min(limits.MAX_BUSES, limits.MAX_CIRCUITS):
        return 0  # it is too short to be costly to parse
    return _check_split_tables(text) or _check_tables_by_column(text)


def _check_parallel_counts(table_texts: Iterable[str], circuit_count: int) -> None:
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
    """Counts in tables such as ``{"columns": [...], "index": [0, 1], "data": [...]}``."""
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
    """Counts in pandapower 1's tables, such as ``{"vn_kv": {"0": 110, "1": 20}, ...}``."""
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
    # str.find reaches the column's name far more quickly than the pattern would.
    while found := opening.search(text, _position_of(text, f'"{column}"', end)):
        end = _position_of(text, "}", found.end())
        yield found.end(), end


def _position_of(text: str, mark: str, start: int) -> int:
    """The position of the next mark, or the end of the text if there is none."""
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
