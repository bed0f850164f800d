"""The moves of a local search on trees that have *ranks*.

Any valid set comes down to this: the links with both arcs open form trees, and the trees can be
ranked so that every open arc between two of them leads downward. So a link between two trees costs
its upward arc, and any further link inside a tree costs both.

A *move* cuts one link of a tree. The *side* that comes loose is hung on another tree by one link,
or becomes a tree with a rank of its own. A move that raises the cost is accepted at random, as in
simulated annealing. An *episode* makes some hundreds of moves near one node, and is undone to where
it was cheapest.
"""

import math
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arrays import BoolArray, FloatArray, IntArray
from ..._compiled import below, in_place, in_place_step
from ..._union_find import components
from .arcs import Arcs

NONE = -1

# The walk over a side is given up beyond a cap of at least this many nodes. Each doubling of the
# cap is half as likely, so large moves are possible but cheap on average.
_LEAST_SIDE_CAP = 16

# Moves are tried at up to this many links from one of a few *foci*, which follow the trouble: the
# places where the set has just become costlier or come to hold an arc that is not allowed, and
# those where the tree of the episode's centre has grown.
_LONGEST_WALK, _FOCI = 3, 4

# A new rank is within 1 of a neighbour's, and mostly much nearer. So with this distance between
# the first ranks, a new tree can also pass a few others.
_RANK_SPACING = 0.3

# A side mostly costs least on a tree that it touches just once. More draws find one more often.
_HOOK_DRAWS = 4

_CHANCES = 2**30  # how finely a probability is drawn
_JOURNAL_ROOM = 20_000  # for a long episode of small moves, beside a few of the largest size


class RankedTrees(NamedTuple):
    rank: FloatArray
    """For each node, the rank of its tree."""
    is_tree_link: BoolArray
    penalised_cost: FloatArray
    """For each arc: its cost, or a penalty if it is not allowed."""
    random: NDArray[np.uint64]


class Scratch(NamedTuple):
    """Working space, made once for many episodes."""

    side: IntArray
    border: IntArray
    """The arcs that leave the side's nodes, other than by its own tree links."""
    in_side_of: IntArray
    """For each node, the number of the last move whose side held it."""
    move_number: IntArray
    foci: IntArray
    journal: IntArray
    """Each node whose rank has changed, and -1 - k for each link k that joined or left a tree."""
    former_rank: FloatArray


class Style(NamedTuple):
    moves: int
    """The number of moves in each episode."""
    temperature: float
    """A move that raises the cost by this much is accepted about once in three tries."""
    new_tree_odds: int
    """One move in so many gives the side a rank of its own."""


def ranked_trees(arcs: Arcs, is_blocked: BoolArray, costs: FloatArray, seed: int) -> RankedTrees:
    """The ranked trees of a set that leaves no loop at all. ``costs`` includes penalties."""
    node_count = len(arcs.start) - 1
    is_tree_link = ~is_blocked[0::2] & ~is_blocked[1::2]
    tree = components(arcs.tail.reshape(-1, 2), is_tree_link, node_count)
    downward = np.flatnonzero(~is_blocked & ~np.repeat(is_tree_link, 2))
    lowest_first: TopologicalSorter[int] = TopologicalSorter()
    for upper, lower in tree[arcs.tail[[downward, downward ^ 1]]].T.tolist():
        lowest_first.add(upper, lower)
    order = list(lowest_first.static_order())
    rank = np.zeros(node_count)
    rank[order] = _RANK_SPACING * np.arange(len(order))
    return RankedTrees(rank[tree], is_tree_link, costs, np.array([seed], dtype=np.uint64))


def blocked_by(arcs: Arcs, trees: RankedTrees) -> BoolArray:
    at_ends = trees.rank[arcs.tail].reshape(-1, 2)
    is_blocked: BoolArray = (at_ends <= at_ends[:, ::-1]) & ~trees.is_tree_link[:, np.newaxis]
    return is_blocked.ravel()


