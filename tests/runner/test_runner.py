"""Methods that misbehave, and what is measured. Times are compared only with large margins."""

import json
import os
import signal
import subprocess
import sys
from contextlib import closing

import psutil
import pytest
from waiting import is_gone, wait_until

import bpsbench
from bpsbench import Grid
from bpsbench.plugins.discovery import discover
from bpsbench.runner.serialising import serialise
from bpsbench.runner.task import Limits, Task
from bpsbench.runner.worker import Worker

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

BURN = "import time\nend = time.process_time() + 0.1\nwhile time.process_time() < end: pass"
START_SLEEPER = (
    "sleeper = subprocess.Popen([sys.executable, '-c', 'import time; time.sleep(300)'], "
    "start_new_session=True)\nprint(os.getpid(), sleeper.pid, file=open({!r}, 'a'), flush=True)\n"
)
MISBEHAVIOUR = {
    "hangs": ("while True: pass", "timeout"),
    "raises": ("raise KeyError('boom')", "error"),
    "exits": ("sys.exit(0)", "error"),
    "dies": ("os._exit(3)", "error"),
    "aborts": ("os.abort()", "error"),
    "reads": ("input()", "error"),
    "writes": ("grid.ends[0, 0] = 1", "error"),
    "swaps": ("object.__setattr__(grid, 'ends', grid.ends[:1])\nreturn []", "error"),
    "hogs": ("hoard = []\nwhile True: hoard.append(b'x' * 10**7); time.sleep(0.005)", "memory"),
    "nothing": ("return None", "invalid"),
    "words": ("return 'all'", "invalid"),
    "fractions": ("return [0.5]", "invalid"),
    "unknown": ("return [*every, 10**6]", "invalid"),
    "repeats": ("return [*every, 0]", "invalid"),
    "too_few": ("return every[:1]", "invalid"),
    "boasts": ("return every, 21", "invalid"),
    "overbounds": ("return every, 8", "invalid"),
    "prints": ("print('noise' * 1000); os.write(1, b'\\xff'); return every", "ok"),
    "yields": ("yield from every", "ok"),
    "dies_on_other_grids": ("if len(every) != 20: os._exit(1)\nreturn every", "ok"),
}


def test_each_misbehaviour_gets_its_own_row(cli, plugin, tmp_path):
    path = plugin(**{name: body for name, (body, _) in MISBEHAVIOUR.items()})
    chosen = [f"--method={name}" for name in (*MISBEHAVIOUR, "mst")]
    limits = ["--timeout=2", "--memory-mb=200", "--problem=lines"]
    done = cli("run", "--case=case14", "--plugin", path, *chosen, *limits, "--out=out")
    runs = {
        run["method"]: run
        for run in json.loads((tmp_path / "out/results.json").read_text())["runs"]
    }
    statuses = {name: status for name, (_, status) in MISBEHAVIOUR.items()}
    assert {name: run["status"] for name, run in runs.items()} == {**statuses, "mst": "ok"}
    assert done.returncode == 1
    assert "noise" not in done.stdout and "noise" in runs["prints"]["output"]
    assert "KeyError: 'boom' (plugin.py, line" in runs["raises"]["message"]
    assert "mst has 7 lines" in runs["overbounds"]["message"]


def test_the_end_of_a_long_output_is_kept(plugin):
    path = plugin(verbose="os.write(1, b'x' * 3_000_000 + b'end'); time.sleep(0.2); return every")
    (run,) = bpsbench.run("case14", "verbose", plugins=path, repeats=1).runs
    assert run.output.endswith("xend") and len(run.output) <= 2000


@pytest.mark.slow
def test_a_time_out_is_a_result(cli, plugin):
    path = plugin(hangs="time.sleep(300)")
    done = cli("run", "--case=case14", "--plugin", path, "--method=hangs", "--timeout=0.2")
    assert (done.returncode, "timeout" in done.stdout) == (0, True)


@posix_only
def test_a_method_that_kills_its_supervisor_harms_no_other_run(plugin):
    path = plugin(rebel="os.kill(os.getppid(), 9); time.sleep(300)")
    results = bpsbench.run("case14", ["rebel", "mst"], "lines", plugins=[path])
    assert [run.status for run in results.runs] == ["error", "ok"]


@posix_only
def test_a_supervisor_that_is_killed_once_is_not_put_down_to_the_method(plugin, tmp_path):
    once = f"try: os.mkdir({str(tmp_path / 'seen')!r})\nexcept OSError: return every\n"
    path = plugin(unlucky=once + "os.kill(os.getppid(), 9); time.sleep(300)")
    assert bpsbench.run("case14", "unlucky", plugins=[path], repeats=1).ok


