"""A fault study's plugs and dials, against a search through every choice of plugs."""

import coordination_oracles as oracle
import numpy as np
import pytest
from coordination_oracles import write_study

import bpsbench
from bpsbench.coordination.solvers import plug_milp

PLUGS = [1, 2.5, 5]


def random_study(seed, has_second_state):
    """Three relays in a loop, with one chord. Every relay picks up at the lowest plug."""
    rng = np.random.default_rng(seed)
    relays = [(name, 100, int(rng.integers(1500, 6000))) for name in "ABC"]
    own_a = {name: amperes for name, _, amperes in relays}
    pairs = [(p, b, own_a[p], int(rng.integers(300, 2500))) for p, b in ("AB", "BC", "CA", "AC")]
    if has_second_state:
        pairs += [(p, b, *rng.integers(520, 1500, 2).tolist()) for p, b in ("AB", "BC")]
    return relays, pairs


def compared(folder, relays, pairs, step=0, highest=1.1):
    options = {"plugs": PLUGS, "tms_step": step, "tms_max": highest}
    found = bpsbench.coordinate(write_study(folder, relays, pairs), **options).to_dict()
    expected_s = oracle.least_sum_of_study(relays, pairs, PLUGS, step=step, highest=highest)
    assert found["total_time_s"] == (expected_s and pytest.approx(expected_s, rel=1e-7))
    assert found["feasible"] == found["optimal"] == (expected_s is not None)
    return found


@pytest.mark.parametrize("step", [0, 0.02])
@pytest.mark.parametrize("seed", range(5))
def test_sweeps_are_enough_with_one_current_for_each_primary(seed, step, tmp_path):
    found = compared(tmp_path, *random_study(seed, has_second_state=False), step)
    assert found["found_by"] == "sweeps"


@pytest.mark.parametrize("step", [0, 0.02])
def test_a_second_state_may_need_the_milp(step, tmp_path):
    found = [compared(tmp_path, *random_study(seed, True), step) for seed in range(8)]
    assert "MILP" in {one["found_by"] for one in found}


def test_each_conflict_needs_all_of_its_pairs(tmp_path):
    verdicts = ""
    for seed in range(12):
        relays, pairs = random_study(seed, has_second_state=True)
        found = compared(tmp_path, relays, pairs, highest=0.09)
        verdicts += found["verdict"]
        blamed = [
            (one["primary"]["relay"], one["backup"]["relay"], one["primary_a"], one["backup_a"])
            for one in found["conflict"]
        ]
        if blamed:
            assert oracle.least_sum_of_study(relays, blamed, PLUGS, highest=0.09) is None
        for spared in blamed:
            rest = [one for one in blamed if one != spared]
            assert oracle.least_sum_of_study(relays, rest, PLUGS, highest=0.09)
    assert "past the limit of 0.09" in verdicts


def test_a_conflict_that_only_the_milp_shows(tmp_path):
    """B must be slow behind A, and quick at two currents, for which no one plug will do."""
    relays = [(name, 100, 5000) for name in "ABCD"]
    pairs = [("A", "B", 5000, 1000), ("B", "C", 5000, 2000), ("B", "D", 560, 2000)]
    write_study(tmp_path, relays, pairs)
    (tmp_path / "relays.csv").write_text(
        "relay,ct_ratio,primary_a,plug,tms\n"
        "A,100,5000,1,0.4\nB,100,5000,,\nC,100,5000,1,0.3\nD,100,5000,1,0.72\n"
    )
    found = bpsbench.coordinate(tmp_path, plugs=[1, 5]).to_dict()
    assert "No choice of plugs coordinates these 3 pairs together" in found["verdict"]


def test_a_milp_that_runs_out_of_time_says_so(tmp_path, monkeypatch):
    seed = next(
        seed
        for seed in range(20)
        if compared(tmp_path, *random_study(seed, True))["found_by"] == "MILP"
    )
    solved = plug_milp._solved
    monkeypatch.setattr(plug_milp, "_solved", lambda *given: (solved(*given)[0], -np.inf))
    found = bpsbench.coordinate(write_study(tmp_path, *random_study(seed, True)), plugs=PLUGS)
    assert found.feasible and not found.to_dict()["optimal"]
    assert "The MILP stopped with its bound at" in found.to_dict()["verdict"]


def test_what_cannot_pick_up_is_left_out_and_a_weak_backup_keeps_a_low_plug(tmp_path):
    relays = [("A", 100, 4000), ("B", 100, 4000), ("C", 100, 90), ("D", 100, "")]
    pairs = [
        ("A", "B", 4000, 200),
        ("B", "A", 4000, 100),
        ("C", "A", 90, 900),
        ("A", "D", 4000, 900),
    ]
    found = bpsbench.coordinate(write_study(tmp_path, relays, pairs), plugs=PLUGS).to_dict()
    settings = {one["relay"]: one for one in found["settings"]}
    assert settings["B"]["plug"] == 1 and settings["D"]["time_s"] is None
    assert found["total_time_s"] == settings["A"]["time_s"] + settings["B"]["time_s"]
    assert [one["relay"] for one in found["blind_relays"]] == ["C"]
    assert [one["reason"] for one in found["left_out_pairs"]] == [
        "the current is too low for the backup",
        "the primary cannot see its own fault",
    ]


def test_a_current_that_equals_the_pickup_does_not_trip(tmp_path):
    assert 90 * 0.7 < 63
    write_study(tmp_path, [("A", 90, 4000), ("B", 90, 4000)], [("A", "B", 4000, 63)])
    assert len(bpsbench.coordinate(tmp_path, plugs=[0.7]).to_dict()["left_out_pairs"]) == 1


@pytest.mark.parametrize(
    ("name", "plugs", "tms_max", "cti", "least_s"),
    [
        ("bus3", np.arange(1.5, 5.1, 0.5), 1.1, 0.2, "1.598707"),
        ("bus8", [0.5, 0.6, 0.8, 1, 1.5, 2, 2.5], 1.1, 0.3, "8.427123"),
        ("bus30", np.arange(1.5, 5.1, 0.5), 1.0, 0.3, "22.207070"),
    ],
)
@pytest.mark.parametrize("needs_milp", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_three_systems(name, plugs, tms_max, cti, least_s, needs_milp, shared, monkeypatch):
    if needs_milp:  # a poor first choice leaves it all to the MILP
        monkeypatch.setattr(
            "bpsbench.coordination.solvers.plugs._quickest_plugs",
            lambda study, choices, least: least.is_usable.argmax(axis=1),
        )
    folder = shared / "coordination" / name
    found = bpsbench.coordinate(
        folder, plugs=plugs, tms_min=0.1, tms_max=tms_max, cti=cti
    ).to_dict()
    assert f"{found['total_time_s']:.6f}" == least_s and found["optimal"]
    assert found["found_by"] == ("MILP" if needs_milp else "sweeps")
