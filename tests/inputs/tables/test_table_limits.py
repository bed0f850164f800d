"""A table past a limit is refused before its rows are stored. The limits are lowered here."""

import pandas as pd
import pytest
from grid_files import as_workbook

from bpsbench import InputError, load_case, run, verify_file
from bpsbench.inputs import limits


@pytest.fixture(autouse=True)
def low_limits(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BUSES", 10)
    monkeypatch.setattr(limits, "MAX_CIRCUITS", 20)
    monkeypatch.setattr(limits, "MAX_SHEET_ROWS", 5)
    monkeypatch.setattr(limits, "MAX_GRID_WORKBOOK_ROWS", 9)


def apart(count):
    return [(2 * at, 2 * at + 1) for at in range(count)]


def as_text(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("header", "at_limit", "one_more", "what"),
    [
        (("from", "to"), [(1, 2)] * 20, (1, 2), "20 branches"),
        (("from", "to"), apart(5), (0, 99), "10 buses"),
        (("from", "to", "parallel"), [(1, 2, 5)] * 4, (1, 2, 1), "20 branches"),
    ],
)
def test_a_csv(write, monkeypatch, header, at_limit, one_more, what):
    text = "Title\n" + as_text([header, *at_limit]) + "\n,\n" * 30
    assert load_case(write("grid.csv", text), parallel="keep").grid.line_count in (5, 20)
    monkeypatch.delattr("bpsbench.inputs.tables.branch_list.read_delimited")
    with pytest.raises(InputError, match=f"more than {what}"):
        load_case(write("grid.csv", text + as_text([one_more])))


def test_the_buses_of_a_pypsa_network(write, monkeypatch):
    write("net/lines.csv", "name,bus0,bus1\nL,1,2\n")
    folder = write("net/buses.csv", as_text([["name"], *([at] for at in range(11))])).parent
    monkeypatch.delattr("bpsbench.inputs.pypsa.reading.read_plain_table")
    with pytest.raises(InputError, match="more than 10 buses"):
        load_case(folder)


@pytest.mark.parametrize(("rows", "what"), [([(1, 2)] * 21, "branches"), (apart(6), "buses")])
def test_a_frame(monkeypatch, rows, what):
    monkeypatch.delattr("bpsbench.inputs.loading.read_data_frame")
    with pytest.raises(InputError, match=f"more than .0 {what}"):
        load_case(pd.DataFrame(rows))


@pytest.mark.parametrize(
    ("sheets", "what"),
    [
        ({"A": apart(6)}, "5 rows in a sheet"),
        ({"A": apart(5), "B": apart(5)}, "9 rows in a workbook"),
        ({"A": [[1] * 1001]}, "1,000 columns"),
    ],
)
def test_a_workbook(write, monkeypatch, sheets, what):
    path = write("grid.xlsx", as_workbook(sheets))
    monkeypatch.delattr("openpyxl.load_workbook")
    with pytest.raises(InputError, match=f"more than {what}"):
        load_case(path)


@pytest.mark.parametrize(
    ("name", "text", "what"),
    [
        ("set.csv", "record,from,to\n" + "pair,,\n" * 4, "3 pairs"),
        ("set.json", '{"pairs": [' + '{"backup": 1},' * 4, "3 pairs"),
        ("set.csv", "from,to\n" + "1,2\n" * 41, "40 rows"),
    ],
    ids=["pairs", "JSON", "members"],
)
def test_a_set(write, monkeypatch, name, text, what):
    monkeypatch.setattr(limits, "MAX_PAIRS", 3)
    with pytest.raises(InputError, match=f"more than {what}"):
        verify_file([(1, 2)], write(name, text), "relays")


def test_no_grid_is_generated_if_one_is_too_large(monkeypatch):
    monkeypatch.delattr("bpsbench.inputs.generated_grids.generate_grid")
    with pytest.raises(InputError, match="cannot generate 5000001 buses"):
        run("generated[buses=9,5000001]", "mst")
