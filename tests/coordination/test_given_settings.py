"""Settings that a user fixes or brings to be checked, and the folder of a fault study."""

import json
from pathlib import Path

import coordination_oracles as oracle
import openpyxl
import pandas as pd
import pytest
from coordination_oracles import AMPERES_PER_PU, as_raw, key, write_study
from grid_files import as_workbook

import bpsbench
from bpsbench import InputError

SAMPLES = Path(__file__).parents[1] / "samples" / "settings-1"
RELAYS = [("A", 100, 4000), ("B", 100, 3000), ("C", 80, 2500)]
PAIRS = [("A", "B", 4000, 1200), ("B", "C", 3000, 900), ("C", "A", 2500, 700)]


@pytest.fixture
def grid(write):
    return write("grid.raw", as_raw())


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path / "study", RELAYS, PAIRS)


@pytest.mark.parametrize("curve", oracle.CURVES)
def test_a_scheme_fixes_a_pickup_a_dial_or_a_curve(curve, grid, write):
    text = f"From;To;Pickup (A);Time dial;Curve\n4;5;300;0,055;{curve.lower()}\n1;;;;{curve}\n"
    found = bpsbench.coordinate(grid, "mst", scheme=write("s.csv", text), tms_max=100).to_dict()
    settings = {key(one): one for one in found["settings"]}
    own = settings[4, 5, 1]
    assert (own["pickup_a"], own["tms"]) == (pytest.approx(300), 0.055)
    assert own["time_s"] == pytest.approx(0.055 * oracle.CURVES[curve](own["near_a"] / 300))
    assert {one["curve"] for relay, one in settings.items() if relay[0] == 1} == {curve}
    for pair in found["pairs"]:
        backup_s, primary_s = (
            one["tms"] * oracle.CURVES[one["curve"]](pair[f"{role}_a"] / one["pickup_a"])
            for role in ("backup", "primary")
            for one in [settings[key(pair[role])]]
        )
        assert backup_s - primary_s == pytest.approx(pair["margin_s"]) and pair["margin_s"] >= 0.3
    assert "From the scheme: 1 pickup, 1 dial, 5 curves." in found["assumptions"]


def test_a_fixed_dial_that_is_too_low_is_a_conflict(grid):
    scheme = pd.DataFrame({"from": [1], "to": [2], "role": ["always"], "tms": [0.02]})
    case = bpsbench.load_case(grid, scheme=scheme)
    scheme["tms"] = 1  # the case keeps what it was given
    found = bpsbench.coordinate(case).to_dict()
    assert "the dial of 1->2 past the 0.02 at which it is fixed" in found["verdict"]


@pytest.mark.parametrize(
    ("columns", "row", "message"),
    [
        ("tms", "1,2,,soon", "line 2: tms is 'soon'"),
        ("tms", "1,2,,0", "line 2: tms is '0'. Give a number above 0"),
        ("pickup", "1,2,,-5", "line 2: pickup_a is '-5'"),
        ("curve", "1,2,,very inverse", "line 2: unknown curve 'very inverse'"),
        ("plug", "1,2,,1.5", "line 2: a grid has no CT ratios"),
        ("tms", "1,2,,0.1\n1,,,0.2", "line 3: the relay 1->2 has another tms"),
        ("pickup_a,pickup_pu", "1,2,,500,2", "line 2: the relay 1->2 has two pickups"),
        ("tms", "1,2,absent,0.1", "line 2: 1->2 is given a setting, but there is no relay"),
        ("tms,dial", "1,2,,0.1,0.1", "both 'tms' and 'dial' could be the tms column"),
    ],
)
def test_a_wrong_setting_refuses_only_coordinate(columns, row, message, grid, write):
    scheme = write("scheme.csv", f"from,to,role,{columns}\n{row}\n")
    assert bpsbench.solve(grid, "mst", scheme=scheme).valid
    with pytest.raises(InputError, match=f"scheme.csv.*{message}"):
        bpsbench.coordinate(grid, scheme=scheme)


def test_a_sheet_of_settings_beside_the_roles(grid, write):
    sheets = {
        "Scheme": [["from", "to", "tms"], [4, 5, 0.2], [77, 1, None]],
        "Roles": [["from", "to", "role", "pickup (kA)"], [2, 3, "absent", None], [1, 2, None, 3]],
    }
    found = bpsbench.coordinate(grid, "mst", scheme=write("s.xlsx", as_workbook(sheets)))
    dials = {key(one): one["tms"] for one in found.settings}
    assert dials[4, 5, 1] == 0.2 and (2, 3, 1) not in dials
    assert found.settings[0]["pickup_a"] == pytest.approx(3000)


def test_amperes_need_a_voltage():
    scheme = pd.DataFrame({"from": [1], "to": [2], "pickup": [400]}, index=["mine"])
    with pytest.raises(InputError, match=r"row mine of the DataFrame: .* its bus has no voltage"):
        bpsbench.coordinate("case14", scheme=scheme)


