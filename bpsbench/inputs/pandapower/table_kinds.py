"""What each of pandapower's tables means for the loops of a grid."""

import re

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
SOURCES = ("ext_grid", "gen", "sgen")

KEY_COLUMNS: dict[str, tuple[str, ...]] = {
    "bus": ("vn_kv",),
    "switch": ("bus", "element"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
    **BRANCH_ENDS,
    **DC_LINE_ENDS,
    **dict.fromkeys((*CONVERTERS, *LOADS), ("bus",)),
}
"""Each table that the grid needs, and the columns by which its header is known."""
HEADER_COLUMNS = KEY_COLUMNS | dict.fromkeys(SOURCES, ("bus",))
"""The same, with the tables that only fault currents need."""

_AT_ONE_BUS = {"gen", "sgen", "asymmetric_sgen", "ext_grid", "storage", "shunt", "svc", "ssc"}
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


def joins_no_buses(table: str) -> bool:
    """Whether this is one of pandapower's own tables that can neither join nor part AC buses."""
    result = _RESULT_TABLE.fullmatch(table)
    is_result = bool(result and (result[1] in KEY_COLUMNS or result[1] in _HARMLESS))
    return is_result or table in _HARMLESS or table.endswith(_HARMLESS_ENDINGS)
