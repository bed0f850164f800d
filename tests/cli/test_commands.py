import json
import re
import subprocess
import sys

import pytest

import bpsbench
from bpsbench import Grid


def test_solve_then_verify(cli, write):
    done = cli("solve", "case57", "--problem=relays", "--json")
    answer = json.loads(done.stdout)
    assert [answer[key] for key in ("size", "valid", "lower_bound", "optimal")] == [
        25,
        True,
        25,
        True,
    ]
    assert answer["sequence"][0] == answer["breakpoints"]
    assert "--parallel keep" in done.stderr and "Merged 4 parallel circuits" in done.stderr
    assert (
        cli("verify", "case57", write("set.json", done.stdout), "--problem=relays").returncode == 0
    )


def test_verify_prints_a_surviving_loop(cli, write):
    done = cli("verify", "case9", write("set.csv", "from,to\n1,4\n"), "--problem=lines")
    assert done.returncode == 1
    assert re.search(r"a loop survives: (\d) -> (\d -> ){5}\1\n", done.stdout)
    assert "splits the grid" in done.stdout


def test_info_and_list(cli):
    facts = json.loads(cli("info", "case57", "--parallel=keep", "--json").stdout)
    keys = ("buses", "circuits", "lines", "islands", "loops", "load_mw")
    assert [facts[key] for key in keys] == [57, 80, 80, 1, 24, 1250.8]
    assert all(word in cli("list").stdout for word in ("tree-cover", "case3120sp", "paper"))


def test_check_passes_and_can_fail(cli, monkeypatch):
    assert "2 of 2 cases passed" in cli("check", "case14", "case16ci").stdout
    monkeypatch.setattr(Grid, "loop_count", 6)
    assert not bpsbench.check("case14")[0].ok


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve case41", "Did you mean 'case"),
        ("solve case14 --method=mts", "Did you mean 'mst'"),
        ("solve case14 --method=mst-thermal[alfa=1]", "Did you mean 'alpha'"),
        ("solve case14 --method=fd --problem=lines", "Use --problem relays"),
        ("solve case14 --problem=relay", "Did you mean 'relays'"),
        ("solve case14 --time-limit=0", "above 0"),
        ("solve case14 --out=set.doc", ".xlsx"),
        ("solve case14 --plot=set.gif", ".svg"),
        ("solve case14 --problem=relays --opf", "--problem lines"),
        ("info missing.raw", "missing.raw: cannot read it"),
        ("run --suite=papre", "Did you mean 'paper'"),
        ("run --repeats=0", "1 or more"),
        ("run --plugin=missing.py", "no such plug-in"),
        ("verify case14 set.csv --problem=lines", "set.csv, line 2: line 2-1 is repeated"),
        ("verify case9 set.csv --problem=lines", "set.csv, line 1: unknown line 1-2"),
        ("verify case14 set.csv", "--problem"),
        ("report .", "no results here"),
    ],
)
def test_bad_input_gets_one_message(cli, write, tmp_path, arguments, message):
    write("set.csv", "1,2\n2,1\n")
    done = cli(*arguments.split())
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["set.csv"]


def test_users_text_cannot_steer_the_terminal(cli, write):
    done = cli(
        "solve", write("own.csv", "from,to\n\x1b[2J,b\nb,c\nc,\x1b[2J\n"), "--problem=relays"
    )
    assert "\\x1b[2J" in done.stdout and "\x1b" not in done.stdout + done.stderr


def test_help_imports_nothing_heavy():
    program = "import sys, bpsbench.cli.app; print({'numpy', 'rich', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"
