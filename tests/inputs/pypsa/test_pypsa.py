"""PyPSA's folders of CSV files, and its lines.csv alone."""

import pandas as pd
import pytest
from grid_files import as_workbook, summary

import bpsbench
from bpsbench import InputError, load_case

NETWORK = {
    "network.csv": "name,pypsa_version\nring,1.0\n",
    "buses.csv": "name,v_nom,carrier\nA,380,AC\nB,380,AC\nC,220,AC\nD,200,DC\nE,200,DC\n",
    "lines.csv": "name,bus0,bus1,s_nom,s_max_pu,active\n"
    "1,A,B,100,0.7,True\n2,B,C,50,1.0,True\n3,A,B,9,1.0,False\n4,D,E,9,1.0,True\n",
    "transformers.csv": "name,bus0,bus1,s_nom\nT,A,C,40\n",
    "links.csv": "name,bus0,bus1,p_nom\nK,A,D,500\n",
    "loads.csv": "name,bus,p_set,q_set\nL,B,10,2\nM,B,5,\n",
    "lines-p0.csv": ",1,2\n0,5.0,6.0\n",
}
RING = [("A", "B", 70), ("A", "C", 40), ("B", "C", 50)]


@pytest.fixture
def folder(write):
    def put(**changes):
        files = NETWORK | {f"{name}.csv": text for name, text in changes.items()}
        paths = [write(f"net/{name}", text) for name, text in files.items() if text]
        return paths[0].parent

    return put


def test_a_folder_is_one_grid(folder):
    case = load_case(folder(), parallel="keep")
    assert (case.name, summary(case.grid)) == ("net", RING)
    assert case.grid.load_mw.tolist() == [0, 15, 0, 0, 0]
    assert "Left out 1 DC line (D-E): DC lines join nothing." in case.notes
    assert any(note.startswith("Left out 1 link in links.csv (A-D)") for note in case.notes)
    assert "Files not used: lines-p0.csv, network.csv." in case.notes


def test_a_lone_file_names_the_one_beside_it(folder):
    case = load_case(folder() / "lines.csv")
    assert case.grid.line_count == 3
    assert case.notes[-1].startswith("transformers.csv lies beside it")


def test_links_join_nothing_in_any_table(write):
    bare = [("name", "bus0", "bus1"), ("K", "A", "B")]
    for source in [
        write("one/links.csv", "name,bus0,bus1\nK,A,B\n"),
        write("two/export.csv", "name;bus0;bus1;efficiency\nK;A;B;0,9\n"),
        write("one.xlsx", as_workbook({"Links": bare})),
        write("two.xlsx", as_workbook({"links": bare, "About": [("Made in May",)]})),
        pd.DataFrame({"bus0": ["A"], "bus1": ["B"], "p_nom": [5]}),
    ]:
        case = load_case(source)
        assert (case.grid.bus_count, case.grid.line_count) == (2, 0)
        assert "Left out 1 link (A-B): DC lines and converters join nothing." in case.notes


def test_lines_among_links_are_read(write):
    table = "name,bus0,bus1,s_nom,p_nom\n1,A,B,5,\n2,B,C,0,\nK,C,A,,7\n"
    case = load_case(write("links.csv", table))
    assert summary(case.grid) == [("A", "B", 5), ("B", "C", 0)]
    assert case.notes[-1].startswith("Left out 1 link (C-A)")


def test_pypsa_eurs_own_tables(folder):
    buses = "bus_id,dc,under_construction,geometry\n1,f,f,POINT(1 2)\n2,f,f,\n3,f,t,\n"
    lines = (
        "line_id,bus0,bus1,circuits,s_nom,tags,under_construction,geometry\n"
        '7,1,2,2,600,\'"a"=>"b", "c"=>"d"\',f,\'LINESTRING(1 2,3 4)\'\n'
        "8,1,2,1,600,,t,'LINESTRING(1 2,3 4)'\n9,2,3,1,600,,f,\n"
    )
    path = folder(buses=buses, lines=lines, transformers="", links="", loads="")
    assert summary(load_case(path, parallel="keep").grid) == [(1, 2, 300)] * 2


