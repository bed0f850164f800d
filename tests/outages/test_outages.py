import networkx as nx
import numpy as np
import pytest
from oracles import multigraph, random_grid

import bpsbench
from bpsbench import InputError
from bpsbench.outages import each_outage


@pytest.mark.parametrize("parallel", ["merge", "keep"])
def test_each_outage_against_networkx_and_against_a_single_outage(parallel):
    for seed in range(40):
        grid = random_grid(seed, parallel=parallel)
        intact, *steps = bpsbench.reconfigure(grid, each_line=True)
        assert len(steps) == grid.line_count
        for line, step in enumerate(steps):
            graph = multigraph(grid, without=[line])
            assert step.valid and step.islands == nx.number_connected_components(graph)
            assert bool(step.cut_off) == (step.islands > intact.islands)
            assert all(record in intact.breakpoints for record in step.breakpoints)
            graph.remove_edges_from((one["from"], one["to"]) for one in step.breakpoints)
            assert nx.is_forest(graph) and nx.number_connected_components(graph) == step.islands
            single = bpsbench.reconfigure(grid, [step.outage])[1]
            assert single.to_dict() == step.to_dict()


def test_the_check_of_each_outage_can_fail(monkeypatch):
    for wrong in (lambda opened: -1, lambda opened: opened[0]):
        monkeypatch.setattr(
            each_outage,
            "_replacements",
            lambda grid, opened, wrong=wrong: np.full(grid.line_count, wrong(opened)),
        )
        assert not all(step.valid for step in bpsbench.reconfigure("case14", each_line=True))


def test_one_circuit_of_a_double_line():
    def sizes(parallel, *outages):
        return [step.size for step in bpsbench.reconfigure("case57", outages, parallel=parallel)]

    assert sizes("merge", "4-18:1", "18-4:2") == [22, 22, 21]
    assert sizes("merge", "4-18") == [22, 21]
    assert sizes("keep", "4-18:2", "4-18") == [24, 23, 22]


def test_bus_names_may_hold_hyphens():
    ring = [("a-1", "b"), ("b", "c:2"), ("c:2", "a-1")]
    assert [step.size for step in bpsbench.reconfigure(ring, ["a-1-c:2"])] == [1, 0]


@pytest.mark.parametrize(
    ("outages", "cause"),
    [
        (["1-9"], "unknown line"),
        (["1-99"], "unknown bus"),
        (["12"], "I-J"),
        (["1-2"] * 2, "in service"),
    ],
)
def test_a_bad_outage(outages, cause):
    with pytest.raises(InputError, match=cause):
        bpsbench.reconfigure("case14", outages)
