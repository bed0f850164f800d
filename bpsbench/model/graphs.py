"""Links between numbered nodes, in the form that SciPy's graph routines take."""

from typing import TYPE_CHECKING

import numpy as np

from bpsbench.model.arrays import FloatArray, IntArray

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def link_matrix(
    node_count: int, tails: IntArray, heads: IntArray, weights: FloatArray | None = None
) -> "csr_array":
    """The sparse matrix with an entry for each link, in its tail's row and its head's column."""
    from scipy.sparse import coo_array

    # Before SciPy 1.17, some of its graph routines refuse 64-bit indices.
    places = (tails.astype(np.int32), heads.astype(np.int32))
    values = np.ones(len(tails)) if weights is None else weights
    return coo_array((values, places), shape=(node_count, node_count)).tocsr()


def find_islands(bus_count: int, ends: IntArray) -> tuple[int, IntArray]:
    """The number of islands that these lines leave, and the island of each bus."""
    from scipy.sparse.csgraph import connected_components

    links = link_matrix(bus_count, ends[:, 0], ends[:, 1])
    count, island_of_bus = connected_components(links, directed=False)
    return int(count), island_of_bus.astype(np.int64)


def with_common_root(bus_count: int, ends: IntArray) -> "csr_array":
    """The grid's links, plus a root node ``bus_count`` that is linked to a bus of each island.

    A search from that node reaches every bus.
    """
    _, island = find_islands(bus_count, ends)
    _, first_buses = np.unique(island, return_index=True)
    tails = np.concatenate([ends[:, 0], np.full(len(first_buses), bus_count)])
    heads = np.concatenate([ends[:, 1], first_buses])
    return link_matrix(bus_count + 1, tails, heads)
