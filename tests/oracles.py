"""Slow, plain answers that share no code with the product."""

import random
from itertools import combinations

import networkx as nx
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from bpsbench import Grid


def random_grid(seed, max_buses=8, max_lines=12, parallel="keep", self_loops=True):
    rng = random.Random(seed)
    buses = range(rng.randint(1, max_buses))
    pairs = [(rng.choice(buses), rng.choice(buses)) for _ in range(rng.randint(0, max_lines))]
    pairs = [(a, b) for a, b in pairs if a != b or (self_loops and rng.random() < 0.3)]
    return Grid.from_pairs(pairs, buses=buses, parallel=parallel)


def multigraph(grid, without=()):
    graph = nx.MultiGraph()
    graph.add_nodes_from(range(grid.bus_count))
    opened = set(map(int, without))
    graph.add_edges_from(ends for k, ends in enumerate(grid.ends.tolist()) if k not in opened)
    return graph


def relay_graph(grid):
    """An arc from each backup to each of its primaries, straight from the definition."""
    sits_at = grid.ends.ravel().tolist()
    relays_at = {}
    for relay, bus in enumerate(sits_at):
        relays_at.setdefault(bus, []).append(relay)
    graph = nx.DiGraph()
    graph.add_nodes_from(range(len(sits_at)))
    for backup in range(len(sits_at)):
        far_relays = relays_at[sits_at[backup ^ 1]]
        graph.add_edges_from((backup, primary) for primary in far_relays if primary != backup ^ 1)
    return graph


def is_valid(grid, members, problem):
    if problem == "lines":
        return grid.bus_count == 0 or nx.is_forest(multigraph(grid, without=members))
    graph = relay_graph(grid)
    graph.remove_nodes_from(map(int, members))
    return nx.is_directed_acyclic_graph(graph)


def fewest_relays_by_brute_force(grid):
    """For grids of up to about seven lines."""
    graph = relay_graph(grid)
    for size in range(len(graph) + 1):
        for taken in combinations(graph, size):
            if nx.is_directed_acyclic_graph(graph.subgraph(set(graph) - set(taken))):
                return size
    raise AssertionError("taking every relay is always valid")


def fewest_relays_by_igraph(grid):
    import igraph

    graph = relay_graph(grid)
    return len(igraph.Graph(len(graph), list(graph.edges), directed=True).feedback_vertex_set())


def meshed_grid(seed, bus_count, parallel="merge"):
    """Of several kinds, each with something left after the series and parallel rules."""
    rng = random.Random(seed)
    if seed % 3 == 0:
        graph = nx.gnm_random_graph(bus_count, rng.randint(bus_count, 3 * bus_count), seed=seed)
    elif seed % 3 == 1:
        graph = nx.random_geometric_graph(
            bus_count, rng.uniform(1.1, 1.6) / bus_count**0.5, seed=seed
        )
    else:  # small knots that hang on two or three buses
        graph = nx.complete_graph(3)
        while len(graph) < bus_count:
            knot = [*rng.sample(list(graph), rng.randint(2, 3)), len(graph), len(graph) + 1]
            graph.add_edges_from(pair for pair in combinations(knot, 2) if rng.random() < 0.8)
            graph.add_nodes_from(knot)
    pairs = list(graph.edges)
    return Grid.from_pairs(
        pairs + [pair for pair in pairs if rng.random() < 0.1], parallel=parallel
    )


def knotted_grid(seed):
    """A sparse mesh with a few dense knots on it, which are often traps."""
    rng = random.Random(seed)
    graph = nx.random_regular_graph(3, rng.choice([6, 8, 10]), seed=seed)
    for _ in range(rng.randint(1, 3)):
        knot = [*rng.sample(list(graph), 3), *range(len(graph), len(graph) + rng.randint(2, 3))]
        graph.add_nodes_from(knot)
        pairs = [pair for pair in combinations(knot, 2) if pair[1] in knot[3:]]
        graph.add_edges_from(pair for pair in pairs if rng.random() < 0.9)
    pairs = list(graph.edges)
    return Grid.from_pairs(pairs + [pair for pair in pairs if rng.random() < 0.3], parallel="keep")


def splits_into_trees(links):
    """Every split of a small kernel, straight from the definition. A link is (u, v, is_plain)."""
    graph = nx.Graph((one, other, {"is_plain": is_plain}) for one, other, is_plain in links)
    trees = [
        frozenset(nodes)
        for size in range(1, len(graph) + 1)
        for nodes in combinations(graph, size)
        if nx.is_tree(part := graph.subgraph(nodes))
        and all(is_plain for *_, is_plain in part.edges(data="is_plain"))
    ]

    def splits(left):
        if not left:
            yield []
        for tree in trees if left else ():
            if min(left) in tree and tree <= left:
                yield from ([tree, *rest] for rest in splits(left - tree))

    return list(splits(frozenset(graph)))


def fewest_trees_by_mip(links):
    """Takes the most plain links such that every loop has two links that are not taken.

    Chordless loops are enough: a chord of a loop that breaks the rule closes a shorter such loop.
    """
    graph = nx.Graph((one, other, {"link": link}) for link, (one, other, _) in enumerate(links))
    loops = [
        [graph[one][other]["link"] for one, other in zip(loop, loop[1:] + loop[:1], strict=True)]
        for loop in nx.chordless_cycles(graph)
    ]
    rows = np.zeros((len(loops), len(links)))
    for row, loop in zip(rows, loops, strict=True):
        row[loop] = 1
    result = milp(
        -np.ones(len(links)),
        integrality=np.ones(len(links)),
        bounds=Bounds(0, [int(is_plain) for *_, is_plain in links]),
        constraints=LinearConstraint(rows, ub=rows.sum(axis=1) - 2),
    )
    return len(graph) + round(result.fun)


def bus_pairs(records):
    """Breakpoints without their order, directions and circuits."""
    return {frozenset((int(one["from"]), int(one["to"]))) for one in records}
