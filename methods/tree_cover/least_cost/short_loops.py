"""Finds directed loops whose arcs' shares add up to less than 1."""

import heapq

import numpy as np

from ..._arrays import FloatArray, IntArray
from ..._compiled import compiled, empty_list_of
from .arcs import Arcs

# Each arc adds this much to a loop's length, so that of two equal loops the shorter is found.
_TOLL = 1e-5
_LONGEST = 0.99

# An arc that is on this many of a round's loops starts no further search.
_MOST_USES = 2


@compiled
def short_loops(
    arcs: Arcs, share: FloatArray, firsts: IntArray, times_used: IntArray, most_steps: int
) -> tuple[IntArray, IntArray, int]:
    """The shortest loop through each of these arcs, by Dijkstra's algorithm on arcs.

    Gives the loops' arcs in one array, where each loop starts in it, and the steps taken. An arc
    that has no such loop gets the share 1, so that later searches do not pass it.
    """
    entries, starts = empty_list_of(0), [0]
    came_from = np.empty(len(share), dtype=np.int64)
    reached_for = np.full(len(share), -1)
    entered_for, entered_twice_for = np.full((2, len(arcs.start)), -1)
    all_steps = 0
    for first in firsts:
        if times_used[first] >= _MOST_USES:
            continue
        # An arc adds the same from wherever it is reached, so the first way to it is the shortest.
        waiting, steps, last = [(share[first], first)], 0, -1
        while waiting and steps < most_steps and last < 0:
            length, arc = heapq.heappop(waiting)
            node = arcs.tail[arc ^ 1]
            if entered_twice_for[node] == first:
                continue
            if entered_for[node] == first:
                entered_twice_for[node] = first
            entered_for[node] = first
            for onward in arcs.leaving[arcs.start[node] : arcs.start[node + 1]]:
                steps += 1
                if onward == arc ^ 1 or reached_for[onward] == first:
                    continue
                if onward == first and length < _LONGEST:
                    last = arc
                elif length + share[onward] < _LONGEST:
                    reached_for[onward], came_from[onward] = first, arc
                    heapq.heappush(waiting, (length + share[onward] + _TOLL, onward))
        all_steps += steps
        if last >= 0:
            came_from[first] = -1
            while last >= 0:
                entries.append(last)
                times_used[last] += 1
                last = came_from[last]
            starts.append(len(entries))
        else:
            share[first] = 1
    return np.array(entries, dtype=np.int64), np.array(starts), all_steps
