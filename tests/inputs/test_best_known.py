"""The data in cases/best, how it is kept, and what it does to answers and tables."""

import csv
import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import bpsbench
from bpsbench.display.tables import terminal_text
from bpsbench.inputs.best_known import FOLDERS, best_relay_sets, parse_index, read_index
from bpsbench.inputs.catalogue import catalogue
from bpsbench.model.grid import grid_hash
from bpsbench.results.results import comparison_tables

ROOT = Path(__file__).parents[2]
INDEX = {best.case: best for best in read_index()}
MOST_BUSES_OF_A_QUICK_TEST = 60


def is_meshed(case, parallel):
    row = catalogue()[case]
    return int(row["loops"]) or (parallel == "keep" and row["circuits"] != row["lines"])


@pytest.mark.parametrize("parallel", FOLDERS)
def test_the_index_has_each_meshed_case_and_the_folder_nothing_else(parallel):
    meshed = [case for case in catalogue() if is_meshed(case, parallel)]
    assert [best.case for best in read_index(parallel)] == meshed
    names = {case + ending for case in meshed for ending in (".csv", ".certificate.json.gz")}
    folder = ROOT / "cases" / FOLDERS[parallel]
    assert {path.name for path in folder.iterdir() if path.is_file()} == {*names, "index.csv"}


def slow_if_large(parallel, best):
    is_large = int(catalogue()[best.case]["buses"]) > MOST_BUSES_OF_A_QUICK_TEST
    marks = [pytest.mark.slow] if is_large else []
    return pytest.param(parallel, best, marks=marks, id=f"{best.case}-{parallel}")


@pytest.mark.parametrize(
    ("parallel", "best"),
    [slow_if_large(parallel, best) for parallel in FOLDERS for best in read_index(parallel)],
)
def test_each_set_and_certificate_bears_out_the_index(parallel, best):
    case, folder = best.case, ROOT / "cases" / FOLDERS[parallel]
    loaded = bpsbench.load_case(case, parallel=parallel)
    certificate = folder / f"{case}.certificate.json.gz"
    verdict = bpsbench.verify_file(
        loaded, folder / f"{case}.csv", "relays", certificate=certificate
    )
    assert verdict.valid and verdict.has_certificate, verdict
    assert best == (case, grid_hash(loaded.grid), verdict.size, verdict.certified_bound)


@pytest.mark.parametrize(("parallel", "lines", "relays"), [("merge", 22, 25), ("keep", 24, 28)])
def test_each_form_of_a_grid_has_its_own_best_known(parallel, lines, relays):
    for problem, size in (("lines", lines), ("relays", relays)):
        answer = bpsbench.solve("case57", "mst", problem, parallel=parallel)
        assert answer.valid and answer.to_dict()["best_known_size"] == size


@pytest.fixture
def pretend(monkeypatch):
    """Changes what is known of one case."""

    def change(case, **figures):
        best = INDEX[case]._replace(**figures)
        monkeypatch.setitem(best_relay_sets(), best.grid_hash, best)

    return change


def table_of(results):
    return terminal_text(comparison_tables(results)[0], 200)


def every_relay(grid):
    return range(2 * grid.line_count)


@pytest.mark.slow
def test_a_researchers_own_method_is_shown_against_the_best_known(tmp_path):
    own_case14 = bpsbench.Case("case14", bpsbench.Grid.from_pairs([(1, 2), (2, 3), (3, 1)]))
    renamed = replace(bpsbench.load_case("case14"), name="mine")
    study = {"shuffle": 1, "repeats": 1, "out": tmp_path}
    results = bpsbench.run([own_case14, renamed], every_relay, "relays", **study)
    rows = {row[0].text: (row[1].text, row[3].text) for row in comparison_tables(results)[0].rows}
    assert rows == {
        "every_relay": ("6 / 6 / 6 (+4)", "40 / 40 / 40 (+31)"),
        "certified bound": ("2", "9"),
        "best known": ("", "9"),
    }
    for name in ("tables.md", "tables.tex", "report.html"):
        text = (tmp_path / name).read_text(encoding="utf-8")
        assert all(words in text for words in ("(+31)", "certified bound", "best known")), name
    last = list(csv.DictReader((tmp_path / "tables.csv").read_text().splitlines()))[-1]
    keys = ("certified_bound", "best_known_size", "best_known_bound", "gap")
    assert [last[key] for key in keys] == ["9", "9", "9", "31"]
    assert results.gap_table().to_numpy().tolist() == [[4, 31]]


def test_with_many_cases_the_yardsticks_are_columns():
    cases = ["case5", "case9", "case14", "case18", "case22", "case24_ieee_rts", "case39"]
    table = comparison_tables(bpsbench.run(cases, "mst", "relays", repeats=1))[0]
    assert table.header[:3] == ["case", "certified bound", "best known"]
    assert [cell.text for cell in table.rows[2][:5]] == ["case14", "9", "9", "10", "14 (+5)"]


