"""What a dispatch costs, by MATPOWER's two kinds of curve."""

import casadi
import numpy as np

from bpsbench.model.ac_network import AcNetwork
from bpsbench.model.arrays import ComplexArray, FloatArray
from bpsbench.model.matpower_columns import CostColumn, CostModel
from bpsbench.powerflow.solvers.nonlinear_programme import Expression, Programme, picked

_ROUNDING_SHARE = 1e-6  # a slope that falls by less than this share of itself has not fallen


class CostCurves:
    """The generators' costs. Each is a polynomial, or piecewise linear and extended at its ends."""

    def __init__(self, rows: FloatArray, base_mva: float) -> None:
        self._base_mva = base_mva
        self._coefficients = np.zeros((len(rows), max(rows.shape[1] - CostColumn.COST, 1)))
        self._offers: dict[int, _Offer] = {}
        """By generator."""
        for generator, row in enumerate(rows):
            count, figures = int(row[CostColumn.NCOST]), row[CostColumn.COST :]
            if row[CostColumn.MODEL] == CostModel.POLYNOMIAL:
                self._coefficients[generator, :count] = figures[:count][::-1]
            elif len(np.unique(figures[: 2 * count : 2])) > 1:
                self._offers[generator] = _Offer(*figures[: 2 * count].reshape(-1, 2).T)
            elif count:
                self._coefficients[generator, 0] = figures[1]

    def per_hour(self, output_pu: FloatArray) -> float:
        output_mw = self._base_mva * output_pu
        of_offers = sum(offer.per_hour(output_mw[at]) for at, offer in self._offers.items())
        return float(self._polynomials(output_mw).sum() + of_offers)

    def price_falls(self, output_pu: FloatArray | None) -> list[float]:
        """For each offer, ``_Offer.price_fall`` at this dispatch."""
        return [
            offer.price_fall(None if output_pu is None else self._base_mva * output_pu[at])
            for at, offer in self._offers.items()
        ]

    def add_to(
        self, programme: Programme, output_pu: Expression, start_pu: FloatArray, falls: list[float]
    ) -> None:
        """Each offer's cost is a variable that lies above all the lines of its convex stand-in."""
        output_mw = self._base_mva * output_pu
        programme.objective += casadi.sum1(self._polynomials(output_mw))
        if not self._offers:
            return
        offers = zip(self._offers.values(), falls, strict=True)
        lines = [offer.convex_lines(fall) for offer, fall in offers]
        slope, intercept = np.hstack(lines)
        offer_of = np.repeat(np.arange(len(lines)), [own.shape[1] for own in lines])
        generator = np.array(list(self._offers))[offer_of]
        # In units that make a line's slope about 1, as Ipopt scales no variable by itself.
        unit = self._base_mva * (np.abs(slope).mean() or 1)
        start = np.full(len(lines), -np.inf)
        np.maximum.at(start, offer_of, self._base_mva * start_pu[generator] * slope + intercept)
        cost = programme.variable(start / unit, -np.inf, np.inf)
        on_lines = picked(output_mw, generator) * slope + intercept
        programme.require(picked(cost, offer_of) - on_lines / unit, 0, np.inf)
        programme.objective += unit * casadi.sum1(cost)

    def _polynomials(self, output_mw: Expression) -> Expression:
        total = 0 * output_mw
        for coefficient in self._coefficients.T[::-1]:
            total = total * output_mw + coefficient
        return total


class _Offer:
    """A piecewise-linear cost. Each *block* of output has a price, which is the curve's slope."""

    def __init__(self, output_mw: FloatArray, cost: FloatArray) -> None:
        blocks = np.flatnonzero(np.diff(output_mw))
        self._start_mw, self._start_cost = output_mw[blocks], cost[blocks]
        self._width_mw = np.diff(output_mw)[blocks]
        self._price = np.diff(cost)[blocks] / self._width_mw
        falls = -np.diff(self._price, prepend=self._price[0])
        self._fallen = np.cumsum(np.where(falls > _ROUNDING_SHARE * abs(self._price), falls, 0))
        """For each block, the sum of the falls in price up to it."""

    def per_hour(self, output_mw: float) -> float:
        block = self._block_of(output_mw)
        beyond_start_mw = output_mw - self._start_mw[block]
        return float(self._start_cost[block] + self._price[block] * beyond_start_mw)

    def price_fall(self, output_mw: float | None) -> float:
        """By how much the price has fallen up to this output. Without one, the mean over all."""
        if output_mw is None:
            return float(np.average(self._fallen, weights=self._width_mw))
        return float(self._fallen[self._block_of(output_mw)])

    def convex_lines(self, fall: float) -> FloatArray:
        """The slopes and intercepts of a stand-in that Ipopt can minimise, as its price only rises.

        It has the offer's rises in price, and takes off ``fall`` everywhere in place of its falls.
        So near an output with that ``price_fall`` it has the offer's own prices.
        """
        price = self._price + self._fallen - fall
        cost_of_blocks = price * self._width_mw
        start_cost = self._start_cost[0] + np.cumsum(cost_of_blocks) - cost_of_blocks
        return np.array([price, start_cost - price * self._start_mw])

    def _block_of(self, output_mw: float) -> int:
        return max(int(np.searchsorted(self._start_mw, output_mw)) - 1, 0)


def cost_per_hour(network: AcNetwork, output_pu: ComplexArray) -> float | None:
    if network.real_costs is None:
        return None
    total = CostCurves(network.real_costs, network.base_mva).per_hour(output_pu.real)
    if network.reactive_costs is not None:
        total += CostCurves(network.reactive_costs, network.base_mva).per_hour(output_pu.imag)
    return total
