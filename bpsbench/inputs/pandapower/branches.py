"""A net's lines, transformers and other series elements, as rated circuits."""

import math

import numpy as np

from bpsbench.inputs import limits
from bpsbench.inputs.network import Branches, Network, Winding
from bpsbench.inputs.pandapower.buses import Buses
from bpsbench.inputs.pandapower.switches import Switches
from bpsbench.inputs.pandapower.table import Table
from bpsbench.inputs.pandapower.table_kinds import BRANCH_ENDS, WINDING_SIDES
from bpsbench.model.arrays import FloatArray, IntArray
from bpsbench.model.grid import Label
from bpsbench.text.wording import counted


def parallel_counts(table: Table) -> IntArray:
    counts = table.whole_numbers("parallel", 1)
    table.require(counts >= 1, "parallel", "1 or more")
    if (is_too_many := counts > limits.MAX_PARALLEL_COUNT).any():
        row = int(is_too_many.argmax())
        too_many = f"more than {limits.MAX_PARALLEL_COUNT} parallel circuits"
        raise table.fault(row, f"{table.element(row)} has {too_many}, which is the limit")
    return counts


def add_two_ended(network: Network, table: Table, buses: Buses, switches: Switches) -> None:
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
    network.add_branches(
        Branches(
            first[rows].tolist(),
            second[rows].tolist(),
            _circuit_ids(table, counts),
            rating_mva[rows].tolist(),
            is_live[rows].tolist(),
            [None] * len(rows),
        )
    )


def add_three_winding(network: Network, table: Table, buses: Buses, switches: Switches) -> None:
    in_service, is_open = table.flags(), switches.open_windings(table)
    windings_by_side = []
    for column, side in enumerate(WINDING_SIDES):
        is_live = in_service & ~is_open[:, column]
        ends = buses.named_by(table, f"{side}_bus", is_live)
        rating_mva = _product(table.ratings(f"sn_{side}_mva"), _permitted_loading(table))
        windings_by_side.append(map(Winding, ends.tolist(), rating_mva.tolist(), is_live.tolist()))
    for row, windings in enumerate(zip(*windings_by_side, strict=True)):
        network.add_three_winding(table.element(row), list(windings), None)


def add_switches_with_impedance(network: Network, buses: Buses, switches: Switches) -> None:
    table, is_branch = switches.table, switches.is_branch
    rows = np.flatnonzero(is_branch).tolist()
    if not rows:
        return
    first, second = (buses.named_by(table, end, is_branch)[rows] for end in ("bus", "element"))
    rating_ka = table.ratings("in_ka", where=is_branch)[rows]
    network.add_branches(
        Branches(
            first.tolist(),
            second.tolist(),
            [table.element(row) for row in rows],
            _product(math.sqrt(3) * buses.voltages_kv(first), rating_ka).tolist(),
            [True] * len(rows),
            [None] * len(rows),
        )
    )
    taken = counted(len(rows), "closed switch")
    network.notes.append(f"Added a branch for {taken} with z_ohm above 0.")


def _permitted_loading(table: Table) -> FloatArray:
    return table.ratings("max_loading_percent", 100.0) / 100


def _product(first: FloatArray, second: FloatArray) -> FloatArray:
    """Both 0 and infinity mean no limit, and so does their product."""
    with np.errstate(over="ignore", invalid="ignore"):
        product = first * second
    return np.where(np.isnan(product), 0.0, product)


def _circuit_ids(table: Table, counts: IntArray) -> list[Label | None]:
    """``line 3``, or ``line 3/1`` and ``line 3/2`` for a row that stands for two circuits."""
    ids: list[Label | None] = []
    for index, count in zip(table.indices.tolist(), counts.tolist(), strict=True):
        if count == 1:
            ids.append(f"{table.name} {index}")
        else:
            ids += [f"{table.name} {index}/{number}" for number in range(1, count + 1)]
    return ids
