"""A net's tables: what each means for the grid, and how its columns are read and checked."""

import math
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bpsbench.errors import InputError
from bpsbench.model.arrays import BoolArray, FloatArray, IntArray

BRANCH_ENDS = {
    "line": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "impedance": ("from_bus", "to_bus"),
    "tcsc": ("from_bus", "to_bus"),
}
WINDING_SIDES = ("hv", "mv", "lv")
DC_LINE_ENDS = {"dcline": ("from_bus", "to_bus"), "line_dc": ("from_bus_dc", "to_bus_dc")}
CONVERTERS = ("vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "bi_vsc")
LOADS = ("load", "motor", "ward", "xward", "asymmetric_load")
CONSUMERS = (*LOADS, "storage")
"""The tables in which a positive power is drawn from the grid."""

KEY_COLUMNS: dict[str, tuple[str, ...]] = {
    "bus": ("vn_kv",),
    "switch": ("bus", "element"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
    **BRANCH_ENDS,
    **DC_LINE_ENDS,
    **dict.fromkeys((*CONVERTERS, *LOADS), ("bus",)),
}
"""Each table that the grid needs, and the columns by which its header is known."""
_AT_ONE_BUS = {"gen", "sgen", "asymmetric_sgen", "ext_grid", "storage", "shunt", "svc", "ssc"}
HEADER_COLUMNS = {
    **KEY_COLUMNS,
    **dict.fromkeys(_AT_ONE_BUS, ("bus",)),
    "poly_cost": ("element",),
    "pwl_cost": ("power_type", "element"),
    "trafo_characteristic_table": ("id_characteristic", "step"),
    "shunt_characteristic_table": ("id_characteristic", "step"),
}
"""The same, with the tables that only the fault study and the OPF need."""

_WITHIN_A_DC_GRID = {"bus_dc", "load_dc", "source_dc"}
_COSTS = {"poly_cost", "pwl_cost", "polynomial_cost", "piecewise_linear_cost"}
_SETTINGS = {"parameters", "dtypes", "std_types", "user_pf_options", "profiles"}
_ABOUT_ELEMENTS = {"measurement", "controller", "protection", "group", "output_writer"}
_HARMLESS = _AT_ONE_BUS | _WITHIN_A_DC_GRID | _COSTS | _SETTINGS | _ABOUT_ELEMENTS
_RESULT_TABLE = re.compile(r"(?:_empty_)?res_(\w+?)(?:_3ph|_sc|_est|_power_flow)?")
_HARMLESS_ENDINGS = (
    "_geodata",
    "_std_types",
    "_profiles",
    "characteristic",
    "_characteristic_table",
    "_characteristic_spline",
    "_curve_table",
)

INDEX = "the index"
"""Stands for the index where a column is asked for."""

Cells = Sequence[Any] | np.ndarray
"""A column's values. An empty cell is None or NaN."""

# What pandapower 1 called a column, and how many of its units make one of pandapower 2.
_OLD_COLUMNS = {
    "p_mw": ("p_kw", 1000),
    "q_mvar": ("q_kvar", 1000),
    "ps_mw": ("ps_kw", 1000),
    "qs_mvar": ("qs_kvar", 1000),
    "sn_mva": ("sn_kva", 1000),
    "sn_hv_mva": ("sn_hv_kva", 1000),
    "sn_mv_mva": ("sn_mv_kva", 1000),
    "sn_lv_mva": ("sn_lv_kva", 1000),
    "max_i_ka": ("imax_ka", 1),
    "max_p_mw": ("min_p_kw", -1000),  # generation was negative
    "xdss_pu": ("xdss", 1),
    "rdss_ohm": ("rdss", 1),
    **{
        f"vk{part}{side}_percent": (f"vsc{part}{side}_percent", 1)
        for part in ("", "r")
        for side in ("", "_hv", "_mv", "_lv")
    },
}
_PLAIN_TYPES = {float, int, bool, type(None)}
_NO_NUMBER = -1e308
"""Marks a cell that holds something else. NaN cannot, as it means that the cell is empty."""
_NO_LIMIT_FROM = 1e9  # pandapower's own stand-in for a limit that is not given


def joins_no_buses(table: str) -> bool:
    """Whether this is one of pandapower's own tables that can neither join nor part AC buses."""
    result = _RESULT_TABLE.fullmatch(table)
    is_result = bool(result and (result[1] in KEY_COLUMNS or result[1] in _HARMLESS))
    return is_result or table in _HARMLESS or table.endswith(_HARMLESS_ENDINGS)


@dataclass
class NetTable:
    """One of a net's tables. It gives a checked column, or says which cell is wrong.

    A method's ``where`` picks the rows that matter. The others are not checked, and give 0.
    """

    name: str
    row_count: int = 0
    columns: Collection[str] = ()
    read_column: Callable[[str], Cells] = lambda column: []
    """Called only for the columns that are needed, and only after the limits have been checked."""
    sheet: str | None = None
    sheet_lines: Sequence[int] = ()
    is_tie: BoolArray | None = None
    """The rows that are read as ties. Once this is set, they count as in service."""

    @cached_property
    def indices(self) -> IntArray:
        return self.whole_numbers(INDEX)

    def element(self, row: int) -> str:
        """The name of a row's element, such as ``line 3``."""
        return f"{self.name} {self.indices[row]}"

    def cells(self, column: str) -> Cells:
        if column == INDEX or column in self.columns:
            return self.read_column(column)
        return np.full(self.row_count, math.nan)

    def texts(self, column: str) -> list[str]:
        if column not in self.columns:
            return [""] * self.row_count
        return ["" if _is_empty(cell) else str(cell) for cell in self.cells(column)]

    def numbers(
        self, column: str, default: float | None = None, where: BoolArray | None = None
    ) -> FloatArray:
        """A column in the units of pandapower 2. Without a default, an empty cell is an error."""
        stored_as, units_in_one = self._stored_as(column)
        values = _as_floats(self.cells(stored_as))
        if default is not None:
            values = np.where(np.isnan(values), default, values)
        if where is not None:
            values = np.where(where, values, 0.0)
        self.require((abs(values) < 1e300) | (values == math.inf), column, "a number")
        return values / units_in_one

    def ratings(
        self, column: str, default: float = 0.0, where: BoolArray | None = None
    ) -> FloatArray:
        values = self.numbers(column, default, where)
        self.require(values >= 0, column, "0 or more: a rating cannot be negative")
        return values

    def whole_numbers(self, column: str, default: int | None = None) -> IntArray:
        values = self.numbers(column, default)
        self.require((values == np.floor(values)) & (abs(values) < 1e18), column, "a whole number")
        return values.astype(np.int64)

    def positive(self, column: str, where: BoolArray) -> FloatArray:
        values = self.numbers(column, where=where)
        self.require(~where | ((values > 0) & (values < math.inf)), column, "a number above 0")
        return values

    def limits(self, column: str, where: BoolArray) -> FloatArray:
        """The columns min_ and max_ of a quantity, side by side. Infinite where there is none."""
        sides = []
        for name, none in ((f"min_{column}", -math.inf), (f"max_{column}", math.inf)):
            values = np.where(where, _as_floats(self.cells(name)), math.nan)
            self.require(values != _NO_NUMBER, name, "a number")
            values = np.where(abs(values) >= _NO_LIMIT_FROM, values * math.inf, values)
            sides.append(np.where(np.isnan(values), none, values))
        return np.column_stack(sides)

    def is_given(self, column: str) -> BoolArray:
        return np.logical_not(np.isnan(_as_floats(self.cells(column))))

    def flags(self, column: str = "in_service", default: bool | None = None) -> BoolArray:
        values = _as_floats(self.cells(column))
        if default is not None:
            values = np.where(np.isnan(values), default, values)
        self.require((values == 0) | (values == 1), column, "true or false")
        if column == "in_service" and self.is_tie is not None:
            return np.logical_or(values, self.is_tie)
        return values.astype(bool)

    def require(self, is_right: BoolArray, column: str, wanted: str) -> None:
        """Refuses the first row whose cell in this column is not right."""
        if is_right.all():
            return
        row = int(is_right.argmin())
        column, _ = self._stored_as(column)
        if column != INDEX and column not in self.columns:
            raise self.error(row, f"the {self.name} table has no {column} column", "Add it.")
        cell = self.cells(column)[row]
        cell = cell.item() if isinstance(cell, np.generic) else cell
        found = "empty" if _is_empty(cell) else f"{cell!r:.40}"
        owner = f"a row of the {self.name} table" if column == INDEX else self.element(row)
        raise self.error(row, f"{column} of {owner} is {found}, not {wanted}")

    def refuse_where(
        self, is_wrong: BoolArray, cause: str, remedy: str = "", **columns: IntArray
    ) -> None:
        """Refuses the first wrong row. ``cause`` may name ``{element}`` and any of the columns."""
        if is_wrong.any():
            row = int(is_wrong.argmax())
            cells = {name: values[row] for name, values in columns.items()}
            raise self.error(row, cause.format(element=self.element(row), **cells), remedy)

    def refusal(self, row: int, cause: str) -> InputError:
        return self.error(row, f"for {self.element(row)}, {cause}")

    def error(self, row: int, cause: str, remedy: str = "") -> InputError:
        if self.sheet is None:
            return InputError(cause, remedy or "Correct it in pandapower.")
        cause = f"on sheet {self.sheet!r}, {cause}"
        return InputError(cause, remedy or "Correct the cell.", line=self.sheet_lines[row])

    def _stored_as(self, column: str) -> tuple[str, int]:
        old_name, units_in_one = _OLD_COLUMNS.get(column, (column, 1))
        if column not in self.columns and old_name in self.columns:
            return old_name, units_in_one
        return column, 1


def _is_empty(cell: object) -> bool:
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


def _as_floats(cells: Cells) -> FloatArray:
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "biuf":
        return cells.astype(float, copy=False)
    if set(map(type, cells)) <= _PLAIN_TYPES:
        try:
            return np.array(cells, dtype=float)
        except OverflowError:
            pass  # the slower way below finds the cell
    return np.fromiter(map(_as_float, cells), float, len(cells))


def _as_float(cell: object) -> float:
    if cell is None:
        return math.nan
    if not isinstance(cell, int | float | np.integer | np.floating | np.bool_):
        return _NO_NUMBER
    try:
        return float(cell)
    except OverflowError:
        return _NO_NUMBER
