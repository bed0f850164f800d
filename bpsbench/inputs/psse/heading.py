"""What comes before the buses of a RAW file: its first line, two titles and system-wide data."""

import re
from dataclasses import dataclass, replace

from bpsbench.errors import InputError
from bpsbench.inputs.psse import shapes
from bpsbench.inputs.psse.fields import FIELDS_BY_VERSION, HEADER
from bpsbench.inputs.psse.records import Record, legible_fields, split_fields, unquoted
from bpsbench.inputs.psse.sections import Lines, kind_ended_by

_FIRST_LINE = re.compile(r"^[^\S\n]*+(?!@!)[^\s/].*+", re.MULTILINE)
_VERSION_IN_COMMENT = re.compile(r"PSS\S{0,5}E[- ]*+(\d\d)(?!\d)", re.IGNORECASE)
_TITLE = re.compile(r"\n(.*+)")
_TITLE_LINES = 2
_LONGEST_LOAD_ID = 2


@dataclass(frozen=True)
class Heading:
    first_record: Record
    is_marked_as_change: bool
    version: int | None
    """From the version field, or else from the comment beside it."""
    has_system_wide_data: bool
    buses_start: Lines


def read_heading(text: str) -> Heading:
    found = _FIRST_LINE.search(text)
    if not found:
        raise Lines(text, 0, 0, 0).cut_short("header")
    lines = Lines(text, found.end(), text.count("\n", 0, found.start()) + 1, len(text))
    header = Record(split_fields(found[0], lines.line), HEADER, lines.line)
    is_marked = is_marked_as_change(header)
    version = _stated_version(header)
    in_comment = _VERSION_IN_COMMENT.search(found[0])
    if version is None and in_comment and int(in_comment[1]) in FIELDS_BY_VERSION:
        version = int(in_comment[1])
    _pass_titles(lines)
    after_settings = _after_system_wide_data(lines, version)
    return Heading(header, is_marked, version, after_settings is not None, after_settings or lines)


def is_marked_as_change(header: Record) -> bool:
    return header.code("IC", "the change code IC", range(2), default=0) == 1


def _stated_version(header: Record) -> int | None:
    version = header.number("REV", "the version")
    if version and version not in FIELDS_BY_VERSION:
        known = f"{min(FIELDS_BY_VERSION)} to {max(FIELDS_BY_VERSION)}"
        cause = f"RAW version {version:g} is not supported"
        raise header.refusal(cause, f"Export it as version {known}.")
    return int(version) or None


def _pass_titles(lines: Lines) -> None:
    """Skips the two title lines, and refuses a bus record there, which would be lost."""
    for _ in range(_TITLE_LINES):
        found = _TITLE.match(lines.text, lines.offset)
        if not found:
            raise lines.cut_short("header")
        lines.offset, lines.line = found.end(), lines.line + 1
        if _is_first_bus(legible_fields(found[1]), replace(lines)):
            raise InputError(
                "a title line is missing: a bus record stands in its place",
                "Two title lines, which may be blank, must follow the first line. Add them.",
                line=lines.line,
            )


def _is_first_bus(fields: list[str], following: Lines) -> bool:
    """A short record such as ``2030 'Summer'`` counts as a bus only if more like it follow."""
    if not (shapes.is_bus(fields) or shapes.is_bus_of_version_23(fields)):
        return False
    next_fields = legible_fields(following.take_filled() or "")
    return len(fields) >= 4 or (shapes.is_bus(next_fields) and len(next_fields) == len(fields))


def _after_system_wide_data(start: Lines, version: int | None) -> Lines | None:
    """The place after the system-wide data, whose records start with a keyword, or None.

    Some writers leave out the whole section, and others only the 0 that closes it.
    """
    lines, after_keywords = replace(start), None
    text = lines.take_filled() or ""
    while _is_setting(legible_fields(text)):
        after_keywords = replace(lines)
        text = lines.take_filled() or ""
    is_expected = version is not None and version >= 34
    if legible_fields(text)[:1] != ["0"]:
        return after_keywords if is_expected else None
    if is_expected or after_keywords or kind_ended_by(text) == "system-wide":
        return lines
    # Otherwise this 0 ends the buses of a file that has none, unless buses follow it.
    following = legible_fields(replace(lines).take_filled() or "")
    is_named_bus = shapes.is_bus(following) and len(unquoted(following[1])) > _LONGEST_LOAD_ID
    return lines if is_named_bus else None


def _is_setting(fields: list[str]) -> bool:
    is_keyword = bool(fields) and fields[0][:1].isalpha() and fields[0].upper() != "Q"
    return is_keyword and not shapes.is_named(fields[1:])  # as a bus with a mistyped number is
