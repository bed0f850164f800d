import csv
import random
from importlib.resources import files
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from oracles import fewest_relays_by_igraph, is_valid, multigraph, random_grid, relay_graph

from bpsbench import Grid, load_case, verify
from bpsbench.answers.setting_order import setting_order
from bpsbench.verification.loops import count_meshed_blocks
from bpsbench.verification.order import setting_order_error

TRIANGLE = Grid.from_pairs([(1, 2), (2, 3), (3, 1)])


def random_members(seed, candidates):
    rng = random.Random(seed)
    share = rng.random()
    return [index for index in range(candidates) if rng.random() < share]


def test_lines_agree_with_networkx():
    for seed in range(400):
        grid = random_grid(seed)
        members = random_members(seed, grid.line_count)
        verdict = verify(grid, members, "lines")
        left = multigraph(grid, without=members)
        assert verdict.valid == is_valid(grid, members, "lines")
        assert verdict.splits_grid == (nx.number_connected_components(left) > grid.island_count)
        assert verdict.valid == (not verdict.surviving_loop)
        for first, second in pairwise(verdict.surviving_loop):
            left.remove_edge(first, second)  # raises unless each step has a line of its own
        assert verdict.surviving_loop[:1] == verdict.surviving_loop[-1:]


def test_relays_agree_with_networkx():
    for seed in range(400):
        grid = random_grid(seed)
        members = random_members(seed, 2 * grid.line_count)
        verdict = verify(grid, members, "relays")
        assert verdict.valid == is_valid(grid, members, "relays")
        assert verdict.valid == (not verdict.surviving_loop)
        sits_at = grid.ends.ravel().tolist()
        left = {(sits_at[r], sits_at[r ^ 1]) for r in range(len(sits_at)) if r not in members}
        assert set(pairwise(verdict.surviving_loop)) <= left
        assert verdict.surviving_loop[:1] == verdict.surviving_loop[-1:]


def test_block_count_agrees_with_networkx():
    for seed in range(1500):
        grid = random_grid(seed, max_buses=30, max_lines=45)
        graph = multigraph(grid)
        self_loops = list(nx.selfloop_edges(graph))
        graph.remove_edges_from(self_loops)
        blocks = [graph.subgraph(buses) for buses in nx.biconnected_components(graph)]
        meshed = sum(block.number_of_edges() > 1 for block in blocks)
        assert count_meshed_blocks(grid) == meshed + len(self_loops), seed


def test_own_relay_bound_is_never_above_the_minimum():
    for seed in range(100):
        grid = random_grid(seed)
        assert verify(grid, [], "relays").lower_bound <= fewest_relays_by_igraph(grid)


@pytest.mark.parametrize(
    ("members", "reason"),
    [
        ([3], "unknown line index 3"),
        ([-1], "unknown line index -1"),
        ([0, 0], "repeated"),
        ([0.0], "whole-number"),
        ([True], "whole-number"),
        ([2**70], "too large"),
        ("0", "list of indices"),
        (None, "list of indices"),
        (np.zeros((1, 1), dtype=int), "list of indices"),
    ],
)
def test_nonsense_is_rejected(members, reason):
    verdict = verify(TRIANGLE, members, "lines")
    assert not verdict.valid
    assert reason in verdict.reason


def test_minimum_only_where_proven():
    assert verify(TRIANGLE, [0], "lines").optimal
    assert not verify(TRIANGLE, [0, 1], "lines").optimal
    assert verify(TRIANGLE, [0, 1], "relays").optimal
    assert not verify(TRIANGLE, [0, 2], "relays").valid


def test_a_bound_above_a_valid_set_is_an_error():
    verdict = verify(TRIANGLE, [0, 1], "relays", lower_bound=3)
    assert not verdict.valid
    assert "lower bound 3 is wrong" in verdict.reason
    assert verdict.lower_bound == 2


def test_hub_whose_relay_graph_would_have_billions_of_arcs():
    spokes = 60_000
    grid = Grid.from_pairs([(0, bus) for bus in range(1, spokes + 1)] + [(1, 2)])
    assert verify(grid, [], "relays").surviving_loop in {(0, 1, 2, 0), (0, 2, 1, 0)}
    breakpoints = np.array([2 * spokes, 2 * spokes + 1])
    assert verify(grid, breakpoints, "relays").optimal
    assert setting_order_error(grid, breakpoints, setting_order(grid, breakpoints)) == ""


def test_setting_order_is_the_layers_of_the_relay_graph():
    checked = 0
    for seed in range(400):
        grid = random_grid(seed)
        members = np.array(random_members(seed, 2 * grid.line_count), dtype=np.int64)
        if grid.line_count and is_valid(grid, members, "relays"):
            graph = relay_graph(grid)
            graph.remove_nodes_from(members.tolist())
            layers = [sorted(layer) for layer in nx.topological_generations(graph.reverse())]
            stages = setting_order(grid, members)
            assert [stage.tolist() for stage in stages] == [members.tolist(), *layers]
            assert setting_order_error(grid, members, stages) == ""
            checked += 1
    assert checked > 100


def test_order_check_agrees_with_the_definition():
    outcomes = set()
    for seed in range(600):
        grid = random_grid(seed, max_lines=5)
        stage = np.random.default_rng(seed).choice([0, 0, 0, 1, 2, 3], 2 * grid.line_count)
        stages = [np.flatnonzero(stage == number) for number in range(4)]
        right = all(stage[b] == 0 or stage[b] > stage[p] for b, p in relay_graph(grid).edges)
        assert (setting_order_error(grid, stages[0], stages) == "") == right
        outcomes.add(right)
    assert outcomes == {True, False}


def test_order_must_hold_every_relay_and_start_with_the_breakpoints():
    members = np.array([0, 1])
    stages = setting_order(TRIANGLE, members)
    assert "leaves out" in setting_order_error(TRIANGLE, members, stages[:-1])
    assert "repeated" in setting_order_error(TRIANGLE, members, [*stages, stages[-1]])
    assert "stage 0" in setting_order_error(TRIANGLE, np.array([2, 3]), stages)


@pytest.mark.parametrize("table", ["4", "5", "6", "7", "appendix"])
def test_published_sets_pass_as_lines_and_fail_as_relays(table):
    text = (files("bpsbench_cases") / "published-sets.csv").read_text()
    rows = [row for row in csv.DictReader(text.splitlines()) if row["table"] == table]
    grid = load_case(rows[0]["case"]).grid
    labels = [grid.buses[bus] for bus in grid.ends.ravel()]
    relay_of = {(labels[relay], labels[relay ^ 1]): relay for relay in range(len(labels))}
    relays = [relay_of[int(row["from"]), int(row["to"])] for row in rows]
    assert verify(grid, [relay // 2 for relay in relays], "lines").optimal
    assert verify(grid, relays, "relays").surviving_loop
