"""Workbooks: their cells, their headers, and their further sheets."""

import io
import zipfile

import openpyxl
import pytest
from grid_files import as_workbook, summary
from openpyxl.styles import PatternFill

from bpsbench import InputError, load_case

LINES = [("Node 1", "Node 2", "Rating"), ("A", "B", 9), ("B", "C", 9)]
NUMBERED_LINES = [("bus1", "bus2"), (1, 2), (2, 3), (3, 1)]


@pytest.fixture
def read(write):
    def load(sheets, **options):
        content = sheets if isinstance(sheets, bytes) else as_workbook(sheets)
        return load_case(write("grid.xlsx", content), parallel="keep", **options)

    return load


def with_xml_replaced(content, old, new):
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(changed, "w") as target:
        assert old in source.read("xl/worksheets/sheet1.xml")
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return changed.getvalue()


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("Transformers", [("Title",), ("Node1", "Node2", "Rating (MVA)"), ("A", "C", 5)]),
        ("Sheet2", [("hv_bus", "lv_bus", "sn_mva"), ("A", "C", 5)]),
        ("South", [LINES[0], ("A", "C", 5)]),
        ("Switches", [("from", "to", "closed", "mva"), ("A", "C", True, 5), ("A", "D", False, 5)]),
    ],
)
def test_further_branches_are_read(read, name, rows):
    case = read({"Lines": LINES, name: rows, "About": [("Made in May",)]})
    assert summary(case.grid) == [("A", "B", 9), ("A", "C", 5), ("B", "C", 9)]
    assert f"'Lines' (2 rows), {name!r}" in case.notes[0]
    assert "Sheets not used: About." in case.notes


def test_a_transformer_may_lie_beside_a_line(read):
    assert read({"Lines": LINES, "Trafo": LINES[:2]}).grid.loop_count == 1


def test_sheets_that_mix_names_and_numbers(read):
    def with_transformers(*rows):
        return read({"Lines": NUMBERED_LINES, "Transformers": rows})

    generators = with_transformers(("from", "to"), (1, "G1"), (2, "G2"))
    assert generators.grid.island_count == 1
    assert "one holds bus names" in generators.notes[1]
    by_name = with_transformers(("from", "to"), ("Ash", "Elm"))
    assert by_name.notes[1].startswith("No line joins a numbered bus to a named one")
    with pytest.raises(InputError, match=r"sheet 'Transformers', .*one holds bus names"):
        with_transformers(("From No", "To Name"), (1, "Elm"), (2, "Ash"))


def test_a_sheet_of_dc_lines_is_named(read):
    case = read({"Lines": LINES, "HVDC links": [LINES[0], ("A", "C", 5)]})
    assert case.grid.line_count == 2
    assert "Left out 1 DC line (A-C): DC lines join nothing." in case.notes


@pytest.mark.parametrize(
    ("name", "rows", "cause"),
    [
        ("Winter", LINES, "'Lines' and 'Winter' join much the same buses"),
        ("Planned lines", [LINES[0], ("A", "C", 5)], "'Planned lines' may not list branches"),
        ("B-2", [("Circuit changes",), LINES[0], ("A", "C", 5)], "'B-2' may not list"),
        ("B-5", [("HVDC circuits",), LINES[0], ("A", "C", 5)], "'B-5' may not list"),
        ("AC and DC", [LINES[0], ("A", "C", 5)], "'AC and DC' may not list"),
        ("Trade", [("from", "to"), ("A", "C")], "'Trade' may not list branches"),
        ("Trafos", [("OS", "US"), (1, 2)], "sheet 'Trafos', .* 'OS', 'US'.*--columns from=NAME"),
        ("X", [("Knoten A", "Knoten B"), (1, 2)], '--columns "from=Knoten A,to=Knoten B"'),
        ("X", [("id", "here", "there"), (1, "A", "C")], "sheet 'X', the rows may be branches"),
        (
            "Switches",
            [("from", "to", "closed"), ("B", "A", 0)],
            "line 2: .*in that branch or beside",
        ),
        ("Switches", [("from", "to", "Zu"), ("A", "C", "nein")], "which switches are closed"),
        ("X", [("line", "closed"), ("A-B", 0)], "may open or close branches"),
        ("X", [("Primary", "Secondary"), (1, 2)], "--columns from=Primary,to=Secondary"),
        ("Breakers", [("line", "open"), ("A-B", 1)], "may open or close branches"),
        ("X", [("bus", "element", "et", "closed"), (1, 2, "l", 0)], "may open or close"),
        ("Transformers", [LINES[0], ("A", "C", "big")], "line 2: on sheet 'Transformers'"),
        ("Buses", [("kV", "in service"), (20, 1), (20, 0)], "some buses are out of service"),
    ],
)
def test_a_sheet_that_may_change_the_loops_is_refused(read, name, rows, cause):
    with pytest.raises(InputError, match=cause):
        read({"Lines": LINES, name: rows})


