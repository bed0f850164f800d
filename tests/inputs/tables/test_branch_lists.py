"""Lists of branches in CSV files, and the rules that every table follows."""

import csv
import io

import pandas as pd
import pytest
from grid_files import as_workbook, as_xlsx, summary
from hypothesis import given, settings
from hypothesis import strategies as st

import bpsbench
from bpsbench import InputError, load_case
from bpsbench.inputs.tables.cell_values import bus_label, bus_labels
from bpsbench.inputs.tables.sheet import Sheet


@pytest.fixture
def read(write):
    return lambda table, **options: load_case(write("lines.csv", table), parallel="keep", **options)


def pairs(case):
    return [(first, second) for first, second, _ in summary(case.grid)]


@pytest.mark.parametrize(
    "table",
    [
        "from;to;rating\n1;2;10,5\n2;3;7\n",
        "Branch list of 2026\n\nFrom Bus,To Bus,Rate A (MVA)\n\n 1 , 2 , 10.5 \n,,\n2,3,7\n",
        "fbus\ttbus\trateA\tstatus\n1.0\t2.0\t10.5\t1.0\n2\t3\t7\tTRUE\n1\t3\t9\topen\n",
        "from,to,rating\n1.000e+00,2E+00,1.05E+01\n\uff12,3,7\n",
        "rating_mva,to,from\n10.5,1,2\n7,2,3",
    ],
)
def test_tables_as_people_save_them(write, table):
    assert summary(load_case(write("lines.csv", table)).grid) == [(1, 2, 10.5), (2, 3, 7)]


@pytest.mark.parametrize(
    ("table", "note"),
    [("Bonn,Essen\nBONN.,Essen", "Are they one?"), ("1,2\n2,3\n3,l", "'l' was taken as a name")],
)
def test_a_likely_typing_mistake_gets_a_note(write, table, note):
    assert note in bpsbench.info(write("lines.csv", f"from,to\n{table}"))["notes"][0]


def test_a_workbook_with_a_title_and_text_names(write):
    content = as_xlsx(branches=[("Köln", "Bonn", 5, True)], above=[("Title",), ()])
    assert summary(load_case(write("lines.xlsx", content)).grid) == [("Bonn", "Köln", 5)]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("from;to;rating\n1;2;1.250\n", "line 2: '1.250' is ambiguous"),
        ("from,to,rating\n1,2,5\n2,3,-5\n", "line 3: .*negative"),
        ("from,to,rating\n1,2,big\n", "line 2: .*not a number"),
        ("from,to,rating\n1,2,5\n2,3,5\n3", "line 4: .*cut short"),
        ("from,to,status\n1,2,perhaps\n", "line 2: .*status"),
        ("from,to\n1,2\n2,#N/A\n", "line 3: the to bus is missing"),
        ('from,to\n1,2\n2,"1,200"\n', "line 3: '1,200' is ambiguous"),
        ("1,2,3\n2,3,4\n", "without its header"),
    ],
)
def test_a_doubtful_table_is_refused(write, table, cause):
    with pytest.raises(InputError, match=cause):
        load_case(write("lines.csv", table))


@pytest.mark.parametrize(
    ("heading", "live", "dead"),
    [
        ("u", "1.0", "0.0"),
        ("Is Active", "t", "f"),
        ("on", "1", "0"),
        ("Switch position", "NC", "NO"),
        ("to_status", "1", "0"),
        ("connected2", "True", "False"),
        ("Switch state", "Closed", "Open"),
        ("under_construction", "f", "t"),
        ("outserv", "0", "1"),
        ("Normally open", "", "yes"),
        ("Out of service", "in service", "out\xa0of service"),
    ],
)
@pytest.mark.parametrize("status", ["", "status"])
def test_any_status_column_takes_a_branch_out(read, heading, live, dead, status):
    case = read(f"from,to,{status},{heading}\n1,2,1,{live}\n2,3,1,{dead}\n3,1,1,{live}\n")
    assert pairs(case) == [(1, 2), (1, 3)]
    assert f"Read {heading!r} as a status." in case.notes


