"""Every version of RAW, written in full, and then with the errors that real writers add."""

import random
import re

import pytest
from grid_files import expected, summary

from bpsbench import InputError, load_case
from bpsbench.inputs import limits
from bpsbench.inputs.psse import equipment
from bpsbench.inputs.psse.raw import looks_like_raw, read_raw

VERSIONS = range(23, 37)
LINES = [(1, 2, 50, 1), (2, 3, 60, 1), (1, 3, 70, 0), (3, 4, 80, 1)]
TRANSFORMER, SWITCH, SERIES_DEVICE = (4, 5, 40, 1), (5, 1, 30, 1), (2, 5, 20, 1)
ELEVEN = ",0.00" * 11


def branch(version, first, second, mva, status):
    start, shunts = f"{first},{second},'1 ',0.01,0.1,0.02", "0.000,0.000,0.000,0.000"
    if version <= 27:
        owners = ",0.0,1,1.0" * (version > 24)
        return f"{start},{mva},0.0,0.0,0.0,0.0,{shunts},{status}{owners}"
    if version <= 33:
        return f"{start},{mva},0.0,0.0,{shunts},{status}{',1' * (version > 30)},0.0,1,1.0"
    return f"{start},'LINE',{mva}{ELEVEN},{shunts},{status}{',0' * (version > 35)},1,0.0,1,1.0"


def sections(version):
    """In the order of the file, by the name that PSS/E gives each in its comments."""
    name = "'{}'".format if version > 30 else lambda _: "1"
    bus = "{0},1,2.0,1.0,0.0,0.0,1,1.0,0.0,'B{0}',110.0,1"
    if version > 23:
        bus = "{0},'B{0}',110.0,1," + "0.0,0.0," * (version < 31) + "1,1,1.0,0.0,1"
    ratings = "'SET A'" if version > 35 else f"30.0{ELEVEN}"
    converter = "{},2,20.0,10.0,0.0,5.0,110.0,1.0,1.0,1.1,0.9,0.01,0,0,0,'1',0.0".format
    shunt = ["3,1,1.04,0.96,0,0.0,1,5.0" if version < 32 else "3,2,1,1,1.04,0.96,0,100.0,' ',0.0"]
    in_versions = [
        (34, 36, "SYSTEM-WIDE", ["GENERAL, THRSHZ=0.0001", 'RATING, 1, "RATE1", "SET 1"']),
        (23, 36, "BUS", [bus.format(number) for number in range(1, 6)]),
        (24, 36, "LOAD", ["2,'1 ',1,1,1,10.0,5.0,0.0,0.0,0.0,0.0,1"]),
        (31, 36, "FIXED SHUNT", ["3,'1 ',1,0.0,19.5"]),
        (36, 36, "VOLTAGE DROOP CONTROL", ["'DROOP',1,1,0.0,-9.0,9.0,0.99,1.01,0.9,1.1"]),
        (23, 36, "GENERATOR", ["1,'1 ',10.0,0.0,99.5,-99.5,1.04,0,100.0,0.0,1.0,0.0,0.0,1.0,1"]),
        (36, 36, "SWITCHING DEVICE RATING SET", [f"'SET A','Breakers',30.0{ELEVEN}"]),
        (
            23,
            36,
            "BRANCH",
            [branch(version, *one) for one in LINES + [TRANSFORMER] * (version < 28)],
        ),
        (34, 36, "SYSTEM SWITCHING DEVICE", [f"5,1,'@1',0.0001,{ratings},1,1,1,2,'BREAKER'"]),
        (23, 27, "TRANSFORMER ADJUSTMENT", ["4,5,'1 ',5,1.1,0.9,1.1,0.9,0.00625,0,0,0.0,0.0"]),
        (28, 36, "TRANSFORMER", ["4,5,0,'1 ',1,1,1,0,0,2,'T',1\n0,0.1,100\n1.0,0,0,40\n1.0,0"]),
        (23, 36, "AREA", ["1,1,0.0,10.0,'NORTH'"]),
        (23, 36, "TWO-TERMINAL DC", [f"{name('DC')},1,5,3,200.0,0,0,0,'I'", *map(converter, "14")]),
        (29, 36, "VSC DC LINE", ["'VSC',1,2,1,1.0", "2,1,1,100.0,1.0", "4,2,1,-50.0,1.0"]),
        (23, 30, "SWITCHED SHUNT", shunt),
        (23, 36, "IMPEDANCE CORRECTION", ["1,-30.0,1.1,0.0,1.0,30.0,1.1"]),
        (
            23,
            36,
            "MULTI-TERMINAL DC",
            [
                f"{name('MT')},3,1,1,1,1",
                *map(converter, "135"),
                "1,1,1,1,'D'",
                "1,2,'1',1,29.0,0.5",
            ],
        ),
        (23, 36, "MULTI-SECTION LINE", [f"2,4,'&1',{'1,' * (version > 30)}3"]),
        (23, 36, "ZONE", ["1,'ZONE'"]),
        (23, 36, "INTER-AREA TRANSFER", ["1,2,'A',10.5"]),
        (25, 36, "OWNER", ["1,'OWNER'"]),
        (26, 36, "FACTS DEVICE", [f"{name('F')},2,5,1,9.0,1.0,1.0,0.0,0.0,0.9,1.1,1.0,20.0,0.05"]),
        (31, 36, "SWITCHED SHUNT ", shunt),
        (32, 36, "GNE", ["'G','MODEL',1,3,1,2,0", "1,1,3", "0.5", "0,1"]),
        (33, 36, "INDUCTION MACHINE", ["3,'1 ',1,1,2,1,1,1,1,1,1.0,4.16"]),
        (36, 36, "LOAD TYPE", ["'HOMES','Houses and flats'"]),
        (36, 36, "INTERFACE", ["'CUT',1,2,700.0,700.0"]),
        (36, 36, "INTERFACE ELEMENT", ["'CUT',1,1,2,0,'1',1,1,1.0"]),
        (34, 36, "SUBSTATION", []),
    ]
    return {kind: lines for first, last, kind, lines in in_versions if first <= version <= last}


