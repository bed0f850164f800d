"""Windows, macOS and a Dask worker, simulated here. ``.ci/wine`` also runs these under Wine."""

import errno
import subprocess
import sys
from contextlib import closing

import pytest

import bpsbench
from bpsbench import Grid
from bpsbench.plugins.discovery import discover
from bpsbench.results.results import timing_warnings
from bpsbench.results.store import locked
from bpsbench.runner import machine
from bpsbench.runner.clock import refined_cpu_s
from bpsbench.runner.serialising import serialise
from bpsbench.runner.task import Limits, Task
from bpsbench.runner.worker import Worker
from bpsbench.text.exit_status import how_it_ended

COARSE_CLOCK = """
import time
time.fine_time = time.process_time
time.process_time = lambda: time.fine_time() // 0.015625 * 0.015625
"""
NO_PROC = """
import pathlib
def without_proc(path, *arguments, open=pathlib.Path.open, **options):
    if str(path).startswith("/proc"):
        raise FileNotFoundError(path)
    return open(path, *arguments, **options)
pathlib.Path.open = without_proc
"""
HUNGRY = """
from bpsbench import method
def prepare():
    b"x" * 300_000_000
@method("modest", problem="lines", prepare=prepare)
def modest(grid): return range(grid.line_count)
@method("hungry", problem="lines", prepare=prepare)
def hungry(grid):
    if grid.line_count == 9: b"x" * 400_000_000
    return range(grid.line_count)
"""


@pytest.fixture
def simulate(write, monkeypatch):
    """Runs this source at the start of each new Python process."""
    return lambda source: monkeypatch.setenv(
        "PYTHONPATH", str(write("site/sitecustomize.py", source).parent)
    )


def test_a_coarse_clock_gives_no_time_of_0(simulate, plugin):
    simulate(COARSE_CLOCK)
    burn = "end = time.fine_time() + 0.011\nwhile time.fine_time() < end: pass\nreturn every"
    path = plugin(burns=burn, quick="return every", sleeps="time.sleep(0.2); return every")
    results = bpsbench.run("case9", ["burns", "quick", "sleeps"], plugins=path, repeats=3)
    burns, quick, sleeps = results.runs
    assert all(0.0109 < sample_s < 0.047 for sample_s in burns.cpu_samples_s)
    assert 0 < quick.cpu_s < 0.001 and sleeps.cpu_s < 0.032
    assert "clock is coarse" in timing_warnings(results)[0]


def test_a_fine_clock_is_taken_at_its_word(monkeypatch):
    monkeypatch.setattr("time.process_time", iter(step / 10**6 for step in range(99)).__next__)
    assert refined_cpu_s(0.001, wall_s=5.0) == 0.001


def test_without_proc_the_memory_of_prepare_is_not_the_methods(simulate, write):
    simulate(NO_PROC)
    path = write("plugin.py", HUNGRY)
    modest, hungry = bpsbench.run("case9", ["modest", "hungry"], plugins=path, repeats=1).runs
    assert modest.peak_memory_mb < 20 and 350 < hungry.peak_memory_mb < 420


def test_the_studys_variables_hold_whatever_a_dask_worker_has_set(plugin, monkeypatch):
    names = ("PYTHONHASHSEED", "VECLIB_MAXIMUM_THREADS", "MALLOC_TRIM_THRESHOLD_")
    for name in names:
        monkeypatch.delenv(name, raising=False)
    body = f"raise ValueError([os.environ.get(name) for name in {names}])"
    registry = discover([plugin(tells=body)])
    arguments = (
        Grid.from_pairs([(1, 2)]),
        serialise(registry, registry.methods["tells", "lines"]),
        {},
    )
    plain_study = Task(*arguments, 0, Limits())
    for name in names:
        monkeypatch.setenv(name, "6640")
    study_that_sets_them = Task(*arguments, 0, Limits())
    with closing(Worker()) as worker:
        assert "['0', '1', None]" in worker.measure(plain_study).message
        assert "['6640', '6640', '6640']" in worker.measure(study_that_sets_them).message


