"""Checks that a set of nodes holds some trees entirely, by refuting a colouring with one fewer.

Each colour is a tree, which may use only the nodes of its *domain*. A *literal* is a number that
says that a node has a colour, and its negative says that it has not. A *clause* is a set of
literals of which at least one is true. The rules give clauses that hold in any such colouring, and
each chain derives one more. An empty clause cannot hold, so then there is no colouring.
"""

from itertools import takewhile
from typing import NamedTuple

from bpsbench.verification.proof.reading import (
    Budget,
    ProofError,
    as_buses,
    as_list,
    as_number,
    field,
    require,
)
from bpsbench.verification.proof.reductions import Graph
from bpsbench.verification.proof.shapes import are_parted, cannot_be_in_one_tree

Domain = dict[int, None]
"""Nodes, in the order in which their trap lists them."""
Clause = tuple[int, ...]


class Trap(NamedTuple):
    nodes: Domain
    domains: list[Domain]
    """For each tree that it must hold, the nodes among which that tree lies."""


def checked_trap(graph: Graph, proof: object, earlier: list[Trap], budget: Budget) -> Trap:
    nodes = dict.fromkeys(as_buses(field(proof, "buses"), '"buses"', graph))
    trees = as_number(field(proof, "trees"), '"trees"', 1, len(nodes))

    # Each tree of a part lies in that part. Any further inner tree may use all the nodes.
    domains: list[Domain] = []
    nodes_left = set(nodes)
    for number in as_list(field(proof, "parts"), '"parts"'):
        part = earlier[as_number(number, "a part", 0, len(earlier) - 1)]
        require(nodes_left >= part.nodes.keys(), "a part overlaps another, or is not inside it")
        nodes_left.difference_update(part.nodes)
        domains += part.domains
    require(len(domains) < trees, "it claims no more trees than its parts hold")
    domains += [nodes] * (trees - len(domains))

    # Each neighbour outside may send in a tree of its own.
    neighbours = as_buses(field(proof, "neighbours"), '"neighbours"', graph)
    budget.spend(sum(len(graph[node]) + 50 * len(neighbours) for node in nodes))
    outside = {other for node in nodes for other in graph[node] if other not in nodes}
    require(set(neighbours) == outside, '"neighbours" are not the buses next to it')
    outer_domains = [{neighbour: None, **nodes} for neighbour in neighbours]

    rules = _Rules(graph, domains[:-1] + outer_domains, nodes.keys() | outside, budget)
    clauses = [rules.clause(rule) for rule in as_list(field(proof, "rules"), '"rules"')]
    for chain in as_list(field(proof, "chains"), '"chains"'):
        clauses.append(_resolved(as_list(chain, "a chain"), clauses, budget))
    require(clauses and not clauses[-1], "its last clause is not empty")
    return Trap(nodes, domains)


def _resolved(chain: list[object], clauses: list[Clause], budget: Budget) -> Clause:
    """From "A or x" and "B or not x" follows "A or B". A chain does that clause after clause."""
    result: set[int] = set()
    require(chain, "a chain is empty")
    for place, number in enumerate(chain):
        if type(number) is not int or not 0 <= number < len(clauses):
            raise ProofError("a chain names something that is not an earlier clause")
        clause = clauses[number]
        budget.spend(4 + len(clause))
        if place == 0:
            result.update(clause)
            continue
        for literal in clause:
            if -literal in result:
                break
        else:
            raise ProofError("a clause in a chain contradicts no literal before it")
        result.remove(-literal)
        result.update(other for other in clause if other != literal)
    budget.spend(10 * len(result))
    return tuple(result)


class _Rules:
    """Turns each rule into its clause, after checking that it applies to the graph."""

    def __init__(self, graph: Graph, domains: list[Domain], nodes: set[int], budget: Budget):
        self._graph, self._domains, self._nodes, self._budget = graph, domains, nodes, budget

    def clause(self, rule: object) -> Clause:
        match rule:
            case ["some colour", node]:
                literals = self._some_colour(node)
            case ["one colour", node, colour, other_colour]:
                literals = self._one_colour(node, self._colour(colour), self._colour(other_colour))
            case ["no loop", colour, nodes]:
                literals = self._no_loop(self._colour(colour), nodes)
            case ["wall", colour, one, other, wall]:
                literals = self._wall(self._colour(colour), [one, other], wall)
            case ["in order", colour, node]:
                literals = self._in_order(self._colour(colour), node)
            case _:
                raise ProofError("a rule is none of the five kinds")
        self._budget.spend(20 + 10 * len(literals))
        return tuple(literals)

    def _colour(self, value: object) -> int:
        return as_number(value, "a colour", 0, len(self._domains) - 1)

    def _has(self, node: int, colour: int) -> int:
        return node * len(self._domains) + colour + 1

    def _some_colour(self, value: object) -> list[int]:
        (node,) = as_buses([value], "a rule", self._nodes)
        self._budget.spend(len(self._domains))
        colours = [colour for colour, domain in enumerate(self._domains) if node in domain]
        return [self._has(node, colour) for colour in colours]

    def _one_colour(self, value: object, colour: int, other_colour: int) -> list[int]:
        (node,) = as_buses([value], "a rule", self._nodes)
        require(colour != other_colour, 'a "one colour" rule names a colour twice')
        return [-self._has(node, colour), -self._has(node, other_colour)]

    def _no_loop(self, colour: int, value: object) -> list[int]:
        nodes = as_buses(value, "a loop", self._domains[colour])
        is_loop = cannot_be_in_one_tree(self._graph, nodes, self._budget)
        require(is_loop, 'a "no loop" rule holds no loop and no barred link')
        return [-self._has(node, colour) for node in nodes]

    def _wall(self, colour: int, ends: list[object], value: object) -> list[int]:
        domain = self._domains[colour]
        one, other, *wall = as_buses(ends + as_list(value, "a wall"), "a wall", domain)
        is_wall = are_parted(self._graph, [one, other], wall, domain, self._budget)
        require(is_wall, "a path leads around a wall")
        in_wall = [self._has(node, colour) for node in wall]
        return [-self._has(one, colour), -self._has(other, colour), *in_wall]

    def _in_order(self, colour: int, value: object) -> list[int]:
        """Colours with one domain may be named in the order in which its nodes first take them."""
        domain = self._domains[colour]
        is_alike = colour > 0 and self._domains[colour - 1] is domain
        require(is_alike, 'an "in order" rule is for a colour that is unlike the one before')
        (node,) = as_buses([value], "a rule", domain)
        earlier = takewhile(lambda other: other != node, domain)
        return [-self._has(node, colour), *(self._has(other, colour - 1) for other in earlier)]
