import re

import pytest
from grid_files import BRANCHES, as_raw, expected, raw_transformer, summary

from bpsbench import InputError, load_case

CLEAN = as_raw()


@pytest.mark.parametrize("version", range(28, 37))
def test_each_version(write, version):
    case = load_case(write("own.raw", as_raw(version=version)))
    assert summary(case.grid) == expected()
    assert (case.grid.load_mw.sum(), case.bus_names[7]) == (40, "BUS 7")


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("7,30,'1'", "7,-30,'1'"),
        CLEAN.replace("'BUS 7'", "'A, B / C'"),
        CLEAN.replace(",", " "),
        re.sub(r"^0 /.*", "0", CLEAN, flags=re.MULTILINE),
        CLEAN.removesuffix("Q\n"),
        "@!IC,SBASE,REV\n" + CLEAN.replace("\n7,30,", "\n@! 4,1200,'1'\n7,30,"),
        CLEAN.replace(",0,0,0,0,0,0,1\n", "\n").replace(",110.0,1\n", "\n"),
        CLEAN.replace(",0,0,0,0,0,0,", ",,,,,,,"),
        CLEAN.replace("title\n", "2030 'Summer'\n 0, 100.0, 23"),
        CLEAN.replace("'1'", "1").replace("0 / END OF FIXED", "7,1,1,0.5,19.5,,\n0 / END OF FIXED"),
        CLEAN.removeprefix("0"),
    ],
    ids=[
        "metered end",
        "quoted name",
        "blanks",
        "bare 0",
        "no Q",
        "comments",
        "defaults",
        "empty",
        "titles like records",
        "unquoted IDs",
        "no change code",
    ],
)
def test_spellings_of_one_case(write, text):
    assert text != CLEAN
    assert summary(load_case(write("no-extension", text)).grid) == expected()


@pytest.mark.parametrize("status", [0, 1])
def test_two_winding_transformer(write, status):
    grid = load_case(write("own.raw", as_raw(transformers=raw_transformer((4, 1200), status)))).grid
    assert summary(grid) == expected([*BRANCHES, (4, 1200, 11, status)])


@pytest.mark.parametrize(
    ("status", "windings"), [(0, []), (1, [1, 2, 3]), (2, [1, 3]), (3, [1, 2]), (4, [2, 3])]
)
def test_three_winding_status(write, status, windings):
    text = as_raw([1, 2, 3], [], transformers=raw_transformer((1, 2, 3), status))
    grid = load_case(write("own.raw", text)).grid
    assert summary(grid) == [(winding, "star 1/2/3 T", 11 * winding) for winding in windings]
    assert grid.bus_count == 3 + bool(windings)


def test_switching_devices(write):
    switches = "".join(f"1,{bus},'@1',0.0001,70{',0' * 11},{on}\n" for bus, on in ((2, 1), (3, 0)))
    grid = load_case(write("own.raw", as_raw([1, 2, 3], [], 35, switches=switches))).grid
    assert summary(grid) == [(1, 2, 70)]


def test_a_live_branch_on_an_isolated_bus_is_dropped(write):
    text = CLEAN.replace("'BUS 4',110.0,1", "'BUS 4',110.0,4")
    assert summary(load_case(write("own.raw", text)).grid) == expected(BRANCHES[:3])


@pytest.mark.parametrize("version", [22, 37])
def test_another_version_is_refused(write, version):
    with pytest.raises(InputError, match=f"line 1: RAW version {version}"):
        load_case(write("own.raw", as_raw(version=version)))


@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize(
    "name", ["KING'S LYNN", "ST JAMES' PARK", "JAMES'", "'T VELD", "ROCK 'N' ROLL", "L'ILE, N/S"]
)
@pytest.mark.parametrize("apostrophe", ["'", "''"])
def test_an_apostrophe_in_a_name(write, separator, name, apostrophe):
    quoted = "'" + name.replace("'", apostrophe) + "'"
    text = as_raw(version=35, transformers=raw_transformer((4, 1200), 0)).replace(",", separator)
    case = load_case(write("own.raw", text.replace("'BUS 7'", quoted).replace("'name'", quoted)))
    assert (summary(case.grid), case.bus_names[7]) == (expected(), name)


