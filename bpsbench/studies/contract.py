"""What every method must do, tried on small grids with one quirk each and on random ones."""

import random
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from os import PathLike
from pathlib import Path

import numpy as np

from bpsbench.errors import InputError
from bpsbench.model.grid import Grid, Label
from bpsbench.model.problems import Problem
from bpsbench.plugins.method_spec import call_arguments
from bpsbench.plugins.registry import Method, Registry, add_plugin_file
from bpsbench.runner.parcel import Parcel, pack
from bpsbench.runner.slot import Slot
from bpsbench.runner.task import Limits, Task
from bpsbench.studies.study import make_study
from bpsbench.verification.verifier import verify

Pairs = list[tuple[Label, Label]]

_RANDOM_GRIDS = 60
_TIME_LIMIT_S = 0.2
_SHRINK_LIMIT_S = 20.0
_TRIANGLE: Pairs = [(1, 2), (2, 3), (3, 1)]


@dataclass(frozen=True)
class ContractOutcome:
    method: str
    problem: Problem
    grids_passed: int
    fault: str = ""
    grid: Grid | None = None
    """The smallest on which the method was found to fail."""

    @property
    def ok(self) -> bool:
        return self.grid is None


def quirk_grids() -> dict[str, Grid]:
    keep = partial(Grid.from_pairs, parallel="keep")
    return {
        "one bus": keep([], buses=[1]),
        "no lines": keep([], buses=[1, 2, 3]),
        "radial": keep([(1, 2), (2, 3), (2, 4)]),
        "ring": keep(_TRIANGLE),
        "islands": keep([*_TRIANGLE, (4, 5), (5, 6), (6, 4)], buses=[7]),
        "parallel circuits kept": keep([(1, 2), (2, 1), (1, 2)]),
        "parallel circuits merged": Grid.from_pairs([*_TRIANGLE, (2, 1)]),
        "self-loop": keep([(1, 2), (2, 2)]),
        "sparse bus numbers": keep([(900, 7), (7, 10**9), (10**9, 900)]),
        "text names": keep([("north", "east"), ("east", "west"), ("west", "north")]),
        "two rings at one bus": keep([*_TRIANGLE, (3, 4), (4, 5), (5, 3)]),
        "two rings and a bridge": keep([*_TRIANGLE, (3, 4), (4, 5), (5, 6), (6, 4)]),
        "ratings": keep(_TRIANGLE, rating_mva=[50, 0, 20]),
        "fully meshed": keep(combinations(range(1, 6), 2)),
    }


def contract_grids() -> list[Grid]:
    """Smallest first."""
    grids = list(quirk_grids().values())
    for rng in map(random.Random, range(_RANDOM_GRIDS)):
        buses = range(1, rng.randint(2, 8) + 1)
        pairs = [rng.sample(buses, 2) for _ in range(rng.randint(1, 12))]
        grids.append(Grid.from_pairs(pairs, buses=buses, parallel=rng.choice(["keep", "merge"])))
    return sorted(grids, key=lambda grid: (grid.line_count, grid.bus_count))


def check_method(file: str | PathLike[str], *, timeout: float = 5.0) -> list[ContractOutcome]:
    """Runs the contract suite on each method of a plug-in file: ``bpsbench test-method``.

    A method must return a valid set, the same one for the same seed, and no bound above the true
    minimum; and it must leave its grid unchanged. ``timeout`` is in seconds for each call.
    """
    limits = Limits(make_study(None, {"timeout": timeout}).timeout, repeats=2)
    registry = Registry()
    add_plugin_file(registry, Path(file))
    if registry.failures:
        raise InputError(registry.failures[0])
    with closing(Slot()) as slot:
        return [
            _check(method, partial(_fault, slot, method, pack(registry, method), limits))
            for method in registry.methods.values()
        ]


