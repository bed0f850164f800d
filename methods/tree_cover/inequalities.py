"""Rows of a linear programme. Each says that a weighted sum of columns is at least some number."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from .._arrays import FloatArray, IntArray

LEAST_VIOLATION = 0.005
"""A row that is violated by less is not worth adding."""


@dataclass(frozen=True)
class Inequalities:
    """The rows ``matrix @ x >= least``. All their figures are whole numbers."""

    matrix: csr_array
    least: FloatArray

    @classmethod
    def of_sums(
        cls, columns: IntArray, starts: IntArray, least: FloatArray, width: int
    ) -> "Inequalities":
        """Row k is the plain sum of ``columns[starts[k]:starts[k + 1]]``."""
        return cls(csr_array((np.ones(len(columns)), columns, starts), (len(least), width)), least)

    @classmethod
    def of_lists(cls, columns: list[IntArray], least: list[int], width: int) -> "Inequalities":
        every_column = np.concatenate([np.empty(0, dtype=np.int64), *columns])
        starts = np.cumsum([0, *map(len, columns)])
        return cls.of_sums(every_column, starts, np.array(least, dtype=np.float64), width)

    @classmethod
    def alike(
        cls, columns: IntArray, coefficients: list[int], least: int, width: int
    ) -> "Inequalities":
        """One inequality for each row of ``columns``, all with the same coefficients."""
        values = np.tile(np.array(coefficients, dtype=np.float64), len(columns))
        starts = len(coefficients) * np.arange(len(columns) + 1)
        matrix = csr_array((values, columns.ravel(), starts), (len(columns), width))
        return cls(matrix, np.full(len(columns), float(least)))

    def __len__(self) -> int:
        return len(self.least)

    def picked(self, rows: IntArray) -> "Inequalities":
        return Inequalities(self.matrix[rows], self.least[rows])

    def slack(self, solution: FloatArray) -> FloatArray:
        """Negative for a row that the solution violates."""
        slack: FloatArray = self.matrix @ solution - self.least
        return slack

    def most_violated(self, solution: FloatArray, probe: FloatArray) -> IntArray:
        """The rows that the solution violates, the furthest from it first.

        ``probe`` is a random point. Of rows that have the same slack there, only the first counts.
        """
        slack = self.slack(solution)
        violated = np.flatnonzero(slack < -LEAST_VIOLATION)
        firsts = np.unique(self.slack(probe)[violated].round(9), return_index=True)[1]
        violated = violated[np.sort(firsts)]
        lengths = np.sqrt(self.matrix[violated].power(2).sum(axis=1)).clip(min=1)
        return violated[np.argsort(slack[violated] / lengths, kind="stable")]


def stacked(parts: list[Inequalities]) -> Inequalities:
    matrix = csr_array(vstack([part.matrix for part in parts], format="csr"))
    return Inequalities(matrix, np.concatenate([part.least for part in parts]))
