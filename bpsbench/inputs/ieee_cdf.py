"""The IEEE Common Data Format. Columns count from 1 and include both ends, as in its definition.

The format has fixed columns, but editors shift them. A card is therefore read by its columns where
it keeps to them, and by the order of its values where no value can be missing. Others are refused.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from bpsbench.errors import InputError
from bpsbench.inputs import limits
from bpsbench.inputs.network import Branch, Network
from bpsbench.model.matpower_columns import BusType

_KEEP_COLUMNS = "The format has fixed columns: restore them, or use a branch list."
_ISOLATED_BUS_TYPE = 4

_DECIMAL = r"[-+]?(?:[0-9]++\.[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]{1,2})?"
_VALUE = rf"(?:{_DECIMAL}|[-+]?[0-9]{{1,18}}+(?:[eE][-+]?[0-9])?)"
_NUMBER = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]{1,2})?")
_WHOLE = r"[0-9]{1,9}+"
_NEXT = r"(?: {1,9}+| *+\t *+)"  # a wider gap could be a field left blank
_BUS_VALUES = re.compile(
    rf"\s*+(?P<bus>{_WHOLE})\s(?P<name>.{{0,30}}?)(?:\s{_WHOLE}\s*){{2}}\s(?P<type>[0-4])"
    rf"\s++[0-2]?\.[0-9]*+{_NEXT}{_VALUE}{_NEXT}(?P<mw>{_VALUE}){_NEXT}(?P<mvar>{_VALUE})(?!\S)"
)
_IMPEDANCE = r"[-+\d]*+\.[-+\deE]*+"
# The buses; area, zone, circuit and type; R, X and B; and three ratings, a control bus and a side.
_BRANCH_VALUES = re.compile(
    r"\s*+(?P<first>\d{1,9}+)\s++(?P<second>\d{1,9}+)\s++(?P<codes>(?:\d{1,9}+\s++){0,4}+)"
    rf"(?:{_IMPEDANCE}|0)\s++{_IMPEDANCE}\s++(?:{_IMPEDANCE}|0)(?!\S)"
    r"(?P<ratings>(?:\s++-?\d{1,9}+(?!\S)){0,5}+)\s*+(?P<more>\S?)",
    re.ASCII,
)

# A shifted card would still give numbers, but the wrong ones. So the columns between fields are
# checked: 5, 24 and 27 for a bus, and 5, 10 and 18 for a branch. A card may end before them.
_BUS_ALIGNED = re.compile(r"(?![^\t]*+\t)(?!.{4}\S|.{23}\S|.{26}\S)")
_BRANCH_ALIGNED = re.compile(r"(?![^\t]*+\t)(?!.{4}\S|.{9}\S|.{17}\S)")
_LOAD_ASTRIDE = re.compile(r"(?:.{39}|.{48}|.{58})\S\S")
_BASE_KV_ALIGNED = re.compile(r".{75} {1,7}+([0-9]++\.?[0-9]*+)(?<=^.{83})(?!\S)")  # columns 77-83
_FIVE_DIGIT_RATING = re.compile(r".{49}\S[0-9]{5}(?!\S)")
_RATING_ASTRIDE = re.compile(r".{49}\S(?!\S{5})\S")  # only five digits may touch the B before them

_HEADING = re.compile(r"^[ \t]*+(BUS|BRANCH) DATA.*+", re.IGNORECASE | re.MULTILINE)
# A section ends at its -999, or failing that at the next heading.
_END_OF_SECTION = re.compile(
    r"\n[ \t]*+(?:-999.*+|-99?[ \t]*+$"
    r"|(?=(?i:BRANCH DATA|LOSS ZONE|INTERCH|TIE LINE|END OF DATA)))",
    re.MULTILINE,
)
_CARD = re.compile(r"\n([^\S\n]*+\S.*+)")
_TWO_BUSES = re.compile(r"\s*+[0-9]++\s++[0-9]")


@dataclass(slots=True)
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

    def misaligned(self) -> InputError:
        cause = "the columns are out of line, and the values can be read in more than one way"
        return InputError(cause, _KEEP_COLUMNS, line=self.line)


def read_cdf(text: str, ties: bool = False) -> Network:
    bus_start, bus_end = _section(text, "BUS", 0, limits.MAX_BUSES, "buses")
    start, end = _section(text, "BRANCH", bus_end, limits.MAX_CIRCUITS, "branches")
    network = Network(with_ties=ties)
    for card in _cards(text, bus_start, bus_end):
        _add_bus(network, card)
    for card in _cards(text, bus_end, start):
        if _TWO_BUSES.match(card.text) or _BUS_VALUES.match(card.text):
            raise _outside_section(card)
    for card in _cards(text, start, end):
        network.add_branch(_branch(card))
    _check_rest(_cards(text, end, len(text)))
    return network


def _section(text: str, name: str, after: int, limit: int, what: str) -> tuple[int, int]:
    """The offsets of a section's cards. Its stated count is not used: it is often wrong."""
    headings = (found for found in _HEADING.finditer(text, after) if found[1].upper() == name)
    heading = next(headings, None)
    ending = _END_OF_SECTION.search(text, heading.end()) if heading else None
    if not (heading and ending):
        lacking = "the -999 that closes" if heading else "the heading of"
        raise InputError(
            f"the file ends before {lacking} the {name.lower()} data",
            "It is cut short: copy it again.",
            line=text.count("\n") + (not text.endswith("\n")),
        )
    start, end = heading.end(), ending.start()
    if text.count("\n", start, end) > limit:
        limits.check_limit(sum(1 for _ in _CARD.finditer(text, start, end)), limit, what)
    return start, end


