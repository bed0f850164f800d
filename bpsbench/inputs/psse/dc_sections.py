"""Names the DC lines of a RAW file. They join nothing, so no fault in them is a reason to refuse.

Each has a heading with its name or number, and then a line for each converter.
"""

from itertools import islice

from bpsbench.inputs.psse import equipment, shapes
from bpsbench.inputs.psse.fields import LATEST_FIELDS
from bpsbench.inputs.psse.records import Record, as_number
from bpsbench.inputs.psse.sections import Section
from bpsbench.inputs.psse.splitting import legible_fields

_DC_KINDS = ("two-terminal DC", "VSC DC", "multi-terminal DC")
_FEWEST_FIELDS_OF_A_CONVERTER = 12
_LARGEST_COUNT = 100


def dc_line_kind(section: Section, kind_by_place: str) -> str | None:
    """Which kind of DC line the section holds, if any."""
    lines = [legible_fields(text) for text, _ in islice(section.numbered_lines(), 3)]
    if len(lines) < 3 or not lines[0]:
        return None
    heading, converter, _ = lines
    is_other_device = shapes.is_facts_device(heading) or shapes.is_gne_device(heading)
    if is_other_device or any(map(shapes.is_text, converter[:4])):
        return None
    if section.label:
        return section.label if section.label in _DC_KINDS else None
    has_counts = len(heading) <= 8 and all(field.isdecimal() for field in heading[1:5])
    if (
        has_counts
        and kind_by_place not in _DC_KINDS[:2]
        and len(converter) >= _FEWEST_FIELDS_OF_A_CONVERTER
    ):
        return "multi-terminal DC"
    if shapes.is_text(heading[0]):
        return "two-terminal DC"  # a VSC line is named in the same way
    return kind_by_place if kind_by_place in _DC_KINDS and kind_by_place != "VSC DC" else None


def dc_line_names(section: Section, kind: str) -> list[str]:
    names = []
    lines = (legible_fields(text) for text, _ in section.numbered_lines())
    for fields in lines:
        heading = Record(fields, LATEST_FIELDS[kind], None)
        converter_count, other_count = 2, 0
        if kind == "multi-terminal DC":
            converter_count = _count(heading, "NCONV")
            other_count = _count(heading, "NDCBS") + _count(heading, "NDCLN")
        following = list(islice(lines, converter_count + other_count))
        converters = [Record(one, LATEST_FIELDS["converter"], None) for one in following]
        buses = [converter.name("IBUS") for converter in converters[:converter_count]]
        names.append(equipment.dc_line_name(heading, buses))
    return names


def _count(record: Record, field: str) -> int:
    number = as_number(record.written(field))
    return int(number) if 0 <= number <= _LARGEST_COUNT else 0
