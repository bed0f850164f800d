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


def printed_by(*lines):
    return subprocess.check_output([sys.executable, "-c", "\n".join(lines)], text=True).split()


def test_a_small_grid_is_solved_without_numba_or_psutil():
    *members, imported = printed_by(
        "import sys, bpsbench",
        "print(*bpsbench.solve('case57', problem='relays').members)",
        "print(len({'numba', 'psutil', 'bpsbench_methods.mst'} & sys.modules.keys()))",
    )
    prepare(discover().methods["tree-cover", "relays"])
    assert list(map(int, members)) == bpsbench.solve("case57", "tree-cover").members.tolist()
    assert imported == "0"


@pytest.mark.parametrize(
    ("case", "name", "options"),
    [("case2383wp", "tree-cover", []), ("case118", "prdd", ["--time-limit=60"])],
    ids=["tree-cover", "prdd"],
)
@pytest.mark.slow
def test_the_first_answer_compiles_nothing_and_is_the_same_set(cli, request, case, name, options):
    prepare(discover().methods[name, "relays"])
    compiled = bpsbench.solve(case, name)
    has_compiled = request.getfixturevalue("new_install")
    done = cli("solve", case, "--method", name, *options, "--json")
    assert json.loads(done.stdout)["breakpoints"] == compiled.breakpoints
    assert "Warning" not in done.stderr and "plain Python" not in " ".join(compiled.notes)
    assert not has_compiled()


@pytest.mark.slow
def test_a_large_grid_compiles_and_only_a_small_one_is_then_plain_python(cli, new_install):
    assert "Compiling mst" in cli("solve", "case1354pegase").stderr
    assert new_install()
    large, small = cli("solve", "case1354pegase"), cli("solve", "case14")
    assert "Compiling" not in large.stderr and "plain Python" not in large.stdout + large.stderr
    assert small.stderr == "" and "s as plain Python\n" in small.stdout


def test_a_timed_run_is_always_compiled(new_install):
    (run,) = bpsbench.run("case14", "mst", "lines").runs
    assert new_install() and (run.size, run.notes) == (7, [])


def test_a_command_that_is_repeated_is_compiled_in_the_end(new_install):
    program = (
        "import bpsbench",
        "from bpsbench.answers import first_use",
        "first_use._BEFORE_LOADING_S, first_use._BEFORE_COMPILING_S = 0, 1e-9",
        "print(len(bpsbench.solve('case14').notes))",
    )
    assert (printed_by(*program), new_install()) == (["1"], False)
    assert (printed_by(*program), new_install()) == (["0"], True)


def test_a_loop_over_small_grids_loads_the_machine_code_in_the_end():
    assert printed_by(
        "import sys, bpsbench",
        "from bpsbench.answers import first_use",
        "first_use._BEFORE_LOADING_S = 1e-9",
        "for _ in range(2): print(bpsbench.solve('case14').size, 'numba' in sys.modules)",
    ) == ["7", "False", "7", "True"]


def test_a_search_that_plain_python_cannot_finish_is_done_again_compiled(monkeypatch):
    monkeypatch.setattr(first_use, "prepared", set())
    monkeypatch.setattr(first_use, "needs_compiling", lambda prepare: True)
    monkeypatch.setattr(first_use, "_BEFORE_LOADING_S", 1e-6)
    monkeypatch.setattr(first_use, "_BEFORE_COMPILING_S", 1e-6)
    monkeypatch.setattr(first_use, "_spent_s", defaultdict(float))
    answer = bpsbench.solve("case118", "tree-cover")
    assert (answer.size, answer.optimal, answer._as_plain_python) == (71, True, False)
