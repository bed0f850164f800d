"""One record of a RAW or RAWX file, whose fields are asked for by name.

In a RAW file, commas or blanks separate the fields of a line, and a slash starts a comment.
"""

import math
import re
from dataclasses import dataclass

from bpsbench.errors import InputError
from bpsbench.inputs.labels import parse_label
from bpsbench.inputs.psse.fields import Positions
from bpsbench.model.grid import Label

QUOTES = ("'", '"')

_LONGEST_LINE = 100_000
_UNQUOTED = r"""[^\s,/'"]++"""
_QUOTED = r"""'[^']*+'|"[^"]*+\""""


@dataclass(slots=True)
class Record:
    """A record's fields as text. Each method's ``what`` describes the field in an error message."""

    fields: list[str]
    positions: Positions
    line: int | None
    row: str = ""
    """Where a RAWX record is, as it has no line of its own."""

    def refusal(self, cause: str, remedy: str = "") -> InputError:
        if self.row:
            return InputError(f"{cause} ({self.row})", remedy or "Correct it.")
        remedy = remedy or "Correct it, or check the version on the first line."
        return InputError(cause, remedy, line=self.line)

    def written(self, field: str) -> str:
        """A field as the file has it. A record may end early, and leave the rest to defaults."""
        try:
            return self.fields[self.positions[field]]
        except LookupError:
            return ""

    def name(self, field: str) -> str:
        return unquoted(self.written(field))

    def number(self, field: str, what: str, default: float | None = 0.0) -> float:
        text = self.written(field)
        if not text and default is not None:
            return float(default)
        number = as_number(text)
        if not math.isfinite(number):
            cause = f"{what} is {text!r}, not a number" if text else f"{what} is missing"
            raise self.refusal(cause)
        return number

    def code(self, field: str, what: str, allowed: range, default: int = 1) -> int:
        number = self.number(field, what, default)
        if not number.is_integer() or int(number) not in allowed:
            raise self.refusal(f"{what} is {number:g}, not {allowed[0]} to {allowed[-1]}")
        return int(number)

    def bus(self, field: str, default: int | None = None) -> int:
        """A bus number without its sign, which only marks the metered end."""
        number = self.number(field, "the bus number", default)
        if not number.is_integer():
            raise self.refusal(f"{number:g} is not a bus number", "Correct it.")
        return abs(int(number))

    def circuit_id(self) -> Label:
        return parse_label(self.name("CKT") or "1")


def as_number(text: str) -> float:
    """The number that a field holds, or NaN if it holds none."""
    if "_" in text:  # Python alone would take 1_000 for a number
        return math.nan
    try:
        return float(text)
    except ValueError:
        pass
    try:
        return float(text.upper().replace("D", "E"))  # Fortran writes 1D3 for 1E3
    except ValueError:
        return math.nan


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
    """Splits a line. A quoted field keeps its quotes, because they tell a name from a number."""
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
    """Splits a line that may be no record, as far as any error. Trailing commas are dropped."""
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