def _cards(text: str, start: int, end: int) -> Iterator[_Card]:
    line = text.count("\n", 0, start) + 1
    for found in _CARD.finditer(text, start, end):
        line += text.count("\n", start, found.end())
        start = found.end()
        yield _Card(found[1], line)


def _add_bus(network: Network, card: _Card) -> None:
    text = card.text
    is_aligned = _BUS_ALIGNED.match(text) and " " not in text[27:33].strip()
    is_load_aligned = (
        not _LOAD_ASTRIDE.match(text)
        and " " not in text[40:49].strip()
        and " " not in text[49:59].strip()
    )
    if not (is_aligned and is_load_aligned) and (values := _BUS_VALUES.match(text)):
        bus, name, bus_type = int(values["bus"]), values["name"], float(values["type"])
        load_mw, load_mvar = float(values["mw"]), float(values["mvar"])
    elif is_aligned:
        bus, name, bus_type = card.bus(1), text[5:17], card.number(25, 26, "the bus type")
        load_mw, load_mvar = card.number(41, 49, "the load"), card.number(50, 59, "the load")
    else:
        raise card.misaligned()
    network.add_bus(bus, bus_type != _ISOLATED_BUS_TYPE, card.line, name)
    if bus_type == BusType.REF:
        network.substations.append(bus)
    network.add_load(bus, load_mw, load_mvar, card.line)
    if is_aligned and is_load_aligned and (base_kv := _BASE_KV_ALIGNED.match(text)):
        network.add_voltages([bus], [float(base_kv[1])])


def _branch(card: _Card) -> Branch:
    values = _BRANCH_VALUES.match(card.text)
    codes = values["codes"].split() if values else []
    rating_mva = _certain_rating_mva(values) if values else None
    if values and rating_mva is not None and (len(codes) == 4 or _BRANCH_ALIGNED.match(card.text)):
        first, second = int(values["first"]), int(values["second"])
        circuit = float(codes[2]) if len(codes) == 4 else card.number(17, 17, "the circuit")
    elif _BRANCH_ALIGNED.match(card.text) and not card.text[55:56].strip():
        first, second = card.bus(1), card.bus(6)
        circuit, rating_mva = card.number(17, 17, "the circuit"), card.number(51, 55, "the rating")
        if _RATING_ASTRIDE.match(card.text):
            raise card.misaligned()
    else:
        raise card.misaligned()
    return Branch(first, second, int(circuit) or 1, rating_mva, True, card.line)


def _certain_rating_mva(values: re.Match[str]) -> float | None:
    """The first value after B, or None if it could be a later rating after a blank field."""
    ratings, is_last = values["ratings"].split(), not values["more"]
    if len(ratings) == 5:
        return float(ratings[0])
    if _FIVE_DIGIT_RATING.match(values.string):  # it was taken for more digits of B
        return None
    if not any(map(int, ratings)) and (ratings or is_last):
        return 0.0
    # The second rating ends at least 11 columns after B.
    is_beside_b = bool(ratings) and values["ratings"].index(ratings[0]) + len(ratings[0]) <= 10
    return float(ratings[0]) if is_beside_b and is_last else None


def _check_rest(cards: Iterator[_Card]) -> None:
    """Refuses a bus or branch in the later sections. Tie lines repeat branches, so they pass."""
    is_in_section = False
    for card in cards:
        values = _BRANCH_VALUES.match(card.text)
        if _HEADING.match(card.text):
            cause = "a second section of buses or branches starts here"
            raise InputError(cause, "Keep one case, with one section of each.", line=card.line)
        if (values and values["codes"]) or (_TWO_BUSES.match(card.text) and not is_in_section):
            raise _outside_section(card)
        is_in_section = is_in_section or card.text.lstrip()[:1].isalpha()


def _outside_section(card: _Card) -> InputError:
    return InputError(
        "this card stands outside its section",
        "Put the -999 after the last card of the section, and the heading before the first.",
        line=card.line,
    )
