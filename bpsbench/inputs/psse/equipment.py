"""Turns each kind of record into its part of a network, for RAW and RAWX alike."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from bpsbench.errors import InputError
from bpsbench.inputs.labels import parse_label
from bpsbench.inputs.network import Branch, Network, Winding
from bpsbench.inputs.psse import electrical
from bpsbench.inputs.psse.electrical import Device, device_at
from bpsbench.inputs.psse.records import Record, as_number
from bpsbench.inputs.psse.transformers import Transformer
from bpsbench.model.electrical_model import Circuit
from bpsbench.model.grid import Label
from bpsbench.model.matpower_columns import BusType
from bpsbench.text.wording import counted

_ISOLATED_BUS_TYPE = 4
# For a three-winding transformer, STAT 0 takes all windings out, 1 none, and each of these one.
_WINDING_OUT_BY_STATUS = {2: 2, 3: 3, 4: 1}
_PARTS_OF_A_LOAD = ("PL", "QL", "IP", "IQ", "YP", "YQ")


def add_bus(network: Network, record: Record) -> None:
    bus, bus_type = record.bus("I"), record.code("IDE", "the bus type", range(1, 5))
    network.add_bus(bus, bus_type != _ISOLATED_BUS_TYPE, record.line, record.name("NAME"))
    network.add_voltages([bus], [as_number(record.written("BASKV"))])
    if bus_type != _ISOLATED_BUS_TYPE:
        electrical.read_bus(network.electrical, bus, bus_type, record)
    if bus_type == BusType.REF:
        network.substations.append(bus)
    if "PL" in record.positions:
        load_mw, load_mvar = record.number("PL", "the load"), record.number("QL", "the load")
        network.add_load(bus, load_mw, load_mvar, record.line)
        electrical.read_load(network.electrical, bus, complex(load_mw, load_mvar), record)


def add_loads(network: Network, records: Iterable[Record]) -> None:
    """Each is the sum of its constant power, current and admittance parts at nominal voltage."""
    varying: list[Label] = []
    for record in records:
        in_service = record.code("STAT", "the load's status", range(2)) == 1
        part = {name: record.number(name, "the load") for name in _PARTS_OF_A_LOAD}
        bus = record.bus("I")
        if in_service:
            load_mw = part["PL"] + part["IP"] + part["YP"]
            load_mvar = part["QL"] + part["IQ"] - part["YQ"]  # an inductive YQ is negative
            network.add_load(bus, load_mw, load_mvar, record.line)
            electrical.read_load(network.electrical, bus, complex(load_mw, load_mvar), record)
            if network.bus_in_service[bus] and any(part[name] for name in _PARTS_OF_A_LOAD[2:]):
                varying.append(bus)
    if varying:
        loads = counted(len(varying), "load")
        network.electrical.leave_out(f"the voltage dependence of {loads}", varying)


def _check_bus_of(network: Network, record: Record, kind: str) -> None:
    """Refuses a shunt or generator on an unknown bus, as that shows that a bus is missing."""
    if record.written("STAT") != "0":
        network.require_bus(record.bus("I"), f"a {kind}", record.line)


def add_fixed_shunts(network: Network, records: Iterable[Record]) -> None:
    for record in records:
        _check_bus_of(network, record, "fixed shunt")
        electrical.read_fixed_shunt(network.electrical, record)


def add_generators(network: Network, records: Iterable[Record]) -> None:
    checked = []
    for record in records:
        _check_bus_of(network, record, "generator")
        checked.append(record)
    electrical.read_machines(network, checked)


def add_line(network: Network, record: Record) -> None:
    in_service = record.code("STAT", "the status", range(2)) == 1
    row = _add_branch(network, record, record.number("RATE1", "the rating"), in_service)
    if in_service or network.with_ties:
        electrical.read_line(network.electrical, row, record)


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
        row = _add_branch(network, record, rating_mva, in_service)
        if in_service or network.with_ties:
            electrical.read_switch(network.electrical, row, record)
    template = "The file lacks {}: those switching devices have no limit."
    network.note(template, "rating set", list(unknown_sets))


def _add_branch(network: Network, record: Record, rating_mva: float, in_service: bool) -> int:
    """Returns the branch's row in the network."""
    ends = record.bus("I"), record.bus("J")
    network.add_branch(Branch(*ends, record.circuit_id(), rating_mva, in_service, record.line))
    return len(network.branches) - 1


