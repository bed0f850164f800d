import json
import os
import shutil
import socket
import subprocess
import sys
from importlib import import_module

import pytest
from grid_files import as_csv, as_raw
from stand_in_proofs import CLIQUE, fewest_in_a_clique
from tools import tool
from waiting import wait_until

import bpsbench
from bpsbench import InputError
from bpsbench.display.tables import terminal_text
from bpsbench.results.audit import verify_again
from bpsbench.results.results import comparison_tables
from bpsbench.studies.plan import make_plan


def sizes(results):
    return [
        (run.case, run.method, run.problem, run.seed, run.status, run.size) for run in results.runs
    ]


def test_a_study_file_with_a_folder_parameter_lists_and_seeds(write):
    write("grids/a.csv", as_csv())
    write("grids/b.RAW", as_raw())
    text = 'cases = ["grids", "case14"]\nmethods = ["mst-thermal[alpha=0.001,0.1]"]\nseeds = [1, 2]'
    results = bpsbench.run(study=write("study.toml", text), seeds=[3, 4])
    assert [row[:4] for row in sizes(results)] == [
        (case, f"mst-thermal[alpha={alpha}]", "lines", seed)
        for case in ("a.csv", "b.RAW", "case14")
        for alpha in (0.001, 0.1)
        for seed in (3, 4)
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("metods = []", "Did you mean 'methods'"),
        ("timeout = -1", "above 0"),
        ("seeds = ['a']", "whole number"),
        ("cases = [", "not TOML"),
    ],
)
def test_a_bad_study_file(write, text, cause):
    with pytest.raises(InputError, match=rf"study\.toml.*{cause}"):
        bpsbench.run(study=write("study.toml", text))


def test_a_method_gets_its_seed_and_a_time_limit_below_the_timeout(write):
    source = (
        "from bpsbench import Solution, method\n@method('echo', problem='lines')\n"
        "def echo(grid, seed, time_limit=60):\n"
        "    return Solution(range(grid.line_count), notes=(f'{seed} {time_limit}',))"
    )
    results = bpsbench.run("case9", "echo", plugins=[write("p.py", source)], seeds=[5], timeout=10)
    assert results.runs[0].notes == ["5 8.0"]


def test_a_method_for_the_other_problem_is_a_skipped_row():
    assert sizes(bpsbench.run("case9", "fd", "lines")) == [
        ("case9", "fd", "lines", 0, "skipped", None)
    ]


@pytest.mark.parametrize("parallel", ["merge", "keep"])
def test_shuffled_answers_are_stored_in_the_grids_own_labels(parallel):
    results = bpsbench.run("case57", ["prdd", "mst"], shuffle=4, repeats=1, parallel=parallel)
    assert results.ok and not verify_again(results)
    found = sorted(run.size for run in results.runs if run.method == "prdd")
    assert len(found) == 5 and found[0] < found[-1]
    assert f"{found[0]} / {found[2]} / {found[4]}" in terminal_text(comparison_tables(results)[1])


