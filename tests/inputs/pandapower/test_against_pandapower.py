"""A net's electrical data, against pandapower's own admittance matrix, power flow and OPF."""

import copy

import numpy as np
import pandas as pd
import pytest
from pandapower_oracle import matrix_error, quiet_pandapower, voltage_error_pu

import bpsbench
from bpsbench import InputError

pytestmark = pytest.mark.pandapower


def bundled(name):
    with quiet_pandapower() as pp:
        return getattr(pp.networks, name)()


@pytest.fixture(scope="module")
def own_net():
    """Two loops, with both kinds of transformer rated off their buses' voltages."""
    with quiet_pandapower() as pp:
        net = pp.create_empty_network(sn_mva=25, f_hz=60)
        for kv in (110, 110, 20, 20, 10, 20, 110):
            pp.create_bus(net, kv, min_vm_pu=0.85, max_vm_pu=1.15)
        pp.create_ext_grid(net, 0, vm_pu=1.02)
        pp.create_gen(net, 4, 2, min_p_mw=0, max_p_mw=6, min_q_mvar=-3, max_q_mvar=3)
        pp.create_sgen(net, 3, 1, 0.2, scaling=0.5)
        pp.create_load(net, 2, 9, 2, scaling=0.9)
        pp.create_load(net, 5, 4, 1)
        pp.create_shunt(net, 2, -0.5, 0.01, vn_kv=21, step=2, max_step=3)
        pp.create_ward(net, 3, 0.3, 0.1, 0.2, -0.4)
        for ends in [(0, 1), (1, 6), (6, 0)]:
            pp.create_line_from_parameters(net, *ends, 12, 0.1, 0.4, 9, 0.5, g_us_per_km=0.3)
        tap = {"tap_side": "hv", "tap_neutral": 1, "tap_pos": 3, "tap_step_percent": 1.5}
        tap |= {"tap_changer_type": "Ratio", "tap_min": -9, "tap_max": 9}
        pp.create_transformer_from_parameters(net, 1, 2, 40, 115, 21, 0.3, 12, 30, 0.4, **tap)
        pp.create_transformer3w_from_parameters(
            net, 0, 3, 4, 112, 21, 10.5, 40, 25, 15, 10, 7, 12, 0.3, 0.2, 0.35, 25, 0.5, **tap
        )
        pp.create_impedance(net, 2, 3, 0.02, 0.09, 10, gf_pu=0.001, bt_pu=0.02, bf_pu=0.01)
        pp.create_switch(net, 3, 5, "b", z_ohm=0.5)
    return net


@pytest.fixture
def net(own_net):
    return copy.deepcopy(own_net)


@pytest.mark.parametrize(
    "name", ["case14", "case24_ieee_rts", "case118", "example_simple", "create_cigre_network_hv"]
)
def test_a_bundled_net_and_its_operating_point(name):
    net = bundled(name)
    assert matrix_error(net) < 1e-12
    assert voltage_error_pu(net, bpsbench.opf(net, [])) < 1e-6


@pytest.mark.parametrize("name", ["example_multivoltage", "case89pegase", "case300"])
def test_the_matrix_of_a_bundled_net(name):
    assert matrix_error(bundled(name)) < 1e-12


def test_ieee_14_costs_what_it_does_from_matpower():
    for case in (bundled("case14"), "case14"):
        assert bpsbench.opf(case, []).cost_per_hour == pytest.approx(8081.53, abs=0.01)


@pytest.mark.parametrize(
    ("table", "values"),
    [
        ("line", {"parallel": 2}),
        ("trafo", {"parallel": 3}),
        ("trafo", {"tap_side": "lv"}),
        ("trafo", {"shift_degree": 150.0}),
        ("trafo", {"tap_step_degree": 60.0}),
        ("trafo", {"tap_step_degree": 90.0, "tap_changer_type": "Symmetrical", "tap_side": "lv"}),
        ("trafo", {"tap_changer_type": "Ideal"}),
        ("trafo", {"tap_changer_type": "Ideal", "tap_step_percent": 0.0, "tap_step_degree": 2.0}),
        ("trafo", {"tap_changer_type": None}),
        ("trafo", {"leakage_resistance_ratio_hv": 0.2, "leakage_reactance_ratio_hv": 0.9}),
        (
            "trafo",
            {"tap2_side": "lv", "tap2_pos": -2.0, "tap2_neutral": 0.0, "tap2_step_percent": 2.0}
            | {"tap2_step_degree": 0.0, "tap2_changer_type": "Ratio"},
        ),
        ("trafo3w", {"tap_side": "mv"}),
        ("trafo3w", {"tap_side": "lv", "tap_at_star_point": True, "tap_step_degree": 0.0}),
        ("trafo3w", {"tap_at_star_point": True, "tap_step_degree": 0.0}),
        ("trafo3w", {"shift_mv_degree": 30.0, "shift_lv_degree": 150.0}),
        ("trafo3w", {"loss_side": "lv"}),
    ],
)
def test_each_kind_of_branch_data(table, values, net):
    net[table] = net[table].assign(**values)
    assert matrix_error(net) < 1e-12


