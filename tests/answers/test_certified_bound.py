"""``solve`` calls a set proven only on a bound that it has checked."""

import json
import sys
import time

import openpyxl
import pytest
from stand_in_proofs import CLIQUE, fewest_in_a_clique, proof_of, proving

import bpsbench
from bpsbench import Solution

pytestmark = pytest.mark.usefixtures("stand_in_checker")


def boasting(grid):
    return range(2 * grid.line_count), 2 * grid.line_count


def test_a_bound_without_a_proof_is_a_claim(tmp_path):
    answer = bpsbench.solve(CLIQUE, boasting, "relays")
    assert (answer.lower_bound, answer.optimal, answer.certified_bound) == (30, True, 11)
    for text in (repr(answer), repr(answer.verdict), answer._repr_html_()):
        assert "Proven" not in text and "claims a bound of 30, unchecked" in text
    answer.save(tmp_path / "set.xlsx")
    about = list(openpyxl.load_workbook(tmp_path / "set.xlsx")["About"].values)
    assert ("certified_bound", 11) in about and "the method's claim" in str(about)
    answer.save(tmp_path / "set.json")
    assert json.loads((tmp_path / "set.json").read_text())["certified_bound"] == 11


def test_a_boast_about_lines_is_not_proven_either(cli, plugin, write):
    ring, path = write("ring.csv", "1,2\n2,3\n3,1\n"), plugin(boasts="return every, len(every)")
    done = cli("solve", ring, "--plugin", path, "--method=boasts")
    assert "Valid. Not minimum: 1 is enough. The method claims a bound of 3" in done.stdout
    with pytest.raises(bpsbench.MethodError, match="not minimum"):
        bpsbench.reconfigure(ring, method="boasts", plugins=path)


def test_the_reductions_prove_what_they_can_and_the_released_keys_stay():
    members = bpsbench.solve("case14", problem="relays").members
    verdict = bpsbench.verify("case14", members, "relays")
    assert (verdict.lower_bound, verdict.optimal, verdict.certified_bound) == (8, False, 9)
    assert "Proven minimum" in repr(verdict)


def test_a_large_grid_is_reduced_only_for_a_claim_or_a_certificate(monkeypatch, tmp_path):
    monkeypatch.setattr("bpsbench.verification.bounds._MOST_LINES_REDUCED_UNASKED", 10)
    answer = bpsbench.solve("case14", "mst", "relays")
    claimed = bpsbench.verify("case14", answer.members, "relays", lower_bound=9)
    assert (answer.certified_bound, claimed.certified_bound) == (8, 9)
    answer.save_certificate(tmp_path / "proof.json")
    assert json.loads((tmp_path / "proof.json").read_text())["lower_bound"] == 9


def as_a_list(grid):
    return fewest_in_a_clique(grid, proof_of(grid, 12))


def without_a_bound(grid):
    return Solution(fewest_in_a_clique(grid).members, certificate=proof_of(grid, 12))


@pytest.mark.parametrize("time_limit", [None, 60], ids=["here", "in another process"])
@pytest.mark.parametrize("method", [proving, as_a_list, without_a_bound])
def test_a_proof_is_checked_unasked_and_can_be_saved(tmp_path, method, time_limit):
    answer = bpsbench.solve(CLIQUE, method, "relays", time_limit=time_limit)
    assert answer.certified_bound == 12 and "Proven minimum" in repr(answer) and not answer.notes
    answer.save_certificate(path := tmp_path / "proof.json.gz")
    assert bpsbench.verify(CLIQUE, answer.members, "relays").certified_bound == 11
    assert bpsbench.verify(CLIQUE, answer.members, "relays", certificate=path).is_proven


@pytest.mark.parametrize(
    ("certificate", "note"),
    [
        (lambda: 1 / 0, "could not be made (ZeroDivisionError"),
        (sys.exit, "could not be made (SystemExit"),
        (lambda: [{1, 2}], "and no set"),
        (lambda: [float("nan")], "could not be made (ValueError"),
        (lambda: None, "the method's proof failed"),
        ("trust me", "the method's proof failed"),
        ([], "reaches 11, which is below its claim of 12"),
    ],
)
def test_a_failed_proof_leaves_a_valid_set_and_a_claim(tmp_path, certificate, note):
    answer = bpsbench.solve(CLIQUE, lambda grid: fewest_in_a_clique(grid, certificate), "relays")
    assert (answer.valid, answer.lower_bound, answer.certified_bound) == (True, 12, 11)
    assert note in answer.notes[0] and "claims a bound of 12" in repr(answer)
    answer.save_certificate(path := tmp_path / "proof.json")
    assert bpsbench.verify(CLIQUE, answer.members, "relays", certificate=path).has_certificate


def test_a_proof_is_not_timed_and_is_not_made_without_need(monkeypatch, capsys):
    made = []
    monkeypatch.setattr(time, "process_time", lambda: 1000.0 * len(made))

    def method(grid, bound):
        def prove():
            print("proving")
            made.append(bound)
            return proof_of(grid, 12)

        return Solution(fewest_in_a_clique(grid).members, bound, certificate=prove)

    bpsbench.solve(CLIQUE, lambda grid: method(grid, 11), "relays")
    assert bpsbench.solve(CLIQUE, lambda grid: method(grid, 12), "relays").cpu_s < 1000
    assert made == [12] and capsys.readouterr().out == ""
