"""The setting order, and the files that an engineer takes away."""

import csv
import gc
import json

import openpyxl
import pytest
from grid_files import as_raw
from hypothesis import given, settings
from hypothesis import strategies as st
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
    assert book.sheetnames == ["Breakpoints", "Setting order", "Pairs", "About", "Scheme", "Legend"]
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


def test_verify_warns_of_merged_circuits_as_solve_does(cli, tmp_path):
    answer = exported("case57", tmp_path / "set.csv")
    warning = next(note for note in answer.notes if "--parallel keep" in note)
    done = cli("verify", "case57", "set.csv", "--json")
    assert warning in done.stderr and warning in json.loads(done.stdout)["notes"]
    assert warning in bpsbench.verify("case57", answer.members, "relays").notes


@pytest.mark.parametrize(
    ("edit", "reason"),
    [
        (
            lambda sheet: sheet.delete_rows(5, 30),
            "is missing: it lists 62 pairs, and the grid has 92",
        ),
        (lambda sheet: sheet.delete_rows(2, 999), "it lists 0 pairs"),
        (lambda sheet: sheet.append([cell.value for cell in sheet[2]]), "is repeated"),
        (lambda sheet: sheet.append([1, 2, 1, "", "", 2, 1, 1]), "1->2 with the primary 2->1"),
        (lambda sheet: sheet.cell(2, 11, "no"), "check_at_end is wrong"),
        (lambda sheet: sheet.cell(2, 11, "done on Monday"), ""),
        (lambda sheet: sheet.insert_rows(1, 2), ""),
    ],
)
def test_edited_pairs(tmp_path, edit, reason):
    exported("case14", path := tmp_path / "set.xlsx")
    book = openpyxl.load_workbook(path)
    edit(book["Pairs"])
    book.save(path)
    verdict = bpsbench.verify_file("case14", path)
    assert verdict.valid == verdict.has_pairs == (not reason) and reason in verdict.reason


@pytest.mark.parametrize("suffix", [".csv", ".json"])
def test_a_deleted_pair_is_caught_in_text_too(tmp_path, suffix):
    exported("case14", path := tmp_path / f"set{suffix}")
    lines = path.read_text().splitlines()
    del lines[-20]
    path.write_text("\n".join(lines))
    assert "it lists 91 pairs" in bpsbench.verify_file("case14", path).reason


@pytest.mark.parametrize(
    ("rows", "is_ours"),
    [
        ([], False),
        ([["team", "partner"], ["Ann", "Bo"]], False),
        ([["backup", "primary"], ["R1", "R2"]], False),
        ([["from", "to"], [1, 2]], False),
        ([["backup_from", "backup_to", "primary_from"], [1, 2, 2]], True),
    ],
)
def test_a_users_own_sheet_called_pairs_is_ignored(tmp_path, rows, is_ours):
    book = openpyxl.Workbook()
    book.active.title = "Breakpoints"
    for row in [("from", "to"), (1, 2), (1, 3)]:
        book.active.append(row)
    other = book.create_sheet("Pairs")
    for row in rows:
        other.append(row)
    book.save(tmp_path / "set.xlsx")
    verdict = bpsbench.verify_file([(1, 2), (2, 3), (3, 1)], tmp_path / "set.xlsx", "relays")
    assert (verdict.valid, verdict.has_pairs) == (not is_ours, False)


@pytest.mark.parametrize(
    "pairs", [7, None, "none", [], {"a": 1}, [[1, 2]], [{"backup": "R1", "primary": "R2"}]]
)
def test_a_users_own_key_called_pairs_is_ignored(write, pairs):
    document = bpsbench.solve("case9", problem="relays").to_dict() | {"pairs": pairs}
    verdict = bpsbench.verify_file("case9", write("set.json", json.dumps(document)))
    assert verdict.valid and not verdict.has_pairs