def test_a_macs_processor_is_named(monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(subprocess, "check_output", lambda command, **options: "Apple M2\n")
    assert machine._processor() == "Apple M2"


FAILING = """
import psutil
def failing(*arguments, **options): raise {error}
psutil.Process.{name} = failing
"""
DELEGATES = "subprocess.run([sys.executable, '-c', 'import time; time.sleep(0.3)']); return every"


@pytest.mark.parametrize("reading", ["memory_full_info", "memory_info"])
def test_a_memory_reading_that_fails_costs_no_run(simulate, plugin, reading):
    simulate(FAILING.format(name=reading, error="OSError(22, 'not here')"))
    (run,) = bpsbench.run("case9", "parent", plugins=plugin(parent=DELEGATES), repeats=1).runs
    is_unknown = reading == "memory_info"
    assert (run.status, run.peak_memory_mb is None) == ("ok", is_unknown)
    assert ("memory could not be read" in " ".join(run.notes)) == is_unknown


def test_our_own_crash_is_shown_and_is_no_row(simulate, plugin, tmp_path, monkeypatch):
    path = plugin(slow="time.sleep(0.3); return every")
    simulate(FAILING.format(name="status", error="ZeroDivisionError('ours')"))
    with pytest.raises(bpsbench.MethodError, match="times the runs failed") as caught:
        bpsbench.run("case9", "slow", plugins=path, repeats=1, out=tmp_path / "out")
    assert "in _check_owner_and_output" in caught.value.__notes__[0]
    assert bpsbench.read_results(tmp_path / "out").runs == []
    monkeypatch.delenv("PYTHONPATH")
    assert bpsbench.run(
        "case9", "slow", plugins=path, repeats=1, out=tmp_path / "out", resume=True
    ).ok


def test_a_supervisor_that_cannot_start_is_no_row(monkeypatch):
    monkeypatch.setattr("bpsbench.runner.worker._START", "pass")
    with pytest.raises(bpsbench.MethodError, match="did not start"):
        bpsbench.run("case9", "mst", "lines")


@pytest.mark.skipif(sys.platform == "win32", reason="needs flock")
@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_drive_without_locks_still_has_one_writer_at_a_time(number, monkeypatch, tmp_path):
    def failing(*arguments):
        raise OSError(number, "no locks")

    monkeypatch.setattr("fcntl.flock", failing)
    with locked(tmp_path), pytest.raises(bpsbench.InputError, match=r"delete the file \.in-use"):
        bpsbench.run("case9", "mst", "lines", out=tmp_path)
    with locked(tmp_path):
        pass
    assert not list(tmp_path.iterdir())


PRINTS = r"""
for stream in (sys.stdout, sys.stderr, sys.__stdout__, sys.__stderr__):
    print("\u03a9 \udcff", file=stream)
"""
PRINTS_ELSEWHERE = "subprocess.run([sys.executable, '-c', 'print(chr(0x20AA))'], check=True)\n"


def test_a_plugin_may_print_any_text_on_cp1252(cli, plugin, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    path = plugin(head=PRINTS, here=PRINTS + "return every")
    assert cli("solve", "case9", "--plugin", path, "--method=here").returncode == 0
    path = plugin(elsewhere=PRINTS + PRINTS_ELSEWHERE + "time.sleep(0.02); return every")
    (run,) = bpsbench.run("case9", "elsewhere", plugins=path, repeats=1).runs
    assert "\u03a9 \\udcff" in run.output and "\u20aa" in run.output
    # A trial import that stopped at the print would not see the crash.
    path = plugin("crashes.py", head=PRINTS + "os._exit(5)")
    assert "ended the process, with status 5" in cli("list", "--plugin", path).stderr


@pytest.mark.parametrize(
    ("exit_status", "words"),
    [
        (3221225477, "crashed: access violation (0xC0000005)"),
        (3221225725, "crashed: stack overflow (0xC00000FD)"),
        (0xC0000999, "crashed: Windows error 0xC0000999"),
        (0xFFFFFFFF, "exited with status 4294967295"),
        (3, "exited with status 3"),
    ],
)
def test_windows_crash_codes_are_put_into_words(exit_status, words):
    assert how_it_ended(exit_status) == words


def test_a_real_crash_is_put_into_words(plugin):
    crash = "import faulthandler; faulthandler._read_null()"
    paths = [plugin(crashes=crash), plugin("at_once.py", head=crash)]
    results = bpsbench.run("case9", "crashes", plugins=paths)
    words = "access violation" if sys.platform == "win32" else "Segmentation fault"
    assert words in results.runs[0].message and words in results.plugin_failures[0]
    assert "in crashes" in results.runs[0].traceback


LITTERS = """
import stat, tempfile
def litter():
    held, name = tempfile.mkstemp(dir=tempfile.mkdtemp())
    os.chmod(name, stat.S_IREAD)
if "pytest" not in sys.modules: litter()  # in every process but the test's own
"""


def test_no_temporary_file_is_left_even_by_a_killed_supervisor(plugin, tmp_path, monkeypatch):
    (temporary := tmp_path / "temporary").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(temporary))
    monkeypatch.setenv("TMPDIR", str(temporary))
    monkeypatch.setattr(subprocess.Popen, "terminate", subprocess.Popen.kill)  # as on Windows
    path = plugin(head=LITTERS, ends="litter(); return every", hangs="litter(); time.sleep(300)")
    results = bpsbench.run("case9", ["ends", "hangs"], plugins=path, timeout=1, repeats=1)
    assert [run.status for run in results.runs] == ["ok", "timeout"]
    assert not list(temporary.iterdir())
