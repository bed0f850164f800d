"""A net's costs, as the rows of MATPOWER's gencost that the OPF takes."""

import json
from collections.abc import Callable, Iterator

import numpy as np

from bpsbench.inputs.pandapower.table import CONSUMERS, NetTable
from bpsbench.model.arrays import FloatArray
from bpsbench.model.electrical_model import ElectricalModel
from bpsbench.model.matpower_columns import CostModel
from bpsbench.text.wording import counted

Element = tuple[str, int]
"""The name of a table, and an index in it."""

_COEFFICIENTS = {
    "p": ("cp2_eur_per_mw2", "cp1_eur_per_mw", "cp0_eur"),
    "q": ("cq2_eur_per_mvar2", "cq1_eur_per_mvar", "cq0_eur"),
}
_NO_COST: list[float] = [CostModel.POLYNOMIAL, 0, 0, 0]


def read_costs(
    model: ElectricalModel, generators: list[Element], read_table: Callable[[str], NetTable]
) -> None:
    """Only what the OPF dispatches has a cost. A consumer's is a function of what it draws."""
    rows: dict[str, dict[Element, list[float]]] = {"p": {}, "q": {}}
    table = read_table("poly_cost")
    for power, columns in _COEFFICIENTS.items():
        coefficients = np.column_stack([table.numbers(column, 0.0) for column in columns])
        for row, element, sign in _rows_of(table, generators):
            if not np.isfinite(coefficients[row]).all():
                raise table.refusal(row, "a coefficient is not a finite number")
            squared, linear, constant = coefficients[row].tolist()
            if power == "p" or squared or linear or constant:
                terms = [squared, sign * linear, constant]
                rows[power][element] = _cost_row(CostModel.POLYNOMIAL, len(terms), terms)
    table = read_table("pwl_cost")
    curves, powers = table.cells("points"), table.texts("power_type")
    for row, element, sign in _rows_of(table, generators):
        points = (_points(table, row, curves[row]) * [sign, 1])[::sign]  # by rising output
        power = "q" if powers[row] == "q" else "p"
        rows[power][element] = _cost_row(CostModel.PW_LINEAR, len(points), points.ravel().tolist())
    if not (rows["p"] or rows["q"]):
        return
    model.real_costs = _matrix([rows["p"].get(one, _NO_COST) for one in generators])
    if rows["q"]:
        model.reactive_costs = _matrix([rows["q"].get(one, _NO_COST) for one in generators])
    if free_count := len(generators) - len(rows["p"]):
        free = counted(free_count, "element")
        model.notes["opf"].append(f"The OPF dispatches {free} at no cost, as the net gives none.")


def _cost_row(kind: CostModel, count: int, figures: list[float]) -> list[float]:
    """``count`` is that of the terms or of the points. Start-up and shut-down cost nothing."""
    return [kind, 0, 0, count, *figures]


def _rows_of(table: NetTable, generators: list[Element]) -> Iterator[tuple[int, Element, int]]:
    """Each row that is a generator's, with the sign that turns its element's power into output."""
    if table.row_count:
        known = set(generators)
        elements = zip(table.texts("et"), table.whole_numbers("element").tolist(), strict=True)
        for row, element in enumerate(elements):
            if element in known:
                yield row, element, -1 if element[0] in CONSUMERS else 1


def _points(table: NetTable, row: int, cell: object) -> FloatArray:
    """The corners of a curve, which pandapower gives as blocks of [from, to, price]."""
    try:
        blocks = np.array(json.loads(cell) if isinstance(cell, str) else cell, dtype=float)
        start, end, price = blocks.reshape(len(blocks), 3).T
        is_curve = len(start) and (start <= end).all() and (start[1:] == end[:-1]).all()
    except (ValueError, TypeError, OverflowError, RecursionError):
        is_curve = False
    if not (is_curve and np.isfinite(blocks).all()):
        raise table.refusal(row, "the points are not a list of adjoining [from, to, price]")
    cost = start[0] * price[0] + np.cumsum([0, *((end - start) * price)])
    return np.column_stack([[start[0], *end], cost])


def _matrix(rows: list[list[float]]) -> FloatArray:
    width = max(map(len, rows))
    return np.array([row + [0] * (width - len(row)) for row in rows], dtype=float)
