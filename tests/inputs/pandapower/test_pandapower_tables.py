"""Nets written here table by table, so that each can be tried as a live net, JSON and Excel."""

import json
import math

import pandas as pd
import pytest
from grid_files import as_workbook, summary

from bpsbench import InputError, load_case
from bpsbench.inputs import limits
from bpsbench.inputs.pandapower import json_file

KV = 100 / math.sqrt(3)  # so that 1 kA is 100 MVA


def line(first, second, **more):
    return {"from_bus": first, "to_bus": second, "max_i_ka": 0.5, "in_service": True, **more}


def switch(bus, element, et, closed, **more):
    return {"bus": bus, "element": element, "et": et, "closed": closed, **more}


def chain(**more):
    """Three buses in a row. Each table is a list of rows."""
    buses = [{"name": name, "vn_kv": KV, "in_service": True} for name in "abc"]
    return {"bus": buses, "line": [line(0, 1), line(1, 2)], **more}


def record(kind, content):
    return {"_module": "pandapower.auxiliary", "_class": kind, "_object": content}


def split_tables(net):
    texts = {name: pd.DataFrame(rows).to_json(orient="split") for name, rows in net.items()}
    return {name: record("DataFrame", text) for name, text in texts.items()}


JSON_LAYOUTS = {
    "by column": lambda net: {name: pd.DataFrame(rows).to_dict() for name, rows in net.items()},
    "bare tables": split_tables,
    "net as text": lambda net: record("pandapowerNet", json.dumps(split_tables(net))),
    "current": lambda net: record("pandapowerNet", split_tables(net)),
}


def sheets_of(net):
    sheets = {}
    for name, rows in net.items():
        columns = list(dict.fromkeys(column for row in rows for column in row))
        body = [[index, *map(row.get, columns)] for index, row in enumerate(rows)]
        sheets[name] = [[None, *columns], *body]
    return sheets


@pytest.fixture(params=["live", "excel", "current", "by column"])
def load(request, write):
    def load_net(net):
        if request.param == "live":
            source = {name: pd.DataFrame(rows) for name, rows in net.items()}
        elif request.param == "excel":
            source = write("net.xlsx", as_workbook(sheets_of(net)))
        else:
            source = write("net.json", json.dumps(JSON_LAYOUTS[request.param](net)))
        return load_case(source, parallel="keep")

    return load_net


@pytest.fixture
def load_sheets(write):
    return lambda sheets: load_case(write("net.xlsx", as_workbook(sheets)), parallel="keep")


@pytest.mark.parametrize(
    ("name", "counts", "load_mw"),
    [("pandapower_excel.xlsx", (3, 3, 1), 0), ("pandapower_1.json", (3, 2, 1), 0.5)],
)
def test_the_reference_samples(reference, name, counts, load_mw):
    grid = load_case(reference / "inputs" / name, parallel="keep").grid
    assert (grid.bus_count, grid.line_count, grid.island_count) == counts
    assert grid.load_mw.sum() == load_mw


def test_a_closed_switch_with_an_impedance_is_a_branch(load):
    switches = [
        switch(0, 2, "b", True, z_ohm=0.1, in_ka=2),
        switch(0, 1, "b", True, z_ohm=0.1),
        switch(1, 2, "b", False, z_ohm=0.1),
    ]
    grid = load(chain(switch=switches)).grid
    assert sorted(grid.rating_mva) == pytest.approx([50, 50, 200, math.inf])
    assert sorted(grid.circuits.ids) == ["line 0", "line 1", "switch 0", "switch 1"]


def test_an_empty_max_loading_leaves_the_rating(load):
    net = chain(line=[line(0, 1, max_loading_percent=80), line(1, 2)])
    assert load(net).grid.rating_mva.tolist() == pytest.approx([40, 50])


def test_dc_lines_and_converters_are_named(load):
    dc_line = {"from_bus_dc": 4, "to_bus_dc": 5}
    case = load(chain(dcline=[line(0, 2)], line_dc=[dc_line], vsc=[{"bus": 1, "bus_dc": 4}]))
    assert case.grid.line_count == 2
    assert "2 DC lines (0-2, DC buses 4-5)" in case.notes[0]
    assert "1 AC/DC converter (at bus 1)" in case.notes[1]


@pytest.mark.parametrize(
    "columns",
    [
        ("from_bus", "to_bus"),
        ("From", "To"),
        ("End 1", "End 2"),
        ("bus0", "bus1"),
        ("Node A", "Node B"),
        ("bus", "element"),
    ],
)
def test_an_unknown_table_with_two_bus_columns_is_refused(load, columns):
    with pytest.raises(InputError, match=r"'res_cables' is not one of pandapower's.*Move its rows"):
        load(chain(res_cables=[dict(zip(columns, (0, 2), strict=True))]))


