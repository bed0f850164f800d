import json

import pytest
from grid_files import summary

from bpsbench import InputError, load_case
from bpsbench.inputs import limits
from bpsbench.inputs.psse import rawx

PATH = [(1, 2, 50), (2, 3, 0)]


def table(fields, *rows):
    return {"fields": fields.split(), "data": list(rows)}


def as_rawx(**tables):
    network = {
        "caseid": {"fields": ["ic", "sbase", "rev"], "data": [0, 100.0, 35]},
        "bus": table("name ibus ide", ["[A}", 1, 3], ['"B"', 2, None], ["C", 3], ["D", 4, 4]),
        "load": table("ibus stat pl ip", [2, 1, 10.0, 1.0], [3, 0, 5.0, 0]),
        "acline": table(
            "jbus ibus ckt rate1 stat", [1, 2, "1 ", 50.0, 1], [2, 3], [1, 3, "1", 0, 0], [3, 4]
        ),
    }
    return json.dumps({"general": {"version": "35.0"}, "network": network | tables}, indent=1)


def substation(coupler_status):
    return {
        "subnode": table("isub inode ibus stat", [1, 1, 2, 1], [1, 2, 2, 1]),
        "subswd": table("isub inode jnode stat", [1, 1, 2, coupler_status, 0, 0]),
        "subterm": table(
            "isub inode type eqid ibus jbus kbus",
            [1, 1, "B", "1 ", 2, 1, None],
            [1, 2, "B", "1 ", 2, 3, None],
        ),
    }


TRANSFORMERS = table(
    "ibus jbus kbus ckt stat wdg1rate1 wdg2rate1 wdg3rate1",
    [1, 3, 0, "T", 1, 11, None, None],
    [1, 2, 3, "T", 2, 11, 22, 33],
)
FACTS = table("name ibus jbus mode imx", ["A", 1, 3, 2, 9], ["B", 1, 0, 1, 0])


def test_fields_are_known_by_name_and_may_be_left_out(write):
    case = load_case(write("no-extension", as_rawx()))
    assert summary(case.grid) == PATH
    assert (case.grid.load_mw.sum(), case.bus_names[2]) == (11, '"B"')


@pytest.mark.parametrize(
    ("tables", "added"),
    [
        (
            {"transformer": TRANSFORMERS},
            [(1, 3, 11), (1, "star 1/2/3 T", 11), (3, "star 1/2/3 T", 33)],
        ),
        ({"sysswd": table("ibus jbus rate1 stat", [1, 3, 7, 2], [1, 2, 7, 0])}, [(1, 3, 7)]),
        (
            {
                "sysswd": table("ibus jbus rsetnam", [1, 3, "SET"]),
                "swdratset": table("name rate1", ["SET ", 8]),
            },
            [(1, 3, 8)],
        ),
        ({"sysswd": table("ibus jbus ratea", [1, 3, 6])}, [(1, 3, 6)]),
        ({"sysswd": table("ibus jbus ratea rate1", [1, 3, 6, 7])}, [(1, 3, 7)]),
        ({"facts": FACTS}, [(1, 3, 9)]),
        ({"gne": table("name nterm bus1 bus2 stat", ["G", 2, 1, 3, 0], ["H", 1, 1, 3, 1])}, []),
        ({"msline": table("ibus jbus mslid dum1", [1, 3, "&1", 2])}, []),
        (substation(1), []),
    ],
)
def test_what_joins_buses(write, tables, added):
    assert set(summary(load_case(write("own.rawx", as_rawx(**tables))).grid)) == {*PATH, *added}


def test_an_open_switch_in_a_substation_parts_two_lines(write):
    assert summary(load_case(write("own.rawx", as_rawx(**substation(0)))).grid) == PATH[:1]


def test_dc_lines_are_named(write):
    text = as_rawx(
        twotermdc=table("name ipr ipi", ["A", 1, 3]),
        vscdc=table("name ibus1 ibus2", ["B", 2, 3]),
        ntermdc=table("name nconv", ["C", 3]),
        ntermdcconv=table("name ib", ["C", 1], ["C", 2], ["C", 3]),
    )
    assert "3 DC lines (1-3 'A', 2-3 'B', 1-2-3 'C')" in load_case(write("own.rawx", text)).notes[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (as_rawx(gne=table("name nterm bus1 bus2", ["G", 2, 1, 3])), "GNE device 1-3"),
        (as_rawx(cable=table("ibus jbus ckt", [1, 3, "1"])), "table cable is unknown"),
        (as_rawx().replace('"load"', '"acline"'), "acline is repeated"),
        (as_rawx(acline=table("ibus jbus stat stat", [1, 2, 1, 0])), "repeats a field"),
        (as_rawx(acline=table("ibus jbus", [1, 2], [1, 2, 3])), "row 2 of acline has more"),
        (as_rawx(acline=table("ibus jbus", [1, 2], 3)), "row 2 of acline is not a list"),
        (as_rawx(acline=table("ibus", [1])), r"missing \(row 1 of acline\)"),
        (as_rawx(acline=table("ibus jbus rate1", [1, 2, [5]])), "not a number"),
        (as_rawx(acline=table("ibus jbus", [1, 10**400])), "not a number"),
        (as_rawx(acline=[]), "lacks its list of fields"),
        (as_rawx(caseid=table("ic", 1), acline=table("ibus jbus", [1, 9])), "only changes another"),
        (as_rawx()[:-9], "cut short"),
    ],
    ids=lambda value: value[:25],
)
def test_refusals(write, text, cause):
    with pytest.raises(InputError, match=cause):
        load_case(write("own.rawx", text))


@pytest.mark.parametrize(("limit", "count"), [("MAX_BUSES", 5), ("MAX_CIRCUITS", 9)])
def test_a_limit_is_met_before_the_json_is_parsed(monkeypatch, limit, count):
    text = as_rawx(transformer=TRANSFORMERS, facts=FACTS)
    monkeypatch.setattr(limits, limit, count)
    assert len(rawx.read_rawx(text).branches) == 9
    monkeypatch.setattr(limits, limit, count - 1)
    monkeypatch.setattr(rawx, "parse_json", None)
    with pytest.raises(InputError, match=f"more than {count - 1} b"):
        rawx.read_rawx(text)


def test_a_public_file_gives_the_grid_of_its_raw_twin(shared):
    names = ("pb_IEEE_14_bus_rev35.rawx", "pb_IEEE_14_bus_nodeBreaker_rev35.raw")
    first, second = (load_case(shared / "grids" / name).grid for name in names)
    assert (summary(first), first.line_count) == (summary(second), 20)
    assert first.load_mw.tolist() == second.load_mw.tolist()