def test_a_whole_case_marked_as_a_change(write):
    case = load_case(write("own.raw", "1" + CLEAN[1:]))
    assert summary(case.grid) == expected()
    assert "IC = 1" in case.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        as_raw([], [(1, 2, 0, 1)]),
        as_raw([], [(1, 2, 0, 0)], version=35),
        as_raw([1, 2], [(1, 2, 0, 1), (2, 3, 0, 0)]),
        as_raw([1, 2], []),
    ],
)
def test_a_real_change_case_is_refused(write, text):
    with pytest.raises(InputError, match="only changes another case"):
        load_case(write("own.raw", "1" + text[1:]))


def with_later(sections, text=CLEAN):
    return text.removesuffix("Q\n") + sections + "Q\n"


def facts(mode, second=1200):
    return with_later(f"'F',4,{second},{mode},0,0,1,0,0,0.9,1.1,1,75\n0 / END OF FACTS DATA\n")


@pytest.mark.parametrize(
    "text",
    [
        as_raw(transformers=raw_transformer((4, 99), 0)),
        as_raw(transformers=raw_transformer((4, 98, 99), 0)),
        as_raw(version=35, switches=f"4,99,'1',0.0001{',0' * 12},0\n"),
        facts(0, second=99),
        CLEAN.replace("0 / END OF LOAD", "99,'1',0,1,1,5.0\n0 / END OF LOAD"),
        CLEAN.replace("0 / END OF FIXED", "99,'1',0,0,5.0\n0 / END OF FIXED"),
        CLEAN.replace("0 / END OF GEN", f"99,'1'{',0' * 13}\n0 / END OF GEN"),
    ],
)
def test_dead_equipment_may_name_an_absent_bus(write, text):
    assert summary(load_case(write("own.raw", text)).grid) == expected()


@pytest.mark.parametrize("mode", range(9))
def test_a_series_facts_device_is_a_circuit_in_any_mode_but_0(write, mode):
    grid = load_case(write("own.raw", facts(mode))).grid
    assert summary(grid) == expected([*BRANCHES, (4, 1200, 75, mode)])
    assert summary(load_case(write("own.raw", facts(mode, second=0))).grid) == expected()


@pytest.mark.parametrize("zeros", range(12))
def test_a_short_facts_record_is_read_in_its_place_and_refused_elsewhere(write, zeros):
    path = write("own.raw", with_later("0\n" * zeros + "'F',4,1200,1\n0\n"))
    if zeros == 9:
        assert summary(load_case(path).grid) == expected([*BRANCHES, (4, 1200, 0, 1)])
    else:
        with pytest.raises(InputError, match="may be a series FACTS device"):
            load_case(path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (facts(1, second=99), "unknown bus 99"),
        (facts(1, second="'BUS 1200 110'"), "the bus number"),
        (facts(9), "mode"),
        (facts(1).replace("'F'", "'F"), "quote"),
        (facts(1).partition("0 / END OF FACTS")[0], "cut short"),
        (with_later("'G','M',2,4,1200,0,0,0\n1,1,4\n0\n"), "GNE device 4-1200 'G'"),
        (with_later("'G','M',2,4,1200,0,0,0,1,1,4\n0\n"), "GNE device"),
        (with_later(raw_transformer((4, 1200), 1) + "0\n"), "outside its section"),
    ],
)
def test_a_later_section_that_could_hide_a_branch_is_refused(write, text, cause):
    with pytest.raises(InputError, match=cause):
        load_case(write("own.raw", text))


