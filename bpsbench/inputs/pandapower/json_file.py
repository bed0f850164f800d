"""pandapower's JSON files. The JSON is plain data here: no object is built from it.

Up to version 1.5, the file maps each table's name to its columns, and each column maps an index to
a cell. Since 1.6 a table is split into lists of columns, indices and rows. That is kept as JSON
text in a record's ``_object``, and so for some versions is the whole net.
"""

import re
from operator import itemgetter
from typing import Any

from bpsbench.errors import InputError
from bpsbench.inputs.decoding import parse_json
from bpsbench.inputs.network import Network
from bpsbench.inputs.pandapower.conversion import network_from
from bpsbench.inputs.pandapower.json_size import check_parallel_counts, check_row_counts
from bpsbench.inputs.pandapower.left_out import note_unknown_tables, refuse_if_it_joins_buses
from bpsbench.inputs.pandapower.sources import ForFaults
from bpsbench.inputs.pandapower.table import INDEX, Cells, Table
from bpsbench.inputs.pandapower.table_kinds import BRANCH_ENDS, KEY_COLUMNS, joins_no_buses

_SAVE_AGAIN = "Save the net again with pandapower.to_json."
_SPLIT_HEADER = re.compile(r'\{"columns":\[(?P<columns>[^\]]*+)\],"index":\[(?P<no_rows>\])?')


def read_pandapower_json(text: str) -> Network:
    circuit_count = check_row_counts(text)
    net = _parsed(_content(parse_json(text)), "the net")
    if not _is_net(net):
        raise InputError(
            "this JSON holds no grid in a form that bpsbench reads",
            "Give a net saved by pandapower.to_json, a RAWX file, or a CSV of from,to branches.",
        )
    contents = (_content(net.get(name)) for name in BRANCH_ENDS)
    check_parallel_counts([one for one in contents if isinstance(one, str)], circuit_count)
    tables, unknown = {}, []
    for name, stored in net.items():
        if name in KEY_COLUMNS:
            tables[name] = _table(name, stored)
        elif not joins_no_buses(name) and (header := _header_above_rows(name, stored)):
            refuse_if_it_joins_buses("table", name, header)
            unknown.append(name)
    for_faults = ForFaults(
        table=lambda name: _table(name, net[name]) if name in net else Table(name),
        parameter=lambda name: _content(net.get(name)),
    )
    network = network_from(tables, for_faults)
    note_unknown_tables(network, "table", unknown)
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


def _table(name: str, stored: Any) -> Table:
    frame = _parsed(_content(stored), f"the {name} table")
    table = _split_table(name, frame) or _table_by_column(name, frame)
    if table is None:
        raise InputError(f"the {name} table is damaged", _SAVE_AGAIN)
    return table


def _split_table(name: str, frame: Any) -> Table | None:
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

    return Table(name, len(rows), position, read_column)


def _table_by_column(name: str, frame: Any) -> Table | None:
    if not isinstance(frame, dict) or not set(map(type, frame.values())) <= {dict}:
        return None
    first_column: dict[str, Any] = next(iter(frame.values()), {})
    keys = first_column.keys()
    if any(cells.keys() != keys for cells in frame.values()):
        return None

    def read_column(column: str) -> Cells:
        return list(map(_index_in if column == INDEX else frame[column].get, keys))

    return Table(name, len(keys), frame, read_column)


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
