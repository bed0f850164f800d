"""Spoil one setting of a coordinated study. The verdict must agree with which relay trips first."""

import math

import coordination_oracles as oracle
import numpy as np
import pandas as pd
import pytest
from coordination_oracles import AMPERES_PER_PU, as_raw, key, write_study

import bpsbench
from bpsbench.text.saving import save

FACTORS = [0.1, 0.5, 0.9, 1.1, 1.7, 1.9, 2.1, 4, 10, 100]


def trip_time_s(setting, amperes):
    multiple = amperes / setting["pickup_a"]
    by_curve_s = math.inf
    if multiple > 1:
        by_curve_s = setting["tms"] * oracle.CURVES[setting["curve"]](multiple)
    return min(by_curve_s, 0 if amperes > setting.get("inst_a", math.inf) else math.inf)


def simulated(settings, faults, before):
    """A fault is its primary, the current in that, and the current in each relay behind it."""
    for primary, amperes, behind in faults:
        primary_s = trip_time_s(settings[primary], amperes)
        backups_s, backups_before_s = (
            [trip_time_s(each[backup], behind[backup]) for backup in behind]
            for each in (settings, before)
        )
        first_s, first_before_s = (
            min(one, default=math.inf) for one in (backups_s, backups_before_s)
        )
        if primary_s == math.inf:
            return "blind"
        if first_s < primary_s + 0.3 - 1e-6:
            return "too soon"
        if first_s == math.inf > first_before_s:
            return "no backup"
    return "coordinated"


def spoiled(settings, rng, columns=("pickup_a", "pickup_a", "tms", "curve", "inst_a")):
    relay, column = list(settings)[rng.integers(len(settings))], rng.choice(columns)
    own = settings[relay]
    value = rng.choice(list(oracle.CURVES))
    if column != "curve":
        value = rng.choice(FACTORS) * own.get(column, own["pickup_a"]) * rng.uniform(0.97, 0.99)
    return {**settings, relay: {**own, str(column): value.item()}}


def only(record, *keys):
    return {name: record[name] for name in (*keys, "pickup_a", "tms", "curve")}


def grid_faults(lines, sources, relays):
    line_of = oracle.relays_of(lines)
    return [
        (
            primary,
            AMPERES_PER_PU * oracle.near(primary, lines, sources),
            {
                backup: AMPERES_PER_PU * oracle.seen_by(backup, lines, sources, primary[0])
                for backup in relays
                if backup[1] == primary[0] and line_of[backup] != line_of[primary]
            },
        )
        for primary in relays
    ]


def test_on_grids(write):
    outcomes = []
    for seed in range(12):
        lines, sources = oracle.random_network(seed)
        case = bpsbench.load_case(write("grid.raw", as_raw(lines, sources)), parallel="keep")
        found = bpsbench.coordinate(case, "mst", tms_max=100)
        if "trips in place of" in found.to_dict()["verdict"]:  # behind a series capacitor
            continue
        before = {key(one): only(one, "from", "to", "circuit") for one in found.settings}
        faults, rng = grid_faults(lines, sources, before), np.random.default_rng(seed)
        assert found.feasible and simulated(before, faults, before) == "coordinated"
        for _ in range(30):
            settings = spoiled(before, rng)
            outcomes.append(simulated(settings, faults, before))
            checked = bpsbench.coordinate(case, settings=pd.DataFrame(settings.values()))
            assert checked.feasible == (outcomes[-1] == "coordinated"), (seed, settings)
    assert set(outcomes) == {"blind", "too soon", "no backup", "coordinated"}


