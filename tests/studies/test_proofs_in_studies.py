"""How a study makes, checks and stores proofs, and checks them again."""

import json
import os
import shutil
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest
from stand_in_proofs import CLIQUE, fewest_in_a_clique, proof_of, proving

import bpsbench
from bpsbench import Solution
from bpsbench.display.tables import terminal_text
from bpsbench.plugins.choosing import choose_method
from bpsbench.plugins.registry import Registry
from bpsbench.results.results import comparison_tables
from bpsbench.runner.serialising import serialise
from bpsbench.runner.task import Limits, Task
from bpsbench.runner.worker import Worker

pytestmark = pytest.mark.usefixtures("stand_in_checker", "without_reports")

SAMPLE = Path(__file__).parents[1] / "samples" / "format-1"


def table_of(results):
    return terminal_text(comparison_tables(results)[0], 200)


def claiming(grid):
    return fewest_in_a_clique(grid)


def test_a_claim_earns_no_star_until_some_run_proves_it():
    alone = bpsbench.run(CLIQUE, claiming, "relays")
    assert (alone.runs[0].optimal, alone.runs[0].certified_bound) == (True, 11)
    assert "12 (+1)" in table_of(alone) and "12*" not in table_of(alone)
    assert "claiming claims a bound of 12 on grid, unchecked." in table_of(alone)
    both = bpsbench.run(CLIQUE, [claiming, proving], "relays", jobs=2)
    assert list(both.to_frame()["certified_bound"]) == [11, 12]
    assert table_of(both).count("12*") == 2 and "unchecked" not in table_of(both)


@pytest.mark.parametrize("call_s", [0, 0.02], ids=["batches", "a process for each repeat"])
def test_a_proof_is_made_once_if_needed_and_is_not_measured(tmp_path, call_s):
    log = tmp_path / "log"

    def with_bound(grid, bound):
        def prove():
            with log.open("a") as file:
                print(bound, file=file)
            hoard = b"x" * 10**8
            time.sleep(1.5)
            return proof_of(grid, 12) if hoard else None

        time.sleep(call_s)
        return Solution(fewest_in_a_clique(grid).members, bound, certificate=prove)

    methods = [lambda grid: with_bound(grid, 11), lambda grid: with_bound(grid, 12)]
    modest, bold = bpsbench.run(CLIQUE, methods, "relays", timeout=1, repeats=3).runs
    assert log.read_text().split() == ["12"]
    assert (modest.certified_bound, bold.certified_bound, bold.status) == (11, 12, "ok")
    assert bold.peak_memory_mb < 50 and len(bold.cpu_samples_s) == 3


def hoard_memory():
    hoard = []
    while True:
        hoard.append(b"x" * 10**7)
        time.sleep(0.005)


@pytest.mark.parametrize(
    ("certificate", "note"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: os._exit(3), "exited with status 3"),
        (hoard_memory, "more than 200 MB"),
        ([{"stand-in": [], "bound": 12}], "proof failed"),
        pytest.param(lambda: time.sleep(300), "within 12 s", marks=pytest.mark.slow),
    ],
)
def test_a_failed_proof_costs_only_the_star(certificate, note):
    def method(grid):
        time.sleep(0.02)
        return fewest_in_a_clique(grid, certificate)

    lines = []
    limits = {"timeout": 1, "memory_mb": 200, "repeats": 2}
    (run,) = bpsbench.run(CLIQUE, method, "relays", **limits, progress=lines.append).runs
    assert (run.status, run.size, run.certified_bound, run.traceback) == ("ok", 12, 11, "")
    assert len(run.cpu_samples_s) == 2 and run.peak_memory_mb < 50
    assert note in run.notes[0] and note in lines[-1]


def test_a_spawned_child_gives_its_proof_too():
    registry = Registry()
    serialised = serialise(registry, choose_method(registry, proving, "relays")[0])
    with closing(Worker("spawn")) as worker:
        measured = worker.measure(Task(CLIQUE, serialised, {}, 0, Limits(), needs_proof_above=11))
    assert json.loads(measured.proof.kernels_json)[0]["bound"] == 12


@pytest.fixture
def study(tmp_path):
    arguments = {"cases": CLIQUE, "methods": proving, "problem": "relays", "out": tmp_path / "out"}
    return arguments | {"seeds": [0, 1], "shuffle": 1, "repeats": 1}


