"""Installed plug-ins, and plug-ins that are broken in each way."""

import re
import subprocess
import sys

import pytest
from waiting import is_gone, wait_until

import bpsbench
from bpsbench.plugins import trial
from bpsbench.plugins.discovery import built_in_methods, discover

ABORTS = "import os\nos.abort()"
BROKEN = {
    "syntax": ("def oops(:", "SyntaxError"),
    "raises": ("\n1 / 0", "line 2 could not be loaded: ZeroDivisionError"),
    "exits": ("raise SystemExit(0)", "SystemExit"),
    "asks": ("input()", "EOFError"),
    "dies": ("import os\nos._exit(0)", "ended the process, with status 0"),
    "aborts": (ABORTS, "line 2 could not be loaded: its import (crashed|ended)"),
}


def test_naming_a_built_in_method_finds_it_alone():
    every = built_in_methods().methods
    for name, _ in every:
        named = {key: method for key, method in every.items() if key[0] == name}
        assert discover(wanted=f"{name}[seed=1]").methods == named
    assert discover(wanted="mst_thermal").methods == discover(wanted="lost").methods == every


def test_finding_one_method_imports_nothing_that_only_others_need():
    program = (
        "import sys; from bpsbench.plugins.discovery import discover; "
        "discover(wanted='mst'); print(*sys.modules)"
    )
    imported = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    assert "bpsbench_methods.mst" in imported
    assert not imported & {"numba", "psutil", "highspy", "bpsbench_methods.lu"}


def test_a_plugin_cannot_take_the_name_of_a_built_in_method_that_is_not_wanted(plugin):
    (failure,) = discover([plugin(lu="return every")], wanted="mst").failures
    assert "the name 'lu' is taken" in failure


@pytest.mark.slow
def test_installed_plugins_are_found_and_a_broken_one_is_named(cli, plugin, write, tmp_path):
    plugin("site/their_methods.py", theirs="return every")
    write("site/crashing.py", ABORTS)
    write("site/theirs-1.dist-info/METADATA", "Name: theirs\nVersion: 1\n")
    points = "[bpsbench.methods]\ngood = their_methods\nbad = no_such_module\nworse = crashing\n"
    write("site/theirs-1.dist-info/entry_points.txt", points)
    site = {"PYTHONPATH": str(tmp_path / "site")}
    done = cli("run", "--case=case300", "--method=theirs", env=site)
    assert done.returncode == 1 and re.search("theirs +409", done.stdout)
    assert "no_such_module" in done.stderr and "crashing.py, line 2" in done.stderr
    assert cli("check", "case9", env=site).returncode == 0


def test_each_broken_plugin_is_named_and_the_rest_run(write, plugin, tmp_path):
    paths = [write(f"{name}.py", source) for name, (source, _) in BROKEN.items()]
    paths.append(plugin(mine="return every"))
    results = bpsbench.run("case300", ["mine", "lost"], plugins=paths, out=tmp_path / "out")
    assert [(run.method, run.status) for run in results.runs] == [("mine", "ok"), ("lost", "error")]
    for (name, (_, cause)), failure in zip(BROKEN.items(), results.plugin_failures, strict=True):
        assert f"{name}.py" in failure and re.search(cause, failure)
    assert bpsbench.read_results(tmp_path / "out").plugin_failures == results.plugin_failures
    assert "aborts.py, line 2" in (tmp_path / "out" / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_a_plugin_that_hangs_is_named_and_leaves_no_process(write, tmp_path, monkeypatch):
    monkeypatch.setattr(trial, "LEAST_LIMIT_S", 3.5)
    log = tmp_path / "pid"
    source = f"import os\nprint(os.getpid(), file=open({str(log)!r}, 'w'), flush=True)\n"
    path, lines = write("hangs.py", source + "while True: pass"), []
    results = bpsbench.run("case9", "mst", "lines", plugins=path, timeout=1, progress=lines.append)
    assert not results.ok and results.runs[0].status == "ok"
    assert lines[0] == f"Waiting for plug-in {path} to load."
    assert "hangs.py, line 3 could not be loaded: its import did not end within 3.5 s" in lines[1]
    wait_until(lambda: is_gone(log.read_text()))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "output"),
    [
        (["list"], "tree-cover"),
        (["solve", "case14"], "7 lines"),
        (["solve", "case14", "--method=lost"], ""),
        (["reconfigure", "case14", "--outage=6-5"], "6 lines"),
    ],
)
def test_every_command_names_a_broken_plugin_and_exits_1(cli, write, command, output):
    done = cli(*command, "--plugin", write("broken.py", ABORTS))
    assert (done.returncode, done.stderr.count("broken.py, line 2")) == (1, 1)
    assert output in done.stdout


def test_a_study_that_is_resumed_with_a_broken_plugin_loses_no_run(plugin, tmp_path):
    path = plugin(mine="return every")
    source = path.read_text()
    study = {"cases": "case300", "methods": "mine", "plugins": path, "out": tmp_path / "out"}
    (first,) = bpsbench.run(**study).runs
    path.write_text("def oops(:")
    assert not bpsbench.run(**study, resume=True).ok
    path.write_text(source)
    results = bpsbench.run(**study, resume=True)
    assert results.ok and results.runs == [first]


@pytest.mark.slow
def test_installed_plugins_may_call_bpsbench_as_they_load(cli, plugin, write, tmp_path):
    for name in ("one", "two"):
        head = "import bpsbench\nbpsbench.solve('case9')"
        plugin(f"site/{name}.py", head=head, **{name: "return every"})
    write("site/theirs-1.dist-info/METADATA", "Name: theirs\nVersion: 1\n")
    write("site/theirs-1.dist-info/entry_points.txt", "[bpsbench.methods]\none = one\ntwo = two\n")
    done = cli("solve", "case9", "--method=two", env={"PYTHONPATH": str(tmp_path / "site")})
    assert (done.returncode, "9 lines by two" in done.stdout) == (0, True)
