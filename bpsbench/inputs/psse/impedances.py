"""The impedances in the records of RAW and RAWX, in per unit of the system's base."""

import math

from bpsbench.inputs.impedances import Impedances, Source, winding_impedances
from bpsbench.inputs.network import Network
from bpsbench.inputs.psse.records import Record
from bpsbench.text.wording import counted

_DEFAULT_BASE_MVA = 100.0
_DEFAULT_SWITCH_X_PU = 0.0001
_DEFAULT_MACHINE_Z_PU = 1j
_UNLIMITED_MW = 9999.0
_WINDING_PAIRS = ("1-2", "2-3", "3-1")
# The values of CZ, which says in what units a transformer's impedances are.
_ON_SYSTEM_BASE, _ON_OWN_BASE, _AS_LOSS_AND_MAGNITUDE = 1, 2, 3


def read_base(network: Network, header: Record) -> None:
    impedances = network.keep_impedances()
    with impedances.keeping_the_first_fault():
        base_mva = header.number("SBASE", "the base SBASE") or _DEFAULT_BASE_MVA
        impedances.set_base(base_mva, header.line)


def read_generators(network: Network, records: list[Record]) -> None:
    impedances = network.keep_impedances()
    default_count = 0
    with impedances.keeping_the_first_fault():
        for record in records:
            if record.number("STAT", "the generator's status", default=1):
                impedances.sources.append(_source(record, impedances.base_mva))
                default_count += _complex(record, "ZR", "ZX") == _DEFAULT_MACHINE_Z_PU
    if default_count:
        impedances.notes.append(
            f"ZX is 1.0 for {counted(default_count, 'generator')}. That is also PSS/E's default, "
            "so check that it is meant."
        )


def _source(record: Record, base_mva: float) -> Source:
    """A machine with the step-up transformer that its record may hold."""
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


def read_line(network: Network, record: Record) -> None:
    """For the branch that was added last, as in the functions below."""
    impedances, row = network.keep_impedances(), len(network.branches) - 1
    if network.branches.in_service[row]:
        with impedances.keeping_the_first_fault():
            resistance = record.number(_name_of(record, "R"), "the resistance R")
            reactance = record.number(_name_of(record, "X"), "the reactance X", default=None)
            impedances.branch_pu[row] = complex(resistance, reactance)


def read_switch(network: Network, record: Record) -> None:
    impedances, row = network.keep_impedances(), len(network.branches) - 1
    if network.branches.in_service[row]:
        with impedances.keeping_the_first_fault():
            reactance = record.number(
                _name_of(record, "X"), "the reactance X", _DEFAULT_SWITCH_X_PU
            )
            impedances.branch_pu[row] = 1j * reactance


def read_series_device(network: Network) -> None:
    """Its protection bypasses it during a fault."""
    network.keep_impedances().branch_pu[len(network.branches) - 1] = 0


def read_transformer(network: Network, record: Record, values: Record, winding_count: int) -> None:
    """``values`` is the transformer's line of impedances."""
    impedances = network.keep_impedances()
    branch_count = 3 if winding_count == 3 else 1
    first_row = len(network.branches) - branch_count
    if not any(network.branches.in_service[first_row:]):
        return
    with impedances.keeping_the_first_fault():
        units = record.code("CZ", "the impedance code CZ", range(1, 4))
        found = [
            _between(pair, values, units, impedances) for pair in _WINDING_PAIRS[:branch_count]
        ]
        if winding_count == 3:
            found = winding_impedances(*found)
        impedances.branch_pu.update(enumerate(found, first_row))


def _between(pair: str, values: Record, units: int, impedances: Impedances) -> complex:
    """The impedance that is measured between two windings."""
    resistance = values.number(f"R{pair}", f"the resistance R{pair}")
    reactance = values.number(f"X{pair}", f"the reactance X{pair}", default=None)
    if units == _ON_SYSTEM_BASE:
        return complex(resistance, reactance)
    own_mva = values.number(f"SBASE{pair}", f"the base SBASE{pair}", impedances.base_mva)
    if own_mva <= 0:
        raise values.refusal(f"the base SBASE{pair} is {own_mva:g} MVA", "Give the winding's base.")
    if units == _AS_LOSS_AND_MAGNITUDE:
        load_loss_w, magnitude = resistance, reactance
        resistance = load_loss_w / (1e6 * own_mva)
        if abs(resistance) > abs(magnitude):
            raise values.refusal(f"the load loss R{pair} is too high for the impedance X{pair}")
        reactance = math.sqrt(magnitude * magnitude - resistance * resistance)
    return complex(resistance, reactance) * impedances.base_mva / own_mva


def _complex(record: Record, real: str, imaginary: str) -> complex:
    return complex(*(record.number(name, f"the impedance {name}") for name in (real, imaginary)))


def _name_of(record: Record, field: str) -> str:
    """RAWX adds the unit, as in XPU."""
    return field if field in record.positions else f"{field}PU"