def report_with_findings(folder):
    results = bpsbench.report(folder)
    return results, results._rejected, results._uncertified


def test_stored_certificates_are_shared_and_checked_again(study):
    runs = bpsbench.run(**study).runs
    stored = {f"certificates/{path.name}" for path in (study["out"] / "certificates").iterdir()}
    assert stored == {run.certificate for run in runs} and len(stored) == 2
    again, rejected, uncertified = report_with_findings(study["out"])
    assert [run.certified_bound for run in again.runs] == [12] * 4
    assert not rejected and not uncertified
    verdict = bpsbench.verify(CLIQUE, [], "relays", certificate=study["out"] / runs[0].certificate)
    assert verdict.certified_bound == 12


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_text("{}")])
def test_a_lost_certificate_loses_the_star_and_resuming_mends_it(study, damage):
    for name in {run.certificate for run in bpsbench.run(**study).runs}:
        damage(study["out"] / name)
    results, rejected, uncertified = report_with_findings(study["out"])
    assert results.ok and not rejected and len(uncertified) == 4
    assert "12*" not in table_of(results) and "certificate failed" in uncertified[0].notes[-1]
    assert "12*" in table_of(bpsbench.run(**study, resume=True))
    assert report_with_findings(study["out"])[1:] == ([], [])


@pytest.mark.parametrize(
    ("edit", "status"),
    [
        ({"certified_bound": 12}, "invalid"),
        ({"certified_bound": 12, "certificate": "../results.json"}, "ok"),
        ({"certified_bound": 12, "certificate": f"certificates/{'0' * 32}.json.gz"}, "ok"),
    ],
)
@pytest.mark.slow
def test_an_edited_bound_gains_no_star_and_is_named(cli, tmp_path, edit, status):
    bpsbench.run(CLIQUE, claiming, "relays", out=tmp_path, repeats=1)
    stored = json.loads((tmp_path / "results.json").read_text())
    stored["runs"][0].update(edit)
    (tmp_path / "results.json").write_text(json.dumps(stored))
    done = cli("report", ".")
    assert "12*" not in done.stdout and done.returncode == (status == "invalid")
    assert ("but 11 is proven" if status == "invalid" else "only a claim") in done.stderr


def test_force_removes_our_old_certificates_and_no_other_file(study):
    bpsbench.run(**study)
    own = study["out"] / "certificates" / "mine.json.gz"
    own.write_text("mine")
    bpsbench.run(**study | {"methods": claiming}, force=True)
    assert list(own.parent.iterdir()) == [own]


def test_results_without_the_key_earn_only_what_can_be_checked(tmp_path):
    bpsbench.run(CLIQUE, proving, "relays", out=tmp_path / "old", repeats=1)
    stored = json.loads((tmp_path / "old" / "results.json").read_text())
    del stored["runs"][0]["certified_bound"], stored["runs"][0]["certificate"]
    (tmp_path / "old" / "results.json").write_text(json.dumps(stored))
    for results in (bpsbench.read_results(tmp_path / "old"), bpsbench.report(tmp_path / "old")):
        assert results.ok and "12 (+1)" in table_of(results)
    sample = bpsbench.report(shutil.copytree(SAMPLE, tmp_path / "sample"))
    assert sample.runs[0].certified_bound == 9


@pytest.mark.skipif(sys.platform != "linux", reason="a new interpreter for each grid is slow")
@pytest.mark.parametrize(
    ("certificate", "fault"), [(lambda: 1 / 0, "ZeroDivisionError"), ("trust me", "")]
)
def test_test_method_reports_a_failing_certificate(certificate, fault):
    def method(grid):
        return Solution(range(2 * grid.line_count), certificate=certificate)

    (outcome,) = bpsbench.check_method(method, "relays")
    assert outcome.fault.startswith("its certificate fails") and fault in outcome.fault


@pytest.mark.slow
def test_test_method_holds_a_certificate_to_its_bound():
    def method(grid, shortfall):
        best = bpsbench.solve(grid, "ilp", "relays")
        return Solution(best.members, best.size, certificate=proof_of(grid, best.size - shortfall))

    assert bpsbench.check_method(lambda grid: method(grid, 0), "relays", timeout=60)[0].ok
    (outcome,) = bpsbench.check_method(lambda grid: method(grid, 1), "relays", timeout=60)
    assert "and the bound is" in outcome.fault
