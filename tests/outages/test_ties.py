"""``reconfigure --ties``, against networkx."""

import json
import random

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from grid_files import as_m
from pandapower_oracle import quiet_pandapower

import bpsbench
from bpsbench import InputError
from bpsbench.outages import ties
from bpsbench.verification.switching import SwitchState, is_radial, is_valid_switching

# Two feeders, 1-2-3 and 4-5-6, with a tie between them and one within the first.
FEEDERS = [(1, 2, 9, 1), (2, 3, 9, 1), (4, 5, 9, 1), (5, 6, 9, 1), (3, 6, 7, 0), (1, 3, 5, 0)]


def feeders_m(branches=FEEDERS, substations=(1, 4), bus_count=6):
    text = as_m(range(1, bus_count + 1), branches)
    for bus in substations:
        text = text.replace(f"\n{bus} 1 10 2 ", f"\n{bus} 3 10 2 ")
    return text


def random_feeders(seed):
    """Mostly radial, with some loops, dead buses, parallel circuits and paralleled substations."""
    rng = random.Random(seed)
    buses = range(1, rng.randint(3, 10))
    pairs = [(rng.randrange(1, bus), bus) for bus in buses[1:]]
    statuses = [int(rng.random() < 0.85) for _ in pairs]
    pairs += [tuple(rng.sample(buses, 2)) for _ in range(rng.randint(0, 5))]
    statuses += [int(rng.random() < 0.15) for _ in pairs[len(statuses) :]]
    ratings = rng.sample(range(1, 99), len(pairs))
    branches = [(*pair, mva, on) for pair, mva, on in zip(pairs, ratings, statuses, strict=True)]
    return branches, rng.sample(buses, rng.randint(1, 2)), len(buses)


class Oracle:
    """Follows the outages on two multigraphs, of the closed circuits and of the open ones."""

    def __init__(self, branches, substations, bus_count, parallel):
        self.substations, self.parallel = set(substations), parallel
        self.closed, self.open = nx.MultiGraph(), nx.MultiGraph()
        self.closed.add_nodes_from(range(1, bus_count + 1))
        for first, second, mva, on in sorted(branches, key=lambda branch: -branch[3]):
            circuit = 1 + sum(
                one.number_of_edges(first, second) for one in (self.closed, self.open)
            )
            (self.closed if on else self.open).add_edge(first, second, circuit, mva=mva)

    def fed(self):
        parts = nx.connected_components(self.closed)
        return {bus for part in parts if part & self.substations for bus in part}

    def circuits(self):
        return [*self.closed.edges(keys=True), *self.open.edges(keys=True)]

    def lose(self, outage):
        pair, _, circuit = outage.partition(":")
        ends = tuple(map(int, pair.split("-")))
        for graph in (self.closed, self.open):
            named = [
                key for key in graph.get_edge_data(*ends, default={}) if circuit in ("", str(key))
            ]
            if named:
                return graph.remove_edges_from((*ends, key) for key in named)
        raise AssertionError(f"there is no {outage}")

    def check(self, step):
        was_fed, before = self.fed(), self.closed.copy()
        self.lose(step.outage)
        fed = self.fed()
        dead = was_fed - fed
        helpful = {
            (first, second, key): mva
            for first, second, key, mva in self.open.edges(keys=True, data="mva")
            if {first, second} & dead and {first, second} & fed
        }
        assert len(step.close) == bool(helpful) and step.valid and not step.open
        for record in step.close:
            if self.parallel == "keep":
                best = max(helpful, key=helpful.get)
                assert ({*best[:2]}, best[2]) == ({record["from"], record["to"]}, record["circuit"])
            for circuit in record.get("circuits", [record["circuit"]]):
                self.open.remove_edge(record["from"], record["to"], circuit)
                self.closed.add_edge(record["from"], record["to"], circuit)
        assert set(step.cut_off) == was_fed - self.fed() == (set() if helpful else dead)
        is_paralleled = len(self.substations) > 1 and nx.has_path(self.closed, *self.substations)
        assert not is_paralleled or nx.has_path(before, *self.substations)
        lines, opened = self.closed, self.open
        if self.parallel == "merge":
            lines, opened = nx.Graph(lines), nx.Graph(opened)
            opened.remove_edges_from(lines.edges)
        assert step.radial == (nx.is_forest(lines) and not is_paralleled)
        assert step.islands == nx.number_connected_components(lines)
        assert step.size == len(step.breakpoints) == opened.number_of_edges()
        assert all(opened.has_edge(one["from"], one["to"]) for one in step.breakpoints)


@pytest.mark.parametrize("parallel", ["merge", "keep"])
def test_outages_alone_and_in_turn_against_networkx(write, parallel):
    seen = set()
    for seed in range(60):
        grid = random_feeders(seed)
        case = bpsbench.load_case(write("own.m", feeders_m(*grid)), ties=True, parallel=parallel)
        for step in bpsbench.reconfigure(case, each_line=True)[1:]:
            Oracle(*grid, parallel).check(step)
            seen.add((bool(step.close), bool(step.cut_off), step.radial))
        oracle = Oracle(*grid, parallel)
        outages = ["{}-{}:{}".format(*circuit) for circuit in oracle.circuits()]
        random.Random(seed).shuffle(outages)
        for step in bpsbench.reconfigure(case, outages)[1:]:
            oracle.check(step)
    assert len(seen) == 6


