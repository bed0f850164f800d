"""Step 2: a local search for a split of a kernel's nodes into few trees.

A move cuts one link of a tree and hangs the side that comes loose on another tree, which it must
touch by exactly one plain link. So every state is valid. Moves are tried around small trees, which
so wander until they can join another. An *episode* follows one tree, may split off a few more, and
is undone to the last point at which there were no more trees than before.
"""

import heapq
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compiled import compiled
from .graph import Graph, Ints

_EPISODE_MOVES = 300
_LONGEST_EPISODE_MOVES = 8 * _EPISODE_MOVES
_EXTRA_TREES = 2
_SPLIT_ODDS = 4
_LEAST_SIDE_CAP = 16
_SMALL_TREE, _LARGE_TREE = 8, 30


class Forest(NamedTuple):
    tree: Ints
    """For each node."""
    size: Ints
    """For each tree; 0 where its number is not in use."""
    focus: Ints
    """For each tree, a node in or near it, around which moves are tried."""
    roster: Ints
    """The numbers in use, and then the free ones."""
    place: Ints
    """Where each number is in the roster."""
    tree_count: Ints
    """One item: the number of trees."""
    random: NDArray[np.uint64]


def first_forest(graph: Graph, seed: int) -> Forest:
    tree = _grown_trees(graph, np.argsort(np.diff(graph.start), kind="stable"))
    size = np.bincount(tree, minlength=len(tree))
    roster = np.argsort(size == 0, kind="stable")
    focus, count = np.arange(len(tree)), np.array([np.count_nonzero(size)])
    return Forest(tree, size, focus, roster, np.argsort(roster), count, np.array([seed], np.uint64))


@compiled
def _grown_trees(graph: Graph, order: Ints) -> Ints:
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
                contacts[other] *= touched_by[other] == first
                contacts[other] += 1 if graph.is_plain[graph.link[slot]] else 2
                touched_by[other] = first
                heapq.heappush(candidates, (graph.start[other + 1] - graph.start[other], other))
    return tree


@compiled
def _below(random: NDArray[np.uint64], limit: int) -> int:
    """A linear congruential generator with Knuth's constants: a seed means the same anywhere."""
    random[0] = random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(random[0] >> np.uint64(33)) * limit >> 31  # type: ignore[return-value]


@compiled
def _relabel(forest: Forest, node: int, new: int) -> None:
    size, roster, place, count = forest.size, forest.roster, forest.place, forest.tree_count
    old, forest.tree[node] = forest.tree[node], new
    size[old] -= 1
    size[new] += 1
    for tree, is_born in ((new, True), (old, False)):
        if size[tree] == is_born:
            count[0] += 1 if is_born else -1
            edge = count[0] - is_born
            other = roster[edge]
            roster[place[tree]], place[other] = other, place[tree]
            roster[edge], place[tree] = tree, edge


@compiled
def improve(graph: Graph, forest: Forest, work: int, target: int) -> int:
    """Runs episodes until ``work`` is spent or ``target`` trees are left. Gives the work done."""
    start, neighbour, random = graph.start, graph.neighbour, forest.random
    tree, size, focus = forest.tree, forest.size, forest.focus
    node_count = len(tree)
    contact = np.where(graph.is_plain[graph.link], 1, 2)
    side, came_from = np.empty(node_count, dtype=np.int64), np.empty(node_count, dtype=np.int64)
    contacts, touched = np.zeros(node_count, dtype=np.int64), np.empty(node_count, dtype=np.int64)
    journal = np.empty((3 * node_count + 4 * _LONGEST_EPISODE_MOVES, 2), dtype=np.int64)
    followed = np.empty(_EXTRA_TREES + 5, dtype=np.int64)
    spent = 0
    while spent < work and forest.tree_count[0] > target:
        before, written, followed_count = forest.tree_count[0], 0, 1
        followed[0] = forest.roster[_below(random, before)]
        if size[followed[0]] > _LARGE_TREE and _below(random, 2):
            focus[followed[0]] = _below(random, node_count)
        is_bold = _below(random, 32) == 0
        extra_trees = _EXTRA_TREES + 3 * is_bold
        for _ in range(_LONGEST_EPISODE_MOVES if is_bold else _EPISODE_MOVES):
            if not followed_count or written + node_count > len(journal) or spent > 2 * work:
                break
            spent += 4
            at = _below(random, followed_count)
            aim = followed[at]
            if not size[aim]:
                followed_count -= 1
                followed[at] = followed[followed_count]
                continue

            # Choose a node near the tree, and the link that holds its side: none to move it all.
            node = focus[aim]
            for _ in range(_below(random, 4)):
                node = neighbour[start[node] + _below(random, start[node + 1] - start[node])]
                focus[aim] = node if tree[node] == aim else focus[aim]
            source, holder, cap = tree[node], -1, _LEAST_SIDE_CAP
            while cap < node_count and _below(random, 2):
                cap *= 2
            if size[source] > cap or (size[source] > 1 and _below(random, 3)):
                seen = 0
                for slot in range(start[node], start[node + 1]):
                    if tree[neighbour[slot]] == source:
                        seen += 1
                        holder = neighbour[slot] if _below(random, seen) == 0 else holder

            # Walk that side, and count its contacts with each other tree.
            side[0], came_from[0], side_size, walked, touched_count = node, holder, 1, 0, 0
            while walked < side_size <= cap:
                here = side[walked]
                spent += start[here + 1] - start[here]
                for slot in range(start[here], start[here + 1]):
                    there = neighbour[slot]
                    if tree[there] != source:
                        touched[touched_count] = tree[there]
                        touched_count += contacts[tree[there]] == 0
                        contacts[tree[there]] += contact[slot]
                    elif there != came_from[walked]:
                        side[side_size], came_from[side_size] = there, here
                        side_size += 1
                walked += 1
            host, seen = -1, 0
            for at in range(touched_count):
                if contacts[touched[at]] == 1:
                    seen += 1
                    host = touched[at] if _below(random, seen) == 0 else host
                contacts[touched[at]] = 0
            if walked < side_size or (host < 0 and holder < 0):
                continue

            may_split = forest.tree_count[0] - before < extra_trees
            if host < 0 and not (may_split and _below(random, _SPLIT_ODDS * side_size) == 0):
                continue
            host = host if host >= 0 else forest.roster[forest.tree_count[0]]
            for at in range(side_size):
                journal[written, 0], journal[written, 1] = side[at], source
                written += 1
                _relabel(forest, side[at], host)
            if host == aim or not side_size < size[host] <= _LARGE_TREE:
                focus[host] = node
            if holder >= 0 and tree[focus[source]] != source:
                focus[source] = holder
            for changed in (source, host):
                if 0 < size[changed] <= _SMALL_TREE and followed_count < extra_trees + 2:
                    followed[followed_count], at = changed, 0
                    while followed[at] != changed:
                        at += 1
                    followed_count += at == followed_count
            if forest.tree_count[0] <= before:
                written = 0
            if forest.tree_count[0] < before:
                break
        for at in range(written - 1, -1, -1):
            _relabel(forest, journal[at, 0], journal[at, 1])
            focus[journal[at, 1]] = journal[at, 0]
    return spent
