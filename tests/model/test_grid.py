import networkx as nx

import bpsbench
from bpsbench import Grid


def test_graphs_and_pairs_make_grids():
    graph = nx.petersen_graph()
    for source in (graph, list(graph.edges), Grid.from_networkx(graph)):
        assert bpsbench.solve(source).size == 6