@pytest.mark.parametrize(
    "sections",
    [
        "1,0,0,10,'NORTH\n0 / END OF AREA DATA\nno record\n0\n",
        "'DC',1\n0 / END OF TWO-TERMINAL DC DATA\n",
        "'VSC',4,1200,1,1,0,1,0,1,0,1,,,\n4,2,1\n7,1,1\n0 / END OF VSC DC LINE DATA\n",
        "0\n" * 9 + "7,4,30,1,1.04,0.96,0,100.0\n0\n",
        "'G','M',2,4,1200,1,0,0\n0,1,4\n0.5\n0 / END OF GNE DATA\n",
        "1,'WEST',51.5,0.1,0.1\n2,'EAST',52.5,1.1,0.1\n0 / END OF SUBSTATION DATA\n",
    ],
)
def test_a_sloppy_later_section_without_branches_is_let_pass(write, sections):
    assert summary(load_case(write("own.raw", with_later(sections))).grid) == expected()


def substation(statuses, terminals="", bus_of_node_6=1, status_of_node_6=1, has_comments=True):
    """Bus 1 has two busbars, a coupler, and two feeders on each busbar. The last is a winding."""
    lines = [(1, 2, 0, 1), (3, 1, 0, 1), (1, 4, 0, 1), (2, 3, 0, 1)]
    text = as_raw(range(1, 6), lines, 35, raw_transformer((4, 1, 5), 1))
    nodes = "".join(f"{node},'N',1,1\n" for node in range(1, 6))
    nodes += f"6,'N',{bus_of_node_6},{status_of_node_6}\n"
    pairs = zip(["1,2", "1,3", "1,4", "2,5", "2,6"], statuses, strict=True)
    switches = "".join(f"{pair},'1','S',2,{status}\n" for pair, status in pairs)
    terminals = terminals or "1,3,'B',2,'1'\n1,4,'B',3,'1'\n1,5,'B',4,'1'\n1,6,'3',5,4,'T'\n"
    end = "0 / END OF SUBSTATION DATA\n" if has_comments else "0\n"
    blocks = f"1,'HALL',0.0,0.0,0.1\n{nodes}{end}{switches}{end}1,1,'L','1'\n{terminals}{end}{end}"
    return with_later(blocks, text)


@pytest.mark.parametrize(
    ("text", "lost"),
    [
        (substation("11211"), []),
        (substation("10111"), [(1, 2, 0)]),
        (substation("11011", has_comments=False), [(1, 3, 0)]),
        (substation("11110"), [(1, "star 4/1/5 T", 22)]),
        (substation("11111", status_of_node_6=0), [(1, "star 4/1/5 T", 22)]),
        (substation("01110"), [(1, "star 4/1/5 T", 22), (1, 4, 0)]),
    ],
)
def test_an_open_switch_in_a_substation_opens_its_branch(write, text, lost):
    whole = summary(load_case(write("own.raw", substation("11111"))).grid)
    case = load_case(write("own.raw", text))
    assert (len(whole), set(whole) - set(summary(case.grid))) == (7, set(lost))
    assert any("open in the substations" in note for note in case.notes) == bool(lost)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (substation("01111"), "split bus 1"),
        (substation("10111", terminals="1,3,'B',2,'1'\n"), "do not tell which part"),
        (substation("11111", bus_of_node_6=2), "joins the buses 1 and 2"),
        (substation("11111", terminals="1,9,'B',2,'1'\n"), "no node 9"),
        (substation("11111").partition("1,1,'L'")[0], "cut short"),
    ],
)
def test_a_substation_that_changes_the_buses_is_refused(write, text, cause):
    with pytest.raises(InputError, match=cause):
        load_case(write("own.raw", text))


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        *[(f"{name}.raw", (3, 3)) for name in ("apostrophe", "ic1_whole_case", "series_facts")],
        *[(f"{name}.raw", (3, 3)) for name in ("v23", "v26_unmarked", "v36")],
        ("dead_branch_unknown_bus.raw", (3, 3)),
        ("v35_no_switch_section.raw", (3, 3)),
        ("dc_line.raw", (3, 1)),
    ],
)
def test_the_reference_inputs(reference, name, counts):
    grid = load_case(reference / "inputs" / name, parallel="keep").grid
    assert (grid.bus_count, grid.line_count) == counts
