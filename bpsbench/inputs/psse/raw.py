"""PSS/E RAW, versions 30 to 35, at bus level."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from bpsbench.errors import InputError
from bpsbench.inputs.labels import parse_label
from bpsbench.inputs.network import Branch, Network
from bpsbench.model.grid import Label

_VERSIONS = range(30, 36)
_ISOLATED = 4
# A field and its separator: a comma, or blanks. Outside quotes, a slash starts a comment.
_FIELD = re.compile(r"""\s*+('[^']*+'|"[^"]*+"|[^\s,/'"]++|(?=,))\s*+,?""")
_VERSION_IN_COMMENT = re.compile(r"PSS\S{0,5}E[- ]*(\d\d)", re.IGNORECASE)
_SUBSTATION_RECORD = re.compile(r"BEGIN SUBSTATION DATA.*\n(?:@!.*\n)*+\s*+[1-9]", re.IGNORECASE)
_WINDING_OUT_BY_STATUS = {2: 1, 3: 2, 4: 0}


@dataclass(slots=True)
class _Record:
    text: str
    line: int
    fields: list[str]

    @classmethod
    def split(cls, text: str, line: int) -> "_Record":
        fields, position = [], 0
        while found := _FIELD.match(text, position):
            fields.append(found[1])
            position = found.end()
        if text[position:].lstrip()[:1] in ("'", '"'):
            raise InputError("a quote is never closed", "Is the file cut short?", line=line)
        return cls(text, line, fields)

    def name(self, index: int) -> str:
        field = self.fields[index] if index < len(self.fields) else ""
        return (field[1:-1] if field.startswith(("'", '"')) else field).strip()

    def number(self, index: int, what: str, default: float | None = 0.0) -> float:
        field = self.fields[index] if index < len(self.fields) else ""
        if not field and default is not None:
            return float(default)
        try:
            number = float(field.upper().replace("D", "E").replace("_", "?"))
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            cause = f"{what} is {field!r}, not a number" if field else f"{what} is missing"
            remedy = "Correct it, or check the version on the first line."
            raise InputError(cause, remedy, line=self.line)
        return number

    def code(self, index: int, what: str, allowed: range, default: int = 1) -> int:
        number = self.number(index, what, default)
        if not number.is_integer() or int(number) not in allowed:
            raise InputError(
                f"{what} is {number:g}, not {allowed[0]} to {allowed[-1]}",
                "Correct it, or check the version on the first line.",
                line=self.line,
            )
        return int(number)

    def bus(self, index: int, default: int | None = None) -> int:
        """A minus sign only marks the metered end."""
        number = self.number(index, "the bus number", default)
        if not number.is_integer():
            raise InputError(f"{number:g} is not a bus number", "Correct it.", line=self.line)
        return abs(int(number))

    def circuit_id(self, index: int) -> Label:
        return parse_label(self.name(index) or "1")


class _Records:
    """The file's lines in turn, without ``@!`` comments."""

    def __init__(self, text: str) -> None:
        self.lines = text.rstrip().split("\n")
        self.position = 0
        self.has_quit = False

    def next(self, section: str) -> _Record:
        while self.position < len(self.lines):
            self.position += 1
            text = self.lines[self.position - 1]
            if not text.lstrip().startswith("@!"):
                return _Record.split(text, self.position)
        raise InputError(
            f"the file ends inside the {section} data",
            "It is cut short: copy or export it again.",
            line=len(self.lines),
        )

    def next_filled(self, section: str) -> _Record:
        while not (record := self.next(section)).fields:
            pass
        return record

    def section(self, name: str) -> Iterator[_Record]:
        """The records up to a 0. After a Q, every section is empty."""
        while not self.has_quit:
            record = self.next_filled(name)
            self.has_quit = record.fields[0].upper() == "Q"
            if self.has_quit or record.fields[0] == "0":
                return
            yield record

    def check_ending(self) -> None:
        """The later sections join no buses, but a file that stops inside one is cut short."""
        rest = (line.partition("/")[0].strip().upper() for line in self.lines[self.position :])
        filled = [line for line in rest if line and not line.startswith("@!")]
        if not self.has_quit and filled and "Q" not in filled and filled[-1] != "0":
            self.position = len(self.lines)
            self.next("last section's")


