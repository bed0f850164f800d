"""What MATPOWER says of a generator beyond its plain limits: its capability curve and its costs."""

import numpy as np

from bpsbench.errors import InputError
from bpsbench.model.arrays import FloatArray, IntArray
from bpsbench.model.matpower_columns import CostColumn, CostModel, GenColumn


def capability_pu(gen: FloatArray, base_mva: float) -> FloatArray:
    """For each generator, two rows (a, b, c) that ask for a P + b Q <= c, with a² + b² = 1.

    They are the sloped sides of its capability curve. For a dispatchable load, they hold its
    power factor, which MATPOWER takes from PMIN and whichever limit of Q is not 0.
    """
    sides = np.zeros((len(gen), 2, 3))
    if gen.shape[1] > GenColumn.QC2MAX:
        first_mw, second_mw = gen[:, GenColumn.PC1], gen[:, GenColumn.PC2]
        has_curve = first_mw != second_mw
        upper, lower = [GenColumn.QC1MAX, GenColumn.QC2MAX], [GenColumn.QC1MIN, GenColumn.QC2MIN]
        for side, (columns, sign) in enumerate([(upper, 1), (lower, -1)]):
            first_mvar, second_mvar = gen[has_curve][:, columns].T
            slope = (second_mvar - first_mvar) / (second_mw - first_mw)[has_curve]
            at_zero_pu = (first_mvar - slope * first_mw[has_curve]) / base_mva
            sides[has_curve, side] = sign * np.column_stack(
                [-slope, np.ones_like(slope), at_zero_pu]
            )

    least_mw, least_mvar, most_mvar = gen[:, [GenColumn.PMIN, GenColumn.QMIN, GenColumn.QMAX]].T
    is_load = (least_mw < 0) & (gen[:, GenColumn.PMAX] == 0)
    full_mvar = np.where(least_mvar == 0, most_mvar, least_mvar)
    is_load &= ((least_mvar == 0) != (most_mvar == 0)) & np.isfinite([least_mw, full_mvar]).all(0)
    slope = full_mvar[is_load] / least_mw[is_load]
    sides[is_load, 0] = np.column_stack([-slope, np.ones_like(slope), np.zeros_like(slope)])
    sides[is_load, 1] = -sides[is_load, 0]

    length = np.hypot(sides[..., 0], sides[..., 1])
    return sides / np.where(length > 0, length, 1)[..., np.newaxis]


def cost_rows(
    gencost: FloatArray | None, generator_count: int, in_service: IntArray
) -> tuple[FloatArray | None, FloatArray | None]:
    """The rows for real power, and those for reactive power. Either may be missing."""
    if gencost is None or len(gencost) < generator_count:
        return None, None
    real = _checked(gencost, in_service)
    if len(gencost) < 2 * generator_count:
        return real, None
    return real, _checked(gencost, generator_count + in_service)


def _checked(gencost: FloatArray, rows: IntArray) -> FloatArray:
    for row in rows.tolist():
        if fault := _cost_fault(gencost[row]):
            raise InputError(f"row {row + 1} of gencost {fault}", "Correct it, or remove gencost.")
    return gencost[rows]


def _cost_fault(row: FloatArray) -> str:
    if len(row) <= CostColumn.NCOST or row[CostColumn.MODEL] not in list(CostModel):
        return "is neither piecewise linear (model 1) nor a polynomial (model 2)"
    is_piecewise = row[CostColumn.MODEL] == CostModel.PW_LINEAR
    count = float(row[CostColumn.NCOST])
    figure_count = 2 * count if is_piecewise else count
    if not count.is_integer() or not 0 <= figure_count <= len(row) - CostColumn.COST:
        return f"does not have the figures that its NCOST of {count:g} asks for"
    figures = row[CostColumn.COST : CostColumn.COST + int(figure_count)]
    if not np.isfinite(figures).all():
        return "has a figure that is not a number"
    if is_piecewise and (np.diff(figures[0::2]) < 0).any():
        return "has points that are not in the order of their output"
    return ""
