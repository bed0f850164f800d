"""The currents of bolted three-phase faults, with 1.0 pu at every bus before the fault.

A fault at bus k draws 1 / Z[k, k], and leaves bus i at 1 - Z[i, k] / Z[k, k]. As in IEC 60909,
only these changes of voltage drive currents: none flows before the fault, whatever the ratios.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bpsbench.coordination.short_circuit.z_bus import SingularError, summed, z_entries
from bpsbench.errors import InputError
from bpsbench.model.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from bpsbench.model.fault_data import FaultData
from bpsbench.model.graphs import find_islands
from bpsbench.model.grid import Grid
from bpsbench.text.wording import counted, first_few

# Stands for an impedance of 0. It changes no current visibly, and rounding stays far smaller still.
_LEAST_IMPEDANCE_PU = 1e-8j
_ROUNDING_PU = 1e-6  # a smaller current is taken as 0
_MOST_CURRENT_PU = 1e15
_MOST_PLAUSIBLE_A = 300e3  # only the largest generators' breakers are rated near that


class FaultCurrents(NamedTuple):
    """Magnitudes in per unit."""

    bus_pu: FloatArray
    """For each bus, the total current of a fault there."""
    near_pu: FloatArray
    """For each relay, for a fault just in front of it, with the far end closed."""
    asked_pu: FloatArray
    """For each relay and fault that were asked for. 0 if the current does not flow forward."""


def fault_currents(
    grid: Grid, data: FaultData, relays: IntArray, fault_buses: IntArray
) -> FaultCurrents:
    """``relays`` and ``fault_buses`` ask what each of those relays sees for a fault at that bus."""
    sits_at = grid.ends.ravel()
    every_relay = np.arange(len(sits_at))
    # For a close-in fault, a relay sees the bus's total less what arrives through its own line.
    bus_total, through = _phasors(
        grid,
        data,
        np.concatenate([every_relay, relays]),
        np.concatenate([sits_at, fault_buses]),
    )
    arriving, asked = -through[: len(sits_at)], through[len(sits_at) :]
    is_forward = (asked * bus_total[fault_buses].conj()).real > 0
    return FaultCurrents(
        np.abs(bus_total),
        _magnitudes(bus_total[sits_at] - arriving),
        np.where(is_forward, _magnitudes(asked), 0),
    )


def _magnitudes(currents: ComplexArray) -> FloatArray:
    return np.where(abs(currents) > _ROUNDING_PU, abs(currents), 0)


def _phasors(
    grid: Grid, data: FaultData, relays: IntArray, fault_buses: IntArray
) -> tuple[ComplexArray, ComplexArray]:
    """Each bus's fault current, and what flows into each of these relays' lines for its fault."""
    line_admittance, end_admittance = _pi_equivalents(grid, data)
    to_ground = summed(data.source_bus, _admittances(data.source_impedance_pu), grid.bus_count)
    to_ground += summed(grid.ends.ravel(), end_admittance, grid.bus_count)
    is_dead = _is_without_source(grid, data)
    # Any value lets Y be inverted. The currents at these buses are not used.
    to_ground[is_dead] += -1j

    # For a fault at an end of the relay's own line, the entries of Z that go with Y's are enough.
    here, there = grid.ends.ravel()[relays], grid.ends.ravel()[relays ^ 1]
    is_beyond = (fault_buses != here) & (fault_buses != there)
    further = [np.column_stack([end, fault_buses])[is_beyond] for end in (here, there)]
    z_own, z_line, z_further = _z_bus(grid, line_admittance, to_ground, np.concatenate(further))
    z_here, z_there = (
        np.where(fault_buses == end, z_own[end], z_line[relays // 2]) for end in (here, there)
    )
    z_here[is_beyond], z_there[is_beyond] = np.split(z_further, 2)

    if (is_unbounded := abs(z_own) < 1 / _MOST_CURRENT_PU).any():
        bus = grid.buses[is_unbounded.argmax()]
        raise _resonance(f"the impedances behind bus {bus} cancel out")
    bus_total = np.where(is_dead, 0, 1 / z_own)
    voltage_drop = (z_there - z_here) * bus_total[fault_buses]
    voltage_change = -z_here * bus_total[fault_buses]
    through = voltage_drop * line_admittance[relays // 2] + voltage_change * end_admittance[relays]
    return bus_total, through


def _pi_equivalents(grid: Grid, data: FaultData) -> tuple[ComplexArray, ComplexArray]:
    """Each line's series admittance, and its admittance to earth at each relay's end.

    The latter is 0 except in a transformer whose rated ratio is not that of its buses.
    """
    circuits = grid.circuits
    ratio = np.ones(len(circuits.line)) if data.circuit_ratio is None else data.circuit_ratio
    series = _admittances(data.circuit_impedance_pu) / ratio
    at_ends = np.column_stack([series * (1 / ratio - 1), series * (ratio - 1)])
    # A circuit's first end may be its line's second.
    is_at_second_end = circuits.ends != grid.ends[circuits.line, :1]
    relay = 2 * circuits.line[:, np.newaxis] + is_at_second_end
    at_ends[circuits.ends[:, 0] == circuits.ends[:, 1]] = 0
    return summed(circuits.line, series), summed(relay.ravel(), at_ends.ravel(), grid.ends.size)


def _z_bus(
    grid: Grid, line_admittance: ComplexArray, to_ground: ComplexArray, further: IntArray
) -> list[ComplexArray]:
    """Z on the diagonal, between each line's ends, and between each further pair of buses."""
    buses = np.arange(grid.bus_count)
    series = np.where(grid.ends[:, 0] == grid.ends[:, 1], 0, line_admittance)
    diagonal = to_ground + summed(grid.ends.ravel(), np.repeat(series, 2), grid.bus_count)
    ones, others = np.concatenate([grid.ends, further]).T
    between = np.concatenate([-series, np.zeros(len(further))])
    try:
        z = z_entries(
            grid.bus_count,
            np.concatenate([buses, ones, others]),
            np.concatenate([buses, others, ones]),
            np.concatenate([diagonal, between, between]),
        )
    except SingularError:
        raise _resonance("the network's impedances cancel out") from None
    return np.split(z, np.cumsum([grid.bus_count, grid.line_count, len(further)]))[:3]