@pytest.mark.parametrize(
    "row",
    [
        {"substation": "x", "bus": 0, "element": 2},
        {"source": "GIS", "bus_a": "a", "bus_b": "c"},
    ],
)
def test_the_ends_of_an_unknown_table_are_found_among_other_columns(load, row):
    with pytest.raises(InputError, match="'extra' is not one of pandapower's"):
        load(chain(extra=[row]))


@pytest.mark.parametrize(
    "row",
    [
        {"bus": 0, "substation_name": "c"},
        {"station_id": 2, "busbar": 1, "bus": 0},
        {"hv_bus": 0, "hv_substation": 2},
        {"bus": 0, "source": "GIS"},
        {"bus": 0, "terminal": "X1", "target": 1.02},
    ],
)
def test_an_unknown_table_about_single_buses_is_named(load, row):
    case = load(chain(extra=[row]))
    assert case.grid.line_count == 2
    assert "(extra)" in case.notes[0]


def test_other_unknown_tables_are_named_and_results_are_not(load):
    owners = [{"bus": 0, "bus_name": "a", "bus_type": "busbar"}]
    case = load(chain(owners=owners, spare=[], res_line_sc=[{"from_bus": 0, "to_bus": 2}]))
    assert len(case.notes) == 1
    assert "(owners)" in case.notes[0]


def test_dead_elements_may_name_absent_buses(load):
    case = load(
        chain(
            line=[line(0, 1), line(1, 2), line(7, 0, in_service=False), line(0, 8)],
            switch=[switch(0, 3, "l", False), switch(0, 9, "b", False)],
            load=[{"bus": 6, "p_mw": None, "in_service": False}],
        )
    )
    assert case.grid.line_count == 2
    assert "4 unknown buses (9, 6, 7, 8)" in case.notes[-1]


def test_a_closed_switch_at_an_absent_line_is_named(load):
    assert "1 closed switch (switch 0)" in load(chain(switch=[switch(0, 5, "l", True)])).notes[0]


THREE_WINDINGS = {"hv_bus": 0, "mv_bus": 1, "lv_bus": 1, "in_service": True}


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"switch": [switch(0, 5, "l", False)]}, "open switch 0 names the unknown line 5"),
        ({"switch": [switch(0, 0, "t", False)]}, "open switch 0 names the unknown trafo 0"),
        ({"switch": [switch(0, 9, "b", True)]}, "switch 0 names the unknown bus 9"),
        ({"switch": [switch(0, 0, "i", False)]}, "et of switch 0 is 'i'"),
        ({"switch": [switch(2, 0, "t3", False)], "trafo3w": [THREE_WINDINGS]}, "has no winding"),
        ({"line": [line(0, 9)]}, "line 0 names the unknown bus 9"),
        ({"line": [line(0, 1.5)]}, "to_bus of line 0 is 1.5, not a whole number"),
        ({"line": [line(0, 1), line(1, 2, in_service=None)]}, "in_service of line 1 is empty"),
        ({"line": [line(0, 1, max_i_ka="big")]}, "max_i_ka of line 0 is 'big'"),
        ({"line": [line(0, 1, max_loading_percent=-1)]}, "cannot be negative"),
        ({"line": [line(0, 1, parallel=101)]}, "more than 100 parallel circuits"),
        ({"motor": [{"bus": 0, "cos_phi": 1.2, "in_service": True}]}, "not a power factor"),
        ({"load": [{"bus": 0, "in_service": True}]}, "load table has no p_mw column"),
    ],
)
def test_a_wrong_element_is_named(load, tables, cause):
    with pytest.raises(InputError, match=cause):
        load(chain(**tables))


@pytest.mark.parametrize("layout", JSON_LAYOUTS)
def test_version_1_has_kilowatts_and_may_lack_a_line_table(write, layout):
    net = chain(
        trafo=[{"hv_bus": 0, "lv_bus": 1, "sn_kva": 400, "in_service": True}],
        load=[{"bus": 1, "p_kw": 500, "q_kvar": 100, "scaling": 0.5, "in_service": True}],
        ward=[{"bus": 2, "ps_kw": 30, "qs_kvar": 20, "in_service": True}],
    )
    del net["line"]
    grid = load_case(write("net.json", json.dumps(JSON_LAYOUTS[layout](net)))).grid
    assert summary(grid) == [(0, 1, 0.4)]
    assert (grid.load_mw.tolist(), grid.load_mvar.tolist()) == ([0, 0.25, 0.03], [0, 0.05, 0.02])


@pytest.mark.parametrize(
    "text", ['{"a": 1}', '{"bus": {"1": {"vm": 1}}, "line": []}', "[1]", '"a"']
)
def test_other_json_is_not_called_a_damaged_net(write, text):
    with pytest.raises(InputError, match="this JSON holds no grid"):
        load_case(write("other.json", text))


