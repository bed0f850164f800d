"""Turns each kind of record into its part of a network, for RAW and RAWX alike.

Impedances are converted to per unit of the system's base.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from bpsbench.errors import InputError
from bpsbench.inputs.impedances import Source, winding_impedances
from bpsbench.inputs.labels import parse_label
from bpsbench.inputs.network import Branch, Network, Winding
from bpsbench.inputs.psse.records import Record, as_number
from bpsbench.model.grid import Label
from bpsbench.text.wording import counted

_ISOLATED_BUS_TYPE = 4
# For a three-winding transformer, STAT 0 takes all windings out, 1 none, and each of these one.
_WINDING_OUT_BY_STATUS = {2: 2, 3: 3, 4: 1}

_DEFAULT_BASE_MVA = 100.0
_DEFAULT_SWITCH_X_PU = 0.0001
_DEFAULT_MACHINE_Z_PU = 1j
_UNLIMITED_MW = 9999.0
_WINDING_PAIRS = ("1-2", "2-3", "3-1")
# The values of CZ, which says in what units a transformer's impedances are. With 2 and 3 they are
# on its own base.
_ON_SYSTEM_BASE, _AS_LOSS_AND_MAGNITUDE = 1, 3


def add_bus(network: Network, record: Record) -> None:
    bus = record.bus("I")
    in_service = record.code("IDE", "the bus type", range(1, 5)) != _ISOLATED_BUS_TYPE
    network.add_bus(bus, in_service, record.line, record.name("NAME"))
    network.add_voltages([bus], [as_number(record.written("BASKV"))])
    if "PL" in record.positions:
        load_mw, load_mvar = record.number("PL", "the load"), record.number("QL", "the load")
        network.add_load(bus, load_mw, load_mvar, record.line)


def add_load(network: Network, record: Record) -> None:
    """Adds the sum of the constant power, current and admittance parts at nominal voltage."""
    in_service = record.code("STAT", "the load's status", range(2)) == 1
    part = {name: record.number(name, "the load") for name in ("PL", "QL", "IP", "IQ", "YP", "YQ")}
    bus = record.bus("I")
    if in_service:
        load_mw = part["PL"] + part["IP"] + part["YP"]
        load_mvar = part["QL"] + part["IQ"] - part["YQ"]  # an inductive YQ is negative
        network.add_load(bus, load_mw, load_mvar, record.line)


def check_bus_of(network: Network, record: Record, kind: str) -> None:
    """Refuses a shunt or generator on an unknown bus, as that shows that a bus is missing."""
    if record.written("STAT") != "0":
        network.require_bus(record.bus("I"), f"a {kind}", record.line)


def add_generators(network: Network, records: Iterable[Record]) -> None:
    default_count = 0
    for record in records:
        check_bus_of(network, record, "generator")
        with network.reading_impedances() as impedances:
            if record.number("STAT", "the generator's status", default=1):
                impedances.sources.append(_source(record, impedances.base_mva))
                default_count += _complex(record, "ZR", "ZX") == _DEFAULT_MACHINE_Z_PU
    with network.reading_impedances() as impedances:
        if default_count:
            impedances.notes.append(
                f"ZX is 1.0 for {counted(default_count, 'generator')}. "
                "That is also PSS/E's default, so check that it is meant."
            )


def add_line(network: Network, record: Record) -> None:
    in_service = record.code("STAT", "the status", range(2)) == 1
    row = _add_branch(network, record, record.number("RATE1", "the rating"), in_service)
    if in_service:
        with network.reading_impedances() as impedances:
            resistance = record.number(_name_of(record, "R"), "the resistance R")
            reactance = record.number(_name_of(record, "X"), "the reactance X", default=None)
            impedances.branch_pu[row] = complex(resistance, reactance)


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
        if in_service:
            with network.reading_impedances() as impedances:
                field = _name_of(record, "X")
                reactance = record.number(field, "the reactance X", _DEFAULT_SWITCH_X_PU)
                impedances.branch_pu[row] = 1j * reactance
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
) -> None:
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
    if status:
        with network.reading_impedances() as impedances:
            units = record.code("CZ", "the impedance code CZ", range(1, 4))
            pairs = _WINDING_PAIRS if has_three else _WINDING_PAIRS[:1]
            found = [_between(pair, impedance_line, units, impedances.base_mva) for pair in pairs]
            found = winding_impedances(*found) if has_three else found
            impedances.branch_pu.update(enumerate(found, first_row))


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
            with network.reading_impedances() as impedances:
                impedances.branch_pu[len(network.branches) - 1] = 0  # bypassed in a fault
            if in_service:
                live.append(device_name(record, [first, second]))
    network.note("Read the series link of {} as a circuit.", "series FACTS device", live)


def device_name(record: Record, buses: Sequence[Label]) -> str:
    """The device as a notice names it, such as ``2-3 'NORTH LINK'``."""
    ends, name = "-".join(map(str, buses)), record.name("NAME")
    return f"{ends} {name!r}".strip() if name else ends


def check_gne_device(network: Network, record: Record, buses: Sequence[int], status: str) -> None:
    """Refuses a GNE device in service on several buses: its model is not in the file."""
    live_buses = [
        bus for bus in dict.fromkeys(buses) if bus and network.bus_in_service.get(bus, True)
    ]
    if len(live_buses) > 1 and status != "0":
        device = device_name(record, live_buses)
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


def read_base(network: Network, header: Record) -> None:
    with network.reading_impedances() as impedances:
        base_mva = header.number("SBASE", "the base SBASE") or _DEFAULT_BASE_MVA
        impedances.set_base(base_mva, header.line)


def _source(record: Record, base_mva: float) -> Source:
    """A generator as a source, in series with any step-up transformer in its record."""
    machine_mva = record.number("MBASE", "the machine's base MBASE") or base_mva
    if machine_mva < 0:
        raise record.refusal(f"the machine's base MBASE is negative ({machine_mva:g})")
    impedance_pu = _complex(record, "ZR", "ZX")
    if impedance_pu:
        impedance_pu += _complex(record, "RT", "XT")
    most_mw = record.number("PT", "the generator's limit PT", default=_UNLIMITED_MW)
    return Source(
        record.bus("I"),
        impedance_pu * base_mva / machine_mva,
        most_mw if most_mw < _UNLIMITED_MW else math.inf,
        record.number("PG", "the generator's output PG"),
    )


def _between(pair: str, values: Record, units: int, base_mva: float) -> complex:
    """The impedance that is measured between two windings."""
    resistance = values.number(f"R{pair}", f"the resistance R{pair}")
    reactance = values.number(f"X{pair}", f"the reactance X{pair}", default=None)
    if units == _ON_SYSTEM_BASE:
        return complex(resistance, reactance)
    own_mva = values.number(f"SBASE{pair}", f"the base SBASE{pair}", base_mva)
    if own_mva <= 0:
        raise values.refusal(f"the base SBASE{pair} is {own_mva:g} MVA", "Give the winding's base.")
    if units == _AS_LOSS_AND_MAGNITUDE:
        load_loss_w, magnitude = resistance, reactance
        resistance = load_loss_w / (1e6 * own_mva)
        if abs(resistance) > abs(magnitude):
            raise values.refusal(f"the load loss R{pair} is too high for the impedance X{pair}")
        reactance = math.sqrt(magnitude * magnitude - resistance * resistance)
    return complex(resistance, reactance) * base_mva / own_mva


def _complex(record: Record, real: str, imaginary: str) -> complex:
    return complex(*(record.number(name, f"the impedance {name}") for name in (real, imaginary)))


def _name_of(record: Record, field: str) -> str:
    """RAWX adds the unit to the name of an impedance, as in XPU."""
    return field if field in record.positions else f"{field}PU"
