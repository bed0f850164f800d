"""With ``ties``, a case is the one that its file would give with every branch closed."""

import copy

import numpy as np
import pytest
from grid_files import (
    BRANCHES,
    WRITERS,
    as_m,
    as_raw,
    expected,
    raw_transformer,
    summary,
)
from pandapower_oracle import quiet_pandapower

import bpsbench
from bpsbench import InputError, load_case
from bpsbench.model.ac_network import network_hash
from bpsbench.model.grid import grid_hash
from bpsbench.powerflow.ac_data import ac_data

ALL_CLOSED = [(*branch[:3], 1) for branch in BRANCHES]


def ties_of(case):
    """The buses of each tie."""
    ends = case.grid.circuits.ends[case.is_tie].tolist()
    return sorted(sorted((case.grid.buses[bus] for bus in pair), key=str) for pair in ends)


def assert_same_data(tied, closed):
    assert grid_hash(tied.grid) == grid_hash(closed.grid)
    assert network_hash(ac_data(tied).network) == network_hash(ac_data(closed).network)
    assert ac_data(tied).unread == ac_data(closed).unread
    impedances_pu = (case.fault_data.circuit_impedance_pu for case in (tied, closed))
    assert np.array_equal(*impedances_pu)


@pytest.mark.parametrize("suffix", sorted(WRITERS.keys() - {".cdf"}))
def test_every_format_with_a_status(write, suffix):
    path = write(f"own{suffix}", WRITERS[suffix]())
    case = load_case(path, ties=True)
    assert summary(case.grid) == expected(ALL_CLOSED) and ties_of(case) == [[30, 4]]
    plain = load_case(path)
    assert (plain.is_tie, plain.dropped_tie_count, summary(plain.grid)) == (None, 1, expected())


def test_a_branch_at_a_dead_or_unknown_bus_stays_out(write):
    text = as_m([1, 2, 3], [(1, 2, 0, 1), (2, 3, 0, 0), (2, 9, 0, 0), (2, 2, 0, 0)])
    path = write("own.m", text.replace("\n3 1 10 2 ", "\n3 4 10 2 "))
    assert load_case(path, ties=True).grid.line_count == 1
    assert load_case(path).dropped_tie_count == 0


def test_a_tie_takes_no_number_from_a_circuit_beside_it(write):
    path = write("own.m", as_m([1, 2], [(1, 2, 5, 0), (1, 2, 7, 1)]))
    circuits = load_case(path, ties=True).grid.circuits
    assert (circuits.ids, circuits.rating_mva.tolist()) == ((1, 2), [7, 5])


@pytest.mark.parametrize(("status", "winding_count"), [(0, 3), (2, 1)])
def test_raw_ties_have_their_electrical_data(write, status, winding_count):
    def case(branches, on, three_winding_status, **options):
        three = raw_transformer((7, 30, 4), three_winding_status)
        transformers = raw_transformer((4, 1200), on) + three.replace(
            "100\n", "100,0,.2,100,0,.2\n"
        )
        switches = f"30,1200,'S',0.001,{'0,' * 12}{on}\n"
        text = as_raw(branches=branches, version=34, transformers=transformers, switches=switches)
        return load_case(write("own.raw", text.replace("7',110.0,1", "7',110.0,3")), **options)

    tied = case(BRANCHES, 0, status, ties=True)
    assert_same_data(tied, case(ALL_CLOSED, 1, 1))
    assert tied.is_tie.sum() == 3 + winding_count and tied.substations == (7,)


