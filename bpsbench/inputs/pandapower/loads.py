"""What a net's loads, motors and wards draw, as pandapower's power flow sets it at their buses."""

import numpy as np

from bpsbench.inputs.network import Network
from bpsbench.inputs.pandapower.buses import Buses
from bpsbench.inputs.pandapower.table import Table
from bpsbench.model.arrays import BoolArray, FloatArray

_Power = tuple[FloatArray, FloatArray]
"""Each row's MW and Mvar."""


def add_loads(network: Network, table: Table, buses: Buses) -> None:
    is_live = table.flags()
    at_bus = buses.named_by(table, "bus", is_live)
    buses.note_unknown(at_bus)
    with np.errstate(all="ignore"):  # what is out of range is refused just below
        load_mw, load_mvar = _POWER_OF_TABLE[table.name](table, is_live)
        is_wrong = is_live & ~(abs(load_mw) + abs(load_mvar) < 1e90)
    if is_wrong.any():
        row = int(is_wrong.argmax())
        raise table.fault(row, f"the power of {table.element(row)} is not a finite number")
    live_columns = (column[is_live].tolist() for column in (at_bus, load_mw, load_mvar))
    for bus, one_mw, one_mvar in zip(*live_columns, strict=True):
        network.add_load(bus, one_mw, one_mvar, None)


def _plain_load(table: Table, is_live: BoolArray) -> _Power:
    scaling = table.numbers("scaling", 1.0, is_live)
    load_mw = table.numbers("p_mw", where=is_live)
    return scaling * load_mw, scaling * table.numbers("q_mvar", 0.0, is_live)


def _asymmetric_load(table: Table, is_live: BoolArray) -> _Power:
    scaling = table.numbers("scaling", 1.0, is_live)
    load_mw = sum(table.numbers(f"p_{phase}_mw", 0.0, is_live) for phase in "abc")
    load_mvar = sum(table.numbers(f"q_{phase}_mvar", 0.0, is_live) for phase in "abc")
    return scaling * load_mw, scaling * load_mvar


def _motor(table: Table, is_live: BoolArray) -> _Power:
    efficiency = table.numbers("efficiency_percent", 100.0, is_live) / 100
    table.require(~is_live | (efficiency > 0), "efficiency_percent", "above 0")
    cos_phi = abs(table.numbers("cos_phi", 1.0, is_live))
    table.require(~is_live | ((cos_phi > 0) & (cos_phi <= 1)), "cos_phi", "a power factor")
    loading = table.numbers("loading_percent", 100.0, is_live) / 100
    scaling = table.numbers("scaling", 1.0, is_live)
    load_mw = table.numbers("pn_mech_mw", 0.0, is_live) / efficiency * loading * scaling
    return load_mw, abs(load_mw) * np.sqrt(1 - cos_phi**2) / cos_phi


def _ward(table: Table, is_live: BoolArray) -> _Power:
    """Its constant power. pandapower makes a shunt of the rest, and no format's shunt is a load."""
    return table.numbers("ps_mw", 0.0, is_live), table.numbers("qs_mvar", 0.0, is_live)


_POWER_OF_TABLE = {
    "load": _plain_load,
    "asymmetric_load": _asymmetric_load,
    "motor": _motor,
    "ward": _ward,
    "xward": _ward,
}
