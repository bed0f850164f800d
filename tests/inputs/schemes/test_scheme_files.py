import json

import numpy as np
import pandas as pd
import pytest
from grid_files import as_workbook
from scheme_oracles import scheme_frame

import bpsbench
from bpsbench import Grid, InputError
from bpsbench.model.grid import grid_hash
from bpsbench.model.members import describe_members
from bpsbench.model.scheme import Role

PAIRS = [(1, 2), (2, 1), (2, 3), (3, 1), (3, "tap")]
MERGED, KEPT = Grid.from_pairs(PAIRS), Grid.from_pairs(PAIRS, parallel="keep")
ROWS = [
    (2, 3, "never", None),
    (3, 1, "always", 2.5),
    ("tap", None, "absent", None),
    (1, 3, None, 0),
]
EXPECTED = {
    (2, 3, 1): ("never", 1),
    (3, 1, 1): ("always", 2.5),
    ("tap", 3, 1): ("absent", 1),
    (1, 3, 1): ("", 0),
}


def unusual(grid):
    records = describe_members(grid, range(2 * grid.line_count), "relays")
    entries = zip((Role(role).word for role in grid.scheme.role), grid.scheme.cost, strict=True)
    return {
        (record["from"], record["to"], record["circuit"]): entry
        for record, entry in zip(records, entries, strict=True)
        if entry != ("", 1)
    }


def read(scheme, grid=MERGED):
    return unusual(bpsbench.load_case(grid, scheme=scheme).grid)


@pytest.mark.parametrize(
    "content",
    [
        "from,to,role,cost\n2,3,never,\n3,1,always,2.5\ntap,,absent,\n1,3,,0\n",
        "Our scheme\n\nCost (EUR);Role;From bus;To bus;Why\n;NEVER;2;3;x\n2,5; Always ;3;1;\n"
        "7;absent;tap;;\n-0;ordinary;1;3;\n".encode("utf-16"),
        as_workbook({"About": [["ours"]], "Relays": [("from", "to", "role", "cost"), *ROWS]}),
        as_workbook(
            {
                "Roles": [("from", "to", "role"), *(row[:3] for row in ROWS)],
                "Costs": [("from", "to", "cost"), (3, 1, 2.5), (1, 3, 0)],
            }
        ),
    ],
    ids=["plain", "as people write it", "workbook", "two sheets"],
)
def test_a_scheme_is_read_like_any_other_table(write, content):
    assert read(write("scheme.any", content)) == EXPECTED


def test_a_data_frame_may_have_gaps_and_an_index():
    frame = scheme_frame(*ROWS)
    assert frame["to"].isna().any()
    assert read(frame) == read(frame.set_index(["from", "to"])) == EXPECTED


def test_a_row_without_a_circuit_holds_for_every_circuit(write):
    path = write("scheme.csv", "from,to,circuit,role,cost\n1,2,,,3\n2,1,2,never,\n")
    expected = {(1, 2, 1): ("", 3), (1, 2, 2): ("", 3), (2, 1, 2): ("never", 1)}
    assert read(path, KEPT) == expected
    merged = bpsbench.load_case(MERGED, scheme=path)
    assert unusual(merged.grid) == {(1, 2, 1): ("", 3), (2, 1, 1): ("never", 1)}
    assert "one of several merged circuits in 1 row" in merged.notes[0]


def test_a_scheme_goes_along_when_circuits_are_merged_or_kept():
    case = bpsbench.load_case(MERGED, scheme=scheme_frame((2, 1, "never", 4)))
    kept = bpsbench.load_case(case, parallel="keep")
    assert unusual(kept.grid) == {(2, 1, 1): ("never", 4), (2, 1, 2): ("never", 4)}
    assert grid_hash(bpsbench.load_case(kept, parallel="merge").grid) == grid_hash(case.grid)
    one_circuit = pd.DataFrame({"from": [2], "to": [1], "circuit": [2], "role": ["never"]})
    with pytest.raises(InputError, match="2->1 differ in role or cost"):
        bpsbench.load_case(bpsbench.load_case(KEPT, scheme=one_circuit), parallel="merge")


