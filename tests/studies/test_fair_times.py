"""How each method runs, and studies of the built-in methods as plain Python."""

import pytest

import bpsbench
from bpsbench import InputError

QUICK = {"cases": "case9", "methods": "mst", "problem": "lines", "repeats": 1}

pytestmark = pytest.mark.usefixtures("without_reports")


@pytest.mark.slow
def test_interpreted_compiles_nothing_and_gives_the_same_sets(tmp_path, monkeypatch):
    study = {"cases": ["case14", "case30"], "repeats": 1}
    compiled = bpsbench.run(**study)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    plain = bpsbench.run(**study, interpreted=True)
    assert plain.ok and not list(tmp_path.rglob("*.nbc"))
    assert [run.breakpoints for run in plain.runs] == [run.breakpoints for run in compiled.runs]
    assert {run.runs_as for run in plain.runs} == {"plain Python", "plain Python + outside solver"}


def test_a_plugin_keeps_what_it_declares(write):
    source = "from bpsbench import method\ndef every(grid): return range(grid.line_count)\n"
    for name, declared in (("a", None), ("b", "Compiled"), ("c", ["outside solver", "compiled"])):
        source += f"method({name!r}, problem='lines', runs_as={declared!r})(every)\n"
    study = QUICK | {"methods": ["a", "b", "c", "mst"], "plugins": write("mine.py", source)}
    assert [run.runs_as for run in bpsbench.run(**study, interpreted=True).runs] == [
        "not stated",
        "compiled",
        "compiled + outside solver",
        "plain Python",
    ]
    with pytest.raises(InputError, match=r"runs_as is 'fast'\. Give one of 'compiled'"):
        bpsbench.method("mine", problem="lines", runs_as="fast")


def test_the_two_modes_are_not_mixed(tmp_path, write):
    study = write("study.toml", "interpreted = true")
    compiled = bpsbench.run(**QUICK, out=tmp_path / "compiled")
    plain = bpsbench.run(**QUICK, out=tmp_path / "plain", study=study)
    assert bpsbench.read_results(plain.folder).runs[0].interpreted
    with pytest.raises(InputError, match="only the new results were timed with --interpreted"):
        bpsbench.compare(compiled.folder, plain.folder)
    for results in (compiled, plain):
        with pytest.raises(InputError, match="do not mix"):
            bpsbench.run(**QUICK, out=results.folder, resume=True, interpreted=results is compiled)
        assert bpsbench.read_results(results.folder).runs == results.runs
    assert bpsbench.run(**QUICK, out=plain.folder, resume=True, study=study).runs == plain.runs


def test_a_study_with_numba_switched_off_is_not_called_compiled(monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    (run,) = bpsbench.run(**QUICK).runs
    assert (run.status, run.runs_as, run.interpreted) == ("ok", "plain Python", True)
