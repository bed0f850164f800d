import errno
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from grid_files import as_csv
from waiting import wait_until

import bpsbench
from bpsbench import InputError
from bpsbench.results.audit import reject_misfiled
from bpsbench.results.records import Run, run_key

CASES = ["case9", "case14", "case30"]
RUN = {"case": "a", "method": "b", "problem": "lines", "status": "ok"}
SAMPLE = Path(__file__).parents[1] / "samples" / "format-1"

pytestmark = pytest.mark.usefixtures("without_reports")


def rows(results):
    return [(run.case, run.method, run.status, run.size, run.key) for run in results.runs]


def runs_done(**arguments):
    lines = []
    results = bpsbench.run(progress=lines.append, **arguments)
    return results, sum(line.startswith("[") for line in lines)


@pytest.mark.slow
def test_a_killed_study_resumes_and_holds_its_lock_until_then(plugin, tmp_path, cli):
    gate, out = tmp_path / "gate", tmp_path / "out"
    body = f"while len(every) == 41 and not os.path.exists({str(gate)!r}): time.sleep(0.05)\n"
    body += "return every"
    study = {"cases": CASES, "methods": "waits", "plugins": [plugin(waits=body)], "timeout": 200}
    arguments = ["run", *(f"--case={case}" for case in CASES), "--method=waits", "--timeout=200"]
    arguments += [f"--plugin={study['plugins'][0]}", f"--out={out}"]
    with subprocess.Popen([sys.executable, "-m", "bpsbench", *arguments]) as first:
        try:
            wait_until(
                lambda: (out / "results.json").exists() and bpsbench.read_results(out).runs[1:]
            )
            wait_until(lambda: json.loads((out / "results.json").read_text())["runs"][1:])
            second = cli(*arguments, "--force")
        finally:
            first.kill()
    assert (second.returncode, "another bpsbench command" in second.stderr) == (2, True)
    with (out / "journal.jsonl").open("a") as journal:
        journal.write('{"run": {"case": "torn')
    assert not bpsbench.read_results(out).complete
    gate.touch()
    resumed, count = runs_done(**study, out=out, resume=True)
    assert count == 1
    assert rows(resumed) == rows(bpsbench.read_results(out)) == rows(bpsbench.run(**study))


def test_a_full_disk_loses_no_finished_run(tmp_path, monkeypatch):
    study = {"cases": CASES, "methods": "mst", "problem": "lines", "out": tmp_path}
    lines = []

    def sync(_):
        if len(lines) >= 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(os, "fsync", sync)
        bpsbench.run(**study, progress=lines.append)
    assert "--resume" in lines[-1]
    results, count = runs_done(**study, resume=True)
    assert count <= 1 and [run.size for run in results.runs] == [1, 7, 12]


@pytest.mark.slow
def test_a_run_is_reused_only_if_nothing_has_changed(plugin, write, tmp_path):
    helper = write("own_helper.py", "EXTRA = 0")
    path = plugin(head="import own_helper", mine="return every")
    grid = write("own.csv", as_csv())
    study = {"plugins": [path], "problem": "lines", "out": tmp_path / "out", "resume": True}
    study |= {"cases": [grid, "case14"], "methods": ["mine", "mst-thermal[alpha=0.1]"]}
    assert runs_done(**study)[1] == 4
    study |= {"cases": ["case14", grid], "methods": ["mst-thermal[ alpha = 0.10 ]", "mine"]}
    assert runs_done(**study)[1] == 0
    grid.write_text(as_csv() + "4,1200,5,1\n")
    assert runs_done(**study)[1] == 2
    for source in (path, helper):
        source.write_text(source.read_text() + "\n# changed\n")
        assert runs_done(**study)[1] == 2
    changes = [{"methods": ["mine", "mst-thermal[alpha=0.2]"]}, {"seeds": [1]}, {"timeout": 9}]
    for change, count in zip(changes, (2, 4, 4), strict=True):
        study |= change
        assert runs_done(**study)[1] == count
    results, count = runs_done(**study | {"cases": ["case9"]})
    assert (count, len(results.runs), len(results.superseded)) == (2, 6, 16)


