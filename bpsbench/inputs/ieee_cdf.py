"""The IEEE Common Data Format. Columns count from 1 and include both ends, as in its definition."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from bpsbench.errors import InputError
from bpsbench.inputs.network import Branch, Network

_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9])?")
_KEEP_COLUMNS = "The format has fixed columns: restore them, or use a branch list."


@dataclass(frozen=True)
class _Card:
    text: str
    line: int

    def number(self, first: int, last: int, what: str) -> float:
        field = self.text[first - 1 : last].strip()
        if field and not _NUMBER.fullmatch(field):
            cause = f"{what} (columns {first}-{last}) is {field!r}, not a number"
            raise InputError(cause, _KEEP_COLUMNS, line=self.line)
        return float(field or 0)

    def bus(self, first: int) -> int:
        number = self.number(first, first + 3, "the bus number")
        if number <= 0 or not number.is_integer():
            cause = f"columns {first}-{first + 3} hold no bus number"
            raise InputError(cause, _KEEP_COLUMNS, line=self.line)
        return int(number)

    def require_blank(self, *columns: int) -> None:
        """A shifted card would still give numbers, but the wrong ones."""
        for column in columns:
            if self.text[column - 1 : column].strip() or "\t" in self.text:
                raise InputError("the columns are out of line", _KEEP_COLUMNS, line=self.line)


def read_cdf(text: str) -> Network:
    network = Network()
    lines = text.rstrip().split("\n")
    cards = (_Card(line, number) for number, line in enumerate(lines, 1) if line.strip())
    for card in _section(cards, "BUS", len(lines)):
        card.require_blank(5, 24, 27)
        bus = card.bus(1)
        network.add_bus(bus, card.number(25, 26, "the bus type") != 4, card.line, card.text[5:17])
        load_mw, load_mvar = card.number(41, 49, "the load"), card.number(50, 59, "the load")
        network.add_load(bus, load_mw, load_mvar, card.line)
    for card in _section(cards, "BRANCH", len(lines)):
        card.require_blank(5, 10, 18, 56)
        circuit_id = int(card.number(17, 17, "the circuit")) or 1
        rating_mva = card.number(51, 55, "the rating")
        network.add_branch(
            Branch(card.bus(1), card.bus(6), circuit_id, rating_mva, True, card.line)
        )
    return network


def _section(cards: Iterator[_Card], name: str, last_line: int) -> Iterator[_Card]:
    """The heading's item count is not used: it is wrong in well-known public files."""
    for card in cards:
        if card.text.lstrip().upper().startswith(f"{name} DATA"):
            break
    for card in cards:
        if card.text.lstrip().startswith("-999"):
            return
        yield card
    raise InputError(
        f"the file ends before the -999 that closes the {name.lower()} data",
        "It is cut short: copy it again.",
        line=last_line,
    )
