"""The AC equations and limits for Ipopt: to minimise the cost, or the constraint violation."""

import casadi
import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from bpsbench.model.ac_network import AcNetwork
from bpsbench.model.arrays import FloatArray
from bpsbench.model.graphs import find_islands, with_common_root
from bpsbench.powerflow.solvers.cost_curves import CostCurves
from bpsbench.powerflow.solvers.nonlinear_programme import (
    Expression,
    Programme,
    interruptible,
    picked,
    summed_at,
)
from bpsbench.verification.ac_point import AcPoint

# The penalties on constraint violation. An overload, or an output beyond its limit, has the penalty
# 1 for each mean load's worth of power. Shedding load has the highest, so that the nearest point
# solves the power flow equations wherever a solution is near.
_VOLTAGE_PENALTY = 10.0
_ANGLE_PENALTY = 10.0
_SHEDDING_PENALTY = 20.0
_LOWEST_VOLTAGE_SHARE = 0.5  # of its limit: below that, the equations say nothing useful
_HIGHEST_VOLTAGE_SHARE = 1.5
_MOST_COST_ROUNDS = 10
_ROOM_PU = 1e-7  # Ipopt needs a gap between the two inequalities that fix a power factor


@interruptible()
def nearest_point(network: AcNetwork, deadline: float) -> AcPoint:
    """The point of least constraint violation, as far as a local search can tell."""
    return _AcModel(network, flat_start(network), is_elastic=True).solve(deadline)[0]


@interruptible()
def cheapest_point(
    network: AcNetwork, start: AcPoint | None, deadline: float
) -> tuple[AcPoint, bool]:
    """The OPF's point, and whether Ipopt converged. Without costs, the losses are minimised.

    An offer whose price falls is not convex, so Ipopt gets a convex stand-in for it, which has the
    offer's own prices near one output. Each round moves that output to the dispatch that was just
    found. The rounds end when this changes no price.
    """
    real_costs, reactive_costs = (
        None if rows is None else CostCurves(rows, network.base_mva)
        for rows in (network.real_costs, network.reactive_costs)
    )
    point = start or flat_start(network)
    real_falls = real_costs.price_falls(None) if real_costs else []
    reactive_falls = reactive_costs.price_falls(None) if reactive_costs else []
    for _ in range(_MOST_COST_ROUNDS):
        model = _AcModel(network, point, is_elastic=False)
        programme, start_pu = model.programme, point.output_pu
        if real_costs:
            real_costs.add_to(programme, model.real_output, start_pu.real, real_falls)
        else:
            programme.objective += casadi.sum1(model.real_output) * network.base_mva
        if reactive_costs:
            reactive_costs.add_to(programme, model.reactive_output, start_pu.imag, reactive_falls)
        point, has_converged = model.solve(deadline)

        assumed_falls = real_falls, reactive_falls
        real_falls = real_costs.price_falls(point.output_pu.real) if real_costs else []
        reactive_falls = reactive_costs.price_falls(point.output_pu.imag) if reactive_costs else []
        if (real_falls, reactive_falls) == assumed_falls or not has_converged:
            return point, has_converged
    return point, False


