"""The cache of machine code, on a package of two files in a process of its own."""

import os
import subprocess
import sys

import pytest

HEAD = "from bpsbench.machine_code import compile_with_cache\n"
CALLEE = HEAD + "@compile_with_cache\ndef inner(x): return x + {}\n"
CALLER = HEAD + "from .callee import inner\n@compile_with_cache\ndef outer(x): return inner(x)\n"
PROGRAM = (
    "from own.caller import outer; print(outer(1), sum(outer.compiled.stats.cache_hits.values()))"
)


@pytest.fixture
def call(write, tmp_path):
    """Gives the result, and whether its machine code came from the cache."""
    write("own/caller.py", CALLER)
    write("own/callee.py", CALLEE.format(1))
    variables = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def run():
        command = [sys.executable, "-B", "-c", PROGRAM]
        printed = subprocess.check_output(command, cwd=tmp_path, env=variables, text=True)
        return tuple(map(int, printed.split()))

    return run


@pytest.mark.slow
def test_an_edit_in_the_file_of_a_callee_is_noticed(call, write):
    assert [call(), call()] == [(2, False), (2, True)]
    write("own/callee.py", CALLEE.format(5))
    assert call() == (6, False)


@pytest.mark.slow
def test_a_cache_that_is_damaged_or_cannot_be_written_is_no_error(call, tmp_path):
    call()
    files = list(tmp_path.rglob("*.nbc"))
    for file in files:
        content = file.read_bytes()
        file.write_bytes(content[:500] + bytes(200) + content[700:])
    assert [call(), call()] == [(2, False), (2, True)]
    for file in files:
        file.unlink()
        file.mkdir()
    assert call() == (2, False) and not list(tmp_path.rglob("*.part"))