def as_python(grid: Grid) -> str:
    lone = set(range(grid.bus_count)) - set(grid.ends.ravel().tolist())
    is_in_order = Grid.from_pairs(_pairs(grid)).buses == grid.buses
    buses = f", buses={list(grid.buses)}" if lone or not is_in_order else ""
    ratings = np.where(np.isinf(grid.circuits.rating_mva), 0, grid.circuits.rating_mva)
    rated = f", rating_mva={ratings.tolist()}" if ratings.any() else ""
    return f'Grid.from_pairs({_pairs(grid)}{buses}{rated}, parallel="{grid.parallel}")'


def _check(method: Method, fault_on: Callable[[Grid], str]) -> ContractOutcome:
    grids = contract_grids()
    for passed, grid in enumerate(grids):
        if fault := fault_on(grid):
            return ContractOutcome(
                method.name, method.problem, passed, *_shrunk(fault, grid, fault_on)
            )
    return ContractOutcome(method.name, method.problem, len(grids))


def _fault(slot: Slot, method: Method, parcel: Parcel, limits: Limits, grid: Grid) -> str:
    arguments = call_arguments(method, {}, 0, _TIME_LIMIT_S)
    measured = slot.measure(Task(grid, parcel, arguments, 0, limits))
    if measured.status != "ok":
        return measured.message
    for members, bound, _ in measured.answers:
        verdict = verify(grid, members, method.problem, lower_bound=bound)
        if not verdict.valid:
            return verdict.reason
        if bound and bound > (least := _minimum(grid, method.problem)):
            return f"the lower bound {bound} is wrong: a set of {least} exists"
    used_its_time = "time_limit" in arguments and measured.samples[0].wall_s > _TIME_LIMIT_S / 2
    if len({frozenset(one.members.tolist()) for one in measured.answers}) > 1 and not used_its_time:
        return "one seed gave two different sets. Declare `seed`, and draw from it alone"
    return ""


def _minimum(grid: Grid, problem: Problem) -> int:
    """For relays, e - n + T by trying every split of the buses into trees (docs/proofs.md)."""
    if problem == "lines":
        return grid.loop_count
    lines = [(a, b) for a, b in grid.ends.tolist() if a != b]
    fewest = {0: 0}
    trees = {1 << bus for bus in range(grid.bus_count)}
    for buses in range(1, 1 << grid.bus_count):
        inside = [(a, b) for a, b in lines if buses >> a & buses >> b & 1]
        ends = [bus for line in inside for bus in line]
        if any(ends.count(leaf) == 1 and buses ^ (1 << leaf) in trees for leaf in ends):
            trees.add(buses)
        fewest[buses] = 1 + min(fewest[buses ^ tree] for tree in trees if tree & buses == tree)
    self_loops = grid.line_count - len(lines)
    return grid.line_count + self_loops - grid.bus_count + fewest[(1 << grid.bus_count) - 1]


def _shrunk(fault: str, grid: Grid, fault_on: Callable[[Grid], str]) -> tuple[str, Grid]:
    deadline = time.monotonic() + _SHRINK_LIMIT_S
    candidates = _smaller(grid)
    while time.monotonic() < deadline and (candidate := next(candidates, None)):
        if its_fault := fault_on(candidate):
            fault, grid, candidates = its_fault, candidate, _smaller(candidate)
    return fault, grid


def _pairs(grid: Grid) -> Pairs:
    return [(grid.buses[a], grid.buses[b]) for a, b in grid.circuits.ends.tolist()]


def _smaller(grid: Grid) -> Iterator[Grid]:
    """The grid without one bus, without one circuit, or with two buses fused."""
    pairs, build = _pairs(grid), partial(Grid.from_pairs, parallel=grid.parallel)
    for bus in grid.buses if grid.bus_count > 1 else ():
        others = [other for other in grid.buses if other != bus]
        yield build([pair for pair in pairs if bus not in pair], buses=others)
    for at in range(len(pairs)):
        yield build(pairs[:at] + pairs[at + 1 :], buses=grid.buses)
    for kept, gone in combinations(grid.buses, 2):
        fused = [[kept if bus == gone else bus for bus in pair] for pair in pairs]
        yield build(fused, buses=[bus for bus in grid.buses if bus != gone])
