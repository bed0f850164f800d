"""pandapower itself is the oracle."""

import json

import networkx as nx
import pandas as pd
import pytest
from grid_files import as_pandapower, expected, summary

from bpsbench import load_case

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(scope="module")
def pp():
    import pandapower.networks
    import pandapower.topology

    return pandapower


def every_way(pp, net, tmp_path):
    pp.to_json(net, str(tmp_path / "net.json"))
    # These are the sheets of to_excel, which itself needs a package that we do not.
    sheets = pp.io_utils.to_dict_of_dfs(net, include_std_types=False, include_empty_tables=False)
    with pd.ExcelWriter(tmp_path / "net.xlsx", engine="openpyxl") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name)
    live = load_case(net, parallel="keep").grid
    for name in ("net.json", "net.xlsx"):
        saved = load_case(tmp_path / name, parallel="keep").grid
        assert (saved.buses, saved.circuits.ids) == (live.buses, live.circuits.ids)
        assert saved.rating_mva == pytest.approx(live.rating_mva)
        assert saved.load_mw == pytest.approx(live.load_mw)
    return live


@pytest.mark.parametrize(
    "name", ["case14", "example_simple", "example_multivoltage", "create_cigre_network_mv"]
)
@pytest.mark.pandapower
def test_counts_agree_with_pandapowers_own_model(pp, name, tmp_path):
    net = getattr(pp.networks, name)()
    grid = every_way(pp, net, tmp_path)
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
    load_mw = (net.load.p_mw * net.load.scaling).sum() + net.xward.ps_mw.sum()
    assert grid.load_mw.sum() == pytest.approx(load_mw)


@pytest.mark.pandapower
def test_loads_and_ratings_agree_with_pandapowers_own_case(pp, tmp_path):
    from pandapower.converter.pypower import to_ppc

    net = pp.create_empty_network()
    pp.create_buses(net, 5, [110, 20, 20, 20, 10])
    pp.create_ext_grid(net, 0)
    pp.create_transformer(net, 0, 1, "25 MVA 110/20 kV", df=0.9, max_loading_percent=120)
    pp.create_line_from_parameters(net, 1, 2, 1, 0.1, 0.1, 0, 0.5, max_loading_percent=70)
    pp.create_transformer3w(net, 0, 3, 4, "63/25/38 MVA 110/20/10 kV", max_loading_percent=50)
    pp.create_motor(net, 1, 2, 0.8, efficiency_percent=90, loading_percent=70, scaling=0.5)
    pp.create_motor(net, 1, 2, 0.8, in_service=False)
    pp.create_ward(net, 2, 1, 2, 3, 4)
    pp.create_xward(net, 3, 5, 6, 7, 8, 1, 1, 1)
    pp.create_asymmetric_load(net, 4, 0.1, 0.2, 0.4, 0.3, 0.5, 0.6, scaling=2)
    grid = every_way(pp, net, tmp_path)
    case = to_ppc(net, init="flat", mode="pf")
    assert grid.load_mw[:5] == pytest.approx(case["bus"][:5, 2])
    assert grid.load_mvar[:5] == pytest.approx(case["bus"][:5, 3])
    # The last branch is within the xward.
    assert sorted(grid.rating_mva) == pytest.approx(sorted(case["branch"][:-1, 5].real))


@pytest.mark.parametrize("open_bus", [0, 1, 2])
@pytest.mark.pandapower
def test_an_open_switch_takes_out_one_winding(pp, open_bus, tmp_path):
    net = pp.create_empty_network()
    pp.create_buses(net, 3, [110, 20, 10])
    pp.create_transformer3w(net, 0, 1, 2, "63/25/38 MVA 110/20/10 kV")
    pp.create_switch(net, open_bus, 0, "t3", closed=False)
    windings = [(bus, rating) for bus, _, rating in summary(every_way(pp, net, tmp_path))]
    assert windings == [one for one in enumerate([63, 25, 38]) if one[0] != open_bus]


@pytest.mark.pandapower
def test_parallel_lines_switches_and_a_transformer_out_of_service(pp, tmp_path):
    net = pp.create_empty_network()
    pp.create_buses(net, 4, 100 / 3**0.5)
    for first, second, count in ((0, 1, 2), (1, 2, 1), (0, 3, 1)):
        pp.create_line_from_parameters(net, first, second, 1, 0.1, 0.1, 0, 0.5, parallel=count)
    pp.create_transformer(net, 0, 2, "25 MVA 110/20 kV", in_service=False)
    pp.create_switch(net, 2, 1, "l", closed=False)
    pp.create_switch(net, 2, 3, "b", closed=True)
    pp.create_switch(net, 1, 3, "b", closed=False)
    assert summary(every_way(pp, net, tmp_path)) == [(0, 1, 50), (0, 1, 50), (0, 2, 50)]


def test_no_object_is_built_from_the_json(write, tmp_path):
    document = json.loads(as_pandapower())
    marker = tmp_path / "made"
    document["_object"]["extra"] = {"_module": "os", "_class": "mkdir", "_object": str(marker)}
    assert summary(load_case(write("net.json", json.dumps(document))).grid) == expected()
    assert not marker.exists()
