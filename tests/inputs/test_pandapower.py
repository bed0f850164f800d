"""pandapower itself is the oracle."""

import json

import networkx as nx
import pytest
from grid_files import as_pandapower, expected, summary

from bpsbench import load_case

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(scope="module")
def pp():
    import pandapower.networks
    import pandapower.topology

    return pandapower


def both_ways(pp, net, tmp_path):
    pp.to_json(net, str(tmp_path / "net.json"))
    live, saved = (
        load_case(source, parallel="keep").grid for source in (net, tmp_path / "net.json")
    )
    assert summary(live) == summary(saved)
    return live


@pytest.mark.parametrize(
    "name", ["case14", "example_simple", "example_multivoltage", "create_cigre_network_mv"]
)
def test_counts_agree_with_pandapowers_own_model(pp, name, tmp_path):
    net = getattr(pp.networks, name)()
    grid = both_ways(pp, net, tmp_path)
    graph = pp.topology.create_nxgraph(net, include_trafo3ws=False, include_dclines=False)
    for index, trafo in net.trafo3w.iterrows():
        graph.add_edges_from((("star", index), trafo[f"{side}_bus"]) for side in ("hv", "mv", "lv"))
    ties = [
        (a, b)
        for a, b, key in graph.edges(keys=True)
        if isinstance(key, tuple) and key[0] == "switch"
    ]
    fused = nx.Graph(ties)
    fused.add_nodes_from(graph)
    assert grid.bus_count == nx.number_connected_components(fused)
    assert grid.line_count == graph.number_of_edges() - len(ties) + (net.line.parallel - 1).sum()
    assert grid.island_count == nx.number_connected_components(graph)
    assert grid.load_mw.sum() == pytest.approx((net.load.p_mw * net.load.scaling).sum())


@pytest.mark.parametrize("open_bus", [0, 1, 2])
def test_an_open_switch_takes_out_one_winding(pp, open_bus, tmp_path):
    net = pp.create_empty_network()
    pp.create_buses(net, 3, [110, 20, 10])
    pp.create_transformer3w(net, 0, 1, 2, "63/25/38 MVA 110/20/10 kV")
    pp.create_switch(net, open_bus, 0, "t3", closed=False)
    windings = [(bus, rating) for bus, _, rating in summary(both_ways(pp, net, tmp_path))]
    assert windings == [one for one in enumerate([63, 25, 38]) if one[0] != open_bus]


def test_parallel_lines_switches_and_a_transformer_out_of_service(pp, tmp_path):
    net = pp.create_empty_network()
    pp.create_buses(net, 4, 100 / 3**0.5)
    for first, second, count in ((0, 1, 2), (1, 2, 1), (0, 3, 1)):
        pp.create_line_from_parameters(net, first, second, 1, 0.1, 0.1, 0, 0.5, parallel=count)
    pp.create_transformer(net, 0, 2, "25 MVA 110/20 kV", in_service=False)
    pp.create_switch(net, 2, 1, "l", closed=False)
    pp.create_switch(net, 2, 3, "b", closed=True)
    pp.create_switch(net, 1, 3, "b", closed=False)
    assert summary(both_ways(pp, net, tmp_path)) == [(0, 1, 50), (0, 1, 50), (0, 2, 50)]


def test_no_object_is_built_from_the_json(write, tmp_path):
    document = json.loads(as_pandapower())
    marker = tmp_path / "made"
    document["_object"]["extra"] = {"_module": "os", "_class": "mkdir", "_object": str(marker)}
    assert summary(load_case(write("net.json", json.dumps(document))).grid) == expected()
    assert not marker.exists()
