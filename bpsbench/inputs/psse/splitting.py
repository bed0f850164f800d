"""Splits a line of a RAW file into fields. Commas or blanks part them; a slash starts a comment."""

import re

from bpsbench.errors import InputError

QUOTES = ("'", '"')

_LONGEST_LINE = 100_000
_UNQUOTED = r"""[^\s,/'"]++"""
_QUOTED = r"""'[^']*+'|"[^"]*+\""""


def _field_pattern(quoted: str) -> re.Pattern[str]:
    """A field and its separator. The field before a second comma is empty."""
    return re.compile(rf"\s*+({quoted}|{_UNQUOTED}|(?=,))\s*+,?")


def _name_closed_before(what_follows: str) -> re.Pattern[str]:
    """A name with apostrophes in it, which never runs on into the next quoted field."""
    with_apostrophes = rf"'(?:(?!,\s*+'(?!\s*+(?:,|$))).){{0,100}}?'(?={what_follows})"
    return _field_pattern(rf"""{with_apostrophes}|"[^"]*+\"""")


_PLAIN_FIELD = _field_pattern(_QUOTED)
# The fields of a line in which every quote stands at the edge of a field.
_PLAIN_LINE = re.compile(rf"""[^'"/]*+(?:(?<![^\s,])(?:{_QUOTED})(?![^\s,/])[^'"/]*+)*+(?=/|$)""")
# In 'KING'S LYNN' or 'ST JAMES' PARK', only what follows a quote tells whether it ends the name.
_READINGS_OF_QUOTES = (
    _name_closed_before(r"\s*+(?:[,/]|$)"),
    _name_closed_before(r"""\s*+(?:[,/]|$)|\s++(?:['"]|[-+.\d]++(?![^\s,/]))"""),
    _PLAIN_FIELD,
)


def split_fields(text: str, line: int) -> list[str]:
    """A quoted field keeps its quotes, because they tell a name from a number."""
    if len(text) > _LONGEST_LINE:
        raise InputError("this line is too long for a record", "Export it again.", line=line)
    if plain := _PLAIN_LINE.match(text):
        return _PLAIN_FIELD.findall(plain[0].rstrip())
    for field_pattern in _READINGS_OF_QUOTES:
        fields, position = [], 0
        while found := field_pattern.match(text, position):
            fields.append(found[1])
            position = found.end()
        if not text[position:].lstrip().startswith(QUOTES):
            return fields
    raise InputError("a quote is never closed", "Is the file cut short?", line=line)


def legible_fields(text: str) -> list[str]:
    """For a look at a line that may be no record: its fields up to any fault or trailing commas."""
    try:
        fields = split_fields(text, 0)
    except InputError:
        fields = split_fields(re.split("['\"]", text[:_LONGEST_LINE], maxsplit=1)[0], 0)
    while fields and not fields[-1]:
        fields.pop()
    return fields


def unquoted(field: str) -> str:
    if field.startswith("'"):
        return field[1:-1].replace("''", "'").strip()
    return field[1:-1].strip() if field.startswith('"') else field
