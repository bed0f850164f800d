"""A user's own set, in each form in which Python may hold it."""

import pandas as pd
import pytest
from oracles import is_valid, random_grid

import bpsbench
from bpsbench import InputError, verify


@pytest.mark.parametrize("problem", ["lines", "relays"])
@pytest.mark.parametrize("parallel", ["merge", "keep"])
def test_an_answers_own_set_is_valid_in_every_form(problem, parallel):
    answer = bpsbench.solve("case57", problem=problem, parallel=parallel)
    triples = [(one["from"], one["to"], one["circuit"]) for one in answer.breakpoints]
    forms = [answer.members, answer.breakpoints, answer.to_frame(), triples, set(triples)]
    for case in ("case57", answer.case, answer.grid):
        for members in forms:
            verdict = verify(case, members, problem, parallel=parallel)
            assert (verdict.valid, verdict.size) == (True, answer.size)
        assert verify(case, answer.breakpoints[1:], problem, parallel=parallel).surviving_loop


def test_named_members_get_the_verdict_of_their_indices():
    verdicts = set()
    for seed in range(150):
        grid = random_grid(seed, self_loops=False)
        members = [relay for relay in range(2 * grid.line_count) if (relay * seed) % 7 > 1]
        answer = bpsbench.solve(grid, lambda _, members=members: members, "relays")
        verdict = verify(answer.case, answer.breakpoints, "relays")
        assert verdict.valid == is_valid(grid, members, "relays")
        verdicts.add(verdict.valid)
    assert verdicts == {True, False}


def test_a_relay_has_a_direction():
    ring = [("a", "b"), ("b", "c"), ("c", "a")]
    assert verify(ring, [("a", "b"), ("a", "c")], "relays").optimal
    assert not verify(ring, [("a", "b"), ("c", "a")], "relays").valid


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ([(1, 99)], "unknown bus '99'"),
        ([{"from": 1, "to": 9}], "unknown line 1-9"),
        ([(1, 2), (2, 1)], "line 2-1 is repeated"),
        ([(1, 2), 3], "a member is 3"),
        (pd.DataFrame({"from": [1, 1], "to": [2, 9]}, ["x", "y"]), "row y of the DataFrame"),
        ("1-2", "expected a list of indices, got str"),
    ],
)
def test_members_that_cannot_be_read(members, cause):
    case = bpsbench.load_case("case14")
    with pytest.raises(InputError, match=cause):
        verify(case, members, "lines")
    verdict = verify(case.grid, members, "lines")
    assert not verdict.valid and cause in verdict.reason
