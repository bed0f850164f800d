"""A net's lines, transformers and other series elements, with their ratings and impedances."""

import math

import numpy as np

from bpsbench.inputs import limits
from bpsbench.inputs.impedances import winding_impedances
from bpsbench.inputs.network import Branch, Branches, Network, Winding
from bpsbench.inputs.pandapower.buses import Buses, Switches
from bpsbench.inputs.pandapower.table import BRANCH_ENDS, WINDING_SIDES, NetTable
from bpsbench.model.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from bpsbench.model.grid import Label
from bpsbench.text.wording import counted

_SWITCH_R_OVER_X = 2.0  # as pandapower divides a switch's z_ohm
_NOT_FINITE = "the impedance of {element} is not a finite number"


def parallel_counts(table: NetTable) -> IntArray:
    counts = table.whole_numbers("parallel", 1)
    table.require(counts >= 1, "parallel", "1 or more")
    most = limits.MAX_PARALLEL_COUNT
    cause = f"{{element}} has more than {most} parallel circuits, which is the limit"
    table.refuse_where(counts > most, cause)
    return counts


def add_two_ended(network: Network, table: NetTable, buses: Buses, switches: Switches) -> None:
    is_live = table.flags() & ~switches.open_branches(table)
    first, second = (buses.named_by(table, end, is_live) for end in BRANCH_ENDS[table.name])
    if table.name == "line":
        rating_mva = _product(math.sqrt(3) * buses.voltages_kv(first), table.ratings("max_i_ka"))
    else:
        rating_mva = table.ratings("sn_mva")
    rating_mva = _product(rating_mva, table.ratings("df", 1.0))
    if table.name in ("line", "trafo"):
        rating_mva = _product(rating_mva, _permitted_loading(table))
    counts = parallel_counts(table)
    rows = np.repeat(np.arange(table.row_count), counts)
    columns = (first, second, rating_mva, is_live)
    firsts, seconds, ratings, live = (column[rows].tolist() for column in columns)
    ids, first_row = _circuit_ids(table, counts), len(network.branches)
    network.add_branches(Branches(firsts, seconds, ids, ratings, live, [None] * len(rows)))
    with network.reading_impedances() as impedances:
        found = _two_ended_impedance(table, buses, is_live)
        table.refuse_where(is_live & ~np.isfinite(found), _NOT_FINITE)
        impedances.set_branches(first_row, found[rows])


def add_three_winding(network: Network, table: NetTable, buses: Buses, switches: Switches) -> None:
    in_service, is_open = table.flags(), switches.open_windings(table)
    windings_by_side, first_row = [], len(network.branches)
    for column, side in enumerate(WINDING_SIDES):
        is_live = in_service & ~is_open[:, column]
        ends = buses.named_by(table, f"{side}_bus", is_live)
        rating_mva = _product(table.ratings(f"sn_{side}_mva"), _permitted_loading(table))
        windings_by_side.append(map(Winding, ends.tolist(), rating_mva.tolist(), is_live.tolist()))
    for row, windings in enumerate(zip(*windings_by_side, strict=True)):
        network.add_three_winding(table.element(row), list(windings), None)
    with network.reading_impedances() as impedances:
        is_live = in_service & ~is_open.all(axis=1)
        found = _winding_impedances(table, buses, is_live)
        table.refuse_where(is_live & ~np.isfinite(found.sum(axis=1)), _NOT_FINITE)
        impedances.set_branches(first_row, found.ravel())


def add_switches_with_impedance(network: Network, buses: Buses, switches: Switches) -> None:
    table, is_branch = switches.table, switches.is_branch
    rows = np.flatnonzero(is_branch).tolist()
    if not rows:
        return
    first, second = (buses.named_by(table, end, is_branch)[rows] for end in ("bus", "element"))
    rating_ka = table.ratings("in_ka", where=is_branch)[rows]
    rating_mva = _product(math.sqrt(3) * buses.voltages_kv(first), rating_ka)
    first_row = len(network.branches)
    columns = (column.tolist() for column in (first, second, rating_mva))
    for row, bus, other, rating in zip(rows, *columns, strict=True):
        network.add_branch(Branch(bus, other, table.element(row), rating, True, None))
    taken = counted(len(rows), "closed switch")
    network.notes.append(f"Added a branch for {taken} with z_ohm above 0.")
    with network.reading_impedances() as impedances:
        direction = complex(_SWITCH_R_OVER_X, 1) / math.hypot(_SWITCH_R_OVER_X, 1)
        ohms = direction * table.numbers("z_ohm", 0.0, is_branch)
        found = ohms / bus_kv(table, "bus", buses, is_branch) ** 2
        table.refuse_where(is_branch & ~np.isfinite(found), _NOT_FINITE)
        impedances.set_branches(first_row, found[rows])


