"""The tables of a RAWX file, whose rows are given as the records of a RAW file."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from bpsbench.errors import InputError
from bpsbench.inputs.psse.fields import LATEST_FIELDS
from bpsbench.inputs.psse.records import Record

# RAWX calls most fields as RAW does, but in small letters. These are the exceptions.
_RAW_NAMES = {
    "ibus": "I",
    "jbus": "J",
    "kbus": "K",
    "isub": "IS",
    "inode": "NI",
    "jnode": "NJ",
    "eqid": "CKT",
    "mslid": "ID",
    "st": "STAT",
    "status": "STAT",
    "ratingsetname": "RSETNAM",
}
# Some writers have the old names for ratings, beside the new ones or in their place.
_OLD_NAMES = {"RATEA": "RATE1", "RATA1": "RATE1-1", "RATA2": "RATE1-2", "RATA3": "RATE1-3"}
_TEXT_FIELDS = ("NAME", "CKT", "ID", "TYPE", "RSETNAM")
_SAVE_AGAIN = "Save it again from PSS/E."
_WINDING_COLUMN = re.compile(r"wdg([123])(rate1)|(nomv)([123])")
_IMPEDANCE_COLUMN = re.compile(r"(?:r|x|sbase)[123]_[123]")


@dataclass(frozen=True)
class Table:
    name: str
    columns: list[str]
    """By the names that RAW has for them."""
    rows: list[Any]

    def records(self, *kinds: str, also: tuple[str, ...] = ()) -> Iterator[Record]:
        """With the fields that RAW has for those kinds of record, and any others that are named."""
        wanted = {name for kind in kinds for name in LATEST_FIELDS[kind]} | set(also)
        kept = [(at, name) for at, name in enumerate(self.columns) if name in wanted]
        positions = {name: place for place, (_, name) in enumerate(kept)}
        if len(positions) < len(kept):
            raise InputError(f"the table {self.name} repeats a field", _SAVE_AGAIN)
        for number, row in enumerate(self.rows, start=1):
            place = f"row {number} of {self.name}"
            if not isinstance(row, list):
                raise InputError(f"{place} is not a list of values", _SAVE_AGAIN)
            # One writer puts three ratings where the switches in a substation name a rating set.
            if len(row) > len(self.columns) and self.name != "subswd":
                raise InputError(f"{place} has more values than the table has fields", _SAVE_AGAIN)
            fields = [_as_written(row[at], name) for at, name in kept if at < len(row)]
            yield Record(fields, positions, None, place)


def _raw_name(column: str) -> str:
    """The fields of a winding, which RAW puts on a line of their own, end as in ``RATE1-2``."""
    column = column.strip().lower()
    if found := _WINDING_COLUMN.fullmatch(column):
        return f"{(found[2] or found[3]).upper()}-{found[1] or found[4]}"
    if _IMPEDANCE_COLUMN.fullmatch(column):
        return column.upper().replace("_", "-")
    return _RAW_NAMES.get(column, column.upper())


def read_table(name: str, content: Any) -> Table:
    parts = content if isinstance(content, dict) else {}
    columns, rows = parts.get("fields"), parts.get("data")
    if not (isinstance(columns, list) and isinstance(rows, list)):
        raise InputError(f"the table {name} lacks its list of fields or of data", _SAVE_AGAIN)
    if rows and not isinstance(rows[0], list):  # a table of one row, such as caseid
        rows = [rows]
    names = [_raw_name(str(column)) for column in columns]
    renamed = {old: new for old, new in _OLD_NAMES.items() if new not in names}
    return Table(name, [renamed.get(column, column) for column in names], rows)


def _as_written(value: Any, name: str) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return f'"{value}"' if name in _TEXT_FIELDS else value.strip()
    return repr(value) if type(value) in (int, float) else json.dumps(value)[:40]
