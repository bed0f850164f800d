"""Repeats the exact reductions of docs/proofs.md, so that a proof need not list them."""

from collections import defaultdict
from typing import NamedTuple

Graph = dict[int, dict[int, bool]]
"""For each node, its neighbours, and whether the link to each is plain. If not, it is barred."""

# Each round takes time in proportion to the grid. Stopping early only leaves larger kernels.
_MOST_ROUNDS = 30


class _Cost(NamedTuple):
    """The relays that a link takes at levels 1 and 2, beyond those at level 0."""

    level_1: int
    level_2: int


_Link = tuple[int, int, _Cost]
_Network = dict[int, dict[int, _Cost]]


def reduce_to_kernels(lines: list[list[int]]) -> tuple[int, list[Graph]]:
    """The relays that the rules bank, and the kernels that they leave, whose nodes are buses."""
    banked = 0
    kernels: list[list[_Link]] = []
    parts = [[(one, other, _Cost(1, 2)) for one, other in lines]]
    for _ in range(_MOST_ROUNDS):
        smaller_parts = []
        for links in parts:
            network, relays = _join_series_and_parallel(links)
            banked += relays
            blocks = _blocks_without_needless_bars(network)
            if len(blocks) == 1 and len(blocks[0]) == len(_links_of(network)):
                kernels += blocks
            else:
                smaller_parts += blocks
        parts = smaller_parts
    return banked, [_as_graph(links) for links in kernels + parts]


def _join_series_and_parallel(links: list[_Link]) -> tuple[_Network, int]:
    """What is left when no node has fewer than three links, and the relays banked on the way."""
    network: _Network = defaultdict(dict)
    banked = sum(_add_link(network, *link) for link in links)
    waiting = list(network)
    while waiting:
        node = waiting.pop()
        if node not in network or len(network[node]) > 2:
            continue
        around = network.pop(node)
        for neighbour in around:
            del network[neighbour][node]
            waiting.append(neighbour)
        if len(around) == 2:
            (one, first), (other, second) = around.items()
            in_series = _Cost(min(first.level_1, second.level_1), _cost_of_two(first, second))
            banked += _add_link(network, one, other, in_series)
    return network, banked


def _add_link(network: _Network, one: int, other: int, cost: _Cost) -> int:
    """Puts a link into the network, joined with any parallel one. Returns the relays banked."""
    if one == other or cost.level_2 == 0:
        return cost.level_2
    banked = 0
    if other in network[one]:
        twin = network[one][other]
        banked = _cost_of_two(cost, twin)
        cost = _Cost(cost.level_1 + twin.level_1 - banked, cost.level_2 + twin.level_2 - banked)
    network[one][other] = network[other][one] = cost
    return banked


def _cost_of_two(first: _Cost, second: _Cost) -> int:
    """The least cost at which the levels of two links sum to 2."""
    return min(first.level_2, second.level_2, first.level_1 + second.level_1)


def _blocks_without_needless_bars(network: _Network) -> list[list[_Link]]:
    """The blocks that are left without the links whose ends no path of plain links joins."""
    if not network:
        return []
    import networkx  # slow to import, and a small grid is often gone before this step

    links = _links_of(network)
    graph = networkx.Graph()
    graph.add_nodes_from(network)
    graph.add_edges_from((one, other) for one, other, cost in links if cost.level_1 > 0)
    pieces = networkx.connected_components(graph)
    piece_of = {node: number for number, piece in enumerate(pieces) for node in piece}
    graph.add_edges_from(
        (one, other)
        for one, other, cost in links
        if cost.level_1 == 0 and piece_of[one] == piece_of[other]
    )
    blocks = networkx.biconnected_component_edges(graph)
    return [[(one, other, network[one][other]) for one, other in block] for block in blocks]


def _links_of(network: _Network) -> list[_Link]:
    return [
        (one, other, cost)
        for one, around in network.items()
        for other, cost in around.items()
        if one < other
    ]


def _as_graph(links: list[_Link]) -> Graph:
    graph: Graph = defaultdict(dict)
    for one, other, cost in links:
        graph[one][other] = graph[other][one] = cost.level_1 > 0
    return dict(graph)
