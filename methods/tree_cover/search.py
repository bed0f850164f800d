"""Step 2: a local search for a split of a kernel's nodes into few trees.

A *move* cuts one link of a tree, and hangs the *side* that comes loose on another tree, its *host*.
The side must touch its host by exactly one link, which must be plain, so every state is a valid
split. If the side is a whole tree, there is then one tree fewer. If no tree can take it, it may
become a new tree.

Most moves leave the number of trees as it is. They are tried around small trees, which so wander
through the graph until they can join another. An *episode* follows one tree for some hundreds of
moves, and may split off a few more to get it out of a corner. At its end, it is undone to the last
point at which there were no more trees than before. So the split never gets worse.
"""

import heapq
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import BoolArray, IntArray
from .._compiled import below, compiled, in_place_step
from .graph import Graph

# The moves that an episode tries, and the trees that it may add on the way. More of either can free
# a tree from a tighter corner, but more is undone when that fails. One episode in _BOLD_ODDS is
# *bold*, and gets more of both.
_EPISODE_MOVES, _BOLD_EPISODE_MOVES = 300, 2400
_EXTRA_TREES, _BOLD_EXTRA_TREES = 2, 5
_BOLD_ODDS = 32

# A side of s nodes that no tree can take becomes a new tree once in _SPLIT_ODDS * s tries. Lower
# odds explore more, but use up the extra trees sooner.
_SPLIT_ODDS = 4

# A small tree is offered whole once in so many tries. That is the only move that gains a tree, but
# it fails until the other moves have changed the tree's shape.
_WHOLE_TREE_ODDS = 6

# The walk over a side is given up beyond a cap of at least this many nodes. A higher cap allows
# larger moves, and makes each failed try slower.
_LEAST_SIDE_CAP = 16

# A move is tried at up to this many links from a tree's focus. Further moves can clear a way for
# the tree, but fewer of them concern it.
_LONGEST_WALK = 3

# An episode also follows each tree of up to _SMALL_TREE nodes that it changes, as the likeliest to
# vanish; following more spreads its moves thinner. A tree above _LARGE_TREE nodes is unlikely to
# vanish where it is, so its episodes often start anywhere in the graph.
_SMALL_TREE = 8
_LARGE_TREE = 100

# A tree in a trap can seldom vanish, so an episode draws up to this many trees to find another.
_DRAWS = 8

_MOVE_WORK = 4  # what a try costs besides the links that it looks at


class Forest(NamedTuple):
    """A split into trees. Compiled code can change only arrays, so single values are arrays too."""

    tree: IntArray
    """For each node, the number of its tree."""
    size: IntArray
    """For each tree; 0 where its number is not in use."""
    focus: IntArray
    """For each tree, a node in or near it, around which moves are tried."""
    roster: IntArray
    """The tree numbers that are in use, and then the free ones."""
    place: IntArray
    """Where each number is in the roster."""
    tree_count: IntArray
    """One item: the number of trees."""
    random: NDArray[np.uint64]
    """One item: the state of the random number generator."""


class _Scratch(NamedTuple):
    """Working space for the walk over a side, made once for many moves."""

    side: IntArray
    """The nodes of the side."""
    came_from: IntArray
    """For each of those, the node from which the walk reached it."""
    contacts: IntArray
    """For each tree, its links to the side. All are 0 between walks."""
    touched: IntArray
    """The trees that have any."""
    contact: IntArray
    """For each slot, what its link counts as. A barred one is 2, and so never the only contact."""


def first_forest(graph: Graph, seed: int) -> Forest:
    """A greedy split, which is the answer if no time is left for the search."""
    fewest_links_first = np.argsort(np.diff(graph.start), kind="stable")
    return forest_of(_grown_trees(graph, fewest_links_first), np.array([seed], dtype=np.uint64))


def forest_of(tree: IntArray, random: NDArray[np.uint64]) -> Forest:
    """The forest of a split in which each tree is named by one of its nodes."""
    size = np.bincount(tree, minlength=len(tree))
    roster = np.argsort(size == 0, kind="stable")
    return Forest(
        tree=tree,
        size=size,
        focus=np.arange(len(tree)),
        roster=roster,
        place=np.argsort(roster),
        tree_count=np.array([np.count_nonzero(size)]),
        random=random,
    )


