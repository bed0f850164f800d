"""What is said beside the verdict when the currents rest on assumed or unbelievable data."""

import pytest
from coordination_oracles import as_raw
from grid_files import as_m

import bpsbench


@pytest.mark.parametrize(
    ("sources", "expected"),
    [
        ([(1, 0.1j), (3, 0.2j)], []),
        ([(1, 1j), (3, 0.2j)], ["PSS/E's default impedance for 1 of 2 sources"]),
        ([(1, 0j), (3, 0j)], ["an assumed impedance for 2 of 2 sources"]),
        ([(1, 1e-4j)], ["The currents are implausible: they pass 300 kA"]),
    ],
)
def test_a_warning_stands_in_the_verdict(sources, expected, write):
    found = bpsbench.coordinate(write("grid.raw", as_raw(sources=sources)), "mst").to_dict()
    for words, warning in zip(expected, found["warnings"], strict=True):
        assert words in warning
        assert warning in found["verdict"]


def test_a_machine_on_a_load_bus_is_named(write):
    text = as_raw(sources=[(1, 0.1j), (3, 0.2j)])
    text = text.replace(next(one for one in text.splitlines() if "'BUS 1'" in one), "1,'A',132,3")
    found = bpsbench.coordinate(write("grid.raw", text), "mst").to_dict()
    assert "Kept 1 machine on a bus of type 1 (bus 3)" in str(found)


def test_a_dispatchable_load_feeds_no_fault(write):
    generator, load = "7 0 0 9 -9 1 100 1 170 0;", "4 -30 0 0 -9 1 100 1 0 -30;"
    alone, with_load = (
        bpsbench.coordinate(write("own.m", f"{as_m()}mpc.gen = [{rows}];\n"), "mst").to_dict()
        for rows in (generator, generator + load)
    )
    assert with_load["settings"] == alone["settings"]
    assert "Left out 1 dispatchable load" in str(with_load)
