import math
import sys

import pytest
from last_sets import last_set
from numba.extending import is_jitted
from oracles import meshed_grid, random_grid

import bpsbench
from bpsbench.machine_code import StandIn
from bpsbench.model.solution import unpack
from bpsbench.plugins.discovery import discover
from bpsbench.plugins.plain_python import plain_python_copy

METHODS = [method for method in discover().methods.values() if method.is_built_in]
METHODS = [method for method in METHODS if not method.needs_ac_network]  # see test_operable.py


@pytest.mark.parametrize("method", METHODS, ids=lambda one: f"{one.name}-{one.problem}")
def test_plain_python_gives_the_compiled_answer(method):
    grids = [random_grid(seed) for seed in range(15)] + [bpsbench.load_case("case14").grid]
    arguments = {}
    if method.name == "genetic":
        arguments = {"time_limit": math.inf}
    elif method.name not in ("ilp", "loop-matrix"):
        grids += [meshed_grid(seed, 30 + 10 * seed, "keep") for seed in range(6)]
    if method.name == "tree-cover":
        grids.append(bpsbench.generate_grid(400))  # this one reaches the linear programme
        arguments = {"time_limit": math.inf, "work": 0.5, "seed": 5}
    plain = plain_python_copy(method)
    for grid in grids:
        ours, theirs = (
            unpack(last_set(one.function(grid, **arguments))) for one in (plain, method)
        )
        assert (ours.members.tolist(), *ours[1:]) == (theirs.members.tolist(), *theirs[1:])


def test_the_copy_is_plain_and_leaves_the_original_and_the_registry_alone():
    method = discover().methods["tree-cover", "relays"]
    plain_python_copy(method)
    method.prepare()
    assert is_jitted(sys.modules["bpsbench_methods.tree_cover.search"].improve)
    copies = [module for name, module in sys.modules.items() if "_as_plain_python" in name]
    assert len(copies) > 10
    values = [value for module in copies for value in vars(module).values()]
    assert not any(is_jitted(value) or isinstance(value, StandIn) for value in values)
    assert not discover().failures
