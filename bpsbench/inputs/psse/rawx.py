"""PSS/E RAWX: the records of a RAW file, as tables in JSON."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

from bpsbench.errors import InputError
from bpsbench.inputs import limits
from bpsbench.inputs.decoding import JSON_STRING, parse_json
from bpsbench.inputs.network import Network
from bpsbench.inputs.psse import electrical, equipment
from bpsbench.inputs.psse.fields import HEADER, LATEST_FIELDS
from bpsbench.inputs.psse.heading import is_marked_as_change
from bpsbench.inputs.psse.multi_section import add_dummy_buses
from bpsbench.inputs.psse.records import Record, as_number
from bpsbench.inputs.psse.substations import Substations
from bpsbench.inputs.psse.transformers import Transformer, correction_tables, read_transformers

_WINDING_FIELDS = ("WINDV", "NOMV", "ANG", "RATE1", "TAB")
# RAWX calls most fields as RAW does, but in small letters. These are the exceptions.
_RAW_NAMES = {
    "ibus": "I",
    "jbus": "J",
    "kbus": "K",
    "isub": "IS",
    "inode": "NI",
    "jnode": "NJ",
    "eqid": "CKT",
    "mslid": "ID",
    "st": "STAT",
    "status": "STAT",
    "ratingsetname": "RSETNAM",
    "dgenm": "DGENF",
    # A winding's fields get its number, as in RATE1-2.
    **{f"wdg{number}rate1": f"RATE1-{number}" for number in (1, 2, 3)},
    **{f"{name.lower()}{at}": f"{name}-{at}" for name in _WINDING_FIELDS for at in (1, 2, 3)},
    **{name.lower().replace("-", "_"): name for name in LATEST_FIELDS["impedances"]},
}
# These count unless the table also has the name on the right. Some writers give both.
_OTHER_NAMES = {"RATEA": "RATE1", "RATA1": "RATE1-1", "RATA2": "RATE1-2", "RATA3": "RATE1-3"}
_OTHER_NAMES |= {"RPU": "R", "XPU": "X", "BPU": "B"}
_TEXT_FIELDS = ("NAME", "CKT", "ID", "TYPE", "RSETNAM")
_SAVE_AGAIN = "Save it again from PSS/E."

_SIGN_OF_RAWX = re.compile(r'"(?:caseid|bus|acline)"\s*+:\s*+\{\s*+"(?:fields|data)"\s*+:')
_NETWORK = re.compile(r'"network"\s*+:\s*+\{')

_JOINING_TABLES = ("acline", "sysswd", "transformer", "facts", "gne", "subswd")
_OTHER_TABLES_USED = (
    *("caseid", "bus", "load", "fixshunt", "generator", "swdratset", "subnode", "subterm"),
    *("twotermdc", "vscdc", "ntermdc", "ntermdcconv", "msline"),
)
_ELECTRICAL_TABLES = ("swshunt", "indmach", "impcor")
_CORRECTION_FIELDS = ("ITABLE", "TAP", "REFACT", "IMFACT")

_CELL = rf'[^][",]*+(?:{JSON_STRING}\s*+)?,'
_ROW = rf'\s*+\[[^]["]*+(?:{JSON_STRING}[^]["]*+)*+\]\s*+,?'
# Long runs are passed in one step, which is several times quicker than a step for each.
_RUNS_OF_ROWS = [(re.compile(rf"(?:{_ROW}){{{length}}}+"), length) for length in (1000, 1)]
_FIELDS = re.compile(r'"fields"\s*+:\s*+\[([^]]*+)\]')
_DATA = re.compile(r'"data"\s*+:\s*+\[')


@dataclass(frozen=True)
class _RawxTable:
    name: str
    columns: list[str]
    """By the names that RAW has for them."""
    rows: list[Any]

    def records(self, *kinds: str, also: tuple[str, ...] = ()) -> Iterator[Record]:
        """The rows as RAW records, with the fields of those kinds of record and any in ``also``."""
        wanted = {name for kind in kinds for name in LATEST_FIELDS[kind]} | set(also)
        kept = [(at, name) for at, name in enumerate(self.columns) if name in wanted]
        positions = {name: place for place, (_, name) in enumerate(kept)}
        if len(positions) < len(kept):
            raise InputError(f"the table {self.name} repeats a field", _SAVE_AGAIN)
        for number, row in enumerate(self.rows, start=1):
            place = f"row {number} of {self.name}"
            if not isinstance(row, list):
                raise InputError(f"{place} is not a list of values", _SAVE_AGAIN)
            # One writer puts three ratings where the switches in a substation name a rating set.
            if len(row) > len(self.columns) and self.name != "subswd":
                raise InputError(f"{place} has more values than the table has fields", _SAVE_AGAIN)
            fields = [_as_written(row[at], name) for at, name in kept if at < len(row)]
            yield Record(fields, positions, None, place)


def _read_table(name: str, content: Any) -> _RawxTable:
    parts = content if isinstance(content, dict) else {}
    columns, rows = parts.get("fields"), parts.get("data")
    if not (isinstance(columns, list) and isinstance(rows, list)):
        raise InputError(f"the table {name} lacks its list of fields or of data", _SAVE_AGAIN)
    if rows and not isinstance(rows[0], list):  # a table of one row, such as caseid
        rows = [rows]
    written = [str(column).strip().lower() for column in columns]
    names = [_RAW_NAMES.get(column, column.upper()) for column in written]
    renamed = {old: new for old, new in _OTHER_NAMES.items() if new not in names}
    return _RawxTable(name, [renamed.get(column, column) for column in names], rows)


def _as_written(value: Any, name: str) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return f'"{value}"' if name in _TEXT_FIELDS else value.strip()
    return repr(value) if type(value) in (int, float) else json.dumps(value)[:40]


def is_rawx(top: str) -> bool:
    """Whether the start of a JSON text is that of a RAWX file."""
    return bool(_NETWORK.search(top) and _SIGN_OF_RAWX.search(top))


def read_rawx(text: str, ties: bool = False) -> Network:
    """The tables name their own fields, so the version does not matter."""
    _check_size(text)
    network = Network(with_ties=ties)
    tables, electrical_tables = _tables(text)
    headers = list(tables["caseid"].records(also=tuple(HEADER)))
    is_marked = any(map(is_marked_as_change, headers))
    electrical.start_model(network, headers[-1] if headers else None)
    with equipment.whole_case_only(network, is_marked, None):
        for record in tables["bus"].records("bus"):
            equipment.add_bus(network, record)
        equipment.add_loads(network, tables["load"].records("load"))
        equipment.add_fixed_shunts(network, tables["fixshunt"].records("fixed shunt"))
        equipment.add_generators(network, tables["generator"].records("generator"))
        for record in tables["acline"].records("branch"):
            equipment.add_line(network, record)
        switches = tables["sysswd"].records("switching device", also=("RATE1",))
        equipment.add_switches(network, switches, tables["swdratset"].records("rating set"))
        transformers = _add_transformers(network, tables["transformer"])
        equipment.add_facts_devices(network, tables["facts"].records("FACTS device"))
        _check_gne_devices(network, tables["gne"])
        add_dummy_buses(network, list(tables["msline"].records("multi-section line")))
        equipment.add_dc_lines(network, _dc_lines(tables))
        _read_electrical_tables(network, electrical_tables, transformers)
        _substations(tables).apply_to(network)
    return network


def _read_electrical_tables(
    network: Network, contents: dict[str, Any], transformers: list[Transformer]
) -> None:
    """The grid needs none of these tables, so an error in one stops only a study that does."""

    def records(name: str, *kinds: str, also: tuple[str, ...] = ()) -> Iterator[Record]:
        if name in contents:
            yield from _read_table(name, contents[name]).records(*kinds, also=also)

    electrical.read_switched_shunts(network, records("swshunt", "switched shunt"))
    with network.electrical.reading_for("opf"):
        electrical.leave_out_induction_machines(network, records("indmach", "induction machine"))
    with network.electrical.reading_for("faults", "opf"):
        points = [
            [as_number(record.written(name) or "0") for name in _CORRECTION_FIELDS]
            for record in records("impcor", also=_CORRECTION_FIELDS)
        ]
        read_transformers(network, transformers, correction_tables(points))


def _tables(text: str) -> tuple[dict[str, _RawxTable], dict[str, Any]]:
    """Each table that the grid needs, empty if the file lacks it, and the others as they stand."""
    document = parse_json(text)
    contents = document.get("network") if isinstance(document, dict) else None
    if not isinstance(contents, dict):
        raise InputError("this RAWX file has no network", "Save it with its power flow data.")
    parts = [part for part in document.values() if isinstance(part, dict)]
    for name in _JOINING_TABLES:  # of two with one name, JSON keeps only the last
        if len(_table_starts(text, name)) > sum(name in part for part in parts):
            raise InputError(f"the table {name} is repeated", "Put all its rows in one table.")
    tables = {name: _RawxTable(name, [], []) for name in (*_JOINING_TABLES, *_OTHER_TABLES_USED)}
    for name, content in contents.items():
        if name in tables:
            tables[name] = _read_table(name, content)
        else:
            _check_unknown_table(name, content)
    return tables, {name: contents[name] for name in _ELECTRICAL_TABLES if contents.get(name)}


def _check_unknown_table(name: str, content: Any) -> None:
    """Refuses an unknown table of branches. An interface only monitors a branch, so it passes."""
    if not isinstance(content, dict) or not content.get("data") or not content.get("fields"):
        return
    columns = set(_read_table(name, content).columns)
    if {"I", "J"} <= columns and columns & {"CKT", "X", "STAT"} and "DIRECTION" not in columns:
        raise InputError(
            f"the table {name} is unknown, and may join buses",
            "Move its rows to acline or transformer, or delete it.",
        )


def _add_transformers(network: Network, table: _RawxTable) -> list[Transformer]:
    columns = [[f"{name}-{number}" for name in _WINDING_FIELDS] for number in (1, 2, 3)]
    positions = {name: at for at, name in enumerate(_WINDING_FIELDS)}
    transformers = []
    for record in table.records("transformer", "impedances", also=tuple(chain(*columns))):
        windings = [
            Record([record.written(column) for column in own], positions, None, record.row)
            for own in columns[: equipment.winding_count(record)]
        ]
        transformers += equipment.add_transformer(network, record, record, windings)
    return transformers


def _check_gne_devices(network: Network, table: _RawxTable) -> None:
    bus_columns = tuple(column for column in table.columns if re.fullmatch(r"BUS\d+", column))
    for record in table.records("GNE device", "GNE status", also=bus_columns):
        terminal_count = record.code("NTERM", "NTERM", range(1000), default=len(bus_columns))
        buses = [record.bus(column, default=0) for column in bus_columns[:terminal_count]]
        equipment.check_gne_device(network, record, buses, record.written("STAT"))


def _dc_lines(tables: dict[str, _RawxTable]) -> Iterator[tuple[Record, list[str]]]:
    for table, bus_columns in (("twotermdc", ("IPR", "IPI")), ("vscdc", ("IBUS1", "IBUS2"))):
        for record in tables[table].records("two-terminal DC", also=bus_columns):
            yield record, [record.written(column) for column in bus_columns]
    buses_by_name = defaultdict(list)
    for record in tables["ntermdcconv"].records(also=("NAME", "IB")):
        buses_by_name[record.name("NAME")].append(record.written("IB"))
    for record in tables["ntermdc"].records("multi-terminal DC"):
        yield record, buses_by_name.pop(record.name("NAME"), [])


def _substations(tables: dict[str, _RawxTable]) -> Substations:
    substations = Substations()
    for record in tables["subnode"].records("substation", "node"):
        substations.add_node(record.bus("IS"), record)
    for record in tables["subswd"].records("substation", "node switch"):
        substations.add_switch(record.bus("IS"), record)
    for record in tables["subterm"].records("substation", "three-bus terminal"):
        substations.add_terminal(record.bus("IS"), record)
    return substations


def _table_starts(text: str, name: str) -> list[int]:
    return [found.end() for found in re.finditer(rf'"{name}"\s*+:\s*+\{{', text)]


def _check_size(text: str) -> None:
    """Refuses a file that is past a limit by counting its rows, before the JSON is parsed.

    The count is never too high. Whatever it misses is caught when the network is filled.
    """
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
    """The number of a table's rows, and the number that have a bus in ``bus_column``."""
    starts = _table_starts(text, table)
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
