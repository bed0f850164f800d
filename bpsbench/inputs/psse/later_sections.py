"""The sections after the transformers: DC lines, switched shunts, other devices and substations.

Programs often leave some of these sections out, or miscount them. So a record that is plainly a
FACTS device, a GNE device or a multi-section line is taken as one wherever it stands. Errors in
other records are ignored. That includes DC lines, which are only named in a notice.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from bpsbench.inputs.network import Network
from bpsbench.inputs.psse import electrical, equipment, shapes
from bpsbench.inputs.psse.fields import (
    FIELDS_BY_VERSION,
    LATEST_FIELDS,
    sections_after_transformers,
)
from bpsbench.inputs.psse.multi_section import add_dummy_buses, is_multi_section_line
from bpsbench.inputs.psse.outline import misplaced
from bpsbench.inputs.psse.records import Record, as_number, legible_fields, split_fields, unquoted
from bpsbench.inputs.psse.sections import Lines, Section, kind_begun_by, kind_ended_by
from bpsbench.inputs.psse.substations import Substations, holds_nodes, read_substations
from bpsbench.inputs.psse.transformers import CorrectionTables, correction_points, correction_tables

_DC_KINDS = ("two-terminal DC", "VSC DC", "multi-terminal DC")
_FEWEST_FIELDS_OF_A_CONVERTER = 12
_LARGEST_COUNT = 100


def later_sections(start: Lines, version: int) -> Iterator[tuple[str, Section]]:
    """Each section with its kind, which is told by its comments, or else by its place."""
    order = sections_after_transformers(version)
    lines, place, begun = replace(start), 0, None
    while not lines.has_quit and lines.offset < lines.stop:
        section = lines.take_section()
        kind = section.label or begun or (order[place] if place < len(order) else "last section's")
        if kind in order:
            place = order.index(kind) + 1
        begun = kind_begun_by(section.closing or "")
        yield kind, section


def read_later_sections(network: Network, start: Lines, version: int) -> CorrectionTables:
    """Returns the impedance correction tables, which the transformers need."""
    facts_devices: list[Record] = []
    multi_section_lines: list[Record] = []
    switched_shunts: list[Record] = []
    induction_machines: list[Record] = []
    points: list[list[float]] = []
    dc_lines: list[tuple[Record, list[str]]] = []
    substations = Substations()
    for kind, section in later_sections(start, version):
        if not section.first_fields() and not section.count():
            continue
        if section.closing is None:
            if not all(map(shapes.is_prose, section.legible_lines())):
                raise start.cut_short(kind)
            _, line = next(section.numbered_lines())
            network.notes.append(f"Left out the text after the last section, from line {line}.")
            break
        if section.label == "substation" or (section.label is None and holds_nodes(section)):
            substations = read_substations(replace(section.start, stop=start.stop))
            break
        dc_kind = _dc_line_kind(section, kind)
        if dc_kind:
            dc_lines += _dc_lines(section, dc_kind)
        elif kind == "impedance correction":
            points += correction_points(section, version)
        lines = replace(section.start)
        while text := lines.take_filled():
            fields = legible_fields(text)
            is_in_place = kind == "FACTS device" and not dc_kind
            if is_in_place:
                fields = split_fields(text, lines.line)
            if shapes.is_gne_device(fields):
                _check_gne_device(network, fields, replace(lines, stop=start.stop))
            elif shapes.is_facts_device(fields) or (
                is_in_place and shapes.could_be_facts_device(fields)
            ):
                facts_devices.append(Record(fields, LATEST_FIELDS["FACTS device"], lines.line))
            elif _is_stray_branch(network, fields):
                raise misplaced("a branch or transformer", lines.line)
            elif not dc_kind and _may_be_series_device(network, fields, section):
                raise misplaced("what may be a series FACTS device", lines.line)
            elif is_multi_section_line(fields) or section.label == "multi-section line":
                positions = FIELDS_BY_VERSION[version]["multi-section line"]
                multi_section_lines.append(Record(fields, positions, lines.line))
            elif not dc_kind and (shunt := _switched_shunt(fields, version, kind, section, lines)):
                switched_shunts.append(shunt)
            elif kind == "induction machine" and shapes.is_at_one_bus(fields):
                induction_machines.append(Record(fields, LATEST_FIELDS[kind], lines.line))
    equipment.add_facts_devices(network, facts_devices)
    add_dummy_buses(network, multi_section_lines)
    equipment.add_dc_lines(network, dc_lines)
    electrical.read_switched_shunts(network, switched_shunts)
    electrical.leave_out_induction_machines(network, induction_machines)
    substations.apply_to(network)
    return correction_tables(points)


def _switched_shunt(
    fields: list[str], version: int, kind: str, section: Section, lines: Lines
) -> Record | None:
    """The record, if its section's comment or its own shape shows it to be a switched shunt.

    Writers mix the layouts of several versions. In each of the later ones, BINIT follows a name.
    """
    positions = FIELDS_BY_VERSION[version]["switched shunt"]
    for layout in (one["switched shunt"] for one in FIELDS_BY_VERSION.values()):
        if "RMIDNT" in layout and shapes.is_named(fields[layout["RMIDNT"] :]):
            positions = layout
    record = Record(fields, positions, lines.line)
    if section.label:
        return record if section.label == "switched shunt" else None
    is_in_place = kind == "switched shunt" and len(fields) > positions["BINIT"]
    return record if is_in_place or shapes.is_switched_shunt(record) else None


def _is_stray_branch(network: Network, fields: list[str]) -> bool:
    """A branch is told by its quoted ID, which converters and tables of numbers lack."""
    if len(fields) < 7:
        return False
    is_line = shapes.is_named(fields[2:]) and shapes.is_line(fields)
    is_transformer = shapes.is_named(fields[3:]) and shapes.is_transformer(fields)
    return (is_line or is_transformer) and _are_two_buses(network, fields[:2])


def _may_be_series_device(network: Network, fields: list[str], section: Section) -> bool:
    """Whether a short record in a section without a comment could be a series FACTS device."""
    if not shapes.is_named(fields) or any(map(shapes.is_text, fields[1:14])):
        return False
    has_live_mode = as_number("".join(fields[3:4]) or "1") in range(1, 9)
    return has_live_mode and _are_two_buses(network, fields[1:3]) and section.label is None


def _are_two_buses(network: Network, fields: list[str]) -> bool:
    buses = {abs(as_number(field)) for field in fields}
    return len(buses) == 2 and all(bus in network.bus_in_service for bus in buses)


def _check_gne_device(network: Network, fields: list[str], following: Lines) -> None:
    """Reads a GNE device: its buses, three counts, and its status on this line or the next."""
    line = following.line
    record = Record(fields, LATEST_FIELDS["GNE device"], line)
    first_bus = record.positions["BUS1"]
    after_buses = first_bus + record.code("NTERM", "NTERM", range(1000))
    buses = [Record([bus], {"I": 0}, line).bus("I", 0) for bus in fields[first_bus:after_buses]]
    status_fields = fields[after_buses + 3 :]
    if not status_fields:
        next_line = following.take_filled() or ""
        status_fields = [] if kind_ended_by(next_line) else legible_fields(next_line)
    status = Record(status_fields, LATEST_FIELDS["GNE status"], line).written("STAT")
    equipment.check_gne_device(network, record, buses, status)


def _dc_line_kind(section: Section, kind_by_place: str) -> str | None:
    """Which kind of DC line the section holds, if any."""
    lines = list(islice(section.legible_lines(), 3))
    if len(lines) < 3 or not lines[0]:
        return None
    heading, converter, _ = lines
    is_other_device = shapes.is_facts_device(heading) or shapes.is_gne_device(heading)
    if is_other_device or any(map(shapes.is_text, converter[:4])):
        return None
    if section.label:
        return section.label if section.label in _DC_KINDS else None
    has_counts = len(heading) <= 8 and all(field.isdecimal() for field in heading[1:5])
    has_converter = len(converter) >= _FEWEST_FIELDS_OF_A_CONVERTER
    if has_counts and has_converter and kind_by_place not in _DC_KINDS[:2]:
        return "multi-terminal DC"
    if shapes.is_text(heading[0]):
        return "two-terminal DC"  # a VSC line is named in the same way
    return kind_by_place if kind_by_place in _DC_KINDS and kind_by_place != "VSC DC" else None


def _dc_lines(section: Section, kind: str) -> Iterator[tuple[Record, list[str]]]:
    """Each DC line's heading, and the buses of the converters, which have a line each below it."""
    lines = section.legible_lines()
    for fields in lines:
        heading = Record(fields, LATEST_FIELDS[kind], None)
        converter_count, other_count = 2, 0
        if kind == "multi-terminal DC":
            converter_count = _count(heading, "NCONV")
            other_count = _count(heading, "NDCBS") + _count(heading, "NDCLN")
        following = list(islice(lines, converter_count + other_count))
        buses = [unquoted("".join(converter[:1])) for converter in following[:converter_count]]
        yield heading, buses


def _count(record: Record, field: str) -> int:
    number = as_number(record.written(field))
    return int(number) if 0 <= number <= _LARGEST_COUNT else 0
