"""How a method's time grows with the grid: the exponent k in time ~ lines^k."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bpsbench.results.summary import Summary

# A fit needs this many sizes of grid, and this ratio between the largest and the smallest.
# Lower limits would give an exponent to more studies, but one that mostly measures noise.
_LEAST_SIZES, _LEAST_SPAN = 3, 4

# On a small grid, the time is mostly the fixed cost of a call. Stricter limits here leave less of
# that in an exponent, and give one to fewer studies.
_LEAST_LINES = 100
_MOST_EXTRA_TIME_PER_LINE = 1.5  # as a ratio to that of the larger grids
_LEAST_EXPONENT = 0.8  # a method must read its grid, so it cannot truly grow less than linearly


class Growth(NamedTuple):
    """A least-squares fit."""

    exponent: float
    standard_error: float
    grid_count: int


def has_enough_sizes(lines: "pd.Series[int]") -> bool:
    return lines.nunique() >= _LEAST_SIZES and bool(lines.max() >= _LEAST_SPAN * lines.min())


def fit_growth(summary: Summary, method: str, name_prefix: str = "") -> Growth | None:
    """Fits the exponent to the cases with this prefix, or returns None if too few are usable.

    A run is not usable if its time limit stopped it, or if it used a fallback.
    """
    points = summary.finished_cases(method)
    is_unusual = summary.statistics["stopped_by_clock"] | summary.statistics["has_fallback"]
    usable = [
        case
        for case in points.index
        if case.startswith(name_prefix) and not is_unusual[method, case]
    ]
    points = _without_overhead(points.loc[usable])
    if not has_enough_sizes(points["lines"]):
        return None
    logarithms = np.log(points["lines"]), np.log(points["cpu_s"])
    (exponent, _), covariance = np.polyfit(*logarithms, 1, cov=True)
    if exponent < _LEAST_EXPONENT:
        return None
    return Growth(float(exponent), float(np.sqrt(covariance[0, 0])), len(points))


def _without_overhead(points: pd.DataFrame) -> pd.DataFrame:
    """Drops the smallest grids for as long as they cost more for each line than the larger ones."""
    points = points[points["lines"] >= _LEAST_LINES]
    while points["lines"].nunique() > 1:
        is_smallest = points["lines"] == points["lines"].min()
        s_per_line = points["cpu_s"] / points["lines"]
        ratio = s_per_line[is_smallest].median() / s_per_line[~is_smallest].median()
        if ratio <= _MOST_EXTRA_TIME_PER_LINE:
            break
        points = points[~is_smallest]
    return points