def test_an_edited_workbook(load_sheets):
    sheets = sheets_of(chain())
    sheets["Line"] = [
        ["Checked in May"],
        [],
        [None, None, "To_Bus", "from_bus", "imax_ka", "in_service", "remark"],
        [None, 4, "1", 0, "0.5", "TRUE", "#REF!"],
        [None, 9, 2, 1.0, 0.5, 1],
        [None, "End of the list"],
    ]
    del sheets["line"]
    grid = load_sheets({**sheets, "dtypes": []}).grid
    assert grid.circuits.ids == ("line 4", "line 9")
    assert grid.rating_mva.tolist() == pytest.approx([50, 50])


HEADER = [None, "from_bus", "to_bus", "max_i_ka", "in_service"]


@pytest.mark.parametrize(
    ("rows", "at_line", "cause"),
    [
        ([HEADER, [0, 0, 1, "120,5", 1], [1, 1, 2, "1.250", 1]], 3, "'1.250' is ambiguous"),
        ([HEADER, [0, 0, 1, "#DIV/0!", 1]], 2, "max_i_ka cell holds"),
        ([HEADER, [0, 0, 1, 1, 1], [None, 1, 2, 1, 1]], 3, "index of a row .* is empty"),
        ([HEADER, [0, 0, 1, 1, 1], [], [1, 1, 7, 1, 1]], 4, "unknown bus 7"),
        ([[0, 0, 1, 1, 1], HEADER, [1, 1, 2, 1, 1]], 1, "data above its header"),
        ([HEADER[1:], [0, 1, 1, 1]], 1, "lacks its first column"),
        ([[None, "Unnamed: 0", *HEADER[1:]], [0, 5, 0, 1, 1, 1]], 1, "could be the index"),
        ([[*HEADER, "to_bus"], [0, 0, 1, 1, 1, 2]], 1, "more than one to_bus"),
        ([[None, "a", "b"], [0, 0, 1]], 1, "no header with from_bus and to_bus"),
    ],
)
def test_an_error_in_a_workbook_names_its_sheet_and_line(load_sheets, rows, at_line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        load_sheets({**sheets_of(chain()), "line": rows, "dtypes": [["element"]]})
    assert "sheet 'line'" in caught.value.cause
    assert caught.value.line == at_line


def test_a_workbook_that_borrows_a_few_names_is_a_branch_list(load_sheets):
    sheets = {
        "bus": [["name", "vn_kv"], ["North", 110], ["East", 110]],
        "line": [["from_bus", "to_bus"], ["North", "East"]],
    }
    assert load_sheets(sheets).grid.buses == ("East", "North")


@pytest.mark.parametrize(
    ("limit", "tables", "what"),
    [
        ("MAX_BUSES", {"line": []}, "buses"),
        ("MAX_CIRCUITS", {"line": [line(0, 1, parallel=3)]}, "circuits"),
        ("MAX_CIRCUITS", {"line": [], "trafo3w": [THREE_WINDINGS]}, "circuits"),
        ("MAX_CIRCUITS", {"switch": [switch(0, 2, "b", True, z_ohm=1)]}, "circuits"),
    ],
)
def test_a_net_past_a_limit_is_refused_and_one_at_it_is_read(
    load, monkeypatch, limit, tables, what
):
    net = {name: rows for name, rows in chain(**tables).items() if rows}
    net["impedance"] = [line(0, 1, in_service=False)]
    dead_circuits = 1 if limit == "MAX_CIRCUITS" else 0
    monkeypatch.setattr(limits, limit, 3 + dead_circuits)
    assert load(net).grid.bus_count >= 3
    monkeypatch.setattr(limits, limit, 2 + dead_circuits)
    with pytest.raises(InputError, match=f"more than {2 + dead_circuits} {what}"):
        load(net)


@pytest.mark.parametrize("layout", JSON_LAYOUTS)
@pytest.mark.parametrize(
    ("limit", "lines"),
    [
        ("MAX_BUSES", [line(0, 1)]),
        ("MAX_CIRCUITS", [line(0, 1)] * 3),
        ("MAX_CIRCUITS", [line(0, 1, name='a],["b', parallel=count) for count in (1, 2)]),
    ],
)
def test_json_past_a_limit_is_refused_before_a_table_is_built(monkeypatch, layout, limit, lines):
    monkeypatch.setattr(limits, limit, 2)
    monkeypatch.setattr(json_file, "_PIECE_CHARACTERS", 3)
    monkeypatch.delattr(json_file, "_table")
    with pytest.raises(InputError, match="more than 2 "):
        json_file.read_pandapower_json(json.dumps(JSON_LAYOUTS[layout](chain(line=lines))))