def test_pairs_of_numbers_that_go_on_in_another_sheet_are_refused(read):
    with pytest.raises(InputError, match="sheet 'Sheet2', the rows may be branches"):
        read({"Sheet1": NUMBERED_LINES[:3], "Sheet2": NUMBERED_LINES[3:]})


def test_sheets_that_join_nothing_are_named(read):
    others = {
        "Bus": [("idx", "u"), (1, 1), (2, 1), (3, 1)],
        "Generators": [("idx", "bus", "u", "T1", "T2"), (1, 2, 0, 1, 2), (2, 3, 1, 2, 3)],
        "Line types": [("name", "r"), ("Al", 1)],
        "Switches": [("line", "open")],
    }
    case = read({"Line": NUMBERED_LINES, **others})
    assert case.grid.loop_count == 1
    assert case.notes[-1] == "Sheets not used: Bus, Generators, Line types, Switches."


NAMED_LINES = [("name", "from", "to"), ("East", 1, 2), ("West", 2, 3), ("North", 3, 1)]


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("switch_active_prof", [("t", "S1", "S2"), (1, True, True), (2, True, False)]),
        ("Cable loading", [("Time stamp", "a", "b"), (1, 2, 3), (2, 3, 1)]),
        ("Demand", [("hour", "Station A", "Station B"), (1, 2, 3), (2, 3, 1)]),
        ("lines-s_max_pu", [(None, "East", "West"), (0, 1, 1), (1, 0.7, 1)]),
        ("Line lengths", [("Line", "km", "Owner"), ("East", 2, "us"), ("North", 3, "them")]),
    ],
)
def test_more_data_about_the_branches_is_named(read, name, rows):
    case = read({"Lines": NAMED_LINES, name: rows})
    assert case.grid.line_count == 3
    assert case.notes[-1] == f"Sheets not used: {name}."


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("Line data", [("name", "Knoten A", "Knoten B"), ("East", 1, 9)]),
        ("Line data", [("name", "active"), ("East", True), ("West", False)]),
        ("More lines", [("name", "here", "there"), ("East", 1, 3)]),
        ("More lines", [("name", "km"), ("East", 5), ("South", 7)]),
    ],
)
def test_a_sheet_that_does_more_than_describe_them_is_refused(read, name, rows):
    with pytest.raises(InputError, match=f"on sheet '{name}', the rows may"):
        read({"Lines": NAMED_LINES, name: rows})


@pytest.mark.parametrize(("heading", "live", "dead"), [("u", 1, 0), ("type", 1, 4)])
def test_a_sheet_of_buses_takes_one_out(read, heading, live, dead):
    buses = [("uid", "idx", heading), (0, 1, live), (1, 2, live), (2, 3, dead)]
    assert summary(read({"Bus": buses, "Line": NUMBERED_LINES}).grid) == [(1, 2, 0)]


