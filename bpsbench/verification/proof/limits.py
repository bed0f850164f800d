"""Checks a kernel's limits, each of which says that at most so many of some links are in trees."""

from collections import Counter
from typing import NamedTuple

from bpsbench.verification.proof.reading import Budget, as_buses, as_list, as_number, field, require
from bpsbench.verification.proof.reductions import Graph
from bpsbench.verification.proof.shapes import cannot_be_in_one_tree, is_clique, links_among

Link = tuple[int, int]
"""Its two nodes, the lower first."""

_LARGEST_FIGURE = 2**63  # sums of sums could otherwise grow to any length


class Limit(NamedTuple):
    links: dict[Link, int]
    """How many times each link counts."""
    most_links: int


def checked_limits(graph: Graph, proof: object, budget: Budget) -> list[tuple[int, Limit]]:
    """Each item of ``limits`` and then of ``halved``, with its weight."""
    weights, limits = [], []
    for item in as_list(field(proof, "limits"), '"limits"'):
        weight, clique, others = as_list(item, "a limit", length=3)
        limits.append(_of_shape(graph, clique, others, budget))
        weights.append(as_number(weight, "a weight"))
    for item in as_list(field(proof, "halved", default=[]), '"halved"'):
        weight, parts = as_list(item, "a halved sum", length=2)
        summed = [limit_at(position, limits) for position in as_list(parts, "a halved sum")]
        limits.append(_halved_sum(summed, budget))
        weights.append(as_number(weight, "a weight"))
    return list(zip(weights, limits, strict=True))


def limit_at(position: object, limits: list[Limit]) -> Limit:
    return limits[as_number(position, "the position of a limit", 0, len(limits) - 1)]


def _of_shape(graph: Graph, clique_value: object, others_value: object, budget: Budget) -> Limit:
    """The limit of a loop, of a clique, or of the nodes around a clique."""
    clique = as_buses(clique_value, "a limit", graph)
    nodes = as_buses(clique + as_list(others_value, "a limit"), "a limit", graph)
    links = links_among(graph, nodes, budget)
    budget.spend(10 * len(links))
    if not clique:
        is_loop = cannot_be_in_one_tree(graph, nodes, budget)
        require(is_loop, "a limit holds no clique, no loop and no barred link")
        return Limit(dict.fromkeys(links, 1), len(nodes) - 2)
    require(is_clique(graph, clique, budget), "a limit's clique lacks a link")
    if len(nodes) == len(clique):
        return Limit(dict.fromkeys(links, 1), len(clique) // 2)
    in_clique = set(clique)
    around = [link for link in links if not in_clique.issuperset(link)]
    return Limit(dict.fromkeys(around, 1), len(nodes) - len(clique))


def _halved_sum(parts: list[Limit], budget: Budget) -> Limit:
    """Lower counts keep a limit true. Once they are whole, its right side may be rounded down."""
    links: Counter[Link] = Counter()
    for part in parts:
        budget.spend(4 + 10 * len(part.links))
        links.update(part.links)
    most_links = sum(part.most_links for part in parts)
    require(max([most_links, *links.values()]) < _LARGEST_FIGURE, "a halved sum is too large")
    return Limit({link: times // 2 for link, times in links.items() if times > 1}, most_links // 2)
