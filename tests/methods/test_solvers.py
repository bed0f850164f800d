"""The outside solvers, in a program that uses them too, and when they fail."""

import math

import highspy
import numpy as np
import pytest
from last_sets import tree_cover

import bpsbench
from bpsbench_methods.ilp import ilp_relays
from bpsbench_methods.tree_cover import portfolio
from bpsbench_methods.tree_cover.branching import branch_and_cut
from bpsbench_methods.tree_cover.cuts import Cuts

DENSE = bpsbench.load_case("case145").grid  # its bound comes from the linear programme


@pytest.fixture(autouse=True)
def branching_at_once(monkeypatch):
    """Only branch and cut calls HiGHS, and this grid would be closed before it began."""

    def bounding(kernel):
        cliques = yield from kernel.cliques()
        yield from branch_and_cut(kernel, Cuts(kernel.graph, cliques, np.random.default_rng(0)))

    monkeypatch.setattr(portfolio, "bounding_by_programme", bounding)


def solves_with_two_threads():
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 2)
    solver.addVar(0, 1)
    return solver.run() == highspy.HighsStatus.kOk


def dense_answer():
    return tree_cover(DENSE, time_limit=math.inf, work=150)


def test_the_callers_threads_and_ours_do_not_disturb_each_other():
    undisturbed = dense_answer()
    assert solves_with_two_threads()
    assert ilp_relays(bpsbench.load_case("case14").grid).lower_bound == 9
    assert solves_with_two_threads()
    answer = dense_answer()
    assert (answer.lower_bound, answer.notes) == (undisturbed.lower_bound, ())
    assert solves_with_two_threads()


def test_a_solver_that_fails_is_named(monkeypatch):
    undisturbed = dense_answer()
    failed = highspy.HighsModelStatus.kSolveError
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda solver: failed)
    answer = dense_answer()
    assert bpsbench.verify(DENSE, answer.members, "relays").valid
    assert answer.lower_bound < undisturbed.lower_bound and "kSolveError" in answer.notes[0]
    with pytest.raises(RuntimeError, match="kSolveError"):
        ilp_relays(bpsbench.load_case("case14").grid)
