"""Tells a RAW file's version from the shape of its records, with the stated one as a guide."""

from collections import Counter
from itertools import islice

from bpsbench.errors import InputError
from bpsbench.inputs.psse import shapes
from bpsbench.inputs.psse.fields import FIELDS_BY_VERSION, sections_before_branches
from bpsbench.inputs.psse.heading import Heading
from bpsbench.inputs.psse.records import Record
from bpsbench.inputs.psse.sections import Section
from bpsbench.inputs.psse.splitting import legible_fields

_SAMPLED_BRANCHES = 200


def branch_layout_of(version: int) -> int:
    """The version among 26, 30 and 34 that has the same branch record."""
    if version >= 34:
        return 34
    return 30 if version >= 28 else 26


def tell_version(
    heading: Heading,
    has_loads_in_buses: bool,
    sections_between: int,
    branches: Section,
    has_transformer_blocks: bool,
) -> int:
    """``sections_between`` counts those after the buses and before the branches."""
    stated = heading.version
    if stated is not None:
        likely = branch_layout_of(stated)
    elif heading.has_system_wide_data:
        likely = 34
    else:
        likely = 26 if has_loads_in_buses else 30
    lines = islice(branches.numbered_lines(), _SAMPLED_BRANCHES)
    sample = [legible_fields(text) for text, _ in lines]
    layout = _plain_layout(sample, likely)
    if layout is None and has_transformer_blocks:
        layout = 34 if likely == 34 and not any(map(shapes.lacks_branch_name, sample)) else 30
    if layout is None:
        layout = _layout_by_statuses(sample, likely, heading, sections_between)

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
    if not heading.has_version_field:
        return [f"The first line has no version field: read as version {version}."]
    return []


def _plain_layout(sample: list[list[str]], likely: int) -> int | None:
    votes = Counter(filter(None, map(shapes.branch_layout, sample)))
    return max(votes, key=lambda layout: (votes[layout], layout == likely), default=None)


def _layout_by_statuses(
    sample: list[list[str]], likely: int, heading: Heading, sections_between: int
) -> int:
    """For records that fit both versions 26 and 30. As version 30, none has a status of 1."""
    if likely == 26 or (likely == 34 and not any(map(shapes.lacks_branch_name, sample))):
        return likely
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
            line=heading.line,
        )
    return 30


def _status(fields: list[str], version: int) -> str:
    return Record(fields, FIELDS_BY_VERSION[version]["branch"], None).written("STAT")
