import networkx as nx

import bpsbench
from bpsbench import Grid


def test_graphs_and_pairs_make_grids():
    graph = nx.petersen_graph()
    for source in (graph, list(graph.edges), Grid.from_networkx(graph)):
        assert bpsbench.solve(source).size == 6


def test_a_subclass_makes_its_own_kind():
    class Mine(Grid):
        pass

    assert type(Mine.from_pairs([(1, 2)])) is type(Mine.from_networkx(nx.path_graph(2))) is Mine