@compiled
def _grown_trees(graph: Graph, order: IntArray) -> IntArray:
    """Grows one tree after another as far as it goes, hubs last. Its first node names each."""
    tree, touched_by = np.full(len(order), -1), np.full(len(order), -1)
    contacts = np.zeros(len(order), dtype=np.int64)
    for first in order:
        candidates, contacts[first] = [(0, first)], 1
        while candidates:
            node = heapq.heappop(candidates)[1]
            if tree[node] >= 0 or contacts[node] != 1:
                continue
            tree[node] = first
            for slot in range(graph.start[node], graph.start[node + 1]):
                other = graph.neighbour[slot]
                if touched_by[other] != first:  # its count belongs to an earlier tree
                    contacts[other] = 0
                contacts[other] += 1 if graph.is_plain[graph.link[slot]] else 2
                touched_by[other] = first
                degree = graph.start[other + 1] - graph.start[other]
                heapq.heappush(candidates, (degree, other))
    return tree


@in_place_step
def _one_in(random: NDArray[np.uint64], odds: int) -> bool:
    return below(random, odds) == 0


@in_place_step
def _put_in_roster(roster: IntArray, place: IntArray, tree: int, new_place: int) -> None:
    """The tree changes places with the one that is there."""
    other = roster[new_place]
    roster[place[tree]], place[other] = other, place[tree]
    roster[new_place], place[tree] = tree, new_place


@in_place_step
def _relabel(forest: Forest, node: int, new: int) -> None:
    """Moves one node to another tree, and keeps the sizes, the count and the roster up to date."""
    old = forest.tree[node]
    forest.tree[node] = new
    forest.size[old] -= 1
    forest.size[new] += 1
    if forest.size[new] == 1:  # a tree has begun
        _put_in_roster(forest.roster, forest.place, new, forest.tree_count[0])
        forest.tree_count[0] += 1
    if forest.size[old] == 0:  # a tree has vanished
        forest.tree_count[0] -= 1
        _put_in_roster(forest.roster, forest.place, old, forest.tree_count[0])


@in_place_step
def _node_near(graph: Graph, forest: Forest, aim: int) -> int:
    """The end of a short random walk from a tree's focus, which follows it inside that tree."""
    node = int(forest.focus[aim])
    for _ in range(below(forest.random, _LONGEST_WALK + 1)):
        degree = graph.start[node + 1] - graph.start[node]
        node = graph.neighbour[graph.start[node] + below(forest.random, degree)]
        forest.focus[aim] = node if forest.tree[node] == aim else forest.focus[aim]
    return node


@in_place_step
def _choose_cut(graph: Graph, forest: Forest, node: int) -> tuple[int, int]:
    """The *holder* from which the node is cut, or -1 to move its whole tree; and a size cap.

    Each doubling of the cap is half as likely, so large moves are possible but cheap on average.
    """
    source, holder, cap = forest.tree[node], -1, _LEAST_SIDE_CAP
    while cap < len(forest.tree) and not _one_in(forest.random, 2):
        cap *= 2
    size = forest.size[source]
    if size > cap or (size > 1 and not _one_in(forest.random, _WHOLE_TREE_ODDS)):
        # Taking the k-th neighbour with a chance of 1 in k makes all of them equally likely.
        seen = 0
        for slot in range(graph.start[node], graph.start[node + 1]):
            if forest.tree[graph.neighbour[slot]] == source:
                seen += 1
                if _one_in(forest.random, seen):
                    holder = graph.neighbour[slot]
    return holder, cap


@in_place_step
def _walk_side(
    graph: Graph, forest: Forest, scratch: _Scratch, node: int, holder: int, cap: int
) -> tuple[int, int, int]:
    """Lists the loose side in ``scratch.side``.

    Gives its size (0 if above the cap), a tree that can take it (or -1), and the work done.
    """
    side, came_from, contacts, touched, contact = scratch
    tree, source = forest.tree, forest.tree[node]
    side[0], came_from[0] = node, holder
    size = 1
    walked = touched_count = work = 0
    while walked < size <= cap:
        here = side[walked]
        work += graph.start[here + 1] - graph.start[here]
        for slot in range(graph.start[here], graph.start[here + 1]):
            there = graph.neighbour[slot]
            if tree[there] != source:
                # Written always and counted only the first time: an `if` is slow in this loop.
                touched[touched_count] = tree[there]
                touched_count += contacts[tree[there]] == 0
                contacts[tree[there]] += contact[slot]
            elif there != came_from[walked]:
                side[size], came_from[size] = there, here
                size += 1
        walked += 1
    host, seen = -1, 0
    for at in range(touched_count):
        if contacts[touched[at]] == 1:
            seen += 1
            if _one_in(forest.random, seen):
                host = touched[at]
        contacts[touched[at]] = 0
    return (size if walked == size else 0), host, work


