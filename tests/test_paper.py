"""The paper's thermal limits, OPF, reconfiguration and claims."""

import csv
import json

import networkx as nx
import numpy as np
import pytest
from grid_files import as_csv
from oracles import multigraph, random_grid

import bpsbench
from bpsbench import InputError
from bpsbench.answers import reconfiguring
from bpsbench.operation.power_flow import operating_point
from bpsbench.paper import claims


def pairs(records):
    return {frozenset((int(one["from"]), int(one["to"]))) for one in records}


def test_table_7(shared):
    with (shared / "reference" / "published-sets.csv").open() as file:
        printed = [row for row in csv.DictReader(file) if row["table"] == "7"]
    assert pairs(bpsbench.solve("case30", "mst-thermal").breakpoints) == pairs(printed)


def test_table_8(cli):
    done = cli("solve", "case30", "--opf", "--json")
    opf = json.loads(done.stdout)["opf"]
    assert (done.returncode, round(opf["cost_per_hour"], 2)) == (0, 606.27)
    assert [opf["branches"][0][key] for key in ("from_mva", "limit_mva", "to_mva")] == [
        27.01,
        130,
        28.44,
    ]


@pytest.mark.parametrize(
    ("case", "text"),
    [("case39", "OVERLOADED"), ("case24_ieee_rts", "does not converge"), ("case28da", "plain")],
)
def test_no_operating_point(cli, case, text):
    done = cli("solve", case, "--method=mst-thermal", "--opf")
    assert done.returncode == 1
    assert "No operating point was found" in done.stdout and text in done.stdout


def test_a_case_without_any_limit_has_matpowers_known_cost():
    point = operating_point(bpsbench.load_case("case14"), np.empty(0, dtype=int))
    assert point.cost_per_hour == pytest.approx(8081.53, abs=0.01)


@pytest.mark.parametrize(("case", "note"), [("case30pwl", "fitted"), ("case30Q", "reactive")])
def test_costs_that_pypower_cannot_take(cli, case, note):
    done = cli("solve", case, "--opf")
    assert (done.returncode, note in done.stderr) == (0, True)


def test_a_case_without_electrical_data(cli, write):
    done = cli("solve", write("own.csv", as_csv()), "--opf")
    assert (done.returncode, "the OPF needs impedances" in done.stderr) == (2, True)


def test_section_5_3(cli):
    done = cli("reconfigure", "case14", "--outage=6-5", "--outage=9-4", "--outage=7-8", "--json")
    steps = json.loads(done.stdout)["steps"]
    assert [(step["size"], step["islands"]) for step in steps] == [(7, 1), (6, 1), (5, 1), (5, 2)]
    assert pairs(steps[0]["breakpoints"]) - pairs(steps[1]["breakpoints"]) == pairs(
        steps[1]["close"]
    )
    assert (len(steps[1]["close"]), steps[1]["open"], steps[3]["cut_off"]) == (1, [], [8])


@pytest.mark.parametrize("parallel", ["merge", "keep"])
def test_each_outage_against_networkx_and_against_a_single_outage(parallel):
    for seed in range(40):
        grid = random_grid(seed, parallel=parallel)
        intact, *steps = bpsbench.reconfigure(grid, each_line=True)
        assert len(steps) == grid.line_count
        for line, step in enumerate(steps):
            graph = multigraph(grid, without=[line])
            assert step.valid and step.islands == nx.number_connected_components(graph)
            assert bool(step.cut_off) == (step.islands > intact.islands)
            assert all(record in intact.breakpoints for record in step.breakpoints)
            graph.remove_edges_from((one["from"], one["to"]) for one in step.breakpoints)
            assert nx.is_forest(graph) and nx.number_connected_components(graph) == step.islands
            single = bpsbench.reconfigure(grid, [step.outage])[1]
            assert single.to_dict() == step.to_dict()


def test_the_check_of_each_outage_can_fail(monkeypatch):
    for wrong in (lambda opened: -1, lambda opened: opened[0]):
        monkeypatch.setattr(
            reconfiguring,
            "_replacements",
            lambda grid, opened, wrong=wrong: np.full(grid.line_count, wrong(opened)),
        )
        assert not all(step.valid for step in bpsbench.reconfigure("case14", each_line=True))


def test_one_circuit_of_a_double_line():
    def sizes(parallel, *outages):
        return [step.size for step in bpsbench.reconfigure("case57", outages, parallel=parallel)]

    assert sizes("merge", "4-18:1", "18-4:2") == [22, 22, 21]
    assert sizes("merge", "4-18") == [22, 21]
    assert sizes("keep", "4-18:2", "4-18") == [24, 23, 22]


def test_bus_names_may_hold_hyphens():
    ring = [("a-1", "b"), ("b", "c:2"), ("c:2", "a-1")]
    assert [step.size for step in bpsbench.reconfigure(ring, ["a-1-c:2"])] == [1, 0]


@pytest.mark.parametrize(
    ("outages", "cause"),
    [
        (["1-9"], "unknown line"),
        (["1-99"], "unknown bus"),
        (["12"], "I-J"),
        (["1-2"] * 2, "in service"),
    ],
)
def test_a_bad_outage(outages, cause):
    with pytest.raises(InputError, match=cause):
        bpsbench.reconfigure("case14", outages)


def test_reproduce(tmp_path):
    reproduction = bpsbench.reproduce(tmp_path, timeout=1)
    verdicts = {claim.where: claim.verdict for claim in reversed(reproduction.claims)}
    assert reproduction.ok
    assert (verdicts["Table 7"], verdicts["Appendix"]) == ("matches", "equally valid")
    assert verdicts["Figure 2"] == "cannot be checked"
    assert all(claim.reason for claim in reproduction.claims if claim.verdict == "differs")
    titles = [table.title for table in reproduction.tables]
    assert [title[:7] for title in titles[1:9]] == [f"Table {number}" for number in range(1, 9)]
    drawn = {path.name for path in (tmp_path / "figures").glob("*.svg")}
    assert drawn == {f"figure-{number}.svg" for number in (1, *range(3, 10))}
    assert bpsbench.verify_file("case3120sp", tmp_path / "appendix.csv", "lines").optimal

    evidence = claims.gather(bpsbench.read_results(tmp_path))
    evidence.paper["table_8"]["rows"][0][2] += 0.02
    evidence.paper["example"]["constraints"] = 27
    evidence.sets["Table 7"] = evidence.sets["Table 7"]._replace(
        members=evidence.sets["Table 5"].members
    )
    failing = [
        claim.where for claim in claims.all_claims(evidence) if claim.verdict == claims.FAILS
    ]
    assert failing == ["Section 2", "Table 7", "Table 8"]
