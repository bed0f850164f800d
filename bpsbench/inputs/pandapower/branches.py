"""A net's lines, transformers and other series elements, with their ratings."""

import math
from typing import NamedTuple

import numpy as np

from bpsbench.inputs import limits
from bpsbench.inputs.network import Branch, Branches, Network, Winding
from bpsbench.inputs.pandapower.buses import Buses, Switches
from bpsbench.inputs.pandapower.table import BRANCH_ENDS, WINDING_SIDES, NetTable
from bpsbench.model.arrays import BoolArray, FloatArray, IntArray
from bpsbench.model.grid import Label
from bpsbench.text.wording import counted


class AddedRows(NamedTuple):
    """Which of the network's branches the rows of a table have become."""

    table: NetTable
    is_live: BoolArray
    """The rows whose electrical data is needed: those in service, and any ties."""
    first_branch: int
    counts: IntArray
    """How many branches each row has become. They follow each other in the network."""


def parallel_counts(table: NetTable) -> IntArray:
    counts = table.whole_numbers("parallel", 1)
    table.require(counts >= 1, "parallel", "1 or more")
    most = limits.MAX_PARALLEL_COUNT
    cause = f"{{element}} has more than {most} parallel circuits, which is the limit"
    table.refuse_where(counts > most, cause)
    return counts


def add_two_ended(network: Network, table: NetTable, buses: Buses, switches: Switches) -> AddedRows:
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
    if network.with_ties:
        table.is_tie = ~is_live & buses.are_live(first) & buses.are_live(second)
        is_live = is_live | table.is_tie
    return AddedRows(table, is_live, first_row, counts)


def add_three_winding(
    network: Network, table: NetTable, buses: Buses, switches: Switches
) -> AddedRows:
    in_service, is_open = table.flags(), switches.open_windings(table)
    windings_by_side, first_row = [], len(network.branches)
    has_tie = np.zeros(table.row_count, dtype=bool)
    for column, side in enumerate(WINDING_SIDES):
        is_live = in_service & ~is_open[:, column]
        ends = buses.named_by(table, f"{side}_bus", is_live)
        has_tie |= network.with_ties & ~is_live & buses.are_live(ends)
        rating_mva = _product(table.ratings(f"sn_{side}_mva"), _permitted_loading(table))
        windings_by_side.append(map(Winding, ends.tolist(), rating_mva.tolist(), is_live.tolist()))
    for row, windings in enumerate(zip(*windings_by_side, strict=True)):
        network.add_three_winding(table.element(row), list(windings), None)
    counts = np.full(table.row_count, len(WINDING_SIDES))
    table.is_tie = has_tie
    return AddedRows(table, (in_service & ~is_open.all(axis=1)) | has_tie, first_row, counts)


def add_switches(network: Network, buses: Buses, switches: Switches) -> AddedRows:
    """Of the switches between buses, adds the closed ones with an impedance, and any ties."""
    table = switches.table
    first, second = (buses.named_by(table, end, switches.joins_buses) for end in ("bus", "element"))
    is_tie = switches.parts_buses & buses.are_live(first) & buses.are_live(second)
    is_tie &= first != second
    if not network.with_ties:
        network.unlisted_tie_count = int(is_tie.sum())
    is_branch = switches.has_impedance | (is_tie & network.with_ties)
    added = AddedRows(table, is_branch, len(network.branches), is_branch.astype(np.int64))
    rating_ka = table.ratings("in_ka", where=is_branch)
    rating_mva = _product(math.sqrt(3) * buses.voltages_kv(first), rating_ka)
    rows = np.flatnonzero(is_branch).tolist()
    columns = (column[rows].tolist() for column in (first, second, rating_mva, switches.is_closed))
    for row, bus, other, rating, is_closed in zip(rows, *columns, strict=True):
        network.add_branch(Branch(bus, other, table.element(row), rating, is_closed, None))
    if count := int(switches.has_impedance.sum()):
        taken = counted(count, "closed switch")
        network.notes.append(f"Added a branch for {taken} with z_ohm above 0.")
    return added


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
