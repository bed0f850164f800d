"""A wrong argument to any public function gets an ``InputError`` that says what to give."""

import inspect
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import bpsbench
from bpsbench import Grid, InputError

SAMPLE = Path(__file__).parent / "samples" / "format-1"

# For each function, the arguments of a call that works.
CALLS = {
    bpsbench.available: {},
    bpsbench.check: {"cases": "case9"},
    bpsbench.check_method: {"file": lambda grid: []},
    bpsbench.compare: {"old": SAMPLE, "new": SAMPLE},
    bpsbench.coordinate: {"case": "case9", "method": "mst"},
    bpsbench.generate_grid: {"bus_count": 9},
    bpsbench.info: {"case": "case9"},
    bpsbench.load_case: {"case": "case9"},
    bpsbench.method: {"name": "mine", "problem": "lines"},
    bpsbench.opf: {"case": "case9"},
    bpsbench.read_results: {"place": SAMPLE},
    bpsbench.reconfigure: {"case": "case9"},
    bpsbench.report: {"folder": SAMPLE},
    bpsbench.reproduce: {"out": "out"},
    bpsbench.run: {"cases": "case9", "methods": "mst"},
    bpsbench.solve: {"case": "case9"},
    bpsbench.verify: {"grid": "case9", "members": [1], "problem": "lines"},
    bpsbench.verify_file: {"case": "case9", "file": "set.csv", "problem": "lines"},
    Grid.from_networkx: {"graph": nx.path_graph(3)},
    Grid.from_pairs: {"pairs": [(1, 2)]},
}
FLAGS = {"each_line", "follows_scheme", "force", "needs_ac_network", "resume"}


def test_every_public_function_is_tried():
    public = [getattr(bpsbench, name) for name in bpsbench.__all__]
    assert set(filter(inspect.isfunction, public)) <= set(CALLS)


@pytest.mark.parametrize("function", CALLS, ids=lambda function: function.__name__)
def test_nonsense_in_each_argument(function, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("set.csv", "4,5\n")
    for name in inspect.signature(function).parameters:
        if name.startswith("_"):  # the command line's own
            continue
        for nonsense in [np.zeros(3)] if name in FLAGS else [object(), [[None]], np.zeros((3, 3))]:
            with pytest.raises(InputError) as caught:
                function(**{**CALLS[function], name: nonsense})
            assert caught.value.remedy and "\n" not in str(caught.value), name


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bpsbench.solve("case9", 5), "the method is 5. Give a name such as 'mst', or a"),
        (lambda: bpsbench.solve("case9", lambda: [0]), "whose first argument is the grid"),
        (lambda: bpsbench.solve("case9", lambda grid, k: []), "lambda needs k"),
        (lambda: bpsbench.solve("case9", time_limit="5"), "limit is '5'. Give a number of sec"),
        (lambda: bpsbench.solve(14), "the case is 14. Give a catalogue name, a path, a DataFrame"),
        (lambda: bpsbench.solve("case9").save(None), "file is None. Give a path"),
        (lambda: bpsbench.solve("case9").plot("grid.gif"), "Use .svg, .png or .pdf"),
        (lambda: bpsbench.reconfigure("case9", [(4, 5)]), "text such as '6-5'"),
        (lambda: bpsbench.run("case9", "mst", seeds=pd.Series([0.5])), "a whole number"),
    ],
)
def test_the_message_says_what_was_expected(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_numpys_numbers_and_a_lone_plugin_are_accepted(plugin):
    path = plugin(mine="return every")
    assert bpsbench.solve("case9", "mine", seed=np.int64(3), plugins=path).size == 9
    results = bpsbench.run("case9", "mst", "lines", seeds=np.arange(2), timeout=np.float32(9))
    assert [(run.seed, type(run.seed)) for run in results.runs] == [(0, int), (1, int)]


def test_false_stands_for_no_progress():
    assert bpsbench.run("case9", "mst", "lines", progress=False).ok
