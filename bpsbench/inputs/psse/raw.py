"""PSS/E RAW, versions 23 to 36, at bus level. ``fields`` has the layout of each record."""

import re
from collections.abc import Iterator
from dataclasses import replace

from bpsbench.errors import InputError
from bpsbench.inputs import limits
from bpsbench.inputs.network import Network
from bpsbench.inputs.psse import electrical, equipment, shapes
from bpsbench.inputs.psse.fields import FIELDS_BY_VERSION, Positions
from bpsbench.inputs.psse.heading import read_heading
from bpsbench.inputs.psse.later_sections import later_sections, read_later_sections
from bpsbench.inputs.psse.outline import (
    Outline,
    branch_layout_of,
    find_outline,
    misplaced,
    version_notes,
)
from bpsbench.inputs.psse.records import Record, as_number, split_fields
from bpsbench.inputs.psse.sections import Lines
from bpsbench.inputs.psse.transformers import Transformer, read_transformers
from bpsbench.text.wording import counted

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

_GAP = r"[ \t]*+,?+[ \t]*+"
_TWO_BUSES = rf"\n[ \t]*+-?[1-9]\d*+{_GAP}-?\d++{_GAP}"
_PLAIN_LINE = r"\n(?![ \t]*+@!).*+"
# A transformer has four lines, or five if its third bus is not 0.
_TRANSFORMER = rf"{_TWO_BUSES}(?:[0,].*+|-?[1-9].*+{_PLAIN_LINE}){_PLAIN_LINE * 3}"
_RUN_LENGTH = 64
_RUN_OF_TRANSFORMERS = re.compile(rf"(?:{_TRANSFORMER}){{{_RUN_LENGTH}}}+")
_BLANKS_AND_COMMENTS = r"(?:\n[ \t]*+(?:@!.*+|/.*+)?(?=\n))*+"
_NEXT_LINE = r"\n(?:[ \t]*+@!.*+\n)*+.*+"
_COMMENTED_TRANSFORMER = re.compile(
    rf"{_BLANKS_AND_COMMENTS}{_TWO_BUSES}(?:[0,].*+|(-?[1-9]).*+{_NEXT_LINE}){_NEXT_LINE * 3}"
)
_SERIES_DEVICE = re.compile(rf"""\n[ \t]*+(?:'[^'\n]*+'|"[^"\n]*+"|\w++){_GAP}\d++{_GAP}[1-9]""")


def looks_like_raw(top: str) -> bool:
    """Whether the start of a file is that of a RAW file."""
    first_line = _FIRST_LINE.match(top)
    if not first_line:
        return False
    return "PSS" in (first_line["comment"] or "").upper() or bool(_SIGN_OF_RAW.search(top))


def read_raw(text: str, ties: bool = False) -> Network:
    heading = read_heading(text)
    outline = find_outline(heading)
    _check_size(outline)
    network = Network(with_ties=ties, notes=version_notes(heading, outline.version))
    electrical.start_model(network, heading.first_record)
    with equipment.whole_case_only(network, heading.is_marked_as_change, heading.first_record.line):
        for record in _records(outline, "bus"):
            equipment.add_bus(network, record)
        equipment.add_loads(network, _records_before_branches(outline, "load"))
        equipment.add_fixed_shunts(network, _records_before_branches(outline, "fixed shunt"))
        equipment.add_generators(network, _records_before_branches(outline, "generator"))
        _add_lines(network, outline)
        equipment.add_switches(network, _switches(outline), _rating_sets(outline))
        _check_adjustments(network, outline)
        lines = replace(outline.rest)
        transformers = _add_transformers(network, outline, lines)
        correction_tables = read_later_sections(network, lines, outline.version)
        read_transformers(network, transformers, correction_tables)
    return network


def _records(outline: Outline, kind: str) -> Iterator[Record]:
    if kind in outline.sections:
        yield from outline.sections[kind].records(outline.fields.get(kind, {}))


def _records_before_branches(outline: Outline, kind: str) -> Iterator[Record]:
    """Refuses a branch among these records, which shows that the 0 after them is missing."""
    for record in _records(outline, kind):
        if not shapes.is_named(record.fields[1:2]) and shapes.is_between_two_buses(record.fields):
            raise misplaced("a branch", record.line)
        yield record