def test_on_fault_studies(tmp_path):
    """Each relay has one backup, which is weak enough to need a low plug now and then."""
    outcomes = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        relays = [(name, 100, int(rng.integers(1500, 6000))) for name in "ABCD"]
        pairs = [
            (name, backup, amperes, int(rng.choice([70, 130, 900])))
            for (name, _, amperes), backup in zip(relays, "BCDA", strict=True)
        ]
        folder = write_study(tmp_path / "study", relays, pairs)
        before = {one["relay"]: only(one, "relay") for one in bpsbench.coordinate(folder).settings}
        faults = [(name, amperes, {backup: behind}) for name, backup, amperes, behind in pairs]
        for _ in range(30):
            settings = spoiled(before, rng)
            outcomes.append(simulated(settings, faults, before))
            checked = bpsbench.coordinate(folder, settings=pd.DataFrame(settings.values()))
            assert checked.feasible == (outcomes[-1] == "coordinated"), (seed, settings)
    assert set(outcomes) == {"blind", "too soon", "no backup", "coordinated"}


def test_dials_that_are_computed_around_a_spoiled_pickup(write):
    case = bpsbench.load_case(write("grid.raw", as_raw()), parallel="keep")
    names = ("from", "to", "circuit")
    before = {key(one): only(one, *names) for one in bpsbench.coordinate(case, "mst").settings}
    faults, rng = grid_faults(oracle.MESH, oracle.SOURCES, before), np.random.default_rng(0)
    outcomes = set()
    for _ in range(60):
        scheme = pd.DataFrame(spoiled(before, rng, ["pickup_a"]).values())[[*names, "pickup_a"]]
        found = bpsbench.coordinate(case, "mst", scheme=scheme, tms_max=100)
        outcomes.add(
            outcome := simulated({key(one): one for one in found.settings}, faults, before)
        )
        assert found.feasible == found.to_dict()["optimal"] == (outcome == "coordinated")
    assert outcomes == {"blind", "no backup", "coordinated"}


FEEDER = [(1, 2, 0.1j), (2, 3, 0.1j)]


def verdict_of(write, lines, sources=((1, 0.1j),), **options):
    found = bpsbench.coordinate(write("grid.raw", as_raw(lines, sources)), **options)
    return found.feasible, found.to_dict()["verdict"]


def test_the_verdict_counts_what_our_rule_leaves_out_and_says_whose_the_pickups_are(write):
    feasible, verdict = verdict_of(write, [*FEEDER, (3, 4, 30j), (4, 5, 1j)], method="mst")
    assert feasible and "5 blind relays (4 with no source behind) and 4 pairs" in verdict
    assert "bpsbench chose the pickups, as none were given." in verdict
    results = bpsbench.run(write("own.raw", as_raw(FEEDER, [(1, 0.1j)])), "mst", coordinate=True)
    assert "left out, and not checked: 2 and 1 on own.raw" in results._repr_html_()
    given = pd.DataFrame({"from": [1, 2], "to": [2, 3], "tms": [0.5, 0.1], "Ip": [900, None]})
    assert "chose the pickups for 1 of 2 relays" in verdict_of(write, FEEDER, settings=given)[1]
    assert "ours" not in verdict_of(write, FEEDER, settings=given.fillna(600))[1]


def test_a_check_of_no_pair_at_all_is_no_pass(write):
    given = pd.DataFrame({"from": [1, 2], "to": [2, 3], "tms": [0.1, 0.5]})
    feasible, verdict = verdict_of(write, FEEDER, [(1, 100j)], settings=given)
    assert not feasible and "NOT checked, as every pair is left out" in verdict
    path = write("weak.raw", as_raw(FEEDER, [(1, 100j)]))
    (without_set,) = bpsbench.run(path, "mst", coordinate=True, repeats=1).without_set.values()
    assert without_set.resettings is None and "every pair is left out" in without_set.message


def test_a_primary_that_is_missing_from_the_table_cannot_hide_behind_our_least_pickup(write):
    lines = [*FEEDER, (3, 4, 30j), (4, 5, 1j)]
    given = pd.DataFrame({"from": [1, 2, 3], "to": [2, 3, 4], "tms": [0.9, 0.4, 0.1]})
    assert verdict_of(write, lines, settings=given)[0]
    assert not verdict_of(write, lines, settings=given.assign(pickup_a=[None, None, 5]))[0]


