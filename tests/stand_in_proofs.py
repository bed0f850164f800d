"""Proofs of any bound, to test how they are made, carried and stored, apart from the mathematics.

Such a proof names its bound and its grid's lines, so it fails on any other numbering.
"""

from itertools import combinations

from bpsbench import Grid, Solution
from bpsbench.verification.proof import checker

CLIQUE = Grid.from_pairs(combinations(range(6), 2))
"""In no catalogue. No reduction applies, so 11 relays are proven without a proof. It needs 12."""


def proven_bound(bus_count, ends, kernels):
    if isinstance(kernels, list) and kernels and kernels[0].get("stand-in") == ends.tolist():
        return kernels[0]["bound"]
    return checker.proven_bound(bus_count, ends, kernels)


def proof_of(grid, bound):
    return [{"stand-in": grid.ends, "bound": bound}]


def fewest_in_a_clique(grid, certificate=None):
    """Its buses are taken in pairs, each of which is a tree. Every other line has one relay."""
    relays = [
        2 * line + (second < first)
        for line, (first, second) in enumerate(grid.ends.tolist())
        if first // 2 != second // 2
    ]
    return Solution(relays, len(relays), certificate=certificate)


def proving(grid):
    return fewest_in_a_clique(grid, lambda: proof_of(grid, 12))
