"""How finely costs can differ, which says when a bound has met a set."""

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import FloatArray

_MOST_DECIMALS = 6

# The linear programme is solved to about this share of a typical cost, and a long sum of doubles
# is right to about this share of itself.
_SOLVER_SHARE, _SUM_SHARE = 1e-6, 1e-12


class Precision(NamedTuple):
    step: float
    """Every set's cost is a multiple of this. It is 0 if the costs have no such common measure."""
    typical_cost: float

    @classmethod
    def of(cls, costs: FloatArray) -> "Precision":
        costs = costs[costs > 0]
        if not len(costs):
            return cls(1.0, 1.0)
        typical_cost = float(np.median(costs))
        for decimals in range(_MOST_DECIMALS + 1):
            scaled = costs * 10**decimals
            if np.allclose(scaled, np.rint(scaled), rtol=1e-15, atol=0):
                step = np.gcd.reduce(np.rint(scaled).astype(np.int64)) / 10**decimals
                return cls(float(step), typical_cost)
        return cls(0.0, typical_cost)

    @property
    def least_gain(self) -> float:
        """A set that is cheaper by less than this is not really cheaper."""
        return self.step / 2 or _SOLVER_SHARE * self.typical_cost

    def raised(self, bound: float) -> float:
        """A computed bound, rounded up to the next cost that a set can have."""
        if not self.step or math.isinf(bound):
            return bound
        steps = bound / self.step
        return self.step * math.ceil(steps - _SOLVER_SHARE - _SUM_SHARE * abs(steps))

    def is_met(self, cost: float, bound: float) -> bool:
        return cost - bound < self.least_gain
