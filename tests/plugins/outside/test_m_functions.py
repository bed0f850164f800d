"""Functions in MATLAB's language, run by GNU Octave. MATLAB itself has not been tried."""

import json
import os
import sys
from pathlib import Path

import pytest
from scheme_oracles import with_random_scheme
from tools import tool
from waiting import is_gone, wait_until

import bpsbench
from bpsbench import Grid, InputError, MethodError

EXAMPLE = Path(__file__).parents[3] / "examples" / "matlab" / "chordless_trees.m"

pytestmark = pytest.mark.usefixtures("without_reports")


@pytest.fixture
def m_file(write):
    """Writes a function, of which the body starts on line 3."""
    tool("octave-cli")

    def put(name, body):
        head = "every = 1:grid.line_count; "
        head += "f = fopen('pids', 'a'); fprintf(f, '%d ', getpid); fclose(f);"
        return write(f"{name}.m", f"function members = {name}(grid)\n{head}\n{body}\nend\n")

    return put


BEHAVIOUR = {
    "prints": ("disp('noise Ω'), members = every", "ok", ""),
    "as_integers": ("members = int32(every');", "ok", ""),
    "clears": ("clear all; members = 1:20; cd(tempdir);", "ok", ""),
    "raises": ("\nerror('my:id', 'no Ω today');", "error", "no Ω today (raises.m, line 4)"),
    "indexes": ("members = every(0);", "error", "(indexes.m, line 3)"),
    "misspelt": ("members = [1 2;", "error", "parse error"),
    "forgets": ("", "error", "members"),
    "exits": ("exit(3);", "error", "Octave exited with status 3"),
    "dies": ("kill(getpid, 9); pause(300);", "error", "Octave was killed"),
    "asks": ("members = input('which? ');", "error", "input"),
    "hangs": ("while true, end", "timeout", "no answer within 2 s"),
    "chatters": ("while true, disp(every), end", "timeout", "no answer within 2 s"),
    "hogs": ("hoard = rand(8000); pause(300);", "memory", "more than 200 MB"),
    "words": ("members = 'all';", "invalid", "got a 1 by 3 char"),
    "mask": ("members = true(1, 20);", "invalid", "logical"),
    "pairs": ("members = grid.ends;", "invalid", "got a 20 by 2 double"),
    "from_zero": ("members = every - 1;", "invalid", "there is no line 0"),
    "fractions": ("members = [1.5 NaN];", "invalid", "there is no line 1.5"),
    "too_few": ("members = [];", "invalid", "loop"),
}


@pytest.mark.slow
def test_each_behaviour_gets_its_own_row_and_leaves_no_process(m_file, tmp_path):
    paths = [m_file(name, body) for name, (body, *_) in BEHAVIOUR.items()]
    limits = {"timeout": 2, "memory_mb": 200, "repeats": 1}
    runs = bpsbench.run("case14", list(BEHAVIOUR), "lines", plugins=paths, **limits).runs
    for run, (_, status, message) in zip(runs, BEHAVIOUR.values(), strict=True):
        assert run.status == status and message in run.message, run.method
    assert "noise Ω" in runs[0].output and runs[0].runs_as == "Octave"
    pids = (tmp_path / "pids").read_text().split()
    wait_until(lambda: all(map(is_gone, pids)))
    assert not list(tmp_path.glob("octave-*"))


def test_it_gets_the_grid_and_only_its_call_is_timed(m_file, tmp_path):
    body = "% problem: relays\nmembers = 1:2 * grid.line_count;\n"
    body += "f = fopen('got', 'w'); fputs(f, jsonencode(grid)); fclose(f);"
    ring = Grid.from_pairs([("Å", "東"), ("東", "c"), ("c", "Å")], rating_mva=[5, 6, 7])
    path = m_file("echo_grid", body)
    options = {"plugins": path, "seeds": [7], "time_limit": 2.5, "repeats": 1}
    (run,) = bpsbench.run(ring, "echo_grid", **options).runs
    got = json.loads((tmp_path / "got").read_text(encoding="utf-8"))
    assert (got["ends"], got["buses"]) == ([[1, 2], [2, 3], [3, 1]], ["Å", "東", "c"])
    assert (got["bus_count"], got["rating_mva"], got["scheme"]) == (3, [5, 6, 7], [])
    assert (got["seed"], got["time_limit"], run.problem, run.size) == (7, 2.5, "relays", 6)
    assert run.cpu_s < 0.03  # Octave needs over three times that to start

    grid = with_random_scheme(ring, 0, absent=0, never=0, always=0, absent_buses=0)
    assert bpsbench.solve(grid, "echo_grid", plugins=path).valid
    got = json.loads((tmp_path / "got").read_text(encoding="utf-8"))
    assert got["scheme"]["cost"] == grid.scheme.cost.tolist()


