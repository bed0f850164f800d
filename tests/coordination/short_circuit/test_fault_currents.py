"""Fault currents, against nodal analysis of each fault by itself, and against pandapower."""

import csv
import warnings

import coordination_oracles as oracle
import numpy as np
import pytest
from coordination_oracles import MESH, SOURCES, as_raw, key

import bpsbench
from bpsbench import machine_code
from bpsbench.coordination.short_circuit import z_bus


def currents(case, **options):
    found = bpsbench.coordinate(case, "mst", tms_max=100, **options).to_dict()
    return {key(relay): relay for relay in found["settings"] + found["blind_relays"]}


def assert_as_oracle(found, lines, sources):
    for relay in oracle.relays_of(lines):
        expected = (
            oracle.near(relay, lines, sources),
            oracle.seen_by(relay, lines, sources, relay[1]),
        )
        ours = found[relay]["near_pu"], found[relay]["far_pu"]
        assert ours == pytest.approx(expected, rel=1e-5, abs=1e-5), relay


@pytest.mark.parametrize("seed", range(30))
def test_random_networks(seed, write):
    lines, sources = oracle.random_network(seed)
    assert_as_oracle(currents(write("grid.raw", as_raw(lines, sources))), lines, sources)


@pytest.mark.parametrize("most_as_plain_python", [0, 10**9])
def test_the_recurrence_gives_the_inverse_without_the_slow_way(most_as_plain_python, monkeypatch):
    monkeypatch.setattr(machine_code, "_MOST_AS_PLAIN_PYTHON", most_as_plain_python)
    monkeypatch.delattr(z_bus, "_by_columns")
    rng, count = np.random.default_rng(1), 80
    y = np.triu(rng.random((count, count)) < 0.04, 1) * (rng.random((count, count)) - 3j)
    y = np.diag((y + y.T).sum(axis=1) - 1j) - y - y.T
    asked = rng.random((count, count)) < 0.01
    rows, columns = np.nonzero((y != 0) | asked | asked.T)
    found = z_bus.z_entries(count, rows, columns, y[rows, columns])
    assert found == pytest.approx(np.linalg.inv(y)[rows, columns], rel=1e-9, abs=1e-15)


@pytest.mark.parametrize("pivot", [0, 1e-15])
def test_a_pivot_that_vanishes_takes_the_slow_way(pivot, monkeypatch):
    monkeypatch.setattr(z_bus, "_NUMBERS_IN_A_BLOCK", 6)
    y = 1j * np.array([[pivot, 1, 2], [1, pivot, 3], [2, 3, pivot]])
    rows, columns = np.indices(y.shape).reshape(2, -1)
    found = z_bus.z_entries(3, rows, columns, y.ravel())
    assert found == pytest.approx(np.linalg.inv(y).ravel())


def test_amperes_are_at_the_relays_own_voltage(write):
    text = as_raw().replace("5,'BUS 5',110.0", "5,'BUS 5',0").replace("4',110.0", "4',11.0")
    found = currents(write("grid.raw", text))
    assert found[1, 2, 1]["near_a"] == pytest.approx(found[1, 2, 1]["near_pu"] * 524.8639)
    assert found[4, 5, 1]["far_a"] == pytest.approx(found[4, 5, 1]["far_pu"] * 5248.639)
    assert "near_a" not in found[5, 4, 1]


def test_a_line_without_impedance_is_a_short_one(write):
    path = write("grid.raw", as_raw([*MESH, (2, 6, 0j), (6, 4, 0.1j)]))
    fused = currents(write("fused.raw", as_raw([*MESH, (2, 4, 0.1j)])))
    found = currents(path)
    assert found[4, 6, 1]["far_pu"] == pytest.approx(fused[4, 2, 1]["far_pu"], rel=1e-5)
    assert found[2, 6, 1]["near_pu"] == pytest.approx(fused[2, 4, 1]["near_pu"], rel=1e-5)
    assert "1 circuit (2-6) has no impedance" in str(bpsbench.coordinate(path).to_dict())