def written(parts, stated, has_comments=True):
    lines = [f"0, 100.0, {stated}, 0, 1, 50.0" if stated else "0, 100.0", "title", ""]
    for kind, records in parts.items():
        lines += [*records, f"0 / END OF {kind} DATA" if has_comments else "0"]
    return "\n".join([*lines, "Q", ""])


def branches_of(version):
    return [*LINES, TRANSFORMER, *[SWITCH] * (version >= 34), *[SERIES_DEVICE] * (version >= 26)]


def read(text):
    return read_raw(text).to_case("keep")[0]


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("is_stated", [True, False])
@pytest.mark.parametrize("has_comments", [True, False])
@pytest.mark.parametrize("separator", [",", " "])
def test_a_full_case_of_each_version(write, version, is_stated, has_comments, separator):
    text = written(sections(version), version * is_stated, has_comments).replace(",", separator)
    case = load_case(write("no-extension", text))
    assert summary(case.grid) == expected(branches_of(version))
    assert (case.grid.load_mw.sum(), case.bus_names[3]) == (10, "B3")
    assert any("no version field" in note for note in case.notes) != is_stated
    assert any("DC lines (1-4 " in note and "1-3-5" in note for note in case.notes)


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("has_comments", [True, False])
def test_the_records_overrule_a_wrong_version(version, has_comments):
    for stated in VERSIONS:
        case = read(written(sections(version), stated, has_comments))
        assert summary(case.grid) == expected(branches_of(version)), stated
    assert "says version 33" in read(written(sections(26), 33)).notes[0]


@pytest.mark.parametrize("version", [23, 26, 30, 33, 35, 36])
@pytest.mark.parametrize("has_comments", [True, False])
def test_a_section_without_branches_may_be_empty_or_missing(version, has_comments):
    whole = sections(version)
    needed = ("BUS", "BRANCH", "SYSTEM SWITCHING DEVICE", "TRANSFORMER", "FACTS DEVICE")
    for kind in whole.keys() - {*needed, "SWITCHING DEVICE RATING SET"}:
        emptied, missing = whole | {kind: []}, {k: v for k, v in whole.items() if k != kind}
        for parts in (emptied, missing):
            try:
                grid = read(written(parts, version, has_comments)).grid
            except InputError:
                assert parts is missing and not has_comments, kind
            else:
                assert summary(grid) == expected(branches_of(version)), kind


@pytest.mark.parametrize("version", [34, 36])
@pytest.mark.parametrize("has_comments", [True, False])
@pytest.mark.parametrize("has_transformer", [True, False])
def test_the_switching_section_may_be_missing(version, has_comments, has_transformer):
    parts = sections(version)
    del parts["SYSTEM SWITCHING DEVICE"]
    parts["TRANSFORMER"] *= has_transformer
    grid = read(written(parts, version, has_comments)).grid
    assert summary(grid) == expected([*LINES, SERIES_DEVICE, *[TRANSFORMER] * has_transformer])


@pytest.mark.parametrize("version", [30, 33, 35, 36])
@pytest.mark.parametrize("is_stated", [True, False])
@pytest.mark.parametrize("has_comments", [True, False])
def test_a_case_without_lines(version, is_stated, has_comments):
    grid = read(written(sections(version) | {"BRANCH": []}, version * is_stated, has_comments)).grid
    assert summary(grid) == expected(branches_of(version)[len(LINES) :])


