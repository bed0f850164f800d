import random

import networkx as nx
import numpy as np
import pytest
from oracles import random_grid
from scheme_oracles import (
    allowed_relays,
    follows_scheme,
    has_a_set,
    real_relay_graph,
    scheme_frame,
    valid_sets,
    with_random_scheme,
    with_scheme,
)

import bpsbench
from bpsbench import Grid, InputError
from bpsbench.answers.export.tables import pairs
from bpsbench.answers.setting_order import setting_order
from bpsbench.model.relay_graph import pair_count
from bpsbench.verification.order import setting_order_error
from bpsbench.verification.pairs import Pair, pairs_error
from bpsbench.verification.verifier import verify_indices

RING = Grid.from_pairs([(1, 2), (2, 3), (3, 1)])
BARE_RING = [(bus, None, "absent", None) for bus in (1, 2, 3)]


def random_sets(seed):
    """A grid with a scheme, and sets that keep to its roles but need not break its loops."""
    grid, rng = (
        with_random_scheme(random_grid(seed, self_loops=seed % 4 == 0), seed),
        random.Random(seed),
    )
    for share in (0.3, 0.6, 1):
        chosen = [relay for relay in allowed_relays(grid) if rng.random() < share]
        yield grid, np.union1d(chosen, np.flatnonzero(grid.scheme.is_always)).astype(int)


def test_the_verdict_is_that_of_the_relay_graph_without_its_absent_relays():
    outcomes = set()
    for grid, members in (pair for seed in range(200) for pair in random_sets(seed)):
        verdict = verify_indices(grid, members, "relays")
        assert verdict.valid == follows_scheme(grid, members)
        assert verdict.no_set_exists == (not has_a_set(grid))
        assert verdict.cost == pytest.approx(grid.scheme.cost[members].sum())
        assert bool(verdict.surviving_loop) != verdict.valid
        outcomes.add((verdict.valid, verdict.no_set_exists))
    assert len(outcomes) == 3


def test_no_valid_set_is_below_a_certified_bound():
    for seed in range(120):
        grid = with_random_scheme(random_grid(seed, 4, 5), seed, absent=0.25, never=0)
        sets = valid_sets(grid)
        verdict = bpsbench.verify(grid, sets[-1], "relays")
        assert verdict.certified_bound <= min(map(len, sets))
        assert (
            verdict.certified_cost_bound <= min(grid.scheme.cost[own].sum() for own in sets) + 1e-6
        )


def test_orders_and_pairs_reach_through_absent_relays():
    tried = 0
    for grid, members in (pair for seed in range(200) for pair in random_sets(seed)):
        if not follows_scheme(grid, members) or not grid.line_count:
            continue
        graph, stages = real_relay_graph(grid), setting_order(grid, members)
        stage = {relay: number for number, own in enumerate(stages) for relay in own.tolist()}
        assert stage.keys() == set(graph) and not setting_order_error(grid, members, stages)
        for relay in set(graph) - set(members):
            assert stage[relay] == 1 + max((stage[one] for one in graph[relay]), default=0)
        listed = list(pairs(grid, stages))
        assert sorted((backup, primary) for backup, primary, _ in listed) == sorted(graph.edges)
        assert pair_count(grid) == len(listed)
        if listed and (grid.ends[:, 0] != grid.ends[:, 1]).all():
            assert not pairs_error(grid, members, [Pair(*pair) for pair in listed])
            assert "missing" in pairs_error(grid, members, [Pair(*pair) for pair in listed[1:]])
        for number in range(2, len(stages)):  # no relay can come a stage sooner
            moved = list(stages)
            moved[number - 1] = np.append(stages[number - 1], stages[number][0])
            moved[number] = stages[number][1:]
            assert "after all of its primaries" in setting_order_error(grid, members, moved)
            tried += 1
    assert tried > 50


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ((1, 2, "absent", None), "the relay 1->2 is absent"),
        ((1, 2, "never", None), "the relay 1->2 may never be"),
        ((2, 3, "always", None), "the relay 2->3 is always a breakpoint, and is missing"),
    ],
)
def test_a_set_that_goes_against_a_role_is_invalid(row, reason):
    assert bpsbench.verify(RING, [(1, 2), (1, 3)], "relays").valid
    verdict = bpsbench.verify(RING, [(1, 2), (1, 3)], "relays", scheme=scheme_frame(row))
    assert not verdict.valid and reason in verdict.reason


def test_a_loop_of_absent_relays_needs_no_breaking_and_has_no_certificate(tmp_path):
    verdict = bpsbench.verify(RING, [], "relays", scheme=scheme_frame(*BARE_RING))
    assert verdict.valid and verdict.is_proven and verdict.certified_bound == 0
    bpsbench.solve(RING, problem="relays").save_certificate(tmp_path / "plain.json")
    grid = with_scheme(RING, *BARE_RING)
    verdict = bpsbench.verify(grid, [], "relays", certificate=tmp_path / "plain.json")
    assert (
        verdict.valid and verdict.certified_bound == 0 and "no relay" in verdict.certificate_fault
    )
    with pytest.raises(InputError, match="no relay"):
        bpsbench.solve(grid, problem="relays").save_certificate(tmp_path / "own.json")


def test_a_backup_reaches_around_a_loop_of_absent_relays_and_back():
    grid = Grid.from_pairs([(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 6), (6, 7), (7, 5)])
    grid = with_scheme(grid, *((bus, None, "absent", None) for bus in (1, 2, 3, 5, 6, 7)))
    assert nx.find_cycle(real_relay_graph(grid))
    assert not bpsbench.verify(grid, [], "relays").valid
    assert bpsbench.solve(grid, problem="relays").size == 1


def test_a_certificate_for_the_plain_grid_holds_under_a_scheme(tmp_path):
    bpsbench.solve("case118", problem="relays").save_certificate(tmp_path / "proof.json")
    scheme = scheme_frame((1, 2, "never", None), (5, None, None, 3))
    members = bpsbench.solve("case118", scheme=scheme).members
    verdict = bpsbench.verify(
        "case118", members, "relays", scheme=scheme, certificate=tmp_path / "proof.json"
    )
    assert verdict.has_certificate and verdict.certified_cost_bound == 71


def test_a_bound_on_cost_is_a_claim_and_a_false_one_is_invalid():
    grid = with_scheme(RING, (1, 2, None, 0.1), (1, 3, None, 0.2), (2, 3, None, 0.05))
    members = np.array([0, 5])
    claimed = verify_indices(grid, members, "relays", cost_lower_bound=0.1 + 0.2)
    assert claimed.cost == 0.3 and claimed.optimal and not claimed.is_proven
    assert "claims" in repr(claimed) and "proven" not in repr(claimed).casefold()
    false = verify_indices(grid, members, "relays", cost_lower_bound=0.31)
    assert not false.valid and "0.31 on cost is wrong" in false.reason
