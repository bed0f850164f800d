import csv
import math
from collections import deque
from itertools import combinations, islice

import networkx as nx
import numpy as np
import pytest
from oracles import (
    fewest_relays_by_brute_force,
    fewest_relays_by_igraph,
    is_valid,
    meshed_grid,
    random_grid,
)

import bpsbench
from bpsbench import Grid
from bpsbench_methods.tree_cover import kernel as kernel_module
from bpsbench_methods.tree_cover import reduce, tree_cover
from bpsbench_methods.tree_cover.colouring import Colouring
from bpsbench_methods.tree_cover.covering import NO, YES, can_be_covered
from bpsbench_methods.tree_cover.relaxation import Relaxation
from bpsbench_methods.tree_cover.traps import Traps


def solved(grid, work=300, seed=0):
    solution = tree_cover(grid, time_limit=math.inf, seed=seed, work=work)
    assert is_valid(grid, solution.members, "relays")
    return len(solution.members), solution.lower_bound


def kernels(seeds, bus_count):
    for seed in seeds:
        grid = meshed_grid(seed, bus_count, "keep")
        yield from (graph for graph, _ in reduce.reduce_grid(grid.ends, grid.bus_count).kernels)


def splits_into_trees(graph):
    """Every split of a small kernel, straight from the definition."""
    links = nx.Graph()
    for ends, is_plain in zip(graph.ends.tolist(), graph.is_plain, strict=True):
        links.add_edge(*ends, is_plain=is_plain)
    trees = [
        frozenset(nodes)
        for size in range(1, len(links) + 1)
        for nodes in combinations(links, size)
        if nx.is_tree(part := links.subgraph(nodes))
        and all(is_plain for *_, is_plain in part.edges(data="is_plain"))
    ]

    def splits(left):
        if not left:
            yield []
        for tree in trees if left else ():
            if min(left) in tree and tree <= left:
                yield from ([tree, *rest] for rest in splits(left - tree))

    return list(splits(frozenset(links)))


def outcome(generator):
    try:
        while True:
            next(generator)
    except StopIteration as stop:
        return stop.value


def test_agrees_with_brute_force():
    for seed in range(120):
        grid = random_grid(seed, max_buses=4, max_lines=6)
        assert solved(grid) == (fewest_relays_by_brute_force(grid),) * 2, seed


@pytest.mark.parametrize("parallel", [pytest.param("merge", marks=pytest.mark.slow), "keep"])
def test_agrees_with_igraph_on_the_raw_relay_graph(parallel):
    grids = [random_grid(seed, 12, 24, parallel) for seed in range(200)]
    grids += [meshed_grid(seed, 6 + seed % 7, parallel) for seed in range(90)]
    for grid in grids:
        assert solved(grid) == (fewest_relays_by_igraph(grid),) * 2, grid.ends.tolist()


@pytest.mark.slow
def test_traps_and_colouring_alone_agree_with_igraph(monkeypatch):
    monkeypatch.setattr(kernel_module, "MOST_TRAP_NODES", 0)
    for seed in range(100, 160):
        grid = meshed_grid(seed, 8 + seed % 6, "keep")
        assert solved(grid) == (fewest_relays_by_igraph(grid),) * 2, seed


@pytest.mark.slow
def test_a_reduction_that_is_cut_short_stays_exact(monkeypatch):
    monkeypatch.setattr(reduce, "_MOST_ROUNDS", 1)
    bridged = nx.barbell_graph(4, 1)
    for grid in [Grid.from_networkx(bridged), *(meshed_grid(s, 10, "keep") for s in range(40))]:
        assert solved(grid) == (fewest_relays_by_igraph(grid),) * 2