@pytest.mark.pandapower
def test_pandapower_ties_have_their_electrical_data():
    with quiet_pandapower() as pp:
        closed = pp.networks.example_multivoltage()
        closed.switch["closed"] = True
        coupler = pp.create_switch(closed, 37, 40, "b", z_ohm=0.1, in_ka=0.4)
        net = copy.deepcopy(closed)
        pp.create_switch(net, net.trafo.hv_bus[1], 1, "t", closed=False)
        pp.create_switch(net, net.trafo3w.mv_bus[0], 0, "t3", closed=False)
        pp.create_switch(net, net.line.to_bus[7], 7, "l", closed=False)
        pp.create_switch(net, 0, 1, "b", closed=False)  # other switches fuse these two
    net.switch.loc[coupler, "closed"] = False
    net.line.loc[2, "in_service"] = net.impedance.loc[0, "in_service"] = False
    tied = load_case(net, ties=True)
    assert_same_data(tied, load_case(closed))
    assert tied.is_tie.sum() == load_case(net).dropped_tie_count == 6


@pytest.mark.pandapower
def test_an_open_bus_coupler_is_a_tie():
    with quiet_pandapower() as pp:
        net = pp.create_empty_network()
        pp.create_buses(net, 3, 20, in_service=[True, True, False])
        pp.create_ext_grid(net, 0)
        pp.create_switches(net, [0, 1], [1, 2], "b", closed=False)
    case = load_case(net, ties=True)
    assert (case.grid.circuits.ids, case.substations) == (("switch 0",), (0,))
    assert load_case(net).notes == ("Dropped 1 bus of type 4 or out of service.",)
    assert bpsbench.opf(case, []).outcome == "runs"


def test_pypsa_has_slack_generators_and_lines_that_are_not_built(write):
    write("net/buses.csv", "name\nA\nB\nC\n")
    write("net/generators.csv", "name,bus,control\nG,A,Slack\nH,B,PQ\n")
    write("net/investment_periods.csv", "period\n2030\n")
    lines = (
        "name,bus0,bus1,active,under_construction,build_year,num_parallel,type\n"
        "live,A,B,True,False,0,1,t\ntie,B,C,False,False,0,2,t\nsite,A,C,True,True,0,1,t\n"
        "plan,A,C,True,False,2040,1,t\nnone,A,C,True,False,0,0,t\n"
    )
    case = load_case(write("net/lines.csv", lines).parent, ties=True)
    assert (ties_of(case), case.substations) == ([["B", "C"]] * 2, ("A",))


def test_a_loaded_case_keeps_its_ties():
    tied = load_case("case33bw", ties=True)
    assert load_case(tied, parallel="keep").is_tie.sum() == 5
    for case, ties in ((tied, False), (load_case("case33bw"), True)):
        with pytest.raises(InputError, match=f"Give ties={ties} to load_case"):
            load_case(case, ties=ties)
    with pytest.raises(InputError, match="true or false"):
        load_case("case33bw", ties="no")


@pytest.mark.parametrize("suffix", [".csv", ".json", ".xlsx"])
def test_a_saved_set_says_that_it_is_for_the_grid_with_ties(tmp_path, suffix):
    path = tmp_path / f"set{suffix}"
    bpsbench.solve("case33bw", "fd", "relays", ties=True).save(path)
    assert bpsbench.verify_file("case33bw", path).valid
    assert "ties" not in bpsbench.solve("case33bw").to_dict()


def test_a_users_own_column_of_ties_changes_nothing(write):
    assert bpsbench.verify_file(
        "case33bw", write("set.csv", "from,to,ties\n6,7,1\n"), "lines"
    ).valid


def test_a_study_tells_the_grid_with_ties_from_the_catalogues(write, tmp_path, without_reports):
    study = write("study.toml", 'cases = ["case33bw"]\nmethods = ["mst"]\nties = true\n')
    options = {"study": study, "problem": "lines", "repeats": 1, "out": tmp_path / "out"}
    (tied,) = bpsbench.run(**options).runs
    assert [(run.status, run.size) for run in bpsbench.report(options["out"]).runs] == [("ok", 5)]
    plain = bpsbench.run(**options, ties=False, resume=True)
    assert [run.size for run in plain.runs] == [0]
    assert [run.key for run in plain.superseded] == [tied.key]