def test_other_results_are_replaced_only_by_force(tmp_path, write):
    bpsbench.run("case9", "mst", out=tmp_path / "out")
    before = (tmp_path / "out" / "results.json").read_bytes()
    with pytest.raises(InputError, match="--force"):
        bpsbench.run("case14", "mst", out=tmp_path / "out")
    assert (tmp_path / "out" / "results.json").read_bytes() == before
    bpsbench.run("case14", "mst", out=tmp_path / "out", force=True)
    assert {run.case for run in bpsbench.read_results(tmp_path / "out").runs} == {"case14"}
    foreign = write("other/results.json", '{"mine": 1}')
    with pytest.raises(InputError, match="not a results file"):
        bpsbench.run("case9", "mst", out=foreign.parent, resume=True)
    assert foreign.read_text() == '{"mine": 1}'


@pytest.mark.slow
def test_plain_runs_get_folders_of_their_own_that_git_ignores(cli, tmp_path):
    arguments = ["run", "--case=case300", "--method=mst", "--problem=lines"]
    for extra in ([], [], ["--resume"]):
        assert cli(*arguments, *extra).returncode == 0
    assert len(list(tmp_path.glob("bpsbench-results/*/results.json"))) == 2
    assert (tmp_path / "bpsbench-results" / ".gitignore").read_text() == "*\n"


def test_the_format_1_sample_opens_whole(tmp_path):
    stored = json.loads((SAMPLE / "results.json").read_text())
    results = bpsbench.report(shutil.copytree(SAMPLE, tmp_path / "copy"))
    assert [vars(run) | row for run, row in zip(results.runs, stored["runs"], strict=True)] == [
        vars(run) for run in results.runs
    ]
    assert {run.status for run in results.runs} == {"ok", "timeout", "skipped"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "edit",
    [
        lambda run, grid: run.update(size=run["size"] - 1),
        lambda run, grid: run.update(size=run["size"] - 1, breakpoints=run["breakpoints"][1:]),
        lambda run, grid: run["breakpoints"][0].update({"to": 999}),
        lambda run, grid: run.update(lower_bound=run["size"] + 1),
        lambda run, grid: grid["data"]["ends"].reverse(),
        lambda run, grid: run.update(case="case30"),
    ],
    ids=["size", "set", "member", "bound", "grid", "case"],
)
def test_report_catches_an_edited_result(edit, write, cli):
    stored = json.loads((SAMPLE / "results.json").read_text())
    run = next(run for run in stored["runs"] if run["status"] == "ok")
    edit(run, stored["grids"][run["grid_hash"]])
    done = cli("report", write("edited/results.json", json.dumps(stored)).parent)
    assert (done.returncode, "invalid" in done.stdout, "fails its check" in done.stderr) == (
        1,
        True,
        True,
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"format": 2, "runs": []}', "Upgrade"),
        ('{"format": 1, "runs": [{"case": "a"}]}', "lacks a key"),
        ('{"format": 1, "runs": 7}', "'runs'"),
        ('{"format": 1, "ru', "cut short"),
        (json.dumps({"format": 1, "runs": [{**RUN, "size": 10**30}]}), "as its 'size'"),
    ],
)
def test_unreadable_results_get_a_message(write, text, cause):
    with pytest.raises(InputError, match=cause):
        bpsbench.read_results(write("results.json", text))


@pytest.mark.parametrize(
    ("change", "forges_key", "fault"),
    [
        ({"case": "own.csv"}, False, "have been changed"),
        ({"method": "mst"}, False, "have been changed"),
        ({"case": "case57"}, True, "its grid is not case57"),
    ],
)
def test_report_catches_a_run_under_another_name(write, change, forges_key, fault):
    stored = json.loads((SAMPLE / "results.json").read_text())
    stored["runs"][0].update(change)
    if forges_key:
        stored["runs"][0]["key"] = run_key(Run(**stored["runs"][0]))
    results = bpsbench.read_results(write("results.json", json.dumps(stored)))
    (rejected,) = reject_misfiled(results)
    assert rejected is results.runs[0] and fault in rejected.message


def test_an_earlier_greedy_cover_is_marked_from_its_note(write):
    row = RUN | {"notes": ["Directed loops: 398, too many to expand, so covered greedily."]}
    path = write("results.json", json.dumps({"format": 1, "runs": [row]}))
    (run,) = bpsbench.read_results(path).runs
    assert (run.fallback, run.runs_as, run.interpreted) == ("greedy cover", "not stated", False)
