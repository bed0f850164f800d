"""PSS/E RAWX: the records of a RAW file, as tables in JSON."""

import re
from collections import defaultdict
from typing import Any

from bpsbench.errors import InputError
from bpsbench.inputs.decoding import parse_json
from bpsbench.inputs.network import Network
from bpsbench.inputs.psse import equipment, impedances
from bpsbench.inputs.psse.fields import HEADER
from bpsbench.inputs.psse.heading import is_marked_as_change
from bpsbench.inputs.psse.multi_section import add_dummy_buses
from bpsbench.inputs.psse.rawx_size import check_size, table_starts
from bpsbench.inputs.psse.rawx_tables import Table, read_table
from bpsbench.inputs.psse.records import Record
from bpsbench.inputs.psse.substations import Substations

_SIGN_OF_RAWX = re.compile(r'"(?:caseid|bus|acline)"\s*+:\s*+\{\s*+"(?:fields|data)"\s*+:')
_NETWORK = re.compile(r'"network"\s*+:\s*+\{')

_JOINING_TABLES = ("acline", "sysswd", "transformer", "facts", "gne", "subswd")
_OTHER_TABLES_USED = (
    *("caseid", "bus", "load", "fixshunt", "generator", "swdratset", "subnode", "subterm"),
    *("twotermdc", "vscdc", "ntermdc", "ntermdcconv", "msline"),
)
_WINDINGS = [{"NOMV": f"NOMV-{number}", "RATE1": f"RATE1-{number}"} for number in (1, 2, 3)]


def is_rawx(top: str) -> bool:
    """Judges by the start of a JSON text."""
    return bool(_NETWORK.search(top) and _SIGN_OF_RAWX.search(top))


def read_rawx(text: str) -> Network:
    """The tables name their own fields, so the version does not matter."""
    check_size(text)
    tables = _tables(text)
    network = Network()
    headers = list(tables["caseid"].records(also=tuple(HEADER)))
    is_marked = any(map(is_marked_as_change, headers))
    for header in headers:
        impedances.read_base(network, header)
    with equipment.whole_case_only(network, is_marked, None):
        for record in tables["bus"].records("bus"):
            equipment.add_bus(network, record)
        for record in tables["load"].records("load"):
            equipment.add_load(network, record)
        for record in tables["fixshunt"].records(also=("I", "STAT")):
            equipment.check_bus_of(network, record, "fixed shunt")
        equipment.add_generators(network, tables["generator"].records("generator"))
        for record in tables["acline"].records("branch", also=("RPU", "XPU")):
            equipment.add_line(network, record)
        switches = tables["sysswd"].records("switching device", also=("RATE1", "XPU"))
        equipment.add_switches(network, switches, tables["swdratset"].records("rating set"))
        _add_transformers(network, tables["transformer"])
        equipment.add_facts_devices(network, tables["facts"].records("FACTS device"))
        _check_gne_devices(network, tables["gne"])
        add_dummy_buses(network, list(tables["msline"].records("multi-section line")))
        network.note_dc_lines(_dc_line_names(tables))
        _substations(tables).apply_to(network)
    return network


def _tables(text: str) -> dict[str, Table]:
    """Every table that is used, and an empty one for each that the file lacks."""
    document = parse_json(text)
    contents = document.get("network") if isinstance(document, dict) else None
    if not isinstance(contents, dict):
        raise InputError("this RAWX file has no network", "Save it with its power flow data.")
    parts = [part for part in document.values() if isinstance(part, dict)]
    for name in _JOINING_TABLES:  # of two with one name, JSON keeps only the last
        if len(table_starts(text, name)) > sum(name in part for part in parts):
            raise InputError(f"the table {name} is repeated", "Put all its rows in one table.")
    tables = {name: Table(name, [], []) for name in (*_JOINING_TABLES, *_OTHER_TABLES_USED)}
    for name, content in contents.items():
        if name in tables:
            tables[name] = read_table(name, content)
        else:
            _check_unknown_table(name, content)
    return tables


def _check_unknown_table(name: str, content: Any) -> None:
    """An interface also names two buses, but only to watch a branch that is listed elsewhere."""
    if not isinstance(content, dict) or not content.get("data") or not content.get("fields"):
        return
    columns = set(read_table(name, content).columns)
    if {"I", "J"} <= columns and columns & {"CKT", "XPU", "STAT"} and "DIRECTION" not in columns:
        raise InputError(
            f"the table {name} is unknown, and may join buses",
            "Move its rows to acline or transformer, or delete it.",
        )


def _add_transformers(network: Network, table: Table) -> None:
    winding_columns = tuple(column for winding in _WINDINGS for column in winding.values())
    for record in table.records("transformer", "impedances", also=winding_columns):
        windings = []
        for columns in _WINDINGS[: equipment.winding_count(record)]:
            fields = [record.written(column) for column in columns.values()]
            windings.append(Record(fields, {"NOMV": 0, "RATE1": 1}, None, record.row))
        equipment.add_transformer(network, record, record, windings)


def _check_gne_devices(network: Network, table: Table) -> None:
    bus_columns = tuple(column for column in table.columns if re.fullmatch(r"BUS\d+", column))
    for record in table.records("GNE device", "GNE status", also=bus_columns):
        terminal_count = record.code("NTERM", "NTERM", range(1000), default=len(bus_columns))
        buses = [record.bus(column, default=0) for column in bus_columns[:terminal_count]]
        equipment.check_gne_device(network, record, buses, record.written("STAT"))


def _dc_line_names(tables: dict[str, Table]) -> list[str]:
    names = []
    for table, bus_columns in (("twotermdc", ("IPR", "IPI")), ("vscdc", ("IBUS1", "IBUS2"))):
        for record in tables[table].records(also=("NAME", *bus_columns)):
            buses = [record.written(column) for column in bus_columns]
            names.append(equipment.dc_line_name(record, buses))
    buses_by_name = defaultdict(list)
    for record in tables["ntermdcconv"].records(also=("NAME", "IB")):
        buses_by_name[record.name("NAME")].append(record.written("IB"))
    for record in tables["ntermdc"].records("multi-terminal DC"):
        names.append(equipment.dc_line_name(record, buses_by_name.pop(record.name("NAME"), [])))
    return names


def _substations(tables: dict[str, Table]) -> Substations:
    substations = Substations()
    for record in tables["subnode"].records("substation", "node"):
        substations.add_node(record.bus("IS"), record)
    for record in tables["subswd"].records("substation", "node switch"):
        substations.add_switch(record.bus("IS"), record)
    for record in tables["subterm"].records("substation", "three-bus terminal"):
        substations.add_terminal(record.bus("IS"), record)
    return substations
