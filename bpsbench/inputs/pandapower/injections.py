"""A net's loads, and the external grids and synchronous generators that feed a fault."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from bpsbench.errors import InputError
from bpsbench.inputs.impedances import Source
from bpsbench.inputs.network import Network
from bpsbench.inputs.pandapower.branches import bus_kv, positive
from bpsbench.inputs.pandapower.buses import Buses
from bpsbench.inputs.pandapower.table import NetTable
from bpsbench.model.arrays import BoolArray, ComplexArray, FloatArray
from bpsbench.text.wording import counted

_Power = tuple[FloatArray, FloatArray]
"""Each row's MW and Mvar."""


def read_base(network: Network, read_parameter: Callable[[str], object]) -> None:
    with network.reading_impedances() as impedances:
        impedances.set_base(1.0)  # pandapower's default
        for name, units_in_one in (("sn_kva", 1000), ("sn_mva", 1)):
            if (value := read_parameter(name)) is not None:
                impedances.set_base(_as_number(name, value) / units_in_one)


def _as_number(name: str, value: object) -> float:
    try:
        return float(str(value))
    except ValueError:
        raise InputError(f"the net's {name} is {value!r:.40}", "Give a number.") from None


def read_sources(network: Network, read_table: Callable[[str], NetTable], buses: Buses) -> None:
    """Only fault currents need these tables, so an error in them does not refuse the grid."""
    with network.reading_impedances() as impedances:
        if (table := read_table("ext_grid")).row_count:
            # An external grid has no set output. It can at least supply the net's load.
            load_mw = sum(load.real for load in network.load_mva.values())
            own = _external_grids(table) * impedances.base_mva
            impedances.sources += _sources(table, buses, own, np.full(table.row_count, load_mw))
        if (table := read_table("gen")).row_count:
            own = _generators(table, buses) * impedances.base_mva
            output_mw = table.numbers("p_mw", 0.0, table.flags())
            impedances.sources += _sources(table, buses, own, output_mw)
        if (table := read_table("sgen")).row_count and (count := int(table.flags().sum())):
            left_out = counted(count, "static generator")
            impedances.notes.append(f"Left out {left_out}: only ext_grid and gen feed a fault.")


def _external_grids(table: NetTable) -> ComplexArray:
    """Each impedance in per unit on 1 MVA, or 0 for an external grid without a fault level."""
    has_level = _is_given(table, "s_sc_max_mva")
    r_over_x = table.numbers("rx_max", 0.0, has_level)
    direction = (r_over_x + 1j) / np.hypot(r_over_x, 1)
    return np.where(has_level, direction / positive(table, "s_sc_max_mva", has_level), 0)


def _generators(table: NetTable, buses: Buses) -> ComplexArray:
    """Each impedance in per unit on 1 MVA, or 0 for a generator without ``xdss_pu``."""
    has_own = _is_given(table, "xdss_pu")
    nominal_kv = bus_kv(table, "bus", buses, has_own)
    rated_kv = np.where(_is_given(table, "vn_kv"), table.numbers("vn_kv", 0.0, has_own), nominal_kv)
    base_ohms = rated_kv**2 / positive(table, "sn_mva", has_own)
    reactance_ohms = table.numbers("xdss_pu", 0.0, has_own) * base_ohms
    ohms = table.numbers("rdss_ohm", 0.0, has_own) + 1j * reactance_ohms
    return np.where(has_own, ohms / nominal_kv**2, 0)


def _is_given(table: NetTable, column: str) -> BoolArray:
    return np.not_equal(table.numbers(column, 0.0, table.flags()), 0)


def _sources(
    table: NetTable, buses: Buses, impedance_pu: ComplexArray, output_mw: FloatArray
) -> Iterable[Source]:
    is_live = table.flags()
    most_mw = table.numbers("max_p_mw", math.inf, is_live)
    is_finite = np.isfinite(impedance_pu) & np.isfinite(output_mw)
    table.refuse_where(is_live & ~is_finite, "the impedance or power of {element} is not finite")
    columns = (buses.named_by(table, "bus", is_live), impedance_pu, most_mw, output_mw)
    return map(Source, *(column[is_live].tolist() for column in columns))


def add_loads(network: Network, table: NetTable, buses: Buses) -> None:
    is_live = table.flags()
    at_bus = buses.named_by(table, "bus", is_live)
    buses.note_unknown(at_bus)
    load_mw, load_mvar = _POWER_OF_TABLE[table.name](table, is_live)
    is_wrong = is_live & ~(abs(load_mw) + abs(load_mvar) < 1e90)
    table.refuse_where(is_wrong, "the power of {element} is not a finite number")
    live_columns = (column[is_live].tolist() for column in (at_bus, load_mw, load_mvar))
    for bus, one_mw, one_mvar in zip(*live_columns, strict=True):
        network.add_load(bus, one_mw, one_mvar, None)


def _plain_load(table: NetTable, is_live: BoolArray) -> _Power:
    scaling = table.numbers("scaling", 1.0, is_live)
    load_mw = table.numbers("p_mw", where=is_live)
    return scaling * load_mw, scaling * table.numbers("q_mvar", 0.0, is_live)


def _asymmetric_load(table: NetTable, is_live: BoolArray) -> _Power:
    scaling = table.numbers("scaling", 1.0, is_live)
    load_mw = sum(table.numbers(f"p_{phase}_mw", 0.0, is_live) for phase in "abc")
    load_mvar = sum(table.numbers(f"q_{phase}_mvar", 0.0, is_live) for phase in "abc")
    return scaling * load_mw, scaling * load_mvar


def _motor(table: NetTable, is_live: BoolArray) -> _Power:
    efficiency = table.numbers("efficiency_percent", 100.0, is_live) / 100
    table.require(~is_live | (efficiency > 0), "efficiency_percent", "above 0")
    cos_phi = abs(table.numbers("cos_phi", 1.0, is_live))
    table.require(~is_live | ((cos_phi > 0) & (cos_phi <= 1)), "cos_phi", "a power factor")
    loading = table.numbers("loading_percent", 100.0, is_live) / 100
    scaling = table.numbers("scaling", 1.0, is_live)
    load_mw = table.numbers("pn_mech_mw", 0.0, is_live) / efficiency * loading * scaling
    return load_mw, abs(load_mw) * np.sqrt(1 - cos_phi**2) / cos_phi


def _ward(table: NetTable, is_live: BoolArray) -> _Power:
    """A ward's constant power. pandapower makes a shunt of the rest, and a shunt is no load."""
    return table.numbers("ps_mw", 0.0, is_live), table.numbers("qs_mvar", 0.0, is_live)


_POWER_OF_TABLE = {
    "load": _plain_load,
    "asymmetric_load": _asymmetric_load,
    "motor": _motor,
    "ward": _ward,
    "xward": _ward,
}
