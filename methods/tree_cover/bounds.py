"""A kernel's lower bound, which every step gives in one form: a weighted sum of inequalities.

docs/proofs.md shows what such a sum proves. It is written out here for the checker.
"""

from collections.abc import Iterable
from typing import NamedTuple

from .._arrays import IntArray
from .colouring.refutation import refutation
from .traps import ProvenTrap, with_all_parts


class Limit(NamedTuple):
    """An upper limit on how many links among some nodes can be in trees. There are three kinds.

    With no ``clique``, the ``others`` hold a loop or a barred link. With no ``others``, it limits
    the links of the clique. With both, it limits the links that have an end among the others.
    """

    clique: list[int]
    others: list[int]

    @property
    def most_links(self) -> int:
        if not self.clique:
            return len(self.others) - 2
        if not self.others:
            return len(self.clique) // 2
        return len(self.others)


class Bound(NamedTuple):
    trees: int
    """The number of trees that the sum proves to be needed."""
    scale: int
    """The weight that stands for 1."""
    anchor: list[int]
    """A clique. Each tree that meets it is taken to have its root there."""
    traps: list[tuple[int, ProvenTrap]]
    limits: list[tuple[int, Limit]]
    """Each limit, like each trap, is paired with its weight."""


def from_traps(traps: list[ProvenTrap], clique: list[int]) -> Bound:
    """The bound from disjoint traps and a clique outside them, which needs a tree per two nodes."""
    trees = sum(trap.trees for trap in traps) + (len(clique) + 1) // 2
    limits = [(1, Limit(clique, []))] if clique else []
    return Bound(trees, 1, clique, [(1, trap) for trap in traps], limits)


def failure_notes(statuses: Iterable[str]) -> tuple[str, ...]:
    """Tells the user of each status with which HiGHS failed. An empty status is no failure."""
    return tuple(
        f"HiGHS failed with the status {status}. The lower bound holds, but may be weaker for it."
        for status in sorted(set(statuses) - {""})
    )


def written_out(bound: Bound, buses: IntArray) -> dict[str, object]:
    """One item of a certificate's ``kernels``. ``buses`` has the bus of each node."""
    bus_of = buses.tolist()
    weight_of = {trap: weight for weight, trap in bound.traps}
    traps = with_all_parts(weight_of)
    number = {trap: at for at, trap in enumerate(traps)}
    written_traps = []
    for trap in traps:
        rules, chains = refutation(trap.question, bus_of)
        written_traps.append(
            {
                "buses": buses[trap.nodes].tolist(),
                "trees": trap.trees,
                "weight": weight_of.get(trap, 0),
                "parts": [number[part] for part in trap.parts],
                "neighbours": buses[trap.question.nodes[len(trap.nodes) :]].tolist(),
                "rules": rules,
                "chains": chains,
            }
        )
    return {
        "kernel": bus_of[:2],
        "trees": bound.trees,
        "scale": bound.scale,
        "anchor": [bus_of[node] for node in bound.anchor],
        "limits": [
            [weight, [bus_of[node] for node in clique], [bus_of[node] for node in others]]
            for weight, (clique, others) in bound.limits
        ],
        "traps": written_traps,
    }
