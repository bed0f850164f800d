"""A net's loads, and the external grids and synchronous generators that feed a fault."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from bpsbench.inputs.network import Network
from bpsbench.inputs.pandapower.buses import Buses
from bpsbench.inputs.pandapower.table import NetTable
from bpsbench.model.arrays import BoolArray, ComplexArray, FloatArray
from bpsbench.model.electrical_model import ElectricalModel, Source
from bpsbench.model.grid import Label
from bpsbench.text.wording import counted

_Power = tuple[FloatArray, FloatArray]
"""Each row's MW and Mvar."""


def read_sources(network: Network, read_table: Callable[[str], NetTable], buses: Buses) -> None:
    model = network.electrical
    if (table := read_table("ext_grid")).row_count:
        # An external grid has no set output. It can at least supply the net's load.
        load_mw = np.full(table.row_count, sum(load.real for load in network.load_mva.values()))
        _add_sources(model, table, buses, _external_grids(model, table), load_mw)
    if (table := read_table("gen")).row_count:
        output_mw = table.numbers("p_mw", 0.0, table.flags())
        _add_sources(model, table, buses, _generators(table, buses), output_mw)


def reference_buses(read_table: Callable[[str], NetTable], buses: Buses) -> list[Label]:
    """The buses of the external grids, and of the generators that are a slack."""
    labels: list[Label] = []
    for table in map(read_table, ("ext_grid", "gen")):
        at_bus, is_live = buses.places(table)
        labels += at_bus[is_live & table.flags("slack", table.name == "ext_grid")].tolist()
    return labels


def _external_grids(model: ElectricalModel, table: NetTable) -> ComplexArray:
    """Each impedance in per unit on 1 MVA, or 0 for an external grid without a fault level."""
    has_most = _is_given(table, "s_sc_max_mva")
    has_only_least = ~has_most & _is_given(table, "s_sc_min_mva")
    if count := int(has_only_least.sum()):
        grids = counted(count, "external grid")
        model.notes["faults"].append(f"For {grids} without s_sc_max_mva, s_sc_min_mva stands in.")
    impedance = np.zeros(table.row_count, dtype=complex)
    for case, has_level in (("max", has_most), ("min", has_only_least)):
        r_over_x = table.numbers(f"rx_{case}", 0.0, has_level)
        direction = (r_over_x + 1j) / np.hypot(r_over_x, 1)
        level_mva = table.positive(f"s_sc_{case}_mva", has_level)
        impedance[has_level] = direction[has_level] / level_mva[has_level]
    return impedance


def _generators(table: NetTable, buses: Buses) -> ComplexArray:
    """Each impedance in per unit on 1 MVA, or 0 for a generator without ``xdss_pu``."""
    has_own = _is_given(table, "xdss_pu")
    nominal_kv = buses.required_kv(table, "bus", has_own)
    rated_kv = np.where(_is_given(table, "vn_kv"), table.numbers("vn_kv", 0.0, has_own), nominal_kv)
    base_ohms = rated_kv**2 / table.positive("sn_mva", has_own)
    reactance_ohms = table.numbers("xdss_pu", 0.0, has_own) * base_ohms
    ohms = table.numbers("rdss_ohm", 0.0, has_own) + 1j * reactance_ohms
    return np.where(has_own, ohms / nominal_kv**2, 0)


def _is_given(table: NetTable, column: str) -> BoolArray:
    return np.not_equal(table.numbers(column, 0.0, table.flags()), 0)


def _add_sources(
    model: ElectricalModel,
    table: NetTable,
    buses: Buses,
    on_1_mva: ComplexArray,
    output_mw: FloatArray,
) -> None:
    at_bus, is_live = buses.places(table)
    most_mw = table.numbers("max_p_mw", math.inf, is_live)
    for row in np.flatnonzero(is_live).tolist():
        impedance_pu = complex(on_1_mva[row] * model.base_mva)
        source = Source(int(at_bus[row]), impedance_pu, float(most_mw[row]), float(output_mw[row]))
        model.add_source(source, partial(table.refusal, row))


def add_loads(network: Network, table: NetTable, buses: Buses) -> None:
    is_live = table.flags()
    at_bus = buses.named_by(table, "bus", is_live)
    buses.note_unknown(at_bus)
    load_mva = power_mva(table, is_live)[is_live].tolist()
    for bus, one_mva in zip(at_bus[is_live].tolist(), load_mva, strict=True):
        network.add_load(bus, one_mva.real, one_mva.imag, None)


def power_mva(table: NetTable, is_live: BoolArray) -> ComplexArray:
    """The power that each row is set to, with the sign that its table gives it."""
    real_mw, reactive_mvar = _POWER_OF_TABLE[table.name](table, is_live)
    is_wrong = is_live & ~(abs(real_mw) + abs(reactive_mvar) < 1e90)
    table.refuse_where(is_wrong, "the power of {element} is not a finite number")
    return np.asarray(real_mw + 1j * reactive_mvar)


def _plain(table: NetTable, is_live: BoolArray) -> _Power:
    scaling = table.numbers("scaling", 1.0, is_live)
    load_mw = table.numbers("p_mw", where=is_live)
    return scaling * load_mw, scaling * table.numbers("q_mvar", 0.0, is_live)


def _asymmetric(table: NetTable, is_live: BoolArray) -> _Power:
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
    **dict.fromkeys(("load", "sgen", "storage"), _plain),
    **dict.fromkeys(("asymmetric_load", "asymmetric_sgen"), _asymmetric),
    "motor": _motor,
    "ward": _ward,
    "xward": _ward,
}