def new_scratch(arcs: Arcs) -> Scratch:
    node_count = len(arcs.start) - 1
    journal_length = 3 * node_count + _JOURNAL_ROOM
    lengths = (node_count, len(arcs.tail), node_count, 1, _FOCI, journal_length)
    side, border, in_side_of, number, foci, journal = (np.zeros(n, np.int64) for n in lengths)
    return Scratch(side, border, in_side_of, number, foci, journal, np.zeros(journal_length))


@in_place
def run_episodes(
    arcs: Arcs, trees: RankedTrees, scratch: Scratch, centres: IntArray, style: Style
) -> int:
    """Runs an episode at each centre, and gives the work done. The cost never rises."""
    random, temperature, work = trees.random, style.temperature, 0
    for centre in centres:
        for at in range(_FOCI):
            scratch.foci[at] = centre
        written, overspent, followed_rank = 0, 0.0, trees.rank[centre]
        for _ in range(style.moves):
            if written + len(trees.rank) + 2 > len(scratch.journal):
                break
            cut = _arc_near_a_focus(arcs, scratch, random)
            size, border_size, is_whole = _walk_side(arcs, trees, scratch, cut)
            work += 8 + size + border_size
            if not is_whole:
                continue
            hook = scratch.border[below(random, border_size)]
            makes_new_tree = below(random, style.new_tree_odds) == 0
            if not makes_new_tree:
                hook = _likely_hook(arcs, trees, scratch, border_size, cut)
            if hook == NONE or not _leaves_side(arcs, scratch, hook):
                continue
            rank = trees.rank[arcs.tail[hook ^ 1]]
            if makes_new_tree:
                offset = 2 * below(random, _CHANCES) / _CHANCES - 1
                rank, hook = rank + offset * abs(offset), NONE
            change = _change_in_cost(arcs, trees, scratch, border_size, rank, hook)
            if change > 0 and below(random, _CHANCES) >= _CHANCES * math.exp(-change / temperature):
                continue
            if change > 0 or rank == followed_rank:
                scratch.foci[below(random, _FOCI)] = arcs.tail[cut]
            _follow_new_penalties(arcs, trees, scratch, border_size, rank)
            written = _move(trees, scratch, size, cut, hook, rank, written)
            overspent += change
            if overspent <= 1e-9 * temperature:  # no worse than before, so these moves stay
                written, overspent = 0, 0.0
        _undo(trees, scratch, written)
    return work


@in_place_step
def _arc_near_a_focus(arcs: Arcs, scratch: Scratch, random: NDArray[np.uint64]) -> int:
    """The last arc of a short random walk."""
    node, arc = scratch.foci[below(random, _FOCI)], NONE
    for _ in range(1 + below(random, _LONGEST_WALK + 1)):
        arc = arcs.leaving[
            arcs.start[node] + below(random, arcs.start[node + 1] - arcs.start[node])
        ]
        node = arcs.tail[arc ^ 1]
    return arc


