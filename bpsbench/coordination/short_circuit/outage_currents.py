"""The fault currents with lines out, from the factors of the intact grid.

A line adds v v^T / z to Y, where z is its impedance and v is 1 at its first bus and -1 at its
second, or the ratio of a transformer there. So by the formula of Sherman and Morrison, taking it
out adds u u^T / (z - v^T u) to Z, where Y u = v. That is one solve for each line.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from bpsbench.coordination.short_circuit.faults import Admittances, Readings, Shares, fault_shares
from bpsbench.coordination.short_circuit.z_bus import y_matrix
from bpsbench.model.arrays import BoolArray, FloatArray

# The formula divides by the share of the line's current that could take another path. Below this,
# it would lose too many digits.
_LEAST_BYPASS = 1e-4
_SAME_RATIO = 1e-12


class OutageCurrents:
    def __init__(self, network: Admittances, readings: Readings) -> None:
        self._network, self._readings = network, readings
        self._intact = fault_shares(network, readings.relay, readings.fault_bus)
        grid = network.grid
        y_bus = y_matrix(grid.bus_count, *network.y_entries(np.empty((0, 2), dtype=np.int64)))
        self._factors = splu(
            y_bus, "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True}
        )
        self._sits_at = grid.ends.ravel()
        # From the voltage drops at all buses to the current in each reading's relay.
        here, there = self._sits_at[readings.relay], self._sits_at[readings.relay ^ 1]
        places = np.tile(np.arange(len(here)), 2), np.append(here, there)
        self._drawn_by_readings = csr_array(
            (np.append(*network.drawn_per_drop(readings.relay)), places),
            shape=(len(here), grid.bus_count),
        )
        self._has_ratios = bool(network.end_admittance.any())

    def without(self, lines: Sequence[int]) -> FloatArray:
        """Each reading's current with these lines out.

        The near current of a relay on such a line is that of a fault at its bus, as it would be
        with just the line's far end open. Its other currents mean nothing.
        """
        if not lines:
            return self._readings.current_pu(self._intact, self._network.is_dead)
        if len(lines) == 1 and (by_update := self._by_update(lines[0])):
            return self._readings.current_pu(*by_update)
        rest = self._network.without(lines)
        shares = fault_shares(rest, self._readings.relay, self._readings.fault_bus)
        return self._readings.current_pu(shares, rest.is_dead)

    def _by_update(self, line: int) -> tuple[Shares, BoolArray] | None:
        """The shares and the dead buses, or None where only a fresh calculation will do."""
        network = self._network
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

        if abs(bypass) < _LEAST_BYPASS:
            return self._without_spur(line, is_beyond=abs(u * at_first) > _LEAST_BYPASS)

        scaled_u = u * (at_first / bypass)
        share = self._drawn_by_readings @ u
        share *= scaled_u.take(self._readings.fault_bus)
        share += self._intact.share
        share[2 * line : 2 * line + 2] = 0  # the near readings of its own two relays
        # Unequal ratios draw current to earth, which is a bypass even for a part that is cut off.
        rest = network.without([line]) if self._has_ratios else network
        return Shares(self._intact.z_own + u * scaled_u, share), rest.is_dead

    def _without_spur(self, line: int, is_beyond: BoolArray) -> tuple[Shares, BoolArray] | None:
        """A spur without a source feeds no fault, so losing it changes nothing else.

        ``is_beyond`` has the buses that would make up the spur. None if they do not.
        """
        network = self._network
        sits_beyond = is_beyond[self._sits_at]
        crossing = np.flatnonzero(sits_beyond[0::2] != sits_beyond[1::2])
        sits_beyond[2 * line : 2 * line + 2] = False
        is_fed = is_beyond[network.source_bus].any() or network.end_admittance[sits_beyond].any()
        if crossing.tolist() != [line] or is_fed:
            return None
        return self._intact, network.is_dead | is_beyond
