"""Star points and dummy buses have no relays, and buses keep their voltages."""

import json

import pytest
from grid_files import WRITERS, as_cdf, as_raw, raw_transformer
from scheme_oracles import scheme_frame

import bpsbench
from bpsbench import InputError

STAR = "star 1/2/3 T"
RING = [(1, 2, 0, 1), (2, 3, 0, 1), (3, 4, 0, 1), (4, 5, 0, 1), (5, 1, 0, 1)]


def with_star():
    return as_raw(
        [1, 2, 3], [(1, 2, 0, 1), (2, 3, 0, 1)], transformers=raw_transformer((1, 2, 3), 1)
    )


def with_sections(record, version=33):
    before = "0\n" * (6 if version <= 30 else 5)
    return as_raw(range(1, 6), RING, version).replace("Q\n", f"{before}{record}\n0\nQ\n")


def buses_without_relays(path):
    grid = bpsbench.load_case(path).grid
    at = grid.ends.ravel()[grid.scheme.is_absent] if grid.scheme else []
    return {grid.buses[bus] for bus in at}


@pytest.mark.parametrize("method", ["tree-cover", "mst", "lu", "ilp"])
def test_no_relay_sits_at_a_star_point(write, tmp_path, method):
    grid_file = write("own.raw", with_star())
    bpsbench.solve(grid_file, method, "relays").save(tmp_path / "set.json")
    document = json.loads((tmp_path / "set.json").read_text())
    relays = [relay for stage in document["sequence"] for relay in stage]
    relays += [pair[side] for pair in document["pairs"] for side in ("backup", "primary")]
    assert {relay["from"] for relay in relays} == {1, 2, 3}
    through = [
        pair["primary"]
        for pair in document["pairs"]
        if pair["backup"] == {"from": 1, "to": STAR, "circuit": "T"}
    ]
    assert {(one["from"], one["to"]) for one in through} == {(2, 1), (2, 3), (3, 2)}
    assert bpsbench.verify_file(grid_file, tmp_path / "set.json").has_pairs


def test_a_star_point_stays_bare_under_any_scheme(write):
    grid_file = write("own.raw", with_star())
    verdict = bpsbench.verify(
        grid_file, [(STAR, 1)], "relays", scheme=scheme_frame((1, 2, None, 2))
    )
    assert not verdict.valid and "would sit at a star point" in verdict.reason
    with pytest.raises(InputError, match="would sit at a star point"):
        bpsbench.load_case(grid_file, scheme=scheme_frame((STAR, 1, "always", None)))


def test_a_third_bus_in_a_table_is_a_star_point_too(write):
    assert buses_without_relays(write("own.csv", "I,J,K\n1,2,3\n1,2,0\n")) == {"star 1/2/3 1"}


@pytest.mark.parametrize(
    ("version", "record"),
    [
        (33, "5,3,'&1',1,1,2"),
        (33, "5,-3,'&1',2,1,2,0,0"),
        (33, "5 3 '&1' 1 1 2"),
        (33, "5,3,'&1',,1,2"),
        (35, "3,5,'&1',1,2,1"),
        (30, "5,3,'&1',1,2"),
        (33, "5,3,'&1',1,2"),  # as an earlier version has it
    ],
)
def test_dummy_buses(write, version, record):
    assert buses_without_relays(write("own.raw", with_sections(record, version))) == {1, 2}


def test_the_metered_end_is_no_dummy_bus(write):
    assert buses_without_relays(write("own.raw", with_sections("2,4,'&1',1,3"))) == {3}


def test_a_multi_section_line_that_matches_no_branches_is_named(write):
    case = bpsbench.load_case(write("own.raw", with_sections("5,3,'&1',1,9")))
    assert case.grid.scheme is None and "1 multi-section line (5-3)" in case.notes[0]


def test_dummy_buses_in_rawx(write):
    tables = {
        "bus": {"fields": ["ibus", "baskv"], "data": [[bus, 230] for bus in range(1, 6)]},
        "acline": {"fields": ["ibus", "jbus"], "data": [list(row[:2]) for row in RING]},
        "msline": {
            "fields": ["ibus", "jbus", "mslid", "met", "dum1", "dum2", "dum3"],
            "data": [[5, 3, "&1", 1, 1, 2, None]],
        },
    }
    path = write("own.rawx", json.dumps({"network": tables}))
    assert buses_without_relays(path) == {1, 2} and bpsbench.load_case(path).bus_kv[3] == 230


def test_an_opened_multi_section_line_names_a_real_breaker(write):
    path = write("own.raw", with_sections("5,3,'&1',1,1,2"))
    for section in range(5):
        (opened,) = bpsbench.solve(path, lambda _, line=section: [line], "lines").breakpoints
        assert opened["from"] not in (1, 2)
    assert "no breaker" in bpsbench.verify(path, [(1, 2)], "lines").reason
    _, step = bpsbench.reconfigure(path, ["4-5"], method=lambda _: [2])
    assert [(one["from"], one["to"]) for one in step.close] == [(3, 2)]


def test_the_reference_inputs(reference):
    assert buses_without_relays(reference / "inputs" / "multisection.raw") == {1}
    answer = bpsbench.solve(reference / "inputs" / "star.raw", problem="relays", parallel="keep")
    assert answer.verdict.is_proven and {one["from"] for one in answer.breakpoints} <= {1, 2, 3}


def test_voltages(write):
    assert set(bpsbench.load_case("case118").bus_kv.values()) == {138, 161, 345}
    assert bpsbench.load_case("case14").bus_kv == {}  # its file has 0 for each
    assert bpsbench.load_case(write("own.raw", as_raw())).bus_kv[7] == 110
    assert bpsbench.load_case(write("own.json", WRITERS[".json"]())).bus_kv[7] > 0
    card = f"{10:9.1f}{2:10.1f}"
    cdf = as_cdf().replace(card, f"{card}{0:9.1f}{0:8.1f} {132:7.1f}")
    assert bpsbench.load_case(write("own.cdf", cdf)).bus_kv[7] == 132
    write("net/buses.csv", "name,v_nom\nA,380\nB,\n")
    folder = write("net/lines.csv", "name,bus0,bus1\n1,A,B\n").parent
    assert bpsbench.load_case(folder).bus_kv == {"A": 380}