@compiled
def _episode(
    graph: Graph, forest: Forest, scratch: _Scratch, journal: IntArray, first: int, work: int
) -> int:
    """Follows the tree ``first`` until there is a tree fewer, or the moves or the work are used up.

    ``journal`` lists each node that has moved, with its former tree, since there last were no more
    trees than at the start. Those moves are undone at the end. Returns the work done.
    """
    tree, size, focus, random = forest.tree, forest.size, forest.focus, forest.random
    trees_at_start = forest.tree_count[0]
    followed = [first]
    if size[followed[0]] > _LARGE_TREE and not _one_in(random, 2):
        focus[followed[0]] = below(random, len(tree))
    is_bold = _one_in(random, _BOLD_ODDS)
    extra_trees = _BOLD_EXTRA_TREES if is_bold else _EXTRA_TREES
    written = spent = 0
    for _ in range(_BOLD_EPISODE_MOVES if is_bold else _EPISODE_MOVES):
        may_overflow_journal = written + len(tree) > len(journal)
        if not followed or may_overflow_journal or spent > work:
            break

        # Choose a side near one of the followed trees, and a host for it.
        aim = followed[below(random, len(followed))]
        node = _node_near(graph, forest, aim)
        holder, cap = _choose_cut(graph, forest, node)
        side_size, host, walk_work = _walk_side(graph, forest, scratch, node, holder, cap)
        spent += _MOVE_WORK + walk_work
        if side_size == 0:
            continue
        if host < 0:
            may_split = holder >= 0 and forest.tree_count[0] - trees_at_start < extra_trees
            if not may_split or not _one_in(random, _SPLIT_ODDS * side_size):
                continue
            host = forest.roster[forest.tree_count[0]]  # the first free number

        # Move it.
        source = tree[node]
        for at in range(side_size):
            journal[written, 0], journal[written, 1] = scratch.side[at], source
            written += 1
            _relabel(forest, scratch.side[at], host)

        # Keep each focus where its tree is changing, and follow the small trees that changed.
        if host == aim or size[host] == side_size or size[host] > _LARGE_TREE:
            focus[host] = node
        if holder < 0 and source in followed:
            followed.remove(source)
        elif holder >= 0 and tree[focus[source]] != source:
            focus[source] = holder
        for changed in (source, host):
            has_room = len(followed) < extra_trees + 2
            if 0 < size[changed] <= _SMALL_TREE and has_room and changed not in followed:
                followed.append(changed)

        if forest.tree_count[0] <= trees_at_start:
            written = 0  # no worse than before, so these moves stay
        if forest.tree_count[0] < trees_at_start:
            break

    for at in range(written - 1, -1, -1):
        node, former_tree = journal[at, 0], journal[at, 1]
        _relabel(forest, node, former_tree)
        focus[former_tree] = node
    return spent


@compiled
def improve(graph: Graph, forest: Forest, work: int, target: int, is_trapped: BoolArray) -> int:
    """Runs episodes until ``work`` is spent or ``target`` trees are left. Gives the work done.

    ``is_trapped`` marks the nodes among which some trees are known to be needed.
    """
    rows = np.zeros((4, len(forest.tree)), dtype=np.int64)
    contact = 2 - graph.is_plain[graph.link]  # 1 for a plain link, and 2 for a barred one
    scratch = _Scratch(rows[0], rows[1], rows[2], rows[3], contact)
    # Room to undo a few moves of the largest size, and a bold episode of small ones.
    journal = np.empty((3 * len(forest.tree) + 4 * _BOLD_EPISODE_MOVES, 2), dtype=np.int64)
    spent = 0
    while spent < work and forest.tree_count[0] > target:
        first = 0
        for _ in range(_DRAWS):
            first = forest.roster[below(forest.random, forest.tree_count[0])]
            if not is_trapped[forest.focus[first]]:
                break
        spent += _episode(graph, forest, scratch, journal, first, work)
    return spent