def test_a_table_gives_the_ratio_and_the_impedance_at_the_present_tap(net):
    steps = {"step": [2, 3], "voltage_ratio": [1.01, 1.04], "angle_deg": [0.0, 2.0]}
    steps |= {"vk_percent": [13.0, 15.0], "vkr_percent": [0.4, 0.5], "id_characteristic": 0}
    net["trafo_characteristic_table"] = pd.DataFrame(steps)
    net.trafo = net.trafo.assign(tap_dependency_table=True, id_characteristic_table=0)
    assert matrix_error(net) < 1e-12
    net.trafo.tap_pos = 4
    with pytest.raises(InputError, match="has no row for trafo 0 at its tap_pos"):
        bpsbench.opf(net, [])


@pytest.mark.parametrize(
    ("bus", "index", "kind"), [(1, 1, "l"), (6, 1, "l"), (1, 0, "t"), (2, 0, "t")]
)
def test_a_branch_that_is_open_at_one_end_still_draws_a_current(bus, index, kind, net):
    with quiet_pandapower() as pp:
        pp.create_switch(net, bus, index, kind, closed=False)
    assert matrix_error(net) < 1e-12


def test_the_point_with_a_set_open_is_a_power_flow(net):
    point = bpsbench.solve(net, "operable").opf()
    assert sum(flow.is_open for flow in point.flows) == 2
    assert voltage_error_pu(net, point) < 1e-6
    held = "the taps of 2 transformers, the voltage of 1 ext_grid, the power of 1 sgen, the steps"
    assert held in " ".join(point.notes)
    assert "minimises the losses" in " ".join(point.notes)


@pytest.mark.parametrize("is_piecewise", [False, True])
def test_costs_and_a_controllable_load(is_piecewise, net):
    with quiet_pandapower() as pp:
        limits = {"min_p_mw": 1, "max_p_mw": 3, "min_q_mvar": 0, "max_q_mvar": 0}
        load = pp.create_load(net, 2, 2, controllable=True, **limits)
        pp.create_poly_cost(net, 0, "ext_grid", 30)
        pp.create_poly_cost(net, load, "load", -50)
        if is_piecewise:
            pp.create_pwl_cost(net, 0, "gen", [[0, 2, 10], [2, 6, 60]])
        else:
            pp.create_poly_cost(net, 0, "gen", 10, cp0_eur=7, cp2_eur_per_mw2=4)
        point = bpsbench.opf(net, [])
        assert voltage_error_pu(net, point) < 1e-6
        pp.runopp(net, numba=False)
    assert point.cost_per_hour == pytest.approx(net.res_cost, rel=1e-4)
    assert point.outputs_mva[-1][1].real == pytest.approx(-3)


def test_what_is_not_read_is_named_and_blocks_no_grid(net):
    """The DC line alone could carry the load, so no proof may call the grid infeasible."""
    net.ext_grid["max_p_mw"] = 1.0
    assert bpsbench.opf(net, []).outcome == "impossible"
    with quiet_pandapower() as pp:
        far = pp.create_bus(net, 20)
        pp.create_ext_grid(net, far)
        pp.create_dcline(net, far, 2, 10, 0, 0, 1, 1)
    point = bpsbench.opf(net, [])
    assert (point.outcome, "dcline 0" in point.unchecked) == ("not found", True)


