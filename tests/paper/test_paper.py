"""The paper's tables and claims."""

import csv
import doctest
import json
from importlib.resources import files

import pytest
from oracles import bus_pairs

import bpsbench
from bpsbench.paper import claims
from bpsbench.paper.evidence import gather


def test_table_7():
    with (files("bpsbench_cases") / "published-sets.csv").open() as file:
        printed = [row for row in csv.DictReader(file) if row["table"] == "7"]
    assert bus_pairs(bpsbench.solve("case30", "mst-thermal").breakpoints) == bus_pairs(printed)


def test_table_8(cli):
    done = cli("solve", "case30", "--opf", "--json")
    opf = json.loads(done.stdout)["opf"]
    assert (done.returncode, round(opf["cost_per_hour"], 2)) == (0, 606.27)
    assert [opf["branches"][0][key] for key in ("from_mva", "limit_mva", "to_mva")] == [
        27.01,
        130,
        28.44,
    ]


def test_section_5_3(cli):
    done = cli("reconfigure", "case14", "--outage=6-5", "--outage=9-4", "--outage=7-8", "--json")
    steps = json.loads(done.stdout)["steps"]
    assert [(step["size"], step["islands"]) for step in steps] == [(7, 1), (6, 1), (5, 1), (5, 2)]
    assert bus_pairs(steps[0]["breakpoints"]) - bus_pairs(steps[1]["breakpoints"]) == bus_pairs(
        steps[1]["close"]
    )
    assert (len(steps[1]["close"]), steps[1]["open"], steps[3]["cut_off"]) == (1, [], [8])


@pytest.mark.slow
def test_reproduce(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (example,) = doctest.DocTestFinder().find(bpsbench.reproduce, globs={})
    assert not doctest.DocTestRunner(verbose=False).run(example, clear_globs=False).failed
    reproduction, folder = example.globs["reproduction"], tmp_path / "paper"
    verdicts = {claim.where: claim.verdict for claim in reversed(reproduction.claims)}
    assert reproduction.ok
    assert (verdicts["Table 7"], verdicts["Appendix"]) == ("matches", "equally valid")
    assert verdicts["Figure 2"] == "cannot be checked"
    assert all(claim.reason for claim in reproduction.claims if claim.verdict == "differs")
    titles = [table.title for table in reproduction.tables]
    assert [title[:7] for title in titles[1:9]] == [f"Table {number}" for number in range(1, 9)]
    table_1 = reproduction.tables[1]
    assert table_1.header[2:] == ["printed", "ours, unpruned", "ours, pruned"]
    ours = [bpsbench.solve("case14", f"prdd[prune={prune}]").size for prune in (False, True)]
    assert [cell.text for cell in table_1.rows[3][2:]] == ["18", *map(str, ours)]
    assert table_1.rows[6][-1].text.endswith("†")
    drawn = {path.name for path in (folder / "figures").glob("*.svg")}
    assert drawn == {f"figure-{number}.svg" for number in (1, *range(3, 10))} | {"premise.svg"}
    premise = {claim.claim: claim for claim in reproduction.claims}
    beyond = premise["the thermal set is feasible, on other grids"]
    assert (beyond.ours, beyond.verdict) == ("2 of 12", "differs")
    polish = premise["case3120sp, a smallest set needs the least work"]
    assert "15,929 with no set" in polish.reason
    assert premise["case14, pairs that fail with mst's breakpoints instantaneous"].ours == "31"
    assert bpsbench.read_results(folder / "coordination").without_set["case57"].resettings == 165
    adaptive = next(table for table in reproduction.tables if table.label == "adaptive")
    expected = ["case30", "41", "38", "27.60", "46.65", "1.69", "0"]
    assert [cell.text for cell in adaptive.rows[1][:7]] == expected
    assert bpsbench.verify_file("case3120sp", folder / "appendix.csv", "lines").optimal

    evidence = gather(bpsbench.read_results(folder))
    evidence.paper["table_8"]["rows"][0][2] += 0.02
    evidence.paper["example"]["constraints"] = 27
    evidence.sets["Table 7"] = evidence.sets["Table 7"]._replace(
        members=evidence.sets["Table 5"].members
    )
    failing = [
        claim.where for claim in claims.all_claims(evidence) if claim.verdict == claims.FAILS
    ]
    assert failing == ["Section 2", "Table 7", "Table 8"]
