"""A kernel as arcs with costs, and the search for a loop through one arc.

Link k has the arcs 2k and 2k + 1, just as a line has two relays. A *loop* here is any closed walk
along open arcs that never turns straight back.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import BoolArray, FloatArray, IntArray
from ..._compiled import in_place, in_place_step
from ..._relay_sets import relays_by_bus

NO_LOOP, GAVE_UP = 0, -1
WITHOUT_LIMIT = 2**62


class Arcs(NamedTuple):
    tail: IntArray
    """The node that each arc leaves. It leads to ``tail[arc ^ 1]``."""
    start: IntArray
    leaving: IntArray
    """The arcs that leave node v are ``leaving[start[v]:start[v + 1]]``."""
    cost: FloatArray
    """The cost of blocking each arc. It is infinite where the scheme does not allow that."""
    surcharge: FloatArray
    """For each link, what it costs on top to block both of its arcs."""
    is_exempt: BoolArray
    """For each link, whether it is on a loop without any relay, which need not be broken."""


def make_arcs(ends: IntArray, node_count: int) -> Arcs:
    """Makes arcs that cost nothing to block, with no link exempt."""
    tail = ends.ravel().copy()
    start, leaving = relays_by_bus(tail, node_count)
    cost, surcharge = np.zeros(len(tail)), np.zeros(len(ends))
    return Arcs(tail, start, leaving, cost, surcharge, np.zeros(len(ends), dtype=bool))


def cost_of(arcs: Arcs, is_blocked: BoolArray) -> float:
    is_doubled = is_blocked[0::2] & is_blocked[1::2]
    return float(arcs.cost[is_blocked].sum() + arcs.surcharge[is_doubled].sum())


@in_place_step
def added_cost(arcs: Arcs, is_blocked: BoolArray, arc: int) -> float:
    """What blocking this arc adds to the cost of the others."""
    cost: float = arcs.cost[arc]
    if is_blocked[arc ^ 1]:
        cost += arcs.surcharge[arc // 2]
    return cost


class LoopSearch(NamedTuple):
    """Scratch space for ``loop_through``. Row 0 of an array is for forward, and 1 for backward."""

    reached_in: IntArray
    """For each arc, the number of the search that last reached it, so nothing needs clearing."""
    reached_from: IntArray
    entries: IntArray
    """For each node, twice that number, and 1 more once the search has come there a second time."""
    queue: IntArray
    done: IntArray
    queued: IntArray
    loop: IntArray
    """The arcs of the last loop found."""
    searches: IntArray
    work: IntArray
    """Like ``searches``, a running count in an array of one item."""


def new_loop_search(arcs: Arcs) -> LoopSearch:
    def zeros(*shape: int) -> IntArray:
        return np.zeros(shape, dtype=np.int64)

    arc_count = len(arcs.tail)
    return LoopSearch(
        reached_in=zeros(2, arc_count),
        reached_from=zeros(2, arc_count),
        entries=zeros(2, len(arcs.start)),
        queue=zeros(2, arc_count + 1),
        done=zeros(2),
        queued=zeros(2),
        loop=zeros(arc_count + 1),
        searches=zeros(1),
        work=zeros(1),
    )


@in_place
def loop_through(
    arcs: Arcs, is_blocked: BoolArray, first: int, search: LoopSearch, most_steps: int
) -> int:
    """The length of a short loop through an open arc, or else ``NO_LOOP`` or ``GAVE_UP``.

    One search goes forward from the arc and one backward, until they meet or either has nowhere to
    go. That is far quicker than one search alone, as a dead end is often near on one side.
    """
    reached_in, queue, done, queued = search.reached_in, search.queue, search.done, search.queued
    search.searches[0] += 1
    number = search.searches[0]
    for side in range(2):
        queue[side, 0], done[side], queued[side] = first, 0, 1
        reached_in[side, first] = number
    side = 0
    for _ in range(most_steps):
        if done[side] == queued[side]:
            return NO_LOOP
        arc = queue[side, done[side]]
        done[side] += 1
        arrival = arc ^ 1 ^ side  # the way straight back, from the node that this side comes to
        node = arcs.tail[arrival]
        # After two arrivals by different links, a third can find nothing new at this node.
        if search.entries[side, node] <= 2 * number:
            search.entries[side, node] = max(search.entries[side, node] + 1, 2 * number)
            search.work[0] += 1 + (arcs.start[node + 1] - arcs.start[node]) // 4
            for slot in range(arcs.start[node], arcs.start[node + 1]):
                found = arcs.leaving[slot] ^ side
                if arcs.leaving[slot] == arrival or is_blocked[found]:
                    continue
                if reached_in[1 - side, found] == number:
                    return _write_loop(search, first, side, arc, found)
                if reached_in[side, found] != number:
                    reached_in[side, found], search.reached_from[side, found] = number, arc
                    queue[side, queued[side]] = found
                    queued[side] += 1
        side = 1 - side
    return GAVE_UP


@in_place_step
def _write_loop(search: LoopSearch, first: int, side: int, own_end: int, other_end: int) -> int:
    """Joins the ways by which the two sides came to where they met. Gives the length."""
    search.loop[0], length = first, 1
    for way, arc in ((side, own_end), (1 - side, other_end)):
        while arc != first:
            search.loop[length] = arc
            length += 1
            arc = search.reached_from[way, arc]
    return length


@in_place
def prune(
    arcs: Arcs, is_blocked: BoolArray, candidates: IntArray, search: LoopSearch, most_steps: int
) -> None:
    """Opens, in the order given, each blocked arc that is known to close no loop."""
    for arc in candidates:
        is_blocked[arc] = False
        is_blocked[arc] = loop_through(arcs, is_blocked, arc, search, most_steps) != NO_LOOP


def lines_on_cycles(ends: IntArray, bus_count: int, is_open: BoolArray) -> BoolArray:
    """For each line, whether one of its arcs is on a loop of open arcs."""
    arcs, is_on_loop = make_arcs(ends, bus_count), np.zeros(len(is_open), dtype=bool)
    _mark_loops(arcs, ~is_open, is_on_loop, new_loop_search(arcs), WITHOUT_LIMIT)
    return is_on_loop[0::2] | is_on_loop[1::2]


@in_place
def _mark_loops(
    arcs: Arcs, is_blocked: BoolArray, is_on_loop: BoolArray, search: LoopSearch, most_steps: int
) -> None:
    for arc in range(len(is_blocked)):
        if not is_blocked[arc] and not is_on_loop[arc]:
            for at in range(loop_through(arcs, is_blocked, arc, search, most_steps)):
                is_on_loop[search.loop[at]] = True
            is_blocked[arc] = not is_on_loop[arc]  # so that no later search passes it again
