"""A reconstruction of the loop matrix method of Damborg and Venkata (1984).

The matrix has a row for each directed loop and a column for each relay. As a Boolean formula, a
breakpoint set must satisfy "(a or b or c) and (b or d) and ...", with one sum for each loop.
Multiplied out, that is a sum of products, each of which is a valid set, and the shortest product is
a minimum set. Both the loops and the products grow exponentially, so beyond small grids the matrix
is covered greedily, and the answer says so.
"""

from typing import Any

import numpy as np

from bpsbench import Grid, Solution, method

from ._compiled import on_a_small_grid
from ._loops import loop_by_relay
from ._set_cover import greedy_cover

# Above either limit the expansion is given up for the greedy cover. Higher limits give the exact
# answer on slightly larger grids, at a cost that grows exponentially.
_MOST_LOOPS = 120
_MOST_TERMS = 3000


def _prepare() -> None:
    on_a_small_grid(loop_matrix)


@method("loop-matrix", problem="relays", runs_as=("compiled", "plain Python"), prepare=_prepare)
def loop_matrix(grid: Grid, prune: bool = True) -> Solution:
    """Covers the matrix of directed loops by Boolean expansion, or else greedily (reconstruction).

    Ours: the limits on the expansion, the greedy cover, and expanding only the terms of up to e - n
    + c relays, then one more, until there is one. ``prune`` removes the greedy cover's redundant
    relays; an expansion has none.
    """
    loops = loop_by_relay(grid)
    greedy = greedy_cover(loops.indptr, loops.indices, loops.shape[1], paired=True, prune=prune)
    size = f"Directed loops: {loops.shape[0]:,}"
    if loops.shape[0] <= _MOST_LOOPS:
        rows = [row.tolist() for row in np.split(loops.indices, loops.indptr[1:])[:-1]]
        for most_relays in range(grid.loop_count, len(greedy) + 1):
            products = _short_products(rows, most_relays)
            if products is None:
                break
            if products:
                notes = (f"{size}, covered by Boolean expansion.",)
                return Solution(min(products), most_relays, notes)
    notes = (f"{size}, too many to expand, so covered greedily.",)
    return Solution(greedy, notes=notes, fallback="greedy cover")


def _short_products(loops: list[list[int]], most_relays: int) -> list[list[int]] | None:
    """Multiplies out the product over the loops of the sum of their relays (Petrick's method).

    Gives the terms of up to ``most_relays`` relays, or None if there come to be too many.
    """
    from sympy import And, Or, Symbol
    from sympy.logic.boolalg import distribute_or_over_and

    sums = [frozenset(Symbol(str(relay)) for relay in loop) for loop in loops]
    products: set[frozenset[Any]] = {frozenset()}
    for done, relays in enumerate(sums, start=1):
        # A product that already has a relay of this loop stays as it is. Each other one grows.
        kept = {product for product in products if product & relays}
        grown = set()
        for product in products - kept:
            useful = [
                relay
                for relay in relays
                if _least_size(product | {relay}, sums[done:]) <= most_relays
            ]
            if useful:
                expanded = distribute_or_over_and(And(*product, Or(*useful)))
                grown |= {frozenset(And.make_args(term)) for term in Or.make_args(expanded)}
        # A term that contains a kept one is absorbed by it: a + ab = a.
        products = kept | {term for term in grown if not any(other <= term for other in kept)}
        if len(products) > _MOST_TERMS:
            return None
    return [sorted(int(relay.name) for relay in product) for product in products]


def _least_size(product: frozenset[Any], sums: list[frozenset[Any]]) -> int:
    """A bound on the size to which this product must grow to cover these further loops.

    Each loop that shares no relay with the product, or with another such loop, adds one relay.
    """
    size, used = len(product), set(product)
    for relays in sums:
        if used.isdisjoint(relays):
            size += 1
            used |= relays
    return size
