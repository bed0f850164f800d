"""The OPF's view of a case's electrical model, or the message that says why the case has none."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bpsbench.errors import InputError
from bpsbench.inputs.matpower.electrical import model_of_matrices
from bpsbench.model.ac_network import AcNetwork, Unmodelled
from bpsbench.model.arrays import BoolArray, ComplexArray, FloatArray
from bpsbench.model.case import Case
from bpsbench.model.electrical_model import Circuit, ElectricalModel
from bpsbench.model.grid import Grid
from bpsbench.model.matpower_columns import BusColumn, GenColumn
from bpsbench.text.wording import counted, first_few

# Far less than any real branch has, and yet enough for a solver to tell the two ends apart.
_LEAST_REACTANCE_PU = 1e-5
_NO_CAPABILITY_CURVE = np.zeros((2, 3))


class AcData(NamedTuple):
    network: AcNetwork
    notes: tuple[str, ...] = ()
    """Each way in which the network differs from the case."""
    unread: tuple[str, ...] = ()
    """The parts of the case that were left out, which no check of an operating point covers."""
    model: ElectricalModel | None = None


def ac_data(case: Case) -> AcData:
    if case.grid.ac_network is not None:  # a method has called `opf` on its own grid
        return AcData(case.grid.ac_network)
    model = _model_of(case)
    if error := model.errors.get("opf"):
        raise InputError(error.cause, error.remedy, file=case.file, line=error.line)
    if not case.grid.bus_count:
        raise InputError("the OPF finds no bus in service", "Check their status.", file=case.file)
    circuits = [model.circuits[row] for row in model.circuit_rows.tolist()]
    lacks_impedance = np.array([not circuit.impedance_pu for circuit in circuits], dtype=bool)
    network = _network(model, case.grid, circuits, lacks_impedance)
    unread = list(model.unread)
    if dead := sorted(str(bus) for bus in model.dead_buses if _has_load(model, bus)):
        dead.sort(key=len)  # which puts numbers in their order
        buses = f"{counted(len(dead), 'bus')} {model.terms.dead_bus}"
        unread.append(f"{buses} with load ({first_few(dead)})")
    notes = _notes(model, network, unread, int(lacks_impedance.sum()))
    return AcData(network, tuple(notes), (*unread, *model.unlimited), model)


def with_ac_network(case: Case) -> Grid:
    """The grid for a method that asks for its AC network."""
    return replace(case.grid, ac_network=ac_data(case).network)


def _model_of(case: Case) -> ElectricalModel:
    data = case.electrical
    if data is None and case.electrical_model is not None:
        return case.electrical_model
    if data is None or data.bus.shape[1] <= BusColumn.VMIN:
        lacking = "impedances, voltages and generators"
    elif data.gen is None or data.gen.shape[1] <= GenColumn.PMIN:
        lacking = "generator data"
    else:
        return model_of_matrices(data, "opf")
    raise InputError(
        f"the OPF needs {lacking}, which were not read from {case.name}",
        "Give a MATPOWER case with baseMVA, bus, gen and branch, a RAW or RAWX file, "
        "or a pandapower net.",
    )


def _has_load(model: ElectricalModel, bus: int | str) -> bool:
    return bus in model.buses and model.buses[bus].load_pu != 0


def _network(
    model: ElectricalModel, grid: Grid, circuits: list[Circuit], lacks_impedance: BoolArray
) -> AcNetwork:
    buses, generators = [model.buses[label] for label in grid.buses], model.generators
    position = {label: index for index, label in enumerate(grid.buses)}
    ratios = np.array([one.tapped_ratios for one in circuits], dtype=complex).reshape(-1, 2)
    impedance_pu, end_shunt_pu = _pi_sections(circuits, ratios)
    # The network has one ratio, at the first end. So the rest is as seen from the second bus.
    to_second_bus = np.abs(ratios[:, 1]) ** 2
    curves = [one.capability_pu for one in generators]
    curves = [_NO_CAPABILITY_CURVE if curve is None else curve for curve in curves]
    return AcNetwork(
        base_mva=model.base_mva,
        buses=grid.buses,
        load_pu=np.array([bus.load_pu for bus in buses], dtype=complex),
        shunt_pu=np.array([bus.shunt_pu for bus in buses], dtype=complex),
        voltage_limits_pu=_two_columns([bus.voltage_limits_pu for bus in buses]),
        line=grid.circuits.line,
        ends=grid.circuits.ends,
        impedance_pu=np.where(
            lacks_impedance, 1j * _LEAST_REACTANCE_PU, impedance_pu * to_second_bus
        ),
        charging_pu=np.array([circuit.charging_pu for circuit in circuits]) / to_second_bus,
        end_shunt_pu=end_shunt_pu if end_shunt_pu.any() else None,
        ratio=ratios[:, 0] / ratios[:, 1],
        rating_pu=np.where(model.rating_mva == 0, np.inf, model.rating_mva) / model.base_mva,
        angle_limits_rad=_two_columns([circuit.angle_limits_rad for circuit in circuits]),
        generator_bus=np.array([position[one.bus] for one in generators], dtype=np.int64),
        real_limits_pu=_two_columns([one.real_limits_pu for one in generators]),
        reactive_limits_pu=_two_columns([one.reactive_limits_pu for one in generators]),
        capability_pu=np.array(curves).reshape(-1, 2, 3),
        real_costs=model.real_costs,
        reactive_costs=model.reactive_costs,
        unmodelled=_unmodelled(model, grid, lacks_impedance),
    )


def _two_columns(pairs: list[tuple[float, float]]) -> FloatArray:
    return np.array(pairs, dtype=float).reshape(-1, 2)


def _pi_sections(
    circuits: list[Circuit], ratios: ComplexArray
) -> tuple[ComplexArray, ComplexArray]:
    """Each circuit's series impedance, and its admittances to earth at its two buses.

    A magnetising admittance between two parts of an impedance is a star of three branches. The
    star-delta transformation moves it to the two ends.
    """
    impedance_pu = np.array([circuit.impedance_pu for circuit in circuits], dtype=complex)
    shunt_pu = np.array([one.end_shunts_pu for one in circuits], dtype=complex).reshape(-1, 2)
    for at, circuit in enumerate(circuits):
        if circuit.core_pu and (whole := circuit.impedance_pu):
            first, second = circuit.around_core_pu()
            impedance_pu[at] = whole + first * second * circuit.core_pu
            at_windings = np.array([second, first]) * circuit.core_pu / impedance_pu[at]
            shunt_pu[at] += at_windings / np.abs(ratios[at]) ** 2
    return impedance_pu, shunt_pu


def _unmodelled(
    model: ElectricalModel, grid: Grid, lacks_impedance: BoolArray
) -> tuple[Unmodelled, ...]:
    """The equipment that the OPF leaves out, and that a proof of infeasibility must allow for.

    The OPF gives a small reactance to a circuit of no impedance. Such a circuit can really pass any
    reactive power between equal voltages, so its ends count too.
    """
    live_buses = set(grid.buses)
    # A row that names a bus which the case lacks has been misunderstood, and so could do anything.
    equipment = [
        one if one.bus in live_buses else Unmodelled(None)
        for one in model.unmodelled
        if one.bus not in model.dead_buses
    ]
    at_ties = [
        Unmodelled(grid.buses[bus], most_mw=0)
        for bus in np.unique(grid.circuits.ends[lacks_impedance]).tolist()
    ]
    return (*equipment, *at_ties)


def _notes(
    model: ElectricalModel, network: AcNetwork, unread: list[str], tie_count: int
) -> Iterator[str]:
    if unread:
        yield f"The OPF does not read {', '.join(unread)}."
    if any(one.bus is None for one in network.unmodelled):
        yield "Some of that could do anything, so no proof can be made. Remove it for one."
    if model.held_fixed:
        yield f"The OPF holds these as the file has them: {', '.join(model.held_fixed)}."
    yield from model.notes["opf"]
    if tie_count:
        branches = counted(tie_count, "branch")
        yield f"The OPF takes {branches} of no impedance as j{_LEAST_REACTANCE_PU:g} pu."
    if network.real_costs is None:
        yield "The case has no cost for every generator, so the OPF minimises the losses."
