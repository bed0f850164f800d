"""What a dispatch costs, by MATPOWER's two kinds of curve."""

import casadi
import numpy as np

from bpsbench.model.ac_network import AcNetwork
from bpsbench.model.arrays import ComplexArray, FloatArray
from bpsbench.model.matpower_columns import CostColumn, CostModel
from bpsbench.operation.opf.programme import Expression, Programme, picked


class CostCurves:
    """Each is a polynomial, or else the highest of some straight lines, as in MATPOWER's OPF."""

    def __init__(self, rows: FloatArray, base_mva: float) -> None:
        self._base_mva = base_mva
        self._coefficients = np.zeros((len(rows), max(rows.shape[1] - CostColumn.COST, 1)))
        pieces = []
        for generator, row in enumerate(rows):
            count, figures = int(row[CostColumn.NCOST]), row[CostColumn.COST :]
            if row[CostColumn.MODEL] == CostModel.POLYNOMIAL:
                self._coefficients[generator, :count] = figures[:count][::-1]
                continue
            output_mw, cost = figures[: 2 * count].reshape(-1, 2).T
            steps = np.flatnonzero(np.diff(output_mw))
            for step in steps:
                slope = np.diff(cost)[step] / np.diff(output_mw)[step]
                pieces.append((generator, slope, cost[step] - slope * output_mw[step]))
            if count and not len(steps):
                self._coefficients[generator, 0] = cost[0]
        owner, self._slope, self._intercept = np.array(pieces).reshape(-1, 3).T
        self._generator = owner.astype(np.int64)
        # The generators with pieces are numbered, and each piece has its generator's number.
        _, self._curve = np.unique(self._generator, return_inverse=True)

    def per_hour(self, output_pu: FloatArray) -> float:
        output_mw = self._base_mva * output_pu
        return float(self._polynomials(output_mw).sum() + self._highest_pieces(output_mw).sum())

    def add_to(self, programme: Programme, output_pu: Expression, start_pu: FloatArray) -> None:
        output_mw = self._base_mva * output_pu
        programme.objective += casadi.sum1(self._polynomials(output_mw))
        if len(self._generator):
            # In units that make a piece's slope about 1, as Ipopt scales no variable by itself.
            unit = self._base_mva * (np.abs(self._slope).mean() or 1)
            start = self._highest_pieces(self._base_mva * start_pu) / unit
            cost = programme.variable(start, -np.inf, np.inf)
            pieces = picked(output_mw, self._generator) * self._slope + self._intercept
            programme.require(picked(cost, self._curve) - pieces / unit, 0, np.inf)
            programme.objective += unit * casadi.sum1(cost)

    def _polynomials(self, output_mw: Expression) -> Expression:
        total = 0 * output_mw
        for coefficient in self._coefficients.T[::-1]:
            total = total * output_mw + coefficient
        return total

    def _highest_pieces(self, output_mw: FloatArray) -> FloatArray:
        highest = np.full(self._curve.max(initial=-1) + 1, -np.inf)
        pieces = output_mw[self._generator] * self._slope + self._intercept
        np.maximum.at(highest, self._curve, pieces)
        return highest


def cost_per_hour(network: AcNetwork, output_pu: ComplexArray) -> float | None:
    if network.real_costs is None:
        return None
    total = CostCurves(network.real_costs, network.base_mva).per_hour(output_pu.real)
    if network.reactive_costs is not None:
        total += CostCurves(network.reactive_costs, network.base_mva).per_hour(output_pu.imag)
    return total