@in_place_step
def _walk_side(arcs: Arcs, trees: RankedTrees, scratch: Scratch, cut: int) -> tuple[int, int, bool]:
    """Lists the side at the tail of the cut arc. If that is in no tree, the side is a whole tree.

    Gives the numbers of its nodes and of its border's arcs, and whether it stayed within the cap.
    """
    cap = _LEAST_SIDE_CAP
    while cap < len(trees.rank) and below(trees.random, 2):
        cap *= 2
    scratch.move_number[0] += 1
    number, side = scratch.move_number[0], scratch.side
    side[0], scratch.in_side_of[arcs.tail[cut]] = arcs.tail[cut], number
    size, walked, border_size = 1, 0, 0
    while walked < size <= cap:
        for slot in range(arcs.start[side[walked]], arcs.start[side[walked] + 1]):
            arc = arcs.leaving[slot]
            if arc == cut or not trees.is_tree_link[arc // 2]:
                scratch.border[border_size] = arc
                border_size += 1
            elif _leaves_side(arcs, scratch, arc):
                side[size], scratch.in_side_of[arcs.tail[arc ^ 1]] = arcs.tail[arc ^ 1], number
                size += 1
        walked += 1
    return size, border_size, walked == size


@in_place_step
def _leaves_side(arcs: Arcs, scratch: Scratch, arc: int) -> bool:
    leaves: bool = scratch.in_side_of[arcs.tail[arc ^ 1]] != scratch.move_number[0]
    return leaves


@in_place_step
def _likely_hook(
    arcs: Arcs, trees: RankedTrees, scratch: Scratch, border_size: int, cut: int
) -> int:
    """An arc that is the side's only link to a tree, if a few draws find one; else any, or NONE.

    Each draw moves all the arcs to its tree to the end of the border, where the next does not look.
    """
    border, left, hook = scratch.border, border_size, NONE
    for _ in range(_HOOK_DRAWS):
        hook = border[below(trees.random, left)]
        rank, left_before = trees.rank[arcs.tail[hook ^ 1]], left
        for at in range(left - 1, -1, -1):
            if trees.rank[arcs.tail[border[at] ^ 1]] == rank:
                left -= 1
                border[at], border[left] = border[left], border[at]
        if left == 0 or (left_before - left == 1 and hook != cut):
            break
    return NONE if hook == cut else hook


@in_place_step
def _change_in_cost(
    arcs: Arcs, trees: RankedTrees, scratch: Scratch, border_size: int, rank: float, hook: int
) -> float:
    """The change in cost if the side takes this rank, and ``hook`` becomes a tree link."""
    change = 0.0
    for at in range(border_size):
        arc = scratch.border[at]
        if _leaves_side(arcs, scratch, arc):
            if not trees.is_tree_link[arc // 2]:
                change -= _link_cost(arcs, trees, arc, trees.rank[arcs.tail[arc]])
            if arc != hook:
                change += _link_cost(arcs, trees, arc, rank)
    return change


@in_place_step
def _link_cost(arcs: Arcs, trees: RankedTrees, arc: int, rank_at_tail: float) -> float:
    """The cost of a link that is in no tree: its upward arc, or both arcs at equal ranks."""
    rank_at_head = trees.rank[arcs.tail[arc ^ 1]]
    cost: float = trees.penalised_cost[arc if rank_at_tail < rank_at_head else arc ^ 1]
    if rank_at_tail == rank_at_head:
        cost += trees.penalised_cost[arc] + arcs.surcharge[arc // 2]
    return cost


@in_place_step
def _follow_new_penalties(
    arcs: Arcs, trees: RankedTrees, scratch: Scratch, border_size: int, rank: float
) -> None:
    """Puts a focus on each arc that is not allowed, and that the move is about to block."""
    for at in range(border_size):
        arc = scratch.border[at]
        former, far = trees.rank[arcs.tail[arc]], trees.rank[arcs.tail[arc ^ 1]]
        upward = arc if rank < far else arc ^ 1
        turns_upward = rank != far and (former == far or (former < far) != (rank < far))
        if turns_upward and arcs.cost[upward] == np.inf:
            scratch.foci[below(trees.random, _FOCI)] = arcs.tail[upward]


@in_place_step
def _move(
    trees: RankedTrees, scratch: Scratch, size: int, cut: int, hook: int, rank: float, written: int
) -> int:
    """Makes a move, notes it in the journal, and gives the journal's new length."""
    if trees.is_tree_link[cut // 2]:
        trees.is_tree_link[cut // 2], scratch.journal[written] = False, -1 - cut // 2
        written += 1
    if hook != NONE:
        trees.is_tree_link[hook // 2], scratch.journal[written] = True, -1 - hook // 2
        written += 1
    for at in range(size):
        node = scratch.side[at]
        scratch.journal[written], scratch.former_rank[written] = node, trees.rank[node]
        trees.rank[node] = rank
        written += 1
    return written


@in_place_step
def _undo(trees: RankedTrees, scratch: Scratch, written: int) -> None:
    for at in range(written - 1, -1, -1):
        entry = scratch.journal[at]
        if entry < 0:
            trees.is_tree_link[-1 - entry] = not trees.is_tree_link[-1 - entry]
        else:
            trees.rank[entry] = scratch.former_rank[at]