def test_a_stiff_source_hides_no_other_current(write):
    sources = [(1, 1e-7j), (3, 0.25j)]
    found = currents(write("grid.raw", as_raw(MESH, sources)))
    assert found[2, 1, 1]["far_pu"] == pytest.approx(oracle.seen_by((2, 1, 1), MESH, sources, 1))


def test_an_island_without_a_source_is_named_and_changes_nothing_else(write):
    path = write("grid.raw", as_raw([*MESH, (8, 9, 0.1j), (9, 8, 0.2j)], more_buses=[7]))
    found = bpsbench.coordinate(path, "mst").to_dict()
    assert_as_oracle(currents(path), MESH, SOURCES)
    assert any("No source reaches 3 buses (7, 8, 9)" in one for one in found["assumptions"])
    blind = {key(relay): relay["reason"] for relay in found["blind_relays"]}
    assert blind[8, 9, 2] == "no source is behind it" and len(blind) == 5


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([(1, 2, -0.1j)], "the impedances behind bus 2 cancel out"),
        ([(1, 2, 0.2j), (1, 2, -0.2j)], "the network's impedances cancel out"),
    ],
)
def test_resonance_is_refused(lines, message, write):
    with pytest.raises(bpsbench.InputError, match=message):
        bpsbench.coordinate(write("grid.raw", as_raw(lines, [(1, 0.1j)])))


def test_merged_circuits_carry_their_sum(write):
    found = currents(write("grid.raw", as_raw()), parallel="merge")
    as_one = [*MESH[:4], (1, 3, 1 / (1 / MESH[4][2] + 1 / MESH[5][2])), MESH[6]]
    assert_as_oracle(found, as_one, SOURCES)


def test_a_line_from_a_bus_to_itself_carries_nothing(write):
    path = write("grid.raw", as_raw([*MESH, (2, 2, 0.1j)]))
    assert_as_oracle(currents(path), MESH, SOURCES)


@pytest.mark.pandapower
def test_against_pandapower():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import pandapower as pp
        from pandapower.shortcircuit import calc_sc

        net = pp.create_empty_network(sn_mva=10)
        pp.create_buses(net, 5, 110)
        pp.create_ext_grid(net, 0, s_sc_max_mva=900, s_sc_min_mva=900, rx_max=0.1, rx_min=0.1)
        pp.create_ext_grid(net, 2, s_sc_max_mva=400, s_sc_min_mva=400, rx_max=0.3, rx_min=0.3)
        for a, b, km in [(0, 1, 20), (1, 2, 35), (2, 3, 12), (3, 0, 50), (1, 3, 9), (3, 4, 5)]:
            pp.create_line_from_parameters(net, a, b, km, 0.12, 0.39, 0, 0.6, endtemp_degree=20)
        found = currents(net)
        for bus in net.bus.index:
            # In the least case at this voltage, IEC 60909 too has 1.0 pu before the fault.
            calc_sc(net, bus=bus, case="min", branch_results=True)
            for index, line in net.line.iterrows():
                if bus in (line.from_bus, line.to_bus):
                    relay = (line.from_bus + line.to_bus - bus, bus, f"line {index}")
                    theirs_a = 1000 * net.res_line_sc.ikss_ka[index]
                    assert found[relay]["far_a"] == pytest.approx(theirs_a, rel=1e-6, abs=1e-3)
        assert found[3, 4, "line 5"]["far_a"] == pytest.approx(1000 * net.res_bus_sc.ikss_ka[4])


def test_the_printed_currents_of_the_8_bus_system(shared):
    folder = shared / "coordination" / "bus8"
    found = currents(folder / "network.raw")
    rows = {name: (folder / f"{name}.csv").read_text().splitlines() for name in ("relays", "pairs")}
    ours = {
        row["relay"]: found[int(row["from"]), int(row["to"]), 1]
        for row in csv.DictReader(rows["relays"])
    }
    for pair in csv.DictReader(rows["pairs"]):
        assert ours[pair["primary"]]["near_a"] == pytest.approx(float(pair["primary_a"]), rel=1e-3)
        assert ours[pair["backup"]]["far_a"] == pytest.approx(float(pair["backup_a"]), rel=1e-3)