@pytest.mark.parametrize(
    ("name", "tie_count", "restored", "cut_off"),
    [("case33bw", 5, 31, 1), ("case16ci", 3, 12, 1), ("case70da", 8, 64, 4)],
)
def test_the_catalogues_feeders_stay_radial(name, tie_count, restored, cut_off):
    intact, *steps = bpsbench.reconfigure(name, each_line=True, ties=True)
    assert intact.size == tie_count and all(step.valid and step.radial for step in steps)
    assert sum(bool(step.close) for step in steps) == restored
    assert sum(bool(step.cut_off) for step in steps) == cut_off


@pytest.mark.pandapower
def test_pandapower_finds_the_same_buses_unsupplied():
    with quiet_pandapower() as pp:
        net = pp.networks.mv_oberrhein()
        from pandapower.topology import unsupplied_buses
    case = bpsbench.load_case(net, ties=True, parallel="keep")
    assert set(case.substations) == set(net.ext_grid.bus)
    steps = bpsbench.reconfigure(case, each_line=True)[1:]
    was_closed = net.switch.closed.copy()
    for circuit, step in list(zip(case.grid.circuits.ids, steps, strict=True))[::6]:
        table, index = circuit.split()
        net[table].loc[int(index), "in_service"] = False
        closed_lines = [int(record["circuit"].split()[1]) for record in step.close]
        net.switch["closed"] = was_closed | net.switch.element.isin(closed_lines)
        assert unsupplied_buses(net) == set(step.cut_off) and step.radial
        net[table].loc[int(index), "in_service"] = True


def test_without_a_reference_bus_no_tie_joins_two_feeders():
    frame = pd.DataFrame(FEEDERS, columns=["from", "to", "rating", "status"])
    intact, first, second = bpsbench.reconfigure(frame, ["2-3", "5-6"], ties=True)
    assert any("no reference bus" in note for note in intact.notes)
    assert first.close == [{"from": 1, "to": 3, "circuit": 1}] and first.valid
    assert (second.close, second.cut_off, second.valid) == ([], [6], True)


def test_a_bus_that_was_never_fed_is_named(write):
    path = write("own.m", feeders_m(substations=[1]))
    assert (
        "no substation feeds 3 buses (4, 5, 6)" in bpsbench.reconfigure(path, ties=True)[0].notes[0]
    )


def test_the_hint_comes_once_and_only_if_there_are_ties():
    def hints(*arguments, **options):
        steps = bpsbench.reconfigure(*arguments, **options)
        assert any(step.cut_off for step in steps)
        return sum("--ties" in note for step in steps for note in step.notes)

    assert hints("case33bw", ["6-7"]) == hints("case33bw", each_line=True) == 1
    assert hints("case14", ["7-8"]) == hints("case33bw", ["1-2"], ties=True) == 0


def test_a_method_is_refused():
    with pytest.raises(InputError, match="Leave out --method"):
        bpsbench.reconfigure("case33bw", ["6-7"], ties=True, method="mst")


def test_the_command(cli, write):
    path = write("own.m", feeders_m())
    done = cli("reconfigure", path, "--outage", "1-2", "--ties")
    assert done.returncode == 0 and "Close 3-6; open nothing.\n" in done.stdout
    steps = json.loads(cli("reconfigure", path, "--each-line", "--ties", "--json").stdout)["steps"]
    assert [step["radial"] for step in steps] == [True] * 7
    plain = cli("reconfigure", path, "--outage", "1-2", "--json")
    assert "radial" not in plain.stdout and "--ties" in plain.stderr
    assert "Not radial." in cli("reconfigure", "case14", "--outage", "6-5", "--ties").stdout


@pytest.mark.parametrize("substations", [[0, 3], []])
def test_the_check_refuses_each_wrong_switching(substations):
    grid = bpsbench.Grid.from_pairs([branch[:2] for branch in FEEDERS])
    at = np.array(substations, dtype=int)

    def state(text):
        """A letter for each branch: closed, open, or x for lost."""
        return SwitchState(*(np.array(list(text)) == letter for letter in "co"))

    def is_valid(after, cut_off=(), before="ccccoo"):
        return is_valid_switching(grid, at, state(before), state(after), np.array(cut_off, int))

    assert is_valid("cxccoc") and is_valid("cxccxx", [2], before="ccccxx")
    assert not is_valid("ccccoc")  # a loop
    assert not is_valid("ccccco")  # two substations in parallel
    assert not is_valid("cxccoo", [2])  # a tie would have helped
    assert not is_valid("cxccxx", before="ccccxx")  # a bus is cut off without a word
    assert not is_valid("cxccoc", [2])  # a bus that is fed is called cut off
    assert not is_valid("cxccoc", before="ccccox")  # a lost tie is closed
    assert is_radial(grid, at, state("ccccoo")) and not is_radial(grid, at, state("ccccoc"))
    assert is_radial(grid, at, state("ccccco")) == (not substations)


def test_a_wrong_tie_makes_the_step_invalid(monkeypatch):
    monkeypatch.setattr(ties, "by_preference", lambda grid, lines: [0])
    assert not bpsbench.reconfigure("case33bw", ["6-7"], ties=True)[1].valid
