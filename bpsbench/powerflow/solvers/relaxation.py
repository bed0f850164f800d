"""A linear programme whose duals are the Lagrange multipliers of a proof of infeasibility.

Each line has a share z by which it is closed. With V the voltage at its lower bus and I a current
along it, its four *terms* are |V|², the two parts of V conj(I), and |I|², each times z. Every flow
is linear in those. The equation that ties them is relaxed to a second-order cone, as by Jabr
(2006). The cone and the ratings' circles are approximated by tangents, which are added where a
solution violates them.
"""

import numpy as np

from bpsbench.highs import LinearProgramme
from bpsbench.model.ac_network import AcNetwork
from bpsbench.model.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from bpsbench.verification.infeasibility import Multipliers, line_ends

# The objective is the power that the balances lack, plus these penalties. The slight one on losses
# keeps the solution near a real power flow, and is too small to spoil a proof.
_VOLTAGE_PENALTY = 100.0
_LOSS_PENALTY = 1e-4

_NO_VIOLATION_PU = 1e-6
_WORTH_A_TANGENT_PU = 1e-4
_MOST_CURRENT_PU = 1e3


class Relaxation:
    def __init__(self, network: AcNetwork, is_balanced: BoolArray) -> None:
        """A bus that need not be balanced can give or take any power."""
        self._network, self._ends = network, line_ends(network)
        self.programme = LinearProgramme()
        self._far_voltage, self._flow_terms = _in_line_terms(network, self._ends)
        self._impedance_pu = np.sqrt(self._far_voltage[:, 3])
        add_columns, free = self.programme.add_columns, np.zeros(len(self._ends))
        squared_limits = network.voltage_limits_pu**2
        self._bus_voltage = add_columns(np.zeros(len(network.buses)), *squared_limits.T)
        self._closed = add_columns(free, 0, 1)
        terms = [add_columns(free, least, np.inf) for least in (0, -np.inf, -np.inf)]
        squared_current = add_columns(_LOSS_PENALTY * self._impedance_pu, 0, np.inf)
        self._terms = np.column_stack([*terms, squared_current])
        self._slacks: list[IntArray] = []
        self._balance_rows = self._add_balances(is_balanced)
        self._link_rows = self._add_voltage_links(squared_limits)
        self._rating_rows: list[tuple[IntArray, IntArray, IntArray, ComplexArray]] = []

    def decide(self, is_closed: BoolArray, is_open: BoolArray) -> None:
        """Fixes these lines as closed or open. Any other line may have any share."""
        self.programme.limit_columns(self._closed, is_closed, ~is_open)
        most = np.where(is_open, 0, np.inf)
        lowest = (-most, -most, np.zeros_like(most))
        for columns, least in zip(self._terms.T[1:], lowest, strict=True):
            self.programme.limit_columns(columns, least, most)

    def is_violated(self) -> bool:
        """Whether the last solution needs any slack. The next methods read that solution too."""
        return bool(self.programme.values[np.concatenate(self._slacks)].sum() > _NO_VIOLATION_PU)

    def closed_shares(self) -> FloatArray:
        return self.programme.values[self._closed]

    def flows_pu(self) -> FloatArray:
        """The apparent power that each line carries."""
        flows: FloatArray = np.hypot(*self.programme.values[self._terms[:, 1:3]].T)
        return flows

    def multipliers(self) -> Multipliers:
        duals = -self.programme.duals
        flow = np.zeros((len(self._network.ends), 2), dtype=complex)
        for rows, circuits, ends, directions in self._rating_rows:
            np.add.at(flow, (circuits, ends), duals[rows] * directions)
        real, reactive = duals[self._balance_rows]
        return Multipliers(real + 1j * reactive, flow, duals[self._link_rows].sum(axis=1).T)

    def add_tangents(self) -> bool:
        """Cuts off the last solution where it must. Returns whether any tangent was added."""
        return self._add_cone_tangents() + self._add_rating_tangents() > 0

    def _add_cone_tangents(self) -> int:
        terms = self.programme.values[self._terms]
        power = terms[:, 1] + 1j * terms[:, 2]
        current = power / np.maximum(terms[:, 0], np.abs(power) / _MOST_CURRENT_PU + 1e-12)
        tangent = np.column_stack(
            [np.abs(current) ** 2, -2 * current.real, -2 * current.imag, np.ones(len(current))]
        )
        missing_loss_pu = -(tangent * terms).sum(axis=1) * self._impedance_pu
        lines = np.flatnonzero(missing_loss_pu > _WORTH_A_TANGENT_PU)
        scaled = tangent[lines] / np.maximum(1, np.abs(current[lines, np.newaxis]))
        return len(self.programme.add_rows(self._terms[lines], scaled, 0, np.inf))

    def _add_rating_tangents(self) -> int:
        line, rating_pu = self._network.line, self._network.rating_pu
        flows = np.einsum("cet,ct->ce", self._flow_terms, self.programme.values[self._terms[line]])
        is_rated = np.isfinite(rating_pu)
        allowed_pu = np.where(is_rated, rating_pu, 0) * self.closed_shares()[line]
        is_over = np.abs(flows) > allowed_pu[:, np.newaxis] + _WORTH_A_TANGENT_PU
        circuits, ends = np.nonzero(is_over & is_rated[:, np.newaxis])
        directions = flows[circuits, ends] / np.abs(flows[circuits, ends])
        along = (directions.conj()[:, np.newaxis] * self._flow_terms[circuits, ends]).real
        columns = np.column_stack([self._terms[line[circuits]], self._closed[line[circuits]]])
        values = np.column_stack([along, -rating_pu[circuits]])
        rows = self.programme.add_rows(columns, values, -np.inf, 0)
        self._rating_rows.append((rows, circuits, ends, directions))
        return len(rows)

    def _add_slacks(self, count: int, penalty: float) -> list[IntArray]:
        """Columns by which so many equations may be violated, one for each direction."""
        added = [self.programme.add_columns(np.full(count, penalty), 0, np.inf) for _ in range(2)]
        self._slacks += added
        return added

    def _add_balances(self, is_balanced: BoolArray) -> IntArray:
        network, count = self._network, len(self._network.buses)
        buses = np.arange(count)
        term_columns = np.repeat(self._terms[network.line], 2, axis=0).ravel()
        rows = np.concatenate([np.repeat(network.ends.ravel(), 4), buses, buses, buses])
        draws = np.concatenate([self._flow_terms.ravel(), network.shunt_pu.conj()])
        limits = network.bus_limits_pu()
        limits[~is_balanced] = -np.inf, np.inf
        balance_rows = []
        for index, part in enumerate((np.real, np.imag)):
            columns = np.concatenate([term_columns, self._bus_voltage, *self._add_slacks(count, 1)])
            values = np.concatenate([part(draws), -np.ones(count), np.ones(count)])
            least, most = limits[:, index].T - part(network.load_pu)
            balance_rows.append(
                self.programme.add_entries(count, rows, columns, values, least, most)
            )
        return np.array(balance_rows)

    def _add_voltage_links(self, squared_limits: FloatArray) -> IntArray:
        """Ties each end's z |V|² to its bus's |V|², by McCormick's envelope of that product."""
        count, add_rows = len(self._ends), self.programme.add_rows
        far = self.programme.add_columns(np.zeros(count), 0, np.inf)
        columns = np.column_stack([self._terms, far, *self._add_slacks(count, _VOLTAGE_PENALTY)])
        add_rows(
            columns, np.column_stack([self._far_voltage, np.tile([-1, 1, -1], (count, 1))]), 0, 0
        )
        link_rows, ones = np.empty((2, 2, count), dtype=np.int64), np.ones(count)
        for end, own in enumerate((self._terms[:, 0], far)):
            buses = self._ends[:, end]
            columns = np.column_stack([own, self._closed, self._bus_voltage[buses]])
            for side, (below, above) in enumerate(((0, np.inf), (-np.inf, 0))):
                limit = squared_limits[buses, side]
                add_rows(columns[:, :2], np.column_stack([ones, -limit]), below, above)
                rest = np.column_stack([-ones, limit, ones])
                link_rows[end, side] = add_rows(columns, rest, limit + below, limit + above)
        return link_rows


