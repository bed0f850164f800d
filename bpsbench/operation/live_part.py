"""The part of a MATPOWER case that carries power, which is all that a power flow can solve.

Nothing fixes the voltage of a spare bus or a dead island, so with one the equations are singular.
"""

from typing import NamedTuple

import numpy as np

from bpsbench.errors import InputError
from bpsbench.model.arrays import BoolArray, FloatArray, IntArray
from bpsbench.model.case import ElectricalData
from bpsbench.model.graphs import find_islands
from bpsbench.model.matpower_columns import BranchColumn, BusColumn, BusType, GenColumn
from bpsbench.text.wording import counted, first_few

_BRANCH_ENDS = [BranchColumn.F_BUS, BranchColumn.T_BUS]


class LivePart(NamedTuple):
    """The islands that have both generation and load. Their buses are numbered afresh, from 0."""

    bus: FloatArray
    gen: FloatArray
    gencost: FloatArray
    """For real power alone."""
    branch: FloatArray
    branch_row: IntArray
    """The row in the whole case of each of these branches."""
    notes: tuple[str, ...]
    """What was left out."""
    fault: str
    """Why no operating point can exist, where the islands alone show that; otherwise ''."""


def live_part(data: ElectricalData, closed_rows: IntArray) -> LivePart:
    """What is live while just these rows of the branch matrix are closed."""
    assert data.gen is not None and data.gencost is not None
    bus = data.bus
    is_isolated = bus[:, BusColumn.BUS_TYPE] == BusType.NONE
    has_load = (bus[:, [BusColumn.PD, BusColumn.QD]] != 0).any(axis=1)
    ends = _bus_rows(bus, data.branch[closed_rows][:, _BRANCH_ENDS])
    _, island = find_islands(len(bus), ends)

    gen_rows = _generators_in_service(data.gen, bus)
    gen = data.gen[gen_rows]
    gen_bus = _bus_rows(bus, gen[:, GenColumn.GEN_BUS])
    reaches_generator = np.isin(island, island[gen_bus])
    is_live = reaches_generator & _reaches_demand(bus, has_load, gen, gen_bus, island)
    if not is_live.any():  # a case without any load still has its losses to supply
        is_live = reaches_generator
    is_unsupplied = has_load & ~reaches_generator & ~is_isolated

    is_live_gen, is_live_branch = is_live[gen_bus], is_live[ends[:, 0]]
    new_number = np.cumsum(is_live) - 1
    live_bus = _with_references(bus, island, gen_bus)[is_live]
    live_bus[:, BusColumn.BUS_I] = new_number[is_live]
    live_gen = gen[is_live_gen]
    live_gen[:, GenColumn.GEN_BUS] = new_number[gen_bus[is_live_gen]]
    live_branch = data.branch[closed_rows[is_live_branch]]
    live_branch[:, _BRANCH_ENDS] = new_number[ends[is_live_branch]]

    left_out = {
        "with neither load nor a generator in reach": (
            ~reaches_generator & ~is_isolated & ~np.isin(island, island[is_unsupplied])
        ),
        "where generation reaches no load": reaches_generator & ~is_live,
        "with load, but marked as isolated (type 4)": is_isolated & has_load,
    }
    notes = tuple(
        f"The OPF leaves out {counted(int(is_meant.sum()), 'bus')} {why}: {_listed(bus[is_meant])}."
        for why, is_meant in left_out.items()
        if is_meant.any()
    )
    return LivePart(
        live_bus,
        live_gen,
        data.gencost[gen_rows[is_live_gen]],
        live_branch,
        closed_rows[is_live_branch],
        notes,
        _supply_fault(bus[is_unsupplied], len(gen)),
    )


def _bus_rows(bus: FloatArray, numbers: FloatArray) -> IntArray:
    """The row of the bus matrix for each of these bus numbers, all of which it has."""
    by_number = np.argsort(bus[:, BusColumn.BUS_I])
    rows: IntArray = by_number[np.searchsorted(bus[by_number, BusColumn.BUS_I], numbers)]
    return rows


def _generators_in_service(gen: FloatArray, bus: FloatArray) -> IntArray:
    """Their rows. As in MATPOWER, one at an isolated bus is out of service."""
    is_on, sits_at = gen[:, GenColumn.GEN_STATUS] > 0, gen[:, GenColumn.GEN_BUS]
    is_astray = is_on & ~np.isin(sits_at, bus[:, BusColumn.BUS_I])
    if is_astray.any():
        row = int(is_astray.argmax())
        cause = f"generator {row + 1} is at bus {sits_at[row]:.15g}, which the case lacks"
        raise InputError(cause, "Correct its bus, or set its status to 0.")
    isolated_buses = bus[bus[:, BusColumn.BUS_TYPE] == BusType.NONE, BusColumn.BUS_I]
    return np.flatnonzero(is_on & ~np.isin(sits_at, isolated_buses))


def _reaches_demand(
    bus: FloatArray, has_load: BoolArray, gen: FloatArray, gen_bus: IntArray, island: IntArray
) -> BoolArray:
    """For each bus, whether its island has something for a generator to supply.

    A shunt conductance, or a dispatchable load (a generator with negative output), can also go
    without. So these count only where the island can make real power.
    """
    can_draw = bus[:, BusColumn.GS] != 0
    can_draw[gen_bus[gen[:, GenColumn.PMIN] < 0]] = True
    producing_islands = island[gen_bus[gen[:, GenColumn.PMAX] > 0]]
    draws = has_load | (can_draw & np.isin(island, producing_islands))
    return np.isin(island, island[draws])


def _with_references(bus: FloatArray, island: IntArray, gen_bus: IntArray) -> FloatArray:
    """A copy in which each island that has a generator has one at a reference bus.

    Where the case gives none, the first PV bus with a generator takes over, as in MATPOWER.
    """
    bus = bus.copy()
    bus_type = bus[:, BusColumn.BUS_TYPE]
    islands_with_reference = island[gen_bus[bus_type[gen_bus] == BusType.REF]]
    lacks_reference = ~np.isin(island, islands_with_reference)
    bus_type[lacks_reference & (bus_type == BusType.REF)] = BusType.PQ
    candidates = np.unique(gen_bus[lacks_reference[gen_bus]])
    candidates = candidates[np.argsort(bus_type[candidates] != BusType.PV, kind="stable")]
    _, first_in_island = np.unique(island[candidates], return_index=True)
    bus_type[candidates[first_in_island]] = BusType.REF
    return bus


def _supply_fault(unsupplied: FloatArray, generator_count: int) -> str:
    if generator_count == 0:
        return "no generator is in service"
    if len(unsupplied) == 0:
        return ""
    load_mw, load_mvar = unsupplied[:, [BusColumn.PD, BusColumn.QD]].sum(axis=0)
    place = f"{'bus' if len(unsupplied) == 1 else 'buses'} {_listed(unsupplied)}"
    return f"the load at {place} ({load_mw:g} MW, {load_mvar:g} Mvar) is connected to no generator"


def _listed(bus: FloatArray) -> str:
    return first_few([str(int(number)) for number in np.sort(bus[:, BusColumn.BUS_I])])