@pytest.mark.parametrize(
    ("rows", "line", "cause"),
    [
        ("9,,,absent,", 3, "unknown bus '9'"),
        ("1,tap,,never,", 3, "unknown line 1-tap"),
        ("1,2,7,never,", 3, "unknown circuit '7'"),
        (",2,,never,", 3, "the from bus is missing"),
        ("1,,2,never,", 3, "a circuit is named without a to bus"),
        ("1,3,,nevr,", 3, "unknown role 'nevr'. Did you mean 'never'"),
        ("1,3,,,-1", 3, "the cost '-1' is negative"),
        ("1,3,,,dear", 3, "not a number"),
        ("1,3,,,inf", 3, "not a number"),
        ("1,3,,,1e400", 3, "above 1,000,000,000"),
        ("2,3,,always,", 3, "2->3 has the role always here, and never in line 2"),
        ("2,,,absent,", 3, "2->3 has the role absent here, and never in line 2"),
        ("2,3,,,5", 3, "2->3 has the cost 5 here, and 4 in line 2"),
        ("1,2,1,never,\n1,2,2,always,", 4, "--parallel keep"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(write, rows, line, cause):
    path = write("scheme.csv", f"from,to,circuit,role,cost\n2,3,,never,4\n{rows}\n")
    with pytest.raises(InputError, match=cause) as caught:
        read(path)
    assert (caught.value.file, caught.value.line) == (path, line) and caught.value.remedy


def test_a_bad_row_of_a_workbook_or_a_data_frame_is_named(write):
    rows = [(1, 3, "never", 1), (1, 3, "always", 1)]
    path = write("scheme.xlsx", as_workbook({"Ours": [("from", "to", "role", "cost"), *rows]}))
    with pytest.raises(InputError, match=r"line 3: on sheet 'Ours', .* in line 2 of sheet 'Ours'"):
        read(path)
    with pytest.raises(InputError, match=r"row b of the DataFrame: .* in an earlier row"):
        read(scheme_frame(*rows).set_axis(["a", "b"]))


@pytest.mark.parametrize(
    "content",
    ["", "1,2,never\n", "from,to\n1,2\n", '{"breakpoints": []}', as_workbook({"A": [[1, 2]]})],
)
def test_what_is_no_scheme_is_refused(write, content):
    with pytest.raises(InputError, match="no scheme"):
        read(write("scheme.csv", content))


def test_a_column_that_may_hold_the_costs_is_named(write):
    case = bpsbench.load_case(MERGED, scheme=write("s.csv", "from,to,role,price\n1,3,,4\n"))
    assert case.notes == ("The scheme has no cost column. Not used: 'price'.",)


def test_a_method_cannot_change_the_scheme():
    scheme = bpsbench.load_case(MERGED, scheme=scheme_frame(*ROWS)).grid.scheme
    for array in (scheme.role, scheme.cost):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 2
    assert np.array_equal(scheme.is_allowed, ~(scheme.is_absent | scheme.is_never))


@pytest.mark.slow
def test_the_command_line(cli, write):
    good = write("good.csv", "from,to,role,cost\n7,,absent,\n2,,,3\n")
    answer = json.loads(cli("solve", "case14", "--scheme", good, "--json").stdout)
    assert answer["problem"] == "relays" and answer["cost"] == answer["cost_lower_bound"] == 9
    assert answer["optimal"] and answer["method"] == "tree-cover" and not answer["fitted"]
    plain = json.loads(cli("solve", "case14", "--problem", "relays", "--json").stdout)
    assert not plain.keys() & {"cost", "cost_lower_bound", "scheme"}

    refused = cli("solve", "case14", "--scheme", write("bad.csv", "from,to,cost\n1,2,-1\n"))
    assert (
        refused.returncode == 2 and "bad.csv, line 2: the cost '-1' is negative" in refused.stderr
    )

    hopeless = write("none.csv", "from,to,role\n1,2,never\n2,5,never\n5,1,absent\n")
    a_set = write("set.csv", "from,to\n2,1\n")
    for command in (("solve", "case14"), ("verify", "case14", a_set), ("run", "--case", "case14")):
        done = cli(*command, "--scheme", hopeless)
        assert done.returncode == 1
        assert "o set can exist: the directed loop 1 -> 2 -> 5 -> 1" in done.stdout + done.stderr
