"""``--columns``, wherever a case is taken."""

import json
import re
import shlex

import pandas as pd
import pytest
from grid_files import as_workbook, summary

import bpsbench
from bpsbench import InputError, load_case

TABLE = "Nr,von,nach,Last (MVA),Ein\n1,A,B,5,1\n2,B,C,6,1\n3,C,A,7,1\n4,C,D,8,0\n"
COLUMNS = "from=von,to=nach,rating=Last (MVA),status=Ein"
TRIANGLE = [("A", "B", 5), ("A", "C", 7), ("B", "C", 6)]


@pytest.mark.parametrize(
    "columns",
    [
        COLUMNS,
        " From = VON, to=nach ,rating=last_mva,status=ein",
        {"from": "von", "to": "nach", "rating": "Last (MVA)", "status": "Ein"},
    ],
)
def test_a_file_and_a_frame(write, columns):
    path = write("grid.csv", TABLE)
    for case in (path, pd.read_csv(path)):
        assert summary(load_case(case, columns=columns).grid) == TRIANGLE


def test_headings_in_any_script_and_with_commas(write):
    path = write("grid.csv", "起点;终点;S, MVA\n1;2;5\n")
    case = load_case(path, columns="from=起点,to=终点,rating=S, MVA")
    assert summary(case.grid) == [(1, 2, 5)]


def test_a_named_column_wins_over_a_known_spelling(write):
    path = write("grid.csv", "from,to,from_bus,rating,emergency,state\nX,2,1,5,6,TX\n")
    with pytest.raises(InputError, match=r"both 'from' and 'from_bus'.*--columns from=from`"):
        load_case(path)
    case = load_case(path, columns="from=from_bus,rating=emergency,status=")
    assert summary(case.grid) == [(1, 2, 6)]


def test_other_sheets_go_by_their_own_headings(write):
    sheets = {"Lines": [("von", "nach"), (1, 2), (2, 3)], "Trafo": [("hv_bus", "lv_bus"), (1, 3)]}
    case = load_case(write("grid.xlsx", as_workbook(sheets)), columns="from=von,to=nach")
    assert case.grid.loop_count == 1


@pytest.mark.parametrize(
    "header", ["v_id_1,v_id_2", "Knoten A,Knoten B", "it's $bus 1,it's $bus 2"]
)
def test_the_refusal_shows_the_headings_and_an_option_that_works(write, header):
    path = write("grid.csv", f"name,{header}\nL,1,2\n")
    with pytest.raises(InputError, match=r"line 1: .*headings 'name', ") as caught:
        load_case(path)
    flag, columns = shlex.split(re.search("`(.*?)`", caught.value.remedy)[1])
    assert flag == "--columns"
    assert summary(load_case(path, columns=columns).grid) == [(1, 2, 0)]


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ("from=von,to=nahc", "no column is headed 'nahc'. The headings are 'Nr', 'von'"),
        ("from=von,to=nach,rating=MW", "no column is headed 'MW'"),
        ("form=von,to=nach", "unknown column role 'form'. Did you mean 'from'"),
        ("von,nach", "cannot read --columns"),
        ("from=von,from=nach", "twice"),
        ("from=von,to=von", "one heading for both"),
        ("from=,to=nach", "no heading for from"),
    ],
)
def test_a_mistake_in_the_option(write, columns, cause):
    with pytest.raises(InputError, match=cause):
        load_case(write("grid.csv", TABLE), columns=columns)


def test_a_case_that_is_no_table_says_so():
    assert "--columns was not used" in bpsbench.info("case9", columns=COLUMNS)["notes"][-1]


def test_every_function_takes_it(write):
    path, members = write("grid.csv", TABLE), write("set.csv", "from,to\nA,B\n")
    assert bpsbench.solve(path, columns=COLUMNS).size == 1
    assert bpsbench.verify(path, [("A", "B")], "lines", columns=COLUMNS).valid
    assert bpsbench.verify_file(path, members, "lines", columns=COLUMNS).valid
    assert bpsbench.check(path, columns=COLUMNS)[0].size == 1
    assert bpsbench.reconfigure(path, "A-B", columns=COLUMNS)[-1].size == 0


@pytest.mark.slow
def test_every_command_takes_it(cli, write):
    write("grid.csv", TABLE)
    write("study.toml", f'cases = ["grid.csv", "case9"]\ncolumns = "{COLUMNS}"\n')
    option = ("--columns", COLUMNS)
    assert cli("info", "grid.csv").returncode == 2
    assert json.loads(cli("info", "grid.csv", "--json", *option).stdout)["loops"] == 1
    for arguments in [
        ("solve", "grid.csv", "--out", "set.csv", *option),
        ("verify", "grid.csv", "set.csv", *option),
        ("reconfigure", "grid.csv", "--each-line", *option),
        ("run", "--case", "grid.csv", "--method", "mst", *option),
        ("run", "--study", "study.toml", "--method", "mst"),
    ]:
        done = cli(*arguments)
        assert done.returncode == 0
        assert "Dropped 1 branch out of service." in done.stderr
    assert cli("check", "grid.csv", *option).returncode == 0