class _AcModel:
    """In an elastic model, every limit and balance may be violated, at a penalty."""

    def __init__(self, network: AcNetwork, start: AcPoint, is_elastic: bool) -> None:
        self.programme = Programme()
        self._network, self._is_elastic = network, is_elastic
        loads_pu = np.abs(network.load_pu[network.load_pu != 0])
        self._power_penalty = 1 / loads_pu.mean() if len(loads_pu) else 1.0

        self._magnitude = self._voltage_magnitudes(np.abs(start.voltage_pu))
        self._angle = self._voltage_angles(start)
        self.real_output = self._outputs(start.output_pu.real, network.real_limits_pu)
        self.reactive_output = self._outputs(start.output_pu.imag, network.reactive_limits_pu)
        self._keep_to_capability_curves()

        bus_count, squared = len(network.buses), self._magnitude**2
        real_shortfall = squared * network.shunt_pu.real + network.load_pu.real
        reactive_shortfall = -squared * network.shunt_pu.imag + network.load_pu.imag
        real_shortfall -= summed_at(self.real_output, network.generator_bus, bus_count)
        reactive_shortfall -= summed_at(self.reactive_output, network.generator_bus, bus_count)
        for end in (0, 1) if len(network.ends) else ():
            real, reactive = self._flows_into(end)
            real_shortfall += summed_at(real, network.ends[:, end], bus_count)
            reactive_shortfall += summed_at(reactive, network.ends[:, end], bus_count)
            self._keep_to_ratings(real, reactive)
        for shortfall in (real_shortfall, reactive_shortfall):
            self._keep(shortfall, np.zeros((bus_count, 2)), _SHEDDING_PENALTY * self._power_penalty)

    def solve(self, deadline: float) -> tuple[AcPoint, bool]:
        wanted = [self._magnitude, self._angle, self.real_output, self.reactive_output]
        (magnitude, angle, real, reactive), has_converged = self.programme.solve(wanted, deadline)
        return AcPoint(magnitude * np.exp(1j * angle), real + 1j * reactive), has_converged

    def _voltage_magnitudes(self, start: FloatArray) -> Expression:
        least, most = self._network.voltage_limits_pu.T
        if not self._is_elastic:
            return self.programme.variable(start, least, most)
        widest = (_LOWEST_VOLTAGE_SHARE * least, _HIGHEST_VOLTAGE_SHARE * most)
        magnitude = self.programme.variable(start, *widest)
        self._keep(magnitude, self._network.voltage_limits_pu, _VOLTAGE_PENALTY)
        return magnitude

    def _voltage_angles(self, start: AcPoint) -> Expression:
        """The first bus of each island has the angle 0."""
        network = self._network
        _, island = find_islands(len(network.buses), network.ends)
        freedom = np.full(len(island), np.inf)
        freedom[np.unique(island, return_index=True)[1]] = 0
        first, second = network.ends.T
        across = np.angle(start.voltage_pu[first] * np.conj(start.voltage_pu[second]))
        angle = self.programme.variable(_angles_from(network, across), -freedom, freedom)
        difference = picked(angle, first) - picked(angle, second)
        self._keep(difference, network.angle_limits_rad, _ANGLE_PENALTY)
        return angle

    def _outputs(self, start: FloatArray, limits: FloatArray) -> Expression:
        if not self._is_elastic:
            return self.programme.variable(start, *limits.T)
        output = self.programme.variable(start, -np.inf, np.inf)
        self._keep(output, limits, self._power_penalty)
        return output

    def _keep_to_capability_curves(self) -> None:
        for per_real, per_reactive, most in self._network.capability_pu.transpose(1, 2, 0):
            values = self.real_output * per_real + self.reactive_output * per_reactive
            most = np.where((per_real == 0) & (per_reactive == 0), np.inf, most + _ROOM_PU)
            limits = np.column_stack([np.full(len(most), -np.inf), most])
            self._keep(values, limits, self._power_penalty)

    def _flows_into(self, end: int) -> tuple[Expression, Expression]:
        """The real and reactive power into this end of each circuit."""
        here, there = self._network.ends[:, end], self._network.ends[:, 1 - end]
        admittance = self._network.admittance_pu()
        own, mutual = admittance[:, end, end], admittance[:, end, 1 - end]
        magnitude = picked(self._magnitude, here)
        product = magnitude * picked(self._magnitude, there)
        across = picked(self._angle, here) - picked(self._angle, there)
        cosine, sine = product * casadi.cos(across), product * casadi.sin(across)
        real = magnitude**2 * own.real + cosine * mutual.real + sine * mutual.imag
        reactive = -(magnitude**2) * own.imag + sine * mutual.real - cosine * mutual.imag
        return real, reactive

    def _keep_to_ratings(self, real: Expression, reactive: Expression) -> None:
        """Near its rating R, a flow S is about (S² + R²) / 2R, which is smooth where S is 0."""
        rated = np.flatnonzero(np.isfinite(self._network.rating_pu))
        rating = self._network.rating_pu[rated]
        excess = (picked(real**2 + reactive**2, rated) - rating**2) / (2 * rating)
        self._keep(excess, np.tile([-np.inf, 0], (len(rated), 1)), self._power_penalty)

    def _keep(self, values: Expression, limits: FloatArray, penalty: float) -> None:
        limited = np.flatnonzero(np.isfinite(limits).any(axis=1))
        if not len(limited):
            return
        values, (least, most) = picked(values, limited), limits[limited].T
        if self._is_elastic:
            for sign, limit in ((1, least), (-1, most)):
                if np.isfinite(limit).any():
                    violation = self.programme.variable(np.zeros(len(limited)), 0, np.inf)
                    self.programme.objective += penalty * casadi.sum1(violation)
                    values += sign * violation
        self.programme.require(values, least, most)


def flat_start(network: AcNetwork) -> AcPoint:
    """Voltages of 1, turned only by the phase shifters, and all generators equally loaded."""
    magnitude = np.clip(1, *network.voltage_limits_pu.T)
    angle = _angles_from(network, np.angle(network.ratio))
    load_pu = network.load_pu.real.sum()
    least, most = network.real_limits_pu.T
    least = np.where(np.isfinite(least), least, np.minimum(most, 0))
    room = np.minimum(most - least, abs(load_pu))
    share = np.clip((load_pu - least.sum()) / (room.sum() or 1), 0, 1)
    output = least + share * room + 1j * np.clip(0, *network.reactive_limits_pu.T)
    return AcPoint(magnitude * np.exp(1j * angle), output)


def _angles_from(network: AcNetwork, across_rad: FloatArray) -> FloatArray:
    """Bus angles with these differences on a spanning forest, and 0 at each island's first bus."""
    bus_count = len(network.buses)
    drop_rad = {}
    for (first, second), angle_rad in zip(network.ends.tolist(), across_rad.tolist(), strict=True):
        drop_rad[first, second], drop_rad[second, first] = angle_rad, -angle_rad
    links = with_common_root(bus_count, network.ends)
    order, parent = breadth_first_order(links, bus_count, directed=False)
    angles_rad = np.zeros(bus_count + 1)
    for bus, above in zip(order[1:].tolist(), parent[order[1:]].tolist(), strict=True):
        angles_rad[bus] = angles_rad[above] - drop_rad.get((above, bus), 0)
    return angles_rad[:bus_count]
