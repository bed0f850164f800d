"""PSS/E RAW, versions 23 to 36, at bus level. ``fields`` has the layout of each record."""

import re
from collections.abc import Iterator
from dataclasses import replace

from bpsbench.errors import InputError
from bpsbench.inputs.network import Network
from bpsbench.inputs.psse import equipment, impedances, shapes
from bpsbench.inputs.psse.fields import FIELDS_BY_VERSION, Positions
from bpsbench.inputs.psse.heading import read_heading
from bpsbench.inputs.psse.later_sections import read_later_sections
from bpsbench.inputs.psse.outline import Outline, find_outline, misplaced
from bpsbench.inputs.psse.records import Record
from bpsbench.inputs.psse.sections import Lines
from bpsbench.inputs.psse.size import check_size
from bpsbench.inputs.psse.splitting import split_fields
from bpsbench.inputs.psse.versions import branch_layout_of, version_notes

# The change code and the base MVA, and then only numbers up to any comment.
_FIRST_LINE = re.compile(
    r"(?:[ \t]*+(?:@!.*+)?\n)*+[ \t]*+(?:[01][ \t,]|,)[ \t,]*+"
    r"\d[-+\d.eE \t,]*+(?P<comment>/.*+)?(?:\n|\Z)"
)
# A table of numbers can start in the same way, but has none of these.
_SIGN_OF_RAW = re.compile(
    r"""^[ \t]*+(?:
        0[ \t,]*+(?:/|(?<![,\t])$)                          # the end of a section
      | \d++[ \t,]++['"].{0,80}?['"][ \t,]++[\d.]++[ \t,]++[1-4]\b    # a bus
      | \d++[ \t,]++[1-4](?:[ \t,]++[-+\d.eE]++){7}[ \t,]++['"]       # a bus of version 23
      | @! | GENERAL,
    )""",
    re.MULTILINE | re.VERBOSE,
)


def looks_like_raw(top: str) -> bool:
    """Judges by the start of a file."""
    first_line = _FIRST_LINE.match(top)
    if not first_line:
        return False
    return "PSS" in (first_line["comment"] or "").upper() or bool(_SIGN_OF_RAW.search(top))


def read_raw(text: str) -> Network:
    heading = read_heading(text)
    outline = find_outline(heading)
    check_size(outline)
    network = Network(notes=version_notes(heading, outline.version))
    impedances.read_base(network, heading.first_record)
    with equipment.whole_case_only(network, heading.is_marked_as_change, heading.line):
        for record in _records(outline, "bus"):
            equipment.add_bus(network, record)
        for record in _records_before_branches(outline, "load"):
            equipment.add_load(network, record)
        for record in _records_before_branches(outline, "fixed shunt"):
            equipment.check_bus_of(network, record, "fixed shunt")
        equipment.add_generators(network, _records_before_branches(outline, "generator"))
        _add_lines(network, outline)
        equipment.add_switches(network, _switches(outline), _rating_sets(outline))
        _check_adjustments(outline)
        lines = replace(outline.rest)
        if outline.has_transformers:
            _add_transformers(network, outline, lines)
        read_later_sections(network, lines, outline.version)
    return network


def _records(outline: Outline, kind: str) -> Iterator[Record]:
    if kind in outline.sections:
        yield from outline.sections[kind].records(outline.fields.get(kind, {}))


def _records_before_branches(outline: Outline, kind: str) -> Iterator[Record]:
    """If the 0 after them is missing, the branches would pass for more of the same."""
    for record in _records(outline, kind):
        if not shapes.is_named(record.fields[1:2]) and shapes.is_between_two_buses(record.fields):
            raise misplaced("a branch", record.line)
        yield record


def _add_lines(network: Network, outline: Outline) -> None:
    """A record of another layout or kind would have something else, or nothing, for a status."""
    layout = branch_layout_of(outline.version)
    for record in _records(outline, "branch"):
        if record.written("STAT") != "1" and shapes.is_unlike_branch(record.fields, layout):
            raise record.refusal(
                f"this record is not laid out as the other branches, of version {outline.version}",
                "Give it the same fields, or look above it for a missing 0.",
            )
        equipment.add_line(network, record)


def _rating_sets(outline: Outline) -> Iterator[Record]:
    """One writer lists them by bus, and gives the switching devices their own ratings as well."""
    for record in _records(outline, "rating set"):
        if shapes.is_text(record.written("NAME")):
            yield record
        elif shapes.is_line(record.fields):
            raise misplaced("a branch", record.line)


def _switches(outline: Outline) -> Iterator[Record]:
    """Writers of version 36 differ in whether they give twelve ratings or the name of a set."""
    for record in _records(outline, "switching device"):
        after_reactance = "".join(record.fields[4:5])
        has_set_name = shapes.is_text(after_reactance)
        is_line = shapes.branch_layout(record.fields) == 34 and shapes.is_named(record.fields[6:])
        if (is_line and not has_set_name) or outline.sections["switching device"].label == "branch":
            raise misplaced("a branch", record.line)
        if has_set_name:
            record.positions = FIELDS_BY_VERSION[36]["switching device"]
        elif after_reactance or len(record.fields) > 16:
            record.positions = FIELDS_BY_VERSION[35]["switching device"]
        yield record


def _check_adjustments(outline: Outline) -> None:
    """They only add to transformers that are among the branches."""
    for record in _records(outline, "transformer adjustment"):
        if shapes.is_line(record.fields) or shapes.branch_layout(record.fields) == 26:
            raise misplaced("a branch", record.line)


def _add_transformers(network: Network, outline: Outline, lines: Lines) -> None:
    """Each has a line of its own, a line of impedances, and then a line for each winding."""
    while not lines.has_quit:
        text = lines.take_filled()
        if text is None:
            raise lines.cut_short("transformer")
        record = Record(split_fields(text, lines.line), outline.fields["transformer"], lines.line)
        lines.has_quit = record.written("I").upper() == "Q"
        if lines.has_quit or record.written("I") == "0":
            return
        if shapes.is_between_two_buses(record.fields) and not record.written("CKT").isdecimal():
            raise misplaced("a branch", record.line)
        winding_count = equipment.winding_count(record)
        impedance_line = _take_line_of(record, outline.fields["impedances"], lines)
        windings = [
            _take_line_of(record, outline.fields["winding"], lines) for _ in range(winding_count)
        ]
        equipment.add_transformer(network, record, impedance_line, windings)


def _take_line_of(transformer: Record, positions: Positions, lines: Lines) -> Record:
    text = lines.take()
    if text is None:
        raise lines.cut_short("transformer")
    fields = split_fields(text, lines.line)
    if fields == ["0"] and "END OF" in text.upper():
        raise InputError("a transformer lacks a line", "Export it again.", line=transformer.line)
    return Record(fields, positions, lines.line)
