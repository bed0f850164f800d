"""The least dials of a grid, the work of reaching them, and why there may be none."""

import csv

import coordination_oracles as oracle
import pandas as pd
import pytest
from coordination_oracles import MESH, SOURCES, as_raw, key

import bpsbench
from bpsbench import machine_code
from bpsbench.coordination.solvers import sweeps


@pytest.mark.parametrize("step", [0, 0.01, 0.025])
@pytest.mark.parametrize("seed", range(12))
def test_the_sum_is_that_of_an_lp(seed, step, write):
    lines, sources = oracle.random_network(seed)
    found = bpsbench.coordinate(write("grid.raw", as_raw(lines, sources)), "mst", tms_step=step)
    own, pairs = oracle.grid_study(lines, sources)
    assert set(map(key, found.settings)) == set(own)
    assert len(found.to_dict()["pairs"]) == len(pairs)
    assert found.total_time_s == pytest.approx(oracle.least_sum(own, pairs, step=step), rel=1e-5)


@pytest.mark.parametrize("most_as_plain_python", [0, 10**9])
@pytest.mark.parametrize("seed", range(1, 11))
def test_sweeps_and_setting_updates_are_as_defined(seed, most_as_plain_python, write, monkeypatch):
    monkeypatch.setattr(machine_code, "_MOST_AS_PLAIN_PYTHON", most_as_plain_python)
    lines, sources = oracle.random_network(seed, most_buses=14)
    path = write("grid.raw", as_raw(lines, sources))
    found = bpsbench.coordinate(path, "mst").to_dict()
    _, pairs = oracle.grid_study(lines, sources)
    answer = bpsbench.solve(path, "mst", "relays", parallel="keep")
    stages = [set(map(key, stage)) for stage in answer.sequence]
    assert (found["sweeps"], found["resettings"]) == oracle.count_sweeps(stages, pairs)
    every = bpsbench.solve(path, lambda grid: range(2 * len(lines)), "relays", parallel="keep")
    by_index = oracle.count_sweeps([{key(relay)} for relay in every.breakpoints], pairs)
    assert (found["sweeps_without_set"], found["resettings_without_set"]) == by_index


def test_every_set_leads_to_the_same_dials():
    by_mst, by_prdd = (bpsbench.coordinate("case30", method) for method in ("mst", "prdd"))
    assert list(by_mst.to_frame()["tms"]) == list(by_prdd.to_frame()["tms"])
    assert by_mst.resettings != by_prdd.resettings


def test_the_reference_figures(reference):
    for row in csv.DictReader((reference / "coordination.csv").read_text().splitlines()):
        found = bpsbench.coordinate(row["case"], "mst").to_dict()
        counts = [len(found["settings"]), len(found["pairs"])]
        counts += [found["sweeps_without_set"], found["resettings_without_set"]]
        columns = ["working_relays", "pairs", "sweeps_without_set", "resettings_without_set"]
        assert counts == [int(row[column]) for column in columns]
        assert len(found["settings"]) + len(found["blind_relays"]) == int(row["relays"])
        continuous_s = bpsbench.coordinate(row["case"], "mst", tms_step=0).total_time_s
        assert f"{continuous_s:.4f}" == row["total_time_s"]
        assert f"{found['total_time_s']:.4f}" == row["total_time_s_step_0.01"]


def test_pickups_below_the_rating_are_listed(write):
    found = bpsbench.coordinate(write("grid.raw", as_raw()), "mst").to_dict()
    low = {key(relay) for relay in found["settings"] if relay["pickup_pu"] < 1}  # 100 MVA each
    assert set(map(key, found["pickups_below_rating"])) == low
    assert 0 < len(low) < len(found["settings"])


def test_each_pair_is_counted_or_left_out_with_its_reason(write):
    found = bpsbench.coordinate(write("grid.raw", as_raw()), "mst").to_dict()
    assert len(found["pairs"]) + len(found["left_out_pairs"]) == 4 * 3 + 2 + 4 * 3 + 3 * 2
    reasons = {
        (key(one["backup"]), key(one["primary"])): one["reason"] for one in found["left_out_pairs"]
    }
    assert reasons[(5, 4, 1), (4, 1, 1)] == "the backup cannot see its own fault"


@pytest.mark.parametrize("step", [0, 0.01])
@pytest.mark.parametrize("seed", range(12))
def test_a_conflict_needs_each_of_its_pairs(seed, step, write):
    lines, sources = oracle.random_network(seed)
    path = write("grid.raw", as_raw(lines, sources))
    needed = bpsbench.coordinate(path, "mst", cti=1, tms_step=step).to_frame()["tms"].max()
    rules = {"cti": 1, "highest": needed - 0.002, "step": step}
    found = bpsbench.coordinate(path, cti=1, tms_max=rules["highest"], tms_step=step).to_dict()
    assert (found["feasible"], found["total_time_s"], found["settings"]) == (False, None, [])
    own, pairs = oracle.grid_study(lines, sources)
    named = {(key(one["primary"]), key(one["backup"])) for one in found["conflict"]}
    blamed = [pair for pair in pairs if pair[:2] in named]
    assert len(blamed) == len(named) and oracle.least_sum(own, blamed, **rules) is None
    for spared in blamed:
        assert oracle.least_sum(own, [one for one in blamed if one != spared], **rules)
    enough = float(found["verdict"].partition("--tms-max ")[2].split(". ")[0])
    assert needed <= enough < needed + 0.01


