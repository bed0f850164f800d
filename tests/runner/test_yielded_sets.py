"""Methods that yield each better set. case14 has 20 lines, of which 7 must be opened."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from oracles import is_valid
from scheme_oracles import follows_scheme, with_random_scheme

import bpsbench
from bpsbench.model.solution import unpack
from bpsbench.plugins.discovery import built_in_methods
from bpsbench.runner.clock import coarse_step_s

SAMPLE = Path(__file__).parents[1] / "samples" / "trace-1"

pytestmark = pytest.mark.usefixtures("without_reports")

HEAD = """
import itertools
import numpy as np
from bpsbench import Solution
def fewest(grid):
    tree, opened = list(range(grid.bus_count)), []
    for line, (first, second) in enumerate(grid.ends.tolist()):
        if tree[first] == tree[second]:
            opened.append(line)
        tree = [tree[first] if own == tree[second] else own for own in tree]
    return opened
def burn(seconds):
    end = time.process_time() + seconds
    while time.process_time() < end: pass
"""
SEARCHES = {
    "improves": ("yield every; yield every[1:]; yield fewest(grid)", [20, 19, 7]),
    "worsens": ("yield fewest(grid); yield every", [7]),
    "returns_its_last": ("yield every\nreturn fewest(grid)", [20, 7]),
    "returns_a_worse": ("yield fewest(grid)\nreturn every", [7]),
    "plain_indices": ("yield from fewest(grid)", [7]),
    "numpy_indices": ("yield from np.array(fewest(grid))", [7]),
    "reuses_its_list": (
        "yield every; every[:] = fewest(grid); yield every; every.clear()",
        [20, 7],
    ),
    "with_bounds": ("yield every, 3; yield Solution(fewest(grid), lower_bound=7)", [20, 7]),
    "hangs": ("yield every; yield fewest(grid); time.sleep(300)", [20, 7]),
    "never_ends": ("while True: yield every", [20]),
}
FAILURES = {
    "invalid_at_first": ("yield every[:1]; yield fewest(grid)", "invalid", "in set 1 of 2"),
    "invalid_at_last": ("yield fewest(grid); yield every[:1]", "invalid", "in set 2 of 2"),
    "invalid_and_hangs": ("yield every; yield []; time.sleep(300)", "invalid", "in set 2 of 2"),
    "takes_back_its_bound": ("yield every, 19; yield fewest(grid)", "invalid", "19"),
    "mixes": ("yield every; yield 3", "invalid", "no set"),
    "crashes_later": ("yield every; raise KeyError('late')", "error", "KeyError: 'late'"),
    "hangs_at_once": ("time.sleep(300); yield every", "timeout", "no answer"),
}


def runs_of(plugin, bodies, **options):
    path = plugin(head=HEAD, **{name: body for name, (body, *_) in bodies.items()})
    results = bpsbench.run("case14", list(bodies), plugins=path, repeats=1, **options)
    return {run.method: run for run in results.runs}


@pytest.mark.slow
def test_the_best_set_stands_and_the_trace_has_each_better_one(plugin):
    runs = runs_of(plugin, SEARCHES, timeout=5, time_limit=1.5)
    for name, (_, sizes) in SEARCHES.items():
        run = runs[name]
        assert (run.status, run.size, len(run.breakpoints)) == ("ok", sizes[-1], sizes[-1]), name
        assert [size for _, size in run.trace] == sizes, name
        times_s = [0, *(cpu_s for cpu_s, _ in run.trace), run.cpu_s]
        assert times_s == sorted(times_s), name
    assert runs["hangs"].stopped_by_clock and not runs["improves"].stopped_by_clock
    assert runs["with_bounds"].lower_bound == 7


@pytest.mark.slow
def test_a_flood_of_sets_is_stopped(plugin):
    body = "for sets in itertools.cycle([every, every[1:]]): yield sets"
    (run,) = runs_of(plugin, {"floods": [body]}, timeout=60).values()
    assert (run.status, [size for _, size in run.trace]) == ("ok", [20, 19])
    assert "stopped after 10,000 sets" in run.notes[0]


def test_a_good_set_hides_no_failure(plugin):
    runs = runs_of(plugin, FAILURES, timeout=1)
    for name, (_, status, message) in FAILURES.items():
        assert (runs[name].status, runs[name].trace) == (status, []), name
        assert message in runs[name].message, name


def test_without_a_time_limit_the_best_set_stands_at_the_time_out(plugin):
    (run,) = runs_of(plugin, {"hangs": SEARCHES["hangs"]}, timeout=1).values()
    assert (run.status, run.size, run.stopped_by_clock) == ("ok", 7, True)


def test_the_clock_stands_still_while_a_set_is_taken(plugin):
    slow_to_read = "class Slow(list):\n    def __array__(self, *_, **__):\n        burn(0.3)\n"
    slow_to_read += "        return np.array(self[:])\n"
    body = slow_to_read + "burn(0.02); yield Slow(every); burn(0.02); yield Slow(fewest(grid))"
    (run,) = runs_of(plugin, {"steady": [body]}).values()
    (first_s, _), (second_s, _) = run.trace
    error_s = 3 * coarse_step_s()
    assert 0.02 - error_s <= first_s < 0.04 + error_s
    assert 0.04 - error_s <= second_s <= run.cpu_s < 0.3


def test_the_sets_of_a_renumbered_grid_are_numbered_back(plugin):
    path = plugin(head=HEAD, improves=SEARCHES["returns_its_last"][0])
    runs = bpsbench.run("case14", "improves", plugins=path, shuffle=2, repeats=1).runs
    assert [[size for _, size in run.trace] for run in runs] == [[20, 7]] * 3


def test_solve_and_check_method_take_a_search(plugin):
    path = plugin(head=HEAD, **{name: SEARCHES[name][0] for name in ("improves", "hangs")})
    assert bpsbench.solve("case14", "improves", plugins=path).size == 7
    stopped = bpsbench.solve("case14", "hangs", plugins=path, time_limit=1)
    assert (stopped.size, stopped.valid) == (7, True) and "time was up" in stopped.notes[0]

    def wrong_at_first(grid):
        yield []
        yield range(grid.line_count)

    assert not bpsbench.solve("case14", wrong_at_first).valid
    (outcome,) = bpsbench.check_method(wrong_at_first)
    assert "in set 1 of 2" in outcome.fault and outcome.grid.loop_count == 1


@pytest.mark.parametrize("has_costs", [False, True])
def test_tree_cover_yields_valid_sets_on_its_way(has_costs):
    grid = bpsbench.load_case("case1354pegase").grid
    if has_costs:
        grid = with_random_scheme(grid, 0, absent=0, never=0, always=0.01, absent_buses=0)
    else:
        grid = bpsbench.load_case("case6515rte").grid
    search = built_in_methods().methods["tree-cover", "relays"].function(grid, 600, work=30)
    sets = [unpack(one).members for one in search]
    assert len(sets) > 1
    for members in sets:
        assert follows_scheme(grid, members) if has_costs else is_valid(grid, members, "relays")
    (run,) = bpsbench.run(grid, "tree-cover[work=30]", "relays", repeats=1, timeout=600).runs
    scores = [score for _, score in run.trace]
    assert len(scores) > 1 and (np.diff(scores) < 0).all()
    assert scores[-1] == (run.cost if has_costs else run.size)


def test_the_sample_with_traces_opens_whole_and_an_edit_is_found(tmp_path):
    stored = json.loads((SAMPLE / "results.json").read_text())
    folder = shutil.copytree(SAMPLE, tmp_path / "copy")
    results = bpsbench.report(folder)
    assert [vars(run) | row for run, row in zip(results.runs, stored["runs"], strict=True)] == [
        vars(run) for run in results.runs
    ]
    assert results.ok and len(results.runs[0].trace) > 1 and results.runs[0].start_up_s
    stored["runs"][0]["trace"][0][1] = 1
    (folder / "results.json").write_text(json.dumps(stored))
    assert "trace" in bpsbench.report(folder).runs[0].message
    stored["runs"][0]["trace"] = [[0.5]]
    (folder / "results.json").write_text(json.dumps(stored))
    with pytest.raises(bpsbench.InputError, match="as its 'trace'"):
        bpsbench.report(folder)