def read_raw(text: str) -> Network:
    network = Network()
    records = _Records(text)
    version = _version(records.next_filled("header"), text, network)
    records.position += 2  # two lines of free text
    if version >= 34:
        _skip_system_wide_data(records)

    for record in records.section("bus"):
        kind = record.code(3, "the bus type", range(1, 5))
        network.add_bus(record.bus(0), kind != _ISOLATED, record.line, record.name(1))
    for record in records.section("load"):
        _add_load(network, record)
    for name in ("fixed shunt", "generator") if version >= 31 else ("generator",):
        for record in records.section(name):
            network.require_bus(record.bus(0), f"a {name}", record.line)
            if name == "fixed shunt" and len(list(filter(None, record.fields))) > 8:
                cause = "a generator stands among the fixed shunts"
                raise InputError(cause, "Check the version on the first line.", line=record.line)
    rating_at, status_at = (7, 23) if version >= 34 else (6, 13)
    for record in records.section("branch"):
        _add_branch(network, record, rating_at, record.code(status_at, "the status", range(2)))
    for record in records.section("switching device") if version >= 34 else ():
        _add_branch(network, record, 4, record.code(16, "the status", range(3)))
    for record in records.section("transformer"):
        _add_transformer(network, record, records)
    records.check_ending()
    if _SUBSTATION_RECORD.search(text):
        network.notes.append("Read at bus level: the substations' nodes and breakers are not used.")
    return network


def _version(header: _Record, text: str, network: Network) -> int:
    if header.code(0, "the change code IC", range(2), default=0):
        cause = "this file only changes another case (IC = 1)"
        raise InputError(cause, "Export the whole case.", line=header.line)
    version = header.number(2, "the version")
    if not version:
        in_comment = _VERSION_IN_COMMENT.search(header.text)
        headings = text.upper()
        by_sections = (
            34 if "SWITCHING DEVICE" in headings else 33 if "FIXED SHUNT" in headings else 30
        )
        version = int(in_comment[1]) if in_comment else by_sections
        network.notes.append(f"The first line has no version field: read as version {version}.")
    if version not in _VERSIONS:
        cause = f"RAW version {version:g} is not supported"
        raise InputError(cause, "Export it as version 30 to 35.", line=header.line)
    return int(version)


def _skip_system_wide_data(records: _Records) -> None:
    """Its records start with a keyword. Some writers leave the whole section out."""
    while (record := records.next_filled("system-wide")).fields[0][:1].isalpha():
        pass
    if record.fields[0] != "0":
        records.position -= 1


def _add_load(network: Network, record: _Record) -> None:
    """Constant power, current and admittance together, at nominal voltage."""
    in_service = record.code(2, "the load's status", range(2))
    pl, ql, ip, iq, yp, yq = (record.number(index, "the load") for index in range(5, 11))
    load_mw, load_mvar = in_service * (pl + ip + yp), in_service * (ql + iq - yq)
    network.add_load(record.bus(0), load_mw, load_mvar, record.line)


def _add_branch(network: Network, record: _Record, rating_at: int, status: int) -> None:
    ends, rating_mva = (record.bus(0), record.bus(1)), record.number(rating_at, "the rating")
    network.add_branch(Branch(*ends, record.circuit_id(2), rating_mva, status > 0, record.line))


def _add_transformer(network: Network, record: _Record, records: _Records) -> None:
    buses = [record.bus(0), record.bus(1), record.bus(2, default=0)]
    has_three = buses[2] != 0
    status = record.code(11, "the transformer's status", range(5 if has_three else 2))
    _, *windings = (records.next("transformer") for _ in range(4 if has_three else 3))
    ratings_mva = []
    for winding in windings:
        if winding.fields == ["0"] and "END OF" in winding.text.upper():
            raise InputError("a transformer lacks a line", "Export it again.", line=record.line)
        winding.number(1, "the winding's voltage")
        ratings_mva.append(winding.number(3, "the rating"))
        if ratings_mva[-1] < 0:
            cause = f"the rating is negative ({ratings_mva[-1]:g})"
            raise InputError(cause, "Give MVA, or 0 for no limit.", line=winding.line)
    circuit_id = record.circuit_id(3)
    if has_three:
        is_live = [status > 0 and _WINDING_OUT_BY_STATUS.get(status) != index for index in range(3)]
        legs: list[tuple[Label, float, bool]] = list(zip(buses, ratings_mva, is_live, strict=True))
        network.add_three_winding(circuit_id, legs, record.line)
    else:
        network.add_branch(
            Branch(buses[0], buses[1], circuit_id, ratings_mva[0], status == 1, record.line)
        )
