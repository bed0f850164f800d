"""Instantaneous stages, definite time, own ranges, flat curves and pickups above the rating."""

import itertools
import json
import math

import coordination_oracles as oracle
import numpy as np
import pytest
from coordination_oracles import AMPERES_PER_PU, as_raw, key, write_study

import bpsbench

PLUGS, STEP = [1, 4], 0.04
CHAIN = [("A", "B", 3000, 3000), ("B", "C", 4000, 4000)]
FEEDER = [(1, 2, 0.1j), (2, 3, 0.1j), (3, 4, 0.1j)]


def study(folder, columns, rows, pairs=CHAIN):
    write_study(folder, [], pairs)
    lines = [f"relay,ct_ratio,primary_a,{columns}", *rows]
    (folder / "relays.csv").write_text("\n".join(lines) + "\n")
    return folder


def dials(found):
    return {one["relay"]: one["tms"] for one in found.settings}


def random_relays(rng):
    relays = {}
    for name in "ABC":
        lowest = float(rng.choice([0.05, 0.1]))
        relays[name] = {
            "near_a": int(rng.integers(2500, 6000)),
            "curve": str(rng.choice(["IEC-SI", "IEC-SI", "IEC-VI", "US-U2", "DT"])),
            "inst_a": int(rng.choice([80, 900, 1800, 2400, 9000], p=[0.1, 0.1, 0.3, 0.3, 0.2])),
            "inst_s": float(rng.choice([0, 0.2, 0.45, 0.9])),
            "tms_min": lowest,
            "tms_max": lowest + float(rng.choice([0.6, 1.4])),
        }
    return relays


def least_sum_by_trying_all(relays, pairs, flat_from):
    def times_s(name, amperes):
        """Each relay's settings run along an axis of its own."""
        relay, times = relays[name], []
        each_dial = np.arange(relay["tms_min"], relay["tms_max"] + 0.01, STEP)
        for plug, tms in itertools.product(PLUGS, each_dial):
            multiple = min(amperes / (100 * plug), flat_from)
            by_curve_s = tms * oracle.CURVES[relay["curve"]](multiple) if multiple > 1 else math.inf
            times.append(
                min(by_curve_s, relay["inst_s"] if amperes > relay["inst_a"] else math.inf)
            )
        return np.reshape(times, [-1 if other == name else 1 for other in relays])

    sums = sum(times_s(name, one["near_a"]) for name, one in relays.items())
    for primary, backup, primary_a, backup_a in pairs:
        backup_s = times_s(backup, backup_a)
        holds = (times_s(primary, primary_a) + 0.3 - 1e-9 <= backup_s) & (backup_s < math.inf)
        sums = np.where(holds, sums, math.inf)
    return sums.min() if sums.min() < math.inf else None


def test_stages_ranges_and_flat_curves_against_trying_every_setting(tmp_path):
    outcomes = set()
    for seed in range(120):
        rng = np.random.default_rng(seed)
        relays, flat_from = random_relays(rng), float(rng.choice([8, 20, 1000]))
        pairs = [(p, b, relays[p]["near_a"], int(rng.integers(300, 2000))) for p, b in ("AB", "BC")]
        if seed % 4:  # a second state, in which B is a primary near its higher pickup
            pairs.append(("B", "C", *rng.integers(450, 1000, 2).tolist()))
        rows = [",".join(map(str, [name, 100, *one.values()])) for name, one in relays.items()]
        folder = study(tmp_path, "curve,inst_a,inst_s,tms_min,tms_max", rows, pairs)
        found = bpsbench.coordinate(folder, plugs=PLUGS, tms_step=STEP, max_multiple=flat_from)
        expected_s, keys = least_sum_by_trying_all(relays, pairs, flat_from), found.to_dict()
        json.dumps(keys, allow_nan=False)
        assert found.feasible == (expected_s is not None), seed
        if keys["optimal"]:
            assert found.total_time_s == pytest.approx(expected_s), seed
        elif found.feasible:
            assert "may not be the least" in keys["verdict"]
        outcomes.add(keys["found_by"])
    assert outcomes == {"sweeps", "MILP", None}


def test_a_primarys_stage_lets_its_backup_be_quicker(write):
    grid = write("grid.raw", as_raw(FEEDER, [(1, 0.1j)]))
    scheme = write("s.csv", "from,to,inst_a,inst_s\n2,3,2400,0.02\n")
    found = bpsbench.coordinate(grid, scheme=scheme, tms_step=0)
    first = next(one for one in found.settings if key(one) == (1, 2, 1))
    assert first["tms"] == pytest.approx(max(0.05, 0.32 / oracle.standard_inverse(2)))
    assert found.feasible and found.total_time_s < bpsbench.coordinate(grid).total_time_s


def test_a_backups_stage_that_overreaches_is_the_conflict(tmp_path):
    folder = study(tmp_path, "inst_a", ["A,80,3000,", "B,80,4000,2500", "C,80,5000,"])
    found = bpsbench.coordinate(folder).to_dict()
    assert "needs B to be slower than its instantaneous stage" in found["verdict"]
    assert [one["least_backup_tms"] for one in found["conflict"]] == [None]


def test_a_definite_time_dial_is_a_delay(tmp_path):
    rows = ["A,400/1,6000,320,0.4,DT", "B,800/1,8000,880,,"]
    found = bpsbench.coordinate(study(tmp_path, "pickup_a,tms,curve", rows, [("A", "B", 6e3, 6e3)]))
    assert dials(found)["B"] == pytest.approx(0.7 / oracle.standard_inverse(6000 / 880))


