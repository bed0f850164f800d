"""The AC network as the screen sees it: each line as a map from what is sent to what arrives.

On a tree, the angles drop out of the AC equations. Let a line be sent the power P + jQ from a bus
whose squared voltage is w, so that its squared current is (P² + Q²) / w. Then the squared voltage
at its far end, and the power that arrives there, are linear in those four. This is the branch flow
model of Baran and Wu (1989), and it is exact for charging, taps and parallel circuits too.
"""

from typing import NamedTuple

import numpy as np

from bpsbench import Grid

from .._arrays import BoolArray, ComplexArray, FloatArray, IntArray

# A line is kept well short of the 90 degrees at which it can carry no more.
_WIDEST_ANGLE_RAD = np.radians(60)
_NO_LIMIT = 1e9
# So a voltage that is 0.01 pu too low counts as much as a tenth of a typical load that is not met.
_VOLTAGE_WEIGHT = 25.0


class RadialModel(NamedTuple):
    """Powers are in units of a typical load. *Arc* 2k + e is line k, sent from its end e."""

    ends: IntArray
    transfer: FloatArray
    """For each arc, the 3 x 4 matrix from (w, P, Q, squared current) to the far end's (w, P, Q)."""
    can_open: BoolArray
    """For each line, whether it has a breaker."""
    most_flow: FloatArray
    """The limit on each line's apparent power."""
    load: FloatArray
    """For each bus, P and Q."""
    shunt: FloatArray
    """For each bus, the P and Q that it draws for each unit of w."""
    limits: FloatArray
    """For each bus, the lowest and highest w, and the same for its generators' P and Q."""
    weight: FloatArray
    """For each bus, the weight of a violation of each of those three limits."""
    flow_weight: FloatArray
    """For each line, the weight of an overload."""


def radial_model(grid: Grid, margin: float) -> RadialModel:
    """Builds the model, with every limit tightened by ``margin`` as a share of its range."""
    network = grid.ac_network
    assert network is not None
    loads_pu = np.abs(network.load_pu[network.load_pu != 0])
    unit_pu = loads_pu.mean() if len(loads_pu) else 1.0

    # A circuit of a merged line may be oriented the other way.
    admittance = network.admittance_pu() / unit_pu
    is_reversed = network.ends[:, 0] != grid.ends[network.line, 0]
    admittance[is_reversed] = admittance[is_reversed, ::-1, ::-1]
    of_line = np.zeros((grid.line_count, 2, 2), dtype=complex)
    np.add.at(of_line, network.line, admittance)
    transfer = np.stack([_transfer(of_line), _transfer(of_line[:, ::-1, ::-1])], axis=1)

    # Parallel circuits share a flow as their admittances do, and an angle limits it like a rating.
    strength, line_strength = np.abs(admittance[:, 0, 1]), np.abs(of_line[network.line, 0, 1])
    from_shift_rad = network.angle_limits_rad - np.angle(network.ratio)[:, np.newaxis]
    widest_rad = np.minimum(np.abs(from_shift_rad).min(axis=1), _WIDEST_ANGLE_RAD)
    circuit_limit = np.minimum(network.rating_pu / unit_pu, strength * np.sin(widest_rad))
    most_flow = np.full(grid.line_count, _NO_LIMIT)
    np.minimum.at(most_flow, network.line, circuit_limit * line_strength / strength)

    squared_limits = network.voltage_limits_pu[:, np.newaxis] ** 2
    limits = np.hstack([squared_limits, network.bus_limits_pu() / unit_pu])
    limits = limits.clip(-_NO_LIMIT, _NO_LIMIT)
    whole_load = np.abs(network.load_pu).sum() / unit_pu
    limits += margin * np.minimum(np.diff(limits), whole_load) * [1, -1]
    # Any tree will do in an island that carries no power, so nothing is asked of it.
    is_dead = ~network.is_live()
    limits[is_dead, 1:] = -_NO_LIMIT, _NO_LIMIT
    limits[is_dead, 0] = 0.25, 4
    return RadialModel(
        np.array(grid.ends),
        transfer.reshape(-1, 3, 4),
        has_breaker(grid),
        most_flow * (1 - margin),
        _as_columns(network.load_pu / unit_pu),
        _as_columns(network.shunt_pu.conj() / unit_pu),
        limits,
        np.tile([_VOLTAGE_WEIGHT, 1.0, 1.0], (grid.bus_count, 1)),
        np.ones(grid.line_count),
    )


def has_breaker(grid: Grid) -> BoolArray:
    if grid.scheme is None:
        return np.ones(grid.line_count, dtype=bool)
    return ~(grid.scheme.is_absent[0::2] & grid.scheme.is_absent[1::2])


def _as_columns(power: ComplexArray) -> FloatArray:
    return np.column_stack([power.real, power.imag])


def _transfer(admittance: ComplexArray) -> FloatArray:
    """From the chain parameters: V' = A V + B I, and I' = C V + D I."""
    b = 1 / admittance[:, 0, 1]
    a = -admittance[:, 0, 0] * b
    c = -admittance[:, 1, 0] - admittance[:, 1, 1] * a
    d = -admittance[:, 1, 1] * b

    def times_far_voltage(of_v: ComplexArray, of_i: ComplexArray) -> ComplexArray:
        """V' times the conjugate of (of_v V + of_i I), in terms of (w, P, Q, squared current)."""
        with_s, with_s_conjugate = a * of_i.conj(), b * of_v.conj()
        of_p, of_q = with_s + with_s_conjugate, 1j * (with_s - with_s_conjugate)
        return np.column_stack([a * of_v.conj(), of_p, of_q, b * of_i.conj()])

    squared_voltage, arrives = times_far_voltage(a, b), times_far_voltage(c, d)
    return np.stack([squared_voltage.real, arrives.real, arrives.imag], axis=1)
