"""The setting order, and the files that an engineer takes away."""

import csv
import json

import openpyxl
import pytest
from grid_files import as_raw
from oracles import random_grid, relay_graph

import bpsbench

NAMES = 'from,to,circuit\n=1+1,Köln,A\nKöln,"B, 2",=B\n"B, 2",=1+1,01\nKöln,=1+1,-C\n007,Köln,1\n'


def exported(case, path, problem="relays", parallel=None):
    loaded = bpsbench.load_case(case, parallel=parallel)
    answer = bpsbench.solve(loaded, problem=problem)
    answer.save(path)
    return answer


def test_every_relay_but_a_breakpoint_comes_after_its_primaries():
    for seed in range(100):
        answer = bpsbench.solve(random_grid(seed), problem="relays")
        stage = {relay: at for at, relays in enumerate(answer.stages) for relay in relays}
        graph = relay_graph(answer.grid)
        assert set(stage) == set(graph)
        assert {relay for relay in stage if stage[relay] == 0} == set(answer.members)
        assert all(stage[a] == 0 or stage[a] > stage[b] for a, b in graph.edges)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".json"])
@pytest.mark.parametrize("problem", ["lines", "relays"])
@pytest.mark.parametrize("parallel", ["merge", "keep"])
@pytest.mark.parametrize("table", [NAMES, "from,to\n1,2\n"])
def test_verify_reads_the_file_back(write, tmp_path, suffix, problem, parallel, table):
    grid, path = write("own.csv", table), tmp_path / f"set{suffix}"
    answer = exported(grid, path, problem, parallel)
    verdict = bpsbench.verify_file(grid, path, problem)
    assert (verdict.valid, verdict.size) == (True, answer.size)
    assert verdict.has_setting_order == (problem == "relays")


def test_names_stay_text(write, tmp_path):
    grid = write("own.csv", NAMES)
    for name in ("set.xlsx", "set.csv"):
        exported(grid, tmp_path / name, parallel="keep")
    book = openpyxl.load_workbook(tmp_path / "set.xlsx")
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    rows = list(csv.reader((tmp_path / "set.csv").read_text("utf-8-sig").splitlines()))
    assert not any(text.startswith(("=", "-")) for row in rows for text in row)


def test_the_workbook_has_the_files_bus_names(write, tmp_path):
    exported(write("own.raw", as_raw()), tmp_path / "set.xlsx")
    book = openpyxl.load_workbook(tmp_path / "set.xlsx")
    assert book.sheetnames == ["Breakpoints", "Setting order", "Pairs", "About"]
    first = dict(zip(*list(book["Breakpoints"].values)[:2], strict=True))
    assert first["from_name"] == f"BUS {first['from']}"


def test_pairs_are_the_relay_graphs_arcs_and_a_breakpoints_are_marked(tmp_path):
    answer = exported("case14", tmp_path / "set.json")
    document = json.loads((tmp_path / "set.json").read_text())
    assert len(document["pairs"]) == relay_graph(answer.grid).number_of_edges()
    for pair in document["pairs"]:
        assert pair["backup"]["to"] == pair["primary"]["from"]
        assert pair["check_at_end"] == (pair["backup"] in document["breakpoints"])


def test_a_wrong_order_is_caught(write):
    document = bpsbench.solve("case14", problem="relays").to_dict()
    document["sequence"][1:] = document["sequence"][:0:-1]
    verdict = bpsbench.verify_file("case14", write("set.json", json.dumps(document)))
    assert not verdict.valid and "after all of its primaries" in verdict.reason


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("text", ["1,2\r\n", "My set\r\n\r\nFrom; To\r\n 2.0 ; 1.0\r\n;\r\n"])
def test_a_breakpoint_list_as_people_save_it(write, encoding, text):
    ring = [(1, 2), (2, 3), (3, 1)]
    assert bpsbench.verify_file(ring, write("set.csv", text.encode(encoding)), "lines").optimal
