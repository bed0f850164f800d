"""Checks a proof by cases: some link is in a tree or is not, and each branch has its own bound."""

from collections import Counter

from bpsbench.verification.proof.limits import Limit, Link, limit_at
from bpsbench.verification.proof.reading import Budget, as_buses, as_list, as_number, field, require
from bpsbench.verification.proof.reductions import Graph
from bpsbench.verification.proof.shapes import links_among


def fewest_trees_in_any_branch(
    graph: Graph, proof: object, limits: list[Limit], budget: Budget
) -> int:
    """The least bound of the branches under a kernel's ``branching``.

    A split has as many trees as nodes, less one for each link that is in a tree. So each such link
    saves ``scale``, and pays its price: the weights of the limits on it. The limits cap what all
    the links pay together. A link that is not fixed is taken to do whichever gives fewer trees.
    """
    scale = as_number(field(proof, "scale"), '"scale"', 1)
    plain_links = {link for link in links_among(graph, graph, budget) if graph[link[0]][link[1]]}

    def bound_of(branch: object, is_in_tree: dict[Link, bool]) -> int:
        if (ends := field(branch, "link", default=False)) is not False:
            one, other = sorted(as_buses(as_list(ends, '"link"', length=2), '"link"', graph))
            require((one, other) in plain_links, '"link" is no plain link')
            budget.spend(20 + 2 * len(is_in_tree))
            return min(
                bound_of(field(branch, "out"), {**is_in_tree, (one, other): False}),
                bound_of(field(branch, "in"), {**is_in_tree, (one, other): True}),
            )
        total = scale * len(graph)
        price: Counter[Link] = Counter()
        for item in as_list(field(branch, "weights"), '"weights"'):
            weight, position = as_list(item, 'an item of "weights"', length=2)
            limit = limit_at(position, limits)
            budget.spend(4 + 2 * len(limit.links))
            total -= as_number(weight, "a weight") * limit.most_links
            for link, times in limit.links.items():
                price[link] += weight * times
        budget.spend(4 * len(plain_links))
        for link in plain_links:
            if is_in_tree.get(link, price[link] < scale):
                total += price[link] - scale
        return (total + scale - 1) // scale

    return bound_of(field(proof, "branching"), {})