def test_a_chain_is_shown_from_its_far_end(write):
    feeder = [(bus, bus + 1, 0.02j) for bus in range(1, 7)]
    found = bpsbench.coordinate(write("grid.raw", as_raw(feeder, [(1, 0.2j)])), tms_max=0.12)
    chain = found.to_dict()["conflict"]
    assert [one["backup"] for one in chain[:-1]] == [one["primary"] for one in chain[1:]]
    assert [one["least_backup_tms"] > 0.12 for one in chain] == [False] * (len(chain) - 1) + [True]
    assert f"A chain of {len(chain)} pairs" in repr(found)


def test_a_loop_that_no_dial_can_satisfy(write):
    """A pickup just under its close-in current makes each relay of the ring a slow primary."""
    folder = oracle.write_study(
        write("x", "").parent / "ring",
        [(name, 100, 300) for name in "ABC"],
        [(primary, backup, 300, 900) for primary, backup in ("AB", "BC", "CA")],
    )
    found = bpsbench.coordinate(folder, plugs=[1]).to_dict()
    assert len(found["conflict"]) == 3
    assert "with a loop" in found["verdict"] and "found none either" in found["verdict"]


def test_dials_that_do_not_settle_get_a_message(write, monkeypatch):
    monkeypatch.setattr(machine_code, "_MOST_AS_PLAIN_PYTHON", 10**9)
    monkeypatch.setattr(sweeps, "MOST_SWEEPS", 2)
    with pytest.raises(bpsbench.MethodError, match="still rising"):
        bpsbench.coordinate(write("grid.raw", as_raw()), tms_step=0, cti=1)


def test_wrong_dials_are_never_called_coordinated(write, monkeypatch):
    def too_low(*arguments):
        found = sweeps.least_dials(*arguments)
        found.tms[found.tms.argmax()] -= 0.01
        return found

    monkeypatch.setattr("bpsbench.coordination.of_grid.least_dials", too_low)
    with pytest.raises(bpsbench.MethodError, match="failed their check"):
        bpsbench.coordinate(write("grid.raw", as_raw()), "mst")


def test_an_invalid_set_is_no_order():
    with pytest.raises(bpsbench.MethodError, match="no valid set"):
        bpsbench.coordinate("case9", lambda grid: [])
    scheme = pd.DataFrame({"from": range(1, 10), "to": None, "role": "never"})
    with pytest.raises(bpsbench.MethodError, match="has no allowed relay"):
        bpsbench.coordinate("case9", scheme=scheme)


def test_a_pair_reaches_through_an_absent_relay_to_the_fault_beyond(write):
    scheme = pd.DataFrame({"from": [2], "to": [3], "role": ["absent"]})
    ring = [(1, 2, 0.2j), (2, 3, 0.03j), (3, 4, 0.1j), (4, 1, 0.2j)]
    found = bpsbench.coordinate(write("grid.raw", as_raw(ring, SOURCES[:1])), "mst", scheme=scheme)
    assert (2, 3, 1) not in map(key, found.settings)
    (pair,) = (one for one in found.to_dict()["pairs"] if key(one["backup"]) == (1, 2, 1))
    assert key(pair["primary"]) == (3, 4, 1)
    assert pair["backup_pu"] == pytest.approx(oracle.seen_by((1, 2, 1), ring, SOURCES[:1], 3))


def test_a_line_in_sections_is_set_as_the_whole_line(write):
    a, b, z = MESH[0]
    in_sections = [(a, 8, z / 4), (9, 8, z / 2), (9, b, z / 4), *MESH[1:]]
    later = "0\n0\n0\n0\n0\n1,2,'&1',1,8,9\n0 / END OF MULTI-SECTION LINE DATA\n"
    whole = bpsbench.coordinate(write("whole.raw", as_raw()), "mst", tms_step=0)
    found = bpsbench.coordinate(
        write("cut.raw", as_raw(in_sections, later=later)), "mst", tms_step=0
    )
    assert len(found.settings) == len(whole.settings)
    assert found.total_time_s == pytest.approx(whole.total_time_s)


def test_a_relay_on_a_tapped_line_sees_its_weakest_end(write):
    lines = [(1, 9, 0.05j), (9, 2, 0.05j), (9, 3, 0.4j), (2, 4, 0.1j), (3, 5, 0.1j)]
    scheme = pd.DataFrame({"from": [9], "to": [None], "role": ["absent"]})
    found = bpsbench.coordinate(write("grid.raw", as_raw(lines, [(1, 0.1j)])), "mst", scheme=scheme)
    assert found.settings[0]["far_pu"] == pytest.approx(1 / 0.55)
    seen = {key(one["primary"]): one["backup_pu"] for one in found.to_dict()["pairs"]}
    assert seen == pytest.approx({(2, 4, 1): 1 / 0.2, (3, 5, 1): 1 / 0.55})
