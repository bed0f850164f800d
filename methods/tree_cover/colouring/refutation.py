"""Writes out why a question's answer is no, in the format of docs/proofs.md.

The search keeps only the question. It is asked again here, and the empty clause is traced back
through its sources, so that only the clauses that it needed are written.
"""

from collections import deque
from graphlib import TopologicalSorter

from .clauses import (
    IN_ORDER,
    KIND,
    LEARNED,
    LITERALS,
    NO_LOOP,
    ONE_COLOUR,
    SIZE,
    SOME_COLOUR,
    SOURCE_COUNT,
    WALL,
)
from .question import Attempt, Question
from .solving import EMPTY_CLAUSE, explain
from .trail import IS_CUT_OFF

Rule = list[object]


def refutation(question: Question, bus_of: list[int]) -> tuple[list[Rule], list[list[int]]]:
    """The rules, and the chains that lead from them to the empty clause."""
    attempt = Attempt(question)
    deque(attempt.run(), maxlen=0)
    trace = _Trace(attempt, question, bus_of)
    learned = [
        name for name in TopologicalSorter(trace.chains).static_order() if name in trace.chains
    ]
    number = {name: at for at, name in enumerate([*trace.rules, *learned])}
    chains = [[number[source] for source in trace.chains[name]] for name in learned]
    return list(trace.rules.values()), chains


class _Trace:
    """All that the empty clause rests on. Clauses and facts have the solver's names for them."""

    def __init__(self, attempt: Attempt, question: Question, bus_of: list[int]) -> None:
        self._solver = solver = attempt.solver
        self._bus = [bus_of[node] for node in attempt.node_of.tolist()]
        self._colour = solver.layers.colour.tolist()
        self._next_name = len(solver.clauses.memory)  # for rules that the solver never stored
        self.rules: dict[int, Rule] = {}
        self.chains: dict[int, list[int]] = {}
        if uncoloured := set(question.nodes.tolist()) - set(attempt.node_of.tolist()):
            self.rules[0] = ["some colour", bus_of[min(uncoloured)]]
            return
        waiting = [int(solver.counts[EMPTY_CLAUSE])]
        while waiting:
            name = waiting.pop()
            if name in self.rules or name in self.chains:
                continue
            if name >= 0 and (kind := solver.clauses.memory[name + KIND]) != LEARNED:
                self.rules[name] = self._rule(kind, self._literals(name))
            else:
                self.chains[name] = self._sources(name) if name >= 0 else self._fact(-1 - name)
                waiting += self.chains[name]

    def _literals(self, clause: int) -> list[int]:
        memory, first = self._solver.clauses.memory, clause + LITERALS
        return list(map(int, memory[first : first + memory[clause + SIZE]]))

    def _sources(self, clause: int) -> list[int]:
        memory = self._solver.clauses.memory
        first = clause + LITERALS + memory[clause + SIZE]
        return list(map(int, memory[first : first + memory[clause + SOURCE_COUNT]]))

    def _fact(self, variable: int) -> list[int]:
        """The sources of a fact: its reason, and the facts about the other variables in that."""
        trail = self._solver.trail
        name = reason = int(trail.reason[variable])
        if reason >= 0:
            literals = self._literals(reason)
        else:
            size = explain(self._solver, variable, reason, int(trail.place[variable]))
            literals = self._solver.explanation[:size].tolist()
            name, self._next_name = self._next_name, self._next_name + 1
            self.rules[name] = self._rule(WALL if reason == IS_CUT_OFF else NO_LOOP, literals)
        return [name, *(-1 - (literal >> 1) for literal in literals if literal >> 1 != variable)]

    def _rule(self, kind: int, literals: list[int]) -> Rule:
        has = [self._bus[literal >> 1] for literal in literals if literal % 2 == 0]
        has_not = [self._bus[literal >> 1] for literal in literals if literal % 2 == 1]
        colours = [self._colour[literal >> 1] for literal in literals if literal % 2 == 1]
        if kind == SOME_COLOUR:
            return ["some colour", has[0]]
        if kind == ONE_COLOUR:
            return ["one colour", has_not[0], *colours]
        if kind == IN_ORDER:
            return ["in order", colours[0], has_not[0]]
        if kind == NO_LOOP:
            return ["no loop", colours[0], has_not]
        return ["wall", colours[0], *has_not, has]
