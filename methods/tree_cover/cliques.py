"""Finds cliques: nodes that all have links to one another. A tree can hold only two of them."""

from collections.abc import Generator
from itertools import islice

import numpy as np

from .._arrays import BoolArray
from .._compiled import compiled
from .graph import Graph

# A dense graph can have exponentially many. Grids have far fewer than this.
_MOST_CLIQUES_PER_LINK = 2

_WORK_PER_LINK, _WORK_PER_CLIQUE = 150, 600
_CLIQUES_PER_CALL = 2000


def maximal_cliques(graph: Graph) -> Generator[int, None, list[list[int]]]:
    """Yields the work done. Returns the cliques of three nodes or more, the largest first."""
    import networkx as nx  # slow to import, and no method for lines needs it

    in_triangles = graph.ends[_is_in_a_triangle(graph)]
    found = nx.find_cliques(nx.Graph(in_triangles.tolist()))
    yield 4 * len(graph.ends) + _WORK_PER_LINK * len(in_triangles)
    found = islice(found, _MOST_CLIQUES_PER_LINK * len(graph.ends))
    cliques = []
    while batch := list(islice(found, _CLIQUES_PER_CALL)):
        cliques += [sorted(clique) for clique in batch]
        yield _WORK_PER_CLIQUE * len(batch)
    return sorted(cliques, key=lambda clique: (-len(clique), clique))


@compiled
def _is_in_a_triangle(graph: Graph) -> BoolArray:
    """For each link. Each is tested from its end of higher degree, which keeps hubs cheap."""
    start, neighbour = graph.start, graph.neighbour
    is_in = np.zeros(len(graph.ends), dtype=np.bool_)
    beside = np.full(len(start), -1)
    for node in range(len(start) - 1):
        for slot in range(start[node], start[node + 1]):
            beside[neighbour[slot]] = node
        for slot in range(start[node], start[node + 1]):
            other = neighbour[slot]
            if start[other + 1] - start[other] <= start[node + 1] - start[node]:
                for far_slot in range(start[other], start[other + 1]):
                    is_in[graph.link[slot]] |= beside[neighbour[far_slot]] == node
    return is_in
