"""Multi-section lines. Their sections meet at *dummy buses*, which have no breakers or relays."""

from collections.abc import Sequence
from itertools import pairwise

from bpsbench.inputs.network import Network
from bpsbench.inputs.psse.records import Record, as_number, unquoted

_AFTER_THE_ID = 3


def is_multi_section_line(fields: list[str]) -> bool:
    """Only a multi-section line has an ID that starts with &."""
    return len(fields) > _AFTER_THE_ID and unquoted(fields[2]).startswith("&")


def add_dummy_buses(network: Network, records: Sequence[Record]) -> None:
    """A record counts only if branches lead from its first bus through the others to its last."""
    if not records:
        return
    branches = network.branches
    joined = set(map(frozenset, zip(branches.first, branches.second, strict=True)))
    unmatched = []
    for record in records:
        first, last = (abs(as_number(record.written(field))) for field in ("I", "J"))
        for dummies in _readings(record):
            if dummies and joined.issuperset(map(frozenset, pairwise([first, *dummies, last]))):
                network.dummy_buses += map(int, dummies)
                break
        else:
            unmatched.append(f"{first:.0f}-{last:.0f}")
    template = "Left out {} whose dummy buses match no branches."
    network.note(template, "multi-section line", unmatched)


def _readings(record: Record) -> list[list[float]]:
    """The dummy buses where the file's version puts them, and then where the other versions do.

    From version 31 on, the metered end comes before them.
    """
    own = record.positions.get("DUM1", len(record.fields))
    starts = [own]
    if not record.row:  # RAWX names its fields
        starts.append(_AFTER_THE_ID + 1 if own == _AFTER_THE_ID else _AFTER_THE_ID)
    return [
        [bus for text in record.fields[start:] if text and (bus := abs(as_number(text)))]
        for start in starts
    ]