def _resonance(cause: str) -> InputError:
    remedy = "Check the negative reactances, and give those circuits their resistance."
    return InputError(f"{cause}, so the fault currents are not defined", remedy)


def _admittances(impedance_pu: ComplexArray) -> ComplexArray:
    with np.errstate(over="ignore", invalid="ignore"):  # an immense impedance is an open circuit
        admittance = 1 / np.where(_is_zero(impedance_pu), _LEAST_IMPEDANCE_PU, impedance_pu)
    return np.where(np.isfinite(admittance), admittance, 0)


def _is_zero(impedance_pu: ComplexArray) -> BoolArray:
    return np.less(abs(impedance_pu), abs(_LEAST_IMPEDANCE_PU))


def _is_without_source(grid: Grid, data: FaultData) -> BoolArray:
    """For each bus, whether its island has no source."""
    _, island = find_islands(grid.bus_count, grid.ends)
    return np.isin(island, island[data.source_bus], invert=True)


def current_warnings(grid: Grid, near_a: FloatArray) -> Iterator[str]:
    """A warning if any relay's current is beyond belief. ``near_a`` is NaN without a voltage."""
    if count := int((near_a > _MOST_PLAUSIBLE_A).sum()):
        highest = int(np.nanargmax(near_a))
        yield (
            f"The currents are implausible: they pass {_MOST_PLAUSIBLE_A / 1000:g} kA for "
            f"{counted(count, 'relay')}, and reach {near_a[highest] / 1000:,.0f} kA at bus "
            f"{grid.buses[grid.ends.ravel()[highest]]}. Check the sources' impedances and the "
            "buses' voltages."
        )


def network_notes(grid: Grid, data: FaultData) -> Iterator[str]:
    """Sentences on unusual impedances and on islands without a source, and how each is treated."""
    impedance_pu = data.circuit_impedance_pu
    oddities = (
        (
            _is_zero(impedance_pu),
            f"no impedance, which is taken as j{_LEAST_IMPEDANCE_PU.imag:g} pu",
        ),
        (impedance_pu.imag < 0, "a negative reactance, which is used as it is"),
        (impedance_pu.real < 0, "a negative resistance, which is used as it is"),
    )
    for is_odd, what in oddities:
        ends = grid.circuits.ends[is_odd].tolist()
        if names := [f"{grid.buses[first]}-{grid.buses[second]}" for first, second in ends]:
            verb = "has" if len(names) == 1 else "have"
            yield f"{counted(len(names), 'circuit')} ({first_few(names, most=4)}) {verb} {what}."
    if dead := [str(grid.buses[bus]) for bus in np.flatnonzero(_is_without_source(grid, data))]:
        buses = f"{counted(len(dead), 'bus')} ({first_few(dead)})"
        yield f"No source reaches {buses}, so a fault there draws no current."
