"""From a certificate's ``kernels`` to the bound that they prove. Start reading here."""

from collections import defaultdict

from bpsbench.model.arrays import IntArray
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
from bpsbench.verification.proof.traps import Trap, checked_trap
from bpsbench.verification.proof.weighted_sum import fewest_trees


def proven_bound(bus_count: int, ends: IntArray, kernels: object) -> int:
    """The fewest relays that the proof shows these lines to need. Raises ``ProofError``."""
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
    proven = fewest_trees(graph, proof, list(zip(weights, traps, strict=True)), budget)
    require(claimed <= proven, f"{claimed:,} trees are claimed, and the sum gives {proven:,}")
    return claimed
