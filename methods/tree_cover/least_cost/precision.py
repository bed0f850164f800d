"""How finely the costs of two sets can differ, which tells when a bound proves a set optimal."""

import math
import sys
from typing import NamedTuple

import numpy as np

from ..._arrays import FloatArray

ROUNDING_SHARE = 4 * sys.float_info.epsilon
"""Two ways of adding up the same costs agree to about this share of their sum: 15 digits."""

_MOST_DECIMALS = 6
_WORTHWHILE_SHARE = 1e-6  # of a typical cost


class Precision(NamedTuple):
    step: float
    """Every set's cost is a multiple of this. It is 0 if the costs have no such common measure,
    or if rounding could hide one step."""
    typical_cost: float
    rounding_error: float = 0.0
    """By about this much, a long sum of these costs can be off."""

    @classmethod
    def of(cls, costs: FloatArray) -> "Precision":
        costs = costs[costs > 0]
        if not len(costs):
            return cls(1.0, 1.0)
        rounding_error = ROUNDING_SHARE * math.sqrt(len(costs)) * math.fsum(costs)
        step = _common_measure(costs)
        if step < 4 * rounding_error:
            step = 0.0
        return cls(step, float(np.median(costs)), rounding_error)

    @property
    def least_gain(self) -> float:
        """The local search looks for no smaller gain. Branching finds those."""
        return self.step / 2 or _WORTHWHILE_SHARE * self.typical_cost

    def raised(self, bound: float) -> float:
        """A computed bound, rounded up to the next cost that a set can have."""
        if not self.step or math.isinf(bound):
            return bound
        steps = (bound - self.rounding_error) / self.step
        return self.step * math.ceil(steps - _WORTHWHILE_SHARE)

    def resolution(self, cost: float) -> float:
        """No other set's cost is this close to the cost of one, unless the two are equal."""
        return self.step / 2 or ROUNDING_SHARE * cost

    def is_met(self, cost: float, bound: float) -> bool:
        return math.isfinite(cost) and cost - bound <= self.resolution(cost)


def _common_measure(costs: FloatArray) -> float:
    """The greatest decimal fraction of which every cost is exactly a multiple, or else 0."""
    for decimals in range(_MOST_DECIMALS + 1):
        whole = np.rint(costs * 10**decimals)
        if (whole / 10**decimals == costs).all():
            return float(np.gcd.reduce(whole.astype(np.int64)) / 10**decimals)
    return 0.0