def test_a_verdict_names_the_buses_without_voltage_limits(net):
    net.bus = net.bus.drop(columns=["min_vm_pu", "max_vm_pu"])
    point = bpsbench.opf(net, [])
    assert point.ok
    assert point.unchecked == ("the voltage of 6 buses without limits",)
    assert abs(point.voltages_pu[4]) <= net.gen.vm_pu[0] + 1e-6


@pytest.mark.parametrize(
    ("table", "values", "unchecked"),
    [
        ("ext_grid", {"vm_pu": 1.04}, ("the limits that the set point of ext_grid 0 breaks",)),
        ("gen", {"p_mw": 7.0}, ("the limits that the set point of gen 0 breaks",)),
        ("gen", {"p_mw": 6.0}, ()),
    ],
)
def test_a_verdict_names_a_limit_that_a_set_point_overrides(table, values, unchecked, net):
    net.bus.loc[0, "max_vm_pu"] = 1.03
    net.gen = net.gen.assign(min_q_mvar=-99.0, max_q_mvar=99.0, vm_pu=1.05)
    net[table] = net[table].assign(controllable=False, **values)
    point = bpsbench.opf(net, [])
    assert (point.ok, point.unchecked) == (True, unchecked)


def test_an_error_in_a_limit_stops_only_the_opf(net):
    net.gen.min_p_mw = 7.0
    assert bpsbench.coordinate(net, "mst").to_dict()["settings"]
    with pytest.raises(InputError, match=r"gen 0.*min_p_mw is above max_p_mw"):
        bpsbench.opf(net, [])


@pytest.mark.parametrize("frequency", [np.nan, "n/a"])
def test_a_frequency_that_is_no_number_is_named(frequency, net):
    net.f_hz = frequency
    with pytest.raises(InputError, match="the net's f_hz is"):
        bpsbench.opf(net, [])


def test_its_file_gives_the_same_point(net, write):
    with quiet_pandapower() as pp:
        pp.create_poly_cost(net, 0, "ext_grid", 30)
        pp.create_pwl_cost(net, 0, "gen", [[0, 2, 10], [2, 6, 60]])
        text = pp.to_json(net)
    live, saved = bpsbench.opf(net, []), bpsbench.opf(write("net.json", text), [])
    assert live.ok
    assert saved.cost_per_hour == pytest.approx(live.cost_per_hour)
    assert saved.voltages_pu == pytest.approx(live.voltages_pu)


@pytest.mark.parametrize("seed", range(6))
def test_fault_currents_with_transformers_rated_off_their_buses(seed, net, monkeypatch):
    """In the least case above 1 kV, IEC 60909 too has 1.0 pu. Its factor K_T is taken out."""
    rng = np.random.default_rng(seed)
    for table in (net.trafo, net.trafo3w):
        for column in table.filter(regex="^vn_").columns:
            table[column] *= rng.uniform(0.9, 1.1)
        table[["pfe_kw", "i0_percent"]] = 0.0
    for name in ("gen", "sgen", "shunt", "ward"):
        net[name] = net[name].iloc[:0]
    net.impedance[["gf_pu", "gt_pu", "bf_pu", "bt_pu"]] = 0.0
    net.line = net.line.assign(endtemp_degree=20.0, c_nf_per_km=0.0, g_us_per_km=0.0)
    net.ext_grid = net.ext_grid.assign(s_sc_min_mva=900.0, rx_min=0.1)
    found = bpsbench.coordinate(net, "mst", tms_max=100).to_dict()
    ours = {(one["from"], one["to"]): one for one in found["settings"] + found["blind_relays"]}
    assert "s_sc_min_mva stands in" in str(found)
    with quiet_pandapower() as pp:
        monkeypatch.setattr("pandapower.build_branch._transformer_correction_factor", lambda *_: 1)
        pp.shortcircuit.calc_sc(net, bus=2, case="min", branch_results=True)
        assert ours[1, 2]["far_a"] == pytest.approx(1000 * net.res_trafo_sc.ikss_hv_ka[0])
        pp.shortcircuit.calc_sc(net, bus=5, case="min")
        assert ours[3, 5]["far_a"] == pytest.approx(1000 * net.res_bus_sc.ikss_ka[5])


def test_a_placeholder_for_no_limit_is_no_size_of_a_source(net):
    without = bpsbench.coordinate(net, "mst").to_dict()["settings"]
    net.ext_grid["max_p_mw"] = 1e9
    assert bpsbench.coordinate(net, "mst").to_dict()["settings"] == without
