"""Searches for a proof of infeasibility. Only ``verification/infeasibility.py`` accepts one.

The cause is mostly local, so the search tries ever larger regions around the violated constraints.
Any equipment that the OPF left out is added to the network as generators, since it might help.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import dijkstra

from bpsbench.model.ac_network import AcNetwork, network_part, with_unmodelled_as_generators
from bpsbench.model.arrays import BoolArray, IntArray
from bpsbench.model.graphs import find_islands, link_matrix
from bpsbench.powerflow.solvers.relaxation import Relaxation
from bpsbench.verification.infeasibility import (
    InfeasibilityProof,
    Multipliers,
    Split,
    least_sum,
    lightest_forest,
    line_ends,
    rules_out_every_forest,
    rules_out_network,
)

# Effort is counted in HiGHS's work, so that every machine gives the same outcome. This is a few
# seconds' worth.
_MOST_WORK = 1e8
_MOST_CENTRES = 30
_CENTRES_OF_WIDE_REGIONS = 6  # a later centre is tried only alone and with its neighbours
_LEAST_GROWTH = 1.4  # of a region, from one try to the next
_MOST_LINES_TO_DECIDE = 80
_TANGENT_ROUNDS = 30
_ROUNDS_BEFORE_A_SPLIT = 3
_WHOLE_SHARE = 1e-6  # a line this near to open or closed is taken to be so


class NoFeasibleForest(NamedTuple):
    """The place and size of a checked proof that no spanning forest is feasible."""

    centre: int
    bus_count: int
    case_count: int


class _NoProofHereError(Exception):
    pass


class _Effort:
    def __init__(self, deadline: float) -> None:
        self.deadline, self.work_left = deadline, _MOST_WORK

    @property
    def is_spent(self) -> bool:
        return self.work_left <= 0 or time.perf_counter() >= self.deadline


class Region:
    """Some buses with all their lines. The buses beyond those lines can give or take any power."""

    def __init__(self, network: AcNetwork, is_inside: BoolArray) -> None:
        self._whole = network
        self._circuits = np.flatnonzero(is_inside[network.ends].any(axis=1))
        self._buses = np.union1d(np.flatnonzero(is_inside), network.ends[self._circuits])
        self.lines, own_line = np.unique(network.line[self._circuits], return_inverse=True)
        """The whole network's line for each of the relaxation's."""
        part = replace(network_part(network, self._buses, self._circuits), line=own_line)
        self.relaxation = Relaxation(part, is_inside[self._buses])

    def multipliers(self) -> Multipliers:
        """The multipliers for the whole network. Outside the region they are 0."""
        multipliers, own = _zero_multipliers(self._whole), self.relaxation.multipliers()
        multipliers.power[self._buses] = own.power
        multipliers.flow[self._circuits] = own.flow
        multipliers.voltage[self.lines] = own.voltage
        return multipliers


def _zero_multipliers(network: AcNetwork) -> Multipliers:
    power, flow = np.zeros(len(network.buses), complex), np.zeros(network.ends.shape, complex)
    return Multipliers(power, flow, np.zeros(line_ends(network).shape))


def lacks_real_power(modelled: AcNetwork, is_in_island: BoolArray) -> bool:
    """Whether it is proven that an island draws more than it can get, whichever tree it is.

    This needs no search: real power in the island has the multiplier 1, and all else has 0.
    """
    if (network := with_unmodelled_as_generators(modelled)) is None:
        return False
    proof = _zero_multipliers(network)._replace(power=is_in_island.astype(complex))
    with np.errstate(invalid="ignore"):  # a voltage without a limit fails the check
        return rules_out_network(network, proof) and rules_out_every_forest(network, proof)


def is_ruled_out(modelled: AcNetwork, centres: Sequence[int], deadline: float) -> bool:
    """Whether it is proven that the network is infeasible. The search starts at ``centres``."""
    if (network := with_unmodelled_as_generators(modelled)) is None:
        return False
    effort = _Effort(deadline)
    for _, is_inside in _smallest_first(network, centres, effort):
        region = Region(network, is_inside)
        is_closed = np.ones(len(region.lines), dtype=bool)
        region.relaxation.decide(is_closed, ~is_closed)
        if _find_multipliers(region, partial(rules_out_network, network), _TANGENT_ROUNDS, effort):
            return True
    return False


def prove_no_feasible_forest(
    modelled: AcNetwork, centres: Sequence[int], deadline: float
) -> NoFeasibleForest | None:
    if (network := with_unmodelled_as_generators(modelled)) is None:
        return None
    effort = _Effort(deadline)
    for centre, is_inside in _smallest_first(network, centres, effort):
        search = _BranchAndBound(network, Region(network, is_inside), effort)
        try:
            proof = search.prove({})
        except _NoProofHereError:
            continue
        if rules_out_every_forest(network, proof):
            return NoFeasibleForest(centre, int(is_inside.sum()), search.case_count)
    return None


def _smallest_first(
    network: AcNetwork, centres: Sequence[int], effort: _Effort
) -> Iterator[tuple[int, BoolArray]]:
    """The neighbourhoods of all the centres, each once."""
    if not np.isfinite(network.voltage_limits_pu).all():
        return
    distinct: dict[bytes, tuple[int, BoolArray]] = {}
    for rank, centre in enumerate(centres[:_MOST_CENTRES]):
        count = None if rank < _CENTRES_OF_WIDE_REGIONS else 2
        for is_inside in islice(_neighbourhoods(network, centre), count):
            distinct.setdefault(is_inside.tobytes(), (centre, is_inside))
    for centre, is_inside in sorted(distinct.values(), key=lambda one: one[1].sum()):
        if not effort.is_spent:
            yield centre, is_inside


def _find_multipliers(
    region: Region, is_proof: Callable[[Multipliers], bool], rounds: int, effort: _Effort
) -> Multipliers | None:
    relaxation, programme = region.relaxation, region.relaxation.programme
    for _ in range(rounds):
        work_before = programme.work
        is_solved = programme.solve(effort.deadline - time.perf_counter())
        effort.work_left -= programme.work - work_before
        if is_solved and relaxation.is_violated() and is_proof(multipliers := region.multipliers()):
            return multipliers
        if not is_solved or effort.is_spent or not relaxation.add_tangents():
            break
    return None


class _BranchAndBound:
    """Splits a proof into cases, by opening or closing the lines of one region."""

    def __init__(self, network: AcNetwork, region: Region, effort: _Effort) -> None:
        self._network, self._region, self._effort = network, region, effort
        self._ends = line_ends(network)
        self._own_ends = self._ends[region.lines]
        self._is_bridge = _is_bridge(self._ends)[region.lines]
        self.case_count = 0

    def prove(self, decided: dict[int, bool]) -> InfeasibilityProof:
        """A proof for all forests that agree with ``decided``, in which True is a closed line."""
        if lightest_forest(self._ends, np.zeros(len(self._ends)), decided) == np.inf:
            return None

        def is_proof(multipliers: Multipliers) -> bool:
            all_open, on_closing = least_sum(self._network, multipliers)
            return all_open + lightest_forest(self._ends, on_closing, decided) > 0

        is_closed, is_open = self._implied_by(decided)
        self._region.relaxation.decide(is_closed, is_open)
        for rounds in (_ROUNDS_BEFORE_A_SPLIT, _TANGENT_ROUNDS):
            if multipliers := _find_multipliers(self._region, is_proof, rounds, self._effort):
                self.case_count += 1
                return multipliers
            is_unsolved = not len(self._region.relaxation.programme.values)
            if is_unsolved or self._effort.is_spent or len(decided) > _MOST_LINES_TO_DECIDE:
                break
            if (line := self._line_to_decide(is_closed, is_open)) is not None:
                # Closed comes first, to learn early if the region is feasible after all.
                if_closed = self.prove({**decided, line: True})
                return Split(line, self.prove({**decided, line: False}), if_closed)
        raise _NoProofHereError

    def _implied_by(self, decided: dict[int, bool]) -> tuple[BoolArray, BoolArray]:
        """Which of the region's lines must be closed, and which open."""
        lines = self._region.lines
        is_closed = self._is_bridge | np.isin(lines, [line for line in decided if decided[line]])
        _, tree = find_islands(len(self._network.buses), self._own_ends[is_closed])
        would_close_loop = tree[self._own_ends[:, 0]] == tree[self._own_ends[:, 1]]
        return is_closed, ~is_closed & (would_close_loop | np.isin(lines, list(decided)))

    def _line_to_decide(self, is_closed: BoolArray, is_open: BoolArray) -> int | None:
        """The most loaded line on a loop of the solution, or else of those that are half closed."""
        relaxation = self._region.relaxation
        shares, is_undecided = relaxation.closed_shares(), ~is_closed & ~is_open
        is_used = shares > _WHOLE_SHARE
        is_on_loop = is_used.copy()
        is_on_loop[is_used] = ~_is_bridge(self._own_ends[is_used])
        for is_candidate in (is_on_loop, is_used & (shares < 1 - _WHOLE_SHARE)):
            if len(candidates := np.flatnonzero(is_candidate & is_undecided)):
                heaviest = candidates[relaxation.flows_pu()[candidates].argmax()]
                return int(self._region.lines[heaviest])
        return None


def _is_bridge(ends: IntArray) -> BoolArray:
    """For each line, whether it lies on no loop."""
    pairs = ends.tolist()
    bridges = set(map(frozenset, nx.bridges(nx.MultiGraph(pairs))))
    return np.array([frozenset(pair) in bridges for pair in pairs], dtype=bool)


def _neighbourhoods(network: AcNetwork, centre: int) -> Iterator[BoolArray]:
    """Ever larger sets of buses around the centre, up to its whole island."""
    links = link_matrix(len(network.buses), *network.ends.T)
    distance = dijkstra(links, directed=False, indices=centre, unweighted=True)
    farthest, last_size = int(distance[np.isfinite(distance)].max()), 0
    for radius in range(farthest + 1):
        is_inside = distance <= radius
        if is_inside.sum() >= _LEAST_GROWTH * last_size or radius == farthest:
            last_size = is_inside.sum()
            yield is_inside