def test_the_trap_test_never_asks_for_more_inner_trees_than_some_split_has():
    rng, refusals = np.random.default_rng(0), 0
    for graph in kernels(range(45), 8):
        splits, node_count = splits_into_trees(graph), len(graph.start) - 1
        for size in range(1, node_count + 1):
            nodes = rng.permutation(node_count)[:size]
            fewest = min(sum(tree <= set(nodes.tolist()) for tree in split) for split in splits)
            assert can_be_covered(graph, nodes, fewest, 10**7)[0] == YES
            if size == node_count:
                assert can_be_covered(graph, nodes, fewest - 1, 10**7)[0] == NO
            refusals += size < node_count and can_be_covered(graph, nodes, 0, 10**7)[0] == NO
    assert refusals > 0


def test_the_sat_step_agrees_with_branch_and_bound_with_and_without_traps():
    trapped = 0
    for graph in kernels(range(60), 22):
        nodes = np.argsort(-np.diff(graph.start), kind="stable")
        fewest = next(k for k in range(30) if can_be_covered(graph, nodes, k, 10**10)[0] == YES)
        if fewest > 4:
            continue
        traps = Traps(graph)
        for _ in range(2):
            assert traps.lower_bound() <= fewest
            if traps.lower_bound() < fewest:
                assert outcome(Colouring(graph, traps, fewest - 1).decide()) is None
            assert len(set(outcome(Colouring(graph, traps, fewest).decide()))) == fewest
            deque(traps.look(np.arange(len(nodes)), np.random.default_rng(0), 300))
        trapped += traps.trees > 0
    assert trapped > 0


def test_the_linear_bound_holds_whatever_the_solver_returns():
    rng, tight = np.random.default_rng(0), 0
    for graph in kernels(range(60), 20):
        nodes = np.argsort(-np.diff(graph.start), kind="stable")
        fewest = next(k for k in range(30) if can_be_covered(graph, nodes, k, 10**10)[0] == YES)
        relaxation = Relaxation(graph)
        deque(islice(relaxation.rounds(rng), 30))
        tight += relaxation.lower_bound == fewest > 2
        multipliers = -np.array(relaxation._solver.getSolution().row_dual)
        for noise in (1e-7, 1e-3, 1):
            relaxation._bound_from(multipliers + rng.normal(0, noise, len(multipliers)))
        assert relaxation.lower_bound <= fewest
    assert tight > 0


@pytest.mark.parametrize("graph", [nx.wheel_graph(3000), nx.complete_bipartite_graph(3, 3000)])
def test_hubs_with_thousands_of_lines(graph):
    solution = tree_cover(Grid.from_networkx(graph), math.inf, work=5)
    assert len(solution.members) <= solution.lower_bound + 1


def test_a_planar_grid_gets_a_tight_bound():
    size, bound = solved(bpsbench.generate_grid(3000), work=300)
    assert size <= 1.005 * bound


def test_no_seed_proves_a_bound_above_another_seeds_set():
    for seed in range(9):
        grid = meshed_grid(seed, 150)
        sizes, bounds = zip(*(solved(grid, work=10, seed=own) for own in range(3)), strict=True)
        assert max(bounds) <= min(sizes)


def test_a_clique_needs_a_tree_for_every_two_buses():
    assert solved(Grid.from_networkx(nx.complete_graph(70))) == (70 * 69 // 2 - 70 + 35,) * 2


def test_the_same_seed_and_work_give_the_same_set():
    grid = bpsbench.load_case("case2869pegase").grid
    first, again, other = (
        tree_cover(grid, math.inf, seed, work=30).members.tolist() for seed in (1, 1, 2)
    )
    assert first == again != other


def test_a_limit_that_has_already_passed_still_gives_a_valid_set():
    answer = bpsbench.solve("case2869pegase", problem="relays", time_limit=1e-6)
    assert answer.valid
    assert answer.lower_bound < answer.size


@pytest.mark.slow
def test_meets_the_reference_figures(shared):
    with (shared / "reference" / "relay-minimum.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        grid = bpsbench.load_case(row["case"], parallel=row["parallel"]).grid
        if grid.bus_count <= 3120:
            is_open = row["case"] in ("case145", "case2869pegase")
            size, bound = solved(grid, work=200 if is_open else 5000)
            assert int(row["at_least"]) <= bound <= size <= int(row["at_most"]), row
            assert is_open or size == bound, row