@pytest.mark.slow
def test_jobs_give_the_serial_rows_and_a_warning():
    serial, side_by_side = (bpsbench.run(["case14", "case30"], "lu", jobs=jobs) for jobs in (1, 2))
    assert sizes(serial) == sizes(side_by_side)
    assert "shared a machine" not in str(comparison_tables(serial))
    assert "shared a machine" in str(comparison_tables(side_by_side))


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on loopback, which cannot see the study's files."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, ready = f"tcp://127.0.0.1:{port}", tmp_path / "scheduler.json"
    local = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    commands = [["scheduler", f"--port={port}", f"--scheduler-file={ready}", *local]]
    commands += [["worker", address, "--nthreads=1", "--no-nanny", *local]] * 2
    environment = {**os.environ, "DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
    environment["PYTHONHASHSEED"] = "6640"  # as Dask's nanny sets it
    processes = [
        subprocess.Popen([sys.executable, "-m", "dask", *command], env=environment)
        for command in commands
    ]
    try:
        from distributed import Client

        wait_until(ready.exists)
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_cluster_gives_the_serial_rows_although_a_worker_is_killed(cluster, plugin, write):
    address, workers = cluster
    slow = "time.sleep(0.2); return bpsbench.Solution(every, notes=(str(hash('text')),))"
    path = plugin(head="import bpsbench", slow=slow, hangs="time.sleep(300)", wrong="return []")
    grid = write("own.csv", as_csv())
    study = {
        "cases": [grid, "case14", "case30"],
        "methods": ["slow", "mst", "hangs", "wrong", "fd"],
    }
    study |= {"plugins": [path], "timeout": 1.5, "repeats": 1}
    serial = bpsbench.run(**study)

    def progress(line):
        path.unlink(missing_ok=True)
        grid.unlink(missing_ok=True)
        if line.startswith("[4/"):
            workers[0].kill()

    remote = bpsbench.run(**study, scheduler=address, progress=progress)
    assert workers[0].poll() is not None
    assert sizes(remote) == sizes(serial)
    assert [run.notes for run in remote.runs] == [run.notes for run in serial.runs]
    assert {run.status for run in remote.runs} == {"ok", "timeout", "invalid"}
    assert all(run.machine in remote.machines for run in remote.runs)
    assert remote.runs[0].shared_machine


@pytest.fixture
def outdated_worker(cluster, tmp_path):
    """Starts one more worker, with a copy of this package in which one file has been changed."""
    processes = []

    def start(package, file):
        copy = tmp_path / "outdated" / package
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(import_module(package).__path__[0], copy, ignore=ignored)
        (copy / file).write_text('"""Of another version."""\n')
        local = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", "worker", cluster[0], "--no-nanny", *local]
        variables = {**os.environ, "DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
        processes.append(subprocess.Popen(command, cwd=copy.parent, env=variables))
        from distributed import Client

        with Client(cluster[0]) as client:
            client.wait_for_workers(3, timeout=120)

    yield start
    for process in processes:
        process.kill()
        process.wait()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("package", "file"),
    [("bpsbench", "runner/worker.py"), ("bpsbench", "cli/app.py"), ("bpsbench_methods", "fd.py")],
)
def test_an_outdated_worker_is_set_aside(cluster, outdated_worker, package, file, tmp_path):
    outdated_worker(package, file)
    study, lines = {"shuffle": 11, "repeats": 1, "scheduler": cluster[0]}, []
    results = bpsbench.run("case14", "mst", "lines", **study, progress=lines.append)
    assert [run.status for run in results.runs] == ["ok"] * 12
    assert sum(f"is set aside: it lacks {package}, or" in line for line in lines) == 1
    for worker in cluster[1]:
        worker.kill()
    with pytest.raises(InputError, match="every worker of the cluster has been set aside"):
        bpsbench.run("case14", "mst", "lines", **study, out=tmp_path / "out")
    assert bpsbench.read_results(tmp_path / "out").runs == []


@pytest.mark.slow
def test_a_module_that_the_workers_lack_is_no_error_of_the_method(cluster, plugin, write):
    helper = write("only_at_home.py", "")
    path = plugin(head="import only_at_home", mine="return every")

    def progress(line):
        helper.unlink(missing_ok=True)

    with pytest.raises(InputError, match="every worker of the cluster has been set aside"):
        study = {"plugins": path, "scheduler": cluster[0], "progress": progress}
        bpsbench.run("case14", ["lu", "mine"], "lines", **study, shuffle=5)


@pytest.mark.usefixtures("without_reports")
def test_an_error_that_may_have_been_ours_is_not_reused(tmp_path):
    bpsbench.run("case9", "mst", "lines", repeats=1, out=tmp_path)
    stored = json.loads((tmp_path / "results.json").read_text())
    message = "this worker lacks bpsbench_methods, or has another version of it"
    stored["runs"][0] |= {"status": "error", "message": message}
    (tmp_path / "results.json").write_text(json.dumps(stored))
    results = bpsbench.run("case9", "mst", "lines", repeats=1, out=tmp_path, resume=True)
    assert results.ok and results.superseded[0].message == message


@pytest.mark.slow
@pytest.mark.parametrize("interpreted", [False, True])
def test_tree_covers_proof_comes_home_from_a_cluster(cluster, tmp_path, interpreted):
    study = {"shuffle": 1, "repeats": 1, "interpreted": interpreted, "timeout": 60}
    out = tmp_path / "out"
    results = bpsbench.run("case118", "tree-cover", **study, scheduler=cluster[0], out=out)
    assert [run.certified_bound for run in results.runs] == [71, 71]
    assert [run.certified_bound for run in bpsbench.report(out).runs] == [71, 71]


@pytest.mark.slow
def test_a_proof_is_made_on_a_worker_and_checked_at_home(cluster, stand_in_checker):
    members = fewest_in_a_clique(CLIQUE).members

    def method(grid):
        proof = [{"stand-in": grid.ends, "bound": 12}]
        return bpsbench.Solution(members, 12, certificate=lambda: proof)

    (run,) = bpsbench.run(CLIQUE, method, "relays", scheduler=cluster[0]).runs
    assert (run.status, run.certified_bound) == ("ok", 12)


@pytest.mark.slow
def test_methods_in_other_languages_travel_to_a_cluster(cluster, write, monkeypatch):
    tool("octave-cli")
    script = "import sys\nprint(*range(1, 1 + len(sys.stdin.readlines()[1:])), sep='\\n')"
    command = json.dumps([sys.executable, "solver.py"])
    files = [
        write(
            "own/in_octave.m", "function members = in_octave(grid)\nmembers = helper(grid);\nend"
        ),
        write("own/program.toml", f"command = {command}"),
        write("own/helper.m", "function y = helper(grid)\ny = 1:grid.line_count;\nend"),
        write("own/solver.py", script),
    ]

    def plan_and_remove_the_files(*arguments):
        plan = make_plan(*arguments)
        shutil.rmtree(files[0].parent)
        return plan

    monkeypatch.setattr("bpsbench.studies.run.make_plan", plan_and_remove_the_files)
    study = {"plugins": files[:2], "scheduler": cluster[0], "repeats": 1}
    results = bpsbench.run(["case9", "case14", "case30"], ["in_octave", "program"], **study)
    assert [run.size for run in results.runs] == [9, 9, 20, 20, 41, 41]