def test_an_export_that_has_lost_all_its_pairs_is_still_caught(tmp_path):
    exported("case9", path := tmp_path / "set.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"pairs": []}))
    assert "it lists 0 pairs" in bpsbench.verify_file("case9", path).reason
    exported("case9", path := tmp_path / "set.xlsx")
    book = openpyxl.load_workbook(path)
    book["Pairs"].delete_rows(1, 999)
    book.save(path)
    assert "it lists 0 pairs" in bpsbench.verify_file("case9", path).reason


def test_the_pairs_of_any_multigraph_pass_their_check(tmp_path):
    for seed in range(25):
        answer = exported(random_grid(seed), path := tmp_path / "set.json")
        assert len(json.loads(path.read_text())["pairs"]) == relay_graph(answer.grid).size()
        assert bpsbench.verify_file(answer.grid, path).has_pairs


AWKWARD = st.sampled_from([*"\x1b\x01\x1f\t\r\n \xa0=-'\"#,;é\u0301\uffff", "_x001B_", "to", "1"])


@settings(max_examples=25)
@given(st.lists(st.lists(AWKWARD, max_size=3), min_size=4, max_size=4))
def test_any_name_comes_back(tmp_path, pieces):
    a, b, c, d = (
        "".join([*own[:2], letter, *own[2:]]) for letter, own in zip("ijkl", pieces, strict=True)
    )
    grid = bpsbench.Grid.from_pairs([(a, b), (b, c), (c, a), (c, d)])
    for suffix in (".csv", ".xlsx", ".json"):
        exported(grid, tmp_path / f"set{suffix}")
        assert bpsbench.verify_file(grid, tmp_path / f"set{suffix}").has_pairs


def test_names_that_differ_only_in_a_control_stay_apart(tmp_path):
    ring = [("A\x1b", "A\x01"), ("A\x01", " A"), (" A", "A"), ("A", "A\x1b")]
    exported(ring, tmp_path / "set.xlsx")
    assert bpsbench.verify_file(ring, tmp_path / "set.xlsx").has_pairs


def test_names_like_formulas_links_or_markup_are_text_in_a_workbook(tmp_path):
    names = ["=1+1", "{=1+1}", "<r>a</r>", "mailto:a", "007"]
    exported(list(zip(names, [*names[1:], names[0]], strict=True)), tmp_path / "set.xlsx")
    (cells,) = openpyxl.load_workbook(tmp_path / "set.xlsx")["Scheme"].iter_cols(1, 1, min_row=2)
    found = {(cell.value, cell.data_type, cell.hyperlink) for cell in cells}
    assert found == {(name, "s", None) for name in names}


def test_a_full_disk_for_a_workbooks_parts_is_an_ordinary_error(tmp_path, monkeypatch):
    def refuse(*arguments, **options):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("xlsxwriter.packager.Packager._create_package", refuse)
    with pytest.raises(OSError, match="No space"):
        exported("case9", tmp_path / "set.xlsx")
    gc.collect()  # a file that was left open would warn now
    assert not list(tmp_path.iterdir())


def hub(line_count):
    return [(0, bus) for bus in range(1, line_count + 1)]


@pytest.mark.parametrize(
    ("line_count", "name", "cause"),
    [(5000, "set.csv", "24,995,000 .* pairs.*bus 0 has 5,000"), (1100, "set.xlsx", "Write .csv")],
)
def test_too_many_pairs_are_refused_before_any_is_made(
    tmp_path, monkeypatch, line_count, name, cause
):
    monkeypatch.delattr("bpsbench.model.relay_graph.Primaries.of")
    with pytest.raises(bpsbench.InputError, match=cause):
        exported(hub(line_count), tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_line_set_that_is_too_long_for_a_sheet_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("bpsbench.answers.export.files.MAX_SHEET_ROWS", 10)
    bpsbench.solve("case14").save(tmp_path / "seven.xlsx")
    every_line = bpsbench.solve("case14", lambda grid: range(grid.line_count), "lines")
    with pytest.raises(bpsbench.InputError, match="20 rows are more than a sheet can hold"):
        every_line.save(tmp_path / "twenty.xlsx")
