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

from .._compiled import compiled, inlined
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


class _Scratch(NamedTuple):
    side: Ints
    came_from: Ints
    contacts: Ints
    """For each tree, while a side is walked."""
    touched: Ints
    contact: Ints
    """For each slot: a barred link counts twice, so that it can never be the only one."""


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


@inlined
def _node_near(graph: Graph, forest: Forest, aim: int) -> int:
    """A short random walk from the tree's focus, which follows it as far as it stays inside."""
    start, node = graph.start, int(forest.focus[aim])
    for _ in range(_below(forest.random, 4)):
        node = graph.neighbour[start[node] + _below(forest.random, start[node + 1] - start[node])]
        forest.focus[aim] = node if forest.tree[node] == aim else forest.focus[aim]
    return node


@inlined
def _choose_cut(graph: Graph, forest: Forest, node: int) -> tuple[int, int]:
    """The neighbour from which the node is cut, or -1 to move its whole tree; and a size cap.

    Each doubling of the cap is half as likely, so large moves are possible but cheap on average.
    """
    source, holder, cap = forest.tree[node], -1, _LEAST_SIDE_CAP
    while cap < len(forest.tree) and _below(forest.random, 2):
        cap *= 2
    if forest.size[source] > cap or (forest.size[source] > 1 and _below(forest.random, 3)):
        seen = 0
        for slot in range(graph.start[node], graph.start[node + 1]):
            if forest.tree[graph.neighbour[slot]] == source:
                seen += 1
                holder = graph.neighbour[slot] if _below(forest.random, seen) == 0 else holder
    return holder, cap


@inlined
def _walk_side(
    graph: Graph, forest: Forest, scratch: _Scratch, node: int, holder: int, cap: int
) -> tuple[int, int, int]:
    """Lists the loose side in ``scratch.side``.

    Gives its size (0 if above the cap), a tree that can take it (or -1), and the work done.
    """
    side, came_from, contacts, touched, contact = scratch
    tree, source = forest.tree, forest.tree[node]
    side[0], came_from[0], size, walked, touched_count, work = node, holder, 1, 0, 0, 0
    while walked < size <= cap:
        here = side[walked]
        work += graph.start[here + 1] - graph.start[here]
        for slot in range(graph.start[here], graph.start[here + 1]):
            there = graph.neighbour[slot]
            if tree[there] != source:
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
            host = touched[at] if _below(forest.random, seen) == 0 else host
        contacts[touched[at]] = 0
    return size * (walked == size), host, work


@compiled
def _episode(graph: Graph, forest: Forest, scratch: _Scratch, journal: Ints, work: int) -> int:
    """Gives the work done."""
    tree, size, focus, random = forest.tree, forest.size, forest.focus, forest.random
    before, written, spent = forest.tree_count[0], 0, 0
    followed = [forest.roster[_below(random, before)]]
    if size[followed[0]] > _LARGE_TREE and _below(random, 2):
        focus[followed[0]] = _below(random, len(tree))
    is_bold = _below(random, 32) == 0
    extra_trees = _EXTRA_TREES + 3 * is_bold
    for _ in range(_LONGEST_EPISODE_MOVES if is_bold else _EPISODE_MOVES):
        if not followed or written + len(tree) > len(journal) or spent > work:
            break
        aim = followed[_below(random, len(followed))]
        node = _node_near(graph, forest, aim)
        holder, cap = _choose_cut(graph, forest, node)
        side_size, host, walk_work = _walk_side(graph, forest, scratch, node, holder, cap)
        spent += 4 + walk_work
        may_split = holder >= 0 and forest.tree_count[0] - before < extra_trees
        if not side_size or (
            host < 0 and (not may_split or _below(random, _SPLIT_ODDS * side_size))
        ):
            continue
        source, host = tree[node], host if host >= 0 else forest.roster[forest.tree_count[0]]
        for at in range(side_size):
            journal[written, 0], journal[written, 1] = scratch.side[at], source
            written += 1
            _relabel(forest, scratch.side[at], host)
        if host == aim or not side_size < size[host] <= _LARGE_TREE:
            focus[host] = node
        if holder < 0 and source in followed:
            followed.remove(source)
        elif holder >= 0 and tree[focus[source]] != source:
            focus[source] = holder
        for changed in (source, host):
            has_room = len(followed) < extra_trees + 2
            if 0 < size[changed] <= _SMALL_TREE and has_room and changed not in followed:
                followed.append(changed)
        if forest.tree_count[0] <= before:
            written = 0
        if forest.tree_count[0] < before:
            break
    for at in range(written - 1, -1, -1):
        _relabel(forest, journal[at, 0], journal[at, 1])
        focus[journal[at, 1]] = journal[at, 0]
    return spent


@compiled
def improve(graph: Graph, forest: Forest, work: int, target: int) -> int:
    """Runs episodes until ``work`` is spent or ``target`` trees are left. Gives the work done."""
    rows = np.zeros((4, len(forest.tree)), dtype=np.int64)
    scratch = _Scratch(rows[0], rows[1], rows[2], rows[3], 2 - graph.is_plain[graph.link])
    journal = np.empty((3 * len(forest.tree) + 4 * _LONGEST_EPISODE_MOVES, 2), dtype=np.int64)
    spent = 0
    while spent < work and forest.tree_count[0] > target:
        spent += _episode(graph, forest, scratch, journal, work)
    return spent
