"""Works out a RAW file's version, and which section is which as far as the transformers.

The order of the sections is fixed, but which of them a file has depends on its version and on the
program that wrote it. So a section is known by the shape of its first record, then by its comment,
and only then by its place. The version is also told from the shape of the records, with the stated
one as a guide.
"""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import islice

from bpsbench.errors import InputError
from bpsbench.inputs.psse import shapes
from bpsbench.inputs.psse.fields import (
    FIELDS_BY_VERSION,
    LATEST_FIELDS,
    Positions,
    sections_before_branches,
)
from bpsbench.inputs.psse.heading import Heading
from bpsbench.inputs.psse.records import Record
from bpsbench.inputs.psse.sections import Lines, Section

_EARLY_KINDS = sections_before_branches(36)
_TESTS_OF_EARLY_RECORDS = (
    shapes.is_at_one_bus,
    shapes.lacks_second_bus,
    shapes.is_generator,
    shapes.is_named,
)
_KINDS_BY_COUNT = {
    0: (),
    1: sections_before_branches(23),
    2: sections_before_branches(30),
    3: sections_before_branches(33),
    4: ("load", "fixed shunt", "generator", "rating set"),
    5: _EARLY_KINDS,
}

_SAMPLED_BRANCHES = 200


@dataclass(frozen=True)
class Outline:
    version: int
    fields: dict[str, Positions]
    sections: dict[str, Section]
    """Those that the file has before its transformers, by kind."""
    has_transformers: bool
    rest: Lines
    """At the transformers, or else at the section that would follow them."""


def find_outline(heading: Heading) -> Outline:
    lines = replace(heading.buses_start)
    buses = lines.take_section()
    has_loads_in_buses = _has_loads_in_buses(buses.first_fields(), heading.version)
    likely_version = _likely_version(heading, has_loads_in_buses)
    between, branches = _up_to_branches(lines, likely_version)
    if len(between) not in _KINDS_BY_COUNT:
        raise _too_many_sections(between)
    following = replace(branches.after).take_section()
    has_blocks = shapes.is_transformer(following.first_fields())
    version = _tell_version(heading, has_loads_in_buses, len(between), branches, has_blocks)

    sections = {"bus": buses, **_by_kind(between, version), "branch": branches}
    is_old = branch_layout_of(version) == 26 and not has_blocks
    may_have_switches = max(version, likely_version) >= 34 or following.label == "switching device"
    if may_have_switches and not (has_blocks or is_old) and _holds_switches(following):
        sections["switching device"] = following
    for kind, section in sections.items():
        if section.closing is None:
            raise lines.cut_short(kind)
    rest = sections.get("switching device", branches).after
    if is_old and not shapes.is_area(following.first_fields()) and following.closing:
        sections["transformer adjustment"], rest = following, following.after
    next_fields = replace(rest).take_section().first_fields()
    has_transformers = not is_old and not shapes.is_area(next_fields)

    # A writer may add a section that its version lacks, or mix the layouts of two versions.
    fields = LATEST_FIELDS | FIELDS_BY_VERSION[version]
    bus_layout = 23 if has_loads_in_buses else shapes.bus_layout(buses.first_fields())
    fields["bus"] = FIELDS_BY_VERSION[bus_layout or max(version, 24)]["bus"]
    return Outline(version, fields, sections, has_transformers, rest)


def misplaced(what: str, line: int | None) -> InputError:
    return InputError(
        f"{what} stands outside its section",
        "Look above it for a 0 too many or too few: one 0 ends each section.",
        line=line,
    )


def _has_loads_in_buses(first_bus: list[str], stated: int | None) -> bool:
    if stated == 23 and not shapes.is_at_one_bus(first_bus):
        return True
    return shapes.is_bus_of_version_23(first_bus)


def _likely_version(heading: Heading, has_loads_in_buses: bool) -> int:
    if heading.version is not None:
        return heading.version
    if heading.has_system_wide_data:
        return 34
    return 23 if has_loads_in_buses else 30


def _up_to_branches(lines: Lines, likely_version: int) -> tuple[list[Section], Section]:
    """The sections between the buses and the branches, and then that of the branches."""
    usual_place = len(sections_before_branches(likely_version))
    seen: list[Section] = []
    first_empty = None  # where the branches are if there are none, and no comment says so
    for place in range(len(_EARLY_KINDS) + 2):
        section = lines.take_section()
        fields = section.first_fields()
        if shapes.is_transformer(fields):
            if first_empty is not None:
                break
            no_lines = replace(section.start, stop=section.start.offset)
            return seen, Section(no_lines, "0", replace(section.start, stop=lines.stop))
        if shapes.is_between_two_buses(fields):
            if first_empty is not None and not _holds_lines(section, likely_version):
                break
            return seen, section
        is_early = any(test(fields) for test in _TESTS_OF_EARLY_RECORDS)
        if section.label == "branch" and not shapes.is_at_one_bus(fields):
            return seen, section
        if is_early or place < usual_place or section.label in _EARLY_KINDS:
            first_empty = None
        elif first_empty is None and not fields:
            first_empty = place
        elif first_empty is None:
            return seen, section
        elif fields:
            break
        seen.append(section)
    if first_empty is None:
        raise _too_many_sections(seen)
    return seen[:first_empty], seen[first_empty]


