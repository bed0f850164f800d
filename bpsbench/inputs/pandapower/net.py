"""pandapower networks, live or from JSON. The JSON is plain data here: no object is built."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeGuard

import numpy as np

from bpsbench.arguments import wrong_argument
from bpsbench.errors import InputError
from bpsbench.inputs.decoding import parse_json
from bpsbench.inputs.limits import MAX_PARALLEL_COUNT, check_limit
from bpsbench.inputs.network import Branch, Network, Winding
from bpsbench.inputs.tables.data_frame import is_data_frame, plain_rows
from bpsbench.model.case import Case
from bpsbench.model.graphs import find_islands
from bpsbench.model.problems import Parallel
from bpsbench.text.wording import counted

_TABLES = ("bus", "load", "switch", "line", "trafo", "trafo3w", "impedance", "tcsc", "dcline")
_TABLE_OF_SWITCH_TYPE = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_SAVE_AGAIN = "Save the net again with pandapower.to_json."


class _SplitFrame(NamedTuple):
    """One of the net's DataFrames as plain lists, which is how its JSON stores it."""

    columns: list[Any]
    indices: list[Any]
    rows: list[Any]


@dataclass(frozen=True, slots=True)
class _Element:
    """One row of one of the net's tables. Its methods read a cell, or say what is wrong."""

    table: str
    index: int
    cells: dict[str, Any]

    def __str__(self) -> str:
        return f"{self.table} {self.index}"

    def fault(self, column: str, wanted: str) -> InputError:
        cause = f"{column} of {self} is {self.cells.get(column)!r:.40}, not {wanted}"
        return InputError(cause, "Correct it in pandapower.")

    def number(self, column: str, default: float | None = None) -> float:
        """pandapower leaves a cell that does not apply empty or NaN."""
        value = self.cells.get(column)
        value = value.item() if isinstance(value, np.generic) else value
        is_empty = value is None or (isinstance(value, float) and math.isnan(value))
        if is_empty and default is not None:
            return default
        if not isinstance(value, int | float) or not (abs(value) < 1e300 or value == math.inf):
            raise self.fault(column, "a number")
        return float(value)

    def rating(self, column: str, default: float = 0.0) -> float:
        if (value := self.number(column, default)) < 0:
            raise self.fault(column, "0 or more: a rating cannot be negative")
        return value

    def whole(self, column: str, default: int | None = None) -> int:
        if not float(value := self.number(column, default)).is_integer():
            raise self.fault(column, "a whole number")
        return int(value)

    def flag(self, column: str = "in_service") -> bool:
        value = self.cells.get(column)
        if value not in (True, False):
            raise self.fault(column, "true or false")
        return bool(value)


def is_live_net(value: object) -> TypeGuard[Mapping[str, Any]]:
    """Told by its table of buses, so that pandapower need not be imported."""
    return isinstance(value, Mapping) and is_data_frame(value.get("bus"))


def read_live_net(net: Mapping[str, Any], parallel: Parallel) -> Case:
    frames = {name: net[name] for name in _TABLES if name in net}
    for name, frame in frames.items():
        if not is_data_frame(frame):
            raise wrong_argument(f"the net's {name} table", frame, "a DataFrame")
    tables = {
        name: _SplitFrame(
            list(frame.columns),
            frame.index.tolist(),
            plain_rows(frame, missing=None),
        )
        for name, frame in frames.items()
    }
    case, _ = _Converter(tables).network().to_case(parallel)
    return replace(case, name=str(net.get("name") or "net"))


def read_pandapower_json(text: str) -> Network:
    net = _unwrapped(parse_json(text))
    if not isinstance(net, dict) or "bus" not in net or "line" not in net:
        raise InputError("this JSON is not a pandapower network", _SAVE_AGAIN)
    return _Converter({name: _table(name, net[name]) for name in _TABLES if name in net}).network()


def _unwrapped(value: Any) -> Any:
    """pandapower wraps each object in a record, often with its content as JSON text inside."""
    if isinstance(value, dict) and "_object" in value:
        value = value["_object"]
    return parse_json(value) if isinstance(value, str) else value


def _table(name: str, stored: Any) -> _SplitFrame:
    match _unwrapped(stored):
        case {"columns": list(columns), "index": list(index), "data": list(rows)} if (
            len(index) == len(rows)
            and all(isinstance(column, str) for column in columns)
            and all(isinstance(row, list) and len(row) == len(columns) for row in rows)
        ):
            return _SplitFrame(columns, index, rows)
    raise InputError(f"the {name} table is damaged, or from before pandapower 2", _SAVE_AGAIN)


