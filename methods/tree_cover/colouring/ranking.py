"""Ranks the variables by their part in recent conflicts, in a binary heap (the VSIDS rule)."""

from typing import NamedTuple

import numpy as np

from ..._arrays import FloatArray, IntArray
from ..._compiled import compiled, in_place_step

# The weight of a conflict relative to the next one. A lower value keeps the search closer to where
# it is, and forgets sooner what was hard elsewhere.
_DECAY = 0.98
_RESCALE_ABOVE = 1e100


class Ranking(NamedTuple):
    activity: FloatArray
    """For each variable, the sum of the rewards from its conflicts."""
    reward: FloatArray
    """What the next conflict adds. Raising this is cheaper than making every activity decay."""
    heap: IntArray
    """Variables, each at least as active as the two at 2 * place + 1 and 2 * place + 2."""
    length: IntArray
    place: IntArray
    """For each variable, where it is in the heap, or -1."""


@compiled
def ranking_of(variables: IntArray) -> Ranking:
    """Ranks the variables in the order given. One conflict is enough to outweigh that order."""
    activity, place = np.empty(len(variables)), np.empty_like(variables)
    for at, variable in enumerate(variables):
        activity[variable], place[variable] = 1e-3 / (1 + at), at
    return Ranking(activity, np.ones(1), variables, np.full(1, len(variables)), place)


@in_place_step
def put_back(ranking: Ranking, variable: int) -> None:
    if ranking.place[variable] < 0:
        ranking.length[0] += 1
        _move_up(ranking, variable, ranking.length[0] - 1)


@in_place_step
def reward(ranking: Ranking, variable: int) -> None:
    ranking.activity[variable] += ranking.reward[0]
    if ranking.place[variable] >= 0:
        _move_up(ranking, variable, ranking.place[variable])


@in_place_step
def decay(ranking: Ranking) -> None:
    ranking.reward[0] /= _DECAY
    if ranking.reward[0] > _RESCALE_ABOVE:
        ranking.reward[0] /= _RESCALE_ABOVE
        for variable in range(len(ranking.activity)):
            ranking.activity[variable] /= _RESCALE_ABOVE


@in_place_step
def remove_best(ranking: Ranking) -> None:
    """The heap's last variable takes the first place, and sinks to where it belongs."""
    activity, heap, place = ranking.activity, ranking.heap, ranking.place
    ranking.length[0] -= 1
    length = ranking.length[0]
    best, last, at = heap[0], heap[length], 0
    while 2 * at + 1 < length:
        below = 2 * at + 1
        if below + 1 < length and activity[heap[below + 1]] > activity[heap[below]]:
            below += 1
        if activity[heap[below]] <= activity[last]:
            break
        heap[at], place[heap[below]] = heap[below], at
        at = below
    heap[at], place[last] = last, at
    place[best] = -1


@in_place_step
def _move_up(ranking: Ranking, variable: int, at: int) -> None:
    activity, heap, place = ranking.activity, ranking.heap, ranking.place
    while at > 0 and activity[heap[(at - 1) >> 1]] < activity[variable]:
        above = (at - 1) >> 1
        heap[at], place[heap[above]] = heap[above], at
        at = above
    heap[at], place[variable] = variable, at
