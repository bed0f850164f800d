"""Tests the shapes that a proof says it has found in a kernel: loops, cliques and walls."""

from collections import deque
from collections.abc import Container, Iterable

from bpsbench.verification.proof.reading import Budget
from bpsbench.verification.proof.reductions import Graph


def links_among(graph: Graph, nodes: Iterable[int], budget: Budget) -> list[tuple[int, int]]:
    """The links with both ends among these nodes, each once, with its lower end first."""
    inside = set(nodes)
    links = []
    for node in inside:
        budget.spend(4 + 4 * min(len(inside), len(graph[node])))
        links += [(node, other) for other in graph[node].keys() & inside if node < other]
    return links


def cannot_be_in_one_tree(graph: Graph, nodes: list[int], budget: Budget) -> bool:
    """Whether they hold a barred link, or as many links as nodes, and so a loop."""
    links = links_among(graph, nodes, budget)
    return len(links) >= len(nodes) > 0 or not all(graph[one][other] for one, other in links)


def is_clique(graph: Graph, nodes: list[int], budget: Budget) -> bool:
    """Whether each two of them have a link, plain or barred."""
    return 2 * len(links_among(graph, nodes, budget)) == len(nodes) * (len(nodes) - 1)


def are_parted(
    graph: Graph, ends: list[int], wall: list[int], domain: Container[int], budget: Budget
) -> bool:
    """Whether every path of plain links through the domain, between two ends, meets the wall.

    It searches from both ends in turn, so that it can stop when the smaller side is exhausted.
    """
    side_of = dict.fromkeys(wall, -1) | {ends[0]: 0, ends[1]: 1}
    waiting = [deque([ends[0]]), deque([ends[1]])]
    side = 0
    while waiting[side]:
        links = graph[waiting[side].popleft()]
        budget.spend(4 + 2 * len(links))
        for other, is_plain in links.items():
            if not is_plain or other not in domain:
                continue
            if other not in side_of:
                side_of[other] = side
                waiting[side].append(other)
            elif side_of[other] == 1 - side:
                return False
        side = 1 - side
    return True
