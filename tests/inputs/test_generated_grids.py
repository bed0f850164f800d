import networkx as nx

import bpsbench


def test_generated_grids_are_seeded_connected_and_grid_like():
    grid, again, other = (bpsbench.generate_grid(500, seed) for seed in (1, 1, 2))
    assert grid.ends.tolist() == again.ends.tolist() != other.ends.tolist()
    graph = nx.Graph(grid.ends.tolist())
    assert (len(graph), graph.size(), nx.is_connected(graph), nx.is_planar(graph)) == (
        500,
        625,
        True,
        True,
    )
