"""A function in place of a method's name."""

import functools
from dataclasses import dataclass

import pytest

import bpsbench
from bpsbench import InputError, MethodError
from bpsbench_methods.mst import mst_relays
from bpsbench_methods.mst_thermal import mst_thermal


def every_line(grid):
    return range(grid.line_count)


def every_relay(grid, seed=0):
    return bpsbench.Solution(range(2 * grid.line_count), notes=(f"seed {seed}",))


@dataclass
class FirstLines:
    count: int

    def __call__(self, grid):
        return range(self.count)


def rows(results):
    return [(run.method, run.problem, run.status, run.size) for run in results.runs]


def test_solve_takes_a_function_and_registers_nothing():
    answer = bpsbench.solve("case9", every_relay, "relays", seed=4)
    assert (answer.method, answer.size, answer.notes) == ("every_relay", 18, ("seed 4",))
    assert "every_relay" not in str(bpsbench.available()["methods"])
    assert bpsbench.solve("case9", every_line, "lines", time_limit=60).size == 9
    fixed = functools.partial(every_relay, seed=7)
    assert bpsbench.solve("case9", fixed, "relays").notes == ("seed 7",)
    with pytest.raises(MethodError, match="lambda failed: ZeroDivisionError"):
        bpsbench.solve("case9", lambda grid: 1 / 0)


def test_lines_are_assumed_and_that_is_said():
    answer = bpsbench.solve("case9", every_relay)
    (run,) = bpsbench.run("case9", every_relay).runs
    (outcome,) = bpsbench.check_method(every_relay)
    assert not answer.valid and run.status == "invalid" and not outcome.ok
    for text in (answer.notes[-1], run.notes[-1], outcome.fault):
        assert "problem='relays'" in text


def test_run_takes_any_callable_beside_names_and_keeps_their_names_apart():
    def mst(grid):
        return range(grid.line_count)

    methods = [mst, "mst", every_line, every_line, lambda grid: [3], lambda grid: [], FirstLines(4)]
    assert rows(bpsbench.run("case9", methods, "lines", repeats=1)) == [
        ("mst (2)", "lines", "ok", 9),
        ("mst", "lines", "ok", 1),
        ("every_line", "lines", "ok", 9),
        ("lambda", "lines", "ok", 1),
        ("lambda (2)", "lines", "invalid", 0),
        ("FirstLines", "lines", "ok", 4),
    ]


def test_a_decorated_function_keeps_its_name_and_problem():

    @bpsbench.method("mine", problem="relays")
    def both_ends(grid):
        return range(2 * grid.line_count)

    assert rows(bpsbench.run("case9", both_ends, repeats=1)) == [("mine", "relays", "ok", 18)]
    assert bpsbench.solve("case9", mst_relays).problem == "relays"
    with pytest.raises(InputError, match="does not solve lines"):
        bpsbench.solve("case9", both_ends, "lines")


def test_a_wrapper_around_a_built_in_method_is_what_runs():
    @functools.wraps(mst_thermal)
    def wrapper(grid, alpha=0.01):
        return range(grid.line_count)

    answer = bpsbench.solve("case9", wrapper)
    assert (answer.method, answer.size) == ("mst-thermal (2)", 9)


def test_check_method_passes_and_fails_a_function():
    (passed,) = bpsbench.check_method(every_relay, "relays")
    assert passed.ok and passed.grids_passed > 70
    (failed,) = bpsbench.check_method(lambda grid: [], problem="relays")
    assert "a directed loop survives" in failed.fault and failed.grid.line_count == 1


def test_a_registered_partial_still_takes_its_parameters_and_the_seed():

    def echo(grid, count=0, seed=0):
        return bpsbench.Solution(range(grid.line_count), notes=(f"{count} {seed}",))

    register = bpsbench.method("echo", problem="lines", prepare=False)
    register(functools.partial(echo, count=1, seed=1))
    assert bpsbench.solve("case9", "echo[count=2]", seed=5).notes == ("2 5",)