def test_a_fraction_of_a_standard_line_is_a_circuit(write):
    path = write("lines.csv", "name,bus0,bus1,num_parallel\n1,A,B,0.33\n2,B,C,1.33\n")
    assert load_case(path, parallel="keep").grid.line_count == 3


def test_a_count_of_zero_opens_only_a_line_with_a_type(folder):
    lines = "name,bus0,bus1,type,num_parallel\n1,A,B,,0.0\n2,B,C,243-AL1/39-ST1A 110.0,0\n"
    case = load_case(folder(lines=lines))
    assert summary(case.grid) == [("A", "B", 0), ("A", "C", 40)]
    assert "lines.csv: Kept 1 branch whose num_parallel is 0" in case.notes[1]
    assert "Dropped 1 branch out of service." in case.notes


def test_a_transformer_is_rated_by_its_type(folder):
    transformers = (
        "name,bus0,bus1,type,s_nom,s_max_pu\n"
        "1,A,C,0.63 MVA 20/0.4 kV,9,1\n2,A,C,own,9,0.5\n3,A,C,lost,7,1\n4,A,C,,8,1\n"
    )
    path = folder(lines="", transformers=transformers, transformer_types="name,s_nom\nown,600\n")
    for source, options, ratings_mva in [
        (path, {}, [0.63, 300, 7, 8]),
        (path / "transformers.csv", {}, [0.63, 4.5, 7, 8]),
        (path, {"columns": "rating=s_nom"}, [9, 4.5, 7, 8]),
    ]:
        assert load_case(source, parallel="keep", **options).grid.rating_mva.tolist() == ratings_mva
    assert "transformers.csv: Found no rating for the type 'lost'." in load_case(path).notes


def test_a_load_counts_by_its_sign(folder):
    loads = "name,bus,p_set,q_set,sign\nL,A,10,2,\nM,B,4,1,1\nkW,C,500,0,-0.001\n"
    grid = load_case(folder(loads=loads)).grid
    assert grid.load_mw.tolist() == [10, -4, 0.5, 0, 0]
    assert grid.load_mvar.tolist() == [2, -1, 0, 0, 0]


def test_a_branch_exists_by_its_years(folder):
    transformers = "name,bus0,bus1,build_year,lifetime\nT,A,C,2030,inf\n"
    for year, loop_count in [(2020, 0), (2030, 1)]:
        path = folder(transformers=transformers, investment_periods=f"period,years\n{year},10\n")
        assert load_case(path).grid.loop_count == loop_count
    with pytest.raises(InputError, match=r"transformers\.csv, line 2: .*only some of the invest"):
        load_case(folder(transformers=transformers, investment_periods="period\n2020\n2030\n"))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (
            {"transformers": "name,bus0,bus1\nT,A,Z\n"},
            r"transformers\.csv, line 2: .*unknown bus Z",
        ),
        ({"transformers": "name,bus0\nT,A\n"}, r"transformers\.csv, line 1: .*no from and to"),
        ({"switches": "name,bus0,bus1\nS,A,C\n"}, r"switches\.csv: this file lists branches"),
        ({"buses": "scenario,name\nwet,A\ndry,A\n"}, r"buses\.csv: .*several scenarios"),
        ({"buses": "name\nA\nB\nA\n"}, r"buses\.csv, line 4: bus A is repeated"),
        ({"loads": "name,bus,p_set\nL,B,much\n"}, r"loads\.csv, line 2: p_set is 'much'"),
    ],
)
def test_an_error_names_its_own_file(folder, changes, cause):
    with pytest.raises(InputError, match=cause):
        load_case(folder(**changes))


def test_run_tells_a_network_from_a_folder_of_cases(folder, write):
    write("cases/own.csv", "from,to\n1,2\n")
    cases = write("cases/lines.csv", NETWORK["lines.csv"]).parent
    results = bpsbench.run([folder(), cases], "mst", "lines", repeats=1)
    assert [run.case for run in results.runs] == ["net", "lines.csv", "own.csv"]
    with pytest.raises(InputError, match="this is a folder, and no PyPSA network"):
        load_case(cases)


def test_an_answer_is_never_saved_over_one_of_its_files(folder):
    path = folder()
    with pytest.raises(InputError, match="the grid's own"):
        bpsbench.solve(path).save(path / "lines.csv")
    assert (path / "lines.csv").read_text() == NETWORK["lines.csv"]
