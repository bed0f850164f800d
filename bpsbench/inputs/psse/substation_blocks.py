"""The last section of a RAW file. Each substation is a line of its own and then three blocks.

They hold its nodes, its switches and its terminals, and each ends with a 0.
"""

from collections.abc import Iterator
from itertools import islice

from bpsbench.inputs.psse import shapes
from bpsbench.inputs.psse.fields import LATEST_FIELDS
from bpsbench.inputs.psse.records import Record
from bpsbench.inputs.psse.sections import Lines, Section
from bpsbench.inputs.psse.splitting import legible_fields
from bpsbench.inputs.psse.substations import Substations

_TERMINAL_KIND_BY_TYPE = {
    "B": "two-bus terminal",
    "2": "two-bus terminal",
    "3": "three-bus terminal",
}


def holds_nodes(section: Section) -> bool:
    """Whether it starts with a substation and its first node."""
    lines = [legible_fields(text) for text, _ in islice(section.numbered_lines(), 2)]
    return len(lines) == 2 and shapes.is_substation(lines[0]) and shapes.is_node(lines[1])


def read_substations(lines: Lines) -> Substations:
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
        for record in _terminals(_take_block(lines, is_needed=True)):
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
    rest = Lines(following.text, following.offset, following.line, following.stop)
    while text := rest.take_filled():
        first_field = legible_fields(text)[:1]
        if first_field != ["0"]:
            return following.has_quit or first_field in (["Q"], ["q"])
    return True


def _terminals(block: Section) -> Iterator[Record]:
    """The type of a terminal tells how many other buses stand before its ID."""
    for record in block.records(LATEST_FIELDS["one-bus terminal"]):
        if kind := _TERMINAL_KIND_BY_TYPE.get(record.name("TYPE").upper()):
            record.positions = LATEST_FIELDS[kind]
        yield record