def _holds_lines(section: Section, likely_version: int) -> bool:
    """Whether it holds lines, and not the switches or adjustments that follow the branches."""
    fields = section.first_fields()
    if section.label in ("branch", "switching device"):
        return section.label == "branch"
    if likely_version >= 34:
        return shapes.branch_layout(fields) == 34
    return shapes.is_line(fields) or section.label is None


def _holds_switches(section: Section) -> bool:
    fields = section.first_fields()
    if shapes.is_area(fields):
        return False
    return shapes.is_between_two_buses(fields) or section.label not in ("transformer", "area")


def _too_many_sections(between: list[Section]) -> InputError:
    return InputError(
        "more sections lie between the buses and the branches than any version has",
        "Look for a 0 too many: one 0 ends each section.",
        line=between[-1].after.line,
    )


def _by_kind(between: list[Section], version: int) -> dict[str, Section]:
    """Names the sections by their number, or by their comments if one is missing."""
    labels = [section.label or "" for section in between]
    are_labelled = len(set(labels) & set(_EARLY_KINDS)) == len(between)
    if are_labelled and len(between) != len(sections_before_branches(version)):
        return dict(zip(labels, between, strict=True))
    return dict(zip(_KINDS_BY_COUNT[len(between)], between, strict=True))


def branch_layout_of(version: int) -> int:
    """The version among 26, 30 and 34 that has the same branch record."""
    if version >= 34:
        return 34
    return 30 if version >= 28 else 26


def _tell_version(
    heading: Heading,
    has_loads_in_buses: bool,
    sections_between: int,
    branches: Section,
    has_transformer_blocks: bool,
) -> int:
    """The version that the records show. ``sections_between`` lie between buses and branches."""
    stated = heading.version
    likely = branch_layout_of(_likely_version(heading, has_loads_in_buses))
    sample = list(islice(branches.legible_lines(), _SAMPLED_BRANCHES))
    votes = Counter(filter(None, map(shapes.branch_layout, sample)))
    layout = max(votes, key=lambda one: (votes[one], one == likely), default=None)
    if layout is None:
        if likely == 34 and not any(map(shapes.lacks_branch_name, sample)):
            layout = 34
        elif has_transformer_blocks:
            layout = 30
        else:
            layout = 26 if likely == 26 else _layout_by_statuses(sample, heading, sections_between)

    if layout == 26:
        told = 23 if has_loads_in_buses else 26
        is_as_stated = (stated == 23) == has_loads_in_buses
    elif layout == 30:
        told = 33 if sections_between >= 3 else 30
        is_as_stated = len(sections_before_branches(stated or told)) == sections_between
    else:
        told = 36 if sections_between >= 4 else 34
        is_as_stated = len(sections_before_branches(stated or told)) >= sections_between
    return stated if stated and layout == branch_layout_of(stated) and is_as_stated else told


def version_notes(heading: Heading, version: int) -> list[str]:
    if heading.version not in (None, version):
        said = f"The first line says version {heading.version}"
        return [f"{said}, but the records are laid out as in version {version}, and were read so."]
    if not heading.first_record.number("REV", "the version"):
        return [f"The first line has no version field: read as version {version}."]
    return []


def _layout_by_statuses(sample: list[list[str]], heading: Heading, sections_between: int) -> int:
    """Decides between versions 26 and 30 by their status fields, if the records fit both."""
    statuses = {(_status(fields, 26), _status(fields, 30)) for fields in sample}
    may_be_old = heading.version is None and sections_between <= 2
    is_live_only_as_old, is_dead_only_as_old = ("1", "0") in statuses, ("0", "") in statuses
    if is_live_only_as_old and may_be_old:
        return 26
    if is_live_only_as_old or (is_dead_only_as_old and may_be_old):
        raise InputError(
            "the version is in doubt: which branches are in service depends on whether their "
            "records are those of version 26 or of a later one",
            "Put the right version third on the first line, as in '0, 100.0, 26', "
            "or export the case again.",
            line=heading.first_record.line,
        )
    return 30


def _status(fields: list[str], version: int) -> str:
    return Record(fields, FIELDS_BY_VERSION[version]["branch"], None).written("STAT")
