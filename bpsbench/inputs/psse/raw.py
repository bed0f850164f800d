"""PSS/E RAW, versions 30 to 35, at bus level. ``fields`` has the layout of each record."""

import re

from bpsbench.errors import InputError
from bpsbench.inputs.network import Branch, Network, Winding
from bpsbench.inputs.psse.fields import FIELDS_BY_VERSION
from bpsbench.inputs.psse.records import Record, RecordReader

_VERSION_IN_COMMENT = re.compile(r"PSS\S{0,5}E[- ]*(\d\d)", re.IGNORECASE)
_SUBSTATION_RECORD = re.compile(r"BEGIN SUBSTATION DATA.*\n(?:@!.*\n)*+\s*+[1-9]", re.IGNORECASE)

_TITLE_LINES = 2
_ISOLATED_BUS_TYPE = 4
_MOST_FIXED_SHUNT_FIELDS = 8
# For a three-winding transformer, STAT 0 takes all windings out, 1 none, and each of these one.
_WINDING_OUT_BY_STATUS = {2: 2, 3: 3, 4: 1}


def looks_like_raw(top: str) -> bool:
    sign = (
        r"\A(?:[ \t]*+(?:@!.*+)?\n)*+[ \t]*+[01][ \t,]++[\d.]++"
        r"(?:[ \t,]++[23]\d\b|[ \t]*+/|(?s:.*?)^[ \t]*+0[ \t]*+(?:/|$))"
    )
    return bool(re.search(sign, top, re.MULTILINE))


def read_raw(text: str) -> Network:
    network = Network()
    records = RecordReader(text)
    version = _version(records.next_filled("header"), text, network)
    records.fields = FIELDS_BY_VERSION[version]
    records.lines_read += _TITLE_LINES
    if "system-wide" in records.fields:
        _skip_system_wide_data(records)

    for record in records.section("bus"):
        in_service = record.code("IDE", "the bus type", range(1, 5)) != _ISOLATED_BUS_TYPE
        network.add_bus(record.bus("I"), in_service, record.line, record.name("NAME"))
    for record in records.section("load"):
        _add_load(network, record)
    # Shunts and generators are not used. They are checked because a wrong version shows here.
    for record in records.section("fixed shunt"):
        network.require_bus(record.bus("I"), "a fixed shunt", record.line)
        if len([field for field in record.fields if field]) > _MOST_FIXED_SHUNT_FIELDS:
            cause = "a generator stands among the fixed shunts"
            raise InputError(cause, "Check the version on the first line.", line=record.line)
    for record in records.section("generator"):
        network.require_bus(record.bus("I"), "a generator", record.line)
    for record in records.section("branch"):
        _add_branch(network, record, statuses=range(2))
    for record in records.section("switching device"):
        _add_branch(network, record, statuses=range(3))  # 2 is stuck closed
    for record in records.section("transformer"):
        _add_transformer(network, record, records)
    records.check_ending()
    if _SUBSTATION_RECORD.search(text):
        network.notes.append("Read at bus level: the substations' nodes and breakers are not used.")
    return network


def _version(header: Record, text: str, network: Network) -> int:
    if header.code("IC", "the change code IC", range(2), default=0):
        cause = "this file only changes another case (IC = 1)"
        raise InputError(cause, "Export the whole case.", line=header.line)
    version = header.number("REV", "the version")
    if not version:
        version = _unstated_version(header, text)
        network.notes.append(f"The first line has no version field: read as version {version}.")
    if version not in FIELDS_BY_VERSION:
        cause = f"RAW version {version:g} is not supported"
        raise InputError(cause, "Export it as version 30 to 35.", line=header.line)
    return int(version)


def _unstated_version(header: Record, text: str) -> int:
    """From the first line's comment, or else from the sections that the comments name."""
    if in_comment := _VERSION_IN_COMMENT.search(header.text):
        return int(in_comment[1])
    capitals = text.upper()
    if "SWITCHING DEVICE" in capitals:
        return 34
    return 33 if "FIXED SHUNT" in capitals else 30


def _skip_system_wide_data(records: RecordReader) -> None:
    """Its records start with a keyword. Some writers leave the whole section out."""
    keyword = records.next_filled("system-wide").written("KEYWORD")
    while keyword[:1].isalpha():
        keyword = records.next_filled("system-wide").written("KEYWORD")
    if keyword != "0":  # that was already the first bus
        records.lines_read -= 1


def _add_load(network: Network, record: Record) -> None:
    """Constant power, current and admittance together, at nominal voltage."""
    in_service = record.code("STATUS", "the load's status", range(2)) == 1
    part = {name: record.number(name, "the load") for name in ("PL", "QL", "IP", "IQ", "YP", "YQ")}
    load_mw = load_mvar = 0.0
    if in_service:
        load_mw = part["PL"] + part["IP"] + part["YP"]
        load_mvar = part["QL"] + part["IQ"] - part["YQ"]  # an inductive YQ is negative
    network.add_load(record.bus("I"), load_mw, load_mvar, record.line)


def _add_branch(network: Network, record: Record, statuses: range) -> None:
    in_service = record.code("STAT", "the status", statuses) > 0
    first, second = record.bus("I"), record.bus("J")
    rating_mva = record.number("RATE1", "the rating")
    network.add_branch(
        Branch(first, second, record.circuit_id(), rating_mva, in_service, record.line)
    )


def _add_transformer(network: Network, record: Record, records: RecordReader) -> None:
    """The record is followed by a line of impedances, and then by a line for each winding."""
    buses = [record.bus("I"), record.bus("J")]
    if third_bus := record.bus("K", default=0):
        buses.append(third_bus)
    status = record.code("STAT", "the transformer's status", range(5 if third_bus else 2))
    records.next("transformer")
    winding_records = [records.next("transformer", "winding") for _ in buses]
    ratings_mva = [_winding_rating_mva(winding, record) for winding in winding_records]
    if not third_bus:
        network.add_branch(
            Branch(
                buses[0], buses[1], record.circuit_id(), ratings_mva[0], status == 1, record.line
            )
        )
        return
    windings = []
    for number, (bus, rating_mva) in enumerate(zip(buses, ratings_mva, strict=True), start=1):
        in_service = status > 0 and number != _WINDING_OUT_BY_STATUS.get(status)
        windings.append(Winding(bus, rating_mva, in_service))
    network.add_three_winding(record.circuit_id(), windings, record.line)


def _winding_rating_mva(winding: Record, transformer: Record) -> float:
    if winding.fields == ["0"] and "END OF" in winding.text.upper():
        raise InputError("a transformer lacks a line", "Export it again.", line=transformer.line)
    winding.number("NOMV", "the winding's voltage")  # fails if this is some other kind of line
    rating_mva = winding.number("RATE1", "the rating")
    if rating_mva < 0:
        cause = f"the rating is negative ({rating_mva:g})"
        raise InputError(cause, "Give MVA, or 0 for no limit.", line=winding.line)
    return rating_mva