def test_a_backup_that_trips_for_a_primary_that_our_rule_blinds_is_counted(write):
    """The capacitor makes the far current of 2->3 more than twice its near current."""
    feasible, verdict = verdict_of(write, [(1, 2, 0.1j), (2, 3, -0.15j), (1, 4, 1j), (4, 5, 1j)])
    assert feasible and "In 1 of those pairs, the backup trips in place of a blind" in verdict


def test_a_pickup_in_the_scheme_that_blinds_a_relay_stops_the_count_of_a_study(write):
    scheme = pd.DataFrame({"from": [1], "to": [2], "pickup_a": [1e6]})
    path = write("grid.raw", as_raw())
    results = bpsbench.run(path, "mst", scheme=scheme, coordinate=True, repeats=1)
    (without_set,) = results.without_set.values()
    assert results.runs[0].resettings is None and "pickup of the scheme" in without_set.message


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".json"])
def test_a_saved_file_says_which_plugs_were_on_offer_and_keeps_its_verdict(suffix, tmp_path):
    """C backs B up only at a plug below 0.8."""
    relays = [(name, 100, 4000) for name in "ABC"]
    folder = write_study(tmp_path / "study", relays, [("A", "B", 4000, 900), ("B", "C", 4000, 80)])
    path, found = tmp_path / f"settings{suffix}", bpsbench.coordinate(folder, plugs=[1, 2])
    found.save(path)
    assert bpsbench.coordinate(folder, settings=path).feasible
    bare = found.to_frame().drop(columns="lowest_plug")
    assert bpsbench.coordinate(folder, settings=bare, plugs=[1, 2]).feasible
    checked = bpsbench.coordinate(folder, settings=bare)
    assert "without a backup that picks up: B." in checked.to_dict()["verdict"]
    checked.save(path)
    assert not checked.feasible and not bpsbench.coordinate(folder, settings=path).feasible

    # Our unedited file may also leave it unsaid.
    path = tmp_path / "unsaid.csv"
    text = bare.assign(checksum="").to_csv(index=False).rstrip()
    save(path, [text.encode()], lambda seal: seal + b"\n")
    assert bpsbench.coordinate(folder, settings=path).feasible


def test_a_relay_cannot_be_dropped_from_the_settings_of_a_study(tmp_path, write):
    relays = [("A", 100, 4000), ("B", 100, 4000), ("C", 100, 150)]
    folder = write_study(tmp_path / "study", relays, [("A", "B", 4000, 900), ("C", "A", 150, 150)])
    with pytest.raises(bpsbench.InputError, match=r"not complete for 1 relay \(C\)"):
        bpsbench.coordinate(folder, settings=write("s.csv", "relay,plug,tms\nA,2,0.1\nB,2,0.5\n"))


def test_an_instantaneous_stage_is_saved_and_drawn(write, tmp_path):
    grid = write("grid.raw", as_raw(FEEDER, [(1, 0.1j)]))
    given = write("s.csv", "from,to,tms,inst_a,inst_s\n1,2,0.5,2000,0.1\n2,3,0.1,,\n")
    found = bpsbench.coordinate(grid, settings=given)
    assert found.failed_pairs[0]["backup_time_s"] == 0.1
    for name in ("out.csv", "out.xlsx", "out.json"):
        found.save(tmp_path / name)
        assert not bpsbench.coordinate(grid, settings=tmp_path / name).feasible
    dots = [line for line in found.plot().axes[0].get_lines() if line.get_marker() == "o"]
    assert dots[1].get_ydata() == pytest.approx([0.1])
    verdict = bpsbench.coordinate(grid, scheme=given).to_dict()["verdict"]
    assert "needs 1->2 to be slower than its instantaneous stage" in verdict
