"""Node-breaker data, which shows the switches inside each bus.

The grid stays at bus level. But an open switch can cut off the end of a branch whose own record
says that it is in service, or split a bus in two. The first is applied, and the second refused.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from itertools import islice

from bpsbench.errors import InputError
from bpsbench.inputs.network import Network
from bpsbench.inputs.psse import shapes
from bpsbench.inputs.psse.fields import LATEST_FIELDS
from bpsbench.inputs.psse.records import Record, as_number, legible_fields
from bpsbench.inputs.psse.sections import Lines, Section
from bpsbench.model.grid import Label
from bpsbench.text.wording import first_few

_Node = tuple[int, int]
"""The numbers of a substation and of a node in it."""
_End = tuple[frozenset[Label], Label]
"""A branch as one of its buses knows it: the buses at its other ends, and its ID."""

# A line or system switching device, a transformer of two or three windings, and a FACTS device.
_BRANCH_TYPES = ("B", "2", "3", "A")
_AT_BUS_LEVEL = "Export the case at bus level, with a bus number for each part and no substations."

_TERMINAL_KIND_BY_TYPE = {
    "B": "two-bus terminal",
    "2": "two-bus terminal",
    "3": "three-bus terminal",
}


@dataclass
class Substations:
    """Collects node-breaker data. A substation's nodes must be added before its other records."""

    bus_of: dict[_Node, int] = field(default_factory=dict)
    joined_to: dict[_Node, _Node] = field(default_factory=dict)
    """The parent of each node in service, in a union-find forest of the closed switches."""
    terminals: dict[int, list[tuple[_Node, Record]]] = field(default_factory=dict)
    other_terminals: list[tuple[_Node, Record]] = field(default_factory=list)
    """Those of loads, shunts and machines."""

    def add_node(self, substation: int, record: Record) -> None:
        node = (substation, record.bus("NI"))
        self.bus_of[node] = record.bus("I")
        if record.code("STAT", "the node's status", range(2)):
            self.joined_to[node] = node

    def add_switch(self, substation: int, record: Record) -> None:
        first, second = (self._node(substation, record, name) for name in ("NI", "NJ"))
        is_closed = record.code("STAT", "the switch's status", range(3)) > 0
        if not (is_closed and first in self.joined_to and second in self.joined_to):
            return
        if self.bus_of[first] != self.bus_of[second]:
            buses = f"{self.bus_of[first]} and {self.bus_of[second]}"
            raise record.refusal(
                f"a closed switch in substation {substation} joins the buses {buses}",
                "Open it, make them one bus, or list it among the system switching devices.",
            )
        self.joined_to[self._part_of(first)] = self._part_of(second)

    def add_terminal(self, substation: int, record: Record) -> None:
        if record.name("TYPE").upper() in _BRANCH_TYPES:
            node = self._node(substation, record, "NI")
            self.terminals.setdefault(record.bus("I"), []).append((node, record))
        elif (number := as_number(record.written("NI"))).is_integer():
            self.other_terminals.append(((substation, int(number)), record))

    def apply_to(self, network: Network) -> None:
        if not self.bus_of:
            return
        network.notes.append(
            "Read at bus level: the substations' nodes are not buses of their own."
        )
        part_sizes = Counter(self._part_of(node) for node in self.joined_to)
        part_counts = Counter(self.bus_of[part] for part in part_sizes)
        divided = {
            bus
            for bus, terminals in self.terminals.items()
            if part_counts[bus] > 1 or any(node not in self.joined_to for node, _ in terminals)
        }
        cut_off: set[int] = set()
        for bus, ends in _live_ends(network, divided).items():
            cut_off.update(self._rows_cut_off(bus, ends, part_sizes))
        _take_out(network, sorted(cut_off))
        self._name_what_is_switched_off(network)

    def _name_what_is_switched_off(self, network: Network) -> None:
        """A load, shunt or machine that open switches part from every branch stays at its bus."""
        branch_nodes = [node for terminals in self.terminals.values() for node, _ in terminals]
        fed_parts = {self._part_of(node) for node in branch_nodes if node in self.joined_to}
        buses = [
            self.bus_of[node]
            for node, _ in self.other_terminals
            if network.bus_in_service.get(self.bus_of.get(node, 0))
            and not (node in self.joined_to and self._part_of(node) in fed_parts)
        ]
        if buses:
            listed = first_few([f"bus {bus}" for bus in dict.fromkeys(buses)])
            what = f"the open switches to loads, shunts or machines ({listed})"
            network.electrical.leave_out(what, buses)
            network.electrical.notes["faults"].append(f"Left out {what}: these count as connected.")

    def _rows_cut_off(
        self, bus: int, ends: dict[int, _End], part_sizes: Counter[_Node]
    ) -> list[int]:
        """A branch that meets no other branch in its part of the bus is open at that end."""
        parts_by_end: dict[_End, set[_Node]] = defaultdict(set)
        for node, record in self.terminals[bus]:
            far_buses = {record.bus("J", default=0), record.bus("K", default=0)} - {0}
            part = self._part_of(node) if node in self.joined_to else node
            parts_by_end[frozenset(far_buses), record.circuit_id()].add(part)
        line = self.terminals[bus][0][1].line
        rows_by_part = defaultdict(list)
        for row, (others, circuit_id) in ends.items():
            # The terminal of a FACTS device gives its name, and no other bus.
            parts = parts_by_end[others, circuit_id] or parts_by_end[frozenset(), circuit_id]
            if len(parts) != 1:
                far_end = "/".join(sorted(map(str, others)))
                cause = f"open switches divide bus {bus}, and its terminals do not tell which part "
                raise InputError(f"{cause}has the branch to {far_end}", _AT_BUS_LEVEL, line=line)
            rows_by_part[min(parts)].append(row)
        live_parts = [part for part in rows_by_part if part in self.joined_to]
        if sum(len(rows_by_part[part]) > 1 for part in live_parts) > 1:
            cause = f"open switches split bus {bus} into parts that each join several branches"
            raise InputError(cause, _AT_BUS_LEVEL, line=line)
        if live_parts:
            main = max(
                sorted(live_parts), key=lambda one: (len(rows_by_part[one]), part_sizes[one])
            )
            del rows_by_part[main]
        return [row for rows in rows_by_part.values() for row in rows]

    def _node(self, substation: int, record: Record, name: str) -> _Node:
        node = (substation, record.bus(name))
        if node not in self.bus_of:
            raise record.refusal(f"substation {substation} has no node {node[1]}", "Add the node.")
        return node

    def _part_of(self, node: _Node) -> _Node:
        while self.joined_to[node] != node:
            self.joined_to[node] = self.joined_to[self.joined_to[node]]  # path halving
            node = self.joined_to[node]
        return node


