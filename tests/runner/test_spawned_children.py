"""Windows and macOS start each child as a new Python. Linux is told to do the same here."""

import json
import os
from contextlib import closing
from itertools import product

import pytest
from waiting import is_gone, wait_until

import bpsbench
from bpsbench.plugins.discovery import discover
from bpsbench.runner.serialising import serialise
from bpsbench.runner.task import Limits, Task
from bpsbench.runner.worker import Worker

# Notes when each process loads, and when it is called on case14. Some load for longer.
LOGGING = """
import json
def note(what, work):
    start = time.time()
    work()
    with open({folder!r} + f"/{{what}}-{{os.getpid()}}", "w") as file:
        json.dump([start, time.time()], file)
note("load", lambda: time.sleep(0.5 + os.getpid() % 3 / 4))
"""
SLOW = "if len(every) == 20: note('call', lambda: time.sleep(0.1))\nreturn every"


@pytest.fixture
def task(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 3)
    grid = bpsbench.load_case("case14").grid

    def make(name, *plugins, repeats=1):
        registry = discover(plugins)
        method = serialise(registry, registry.methods[name, "lines"])
        return Task(grid, method, {}, 0, Limits(repeats=repeats))

    return make


@pytest.mark.parametrize("shares_machine", [False, True])
def test_processes_load_ahead_but_never_beside_a_timed_call(task, plugin, tmp_path, shares_machine):
    def spans(what):
        files = tmp_path.glob(f"{what}-*")
        return {file.name.partition("-")[2]: json.loads(file.read_text()) for file in files}

    path = plugin(head=LOGGING.format(folder=str(tmp_path)), slow=SLOW)
    three_repeats = task("slow", path, repeats=3)
    before = spans("load")
    with closing(Worker("spawn", shares_machine)) as worker:
        assert len(worker.measure(three_repeats).samples) == 3
    loads, calls = (
        {pid: one for pid, one in spans("load").items() if pid not in before},
        spans("call"),
    )
    assert len(calls) == 3 and len(loads) == (3 if shares_machine else 4)
    for (load_start, load_end), (call_start, call_end) in product(loads.values(), calls.values()):
        assert load_end <= call_start or call_end <= load_start
    wait_until(lambda: all(map(is_gone, loads)))


def test_a_plugin_that_leaves_a_thread_running_is_not_loaded_ahead(task, plugin, tmp_path):
    head = LOGGING.format(folder=str(tmp_path)) + (
        "import multiprocessing, threading\nif multiprocessing.parent_process():\n"
        "    threading.Thread(target=time.sleep, args=[300]).start()"
    )
    two_repeats = task("slow", plugin(head=head, slow=SLOW), repeats=2)
    before = set(tmp_path.glob("load-*"))
    with closing(Worker("spawn")) as worker:
        assert worker.measure(two_repeats).status == "ok"
    assert len(set(tmp_path.glob("load-*")) - before) == 2


def test_only_built_in_methods_share_a_process(task, plugin, monkeypatch, write, tmp_path):
    source = (
        "import sys\nif '--multiprocessing-fork' in sys.argv:\n"
        f"    with open({str(tmp_path / 'children')!r}, 'a') as file: file.write('+')"
    )
    tells = plugin(tells="return every")
    tasks = [task("mst"), task("tells", tells), task("mst-thermal"), task("mst")]
    monkeypatch.setenv("PYTHONPATH", str(write("site/sitecustomize.py", source).parent))
    with closing(Worker("spawn", shares_machine=True)) as worker:
        measured = [worker.measure(one) for one in [*tasks, tasks[1]]]
    assert all(one.status == "ok" and one.is_batched for one in measured)
    assert (
        tmp_path / "children"
    ).read_text() == "+++"  # one for the built-in runs, two for the others


def test_scipy_is_imported_only_where_needed_and_never_on_the_clock(task, plugin):
    late = "yield every\nprint('scipy.sparse.csgraph' in sys.modules)\nassert grid.loop_count == 7"
    path = plugin(
        plain="print({'scipy', 'numba', 'pandas'} & sys.modules.keys()); return every", late=late
    )
    with closing(Worker("spawn")) as worker:
        plain, late = (worker.measure(task(name, path)) for name in ("plain", "late"))
    assert plain.output.split()[-1] == "set()"
    assert (late.status, len(late.first_calls_s)) == ("ok", 1)
    assert set(late.output.split()) == {"True"}
