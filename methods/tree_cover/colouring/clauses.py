"""Stores the clauses, and finds the literals that they force (unit propagation).

A clause can force nothing while two of its literals are not false. So it *watches* its first two,
and is looked at only when one of those becomes false. The clauses that watch a literal form a
chain.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arrays import IntArray
from ..._compiled import compiled, in_place_step
from .trail import FALSE, TRUE, Trail, make_true

NO_CLAUSE = -1

# A clause is named by where it begins in the memory. These are its fields, counted from there.
# NEXT_WATCHER has one item for each watched literal. After the literals come the SOURCE_COUNT
# clauses that it was learned from.
SIZE, KIND, STATUS, SOURCE_COUNT, NEXT_WATCHER, LITERALS = 0, 1, 2, 3, 4, 6

SOME_COLOUR, ONE_COLOUR, NO_LOOP, WALL, IN_ORDER, LEARNED = range(6)
"""The kinds. All but the last are the rules of docs/proofs.md."""

DROPPED, IDLE, IN_USE, KEPT = range(4)
"""The statuses. A dropped clause watches nothing, and stays in the memory only for the proof."""


class Clauses(NamedTuple):
    memory: NDArray[np.int32]
    used: IntArray
    """How many items of the memory are in use."""
    first_watcher: NDArray[np.int32]
    """For each literal, the first clause of the chain that watches it."""
    propagated: IntArray
    """How many literals of the trail have been propagated."""


@compiled
def no_clauses(variable_count: int, capacity: int) -> Clauses:
    counts = np.zeros((2, 1), dtype=np.int64)
    first_watcher = np.full(2 * variable_count, NO_CLAUSE, dtype=np.int32)
    return Clauses(np.empty(capacity, dtype=np.int32), counts[0], first_watcher, counts[1])


@in_place_step
def add_clause(clauses: Clauses, literals: IntArray, size: int, kind: int, status: int) -> int:
    """Adds the clause of the first ``size`` literals. The caller has made sure of the room."""
    memory, clause = clauses.memory, clauses.used[0]
    memory[clause + SIZE], memory[clause + KIND] = size, kind
    memory[clause + STATUS], memory[clause + SOURCE_COUNT] = status, 0
    for at in range(size):
        memory[clause + LITERALS + at] = literals[at]
    clauses.used[0] += LITERALS + size
    _watch(clauses, clause)
    return clause  # type: ignore[no-any-return]


@in_place_step
def _watch(clauses: Clauses, clause: int) -> None:
    if clauses.memory[clause + SIZE] >= 2:
        for side in range(2):
            literal = clauses.memory[clause + LITERALS + side]
            clauses.memory[clause + NEXT_WATCHER + side] = clauses.first_watcher[literal]
            clauses.first_watcher[literal] = clause


@in_place_step
def drop_idle_clauses(clauses: Clauses) -> None:
    """Drops the clauses that no conflict has used since the last call, as each slows the solver."""
    memory = clauses.memory
    for literal in range(len(clauses.first_watcher)):
        clauses.first_watcher[literal] = NO_CLAUSE
    clause = 0
    while clause < clauses.used[0]:
        if memory[clause + STATUS] == IDLE:
            memory[clause + STATUS] = DROPPED
        elif memory[clause + STATUS] == IN_USE:
            memory[clause + STATUS] = IDLE
        if memory[clause + STATUS] != DROPPED:
            _watch(clauses, clause)
        clause += LITERALS + memory[clause + SIZE] + memory[clause + SOURCE_COUNT]


@in_place_step
def propagate(clauses: Clauses, trail: Trail, work: IntArray) -> int:
    """Makes true what the clauses force. Gives a clause that is false, or else NO_CLAUSE."""
    memory, first_watcher, value = clauses.memory, clauses.first_watcher, trail.value
    while clauses.propagated[0] < trail.length[0]:
        false_literal = trail.literals[clauses.propagated[0]] ^ 1
        clauses.propagated[0] += 1
        clause, pointed_to_from = first_watcher[false_literal], -1
        while clause != NO_CLAUSE:
            work[0] += 1
            side = 0 if memory[clause + LITERALS] == false_literal else 1
            next_clause = memory[clause + NEXT_WATCHER + side]
            other = memory[clause + LITERALS + 1 - side]
            spare = -1 if value[other] == TRUE else _place_of_spare_literal(clauses, trail, clause)
            if spare >= 0:  # the clause leaves this chain, and watches that literal
                literal, memory[spare] = memory[spare], false_literal
                memory[clause + LITERALS + side] = literal
                memory[clause + NEXT_WATCHER + side] = first_watcher[literal]
                first_watcher[literal] = clause
                if pointed_to_from < 0:
                    first_watcher[false_literal] = next_clause
                else:
                    memory[pointed_to_from] = next_clause
            elif value[other] == FALSE:
                return clause  # type: ignore[no-any-return]
            else:
                if value[other] != TRUE:
                    make_true(trail, other, clause)
                pointed_to_from = clause + NEXT_WATCHER + side
            clause = next_clause
    return NO_CLAUSE


@in_place_step
def _place_of_spare_literal(clauses: Clauses, trail: Trail, clause: int) -> int:
    """Where in the memory the clause has a literal that is neither watched nor false, or -1."""
    for at in range(clause + LITERALS + 2, clause + LITERALS + clauses.memory[clause + SIZE]):
        if trail.value[clauses.memory[at]] != FALSE:
            return at
    return -1
