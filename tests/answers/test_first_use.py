"""After an install nothing is compiled. An empty cache folder stands for that here."""

import json
import subprocess
import sys
from collections import defaultdict

import pytest

import bpsbench
from bpsbench.answers import first_use
from bpsbench.answers.calling import prepare
from bpsbench.plugins.discovery import discover


@pytest.fixture
def new_install(tmp_path, monkeypatch):
    """Makes child processes find no machine code, and tells whether they have written any."""
    cache = tmp_path / "machine-code"
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(cache))
    return lambda: any(cache.rglob("*.nbc"))


@pytest.mark.parametrize(
    "options", [["--method=tree-cover"], ["--method=prdd", "--time-limit=60"]], ids=str
)
@pytest.mark.slow
def test_the_first_answer_compiles_nothing_and_is_the_same_set(cli, request, options):
    name = options[0].removeprefix("--method=")
    prepare(discover().methods[name, "relays"])
    compiled = bpsbench.solve("case118", name)
    has_compiled = request.getfixturevalue("new_install")
    done = cli("solve", "case118", *options, "--json")
    assert json.loads(done.stdout)["breakpoints"] == compiled.breakpoints
    assert "plain Python" in done.stderr and "Warning" not in done.stderr
    assert "plain Python" not in " ".join(compiled.notes)
    assert not has_compiled()


@pytest.mark.slow
def test_a_large_grid_compiles_and_later_answers_use_that(cli, new_install):
    assert "Compiling mst" in cli("solve", "case1354pegase").stderr
    assert new_install()
    assert cli("solve", "case14").stderr == ""


def test_a_timed_run_is_always_compiled(new_install):
    (run,) = bpsbench.run("case14", "mst", "lines").runs
    assert new_install() and (run.size, run.notes) == (7, [])


def test_a_method_that_has_used_up_its_allowance_is_compiled(new_install):
    program = (
        "import bpsbench\n"
        "from bpsbench.answers import first_use\n"
        "first_use._ALLOWANCE_S = 1e-9\n"
        "print([len(bpsbench.solve('case14').notes) for _ in range(2)])"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[1, 0]\n"


def test_a_search_that_plain_python_cannot_finish_is_done_again_compiled(monkeypatch):
    monkeypatch.setattr(first_use, "_needs_compiling", lambda method: True)
    monkeypatch.setattr(first_use, "_ALLOWANCE_S", 1e-6)
    monkeypatch.setattr(first_use, "_spent_s", defaultdict(float))
    answer = bpsbench.solve("case118", "tree-cover")
    assert (answer.size, answer.optimal) == (71, True)
    assert "plain Python" not in " ".join(answer.notes)