def test_given_settings_fail_by_the_right_amounts(grid):
    settings = bpsbench.coordinate(grid, "mst").to_frame().assign(tms=0.06)
    found = bpsbench.coordinate(grid, settings=settings)
    _, pairs = oracle.grid_study(oracle.MESH, oracle.SOURCES)
    shortfall_s = {pair[:2]: 0.3 - 0.06 * (pair[3] - pair[2]) for pair in pairs}
    failed = {
        (key(one["primary"]), key(one["backup"])): one["shortfall_s"] for one in found.failed_pairs
    }
    expected = {pair: seconds for pair, seconds in shortfall_s.items() if seconds > 0}
    assert failed == pytest.approx(expected, abs=1e-6) and 0 < len(failed) < len(pairs)
    assert list(failed.values()) == pytest.approx(sorted(failed.values(), reverse=True))
    assert not found.feasible and found.sweeps is None and not found.to_dict()["optimal"]


def test_given_settings_must_be_complete(grid):
    settings = bpsbench.coordinate(grid, "mst").to_frame()[2:]
    with pytest.raises(InputError, match=r"not complete for 2 relays \(1->2, 2->1\)"):
        bpsbench.coordinate(grid, settings=settings)
    with pytest.raises(InputError, match="no settings were found"):
        bpsbench.coordinate(grid, settings=settings[["from", "to"]])


def test_a_plug_that_does_not_pick_up_fails(study, write):
    given = write("paper.csv", "Relay,PS,TMS\nA,8,0.1\nB,1,0.9\nC,1,2\n")
    found = bpsbench.coordinate(study, settings=given, plugs=[1, 2]).to_dict()
    worst = found["failed_pairs"][0]
    assert (worst["backup"], worst["backup_time_s"], worst["margin_s"]) == (
        {"relay": "A"},
        None,
        None,
    )
    assert "These relays have dials outside 0.05 to 1.1: C." in found["notes"]
    assert "These relays have plugs that are not on offer: A." in found["notes"]


def test_a_relay_that_misses_its_own_fault_is_not_coordinated(tmp_path, write):
    folder = write_study(tmp_path / "study", RELAYS, PAIRS[1:2])
    found = bpsbench.coordinate(
        folder, settings=write("s.csv", "relay,plug,tms\nA,50,1\nB,1,0.1\nC,1,1\n")
    )
    assert (found.feasible, found.total_time_s) == (False, None)
    assert "do not pick up for their own close-in faults: A" in found.to_dict()["verdict"]
    assert "These relays are in no pair: A." in found.to_dict()["notes"]


def test_a_grid_without_working_relays_has_no_curve(write):
    found = bpsbench.coordinate(write("grid.raw", as_raw([], [(1, 0.1j)], more_buses=[1])))
    assert (found.settings, found.total_time_s) == ([], 0)
    with pytest.raises(InputError, match="no relay takes part"):
        found.plot()


@pytest.mark.parametrize("suffix", [".xlsx", ".csv", ".json"])
def test_each_saved_file_passes_its_check_and_serves_as_a_scheme(suffix, grid, study, tmp_path):
    path = tmp_path / f"out{suffix}"
    for case in (study, "case14", grid):
        found = bpsbench.coordinate(case, None if case == study else "mst", tms_step=0)
        found.save(path)
        checked = bpsbench.coordinate(case, settings=path)
        assert checked.feasible and checked.total_time_s == pytest.approx(found.total_time_s)
    assert bpsbench.coordinate(grid, "mst", scheme=path).sweeps == 1
    assert not list(tmp_path.glob("*backup*"))


@pytest.mark.parametrize("suffix", [".xlsx", ".csv", ".json"])
def test_the_samples_of_version_1_open(suffix):
    for case, name, total_s in (
        (SAMPLES / "grid.raw", "grid", 2.560197),
        (SAMPLES, "study", 0.968929),
    ):
        found = bpsbench.coordinate(case, settings=SAMPLES / f"{name}-settings{suffix}")
        assert found.feasible and found.total_time_s == pytest.approx(total_s)


def test_an_edited_workbook_shows_its_failures_and_is_not_lost(grid, tmp_path):
    path = tmp_path / "settings.xlsx"
    bpsbench.coordinate(grid, "mst").save(path)
    book = openpyxl.load_workbook(path)
    assert "not settings for service" in book["About"]["B2"].value
    header, first = book["Settings"][1], book["Settings"][2]
    cells = {heading.value: cell for heading, cell in zip(header, first, strict=True)}
    assert cells["far_a"].value / AMPERES_PER_PU == pytest.approx(
        oracle.seen_by((1, 2, 1), oracle.MESH, oracle.SOURCES, 2)
    )
    cells["tms"].value = 0.01
    book.save(path)
    bpsbench.coordinate(grid, settings=path).save(path)
    worst = pd.read_excel(path, "Margins").iloc[0]
    assert (worst["backup"], worst["coordinated"]) == ("1->2", "NO") and worst["shortfall_s"] > 0.3
    assert (tmp_path / "settings.backup-1.xlsx").exists()


