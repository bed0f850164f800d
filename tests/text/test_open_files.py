"""Files that another program holds open. Windows then refuses to replace or to read them."""

import errno
import os
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

import bpsbench
from bpsbench.cli.app import main
from bpsbench.errors import remedy_for
from bpsbench.text.notices import LOGGER

ADVICE = "open in another program, such as Excel"


@contextmanager
def held_open(path, may_be_read=True):
    """On Windows the file is really held. Elsewhere, Windows' refusals are simulated."""
    if sys.platform == "win32":
        import _winapi

        sharing = 1 if may_be_read else 0  # FILE_SHARE_READ, or nothing
        handle = _winapi.CreateFile(
            str(path), _winapi.GENERIC_READ, sharing, 0, _winapi.OPEN_EXISTING, 0, 0
        )
        try:
            yield
        finally:
            _winapi.CloseHandle(handle)
        return

    def refusing(function):
        def call(*arguments, **options):
            if path in arguments:
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
            return function(*arguments, **options)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in ["replace"] if may_be_read else ["replace", "open"]:
            patch.setattr(Path, name, refusing(getattr(Path, name)))
        yield


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs a command in this process, and gives its exit status and what it printed."""
    for name in ("faulthandler.enable", "gc.set_threshold"):
        monkeypatch.setattr(name, lambda *_: None)
    for name in ("handlers", "propagate", "level"):
        monkeypatch.setattr(LOGGER, name, getattr(LOGGER, name))

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["bpsbench", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capsys.readouterr()

    return run


@pytest.mark.parametrize("name", ["solve", "coordinate"])
def test_an_open_workbook_is_refused_before_the_search(command, write, name):
    path = write("own/settings.xlsx", "mine")
    with held_open(path):
        status, out, err = command(name, "case14", "--out", path)
    assert (status, out) == (2, "") and ADVICE in err and str(path) in err and "space" not in err
    assert [one.read_text() for one in path.parent.iterdir()] == ["mine"]


def test_a_refused_save_leaves_no_copy_and_a_brief_hold_is_waited_for(write):
    path, answer = write("own/set.csv", "mine"), bpsbench.solve("case9")
    hold = held_open(path)
    hold.__enter__()
    with pytest.raises(PermissionError):
        answer.save(path)
    assert [one.read_text() for one in path.parent.iterdir()] == ["mine"]
    threading.Timer(0.05, hold.__exit__, [None] * 3).start()
    answer.save(path)
    assert bpsbench.verify_file("case9", path).valid


@pytest.mark.parametrize("name", ["lines.csv", "links.csv"])
def test_a_file_that_cannot_be_read_is_named(write, name):
    write("grid/buses.csv", "name\na\nb\n")
    write("grid/lines.csv", "name,bus0,bus1\n1,a,b\n")
    path = write("grid/links.csv", "name,bus0,bus1\n1,a,b\n").with_name(name)
    with held_open(path, may_be_read=False):
        for source in (path, path.parent):
            with pytest.raises(bpsbench.InputError, match=f"{name}: cannot read it.*{ADVICE}"):
                bpsbench.load_case(source)


@pytest.mark.parametrize("name", ["results.json", "tables.csv"])
def test_a_study_loses_no_run_to_an_open_file(tmp_path, name):
    study = {"cases": ["case5", "case9"], "methods": "mst", "repeats": 1, "out": tmp_path}
    (tmp_path / "tables.csv").touch()
    hold, said = held_open(tmp_path / name), []

    def hold_from_the_first_run(line):
        said.append(line)
        if line.startswith("[1/"):
            hold.__enter__()

    with pytest.raises(PermissionError, match=name):
        bpsbench.run(**study, force=True, progress=hold_from_the_first_run)
    hold.__exit__(None, None, None)
    assert "--resume" in said[-1] and len(bpsbench.read_results(tmp_path).runs) == 4


def test_only_a_full_disk_gets_advice_about_space():
    assert "free space" in remedy_for(OSError(errno.ENOSPC, "full"))
    assert "space" not in remedy_for(OSError(errno.ENOENT, "missing"))