def _add_lines(network: Network, outline: Outline) -> None:
    """Adds the branches, and refuses a record of another layout, whose status would be misread."""
    layout = branch_layout_of(outline.version)
    for record in _records(outline, "branch"):
        if record.written("STAT") != "1" and shapes.is_unlike_branch(record.fields, layout):
            raise record.refusal(
                f"this record is not laid out as the other branches, of version {outline.version}",
                "Give it the same fields, or look above it for a missing 0.",
            )
        equipment.add_line(network, record)


def _rating_sets(outline: Outline) -> Iterator[Record]:
    """The named rating sets. A file that lists them by bus also gives each switch its rating."""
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


def _check_adjustments(network: Network, outline: Outline) -> None:
    """Refuses a branch among the adjustments, and names those that have a correction table."""
    count = corrected_count = 0
    for record in _records(outline, "transformer adjustment"):
        if shapes.is_line(record.fields) or shapes.branch_layout(record.fields) == 26:
            raise misplaced("a branch", record.line)
        count += 1
        corrected_count += as_number(record.written("TAB")) > 0
    model = network.electrical
    model.hold_taps(count)
    if corrected_count:
        what = f"the impedance correction of {counted(corrected_count, 'transformer')}"
        model.leave_out(what, [None])
        model.notes["faults"].append(f"Left out {what}.")


def _add_transformers(network: Network, outline: Outline, lines: Lines) -> list[Transformer]:
    """Each transformer has a first line, a line of impedances, and a line for each winding."""
    transformers: list[Transformer] = []
    while outline.has_transformers and not lines.has_quit:
        text = lines.take_filled()
        if text is None:
            raise lines.cut_short("transformer")
        record = Record(split_fields(text, lines.line), outline.fields["transformer"], lines.line)
        lines.has_quit = record.written("I").upper() == "Q"
        if lines.has_quit or record.written("I") == "0":
            break
        if shapes.is_between_two_buses(record.fields) and not record.written("CKT").isdecimal():
            raise misplaced("a branch", record.line)
        winding_count = equipment.winding_count(record)
        impedance_line = _take_line_of(record, outline.fields["impedances"], lines)
        windings = [
            _take_line_of(record, outline.fields["winding"], lines) for _ in range(winding_count)
        ]
        transformers += equipment.add_transformer(network, record, impedance_line, windings)
    return transformers


def _take_line_of(transformer: Record, positions: Positions, lines: Lines) -> Record:
    text = lines.take()
    if text is None:
        raise lines.cut_short("transformer")
    fields = split_fields(text, lines.line)
    if fields == ["0"] and "END OF" in text.upper():
        raise InputError("a transformer lacks a line", "Export it again.", line=transformer.line)
    return Record(fields, positions, lines.line)


def _check_size(outline: Outline) -> None:
    """Refuses a file that is past a limit by counting its lines, before any record is read.

    The count is never too high. Whatever it misses is caught when the network is filled.
    """
    text = outline.rest.text
    if text.count("\n") <= min(limits.MAX_BUSES, limits.MAX_CIRCUITS):
        return
    buses = outline.sections["bus"].count()
    limits.check_limit(buses, limits.MAX_BUSES, "buses")
    kinds = {"branch", "switching device"} & outline.sections.keys()
    circuits = sum(outline.sections[kind].count() for kind in kinds)
    limits.check_limit(circuits, limits.MAX_CIRCUITS, "branches")
    rest = replace(outline.rest)
    if outline.has_transformers and not rest.has_quit:
        stars, windings = _pass_transformers(rest)
        limits.check_limit(buses + stars, limits.MAX_BUSES, "buses")
        circuits += windings
        rest.take_section()
    for kind, section in later_sections(rest, outline.version):
        if kind == "FACTS device":
            circuits += section.count(_SERIES_DEVICE)
    limits.check_limit(circuits, limits.MAX_CIRCUITS, "branches")


def _pass_transformers(lines: Lines) -> tuple[int, int]:
    """Counts the star buses and circuits of the transformers. For speed, it matches 64 at once."""
    count = stars = 0
    while True:
        while found := _RUN_OF_TRANSFORMERS.match(lines.text, lines.offset):
            count += _RUN_LENGTH
            stars += lines.text.count("\n", lines.offset, found.end()) - 4 * _RUN_LENGTH
            lines.offset = found.end()
        for _ in range(_RUN_LENGTH):
            found = _COMMENTED_TRANSFORMER.match(lines.text, lines.offset)
            if not found:
                return stars, count + 2 * stars
            count += 1
            stars += bool(found[1])
            lines.offset = found.end()
