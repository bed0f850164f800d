"""Fields beside ``branch`` that could join buses, and the columns of version 1."""

import io

import numpy as np
import pytest
import scipy.io
from grid_files import BRANCHES, as_m, expected, summary

from bpsbench import InputError, load_case

CLEAN = as_m()
TIE = "4 1200 0 0.1 0 9 0 0 0 0 1 -360 360"
FEEDER = "mpc.line3p = [1 1 2 1 1 5]; mpc.xfmr3p = [1 2 3 1 0 0.1]; mpc.buslink = [1 4 1 1"


@pytest.mark.parametrize(
    ("field", "note"),
    [
        ("mpc.dcline = [4 1200 1 10; 7 30 1 10];", "2 DC lines (4-1200, 7-30)"),
        ("mpc.dcline = make_dc_lines();", "the field dcline"),
        ("mpc.branchdc = [1 2 0.05];", "1 DC line (DC buses 1-2)"),
        ("mpc.branchdc = {1 2 -1 'a'\n2 3 -1 'b'};", "2 DC lines (DC buses 1-2, DC buses 2-3)"),
        ("mpc.convdc = [1 4 1; 2 7 1];", "2 AC/DC converters"),
        (f"mpc.ne_branch = [{TIE} 1e6];", "1 candidate branch in ne_branch (4-1200)"),
        ("mpc.switch = [4 7 0 0 1 9 1; 4 30 0 0 0 9 1; 7 30 0 0 1 9 0];", "1 closed switch (4-7)"),
        ("mpc.switch = [4 30 0 0 0 9 1];", "none is closed"),
        (f"{FEEDER}];", "three-phase part"),
        (f"{FEEDER}; 2 7 3 0];", "three-phase part"),
        ("mpc.branch_before = mpc.branch;", "5 rows of the field branch_before"),
        ("mpc.taps_pst = [0.9 1.1; 0.9 1.1; 4 4];", "3 rows of the field taps_pst: its first"),
        ("mpc.steps_trafo = [-7 7; -7 7; 0 4; 0 4];", "steps_trafo: its first two columns join no"),
        ("mpc.limits_line = [400 500; 400 500];", "limits_line: its first two columns join no"),
        ("mpc.transformers = read_them();", "the field transformers"),
    ],
)
def test_a_field_that_is_left_out_is_named(write, field, note):
    case = load_case(write("own.m", CLEAN + field))
    assert summary(case.grid) == expected()
    assert note in case.notes[0]


@pytest.mark.parametrize(
    "field",
    [
        f"{FEEDER}; 2 7 3 1];",
        "mpc.line3p = [1 1 2 1; 2 2 3 1; 3 3 1 1];",
        "mpc.line3p = read_them();",
        "mpc.transformer = [4 1200 0.1];",
        "mpc.transformer = [4 30 0.1];",
        "mpc.transformer = [4 98 0.1; 98 99 0.1; 0 0 0; 99 30 0.1];",
        "mpc.tie_lines = [1 4 1200 0.1];",
        f"mpc.more = [{TIE}];",
    ],
)
def test_a_field_that_could_close_a_loop_is_refused(write, field):
    with pytest.raises(InputError, match="loops") as caught:
        load_case(write("own.m", CLEAN + field))
    assert caught.value.line == CLEAN.count("\n") + 1


@pytest.mark.parametrize(
    "field",
    [
        "mpc.dcline = [];",
        "mpc.branch_limit = [400 500];",
        "mpc.line_names = f();",
        "mpc.xy = [4 7];",
    ],
)
def test_other_fields_get_no_notice(write, field):
    assert load_case(write("own.m", CLEAN + field)).notes == ("Dropped 1 branch out of service.",)


def test_a_dead_branch_to_an_absent_bus_gets_a_notice(write):
    case = load_case(write("own.m", as_m(branches=[*BRANCHES, (4, 99, 0, 0)])))
    assert "unknown bus (99)" in case.notes[-1]


BUS = [[number, 1, 0, 0, 0, 0, 1, 1, 0, 110, 1, 1.1, 0.9] for number in (1, 2)]
GEN = [1, 0, 0, 9, -9, 1, 100, 1, 90, 0]
BRANCH = [1, 2, 0, 0.1, 0, 50, 0, 0, 0, 0, 1]


def solved_case(form, gen, branch):
    fields = {"baseMVA": [[100]], "bus": BUS, "gen": [gen], "branch": [branch]}
    if form.endswith(".mat"):
        content = io.BytesIO()
        arrays = {name: np.array(rows, dtype=float) for name, rows in fields.items()}
        scipy.io.savemat(content, arrays if "bare" in form else {"mpc": arrays | {"version": "1"}})
        return content.getvalue()
    text = "".join(f"mpc.{name} = {rows};\n".replace("], [", ";") for name, rows in fields.items())
    if form == "bare.m":
        return "function [baseMVA, bus, gen, branch] = own\n" + text.replace("mpc.", "")
    return "function mpc = own\n" + text + ("" if form == "unmarked.m" else "mpc.version = '1';")


@pytest.mark.parametrize("form", ["bare.m", "struct.m", "unmarked.m", "bare.mat", "struct.mat"])
@pytest.mark.parametrize(
    ("multipliers", "flows", "padding"),
    [([], [], []), ([], [5, 6, 7, 8], []), ([1, 2, 3, 4], [5, 6, 7, 8, 9, 10], [0, 0])],
)
def test_version_1_gets_the_columns_of_version_2(write, form, multipliers, flows, padding):
    data = load_case(write(form, solved_case(form, GEN + multipliers, BRANCH + flows))).electrical
    assert data.gen.tolist() == [GEN + [0] * 11 + multipliers]
    assert data.branch.tolist() == [[*BRANCH, -360, 360, *flows, *padding]]


def test_version_2_keeps_its_angle_limits(write):
    text = solved_case("struct.m", GEN, [*BRANCH, -30, 30]).replace("'1'", "'2'")
    assert load_case(write("own.m", text)).electrical.branch.tolist() == [[*BRANCH, -30, 30]]
