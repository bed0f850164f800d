"""Programs that speak ``edges`` or ``pace``. case14 has 20 lines, and so 40 relays."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest
from oracles import random_grid, relay_graph
from tools import tool
from waiting import is_gone, wait_until

import bpsbench
from bpsbench import Grid, InputError, MethodError
from bpsbench.plugins.outside.protocols import pace_question, printed_numbers
from bpsbench.results.results import comparison_tables

EXAMPLES = Path(__file__).parents[3] / "examples"

pytestmark = pytest.mark.usefixtures("without_reports")
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

HEAD = """
import os, signal, subprocess, sys, time
print(os.getpid(), file=open("pids", "a"), flush=True)
first, *rows = [list(map(int, line.split())) for line in sys.stdin]
every = list(range(1, 1 + (first[0] if len(first) == 3 else 2 * first[1])))
def give(relays, end="\\n"):
    print("".join(f"{relay}\\n" for relay in relays), end=end, flush=True)
def leave_a_process():
    command = [sys.executable, "-S", "-c", "import time; time.sleep(300)"]
    print(subprocess.Popen(command, start_new_session=True).pid, file=open("pids", "a"), flush=True)
def burn(seconds):
    end = time.process_time() + seconds
    while time.process_time() < end: pass
"""


@pytest.fixture
def program(write):
    """Writes a script and its description, and gives the path of the latter."""

    def put(name, body, protocol="edges", arguments=()):
        write(f"{name}.py", HEAD + body)
        command = json.dumps([sys.executable, "-S", f"{name}.py", *arguments])
        return write(
            f"{name}.toml", f'command = {command}\nproblem = "relays"\nprotocol = "{protocol}"'
        )

    return put


def runs_of(paths, case="case14", **options):
    names = [path.stem for path in paths]
    results = bpsbench.run(case, names, plugins=paths, repeats=1, **options)
    return {run.method: run for run in results.runs}


def none_is_left(folder):
    pids = (folder / "pids").read_text().split()
    wait_until(lambda: all(map(is_gone, pids)))
    return len(pids) > 0


BEHAVIOUR = {
    "improves": ("give(every); give(every[::2], end='')", "ok", ""),
    "windows": ("give([f' {one} \\r' for one in every], end='\\r\\n' * 3)", "ok", ""),
    "logs": ("print('noise', file=sys.stderr); give(every)", "ok", ""),
    "detaches": ("leave_a_process(); give(every)", "ok", ""),
    "hangs_later": ("give(every); print(1, flush=True); time.sleep(300)", "ok", ""),
    "repeats_for_ever": ("while True: give(every)", "ok", ""),
    "hangs": ("leave_a_process(); time.sleep(300)", "timeout", "no answer within 1 s"),
    "endless_blanks": ("while True: print()", "timeout", "no answer within 1 s"),
    "endless_numbers": ("while True: print(1)", "invalid", "relay 1 is repeated"),
    "endless_line": ("while True: print(1, end='')", "invalid", "bytes on one line"),
    "nonsense": ("print('hello \\x1b[31m')", "invalid", "line 1 of its output is 'hello \\x1b"),
    "bytes": ("os.write(1, b'1\\n\\xff\\n')", "invalid", "line 2 of its output"),
    "from_zero": ("give([0, *every[1:]])", "invalid", "no relay 0, as the grid has 40 relays"),
    "silent": ("pass", "invalid", "loop"),
    "fails": ("give(every); sys.exit('no licence')", "error", "printed: 'no licence'"),
    "aborts": ("leave_a_process(); os.abort()", "error", "the program "),
    "hogs": ("hoard = b'x' * 400_000_000; time.sleep(300)", "memory", "more than 200 MB"),
}


@pytest.mark.slow
def test_each_behaviour_gets_its_own_row_and_leaves_no_process(program, tmp_path):
    paths = [program(name, body) for name, (body, *_) in BEHAVIOUR.items()]
    runs = runs_of(paths, timeout=1, memory_mb=200)
    for name, (_, status, message) in BEHAVIOUR.items():
        assert runs[name].status == status and message in runs[name].message, name
    assert runs["hangs_later"].size == 40 and runs["hangs_later"].stopped_by_clock
    assert "noise" in runs["logs"].output
    assert none_is_left(tmp_path)


def test_it_gets_the_grid_its_seed_and_its_limit_and_no_shell(program, tmp_path):
    body = "print(first, rows, sys.argv[1:], file=open('got', 'w')); give(every); give([1, 2])"
    path = program("echo", body, arguments=["{seed}", "-t={time_limit}", "{other} $HOME; *"])
    ring = Grid.from_pairs([("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")])
    answer = bpsbench.solve(ring, "echo", plugins=path, seed=7, time_limit=2.5)
    assert (tmp_path / "got").read_text().strip() == (
        "[4, 4] [[1, 2], [2, 3], [3, 1], [3, 4]] ['7', '-t=2.5', '{other} $HOME; *']"
    )
    assert [(relay["from"], relay["to"]) for relay in answer.breakpoints] == [
        ("a", "b"),
        ("b", "a"),
    ]


def test_its_time_is_that_of_its_processes_and_its_start_up_is_shown(program):
    child = "import time\nwhile time.process_time() < 0.2: pass"
    body = "burn(0.05); time.sleep(0.5)\n"
    body += f"if len(rows) > 1: subprocess.run([sys.executable, '-c', {child!r}])"
    path = program("delegates", body + "\ngive(every)")
    results = bpsbench.run("case14", "delegates", plugins=path, repeats=1)
    (run,) = results.runs
    assert run.start_up_s >= 0.05 and run.cpu_s >= 0.25 and run.wall_s >= 0.75
    assert run.start_up_s < run.cpu_s and (sys.platform == "win32" or run.cpu_s < run.wall_s - 0.4)
    assert "start-up" in str(comparison_tables(results)[0].notes)


def test_the_pace_graph_is_the_relay_graph_without_its_self_loops():
    for seed in range(60):
        grid = random_grid(seed)
        question, expected = pace_question(grid), relay_graph(grid)
        first, *rows = question.text.split("\n")[:-1]
        arcs = [(at, int(one) - 1) for at, row in enumerate(rows) for one in row.split()]
        assert first == f"{len(expected)} {len(arcs)} 0" and len(rows) == len(expected)
        looped = set(nx.nodes_with_selfloops(expected))
        assert {relay - 1 for relay in question.taken_beforehand} == looped
        expected.remove_nodes_from(looped)
        assert sorted(arcs) == sorted(expected.edges)


def test_output_means_the_same_however_it_arrives():
    text = b"% comment\n12\r\n\n 345 \n6"
    for cut in range(len(text)):
        assert list(printed_numbers([text[:cut], text[cut:]], True)) == [12, None, 345, 6]


ON_SIGTERM = """
signal.signal(signal.SIGTERM, lambda *_: (give(every), os._exit(143)))
time.sleep(300)
"""


@posix_only
@pytest.mark.slow
def test_a_pace_solver_is_sent_sigterm_at_the_time_limit(program, write, tmp_path):
    paths = [
        program("heuristic", ON_SIGTERM, "pace"),
        program("exact", "give(every)", "pace"),
        program("unfinished", "time.sleep(300)", "pace"),
        program("gives_up", "print(-1)", "pace"),
        program("deaf", "signal.signal(signal.SIGTERM, signal.SIG_IGN); time.sleep(300)", "pace"),
        write("wrapped.toml", 'command = ["sh", "wrapper.sh"]\nprotocol = "pace"'),
    ]
    write("wrapper.sh", f"'{sys.executable}' -S heuristic.py\necho done >&2\n")
    runs = runs_of(paths, time_limit=1, timeout=3)
    statuses = [run.status for run in runs.values()]
    assert statuses == ["ok", "ok", "timeout", "timeout", "timeout", "ok"]
    assert runs["heuristic"].stopped_by_clock and not runs["exact"].stopped_by_clock
    assert none_is_left(tmp_path)


def test_a_relay_that_backs_itself_up_is_added_to_a_pace_solvers_set(program):
    grid = Grid.from_pairs([(1, 2), (2, 2)], parallel="keep")
    answer = bpsbench.solve(grid, "idle", plugins=program("idle", "pass", "pace"), parallel="keep")
    assert (answer.valid, answer.members.tolist()) == (True, [2, 3])


def test_a_run_is_reused_until_the_program_changes_or_appears(program, write, tmp_path):
    def resumed():
        lines = []
        study = {"plugins": path, "out": tmp_path / "out", "resume": True, "repeats": 1}
        (run,) = bpsbench.run("case14", "mine", progress=lines.append, **study).runs
        return run, sum(line.startswith("[") for line in lines)

    path = write("mine.toml", 'command = ["./absent"]\nproblem = "relays"')
    for _ in range(2):
        run, done_count = resumed()
        assert (run.status, done_count) == ("error", 1) and "./absent was not found" in run.message
    with pytest.raises(MethodError, match="Build or install it"):
        bpsbench.solve("case14", "mine", plugins=path)
    program("mine", "give(every)")
    assert [resumed()[1], resumed()[1]] == [1, 0]
    program("mine", "give(every[1:])")
    assert resumed()[0].size == 39


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("command = [", "this is not TOML"),
        ('command = ["C:\\solver"]', "single quotes"),
        ('name = "a"', "the command must be a list"),
        ('name = "a"\ncommand = "solver --fast"', r"line 2.*the command must be a list"),
        ('command = ["a", 1]', "the command must be a list"),
        ('command = ["a"]\nprotcol = "pace"', r"line 2.*protocol"),
        ('command = ["a"]\nprotocol = "dimacs"', "unknown protocol"),
        ('command = ["a"]\nprotocol = ["pace"]', "unknown protocol"),
        ('command = ["a"]\nproblem = "buses"', "line 2"),
        ('command = ["a"]\nproblem = 3', "line 2"),
        ('command = ["a"]\nname = 3', "line 2"),
        ('command = ["a"]\nruns_as = "fast"', "line 2"),
        ('command = ["a"]\nprotocol = "pace"\nproblem = "lines"', "pace is for relays"),
    ],
)
def test_a_bad_description_gets_a_message(write, text, message):
    with pytest.raises(InputError, match=f"bad.toml.*{message}"):
        bpsbench.solve("case14", "bad", plugins=write("bad.toml", text))


def test_a_description_as_notepad_saves_it(program):
    path = program("mine", "give(every)")
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode("utf-16"))
    assert bpsbench.solve("case14", "mine", plugins=path).valid


@pytest.mark.slow
def test_the_example_in_c(cli, tmp_path):
    folder = shutil.copytree(EXAMPLES / "c", tmp_path / "my solver")
    command = [tool("cc"), "-O2", "-Wall", "-Werror", "-o", "random_trees", "random_trees.c"]
    subprocess.run(command, cwd=folder, check=True)
    path = folder / "random_trees.toml"
    assert cli("test-method", path).returncode == 0
    done = cli("run", "--case=case57", "--plugin", path, "--method=random-trees", "--out=out")
    (run,) = bpsbench.read_results(tmp_path / "out").runs
    assert (done.returncode, run.status, run.runs_as) == (0, "ok", "compiled")
    assert len(run.trace) > 1 and 25 <= run.size < 44  # the minimum, and twice the loops