def test_names_stay_text(tmp_path):
    names = {"A": "=1+1", "B": "$x^$ <b>", "C": "@C\x1b[2J"}
    relays = [(names[name], *rest) for name, *rest in RELAYS]
    pairs = [(names[primary], names[backup], *rest) for primary, backup, *rest in PAIRS]
    folder = write_study(tmp_path / "study", relays, pairs)
    found = bpsbench.coordinate(folder)
    for name in ("out.xlsx", "out.csv"):
        found.save(tmp_path / name)
        assert bpsbench.coordinate(folder, settings=tmp_path / name).feasible
    assert openpyxl.load_workbook(tmp_path / "out.xlsx")["Settings"]["A2"].data_type == "s"
    assert "\n'=1+1," in (tmp_path / "out.csv").read_text()
    assert "<b>:" not in found._repr_html_() and "&lt;b&gt;" in found._repr_html_()
    found.plot(tmp_path / "curves.svg", relay="$x^$ <b>")
    assert "primary $x^$ &lt;b&gt;" in (tmp_path / "curves.svg").read_text()


def test_the_plot_marks_each_relays_own_current_and_time(grid):
    found = bpsbench.coordinate(grid, "mst")
    (axes,) = found.plot(relay="1-3:2").axes
    dots = [line.get_xydata()[0] for line in axes.get_lines() if line.get_marker() == "o"]
    pairs = [one for one in found.to_dict()["pairs"] if key(one["primary"]) == (1, 3, 2)]
    expected = {
        (one[f"{role}_a"], one[f"{role}_time_s"]) for one in pairs for role in ("backup", "primary")
    }
    assert sorted(map(tuple, dots)) == [pytest.approx(one) for one in sorted(expected)]
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log") and len(dots) > 2
    for relay, message in [("1-3", "ambiguous"), ("1-9", "unknown relay"), ("5->4", "cannot see")]:
        with pytest.raises(InputError, match=message):
            found.plot(relay=relay)


def test_a_study_as_people_save_it(study, write):
    expected_s = bpsbench.coordinate(study).total_time_s
    relays = "My study\n\nRelay no.;CT ratio;Primary current\n;;(A)\n"
    relays += "A;500/5;4000\nB;100:1;3000,0\nC;80;2500"
    (study / "relays.csv").unlink()
    write("study/Relays.CSV", relays.encode("utf-16"))
    assert bpsbench.coordinate(study).total_time_s == expected_s


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("relays.csv", "B,100", "A,100", "line 3: relay A is repeated"),
        ("relays.csv", "B,100", "B,0", "line 3: ct_ratio is '0'"),
        ("relays.csv", "B,100", "B,", "line 3: ct_ratio is empty"),
        ("relays.csv", "3000", "3 kA", "line 3: primary_a is '3 kA'"),
        ("relays.csv", "ct_ratio", "size", "Head its columns relay,ct_ratio,primary_a"),
        ("pairs.csv", "backup_a\n", "backup_a\n,,kA,kA\n", "the unit of 'backup_a kA' is in doubt"),
        ("pairs.csv", "B,C", "B,D", "line 3: unknown relay 'D'"),
        ("pairs.csv", "B,C", "B,B", "line 3: relay B is its own backup"),
        ("pairs.csv", ",900", ",-900", "line 3: backup_a is '-900'"),
        ("pairs.csv", ",900", ",", "line 3: backup_a is empty"),
    ],
)
def test_an_error_in_a_study_is_refused_with_its_line(file, old, new, message, study):
    (study / file).write_text((study / file).read_text().replace(old, new))
    with pytest.raises(InputError, match=f"{file}.*{message}"):
        bpsbench.coordinate(study)


@pytest.mark.slow
def test_the_command_prints_saves_and_draws(cli, grid, tmp_path):
    done = cli("coordinate", grid, "--method=mst", "--out=s.xlsx", "--plot=c.png", "--relay=1-2")
    assert done.returncode == 0 and (tmp_path / "c.png").exists()
    for phrase in ("Assumed:", "coordinated.", "cannot see their faults (1):  5->4", "for service"):
        assert phrase in done.stdout
    done = cli("coordinate", grid, "--settings=s.xlsx", "--cti=0.4", "--json")
    assert done.returncode == 1 and json.loads(done.stdout)["failed_pairs"]
    done = cli("coordinate", grid, "--tms-max=0.05", "--out=none.xlsx")
    assert done.returncode == 1 and "The pairs that conflict" in done.stdout
    assert not (tmp_path / "none.xlsx").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["study", "--plugs=1,two"], "--plugs is '1,two'"),
        (["study", "--method=mst"], "--method is for a grid"),
        (["study", "--out=study/pairs.csv"], "this is the study's own file"),
        (["case9", "--tms-min=2"], "the highest dial is 1.1. Give a number from 2 to"),
        (["."], "this folder has no relays.csv"),
    ],
)
@pytest.mark.slow
def test_the_command_refuses(arguments, message, cli, study):
    done = cli("coordinate", *arguments)
    assert (done.returncode, done.stdout) == (2, "") and message in done.stderr