def winding_count(transformer: Record) -> int:
    return 3 if transformer.bus("K", default=0) else 2


def add_transformer(
    network: Network, record: Record, impedance_line: Record, winding_records: Sequence[Record]
) -> list[Transformer]:
    """Returns the transformer if it is in service or a tie, for its electrical data to be read."""
    has_three, first_row = len(winding_records) == 3, len(network.branches)
    status = record.code("STAT", "the transformer's status", range(5 if has_three else 2))
    ratings_mva = [_winding_rating_mva(winding) for winding in winding_records]
    if has_three:
        windings = []
        for number, (field, rating_mva) in enumerate(zip("IJK", ratings_mva, strict=True), 1):
            in_service = status > 0 and number != _WINDING_OUT_BY_STATUS.get(status)
            windings.append(Winding(record.bus(field), rating_mva, in_service))
        network.add_three_winding(record.circuit_id(), windings, record.line)
    else:
        _add_branch(network, record, ratings_mva[0], status == 1)
    transformer = Transformer(first_row, record, impedance_line, winding_records)
    return [transformer] if status or network.with_ties else []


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
    series: list[Device] = []
    shunts: list[Device] = []
    for record in records:
        if second := record.bus("J", default=0):
            first, name = record.bus("I"), record.name("NAME")
            in_service = record.code("MODE", "the FACTS device's mode", range(9)) > 0
            rating_mva = record.number("IMX", "the series current limit IMX")
            circuit_id = parse_label(name or "FACTS")
            network.add_branch(
                Branch(first, second, circuit_id, rating_mva, in_service, record.line)
            )
            bypassed = Circuit(0j)
            network.electrical.set_circuit(len(network.branches) - 1, bypassed, record.refusal)
            if in_service or network.with_ties:
                series.append(Device(device_name(record, [first, second]), [first, second]))
        elif record.written("MODE") != "0":
            buses = [record.written("I")]
            shunts.append(device_at(device_name(record, buses), buses))
    names = [device.name for device in series]
    network.note("Read the series link of {} as a circuit.", "series FACTS device", names)
    electrical.leave_out(network, "FACTS device", [*series, *shunts])


def add_dc_lines(network: Network, lines: Iterable[tuple[Record, list[str]]]) -> None:
    """Takes each line's heading and its converters' buses. An MDC of 0 means that it is blocked."""
    names, running = [], []
    for heading, buses in lines:
        names.append(device_name(heading, buses))
        if as_number(heading.written("MDC")) != 0:
            running.append(device_at(names[-1], buses))
    network.note_dc_lines(names)
    electrical.leave_out(network, "DC line", running)


def device_name(record: Record, buses: Sequence[Label]) -> str:
    """The device as a notice names it, such as ``2-3 'NORTH LINK'``."""
    ends, name = "-".join(map(str, buses)), record.name("NAME")
    return f"{ends} {name!r}".strip() if name else ends


def check_gne_device(network: Network, record: Record, buses: Sequence[int], status: str) -> None:
    """Refuses a GNE device in service on several buses: its model is not in the file."""
    live_buses = [
        bus for bus in dict.fromkeys(buses) if bus and network.bus_in_service.get(bus, True)
    ]
    if status == "0" or not live_buses:
        return
    device = device_name(record, live_buses)
    electrical.leave_out(network, "GNE device", [Device(device, live_buses)])
    if len(live_buses) > 1:
        raise record.refusal(
            f"the GNE device {device} may join its buses, and only its own model can tell",
            "Set its status to 0, and add a branch in its place if it carries alternating current.",
        )


@contextmanager
def whole_case_only(
    network: Network, is_marked_as_change: bool, line: int | None
) -> Iterator[None]:
    """Refuses a change case once it is read. Some writers mark a whole case with IC = 1 too."""
    if not is_marked_as_change:
        yield
        return
    try:
        yield
    except InputError as error:
        if "unknown bus" not in error.cause:
            raise
        raise _change_case(error.cause, error.line) from None
    if network.unknown_buses:
        raise _change_case(f"a branch names the unknown bus {network.unknown_buses[0]}", line)
    if not network.branches:
        raise _change_case("it has no branches", line)
    network.notes.append(
        "The file is marked as a change to another case (IC = 1), "
        "but has every bus that it names: read as a whole case."
    )


def _change_case(sign: str, line: int | None) -> InputError:
    cause = f"this file only changes another case (IC = 1): {sign}"
    return InputError(cause, "Export the whole case.", line=line)
