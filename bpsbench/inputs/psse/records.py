"""The syntax of a RAW file: lines of fields, in sections that each end with a 0."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from bpsbench.errors import InputError
from bpsbench.inputs.labels import parse_label
from bpsbench.inputs.psse.fields import HEADER, Positions
from bpsbench.model.grid import Label

# A field and its separator: a comma, or blanks. Outside quotes, a slash starts a comment.
_FIELD = re.compile(r"""\s*+('[^']*+'|"[^"]*+"|[^\s,/'"]++|(?=,))\s*+,?""")
_CHECK_VERSION = "Correct it, or check the version on the first line."


@dataclass(slots=True)
class Record:
    """One line of the file. ``what`` is always a field's description, for a message."""

    text: str
    line: int
    fields: list[str]
    positions: Positions

    def written(self, field: str) -> str:
        """A field as the file has it. A record may end early, and leave the rest to defaults."""
        at = self.positions[field]
        return self.fields[at] if at < len(self.fields) else ""

    def name(self, field: str) -> str:
        text = self.written(field)
        return (text[1:-1] if text.startswith(("'", '"')) else text).strip()

    def number(self, field: str, what: str, default: float | None = 0.0) -> float:
        text = self.written(field)
        if not text and default is not None:
            return float(default)
        try:
            # Fortran writes 1D3 for 1E3. Python alone would take 1_000 for a number.
            number = float(text.upper().replace("D", "E").replace("_", "?"))
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            cause = f"{what} is {text!r}, not a number" if text else f"{what} is missing"
            raise InputError(cause, _CHECK_VERSION, line=self.line)
        return number

    def code(self, field: str, what: str, allowed: range, default: int = 1) -> int:
        number = self.number(field, what, default)
        if not number.is_integer() or int(number) not in allowed:
            cause = f"{what} is {number:g}, not {allowed[0]} to {allowed[-1]}"
            raise InputError(cause, _CHECK_VERSION, line=self.line)
        return int(number)

    def bus(self, field: str, default: int | None = None) -> int:
        """A minus sign only marks the metered end."""
        number = self.number(field, "the bus number", default)
        if not number.is_integer():
            raise InputError(f"{number:g} is not a bus number", "Correct it.", line=self.line)
        return abs(int(number))

    def circuit_id(self) -> Label:
        return parse_label(self.name("CKT") or "1")


class RecordReader:
    """Gives the file's lines in turn as records, without ``@!`` comments."""

    def __init__(self, text: str) -> None:
        self.lines = text.rstrip().split("\n")
        self.lines_read = 0
        self.has_quit = False
        self.fields: dict[str, Positions] = {"header": HEADER}
        """For each kind of record. The others are known once the header has told the version."""

    def next(self, section: str, kind: str | None = None) -> Record:
        """The next line. Its kind is that of its section, unless another is given."""
        while self.lines_read < len(self.lines):
            text = self.lines[self.lines_read]
            self.lines_read += 1
            if not text.lstrip().startswith("@!"):
                fields = _split(text, self.lines_read)
                return Record(text, self.lines_read, fields, self.fields[kind or section])
        raise self._cut_short(section)

    def next_filled(self, section: str) -> Record:
        record = self.next(section)
        while not record.fields:
            record = self.next(section)
        return record

    def section(self, name: str) -> Iterator[Record]:
        """The records up to a 0. A section is empty after a Q, or if this version lacks it."""
        while name in self.fields and not self.has_quit:
            record = self.next_filled(name)
            self.has_quit = record.fields[0].upper() == "Q"
            if self.has_quit or record.fields[0] == "0":
                return
            yield record

    def check_ending(self) -> None:
        """The later sections join no buses, but a file that stops inside one is cut short."""
        rest = (line.partition("/")[0].strip().upper() for line in self.lines[self.lines_read :])
        filled = [line for line in rest if line and not line.startswith("@!")]
        if not self.has_quit and filled and "Q" not in filled and filled[-1] != "0":
            raise self._cut_short("last section's")

    def _cut_short(self, section: str) -> InputError:
        cause = f"the file ends inside the {section} data"
        return InputError(cause, "It is cut short: copy or export it again.", line=len(self.lines))


def _split(text: str, line: int) -> list[str]:
    fields, position = [], 0
    while found := _FIELD.match(text, position):
        fields.append(found[1])
        position = found.end()
    if text[position:].lstrip().startswith(("'", '"')):
        raise InputError("a quote is never closed", "Is the file cut short?", line=line)
    return fields
