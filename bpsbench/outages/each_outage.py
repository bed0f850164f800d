"""The loss of each line alone, from the intact grid: all found in one pass, and all verified."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, depth_first_order

from bpsbench.model.arrays import IntArray
from bpsbench.model.graphs import with_common_root
from bpsbench.model.grid import Grid
from bpsbench.model.members import describe_members, member_names
from bpsbench.outages.steps import Step, by_preference, smaller_part

# How many buses, over all copies of the grid, are searched in one call. More spends less time in
# Python, until the arrays no longer fit in the processor's cache.
_BUSES_PER_BATCH = 100_000


def each_outage(grid: Grid, opened: IntArray, intact: Step) -> Iterator[Step]:
    records = describe_members(grid, range(grid.line_count), "lines")
    names = member_names(grid, records, "lines")
    place_in_set = {line: place for place, line in enumerate(opened.tolist())}
    closed_instead = _replacements(grid, opened)
    for line, (is_minimum, islands, tree) in enumerate(_checked(grid, opened, closed_instead)):
        close = int(closed_instead[line])
        cut_off = []
        if islands > intact.islands:
            cut_off = [grid.buses[bus] for bus in smaller_part(tree, *grid.ends[line])]
        # The set loses the line that is lost, or else the one that closes, or nothing.
        left_out = place_in_set.get(line, place_in_set.get(close))
        yield Step(
            names[line],
            size=intact.size if left_out is None else intact.size - 1,
            islands=islands,
            valid=is_minimum,
            close=[records[close]] if close >= 0 else [],
            cut_off=cut_off,
            _records=intact._records,
            _left_out=left_out,
        )


def _replacements(grid: Grid, opened: IntArray) -> IntArray:
    """For each closed line, the best open line whose loop runs through it; otherwise -1.

    The open lines go best first. Each climbs the forest from its two ends until they meet, and
    becomes the replacement of every line on the way that has none yet.
    """
    bus_count = grid.bus_count
    closed = np.delete(np.arange(grid.line_count), opened)
    ends = grid.ends[closed]
    order, parent = depth_first_order(with_common_root(bus_count, ends), bus_count, directed=False)
    lower_bus = np.where(parent[ends[:, 0]] == ends[:, 1], ends[:, 0], ends[:, 1])
    line_above = np.full(bus_count, -1)
    line_above[lower_bus] = closed
    visited_at, parents = np.argsort(order).tolist(), parent.tolist()

    shortcut = list(range(bus_count))  # leads up past the lines that already have a replacement
    replacement = np.full(grid.line_count, -1)
    for line in by_preference(grid, opened).tolist():
        lower, upper = grid.ends[line].tolist()
        while lower != upper:
            if visited_at[lower] < visited_at[upper]:
                lower, upper = upper, lower
            if shortcut[lower] == lower:
                replacement[line_above[lower]] = line
                shortcut[lower] = parents[lower]
            shortcut[lower] = shortcut[shortcut[lower]]
            lower = shortcut[lower]
    return replacement


def _checked(
    grid: Grid, opened: IntArray, closed_instead: IntArray
) -> Iterator[tuple[bool, int, IntArray]]:
    """For the loss of each line: whether its set passes, the number of trees, and each bus's tree.

    A set is valid and minimum if the closed lines form a forest, and each open line has both ends
    in one tree. One search for each outage would be slow, so a batch of copies of the grid, each
    with another line lost, is searched as one graph. The arrays have a row for each copy.
    """
    bus_count, line_count = grid.bus_count, grid.line_count
    copy_count = max(1, min(line_count, _BUSES_PER_BATCH // max(bus_count, line_count, 1)))
    copies = np.arange(copy_count)

    # With the lines in the order of their first buses, every batch's matrix has the same rows.
    by_first_bus = np.argsort(grid.ends[:, 0], kind="stable")
    column_of_line = np.argsort(by_first_bus)
    offset = bus_count * copies[:, np.newaxis]
    first = (grid.ends[by_first_bus, 0] + offset).astype(np.int32)
    second = (grid.ends[by_first_bus, 1] + offset).astype(np.int32)
    node_count = copy_count * bus_count
    row_start = np.searchsorted(first.ravel(), np.arange(node_count + 1)).astype(np.int32)
    ones = np.ones(first.size)

    for begin in range(0, line_count, copy_count):
        lost = np.minimum(begin + copies, line_count - 1)  # the last batch repeats the last line
        is_replaced = closed_instead[lost] >= 0
        is_open = np.zeros(first.shape, dtype=bool)
        is_open[:, column_of_line[opened]] = True
        is_open[copies[is_replaced], column_of_line[closed_instead[lost][is_replaced]]] = False
        is_closed = ~is_open
        is_closed[copies, column_of_line[lost]] = is_open[copies, column_of_line[lost]] = False

        heads = np.where(is_closed, second, first).ravel()  # any other line joins a bus to itself
        links = csr_array((ones, heads, row_start), shape=(node_count, node_count))
        all_trees, tree = connected_components(links, directed=False)
        copy_of_tree = np.empty(all_trees, dtype=np.int64)
        copy_of_tree[tree.reshape(copy_count, -1)] = copies[:, np.newaxis]
        tree_count = np.bincount(copy_of_tree)

        is_minimum = is_closed.sum(axis=1) == bus_count - tree_count
        first_tree, second_tree = tree[first[is_open]], tree[second[is_open]]
        is_minimum[copy_of_tree[first_tree[first_tree != second_tree]]] = False
        for copy in range(min(copy_count, line_count - begin)):
            own_tree = tree[copy * bus_count : (copy + 1) * bus_count]
            yield bool(is_minimum[copy]), int(tree_count[copy]), own_tree