@pytest.mark.parametrize(
    "column",
    [
        "U 110 220",
        "outage 0.24 0.5",
        "underground t f",
        "reclosing on off",
        "Operational 1971 2004",
    ],
)
def test_what_is_plainly_no_status_is_only_named(read, column):
    heading, one, other = column.split()
    case = read(f"from,to,{heading}\n1,2,{one}\n2,3,{other}\n")
    assert pairs(case) == [(1, 2), (2, 3)]
    assert case.notes == (f"Columns not used: {heading}.",)


@pytest.mark.parametrize(
    ("column", "role"),
    [
        ("Remark closed open", "status"),
        ("Schaltzustand Ein Aus", "status"),
        ("project_status built planned", "status"),
        ("open - x", "status"),
        ("Status_1_means_open 0 1", "status"),
        ("switch 0 1", "status"),
        ("Kind NC NO", "status"),
        ("u 0 2", "status"),
        ("count 1 2", "parallel"),
        ("Anzahl_Stromkreise 1 2", "parallel"),
    ],
)
def test_a_column_that_may_change_the_loops_needs_a_decision(read, column, role):
    heading, one, other = column.split()
    table = f"from,to,{heading}\n1,2,{one}\n2,3,{other}\n"
    with pytest.raises(InputError, match=f"--columns {role}={heading}`.*--columns {role}=`"):
        read(table)
    assert pairs(read(table, columns=f"{role}=")) == [(1, 2), (2, 3)]


@pytest.mark.parametrize("heading", ["parallel", "circuits", "No. of circuits", "num_parallel"])
def test_a_count_makes_that_many_circuits(read, heading):
    grid = read(f"from,to,id,rating,{heading}\nA,B,L,50,3\nB,C,M,20,\n").grid
    assert summary(grid) == [("A", "B", 50)] * 3 + [("B", "C", 20)]
    assert grid.circuits.ids == ("L/1", "L/2", "L/3", "M")


@pytest.mark.parametrize("count", ["0", "-1", "1.5", "two", "101", "1e999"])
def test_a_doubtful_count_is_refused(read, count):
    with pytest.raises(InputError, match=r"line 3: .*parallel circuits"):
        read(f"from,to,parallel\n1,2,1\n2,3,{count}\n")


@pytest.mark.parametrize(
    "headings",
    [
        "Cont Rating,LTE Rating",
        "RATE1 (I as MVA),RATE2 (I as MVA)",
        "Winter Rating (MVA),Summer Rating (MVA)",
        "rating,Cont Rating",
    ],
)
def test_the_first_normal_rating_is_used(read, headings):
    assert summary(read(f"from,to,{headings}\n1,2,175,193\n").grid) == [(1, 2, 175)]


@pytest.mark.parametrize(
    "header", ["hv_bus,lv_bus,mv_bus", "I,J,K", "Node 1,Node 2,Node 3", "From Bus,To Bus,Last Bus"]
)
def test_a_third_bus_makes_a_three_winding_transformer(read, header):
    case = read(f"{header}\n1,2,3\n2,3,0\n3,4,\n")
    star = "star 1/2/3 1"
    assert sorted(pairs(case), key=str) == [(1, star), (2, star), (2, 3), (3, star), (3, 4)]
    assert case.notes == ("Added 1 star bus, one for each three-winding transformer.",)


@pytest.mark.parametrize(
    ("header", "row", "columns"),
    [
        ("From Bus Name,To Bus Number,To Bus Name", "{0},{3},{1}", None),
        ("To Name,From No,From Name", "{1},{2},{0}", None),
        ("HV Bus Name,LV Bus,LV Bus Name", "{0},{3},{1}", None),
        ("From,From Name,To,To Name", "{2},{0},{3},{1}", "from=From Name"),
        ("From Name,To", "{0},{1}", None),
    ],
)
def test_names_go_with_names(read, header, row, columns):
    ring = [("A", "B", 1, 2), ("B", "C", 2, 3), ("C", "A", 3, 1)]
    table = "\n".join([header, *(row.format(*cells) for cells in ring)])
    assert pairs(read(table, columns=columns)) == [("A", "B"), ("A", "C"), ("B", "C")]