def test_without_a_comment_it_solves_the_problem_asked_for(m_file):
    path = m_file("silent", "members = every;")
    assert bpsbench.solve("case14", "silent", plugins=path).problem == "lines"
    assert bpsbench.solve("case14", "silent", "relays", plugins=path).problem == "relays"


def test_an_error_in_a_helper_is_shown_with_both_lines(m_file, write, cli):
    write("helper.m", "function y = helper(x)\n\n\n\ny = x(99);\nend")
    done = cli("solve", "case14", "--plugin", m_file("mine", "helper(every);"), "--method=mine")
    assert done.returncode == 1 and "(helper.m, line 5)" in done.stderr
    assert 'mine.m", line 3' in done.stderr and "bpsbench_driver" not in done.stderr


@pytest.mark.slow
def test_a_run_is_reused_until_a_helper_changes_or_octave_appears(
    m_file, write, tmp_path, monkeypatch
):
    def resumed():
        lines = []
        study = {"plugins": path, "out": tmp_path / "out", "resume": True, "repeats": 1}
        (run,) = bpsbench.run("case14", "mine", progress=lines.append, **study).runs
        return run, sum(line.startswith("[") for line in lines)

    path = m_file("mine", "members = helper(every);")
    write("helper.m", "function y = helper(x)\ny = x;\nend")
    with monkeypatch.context() as without_octave:
        without_octave.setenv("PATH", str(tmp_path))
        assert "Octave was not found. Install" in resumed()[0].message
        with pytest.raises(MethodError, match="Octave was not found"):
            bpsbench.solve("case14", "mine", plugins=path)
    assert resumed()[0].size == 20
    write("unrelated.m", "function unrelated\nend")
    assert resumed()[1] == 0
    write("helper.m", "function y = helper(x)\ny = x(2:end);\nend")
    assert resumed()[0].size == 19


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in is a shell script")
def test_matlab_is_preferred_and_gets_the_same_driver(m_file, write, tmp_path, monkeypatch):
    """The stand-in passes MATLAB's statement to Octave."""
    script = '#!/bin/sh\n[ "$2" = -batch ] && exec octave-cli --norc --no-history --eval "$3"\n'
    write("bin/matlab", script).chmod(0o700)
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")
    path = m_file("mine", "members = every;")
    (run,) = bpsbench.run("case14", "mine", plugins=path, repeats=1).runs
    assert (run.status, run.runs_as) == ("ok", "MATLAB")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("my-method.m", "function m = f(grid)", "cannot call a file of this name"),
        ("script.m", "disp(1)", "Begin it with: function members = script"),
        ("case9.m", "function mpc = case9\nmpc.bus = [];", "holds no function that takes a grid"),
        ("wrong.m", "function m = wrong(grid)\n% problem: buses", "line 2"),
    ],
)
def test_a_bad_file_gets_a_message(write, name, text, message):
    with pytest.raises(InputError, match=message):
        bpsbench.solve("case14", "mst", plugins=write(name, text))


@pytest.mark.slow
def test_the_example_in_matlabs_language(cli):
    tool("octave-cli")
    assert cli("test-method", EXAMPLE).returncode == 0
    done = cli("solve", "case57", "--plugin", EXAMPLE, "--method=chordless_trees", "--json")
    answer = json.loads(done.stdout)
    assert answer["valid"] and 25 <= answer["size"] < 44  # the minimum, and twice the loops
