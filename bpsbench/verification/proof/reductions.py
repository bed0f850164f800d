"""Repeats the exact reductions of docs/proofs.md, so that a proof need not list them."""

from collections import defaultdict

Graph = dict[int, dict[int, bool]]
"""For each node, its neighbours, and whether the link to each is plain. If not, it is barred."""

# Each round takes time in proportion to the grid. Stopping early only leaves larger kernels.
_MOST_ROUNDS = 30


_Cost = tuple[int, int]
"""The relays that a link takes at levels 1 and 2, beyond those at level 0."""
_Link = tuple[int, int, _Cost]
_Network = dict[int, dict[int, _Cost]]


def reduce_to_kernels(lines: list[list[int]]) -> tuple[int, list[Graph]]:
    """The relays that the rules bank, and the kernels that they leave, whose nodes are buses."""
    banked = 0
    kernels: list[list[_Link]] = []
    parts = [[(one, other, (1, 2)) for one, other in lines]]
    for _ in range(_MOST_ROUNDS):
        smaller_parts = []
        for links in parts:
            network: _Network = defaultdict(dict)
            banked += sum(_add_link(network, *link) for link in links)
            banked += _remove_nodes_with_few_links(network)
            link_count = sum(map(len, network.values())) // 2
            _remove_needless_bars(network)
            blocks = _blocks(network)
            if len(blocks) == 1 and len(blocks[0]) == link_count:
                kernels += blocks
            else:
                smaller_parts += blocks
        parts = smaller_parts
    return banked, [_as_graph(links) for links in kernels + parts]


def _add_link(network: _Network, one: int, other: int, cost: _Cost) -> int:
    """Puts a link into the network, joined with any parallel one. Returns the relays banked."""
    at_1, at_2 = cost
    if one == other or at_2 == 0:
        return at_2
    banked = 0
    if other in network[one]:
        twin_at_1, twin_at_2 = network[one][other]
        banked = min(at_2, twin_at_2, at_1 + twin_at_1)
        cost = (at_1 + twin_at_1 - banked, at_2 + twin_at_2 - banked)
    network[one][other] = network[other][one] = cost
    return banked


def _remove_nodes_with_few_links(network: _Network) -> int:
    """Removes dead ends and joins links in series, while it can. Returns the relays banked."""
    banked = 0
    waiting = list(network)
    while waiting:
        node = waiting.pop()
        if node not in network or len(network[node]) > 2:
            continue
        links = network.pop(node)
        for neighbour in links:
            del network[neighbour][node]
            waiting.append(neighbour)
        if len(links) == 2:
            (one, (at_1, at_2)), (other, (next_at_1, next_at_2)) = links.items()
            in_series = (min(at_1, next_at_1), min(at_2, next_at_2, at_1 + next_at_1))
            banked += _add_link(network, one, other, in_series)
    return banked


def _remove_needless_bars(network: _Network) -> None:
    """Removes each link whose ends no path of plain links joins."""
    piece_of: dict[int, int] = {}
    for first in network:
        waiting = [first]
        while waiting:
            node = waiting.pop()
            if node not in piece_of:
                piece_of[node] = first
                waiting += [other for other, (at_1, _) in network[node].items() if at_1 > 0]
    for node, links in network.items():
        for other in [other for other in links if piece_of[other] != piece_of[node]]:
            del links[other]


def _blocks(network: _Network) -> list[list[_Link]]:
    """The links of each block (biconnected component), by the method of Hopcroft and Tarjan.

    A depth-first search notes each node's ``depth``, and in ``highest`` the least depth to which a
    link leads back from it or from below it. If that is not above its parent, then the links met
    since going down to it are one block.
    """
    blocks = []
    depth: dict[int, int] = {}
    highest: dict[int, int] = {}
    met: list[_Link] = []
    for first in network:
        if first in depth:
            continue
        depth[first] = highest[first] = 0
        path = [(first, iter(network[first]), 0)]
        while path:
            node, neighbours_left, met_before = path[-1]
            for other in neighbours_left:
                if other not in depth:
                    depth[other] = highest[other] = len(path)
                    path.append((other, iter(network[other]), len(met)))
                    met.append((node, other, network[node][other]))
                    break
                if depth[other] < depth[node] - 1:
                    highest[node] = min(highest[node], depth[other])
                    met.append((node, other, network[node][other]))
            else:  # this node is finished
                path.pop()
                if path:
                    parent = path[-1][0]
                    highest[parent] = min(highest[parent], highest[node])
                    if highest[node] >= depth[parent]:
                        blocks.append(met[met_before:])
                        del met[met_before:]
    return blocks


def _as_graph(links: list[_Link]) -> Graph:
    graph: Graph = defaultdict(dict)
    for one, other, (at_1, _) in links:
        graph[one][other] = graph[other][one] = at_1 > 0
    return dict(graph)