@pytest.mark.parametrize(
    ("lines", "buses", "added"),
    [
        (LINES, [("Name",), *"ABCD", ("Total",)], ["D"]),
        (LINES, [("kV", "Bus", "u"), *((20, bus, 1) for bus in "DCBA"), (20, "E", 0)], ["D"]),
        (NUMBERED_LINES, [("row", "Bus No"), *enumerate([1, 2, 3, 9, "as of May"])], [9]),
        (NUMBERED_LINES, [("hour", "MW"), *((hour, 50) for hour in range(9))], []),
        (LINES, [("Name",), *"ABD"], []),
    ],
)
def test_a_sheet_of_buses_adds_those_without_a_branch(read, lines, buses, added):
    case = read({"Lines": lines, "Buses": list(map(tuple, buses))})
    assert (list(case.grid.buses[3:]), case.grid.island_count) == (added, 1 + len(added))
    assert case.notes[1].startswith("Added" if added else "Sheets not used: Buses")


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ([(None, "From", "To", "Limits"), ("Line", "Name", "Name", "MVA", "Status")], None),
        ([("Line", "Ends", None, "Rating", "Status"), (None, "From", "To")], None),
        ([(None, "S_1", "S_2"), ("NE", "Full_name", "Full_name", "MVA", "u")], "from=S_1,to=S_2"),
        ([(None, "S_1", "S_2"), ("NE", "Ort", "Ort", "MVA", "u")], "from=S_1 Ort,to=S_2 Ort"),
    ],
)
def test_a_header_of_two_rows(read, header, columns):
    rows = [*header, ("L1", "A", "B", 5, 1), ("L2", "B", "C", 5, 0)]
    assert summary(read({"Lines": rows}, columns=columns).grid) == [("A", "B", 5)]


def test_text_cells_follow_the_rules_of_a_csv(read):
    def ratings(*cells):
        rows = [("from", "to", "rating"), *((at, 9, cell) for at, cell in enumerate(cells))]
        return read({"S": rows}).grid.rating_mva.tolist()

    assert ratings("120,5", 1.125, "1,125", "1\xa0250") == [120.5, 1.125, 1.125, 1250]
    assert ratings(120.5, "1.250") == [120.5, 1.25]
    for cells in [("120,5", 80, "1.250"), ("120,5", 1.125, "1.125"), (1, 2, "1,250")]:
        with pytest.raises(InputError, match=r"line 4: .* is ambiguous"):
            ratings(*cells)


def test_a_formula_gives_its_saved_value(read):
    unsaved = as_workbook({"S": [*LINES[:2], ("B", "C", '=IF(1,"",5)')]})
    with pytest.raises(InputError, match="line 3: the rating cell holds a formula with no saved"):
        read(unsaved)
    empty = with_xml_replaced(unsaved, b'<c r="C3">', b'<c r="C3" t="str">')
    assert summary(read(empty).grid) == [("A", "B", 9), ("B", "C", 0)]


def test_a_cell_counts_by_its_content_and_not_by_its_colour(read):
    book, content = openpyxl.load_workbook(io.BytesIO(as_workbook({"S": LINES}))), io.BytesIO()
    book.active["XFD2"].fill = book.active["A9000"].fill = PatternFill("solid", "FFFF00")
    book.save(content)
    assert read(content.getvalue()).grid.line_count == 2
    book.active["XFD2"] = 1
    book.save(content := io.BytesIO())
    with pytest.raises(InputError, match="line 2: more than 1,000 columns"):
        read(content.getvalue())


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("Sheet1", [(0, 1)]),
        ("New cables", [("here", "there"), (0, 1)]),
        ("Sheet1", [("here", "there"), ("Ash", "Birch")]),
    ],
)
def test_a_sheet_added_to_pandapowers_export_is_judged_alike(read, name, rows):
    export = {
        "bus": [
            (None, "name", "vn_kv", "in_service"),
            (0, "Ash", 20, True),
            (1, "Birch", 20, True),
        ],
        "line": [(None, "from_bus", "to_bus", "in_service"), (0, 0, 1, True)],
    }
    assert read(export | {"Notes": [("who", "when"), ("me", 2026)]}).grid.line_count == 1
    with pytest.raises(InputError, match=f"{name}' is not one of pandapower's"):
        read(export | {name: rows})