@pytest.mark.parametrize("curve", ["IEEE-EI", "US-U4", "U4"])
def test_ieee_and_us_dials_go_to_15_unless_a_limit_is_given(tmp_path, curve):
    folder = study(tmp_path, "curve", [f"{name},80,5000,{curve}" for name in "ABC"])
    found = bpsbench.coordinate(folder)
    assert found.feasible and 1.1 < dials(found)["C"] <= 15
    assert "past the limit of 1.1" in bpsbench.coordinate(folder, tms_max=1.1).to_dict()["verdict"]


def test_a_relays_own_range_comes_first_and_is_saved(tmp_path):
    rows = ["A,80,3000,0.5,", "B,80,4000,,", "C,80,5000,,3"]
    folder = study(tmp_path / "study", "tms_min,tms_max", rows)
    found = bpsbench.coordinate(folder, plugs=[1], cti=0.8)
    assert dials(found)["A"] == 0.5 and 1.1 < dials(found)["C"] < 3
    found.save(tmp_path / "out.xlsx")
    plain = write_study(tmp_path / "plain", [row.split(",")[:3] for row in rows], CHAIN)
    again = bpsbench.coordinate(plain, settings=tmp_path / "out.xlsx")
    assert again.settings == [pytest.approx(one) for one in found.settings]
    rows[2] = "C,80,5000,,0.2"
    verdict = bpsbench.coordinate(study(folder, "tms_min,tms_max", rows)).to_dict()["verdict"]
    assert "the dial of C past its own limit of 0.2. Raise" in verdict.replace(
        "bpsbench chose the pickups, as none were given. ", ""
    )


@pytest.mark.parametrize("limits", ["0.5,0.2", "2,", ",0.01", ",500"])
def test_an_empty_range_is_refused_with_its_line(tmp_path, limits):
    rows = ["A,80,3000,,", f"B,80,4000,{limits}", "C,80,5000,,"]
    with pytest.raises(bpsbench.InputError, match="the dial of B cannot run from") as refusal:
        bpsbench.coordinate(study(tmp_path, "tms_min,tms_max", rows))
    assert refusal.value.line == 3


def test_high_multiples_are_named_and_flat_curves_change_the_verdict(tmp_path):
    relays = [("A", 40, 6000), ("B", 240, 8000)]
    folder = write_study(tmp_path / "study", relays, [("A", "B", 6000, 2000)])
    found = bpsbench.coordinate(folder, plugs=[0.5])
    assert "above 20 times their pickups: A (300 times), B (67" in found.to_dict()["notes"][0]
    found.save(tmp_path / "dials.csv")
    flat = bpsbench.coordinate(folder, settings=tmp_path / "dials.csv", max_multiple=20)
    assert flat.failed_pairs[0]["primary_time_s"] == pytest.approx(0.05 * 2.26736, rel=1e-5)
    again = bpsbench.coordinate(folder, plugs=[0.5], max_multiple=20)
    assert again.feasible and not again.to_dict()["notes"]


def test_the_plot_shows_each_stage_and_the_flat_part(tmp_path):
    rows = ["A,80,3000,1,DT,2000,0.02,0.2", "B,80,4000,1,US-U3,,,", "C,80,5000,1,,,,"]
    folder = study(tmp_path, "plug,curve,inst_a,inst_s,tms_min", rows)
    figure = bpsbench.coordinate(folder, max_multiple=10).plot(relay="A")
    primary, _, backup, _ = figure.axes[0].get_lines()
    assert np.interp([500, 1990, 2010], *primary.get_data()) == pytest.approx([0.2, 0.2, 0.02])
    assert np.interp([810, 3000], *backup.get_data()) == pytest.approx([0.32, 0.32])
    legend = " ".join(text.get_text() for text in figure.legends[0].get_texts())
    for words in ("delay 0.2 s (of 0.2 to 1.1)", "0.02 s above 2,000 A", "flat above 10 times"):
        assert words in legend


def test_no_pickup_that_we_choose_is_below_the_rating(tmp_path):
    assert bpsbench.coordinate("case30", "mst").to_dict()["pickups_below_rating"]
    found = bpsbench.coordinate("case30", "mst", above_rating=1.25)
    keys = found.to_dict()
    assert found.feasible and not keys["pickups_below_rating"]
    assert "That leaves these relays without a backup that picks up: 1->2." in keys["verdict"]
    found.save(tmp_path / "dials.csv")
    assert bpsbench.coordinate(
        "case30", settings=tmp_path / "dials.csv", above_rating=1.25
    ).feasible


def test_a_rating_that_blinds_a_relay_is_not_coordinated(write):
    grid = write("grid.raw", as_raw(FEEDER, [(1, 0.1j)]))  # each line is rated at 1 pu
    found = bpsbench.coordinate(grid, above_rating=2.2)
    pickups_pu = [one["pickup_a"] / AMPERES_PER_PU for one in found.settings]
    assert found.feasible and pickups_pu == pytest.approx([2.5, 2.2, 2.2])
    blinded = bpsbench.coordinate(grid, above_rating=3.5).to_dict()
    assert not blinded["feasible"]
    assert "do not pick up for their own close-in faults: 3->4" in blinded["verdict"]


def test_a_grid_without_ratings_gets_a_note_and_a_folder_is_refused(tmp_path):
    notes = bpsbench.coordinate("case14", "mst", above_rating=1.2).to_dict()["notes"]
    assert any("have no rating" in note for note in notes)
    folder = study(tmp_path, "tms", [f"{name},80,5000," for name in "ABC"])
    with pytest.raises(bpsbench.InputError, match="--above-rating is for a grid"):
        bpsbench.coordinate(folder, above_rating=1.2)