def _in_line_terms(network: AcNetwork, ends: IntArray) -> tuple[FloatArray, ComplexArray]:
    """Each line's squared voltage at its higher bus, and the power into each circuit's ends."""
    line, ratio, impedance = network.line, network.ratio, network.impedance_pu
    is_lower = network.ends == ends[line, :1]
    # Each end's voltage as multiples of V and I, where I is the series current of one circuit.
    voltages = np.zeros((len(ends), 2, 2), dtype=complex)
    voltages[:, :, 0] = 1
    from_first = np.column_stack([1 / ratio, -impedance])
    from_second = np.column_stack([ratio, -impedance * ratio])
    voltages[line, 1] = np.where(is_lower[:, :1], from_first, from_second)
    at_ends = voltages[line[:, np.newaxis], np.where(is_lower, 0, 1)]
    currents = network.admittance_pu() @ at_ends
    return _product(voltages[:, 1], voltages[:, 1]).real, _product(at_ends, currents)


def _product(first: ComplexArray, second: ComplexArray) -> ComplexArray:
    """One sum of multiples of V and I times the conjugate of another, in a line's four terms."""
    second = second.conj()
    crossed, crossed_back = first[..., 0] * second[..., 1], first[..., 1] * second[..., 0]
    parts = [crossed + crossed_back, 1j * (crossed - crossed_back)]
    return np.stack([first[..., 0] * second[..., 0], *parts, first[..., 1] * second[..., 1]], -1)
