"""A method's crash shows its own frames, and none of the framework's."""

import pytest

import bpsbench

HELPER = "def helper(grid):\n    return {}[grid.line_count]"


def is_own_traceback(text):
    return "in mine" in text and "return {}[grid.line_count]" in text and "bpsbench/" not in text


def test_run_shows_it_once_and_stores_it(plugin):
    path = plugin(head=HELPER, mine="helper(grid)", aborts="os.abort()")
    lines = []
    results = bpsbench.run(
        "case9", ["mine", "aborts"], plugins=path, seeds=[0, 1], progress=lines.append
    )
    assert (
        is_own_traceback(results.runs[0].traceback) and "KeyError: 9" in results.runs[0].traceback
    )
    assert results.runs[2].traceback.splitlines()[1:] == ["    os.abort()"]
    assert lines.count("The traceback of mine (most recent call last):") == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        ["solve", "case9", "--method=mine", "--plugin"],
        ["solve", "case9", "--method=mine", "--time-limit=60", "--plugin"],
        ["test-method"],
    ],
)
def test_the_other_commands_show_it_too(cli, plugin, command):
    done = cli(*command, plugin(head=HELPER, mine="helper(grid)"))
    assert done.returncode == 1 and is_own_traceback(done.stderr)
