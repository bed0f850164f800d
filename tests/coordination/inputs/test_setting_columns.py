"""Each column of a table of settings is read, or named, or refused."""

import pandas as pd
import pytest
from coordination_oracles import as_raw, write_study
from grid_files import as_workbook

import bpsbench
from bpsbench import InputError


@pytest.fixture
def check(write):
    """Checks a feeder of two relays, which both have these further cells."""
    grid = write("grid.raw", as_raw([(1, 2, 0.1j), (2, 3, 0.1j)], [(1, 0.1j)]))

    def checked(headings, cells, dial="tms"):
        text = f"from,to,{dial},{headings}\n1,2,0.5,{cells}\n2,3,0.1,{cells}\n"
        return bpsbench.coordinate(grid, settings=write("s.csv", text)).to_dict()

    checked.grid = grid
    return checked


@pytest.fixture
def study(tmp_path):
    relays = [("A", 100, 4000), ("B", 100, 3000)]
    return write_study(tmp_path / "study", relays, [("A", "B", 4000, 1200)])


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *((heading, 400) for heading in ("Ip", "I>", "I> (A)", "Is", "I_set", "Pick-up [A]")),
        *((heading, 0.4) for heading in ("Ip (kA)", "I> kA", "pickup_ka", "Pickup [primary kA]")),
        ("PS,CT ratio", "2,1000/5"),
    ],
)
@pytest.mark.parametrize("dial", ["TDS", "TSM"])
def test_the_headings_that_engineers_use(heading, cell, dial, check):
    found = check(heading, cell, dial)
    assert [one["pickup_a"] for one in found["settings"]] == pytest.approx([400, 400])
    assert [one["tms"] for one in found["settings"]] == [0.5, 0.1]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *(("I>>", 3000), ("t>", 0.4), ("50P1P", 30), ("Inst", "yes"), ("HighSet", 9)),
        *(("Time delay", 0.1), ("min. time", 0.2), ("Setting 2", 40), ("TimeAdder", 0.1)),
        *(("Enabled", "no"), ("in_service", 0), ("Direction", "non-directional")),
        *(("Type", "IEC-VI"), ("Kennlinie", "very inverse"), ("phase and earth I>>", 9)),
        *(("Curve No", 3), ("50/50N", 400), ("Inst OC/EF", 400), ("unit", "kA")),
        *(("Status", "Not in service"), ("Direction", "R"), ("Out of service", "yes")),
    ],
)
def test_a_setting_that_is_not_modelled_is_refused(heading, cell, check):
    with pytest.raises(InputError, match=f"s.csv, line 1: the column '{heading}'"):
        check(f"pickup_a,{heading}", f"400,{cell}")


@pytest.mark.parametrize("heading", ["Ansprechwert", "Iop", "CT tap", "Stage 1 (A)", "整定値"])
def test_unknown_numbers_are_refused_only_if_they_could_be_the_pickup(heading, check):
    with pytest.raises(InputError, match="may be the pickup that this table lacks"):
        check(heading, "400 Amp")
    assert f"Not used: '{heading}'" in str(check(f"Ip,{heading}", "400,7")["assumptions"])


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *(("Pickup (%)", 150), ("Ip (pu)", 2), ("I> (xIn)", 1.2), ("Ip sec", 50)),
        *(("Ip", 1.5), ("I> (A)", 5), ("pickup", 0.4), ("Pickup (A)", 5)),
        ("Plug setting,CT", "150,400/5"),
    ],
)
def test_a_unit_in_doubt_is_refused(heading, cell, check):
    with pytest.raises(InputError, match=r"line 1: the unit of .* is in doubt"):
        check(heading, cell)


def test_harmless_columns_pass_and_every_one_is_named(check):
    cells = {
        "Substation": "North",
        "Bay": 4,
        "kV": 110,
        "Comment": "I>> is off",
        "Installed": 2019,
        "Setting date": "2024-01-05",
        "Relay type": "7SJ62",
        "CT ratio": "400/5",
        "I>>": "off",
        "earth_pickup_a": 80,
        "Ie>": 0.2,
        "51N TMS": 0.1,
        "Status": "in service",
        "role": "x",
        "Direction": "forward",
        "length_km": 12.5,
        "Radial": "yes",
        "Serial no.": 991,
    }
    cells |= {"relay": 7, "E/F TMS": 0.1, "Io>": 9, "IP address": "10.0.0.1", "Engineer": "DT"}
    cells |= {"Settings file": "a1.rdb", "Reclose delay": 3, "Out of service": "no", "FLC": 200}
    found = check(",".join(cells), ",".join(map(str, cells.values())))
    assert found["feasible"]
    assert f"Not used: {', '.join(map(repr, cells))}, in" in str(found["assumptions"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",,,% of CT\nfrom,to,tms,Pickup\n1,2,0.3,75", "the unit of '% of CT Pickup'"),
        (",,Earth fault,\nfrom,to,tms,Ip\n1,2,0.3,75", "'Earth fault tms' is not of the inverse"),
        (",,,,High set\nfrom,to,tms,Ip,Amps\n1,2,0.3,75,900", "'High set Amps' may be a setting"),
        ("from,to,Td (s)\n1,2,0.3", "the unit of 'Td "),
        ("from,to,tms,role\n1,2,0.3,absent", "given a setting, but there is no relay"),
    ],
)
def test_what_stands_above_or_beside_a_setting_counts(text, message, check, write):
    with pytest.raises(InputError, match=message):
        bpsbench.coordinate(check.grid, settings=write("s.csv", text))


