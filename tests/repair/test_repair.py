import random

import networkx as nx
import numpy as np
import pytest
from oracles import is_valid, meshed_grid, multigraph, random_grid
from scheme_oracles import follows_scheme, has_a_set, scheme_frame, with_random_scheme, with_scheme

import bpsbench
from bpsbench import Grid, Solution
from bpsbench.repair import pruning

RING = Grid.from_pairs([(1, 2), (2, 3), (3, 4), (4, 1)])


def every_relay(grid):
    return range(2 * grid.line_count)


@pytest.mark.parametrize("method", ["mst", "prdd", every_relay])
def test_a_repaired_set_keeps_to_the_scheme_and_has_nothing_to_spare(method):
    for seed in range(80):
        grid = with_random_scheme(random_grid(seed), seed, never=0.05)
        answer = bpsbench.solve(grid, method, "relays")
        assert answer.valid == answer.fitted == has_a_set(grid)
        if answer.valid:
            assert follows_scheme(grid, answer.members)
            for spared in answer.members:
                assert not follows_scheme(grid, set(answer.members) - {spared})


def test_the_costliest_relays_are_pruned_first():
    scheme = scheme_frame(
        (1, None, None, 9), (2, None, None, 2), (3, None, None, 7), (4, 3, None, 1), (4, 1, None, 5)
    )
    answer = bpsbench.solve(RING, every_relay, scheme=scheme)
    assert {(one["from"], one["to"]) for one in answer.breakpoints} == {(2, 3), (4, 3)}
    assert answer.cost == 3 and "set of 8 relays was verified" in " ".join(answer.notes)


def test_compiled_code_prunes_the_same_relays(monkeypatch):
    grid = with_random_scheme(meshed_grid(0, 60), 0, absent=0.05, never=0, absent_buses=0)
    as_plain_python = bpsbench.solve(grid, "mst", "relays")
    monkeypatch.setattr(pruning, "_MOST_LINES_AS_PLAIN_PYTHON", 0)
    assert as_plain_python.valid
    assert bpsbench.solve(grid, "mst", "relays").breakpoints == as_plain_python.breakpoints


def test_repair_does_not_rescue_a_set_that_is_invalid_as_it_stands():
    scheme = scheme_frame((1, None, "always", None))
    answer = bpsbench.solve(RING, lambda grid: [], scheme=scheme)
    assert not answer.valid and not answer.fitted and "survives" in answer.verdict.reason


def test_a_plain_bound_is_dropped_where_a_loop_needs_no_breaking():
    scheme = scheme_frame(*((bus, None, "absent", None) for bus in RING.buses))
    answer = bpsbench.solve(RING, lambda grid: ([0, 1], 2), scheme=scheme)
    assert answer.valid and answer.size == answer.lower_bound == 0


def test_a_method_that_says_it_follows_the_scheme_is_held_to_it():
    @bpsbench.method("keeps-its-word", problem="relays", follows_scheme=True)
    def keeps_its_word(grid):
        return Solution(np.flatnonzero(grid.scheme.is_allowed), cost_lower_bound=2.5)

    @bpsbench.method("breaks-its-word", problem="relays", follows_scheme=True)
    def breaks_its_word(grid):
        return every_relay(grid)

    scheme = scheme_frame((1, 2, "never", None))
    kept = bpsbench.solve(RING, keeps_its_word, scheme=scheme)
    assert (kept.valid, kept.fitted, kept.cost, kept.cost_lower_bound) == (True, False, 7, 2.5)
    assert "may never" in bpsbench.solve(RING, breaks_its_word, scheme=scheme).verdict.reason


def test_a_line_set_opens_only_lines_that_have_a_breaker():
    moved = 0
    for seed in range(150):
        grid = with_random_scheme(random_grid(seed), seed, absent_buses=0.3)
        is_fixed = grid.scheme.is_absent.reshape(-1, 2).all(axis=1)
        answer = bpsbench.solve(grid, "mst", "lines")
        assert answer.valid == nx.is_forest(multigraph(grid, without=np.flatnonzero(~is_fixed)))
        if answer.valid:
            assert is_valid(grid, answer.members, "lines") and answer.size == grid.loop_count
            assert not is_fixed[answer.members].any()
            moved += answer.fitted
    assert moved > 5


def test_an_opening_in_the_middle_of_a_line_moves_to_that_lines_own_breaker():
    pairs = [("A", "x"), ("x", "y"), ("y", "B"), ("B", "C"), ("C", "D"), ("D", "A")]
    for rng in map(random.Random, range(10)):
        rng.shuffle(pairs)
        grid = with_scheme(
            Grid.from_pairs(pairs), ("x", None, "absent", None), ("y", None, "absent", None)
        )
        (opened,) = bpsbench.solve(grid, lambda _: [pairs.index(("x", "y"))], "lines").breakpoints
        assert (opened["from"], opened["to"]) in [("A", "x"), ("B", "y")]