@pytest.mark.parametrize("start_method", ["spawn", *["fork"] * (sys.platform == "linux")])
@pytest.mark.parametrize(
    ("ending", "status"), [("return every", "ok"), ("time.sleep(300)", "timeout")]
)
@pytest.mark.slow
def test_no_process_is_left_behind(plugin, tmp_path, start_method, ending, status):
    log = tmp_path / "pids"
    registry = discover([plugin(parent=START_SLEEPER.format(str(log)) + ending)])
    method = serialise(registry, registry.methods["parent", "lines"])
    with closing(Worker(start_method)) as worker:
        task = Task(Grid.from_pairs([(1, 2)]), method, {}, 0, Limits(timeout_s=1, repeats=1))
        assert worker.measure(task).status == status
        wait_until(lambda: all(map(is_gone, log.read_text().split())))


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
@pytest.mark.slow
def test_no_process_outlives_the_command(plugin, tmp_path, name):
    log = tmp_path / "pids"
    path = plugin(parent=START_SLEEPER.format(str(log)) + "time.sleep(300)")
    arguments = ["run", "--case=case14", f"--plugin={path}", "--method=parent", "--timeout=200"]
    options = {"cwd": tmp_path, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen([sys.executable, "-m", "bpsbench", *arguments], **options) as command:
        wait_until(lambda: log.exists() and log.read_text())
        family = [process.pid for process in psutil.Process(command.pid).children(recursive=True)]
        os.killpg(command.pid, getattr(signal, name))
        assert "Traceback" not in command.communicate(timeout=60)[1]
    assert command.returncode != 0 and len(family) == 3
    wait_until(lambda: all(map(is_gone, family)))


def test_what_the_clock_counts(plugin):
    path = plugin(
        head="cache, is_warm = {}, []\n" + BURN,
        sleeps="time.sleep(0.1); return every",
        delegates=f"subprocess.run([sys.executable, '-c', {BURN!r}]); return every",
        caches="if (e := len(every)) not in cache: cache[e] = sum(range(10**5))\nreturn every",
        warms_up="if not is_warm:\n    is_warm.append(time.sleep(0.3))\nreturn every",
        allocates="b'x' * 10**8; return every",
    )
    names = ["sleeps", "delegates", "caches", "warms_up", "allocates", "mst"]
    runs = {
        run.method: run
        for run in bpsbench.run("case14", names, "lines", plugins=[path], repeats=3).runs
    }
    assert all(len(run.cpu_samples_s) == 3 for run in runs.values())
    assert runs["sleeps"].wall_s >= 0.1 > runs["sleeps"].cpu_s
    assert runs["delegates"].cpu_s >= 0.09 or sys.platform == "win32"  # which forgets ended ones
    assert runs["caches"].calls_per_sample == 1 < runs["mst"].calls_per_sample
    assert runs["caches"].cpu_s > 20 * runs["warms_up"].cpu_s
    assert runs["warms_up"].wall_s < 0.3
    assert 90 < runs["allocates"].peak_memory_mb < 120
    assert runs["mst"].peak_memory_mb < 10


def test_a_method_of_the_running_program_can_be_run(tmp_path):
    program = (
        "import bpsbench\n"
        "@bpsbench.method('mine', problem='relays')\n"
        "def mine(grid): return range(2 * grid.line_count)\n"
        "print(bpsbench.run([[(1, 2), (2, 3), (3, 1)]], ['mine']).runs[0].size)"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, cwd=tmp_path
    )
    assert done.stdout == "6\n", done.stderr
    assert not list(tmp_path.iterdir())


def test_a_grid_stays_read_only_in_another_process(plugin):
    path = plugin(looks="assert not grid.ends.flags.writeable; return every")
    assert bpsbench.run("case300", "looks", plugins=[path]).ok


def test_one_pause_changes_neither_the_batches_nor_the_way_of_timing(plugin, tmp_path):
    """As a first study after an install can have, from the collector or a busy disk."""
    head = "import itertools\ncalls = itertools.count()"
    first_process = f"os.mkdir({str(tmp_path / 'seen')!r})"
    path = plugin(
        head=head,
        while_sizing="if next(calls) == 3: time.sleep(0.05)\nreturn every",
        at_first=f"if len(every) == 20:\n    try: {first_process}; time.sleep(0.05)\n"
        "    except OSError: pass\nreturn every",
    )
    for run in bpsbench.run("case14", ["while_sizing", "at_first"], plugins=path).runs:
        assert run.calls_per_sample > 1 and not run.new_process_per_repeat
        assert len(run.cpu_samples_s) == 5
