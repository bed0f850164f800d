"""The contract that every registered method inherits, and what is particular to each."""

import networkx as nx
import numpy as np
import pytest
import sympy
from oracles import fewest_relays_by_igraph, is_valid, multigraph, random_grid

import bpsbench
from bpsbench import Grid, InputError
from bpsbench.answers.calling import prepare
from bpsbench.answers.solve import solve_with
from bpsbench.model.solution import unpack
from bpsbench.plugins.discovery import discover
from bpsbench.plugins.method_spec import MethodSpec
from bpsbench.studies.contract_grids import quirk_grids
from bpsbench_methods._loops import loop_by_line
from bpsbench_methods.lu import factorise

REGISTRY = discover()
METHODS = [method for method in REGISTRY.methods.values() if method.is_built_in]
RANDOM_GRIDS = [random_grid(seed, parallel=("keep", "merge")[seed % 2]) for seed in range(40)]
GRIDS = [Grid.from_pairs([]), *quirk_grids().values(), *RANDOM_GRIDS]
FEWEST_RELAYS = [fewest_relays_by_igraph(grid) for grid in GRIDS]


@pytest.mark.parametrize("method", METHODS, ids=lambda one: f"{one.name}-{one.problem}")
def test_contract(method):
    assert method.runs_as != "not stated"
    prepare(method)
    for grid, fewest_relays in zip(GRIDS, FEWEST_RELAYS, strict=True):
        given = grid.with_sample_network() if method.needs_ac_network else grid
        arguments = (REGISTRY, method, MethodSpec(method.name), bpsbench.load_case(given))
        answer, again = solve_with(*arguments), solve_with(*arguments)
        members = answer.members.tolist()
        assert answer.valid and is_valid(grid, members, method.problem), grid.ends
        assert members == again.members.tolist()
        if method.problem == "lines":
            graph = multigraph(grid)
            islands = nx.number_connected_components(graph)
            assert answer.size == graph.number_of_edges() - len(graph) + islands
            continue
        assert answer.lower_bound <= fewest_relays <= answer.size
        assert method.name not in ("ilp", "tree-cover") or answer.optimal
        for relay in members:  # none is redundant
            assert not is_valid(grid, set(members) - {relay}, "relays"), grid.ends


def test_every_method_of_the_design_is_registered():
    names = {
        problem: {m.name for m in METHODS if m.problem == problem}
        for problem in ("lines", "relays")
    }
    assert names["lines"] == {"mst", "mst-thermal", "lu", "ilp", "operable"}
    assert names["relays"] == {
        *("mst", "lu", "ilp", "fd", "loop-matrix", "prdd", "fundamental-circuits"),
        *("loop-breaking", "tree-cover", "genetic"),
    }


def test_lu_is_a_factorisation_with_the_exact_rank():
    for grid in RANDOM_GRIDS:
        incidence = np.zeros((grid.line_count, grid.bus_count), dtype=int)
        for line, (first, second) in enumerate(grid.ends):
            incidence[line, first] += 1
            incidence[line, second] -= 1
        factors = factorise(grid)
        steps = np.arange(len(factors.pivot_row))
        lower, upper = (
            np.zeros((grid.line_count, len(steps))),
            np.zeros((len(steps), grid.bus_count)),
        )
        lower[factors.pivot_row, steps] = 1
        for row, step, multiplier in factors.lower:
            lower[row, step] = multiplier
        upper[steps[:, None], factors.upper_column] = factors.upper_value
        assert np.array_equal(lower @ upper, incidence)
        assert not np.triu(lower[factors.pivot_row], 1).any()
        assert not np.tril(upper[:, factors.upper_column[:, 0]], -1).any()
        assert len(steps) == sympy.Matrix(incidence).rank()


@pytest.mark.parametrize(
    ("case", "loops", "lines", "relays"),
    [("case14", 40, 7, 9), ("case30", 199, 12, 16), ("case57", 83_319, 22, 25)],
)
def test_ilp_is_exact_on_the_ieee_cases(case, loops, lines, relays):
    assert loop_by_line(bpsbench.load_case(case).grid).shape[0] == loops
    for problem, size in (("lines", lines), ("relays", relays)):
        answer = bpsbench.solve(case, "ilp", problem)
        assert (answer.size, answer.optimal) == (size, True)


def test_loop_matrix_says_how_it_covered():
    assert "Boolean expansion" in bpsbench.solve("case14", "loop-matrix").notes[0]
    assert "greedily" in bpsbench.solve("case30", "loop-matrix").notes[0]


@pytest.mark.parametrize("name", ["lu", "fd", "prdd", "fundamental-circuits", "loop-breaking"])
def test_the_heuristics_solve_the_polish_grid(name):
    answer = bpsbench.solve("case3120sp", name, "relays")
    assert is_valid(answer.grid, answer.members, "relays")


@pytest.mark.parametrize("alpha", [0.01, 0.9])
@pytest.mark.parametrize("case", ["case30", "case118", "case3120sp"])
def test_mst_thermal_is_algorithm_1(case, alpha):
    grid = bpsbench.load_case(case).grid
    load = [abs(complex(p, q)) for p, q in zip(grid.load_mw, grid.load_mvar, strict=True)]
    total = sum(load)
    graph, weights = nx.Graph(), []
    for ends, rating in zip(grid.ends.tolist(), grid.rating_mva, strict=True):
        weights.append(1 / rating / np.prod([1 + alpha * load[bus] / total for bus in ends]))
        graph.add_edge(*ends, weight=weights[-1])
    opened = bpsbench.solve(grid, f"mst-thermal[alpha={alpha}]").members
    best = nx.minimum_spanning_tree(graph).size("weight")
    assert np.delete(weights, opened).sum() == pytest.approx(best, rel=1e-12)


def test_mst_thermal_says_what_it_assumed():
    assert "unlimited: 12 here" in bpsbench.solve("case3120sp", "mst-thermal").notes[0]
    unloaded = Grid.from_pairs([(1, 2), (2, 3), (3, 1)], rating_mva=[5, 1, 9])
    answer = bpsbench.solve(unloaded, "mst-thermal")
    assert answer.members.tolist() == [1]
    assert "no load" in answer.notes[0]


@pytest.mark.parametrize("alpha", ["0", "1", "-0.5", "nan", "much"])
def test_alpha_must_lie_between_0_and_1(alpha):
    with pytest.raises(InputError, match="alpha"):
        bpsbench.solve("case14", f"mst-thermal[alpha={alpha}]")


@pytest.mark.parametrize(
    "name", ["lu", "fd", "prdd", "fundamental-circuits", "loop-breaking", "loop-matrix"]
)
def test_without_pruning_a_baseline_is_valid_and_has_relays_to_spare(name):
    function = REGISTRY.methods[name, "relays"].function
    cases = ["case57"] if name == "loop-matrix" else ["case57", "case300"]
    spare_count = 0
    for grid in [*RANDOM_GRIDS[:15], *(bpsbench.load_case(case).grid for case in cases)]:
        pruned, unpruned = (unpack(function(grid, prune)).members for prune in (True, False))
        assert is_valid(grid, unpruned.tolist(), "relays") and len(pruned) <= len(unpruned)
        spare_count += len(unpruned) - len(pruned)
    assert spare_count > 0


def test_a_parameter_picks_the_problem_that_has_it():
    assert bpsbench.solve("case30", "lu[prune=false]").problem == "relays"
    with pytest.raises(InputError, match="unknown lu parameter 'prune'"):
        bpsbench.solve("case30", "lu[prune=false]", "lines")