def _live_ends(network: Network, buses: set[int]) -> dict[int, dict[int, _End]]:
    """For each of those buses, the branches in service on it, by their row in the network."""
    branches, is_live = network.branches, network.bus_in_service
    buses_of_star: dict[Label, set[Label]] = {star: set() for star in network.star_buses}
    for bus, star in zip(branches.first, branches.second, strict=True):
        if star in buses_of_star:
            buses_of_star[star].add(bus)
    ends: dict[int, dict[int, _End]] = defaultdict(dict)
    for row, pair in enumerate(zip(branches.first, branches.second, strict=True)):
        for near, far in (pair, pair[::-1]):
            if near in buses and branches.in_service[row] and is_live[near] and is_live[far]:
                others = buses_of_star[far] - {near} if far in buses_of_star else {far}
                circuit_id = branches.circuit_id[row]
                ends[int(near)][row] = (frozenset(others), 1 if circuit_id is None else circuit_id)
    return ends


def _take_out(network: Network, rows: list[int]) -> None:
    if not rows:
        return
    branches = network.branches
    for row in rows:
        branches.in_service[row] = False
    in_use = {far for far, live in zip(branches.second, branches.in_service, strict=True) if live}
    for star in set(network.star_buses) - in_use:
        network.bus_in_service[star] = False
    names = [f"{branches.first[row]}-{branches.second[row]}" for row in rows]
    template = "Switches that are open in the substations take {} out of service."
    network.note(template, "branch", names)


def holds_nodes(section: Section) -> bool:
    """Whether a section starts with a substation and its first node."""
    lines = list(islice(section.legible_lines(), 2))
    return len(lines) == 2 and shapes.is_substation(lines[0]) and shapes.is_node(lines[1])


def read_substations(lines: Lines) -> Substations:
    """Reads a RAW file's last section: for each substation, its nodes, switches and terminals."""
    substations = Substations()
    while not lines.has_quit and lines.offset < lines.stop:
        nodes = _take_block(lines)
        records = nodes.records(LATEST_FIELDS["node"])
        heading = next(records, None)
        if heading is None:  # the section has ended, or a substation had an extra 0
            continue
        number = Record(heading.fields, LATEST_FIELDS["substation"], heading.line).bus("IS")
        if _lists_only_names(nodes, lines):
            continue
        for record in records:
            substations.add_node(number, record)
        for record in _take_block(lines, is_needed=True).records(LATEST_FIELDS["node switch"]):
            substations.add_switch(number, record)
        for record in _take_block(lines, is_needed=True).records(LATEST_FIELDS["one-bus terminal"]):
            # The type of a terminal tells how many other buses stand before its ID.
            if kind := _TERMINAL_KIND_BY_TYPE.get(record.name("TYPE").upper()):
                record.positions = LATEST_FIELDS[kind]
            substations.add_terminal(number, record)
    return substations


def _take_block(lines: Lines, is_needed: bool = False) -> Section:
    block = lines.take_section()
    if block.closing is None and (is_needed or block.first_fields()):
        raise lines.cut_short("substation")
    return block


def _lists_only_names(block: Section, following: Lines) -> bool:
    """Some writers list the substations alone, each with its latitude and longitude."""
    if holds_nodes(block) and "NODE" in (block.closing or "").upper():
        return False
    rest = replace(following)
    while text := rest.take_filled():
        first_field = legible_fields(text)[:1]
        if first_field != ["0"]:
            return following.has_quit or first_field in (["Q"], ["q"])
    return True