def test_a_set_pairs_names_with_names_too(read, write):
    members = write("set.csv", "From Name,To No,To Name\nA,2,B\n")
    assert bpsbench.verify_file(read("from,to\nA,B\nB,C\nC,A\n"), members, "lines").valid


@pytest.mark.parametrize("header", ["From Name,To Number", "from,to", "to,from"])
def test_names_against_numbers_need_a_decision(read, header):
    table = f"{header}\nAsh,2\nElm,3\n7,1\n"
    with pytest.raises(InputError, match=r"line 1: .*one holds bus names.*--columns"):
        read(table)
    case = read(table, columns="from={},to={}".format(*header.split(",")))
    assert case.grid.bus_count == 6
    assert case.notes[0].startswith("Took each name and each number as a bus of its own")


@pytest.mark.parametrize("rows", ["Grid,1\nGrid,2", "North,1\nSouth,2\n1,2"])
def test_a_named_source_may_feed_numbered_buses(read, rows):
    assert read(f"from,to\n{rows}\n").grid.island_count == 1


MESH = [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)]


@pytest.mark.parametrize("counts", [(4, 6), (6, 4), (5, 6)])
@pytest.mark.parametrize("form", [",", ";", "\t", " ", "   ", "xlsx", "frame"])
def test_a_first_row_of_counts_is_no_branch(write, counts, form):
    rows = [counts, *MESH]
    if form == "frame":
        source = pd.DataFrame(rows)
    elif form == "xlsx":
        source = write("edges.xlsx", as_workbook({"Edges": rows}))
    else:
        lines = [f"{first}{form}{second}" for first, second in rows]
        source = write("edges.txt", "\n".join(["# the counts come first", *lines]))
    case = load_case(source)
    assert pairs(case) == MESH
    assert "as the counts of buses and branches. The branches name 4 buses" in case.notes[0]


@pytest.mark.parametrize(
    ("table", "line_count", "note_count"),
    [("3,2\n2,1\n1,3", 3, 1), ("1 2\n2 3\n3 1", 3, 0), ("from,to\n3,4\n1,2\n2,3\n3,1\n1,2", 5, 0)],
)
def test_a_first_row_that_may_be_a_branch_stays(read, table, line_count, note_count):
    case = read(table)
    assert (case.grid.line_count, len(case.notes)) == (line_count, note_count)


def test_an_hvdc_row_joins_nothing_but_a_double_circuit_does(read):
    case = read("from,to,type\n1,2,DC\n2,3,HVDC\n")
    assert (pairs(case), case.grid.bus_count) == ([(1, 2)], 3)
    assert case.notes == ("Left out 1 DC line (2-3): DC lines join nothing.",)


@pytest.mark.parametrize("space", ["\xa0", "\u202f", "\u2007"])
def test_a_no_break_space_is_a_space(read, write, space):
    case = read(f"From{space}Bus,to,rating\nNorth{space}Yard,B,1{space}250\nB,North Yard,5\n")
    assert summary(case.grid) == [("B", "North Yard", 1250), ("B", "North Yard", 5)]
    members = write("set.csv", f"from,to,circuit\nNorth{space}Yard,B,1\n")
    assert bpsbench.verify_file(case, members, "lines").valid


