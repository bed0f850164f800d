"""Spare buses and dead islands beside a ring of three buses, whose cost they must not change."""

import numpy as np
import pytest

import bpsbench
from bpsbench.errors import InputError
from bpsbench.powerflow.operating_point import conclusion


def bus(number, kind=1, load_mw=0, shunt_mw=0, shunt_mvar=0):
    return "bus", f"{number} {kind} {load_mw} 0 {shunt_mw} {shunt_mvar} 1 1 0 110 1 1.1 0.9"


def gen(at, status=1, most_mw=200, least_mw=5):
    return "gen", f"{at} 20 0 99 -99 1 100 {status} {most_mw} {least_mw}"


def branch(first, second, status=1, rating_mva=0):
    return "branch", f"{first} {second} 0.01 0.1 0.02 {rating_mva} 0 0 0 0 {status} -360 360"


def ring(first_kind=3):
    buses = [bus(1, first_kind), bus(2, load_mw=40), bus(3, load_mw=30)]
    return [*buses, gen(1), branch(1, 2), branch(2, 3), branch(1, 3)]


def case_text(rows):
    rows = [*rows, *[("gencost", "2 0 0 3 0.1 20 100") for name, _ in rows if name == "gen"]]
    text = "function mpc = own\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
    for matrix in ("bus", "gen", "branch", "gencost"):
        text += f"mpc.{matrix} = [{'; '.join(row for name, row in rows if name == matrix)}];\n"
    return text


@pytest.fixture
def opf(write):
    return lambda rows: bpsbench.solve(write("own.m", case_text(rows))).opf()


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """The operating point of the ring alone."""
    path = tmp_path_factory.mktemp("ring") / "own.m"
    path.write_text(case_text(ring()))
    return bpsbench.solve(path).opf()


DEAD = "with neither load nor a generator in reach"
SPARE_PARTS = {
    "lone buses": ([bus(7), bus(8, 2), bus(9, 3)], f"3 buses {DEAD}: 7, 8, 9."),
    "a shunt": ([bus(9, shunt_mw=2, shunt_mvar=19)], DEAD),
    "a generator that is out": ([bus(9, 2), gen(9, status=0)], DEAD),
    "behind a dead branch": ([bus(9), branch(3, 9, status=0)], DEAD),
    "behind an isolated bus": ([bus(8, 4), bus(9), branch(3, 8), branch(8, 9)], f"{DEAD}: 9."),
    "the only rated branch": ([bus(8), bus(9), branch(8, 9, rating_mva=50)], DEAD),
    "a very high number": ([bus(10**12)], f"{DEAD}: {10**12}."),
    "a generator alone": ([bus(9, 2), gen(9)], "generation reaches no load: 9."),
    "a dispatchable load": ([bus(9), gen(9, most_mw=0, least_mw=-9)], "reaches no load: 9."),
    "isolated with load": ([bus(9, 4, load_mw=5), gen(9)], "1 bus of type 4 with load (9)."),
}


@pytest.mark.parametrize(("spare", "note"), SPARE_PARTS.values(), ids=SPARE_PARTS)
def test_a_spare_part_is_left_out_and_named(opf, plain, spare, note):
    point = opf(spare + ring())
    assert point.ok and point.cost_per_hour == pytest.approx(plain.cost_per_hour)
    (only_note,) = point.notes
    assert note in only_note


def test_a_dead_islands_branches_carry_nothing(opf, plain):
    dead = [bus(7), bus(8), bus(9), branch(7, 8), branch(8, 9), branch(7, 9)]
    flows_mva = [flow.from_mva for flow in opf(dead + ring()).flows]
    assert flows_mva == pytest.approx([0, 0, 0, *(flow.from_mva for flow in plain.flows)])


@pytest.mark.parametrize("dead", [branch(3, 99, status=0), gen(99, status=0)])
def test_what_is_out_of_service_may_name_an_absent_bus(opf, plain, dead):
    assert opf([dead, *ring()]).cost_per_hour == pytest.approx(plain.cost_per_hour)


def test_a_generator_in_service_at_an_absent_bus_is_refused(opf):
    with pytest.raises(InputError, match="generator 2 is at bus 99, which the case lacks"):
        opf([*ring(), gen(99)])


def test_the_only_reference_bus_may_be_spare(opf, plain):
    point = opf([bus(9, 3), *ring(first_kind=2)])
    assert point.cost_per_hour == pytest.approx(plain.cost_per_hour)


def test_a_live_island_needs_no_reference_bus_of_its_own(opf, plain):
    point = opf([*ring(), bus(9, 2, load_mw=10), gen(9)])
    island_cost = 0.1 * 10**2 + 20 * 10 + 100
    assert point.cost_per_hour == pytest.approx(plain.cost_per_hour + island_cost)


def test_the_plain_power_flow_also_leaves_out_a_spare_bus(opf):
    point = opf([*ring(), bus(4, load_mw=30), branch(1, 4, rating_mva=10), bus(9)])
    assert (point.source, [flow.to_bus for flow in point.overloads]) == ("power flow", [4])


def test_unconnected_load_is_named_as_the_cause(opf):
    point = opf([*ring(), bus(8), bus(9, load_mw=5), branch(8, 9), gen(8, status=0)])
    assert (point.ok, point.cost_per_hour, point.notes) == (False, None, ())
    assert "because the load at bus 9 (5 MW, 0 Mvar) is connected to no" in conclusion(point)


def test_load_that_the_set_cuts_off_is_named_too(write):
    case = bpsbench.load_case(write("own.m", case_text(ring())))
    assert "load at buses 2, 3 (70 MW" in conclusion(bpsbench.opf(case, np.arange(3)))


def test_a_case_without_generation(opf):
    point = opf([bus(1, 3), bus(2), branch(1, 2), gen(1, status=0)])
    assert not point.ok and "no generator is in service" in point.notes[0]


def test_outages_beside_spare_buses(write):
    path = write("own.m", case_text([bus(7), bus(8), bus(9), branch(8, 9), *ring()]))
    steps = bpsbench.reconfigure(path, each_line=True)
    assert all(step.valid for step in steps)
    assert [step.islands for step in steps] == [3, 3, 3, 3, 4]
    last = bpsbench.reconfigure(path, ["1-2", "2-3"])[-1]
    assert (last.valid, last.islands, last.cut_off) == (True, 4, [2])


def test_the_reference_case_with_a_spare_bus(reference):
    point = bpsbench.solve(reference / "inputs" / "spare_bus.m", "mst-thermal").opf()
    assert point.cost_per_hour == pytest.approx(5381.71, abs=0.005)
