"""The tap changers of a net's transformers, and the tables of values by step that go with them."""

from collections.abc import Callable

import numpy as np

from bpsbench.inputs.pandapower.table import NetTable
from bpsbench.model.arrays import BoolArray, ComplexArray, FloatArray

_CHANGERS = ("tap", "tap2")


class StepTable:
    """The rows of a characteristic table that some elements name, each at its present step."""

    def __init__(
        self,
        elements: NetTable,
        has_table: BoolArray,
        step_column: str,
        read_steps: Callable[[], NetTable],
    ) -> None:
        self.has_table, self._rows = has_table, np.empty(0, dtype=np.int64)
        self._steps = read_steps() if has_table.any() else NetTable("")
        if not has_table.any():
            return
        listed = zip(
            self._steps.numbers("id_characteristic"), self._steps.numbers("step"), strict=True
        )
        row_of = {key: row for row, key in enumerate(listed)}
        wanted = (
            elements.numbers(one, where=has_table)
            for one in ("id_characteristic_table", step_column)
        )
        rows = np.array([row_of.get(key, -1) for key in zip(*wanted, strict=True)])
        cause = f"{self._steps.name} has no row for {{element}} at its {step_column}"
        elements.refuse_where(has_table & (rows < 0), cause, "Add that row.")
        self._rows = rows[has_table]

    def over(self, values: FloatArray, column: str, default: float | None = None) -> FloatArray:
        """The elements' own values, with the table's in place of them where there is one."""
        is_used = np.isin(np.arange(self._steps.row_count), self._rows)
        found = values.astype(float)
        found[self.has_table] = self._steps.numbers(column, default, is_used)[self._rows]
        return found


class Taps:
    """The taps of those rows of a table of transformers that ``where`` picks."""

    def __init__(
        self, table: NetTable, where: BoolArray, read_table: Callable[[str], NetTable]
    ) -> None:
        self._table, self._where = table, where
        has_table = where & table.flags("tap_dependency_table", False)
        self._steps = StepTable(
            table, has_table, "tap_pos", lambda: read_table("trafo_characteristic_table")
        )

    def at_present_tap(self, column: str, default: float | None = None) -> FloatArray:
        own = self._table.numbers(column, default, self._where & ~self._steps.has_table)
        return self._steps.over(own, column, default)

    def factor(self, side: str) -> ComplexArray:
        """By how much the taps on this side scale and turn the winding's voltage."""
        table, ones = self._table, np.ones(self._table.row_count)
        first, second = (self._by_formula(changer) for changer in _CHANGERS)
        angle_rad = np.radians(self._steps.over(0 * ones, "angle_deg", 0.0))
        by_table = self._steps.over(ones, "voltage_ratio", 1.0) * np.exp(1j * angle_rad)
        first = np.where(self._steps.has_table, by_table, first)
        is_first, is_second = (np.array(table.texts(f"{one}_side")) == side for one in _CHANGERS)
        return np.where(is_first, first, 1) * np.where(is_second, second, 1)

    def _by_formula(self, changer: str) -> ComplexArray:
        """Each step adds a voltage at an angle, except in an ideal phase shifter."""
        table, steps = self._table, steps_from_neutral(self._table, changer, self._where)
        is_moved = steps != 0
        added_pu = steps * table.numbers(f"{changer}_step_percent", 0.0, is_moved) / 100
        step_rad = np.radians(table.numbers(f"{changer}_step_degree", 0.0, is_moved))
        ideal_rad = np.where(step_rad != 0, steps * step_rad, 2 * np.arcsin(added_pu / 2))
        kind = changer_types(table, changer)
        return np.select(
            [kind == "Ideal", np.isin(kind, ["Ratio", "Symmetrical"])],
            [np.exp(1j * ideal_rad), 1 + added_pu * np.exp(1j * step_rad)],
            default=1,
        )


def steps_from_neutral(table: NetTable, changer: str, where: BoolArray) -> FloatArray:
    where = where & table.is_given(f"{changer}_pos") & table.is_given(f"{changer}_neutral")
    position, neutral = (
        table.numbers(f"{changer}_{one}", 0.0, where) for one in ("pos", "neutral")
    )
    return position - neutral


def changer_types(table: NetTable, changer: str) -> np.ndarray:
    """Before version 3, a flag told an ideal phase shifter from any other tap changer."""
    if f"{changer}_changer_type" in table.columns:
        return np.array(table.texts(f"{changer}_changer_type"))
    return np.where(table.flags(f"{changer}_phase_shifter", False), "Ideal", "Ratio")