@pytest.mark.parametrize("version", [23, 26, 30, 33, 35, 36])
@pytest.mark.parametrize("has_comments", [True, False])
def test_a_0_too_many_or_too_few_never_loses_a_branch(version, has_comments):
    lines = written(sections(version), version, has_comments).split("\n")
    for at in range(3, len(lines) - 1):
        variants = [[*lines[:at], "0", *lines[at:]]]
        if re.match("0$|0 /", lines[at]):
            variants.append(lines[:at] + lines[at + 1 :])
        for variant in variants:
            try:
                grid = read("\n".join(variant)).grid
            except InputError:
                continue
            assert summary(grid) == expected(branches_of(version)), lines[at - 1 : at + 1]


@pytest.mark.parametrize("version", [23, 26, 30, 33, 35])
def test_unquoted_ids_without_a_version_or_comments(version):
    text = written(sections(version), None, has_comments=False).replace("'1 '", "1")
    assert summary(read(text).grid) == expected(branches_of(version))


def test_version_23_with_a_load_section():
    parts = sections(23)
    parts = {"BUS": parts.pop("BUS"), "LOAD": sections(24)["LOAD"], **parts}
    case = read(written(parts, None))
    assert (summary(case.grid), case.grid.load_mw.sum()) == (expected(branches_of(23)), 20)


def test_records_that_fit_two_versions():
    parts = {"BUS": sections(26)["BUS"], "LOAD": [], "GENERATOR": [], "BRANCH": [], "NEXT": []}
    live = parts | {"BRANCH": ["1,2,'1',0.01,0.1,0,50,50,50,0,0,0,0,0,0,1,0,1,1"]}
    assert summary(read(written(live, None, False)).grid) == [(1, 2, 50)]
    dead = parts | {"BRANCH": ["1,2,'1',0.01,0.1,0,50,50,50,,,,,,,0"]}
    assert summary(read(written(dead, 26, False)).grid) == []
    for text in (written(live, 30, False), written(dead, None, False)):
        with pytest.raises(InputError, match="line 1: the version is in doubt"):
            read(text)


def test_one_branch_in_the_layout_of_another_version_is_refused():
    parts = sections(33)
    parts["BRANCH"].append(branch(26, 1, 4, 10, 1))
    with pytest.raises(InputError, match="not laid out as the other"):
        read(written(parts, 33))


def test_a_rating_set_that_the_file_lacks_is_named():
    case = read(written(sections(36) | {"SWITCHING DEVICE RATING SET": []}, 36))
    assert (1, 5, 0) in summary(case.grid)
    assert "lacks 1 rating set (SET A)" in case.notes[0]


@pytest.mark.parametrize("version", [23, 26, 33])
@pytest.mark.parametrize("titles", ["", "title\n"])
def test_a_missing_title_line_is_named(version, titles):
    with pytest.raises(InputError, match="a title line is missing"):
        read(written(sections(version), version).replace("title\n\n", titles))


@pytest.mark.parametrize(
    "table", ["1,2,30\n2,3,31\n", "0,1\n1,2\n0,\n", "1 2 33 0 0 60\n2 3 4 0 0 60\n", "1,2\n0,3\n"]
)
def test_a_table_of_numbers_is_not_raw(table):
    assert not looks_like_raw(table)


@pytest.mark.parametrize("version", [23, 33])
def test_a_long_file_is_known_by_its_first_buses(version):
    assert looks_like_raw("0 100.0\n\n\n" + "\n".join(sections(version)["BUS"]))


@pytest.mark.parametrize(
    ("version", "limit", "count"),
    [
        (23, "MAX_BUSES", 5),
        (23, "MAX_CIRCUITS", 5),
        (36, "MAX_BUSES", 75),
        (36, "MAX_CIRCUITS", 217),
    ],
)
def test_a_limit_is_met_before_any_record_is_read(monkeypatch, version, limit, count):
    parts = sections(version)
    parts["BUS"].insert(2, "\n@! a comment")
    if version == 36:
        gaps = [""] * 68 + ["@! a comment\n"] * 2
        parts["TRANSFORMER"] += [f"1,2,3,'1',1,1,1\n0,0.1\n1,0\n{gap}1,0\n1,0" for gap in gaps]
    text = written(parts, version)
    monkeypatch.setattr(limits, limit, count)
    assert read(text).grid.bus_count >= 5
    monkeypatch.setattr(limits, limit, count - 1)
    monkeypatch.setattr(equipment, "add_bus", None)
    with pytest.raises(InputError, match=f"more than {count - 1} b"):
        read(text)


@pytest.mark.parametrize("version", [23, 30, 36])
def test_damage_gives_a_grid_or_our_own_error(version):
    rng, text = random.Random(version), written(sections(version), version)
    scraps = ["", "\n", "\n0\n", "'", '"', ",", "-", "/", "1e999", "nan", "9" * 5000, "\u00b2", "Q"]
    refusals = 0
    for _ in range(150):
        at = rng.randrange(len(text))
        try:
            read(text[:at] + rng.choice(scraps) + text[at + rng.choice([0, 1, 30]) :])
        except InputError:
            refusals += 1
    assert 0 < refusals < 150
