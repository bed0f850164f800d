import io
import re

import numpy as np
import pytest
import scipy.io
from grid_files import BRANCHES, as_m, as_mat, expected, summary

import bpsbench
from bpsbench import InputError, load_case

CLEAN = as_m()
EXTRA_ROW = "4 1200 0 0.1 0 9 0 0 0 0 1 -360 360"


def before_branches(text):
    return CLEAN.replace("mpc.branch = [\n", f"mpc.branch = [\n{text}\n")


@pytest.mark.parametrize(
    "text",
    [
        re.sub(r"(?<=\d) (?=[-\d])", ", ", CLEAN),
        CLEAN.replace(" 0.1 ", " ... goes on\n 0.1 "),
        re.sub(r"(?<=[\d];)\n(?=[\d\]])|(?<=\[)\n", " ", CLEAN),
        re.sub(r"(?<=\d);\n(?=[\d\]])", "\n", CLEAN),
        before_branches(f"% {EXTRA_ROW};"),
        before_branches(f"%{{\n{EXTRA_ROW};\n%}}"),
        before_branches("% it ends with ];"),
        CLEAN.replace("mpc", "grid"),
        CLEAN.replace(" -360 360", ""),
        CLEAN.replace("function mpc", "function [baseMVA, bus, gen, branch]").replace("mpc.", ""),
        CLEAN + "if 0\n  mpc.branch(1, 11) = 0;\nend\n",
        CLEAN.replace(" 50 ", " 150/3 ").replace(" 25 ", " 75/sqrt(9) "),
        CLEAN + "mpc.bus_name = {'a % b'; 'c];'; 'it''s'; 'd'};\n",
    ],
    ids=[
        *("commas", "continuations", "one line", "no semicolons", "commented row", "block comment"),
        *("bracket in a comment", "another struct name", "11 columns", "version 1", "if 0"),
        *("arithmetic", "names"),
    ],
)
def test_spellings_of_one_case(write, text):
    assert text != CLEAN
    assert summary(load_case(write("own.m", text)).grid) == expected()


@pytest.mark.parametrize(
    ("statement", "branches"),
    [
        ("mpc.branch(3,11) = 0;", [*BRANCHES[:2], *BRANCHES[3:]]),
        ("mpc.branch(1, :) = [];", BRANCHES[1:]),
        (f"mpc.branch = [mpc.branch; {EXTRA_ROW}];", [*BRANCHES, (4, 1200, 9, 1)]),
        (f"mpc.branch(end+1, :) = [{EXTRA_ROW}];", [*BRANCHES, (4, 1200, 9, 1)]),
        ("define_constants;\nmpc.branch(:, BR_STATUS) = 1;", [(*row[:3], 1) for row in BRANCHES]),
        ("mpc.bus(4, 2) = 4;", BRANCHES[:3]),
    ],
)
def test_a_later_statement_is_applied(write, statement, branches):
    assert summary(load_case(write("own.m", CLEAN + statement)).grid) == expected(branches)


@pytest.mark.parametrize(
    "statement",
    [
        "mpc = scale_load(2, mpc);",
        "for k = 1:2, mpc.branch(k, 11) = 0; end",
        "eval('mpc.branch(1, 11) = 0');",
        "mpc.branch(rand > 0.5, 11) = 0;",
        "change_the_case",
    ],
)
def test_a_statement_that_cannot_be_followed_is_refused_by_line(write, statement):
    with pytest.raises(InputError) as caught:
        load_case(write("own.m", CLEAN + statement))
    assert caught.value.line == CLEAN.count("\n") + 1


def test_nothing_is_executed(write, tmp_path):
    with pytest.raises(InputError):
        load_case(write("own.m", f"{CLEAN}system('touch {tmp_path / 'ran'}');"))
    assert not (tmp_path / "ran").exists()


def test_what_was_dropped_is_said(write):
    notes = bpsbench.info(write("own.m", CLEAN + "mpc.bus(4, 2) = 4;"))["notes"]
    assert notes == [
        "Dropped 1 branch out of service.",
        "Dropped 1 bus of type 4 or out of service.",
        "Dropped 1 live branch on a dropped bus.",
    ]


def test_kilowatts_are_converted_as_the_file_says():
    assert bpsbench.info("case33bw")["load_mw"] == pytest.approx(3.715)


@pytest.mark.parametrize("struct", ["mpc", "other", None])
@pytest.mark.parametrize("is_compressed", [False, True])
def test_mat_files(write, struct, is_compressed):
    content = as_mat(struct=struct, do_compression=is_compressed)
    assert summary(load_case(write("own.mat", content)).grid) == expected()


@pytest.mark.parametrize(
    "content",
    [
        b"MATLAB 7.3 MAT-file".ljust(512),
        b"# Created by Octave 9\n",
        as_mat(struct=None, format="4"),
    ],
)
def test_other_kinds_of_mat_file_say_how_to_save_it(write, content):
    with pytest.raises(InputError, match="-v7"):
        load_case(write("own.mat", content))


@pytest.mark.parametrize("dtype", [object, str], ids=["cell", "rows of letters"])
def test_names_in_a_mat_file(write, dtype):
    variables = scipy.io.loadmat(io.BytesIO(as_mat(struct=None)))
    matrices = {name: variables[name] for name in ("bus", "branch")}
    content = io.BytesIO()
    names = np.array(["North", "East", "Quay", "A"], dtype=dtype)
    scipy.io.savemat(content, {"mpc": matrices | {"bus_name": names}})
    case = load_case(write("own.mat", content.getvalue()))
    assert case.bus_names == {30: "North", 7: "East", 1200: "Quay", 4: "A"}
