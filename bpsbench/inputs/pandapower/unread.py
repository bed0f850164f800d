"""What a net may hold that bears on a fault study or on the OPF, and is not read: each is named."""

from collections.abc import Callable

import numpy as np

from bpsbench.inputs.pandapower.buses import Buses
from bpsbench.inputs.pandapower.table import CONVERTERS, NetTable
from bpsbench.inputs.pandapower.taps import changer_types, steps_from_neutral
from bpsbench.model.arrays import BoolArray
from bpsbench.model.electrical_model import ElectricalModel
from bpsbench.text.wording import counted, first_few

_Test = Callable[[NetTable], BoolArray]
"""Picks the rows of a table that have some data."""

_BUS_COLUMNS = ("bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus")
_FEEDING_NO_FAULT = {
    "sgen": "static generator",
    "motor": "motor",
    "storage": "storage unit",
    "ward": "ward",
    "xward": "extended ward",
}


def _any_row(table: NetTable) -> BoolArray:
    return table.flags()


def _depends_on_voltage(table: NetTable) -> BoolArray:
    depends = np.zeros(table.row_count, dtype=bool)
    for column in table.columns:
        if column.startswith(("const_z", "const_i")):
            depends |= table.numbers(column, 0.0, table.flags()) != 0
    return depends


def _differs_by_direction(table: NetTable) -> BoolArray:
    differs = np.zeros(table.row_count, dtype=bool)
    for part in "rx":
        forward, backward = (table.numbers(f"{part}{way}_pu", 0.0) for way in ("ft", "tf"))
        differs |= table.is_given(f"{part}tf_pu") & (forward != backward)
    return differs


def _has_impedance_curve(table: NetTable) -> BoolArray:
    return table.flags("tap_dependent_impedance", False)


def _has_capability_curve(table: NetTable) -> BoolArray:
    return table.flags("reactive_capability_curve", False)


def _has_tap_without_type(table: NetTable) -> BoolArray:
    is_moved = steps_from_neutral(table, "tap", table.flags()) != 0
    has_type = np.isin(changer_types(table, "tap"), ["Ratio", "Symmetrical", "Ideal"])
    is_ignored: BoolArray = is_moved & ~has_type & ~table.flags("tap_dependency_table", False)
    return is_ignored


# Each entry has the tables, the words for what is left out of them, and the rows that have it.
_UNREAD_BY_BOTH: list[tuple[tuple[str, ...], str, _Test]] = [
    (("impedance",), "the reverse impedance of {}", _differs_by_direction),
    (("trafo", "trafo3w"), "the curve of impedance against tap of {}", _has_impedance_curve),
]
_UNREAD_BY_THE_OPF: list[tuple[tuple[str, ...], str, _Test]] = [
    (("dcline", "tcsc", "svc", "ssc", *CONVERTERS), "{}", _any_row),
    (("xward",), "the voltage source of {}", _any_row),
    (("load",), "the voltage dependence of {}", _depends_on_voltage),
    (("gen", "sgen"), "the capability curve of {}", _has_capability_curve),
    *_UNREAD_BY_BOTH,
]


def note_unread_by_faults(model: ElectricalModel, read_table: Callable[[str], NetTable]) -> None:
    notes = model.notes["faults"]
    counts = {noun: int(read_table(name).flags().sum()) for name, noun in _FEEDING_NO_FAULT.items()}
    if left_out := [counted(count, noun) for noun, count in counts.items() if count]:
        notes.append(f"Left out {', '.join(left_out)}: only ext_grid and gen feed a fault.")
    for names, words, has_it in _UNREAD_BY_BOTH:
        for table in map(read_table, names):
            if table.row_count and (is_meant := table.flags() & has_it(table)).any():
                notes.append(f"Left out {words.format(_listed(table, is_meant))}.")


def note_unread_by_the_opf(
    model: ElectricalModel, buses: Buses, read_table: Callable[[str], NetTable]
) -> None:
    for names, words, has_it in _UNREAD_BY_THE_OPF:
        for table in map(read_table, names):
            if table.row_count and (is_meant := table.flags() & has_it(table)).any():
                columns = [column for column in _BUS_COLUMNS if column in table.columns]
                at = [buses.named_by(table, column, is_meant)[is_meant] for column in columns]
                places = np.concatenate(at).tolist() if at else [None]
                model.leave_out(words.format(_listed(table, is_meant)), places)
    for table in map(read_table, ("trafo", "trafo3w")):
        if table.row_count and (is_meant := _has_tap_without_type(table)).any():
            model.notes["opf"].append(
                f"The tap of {_listed(table, is_meant)} counts as neutral, as in pandapower: "
                "it has no tap_changer_type, or no table."
            )


def _listed(table: NetTable, is_meant: BoolArray) -> str:
    """Such as 'load 3, 7, 8'."""
    return f"{table.name} {first_few([str(index) for index in table.indices[is_meant]], most=4)}"
