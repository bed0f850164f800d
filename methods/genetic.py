"""A reconstruction of the genetic algorithm of Sharifian et al. (2010).

The idea is theirs: a chromosome has one bit for each relay, which says whether it is a breakpoint,
and the fittest is the valid set whose relays have the least weight in all. Here the weights are a
scheme's costs. Without a scheme, each is 1.

The operators are ours. Any set that contains a valid set is valid too. So crossover and mutation
only add relays, in one region of the grid, and *pruning* then removes those that the child can do
without. Every chromosome is therefore valid, and the fitness needs no penalty.

To start a method of your own, copy this file, change the name in ``@method``, and give the copy to
``--plugin``. ``compile_with_cache`` is bpsbench's own wrapper of ``numba.njit``, and may change, so
in a copy that you keep, write ``@numba.njit`` in its place.
"""

import math
import time
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bpsbench import Grid, method
from bpsbench.machine_code import compile_with_cache

Indices = NDArray[np.int64]
Chromosome = NDArray[np.bool_]

# A larger population is less often stuck on a small grid, and is slower to improve on a large one.
_POPULATION = 10
_CROSSOVER_SHARE = 0.25
_MOST_BUSES_CROSSED, _MOST_BUSES_MUTATED = 40, 8
# The search ends early after so many children, for each relay of the grid, without a better set.
_PATIENCE_PER_RELAY = 100
# Pruning keeps a relay if its search for a loop gets this long. That only happens on large grids.
_LONGEST_SEARCH = 4000


class Relays(NamedTuple):
    """Relay r sits at the bus ``sits_at[r]``, and ``r ^ 1`` is the other relay of its line."""

    sits_at: Indices
    by_bus: Indices
    start: Indices
    """The relays at bus b are ``by_bus[start[b] : start[b + 1]]``."""


def _prepare() -> None:
    list(genetic(Grid.from_pairs(combinations(range(3), 2))))


@method("genetic", problem="relays", runs_as="compiled", prepare=_prepare, follows_scheme=True)
def genetic(grid: Grid, seed: int = 0, time_limit: float = 10.0) -> Iterator[Indices]:
    """A genetic algorithm with one bit for each relay, weighted by its cost (reconstruction).

    It yields each better set. Children are bred one at a time, and a child replaces the member that
    it was made from unless it costs more. Accepting an equal cost lets the population drift.
    """
    deadline = time.perf_counter() + time_limit
    rng = np.random.default_rng(seed)
    breeder = Breeder(grid, rng)
    population: list[Chromosome] = []
    costs: list[float] = []
    best_cost, children_without_gain = math.inf, 0
    while children_without_gain <= _PATIENCE_PER_RELAY * 2 * grid.line_count:
        if len(population) < _POPULATION:
            parent, child = len(population), breeder.founder()
            population.append(child)
            costs.append(math.inf)
        else:
            # A tournament of two. The fitter is mutated, or passes some genes to the other.
            fitter, other = sorted(rng.integers(_POPULATION, size=2), key=costs.__getitem__)
            if rng.random() < _CROSSOVER_SHARE:
                parent, child = other, breeder.crossed(population[other], population[fitter])
            else:
                parent, child = fitter, breeder.mutated(population[fitter])
        cost = float(breeder.cost @ child)
        if cost <= costs[parent]:
            population[parent], costs[parent] = child, cost
        children_without_gain += 1
        if cost < best_cost:
            best_cost, children_without_gain = cost, 0
            yield np.flatnonzero(child)
        if time.perf_counter() >= deadline or not (child & breeder.is_optional).any():
            return


