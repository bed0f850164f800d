"""From a proof to the bound that it proves."""

from bpsbench.model.arrays import IntArray
from bpsbench.verification.proof.reading import ProofError
from bpsbench.verification.proof.reductions import reduce_to_kernels


def proven_bound(bus_count: int, ends: IntArray, kernels: object) -> int:
    """The fewest relays that the proof shows these lines to need. Raises ``ProofError``."""
    if kernels != []:
        raise ProofError("it holds a step that is not known")
    bound, graphs = reduce_to_kernels(ends.tolist())
    for graph in graphs:
        plain_links = sum(sum(around.values()) for around in graph.values()) // 2
        is_a_tree = len(graph) == 2 and plain_links == 1
        bound += plain_links - len(graph) + (1 if is_a_tree else 2)
    return bound
