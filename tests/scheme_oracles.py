"""Made-up schemes, and slow, plain answers for them that share no code with the product."""

import random
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
from oracles import relay_graph
from scipy.optimize import Bounds, LinearConstraint, milp

import bpsbench

COSTS = {
    "whole": lambda rng: rng.randint(1, 10),
    "unit": lambda rng: 1,
    "mostly unit": lambda rng: rng.choice([1, 1, 1, 1, 4]),
    "with zeros": lambda rng: rng.choice([0, 0.1, 0.2, 0.3]),
    "real": lambda rng: rng.random(),
    "far apart": lambda rng: rng.choice([1, 2, 10**3, 10**9]),
}


def scheme_frame(*rows):
    return pd.DataFrame(list(rows), columns=["from", "to", "role", "cost"])


def with_scheme(grid, *rows):
    return bpsbench.load_case(grid, scheme=scheme_frame(*rows)).grid


def with_random_scheme(grid, seed, absent=0.15, never=0.1, always=0.05, absent_buses=0.15):
    """The seed also chooses the kind of costs. It is given as a user would give it."""
    rng = random.Random(seed)
    draw_cost = list(COSTS.values())[seed % len(COSTS)]
    bare_buses = {bus for bus in range(grid.bus_count) if rng.random() < absent_buses}
    rows = [(grid.buses[bus], None, None, "absent", None) for bus in bare_buses]
    shares = [absent, never, always, 1 - absent - never - always]
    for line, ends in enumerate(grid.ends.tolist()):
        circuit = grid.circuits.ids[list(grid.circuits.line).index(line)]
        for here, there in {tuple(ends), tuple(ends[::-1])}:
            role = rng.choices(["absent", "never", "always", None], shares)[0]
            if here not in bare_buses:
                rows.append((grid.buses[here], grid.buses[there], circuit, role, draw_cost(rng)))
    frame = pd.DataFrame(rows, columns=["from", "to", "circuit", "role", "cost"], dtype=object)
    return bpsbench.load_case(grid, scheme=frame).grid


def real_relay_graph(grid):
    """Each absent relay is taken out, and its backups get its primaries."""
    graph = relay_graph(grid)
    for relay in np.flatnonzero(grid.scheme.is_absent).tolist():
        graph.add_edges_from([(a, b) for a in graph.pred[relay] for b in graph.succ[relay]])
        graph.remove_node(relay)
    return graph


def follows_scheme(grid, members, graph=None):
    members, scheme = set(map(int, members)), grid.scheme
    graph = real_relay_graph(grid) if graph is None else graph
    if not set(np.flatnonzero(scheme.is_always)) <= members <= set(allowed_relays(grid)):
        return False
    return nx.is_directed_acyclic_graph(graph.subgraph(set(graph) - members))


def allowed_relays(grid):
    return np.flatnonzero(~grid.scheme.is_absent & ~grid.scheme.is_never).tolist()


def has_a_set(grid):
    return follows_scheme(grid, allowed_relays(grid))


def valid_sets(grid):
    """All of them, for grids of up to about five lines."""
    graph, allowed = real_relay_graph(grid), allowed_relays(grid)
    subsets = (own for size in range(len(allowed) + 1) for own in combinations(allowed, size))
    return [list(own) for own in subsets if follows_scheme(grid, own, graph)]


def least_cost_by_mip(grid):
    """Takes a relay of each cycle found so far, until none is left. HiGHS alone does the rest."""
    graph, scheme = real_relay_graph(grid), grid.scheme
    count, rows, taken = len(scheme.cost), [], scheme.is_always
    allowed = ~scheme.is_absent & ~scheme.is_never
    while True:
        left = nx.DiGraph(graph.subgraph(relay for relay in graph if not taken[relay]))
        if nx.is_directed_acyclic_graph(left):
            return scheme.cost[taken].sum()
        for first, second in list(left.edges):
            if nx.has_path(left, second, first):
                rows.append(np.isin(range(count), nx.shortest_path(left, second, first)))
        result = milp(
            scheme.cost,
            integrality=np.ones(count),
            bounds=Bounds(scheme.is_always.astype(int), allowed.astype(int)),
            constraints=LinearConstraint(np.unique(rows, axis=0), lb=1),
            options={"mip_rel_gap": 0},
        )
        taken = result.x > 0.5