def test_a_file_that_starts_with_pk_is_no_workbook(read):
    assert pairs(read("PK,from,to\n7,1,2\n")) == [(1, 2)]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("from,to\nA,None\n", "line 2: .*'None' is what programs write.*rename it"),
        ("from,to\n1,2\n\nhv_bus,lv_bus\n2,3\n", "line 4: a second table"),
        ("from,to,x\n1,2,3\n2,3,4\nx,bus1,bus2\n5,1,3\n", "line 4: a second table"),
        ("from,to\nA,B\nvon,nach\nB,C\n", "line 3: a second table"),
        ("from,to,,hv_bus,lv_bus\n1,2,,1,3\n2,3,,,\n", "line 2: 'hv_bus' and 'lv_bus' hold"),
        ("Bus 1,Bus 2\nBus 2,Bus 3\nBus 3,Bus 1\n", "line 1: this row may be a branch"),
        ("H,K\nI,J\nJ,K\nH,L\n", "line 1: this row may be a branch"),
        ("I,J\nH,I\nI,J\nJ,H\n", "line 3: this row may be a branch"),
        ('from,to,same\n1,2,"\n2,3,"\n3,1,x\n', "line 3: this row may be a branch"),
        ('same,from,to\n",1,2\n",2,3\nx,3,1\n', "line 2: this row may be a branch"),
        ("I,J,K\n1,2,1.05\n", "line 2: the third bus is '1.05'.*--columns third=`"),
        ("from,to\n7,1\n007,2\n", "line 3: 7 and '007' may or may not"),
        ("from,to,x\n1,2,it's,here\n", "line 2: this row has 4 cells"),
    ],
)
def test_no_branch_is_lost_in_silence(read, table, cause):
    with pytest.raises(InputError, match=cause):
        read(table)


@pytest.mark.parametrize(
    "table",
    [
        "from,to\nA,B\nfrom,to\nB,C\n",
        "From,,To,\nName,kV,Name,kV\nA,20,B,20\nB,20,C,20\n",
        "from,to,length\n,,(km)\nA,B,1\nB,C,2\n",
        'from,to,remark\nA,B,"two lines,\nwith, more, commas"\nB,C,\nNote: as of May\n',
        'remark,from,to\n"two\nlines",A,B\n,B,C\n',
        "i,j,x,k\nA,B,0.1,1\nB,C,0.1,1.05\n",
        "from,to,hv_bus,lv_bus\nA,B,,\nB,C,C,B\n",
        "Grid,North\nfrom,to\nA,B\nB,C\n",
        f"from,to,geometry\nA,B,{'1 ' * 100_000}\nB,C,\n",
    ],
    ids=[
        "repeated",
        "grouped",
        "units",
        "remarks",
        "first remark",
        "tap ratio",
        "sides",
        "title",
        "long cell",
    ],
)
def test_what_is_no_branch_is_passed_over(read, table):
    assert pairs(read(table)) == [("A", "B"), ("B", "C")]


_NAMES = st.sampled_from(["A", "O'Neil", "North, old", "'s Hof", "12"])
_TAGS = st.sampled_from(["", "LINESTRING (1 2, 3 4)", '"a"=>"b", "c"=>"d"', "it's, so"])


@given(rows=st.lists(st.tuples(_TAGS, _NAMES, _NAMES), min_size=1, max_size=5))
@settings(max_examples=40)
def test_single_quotes_read_as_double_ones(read, rows):
    cases = []
    for quote in "\"'":
        text = io.StringIO()
        csv.writer(text, quotechar=quote).writerows([("tags", "bus0", "bus1"), *rows])
        cases.append(read(text.getvalue()))
    assert summary(cases[0].grid) == summary(cases[1].grid)


_CELLS = st.text("01-.,eE+aN\xa0\uff11u\u0308", min_size=1, max_size=4).map(str.strip).filter(bool)


@given(texts=st.lists(_CELLS, min_size=1, max_size=2))
@settings(max_examples=400)
def test_a_whole_column_reads_as_each_of_its_cells(texts):
    sheet = Sheet(list(range(len(texts))), [(text,) for text in texts], {"from": 0})
    try:
        one_by_one = [bus_label(text, "from", ".") for text in texts]
    except InputError:
        with pytest.raises(InputError):
            bus_labels(sheet, "from", ".")
    else:
        assert bus_labels(sheet, "from", ".") == one_by_one
