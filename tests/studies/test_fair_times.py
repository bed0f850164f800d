"""How each method runs, and studies of the built-in methods as plain Python."""

import pickle
import subprocess
import sys

import pytest

import bpsbench
from bpsbench import InputError
from bpsbench.plugins.discovery import discover
from bpsbench.studies.plan import make_plan
from bpsbench.studies.study import make_study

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


# It prints whether tree-cover's steps for schemes are ready, and what any call has still compiled.
PREPARE_AND_CALL = """
import pickle, sys
from numba.extending import is_jitted
from bpsbench.runner.timing import run_to_end

def machine_code():
    modules = [one for name, one in sys.modules.items() if name.startswith("bpsbench_methods")]
    functions = [value for one in modules for value in vars(one).values() if is_jitted(value)]
    return {(one.__module__, one.__name__, types) for one in functions for types in one.signatures}

tasks = pickle.load(sys.stdin.buffer)
method = tasks[0].method.load()
method.prepare()
ready = machine_code()
for task in tasks:
    run_to_end(method.function(task.grid, **task.arguments), lambda _: True)
print(any("least_cost" in module for module, _, _ in ready), *(machine_code() - ready))
"""


@pytest.mark.parametrize("special", [None, "star points", "costs"])
def test_prepare_compiles_what_the_grids_call_and_no_steps_for_other_grids(special, reference):
    cases = ["case14", "case89pegase", "case300", bpsbench.generate_grid(400)]
    if special == "star points":
        cases.append(reference / "inputs" / "star.raw")
    elif special == "costs":
        cases.append(bpsbench.load_case("case118", scheme=reference / "schemes" / "case118.csv"))
    study = make_study(None, {"cases": cases, "methods": "tree-cover[work=20]"})
    tasks = [task for _, task in make_plan(study, discover(), lambda _: None).runs]
    assert len(tasks) == len(cases) and len({task.method for task in tasks}) == 1
    command = [sys.executable, "-c", PREPARE_AND_CALL]
    printed = subprocess.check_output(command, input=pickle.dumps(tasks))
    assert printed.decode().strip() == str(special is not None)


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
