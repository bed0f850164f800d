"""The currents of bolted three-phase faults, with 1.0 pu at every bus before the fault.

A fault at bus k draws 1 / Z[k, k], and leaves bus i at 1 - Z[i, k] / Z[k, k]. As in IEC 60909,
only these changes of voltage drive currents: none flows before the fault, whatever the ratios.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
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


@dataclass(frozen=True, eq=False)
class Admittances:
    """A grid's admittances in per unit."""

    grid: Grid
    line_admittance: ComplexArray
    end_admittance: ComplexArray
    """To earth at each relay. It is 0 except in a transformer whose ratio is not its buses'."""
    source_bus: IntArray
    source_admittance: ComplexArray
    is_in_service: BoolArray

    @classmethod
    def of(cls, grid: Grid, data: FaultData) -> "Admittances":
        sources = data.source_bus, _admittances(data.source_impedance_pu)
        return cls(
            grid, *_pi_equivalents(grid, data), *sources, np.ones(grid.line_count, dtype=bool)
        )

    def without(self, lines: Sequence[int]) -> "Admittances":
        is_in_service = self.is_in_service.copy()
        is_in_service[list(lines)] = False
        return replace(
            self,
            line_admittance=self.line_admittance * is_in_service,
            end_admittance=self.end_admittance * np.repeat(is_in_service, 2),
            is_in_service=is_in_service,
        )

    @cached_property
    def is_dead(self) -> BoolArray:
        """For each bus, whether its island has no source."""
        _, island = find_islands(self.grid.bus_count, self.grid.ends[self.is_in_service])
        return np.isin(island, island[self.source_bus], invert=True)

    def y_entries(self, further: IntArray) -> tuple[IntArray, IntArray, ComplexArray]:
        """Y's rows, columns and terms: for buses, lines, and a 0 for each further pair of buses."""
        ends, bus_count = self.grid.ends, self.grid.bus_count
        series = np.where(ends[:, 0] == ends[:, 1], 0, self.line_admittance)
        diagonal = summed(self.source_bus, self.source_admittance, bus_count)
        diagonal += summed(ends.ravel(), self.end_admittance + np.repeat(series, 2), bus_count)
        diagonal[self.is_dead] += -1j  # any value lets Y be inverted, and these buses are not used
        buses, (ones, others) = np.arange(bus_count), np.concatenate([ends, further]).T
        between = np.concatenate([-series, np.zeros(len(further))])
        return (
            np.concatenate([buses, ones, others]),
            np.concatenate([buses, others, ones]),
            np.concatenate([diagonal, between, between]),
        )

    def drawn_per_drop(self, relays: IntArray) -> tuple[ComplexArray, ComplexArray]:
        """What flows past each relay for a voltage drop of 1 at its own bus, or at the far bus."""
        series = self.line_admittance[relays // 2]
        return -series - self.end_admittance[relays], series


class Shares(NamedTuple):
    """What share of a fault's total current some relays see, each for a fault at some bus."""

    z_own: ComplexArray
    """For each bus, the diagonal of Z."""
    share: ComplexArray
    """For a fault on the bus itself, so at the relay's own bus it lies behind the relay."""

    def bus_pu(self, is_dead: BoolArray) -> FloatArray:
        """For each bus, the total current of a fault there."""
        return np.where(is_dead, 0, 1 / abs(self.z_own))


def fault_shares(network: Admittances, relays: IntArray, fault_buses: IntArray) -> Shares:
    grid = network.grid
    # For a fault at an end of the relay's own line, the entries of Z that go with Y's are enough.
    here, there = grid.ends.ravel()[relays], grid.ends.ravel()[relays ^ 1]
    is_beyond = (fault_buses != here) & (fault_buses != there)
    further = np.concatenate(
        [np.column_stack([end, fault_buses])[is_beyond] for end in (here, there)]
    )
    try:
        z = z_entries(grid.bus_count, *network.y_entries(further))
    except SingularError:
        raise _resonance("the network's impedances cancel out") from None
    z_own, z_line, z_further, _ = np.split(
        z, np.cumsum([grid.bus_count, grid.line_count, len(further)])
    )
    if (is_unbounded := abs(z_own) < 1 / _MOST_CURRENT_PU).any():
        raise _resonance(
            f"the impedances behind bus {grid.buses[is_unbounded.argmax()]} cancel out"
        )
    z_here, z_there = (
        np.where(fault_buses == end, z_own[end], z_line[relays // 2]) for end in (here, there)
    )
    z_here[is_beyond], z_there[is_beyond] = np.split(z_further, 2)
    per_drop_here, per_drop_there = network.drawn_per_drop(relays)
    return Shares(z_own, per_drop_here * z_here + per_drop_there * z_there)


class Readings(NamedTuple):
    """Relays, each with the bus of a fault whose current it measures."""

    relay: IntArray
    fault_bus: IntArray
    near_count: int
    """The first so many are of every relay in turn, for its close-in fault."""

    @classmethod
    def with_near(cls, grid: Grid, relays: IntArray, fault_buses: IntArray) -> "Readings":
        sits_at = grid.ends.ravel()
        return cls(
            np.append(np.arange(len(sits_at)), relays),
            np.append(sits_at, fault_buses),
            len(sits_at),
        )

    def current_pu(self, shares: Shares, is_dead: BoolArray) -> FloatArray:
        near, other = shares.share[: self.near_count], shares.share[self.near_count :]
        # For a close-in fault, a relay sees the bus's total less what arrives through its own line.
        # Otherwise it sees only a current that flows forward, within 90 degrees of the total.
        share = np.concatenate([abs(1 + near), abs(other) * (other.real > 0)])
        current_pu: FloatArray = share * shares.bus_pu(is_dead).take(self.fault_bus)
        current_pu[current_pu <= _ROUNDING_PU] = 0
        return current_pu


def fault_currents(
    grid: Grid, data: FaultData, relays: IntArray, fault_buses: IntArray
) -> FaultCurrents:
    """``relays`` and ``fault_buses`` ask what each of those relays sees for a fault at that bus."""
    network, readings = Admittances.of(grid, data), Readings.with_near(grid, relays, fault_buses)
    shares = fault_shares(network, readings.relay, readings.fault_bus)
    current_pu = readings.current_pu(shares, network.is_dead)
    return FaultCurrents(
        shares.bus_pu(network.is_dead), *np.split(current_pu, [readings.near_count])
    )


def _pi_equivalents(grid: Grid, data: FaultData) -> tuple[ComplexArray, ComplexArray]:
    """Each line's series admittance, and its admittance to earth at each relay's end."""
    circuits = grid.circuits
    ratio = np.ones(len(circuits.line)) if data.circuit_ratio is None else data.circuit_ratio
    series = _admittances(data.circuit_impedance_pu) / ratio
    at_ends = np.column_stack([series * (1 / ratio - 1), series * (ratio - 1)])
    # A circuit's first end may be its line's second.
    is_at_second_end = circuits.ends != grid.ends[circuits.line, :1]
    relay = 2 * circuits.line[:, np.newaxis] + is_at_second_end
    at_ends[circuits.ends[:, 0] == circuits.ends[:, 1]] = 0
    return summed(circuits.line, series), summed(relay.ravel(), at_ends.ravel(), grid.ends.size)


def _resonance(cause: str) -> InputError:
    remedy = "Check the negative reactances, and give those circuits their resistance."
    return InputError(f"{cause}, so the fault currents are not defined", remedy)


def _admittances(impedance_pu: ComplexArray) -> ComplexArray:
    with np.errstate(over="ignore", invalid="ignore"):  # an immense impedance is an open circuit
        admittance = 1 / np.where(_is_zero(impedance_pu), _LEAST_IMPEDANCE_PU, impedance_pu)
    return np.where(np.isfinite(admittance), admittance, 0)


def _is_zero(impedance_pu: ComplexArray) -> BoolArray:
    return np.less(abs(impedance_pu), abs(_LEAST_IMPEDANCE_PU))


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
    if dead := [str(grid.buses[bus]) for bus in np.flatnonzero(Admittances.of(grid, data).is_dead)]:
        buses = f"{counted(len(dead), 'bus')} ({first_few(dead)})"
        yield f"No source reaches {buses}, so a fault there draws no current."