class _Converter:
    def __init__(self, tables: dict[str, _SplitFrame]) -> None:
        self.tables = tables
        self.result = Network()
        self.fused_into: dict[int, int] = {}
        self.voltage_kv: dict[int, float] = {}
        self.open_at: dict[tuple[str, int], set[int]] = {}
        """For each line or transformer with an open switch, the buses at which it is open."""

    def elements(self, table: str) -> Iterator[_Element]:
        columns, indices, rows = self.tables.get(table, _SplitFrame([], [], []))
        for index, row in zip(indices, rows, strict=True):
            number = _Element(table, 0, {"the index": index}).whole("the index")
            yield _Element(table, number, dict(zip(columns, row, strict=True)))

    def bus(self, element: _Element, column: str) -> int:
        bus = element.whole(column)
        if bus not in self.voltage_kv:
            raise InputError(f"{element} names the unknown bus {bus}", "Correct it in pandapower.")
        return self.fused_into.get(bus, bus)

    def network(self) -> Network:
        for bus in self.elements("bus"):
            name = bus.cells.get("name")
            self.result.add_bus(bus.index, bus.flag(), None, "" if name is None else str(name))
            self.voltage_kv[bus.index] = bus.rating("vn_kv")
        self.apply_switches()
        for load in self.elements("load"):
            scale = load.number("scaling", 1.0)
            if not load.flag():
                scale = 0.0
            load_mw, load_mvar = load.number("p_mw"), load.number("q_mvar", 0.0)
            self.result.add_load(self.bus(load, "bus"), scale * load_mw, scale * load_mvar, None)
        for line in self.elements("line"):
            voltage_kv = self.voltage_kv[self.bus(line, "from_bus")]
            rating_mva = math.sqrt(3) * voltage_kv * line.rating("max_i_ka")
            self.add_circuits(line, "from_bus", "to_bus", rating_mva)
        for trafo in self.elements("trafo"):
            self.add_circuits(trafo, "hv_bus", "lv_bus", trafo.rating("sn_mva"))
        for series in (*self.elements("impedance"), *self.elements("tcsc")):
            self.add_circuits(series, "from_bus", "to_bus", series.rating("sn_mva"))
        for trafo in self.elements("trafo3w"):
            self.add_three_winding(trafo)
        if dc_count := sum(1 for _ in self.elements("dcline")):
            self.result.notes.append(f"Left out {counted(dc_count, 'DC line')}.")
        return self.result

    def apply_switches(self) -> None:
        """Notes where lines and transformers are open, and fuses what closed switches join."""
        is_live = self.result.bus_in_service
        buses = sorted(self.voltage_kv)
        position = {bus: index for index, bus in enumerate(buses)}
        ties = []
        for switch in self.elements("switch"):
            bus, kind = self.bus(switch, "bus"), str(switch.cells.get("et"))
            if kind == "b":
                other = self.bus(switch, "element")
                if switch.flag("closed") and is_live[bus] and is_live[other]:
                    ties.append((position[bus], position[other]))
            elif kind not in _TABLE_OF_SWITCH_TYPE:
                raise switch.fault("et", "b, l, t or t3")
            elif not switch.flag("closed"):
                key = (_TABLE_OF_SWITCH_TYPE[kind], switch.whole("element"))
                self.open_at.setdefault(key, set()).add(bus)
        if not ties:
            return
        lowest: dict[int, int] = {}
        for bus, group in zip(buses, find_islands(len(buses), np.array(ties))[1], strict=True):
            if lowest.setdefault(group, bus) != bus:
                self.fused_into[bus] = lowest[group]
                del is_live[bus]
        fused = counted(len(self.fused_into), "bus")
        self.result.notes.append(
            f"Fused {fused} into the lowest bus behind closed bus-bus switches."
        )

    def add_circuits(self, element: _Element, first: str, second: str, rating_mva: float) -> None:
        count = element.whole("parallel", 1)
        if count < 1:
            raise element.fault("parallel", "1 or more")
        check_limit(count, MAX_PARALLEL_COUNT, f"parallel circuits in {element}")
        ends = self.bus(element, first), self.bus(element, second)
        is_live = element.flag() and (element.table, element.index) not in self.open_at
        rating_mva *= element.rating("df", 1.0)
        for number in range(1, count + 1):
            circuit_id = f"{element}/{number}" if count > 1 else str(element)
            self.result.add_branch(Branch(*ends, circuit_id, rating_mva, is_live, None))

    def add_three_winding(self, trafo: _Element) -> None:
        open_at = self.open_at.get((trafo.table, trafo.index), set())
        windings = []
        for side in ("hv", "mv", "lv"):
            is_live = trafo.flag() and trafo.whole(f"{side}_bus") not in open_at
            bus, rating_mva = self.bus(trafo, f"{side}_bus"), trafo.rating(f"sn_{side}_mva")
            windings.append(Winding(bus, rating_mva, is_live))
        self.result.add_three_winding(str(trafo), windings, None)
