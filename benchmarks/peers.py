"""Other libraries' spanning trees and igraph's exact solver, as an ordinary plug-in.

Each has two halves: building the library's graph, and solving it. ``bpsbench run`` times both;
``python -m benchmarks`` also times the second half alone.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import igraph
import networkx as nx
import numpy as np
import rustworkx
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import minimum_spanning_tree

from bpsbench import Grid, method

Weights = NDArray[np.float64] | None
Solver = Callable[[], Any]


class Peer(NamedTuple):
    build: Callable[[Grid, Weights], Solver]
    """Gives the library's own call, with its graph ready."""
    kept_lines: Callable[[Grid, Any], Any]


def thermal_weights(grid: Grid, alpha: float = 0.01) -> Weights:
    load_mva = np.hypot(grid.load_mw, grid.load_mvar)
    boost = 1 + alpha * load_mva / (load_mva.sum() or 1)
    weights: Weights = np.maximum(1 / grid.rating_mva / boost[grid.ends].prod(axis=1), 1e-300)
    return weights


def _scipy(grid: Grid, weights: Weights) -> Solver:
    values = np.ones(grid.line_count) if weights is None else weights
    matrix = csr_array((values, tuple(grid.ends.T.astype(np.int32))), shape=(grid.bus_count,) * 2)
    return lambda: minimum_spanning_tree(matrix)


def _igraph(grid: Grid, weights: Weights) -> Solver:
    graph = igraph.Graph(grid.bus_count, grid.ends.tolist())
    listed = None if weights is None else weights.tolist()
    return lambda: graph.spanning_tree(listed, return_tree=False)


def _rustworkx(grid: Grid, weights: Weights) -> Solver:
    graph: Any = rustworkx.PyGraph()
    graph.add_nodes_from(range(grid.bus_count))
    graph.add_edges_from(_weighted_edges(grid, weights))
    return lambda: rustworkx.minimum_spanning_edges(graph, None if weights is None else float)


def _networkx(grid: Grid, weights: Weights) -> Solver:
    graph = nx.Graph()
    graph.add_weighted_edges_from(_weighted_edges(grid, weights))
    return lambda: nx.minimum_spanning_tree(graph)


def _weighted_edges(grid: Grid, weights: Weights) -> list[tuple[int, int, float]]:
    values = [1.0] * grid.line_count if weights is None else weights.tolist()
    return list(zip(*grid.ends.T.tolist(), values, strict=True))


def _lines_between(grid: Grid, pairs: Any) -> Any:
    """For merged grids, where two buses name a line."""
    keys = [np.sort(np.reshape(ends, (-1, 2))) @ [grid.bus_count, 1] for ends in (grid.ends, pairs)]
    return np.flatnonzero(np.isin(*keys))


PEERS = {
    "scipy": Peer(_scipy, lambda grid, tree: _lines_between(grid, np.transpose(tree.nonzero()))),
    "igraph": Peer(_igraph, lambda grid, lines: lines),
    "rustworkx": Peer(_rustworkx, lambda grid, tree: _lines_between(grid, [e[:2] for e in tree])),
    "networkx": Peer(_networkx, lambda grid, tree: _lines_between(grid, list(tree.edges))),
}


def _register(name: str, peer: Peer) -> None:
    @method(name, problem="lines", runs_as="plain Python" if name == "networkx" else "compiled")
    def spanning_tree(grid: Grid, thermal: bool = False) -> Any:
        """Another library's minimum spanning tree."""
        tree = peer.build(grid, thermal_weights(grid) if thermal else None)()
        return np.delete(np.arange(grid.line_count), peer.kept_lines(grid, tree))


for _name, _peer in PEERS.items():
    _register(_name, _peer)


def feedback_vertex_solver(grid: Grid) -> Solver:
    sits_at = grid.ends.ravel()
    arcs = [
        (backup, primary)
        for backup in range(len(sits_at))
        for primary in np.flatnonzero(sits_at == sits_at[backup ^ 1]).tolist()
        if primary != backup ^ 1
    ]
    solver: Solver = igraph.Graph(len(sits_at), arcs, directed=True).feedback_vertex_set
    return solver


@method("igraph-exact", problem="relays", runs_as=["plain Python", "outside solver"])
def igraph_exact(grid: Grid) -> tuple[list[int], int]:
    """igraph's exact feedback vertex set of the relay graph."""
    relays = feedback_vertex_solver(grid)()
    return relays, len(relays)
