"""From a certificate's ``kernels`` to the bound that they prove. Start reading here."""

from collections import Counter, defaultdict

from bpsbench.model.arrays import IntArray
from bpsbench.verification.proof.branching import fewest_trees_in_any_branch
from bpsbench.verification.proof.limits import Limit, checked_limits
from bpsbench.verification.proof.reading import (
    Budget,
    ProofError,
    as_buses,
    as_list,
    as_number,
    field,
    require,
)
from bpsbench.verification.proof.reductions import Graph, reduce_to_kernels
from bpsbench.verification.proof.shapes import is_clique
from bpsbench.verification.proof.traps import Trap, checked_trap


def proven_bound(bus_count: int, ends: IntArray, kernels: object) -> int:
    """The lower bound on relays that the proof gives for these lines. Raises ``ProofError``."""
    proofs = as_list(kernels, '"kernels"')
    relays, graphs = reduce_to_kernels(ends.tolist())
    kernels_at: defaultdict[int, set[int]] = defaultdict(set)
    for number, graph in enumerate(graphs):
        for bus in graph:
            kernels_at[bus].add(number)

    trees: dict[int, int] = {}
    budget = Budget()
    for item, proof in enumerate(proofs):
        try:
            # Two kernels share at most one bus, so any two of a kernel's buses name it.
            name = as_list(field(proof, "kernel"), '"kernel"', length=2)
            one, other = as_buses(name, '"kernel"', range(bus_count))
            named = kernels_at[one] & kernels_at[other]
            require(named, "the reductions leave no kernel with these two buses")
            number = named.pop()
            require(number not in trees, "an earlier item is for the same kernel")
            trees[number] = _checked_trees(graphs[number], proof, budget)
        except ProofError as error:
            raise ProofError(f'in item {item} of "kernels", {error}') from None

    for number, graph in enumerate(graphs):
        plain_links = sum(sum(links.values()) for links in graph.values()) // 2
        is_a_tree = len(graph) == 2 and plain_links == 1  # any larger block has a loop
        relays += plain_links - len(graph) + max(trees.get(number, 0), 1 if is_a_tree else 2)
    return relays


def _checked_trees(graph: Graph, proof: object, budget: Budget) -> int:
    traps: list[Trap] = []
    weights = []
    for number, trap in enumerate(as_list(field(proof, "traps"), '"traps"')):
        try:
            weights.append(as_number(field(trap, "weight"), '"weight"'))
            traps.append(checked_trap(graph, trap, traps, budget))
        except ProofError as error:
            raise ProofError(f"in trap {number}, {error}") from None
    claimed = as_number(field(proof, "trees"), '"trees"')
    limits = checked_limits(graph, proof, budget)
    if isinstance(proof, dict) and "branching" in proof:
        proven = fewest_trees_in_any_branch(graph, proof, [limit for _, limit in limits], budget)
    else:
        proven = fewest_trees(graph, proof, list(zip(weights, traps, strict=True)), limits, budget)
    require(claimed <= proven, f"{claimed:,} trees are claimed, and the sum gives {proven:,}")
    return claimed


def fewest_trees(
    graph: Graph,
    proof: object,
    traps: list[tuple[int, Trap]],
    limits: list[tuple[int, Limit]],
    budget: Budget,
) -> int:
    """Adds up a kernel's traps and limits, each times its weight, to a bound on its trees.

    Think of each node as paying a price. The root of a tree pays ``scale``, less the weights of the
    traps that it is in. Any other node pays for the link that leads toward its root: the weights of
    the limits on that link. The traps and limits cap what all the nodes pay together, so the least
    that each can pay gives the bound. Each trap and limit is checked, and comes with its weight.
    """
    scale = as_number(field(proof, "scale"), '"scale"', 1)
    total = 0

    root_price = dict.fromkeys(graph, scale)
    for weight, trap in traps:
        total += weight * len(trap.domains)
        for node in trap.nodes:
            root_price[node] -= weight

    link_price: Counter[tuple[int, int]] = Counter()
    for weight, limit in limits:
        total -= weight * limit.most_links
        for link, times in limit.links.items():
            link_price[link] += weight * times

    # A tree that meets the anchor has its root there, so no link leads from it toward a root.
    anchor = as_buses(field(proof, "anchor"), '"anchor"', graph)
    require(is_clique(graph, anchor, budget), '"anchor" is no clique')
    in_anchor = set(anchor)
    for node, links_to in graph.items():
        prices = [
            link_price[min(node, other), max(node, other)]
            for other, is_plain in links_to.items()
            if is_plain and (other in in_anchor or node not in in_anchor)
        ]
        total += min([root_price[node], *prices])
    return (total + scale - 1) // scale
