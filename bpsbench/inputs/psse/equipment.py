"""Turns each kind of record into its part of a network, for RAW and RAWX alike."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from bpsbench.errors import InputError
from bpsbench.inputs.labels import parse_label
from bpsbench.inputs.network import Branch, Network, Winding
from bpsbench.inputs.psse import impedances
from bpsbench.inputs.psse.records import Record, as_number
from bpsbench.text.wording import counted, first_few

_ISOLATED_BUS_TYPE = 4
# For a three-winding transformer, STAT 0 takes all windings out, 1 none, and each of these one.
_WINDING_OUT_BY_STATUS = {2: 2, 3: 3, 4: 1}


def add_bus(network: Network, record: Record) -> None:
    bus = record.bus("I")
    in_service = record.code("IDE", "the bus type", range(1, 5)) != _ISOLATED_BUS_TYPE
    network.add_bus(bus, in_service, record.line, record.name("NAME"))
    network.add_voltages([bus], [as_number(record.written("BASKV"))])
    if "PL" in record.positions:
        load_mw, load_mvar = record.number("PL", "the load"), record.number("QL", "the load")
        network.add_load(bus, load_mw, load_mvar, record.line)


def add_load(network: Network, record: Record) -> None:
    """Constant power, current and admittance together, at nominal voltage."""
    in_service = record.code("STAT", "the load's status", range(2)) == 1
    part = {name: record.number(name, "the load") for name in ("PL", "QL", "IP", "IQ", "YP", "YQ")}
    bus = record.bus("I")
    if in_service:
        load_mw = part["PL"] + part["IP"] + part["YP"]
        load_mvar = part["QL"] + part["IQ"] - part["YQ"]  # an inductive YQ is negative
        network.add_load(bus, load_mw, load_mvar, record.line)


def check_bus_of(network: Network, record: Record, kind: str) -> None:
    """A shunt or a generator joins nothing, but one on an unknown bus shows that a bus is lost."""
    if record.written("STAT") != "0":
        network.require_bus(record.bus("I"), f"a {kind}", record.line)


def add_generators(network: Network, records: Iterable[Record]) -> None:
    checked = []
    for record in records:
        check_bus_of(network, record, "generator")
        checked.append(record)
    impedances.read_generators(network, checked)


def add_line(network: Network, record: Record) -> None:
    in_service = record.code("STAT", "the status", range(2)) == 1
    _add_branch(network, record, record.number("RATE1", "the rating"), in_service)
    impedances.read_line(network, record)


def add_switches(
    network: Network, switches: Iterable[Record], rating_sets: Iterable[Record]
) -> None:
    """Up to version 35 a switching device has ratings of its own. Later it names a set of them."""
    rating_mva_by_set = {one.name("NAME"): one.number("RATE1", "the rating") for one in rating_sets}
    unknown_sets = {}
    for record in switches:
        in_service = record.code("STAT", "the status", range(3)) > 0  # 2 is stuck closed
        rating_mva = record.number("RATE1", "the rating")
        if (set_name := record.name("RSETNAM")) in rating_mva_by_set:
            rating_mva = rating_mva_by_set[set_name]
        elif set_name:
            unknown_sets[set_name] = True
        _add_branch(network, record, rating_mva, in_service)
        impedances.read_switch(network, record)
    if unknown_sets:
        named = f"{counted(len(unknown_sets), 'rating set')} ({first_few(list(unknown_sets))})"
        network.notes.append(f"The file lacks {named}: those switching devices have no limit.")


def _add_branch(network: Network, record: Record, rating_mva: float, in_service: bool) -> None:
    first, second = record.bus("I"), record.bus("J")
    network.add_branch(
        Branch(first, second, record.circuit_id(), rating_mva, in_service, record.line)
    )


def winding_count(transformer: Record) -> int:
    return 3 if transformer.bus("K", default=0) else 2


def add_transformer(
    network: Network, record: Record, impedance_line: Record, winding_records: Sequence[Record]
) -> None:
    _add_windings(network, record, winding_records)
    impedances.read_transformer(network, record, impedance_line, len(winding_records))


def _add_windings(network: Network, record: Record, winding_records: Sequence[Record]) -> None:
    has_three = len(winding_records) == 3
    status = record.code("STAT", "the transformer's status", range(5 if has_three else 2))
    ratings_mva = [_winding_rating_mva(winding) for winding in winding_records]
    if not has_three:
        _add_branch(network, record, ratings_mva[0], status == 1)
        return
    windings = []
    for number, (field, rating_mva) in enumerate(zip("IJK", ratings_mva, strict=True), start=1):
        in_service = status > 0 and number != _WINDING_OUT_BY_STATUS.get(status)
        windings.append(Winding(record.bus(field), rating_mva, in_service))
    network.add_three_winding(record.circuit_id(), windings, record.line)


def _winding_rating_mva(winding: Record) -> float:
    winding.number("NOMV", "the winding's voltage")  # fails if this is some other kind of line
    rating_mva = winding.number("RATE1", "the rating")
    if rating_mva < 0:
        cause = f"the rating is negative ({rating_mva:g})"
        raise winding.refusal(cause, "Give MVA, or 0 for no limit.")
    return rating_mva


def add_facts_devices(network: Network, records: Iterable[Record]) -> None:
    """A device with a second bus has a series link, which only MODE 0 opens.

    A bypassed link (2) joins its buses like a line without impedance. The two halves of an
    interline controller (5 to 8) each have a record and a link of their own.
    """
    live = []
    for record in records:
        if second := record.bus("J", default=0):
            first, name = record.bus("I"), record.name("NAME")
            in_service = record.code("MODE", "the FACTS device's mode", range(9)) > 0
            rating_mva = record.number("IMX", "the series current limit IMX")
            circuit_id = parse_label(name or "FACTS")
            network.add_branch(
                Branch(first, second, circuit_id, rating_mva, in_service, record.line)
            )
            impedances.read_series_device(network)
            if in_service:
                live.append(_named(name, [str(first), str(second)]))
    if live:
        devices = f"{counted(len(live), 'series FACTS device')} ({first_few(live)})"
        network.notes.append(f"Read the series link of {devices} as a circuit.")


def dc_line_name(record: Record, converter_buses: Sequence[str]) -> str:
    return _named(record.name("NAME"), converter_buses)


def _named(name: str, buses: Sequence[str]) -> str:
    """Such as ``2-3 'NORTH LINK'``."""
    return f"{'-'.join(buses)} {name!r}".strip() if name else "-".join(buses)


def check_gne_device(network: Network, record: Record, buses: Sequence[int], status: str) -> None:
    """Only a user's own model, which is not in the file, says what such a device conducts."""
    live_buses = [
        bus for bus in dict.fromkeys(buses) if bus and network.bus_in_service.get(bus, True)
    ]
    if len(live_buses) > 1 and status != "0":
        device = _named(record.name("NAME"), [str(bus) for bus in live_buses])
        raise record.refusal(
            f"the GNE device {device} may join its buses, and only its own model can tell",
            "Set its status to 0, and add a branch in its place if it carries alternating current.",
        )


@contextmanager
def whole_case_only(
    network: Network, is_marked_as_change: bool, line: int | None
) -> Iterator[None]:
    """Surrounds the reading. IC = 1 is no proof of a change: some writers mark a whole case so."""
    if not is_marked_as_change:
        yield
        return
    try:
        yield
    except InputError as error:
        if "unknown bus" not in error.cause:
            raise
        raise _change_case(error.cause, error.line) from None
    if network.dead_ends:
        raise _change_case(f"a branch names the unknown bus {network.dead_ends[0]}", line)
    if not network.branches:
        raise _change_case("it has no branches", line)
    network.notes.append(
        "The file is marked as a change to another case (IC = 1), "
        "but has every bus that it names: read as a whole case."
    )


def _change_case(sign: str, line: int | None) -> InputError:
    cause = f"this file only changes another case (IC = 1): {sign}"
    return InputError(cause, "Export the whole case.", line=line)