def _permitted_loading(table: NetTable) -> FloatArray:
    return table.ratings("max_loading_percent", 100.0) / 100


def _product(first: FloatArray, second: FloatArray) -> FloatArray:
    """Multiplies ratings. Both 0 and infinity mean no limit, so their product is 0, not NaN."""
    product = first * second
    return np.where(np.isnan(product), 0.0, product)


def _circuit_ids(table: NetTable, counts: IntArray) -> list[Label | None]:
    """``line 3``, or ``line 3/1`` and ``line 3/2`` for a row that stands for two circuits."""
    ids: list[Label | None] = []
    for index, count in zip(table.indices.tolist(), counts.tolist(), strict=True):
        if count == 1:
            ids.append(f"{table.name} {index}")
        else:
            ids += [f"{table.name} {index}/{number}" for number in range(1, count + 1)]
    return ids


def _winding_impedances(table: NetTable, buses: Buses, is_live: BoolArray) -> ComplexArray:
    """For each row, the impedance from each winding to the star point, in per unit on 1 MVA."""
    rating_mva = [positive(table, f"sn_{side}_mva", is_live) for side in WINDING_SIDES]
    # Each side's columns hold the impedance to the next side, on the lesser of the two ratings.
    to_next_side = [
        _leakage(table, f"_{side}", is_live) / np.minimum(rating_mva[at], rating_mva[(at + 1) % 3])
        for at, side in enumerate(WINDING_SIDES)
    ]
    found = np.array(list(map(winding_impedances, *to_next_side)), dtype=complex)
    for at, side in enumerate(WINDING_SIDES):
        found[:, at] *= _to_bus_voltage(table, side, buses, is_live)
    return found


def _two_ended_impedance(table: NetTable, buses: Buses, is_live: BoolArray) -> ComplexArray:
    """Each row's series impedance, in per unit on 1 MVA."""
    if table.name == "line":
        ohms_per_km = _complex(table, "r_ohm_per_km", "x_ohm_per_km", is_live)
        ohms = ohms_per_km * table.numbers("length_km", where=is_live)
        return np.asarray(ohms / bus_kv(table, "from_bus", buses, is_live) ** 2)
    if table.name == "trafo":
        on_own_voltage = _leakage(table, "", is_live) / positive(table, "sn_mva", is_live)
        return np.asarray(on_own_voltage * _to_bus_voltage(table, "lv", buses, is_live))
    if table.name == "impedance":  # one that differs by direction is taken from its from bus
        on_own_base = _complex(table, "rft_pu", "xft_pu", is_live)
        return np.asarray(on_own_base / positive(table, "sn_mva", is_live))
    return np.zeros(table.row_count, dtype=complex)  # a TCSC is bypassed during a fault


def _leakage(table: NetTable, side: str, is_live: BoolArray) -> ComplexArray:
    """The leakage impedance on the transformer's own rating. A negative vk gives a negative X."""
    magnitude = table.numbers(f"vk{side}_percent", where=is_live) / 100
    resistance = table.numbers(f"vkr{side}_percent", 0.0, is_live) / 100
    table.require(
        abs(resistance) <= abs(magnitude), f"vkr{side}_percent", f"within vk{side}_percent"
    )
    return np.asarray(resistance + 1j * np.sign(magnitude) * np.sqrt(magnitude**2 - resistance**2))


def _to_bus_voltage(table: NetTable, side: str, buses: Buses, is_live: BoolArray) -> FloatArray:
    """The factor from per unit of a winding's rated voltage to per unit of its bus's."""
    rated_kv = table.numbers(f"vn_{side}_kv", 0.0, is_live)
    nominal_kv = buses.voltages_kv(table.whole_numbers(f"{side}_bus"))
    return np.where((rated_kv > 0) & (nominal_kv > 0), (rated_kv / nominal_kv) ** 2, 1.0)


def bus_kv(table: NetTable, column: str, buses: Buses, is_live: BoolArray) -> FloatArray:
    """The nominal voltage of each row's bus, which is needed to convert ohms to per unit."""
    named = table.whole_numbers(column)
    voltages_kv = buses.voltages_kv(named)
    has_voltage = (voltages_kv > 0) & (voltages_kv < math.inf)
    cause = "{element} is given in ohms, and its bus {bus} has no vn_kv"
    table.refuse_where(is_live & ~has_voltage, cause, "Give the bus its voltage.", bus=named)
    return voltages_kv


def positive(table: NetTable, column: str, is_live: BoolArray) -> FloatArray:
    values = table.numbers(column, where=is_live)
    table.require(~is_live | ((values > 0) & (values < math.inf)), column, "a number above 0")
    return values


def _complex(table: NetTable, real: str, imaginary: str, is_live: BoolArray) -> ComplexArray:
    return table.numbers(real, 0.0, is_live) + 1j * table.numbers(imaginary, where=is_live)