def test_a_title_a_unit_above_and_a_stage_that_is_off(check, write):
    text = "Earth and phase 50/51,,,kA\nfrom,to,tms,Ip,inst_a\n1,2,0.5,0.4,off\n2,3,0.1,0.4,-\n"
    found = bpsbench.coordinate(check.grid, settings=write("s.csv", text))
    assert found.feasible and found.settings[0]["pickup_a"] == pytest.approx(400)


def test_the_index_that_pandas_writes_is_harmless(check, write):
    text = pd.DataFrame({"from": [1, 2], "to": [2, 3], "tms": [0.5, 0.1]}).to_csv()
    assert bpsbench.coordinate(check.grid, settings=write("s.csv", text)).feasible


def test_other_sheets_and_json_keys_are_held_to_the_same_rule(check, write):
    dials = [["from", "to", "tms"], [1, 2, 0.5], [2, 3, 0.1]]
    path = write("s.xlsx", as_workbook({"Dials": dials, "Log": [["checked", "yes"]]}))
    assert "Not used: sheet 'Log'" in str(bpsbench.coordinate(check.grid, settings=path).to_dict())
    path = write(
        "s.xlsx", as_workbook({"Dials": dials, "More": [["from", "to", "I>>"], [1, 2, 9]]})
    )
    for option in ("settings", "scheme"):
        with pytest.raises(InputError, match="on sheet 'More', the column 'I>>'"):
            bpsbench.coordinate(check.grid, **{option: path})
    for title, heading in (("Margins", "t>"), ("Currents", "Iop")):
        sheets = {"Dials": dials, title: [["from", "to", heading], [1, 2, 400]]}
        with pytest.raises(InputError, match=f"on sheet '{title}', the column '{heading}'"):
            bpsbench.coordinate(check.grid, settings=write("s.xlsx", as_workbook(sheets)))
    path = write("s.json", '{"settings": [{"from": 1, "to": 2, "tms": 0.5, "delay_s": 1}]}')
    with pytest.raises(InputError, match="the column 'delay_s'"):
        bpsbench.coordinate(check.grid, settings=path)


@pytest.mark.parametrize("suffix", [".xlsx", ".csv", ".json"])
def test_our_own_files_get_no_note(suffix, check, tmp_path):
    path = tmp_path / f"own{suffix}"
    bpsbench.coordinate(check.grid, "mst").save(path)
    assert "Not used" not in str(bpsbench.coordinate(check.grid, settings=path).to_dict())
    bpsbench.solve(check.grid, "mst", "relays", parallel="keep").save(path)
    if suffix == ".xlsx":
        assert "Not used" not in str(bpsbench.coordinate(check.grid, "mst", scheme=path).to_dict())


def test_a_study_in_kiloamperes(study):
    expected_s = bpsbench.coordinate(study).total_time_s
    (study / "pairs.csv").write_text("primary,backup,primary_ka,Backup (kA),case\nA,B,4,1.2,N\n")
    found = bpsbench.coordinate(study).to_dict()
    assert found["total_time_s"] == expected_s
    assert "Not used: 'case', in pairs.csv." in found["assumptions"]


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("relays.csv", "relay,ct,primary_a,PS %\nA,100,4000,150\nB,100,3000,", "unit of 'PS %'"),
        (
            "relays.csv",
            "relay,ct,primary_a,PS\n,,,%\nA,100,4000,150\nB,100,3000,",
            "unit of 'PS %'",
        ),
        ("pairs.csv", "primary,backup,primary_a,backup_a,CTI\nA,B,4000,1200,0.5", "column 'CTI'"),
    ],
)
def test_the_files_of_a_study_are_held_to_the_same_rule(file, text, message, study):
    (study / file).write_text(text)
    with pytest.raises(InputError, match=f"{file}, line 1: the {message}"):
        bpsbench.coordinate(study)


def test_a_plug_on_another_ct_is_refused(study, write):
    path = write("s.csv", "relay,CT ratio,PS,TMS\nA,500/5,1,0.1\nB,200/5,1,0.5\n")
    with pytest.raises(InputError, match=r"line 3: the CT ratio is 40 here, and 100 in relays"):
        bpsbench.coordinate(study, settings=path)