class Breeder:
    """The operators, for one grid. Each gives a new chromosome that follows the scheme."""

    def __init__(self, grid: Grid, rng: np.random.Generator) -> None:
        sits_at = grid.ends.flatten()
        by_bus = np.argsort(sits_at, kind="stable")
        start = np.searchsorted(sits_at[by_bus], np.arange(grid.bus_count + 1))
        self.relays, self.rng = Relays(sits_at, by_bus, start), rng
        self.cost = np.ones(len(sits_at))
        self.is_allowed = self.is_optional = np.ones(len(sits_at), dtype=np.bool_)
        if scheme := grid.scheme:
            self.cost, self.is_allowed = scheme.cost, scheme.is_allowed
            self.is_optional = scheme.is_allowed & ~scheme.is_always

    def founder(self) -> Chromosome:
        """Takes every relay, and prunes first the costly ones and those at buses with few lines."""
        lines_at_bus = np.diff(self.relays.start)
        bus_order = lines_at_bus + self.rng.random(len(lines_at_bus))
        order = np.argsort(-self.cost / bus_order[self.relays.sits_at], kind="stable")
        chromosome = self.is_allowed.copy()
        _prune(self.relays, chromosome, order[self.is_optional[order]])
        return chromosome

    def crossed(self, mother: Chromosome, father: Chromosome) -> Chromosome:
        """The mother gains the father's relays in a region. Hers are the first to be pruned."""
        region = self._region(mother, _MOST_BUSES_CROSSED)
        child = mother.copy()
        child[region] |= father[region]
        self._prune_at_random(child, region[~father[region]])
        self._prune_at_random(child, region[father[region]])
        return child

    def mutated(self, parent: Chromosome) -> Chromosome:
        """The parent gains every relay in a small region, which is then pruned anew."""
        region = self._region(parent, _MOST_BUSES_MUTATED)
        child = parent.copy()
        child[region] = self.is_allowed[region]
        self._prune_at_random(child, region)
        return child

    def _region(self, parent: Chromosome, most_buses: int) -> Indices:
        """The relays around one of the parent's breakpoints."""
        breakpoints = np.flatnonzero(parent)
        centre = self.relays.sits_at[breakpoints[self.rng.integers(len(breakpoints))]]
        return _relays_near(self.relays, centre, int(self.rng.integers(1, most_buses + 1)))

    def _prune_at_random(self, chromosome: Chromosome, relays: Indices) -> None:
        """A costly relay tends to be tried early, when the set can most easily do without it."""
        candidates = relays[chromosome[relays] & self.is_optional[relays]]
        urgency = self.cost[candidates] * self.rng.random(len(candidates))
        _prune(self.relays, chromosome, candidates[np.argsort(-urgency, kind="stable")])


@compile_with_cache
def _relays_near(relays: Relays, centre: int, bus_count: int) -> Indices:
    """Both relays of each line at the buses nearest to ``centre``, by breadth-first search."""
    sits_at, by_bus, start = relays
    is_near = np.zeros(len(sits_at), dtype=np.bool_)
    buses = [centre]
    for bus in buses:  # the list grows as it is read
        for relay in by_bus[start[bus] : start[bus + 1]]:
            is_near[relay] = is_near[relay ^ 1] = True
            if len(buses) < bus_count and sits_at[relay ^ 1] not in buses:
                buses.append(sits_at[relay ^ 1])
    return np.flatnonzero(is_near)


@compile_with_cache
def _prune(relays: Relays, is_taken: Chromosome, candidates: Indices) -> None:
    """Removes each candidate in turn, unless a chain of primaries would then lead back to it.

    A relay's primaries are the relays of the other lines at its line's far end. A chain stops at
    any relay that is in the set.
    """
    sits_at, by_bus, start = relays
    reached_from = np.full(len(sits_at), -1, dtype=np.int32)
    for candidate in candidates:
        is_taken[candidate] = False
        reached = [candidate]
        for backup in reached:  # the list grows as it is read
            far_bus = sits_at[backup ^ 1]
            for slot in range(start[far_bus], start[far_bus + 1]):
                primary = by_bus[slot]
                is_new = reached_from[primary] != candidate
                if is_new and primary != backup ^ 1 and not is_taken[primary]:
                    reached_from[primary] = candidate
                    reached.append(primary)
            if reached_from[candidate] == candidate or len(reached) > _LONGEST_SEARCH:
                is_taken[candidate] = True
                break
