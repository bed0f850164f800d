"""One record of a RAW or RAWX file, whose fields are asked for by name."""

import math
from dataclasses import dataclass

from bpsbench.errors import InputError
from bpsbench.inputs.labels import parse_label
from bpsbench.inputs.psse.fields import Positions
from bpsbench.inputs.psse.splitting import unquoted
from bpsbench.model.grid import Label


@dataclass(slots=True)
class Record:
    """``what`` is always a field's description, for a message."""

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
        """A minus sign only marks the metered end."""
        number = self.number(field, "the bus number", default)
        if not number.is_integer():
            raise self.refusal(f"{number:g} is not a bus number", "Correct it.")
        return abs(int(number))

    def circuit_id(self) -> Label:
        return parse_label(self.name("CKT") or "1")


def as_number(text: str) -> float:
    """NaN if it is none."""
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
