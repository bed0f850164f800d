import re

import pytest
from grid_files import BRANCHES, as_raw, expected, raw_transformer, summary

from bpsbench import InputError, load_case

CLEAN = as_raw()


@pytest.mark.parametrize("version", range(30, 36))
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
    ],
    ids=["metered end", "quoted name", "blanks", "bare 0", "no Q", "comments", "defaults", "empty"],
)
def test_spellings_of_one_case(write, text):
    assert text != CLEAN
    assert summary(load_case(write("own.raw", text)).grid) == expected()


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


def test_another_version_is_refused(write):
    with pytest.raises(InputError, match="line 1: RAW version 29"):
        load_case(write("own.raw", as_raw(version=29)))
