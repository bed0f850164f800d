"""The fault currents with lines out, from the factors of the intact grid.

A line adds v v^T / z to Y, where z is its impedance and v is 1 at its first bus and -1 at its
second, or the ratio of a transformer there. So by the formula of Sherman and Morrison, taking it
out adds u u^T / (z - v^T u) to Z, where Y u = v. That is one solve for each line.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.linalg import splu

from bpsbench.coordination.short_circuit.faults import Network, Readings, Shares, fault_shares
from bpsbench.coordination.short_circuit.z_bus import y_matrix
from bpsbench.model.arrays import BoolArray, FloatArray

# The formula divides by the share of the line's current that could take another path. Below this,
# it would lose too many digits.
_LEAST_BYPASS = 1e-4
_SAME_RATIO = 1e-12


class OutageCurrents:
    def __init__(self, network: Network, readings: Readings) -> None:
        self._network, self._readings = network, readings
        self._intact = fault_shares(network, readings.relay, readings.fault_bus)
        grid = network.grid
        y_bus = y_matrix(grid.bus_count, *network.y_entries(np.empty((0, 2), dtype=np.int64)))
        self._factors = splu(
            y_bus, "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True}
        )
        self._relays, self._line_of_reading = np.arange(grid.ends.size), readings.relay // 2
        self._sits_at, self._looks_at = grid.ends.ravel(), grid.ends[:, ::-1].ravel()
        self._has_ratios = bool(network.end_admittance.any())

    def without(self, lines: Sequence[int]) -> FloatArray:
        """Each reading's current with these lines out.

        The near current of a relay on such a line is that of a fault at its bus, as it would be
        with just the line's far end open.
        """
        if not lines:
            return self._readings.current_pu(self._intact, self._network.is_dead)
        if len(lines) == 1 and (by_update := self._by_update(lines[0])):
            shares, is_dead = by_update
            share = np.where(self._line_of_reading == lines[0], 0, shares.share)
            return self._readings.current_pu(Shares(shares.z_own, share), is_dead)
        rest = self._network.without(lines)
        shares = fault_shares(rest, self._readings.relay, self._readings.fault_bus)
        return self._readings.current_pu(shares, rest.is_dead)

    def _by_update(self, line: int) -> tuple[Shares, BoolArray] | None:
        """The shares and the dead buses, or None where only a fresh calculation will do."""
        network, readings = self._network, self._readings
        first, second = network.grid.ends[line]
        series = network.line_admittance[line]
        at_first, at_second = series + network.end_admittance[[2 * line, 2 * line + 1]]
        # Merged transformers with different ratios do not have the form v v^T / z.
        has_the_form = abs(at_first * at_second - series**2) < _SAME_RATIO * abs(series**2)
        if first == second or not has_the_form:
            return None
        v = np.zeros(network.grid.bus_count, dtype=complex)
        v[first], v[second] = 1, -series / at_first
        u = self._factors.solve(v)
        bypass = 1 - at_first * (u[first] + v[second] * u[second])

        # Only a line without a bypass can cut buses off, unless unequal ratios beyond it draw some
        # current to earth.
        has_bypass = abs(bypass) >= _LEAST_BYPASS
        rest = network if has_bypass and not self._has_ratios else network.without([line])
        if not has_bypass:
            is_cut_off = rest.is_dead & ~network.is_dead
            is_idle_spur = (
                is_cut_off.any() and not rest.end_admittance[is_cut_off[self._sits_at]].any()
            )
            return (self._intact, rest.is_dead) if is_idle_spur else None

        scaled_u = u * (at_first / bypass)
        drawn = network.drawn_into_lines(self._relays, u[self._sits_at], u[self._looks_at])
        share = self._intact.share + drawn[readings.relay] * scaled_u[readings.fault_bus]
        return Shares(self._intact.z_own + u * scaled_u, share), rest.is_dead