def test_a_set_that_meets_the_catalogues_bound_is_minimum(pretend):
    pretend("case30", certified_bound=16)
    assert "16*" in table_of(bpsbench.run("case30", "lu", "relays", repeats=1))
    answer = bpsbench.solve("case30", "lu", "relays")
    assert "meets the catalogue's certified bound" in repr(answer)
    assert (answer.certified_bound, answer.to_dict()["best_known_bound"]) == (15, 16)


@pytest.mark.slow
def test_a_bound_above_the_best_known_set_is_invalid(cli, write, tmp_path):
    def boasting(grid):
        return every_relay(grid), 10

    reason = "the lower bound 10 is wrong: the best known set has 9 relays"
    answer = bpsbench.solve("case14", boasting, "relays")
    assert (answer.valid, answer.optimal, answer.verdict.reason) == (False, False, reason)
    assert bpsbench.verify("case14", range(40), "relays", lower_bound=10).reason == reason
    assert bpsbench.verify("case14", range(40), "relays", lower_bound=9).valid
    assert not bpsbench.verify("case14", range(20), "lines", lower_bound=8).valid
    results = bpsbench.run("case14", boasting, "relays", shuffle=1, repeats=1, out=tmp_path)
    assert [(run.status, run.message) for run in results.runs] == [("invalid", reason)] * 2
    stored = json.loads((tmp_path / "results.json").read_text())
    stored["runs"][0].update(status="ok", message="")
    done = cli("report", write("results.json", json.dumps(stored)))
    assert done.returncode == 1 and reason in done.stderr


def test_new_records_are_announced(pretend):
    answer = bpsbench.solve("case14", problem="relays")
    assert "record" not in str(answer.notes)
    pretend("case14", size=10, certified_bound=8)
    records = [
        "New record: 9 relays, where the best known set has 10.",
        "New record: a certified bound of 9, where the best known is 8.",
    ]
    assert list(bpsbench.solve("case14", problem="relays").notes[-2:]) == records
    assert list(bpsbench.verify("case14", answer.members, "relays").notes) == records
    assert not bpsbench.verify("case14", answer.members[1:], "relays").notes
    lines = []
    results = bpsbench.run("case14", "tree-cover", repeats=1, progress=lines.append)
    for text in ("\n".join(lines), table_of(results), str(results.runs[0].notes)):
        assert all(record in text for record in records)


def test_the_data_only_ever_improve(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    from benchmarks.catalogue import keep_if_better

    def kept(answer):
        keep_if_better(answer, tmp_path)
        (best,) = parse_index((tmp_path / "index.csv").read_text())
        files = {"certificate": tmp_path / "case14.certificate.json.gz"}
        verdict = bpsbench.verify_file("case14", tmp_path / "case14.csv", "relays", **files)
        assert verdict.has_certificate and verdict.size == best.size
        return best.size, best.certified_bound

    poor, good = (bpsbench.solve("case14", name, "relays") for name in ("mst", "tree-cover"))
    weak = replace(poor, verdict=replace(poor.verdict, certified_bound=8))
    radial = bpsbench.solve("case22", "mst", "relays")
    answers = [weak, poor, good, weak, radial]
    assert list(map(kept, answers)) == [(14, 8), (14, 9), (9, 9), (9, 9), (9, 9)]


WATCHED_CALLS = """
import sys
import bpsbench
from bpsbench.powerflow.ac_data import with_ac_network
from bpsbench.plugins.discovery import built_in_methods
from bpsbench.model.solution import Times
from bpsbench.runner.timing import CallRecord, Stopwatch, run_to_end

grid = with_ac_network(bpsbench.load_case("case14"))
opened = []
sys.addaudithook(lambda event, details: event == "open" and opened.append(str(details[0])))
for method in built_in_methods().methods.values():
    record = CallRecord(Stopwatch())
    record.finish(run_to_end(method.function(grid), record.take_yielded), Times(0, 0))
    if callable(record.certificate):
        record.certificate()
print(*opened, sep="\\n")
print("-----")
opened.clear()
bpsbench.verify(grid, [], "relays")
print(*opened, sep="\\n")
"""


@pytest.mark.slow
def test_no_built_in_method_reads_the_data():
    for source in (ROOT / "methods").rglob("*.py"):
        text = source.read_text(encoding="utf-8")
        assert not re.search(r"bpsbench_cases|cases/best|best_known", text), source
    output = subprocess.check_output([sys.executable, "-c", WATCHED_CALLS], text=True)
    by_methods, by_the_framework = (
        [path for path in part.splitlines() if Path(path).parent.name == "best"]
        for part in output.split("-----")
    )
    assert not by_methods and by_the_framework
