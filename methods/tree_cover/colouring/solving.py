"""The main loop: choose a value, follow what it forces, and learn a clause from each conflict."""

from typing import NamedTuple

from ..._arrays import BoolArray, IntArray
from ..._compiled import in_place, in_place_step
from .clauses import (
    IDLE,
    IN_USE,
    KEPT,
    LEARNED,
    LITERALS,
    NO_CLAUSE,
    NO_LOOP,
    SIZE,
    SOURCE_COUNT,
    STATUS,
    WALL,
    Clauses,
    add_clause,
    drop_idle_clauses,
    propagate,
)
from .ranking import Ranking, decay, put_back, remove_best, reward
from .trail import CHOSEN, IS_CUT_OFF, OPEN, TRUE, Trail, make_true
from .tree_rules import (
    NO_CONFLICT,
    Layers,
    Pieces,
    Traversal,
    apply_to_next,
    loop_clause,
    undo_from,
    wall_clause,
)

NO, YES, UNDECIDED, OUT_OF_MEMORY = range(4)

# The conflicts between restarts are 1, 2, 1, 4, 1, 2, 1, 8... times this. A restart undoes every
# choice, so that the variables of recent conflicts can come first.
_CONFLICTS_PER_RESTART = 100
# The solver prefers the values of its longest trail without a conflict (target phases). It forgets
# the length of that trail after so many restarts, and can then leave a dead end.
_RESTARTS_PER_AIM = 8
_CONFLICTS_BEFORE_DROPPING = 4000
# A clause over this many levels or fewer is likely to be of use again, and is never dropped.
_MOST_LEVELS_TO_KEEP = 3

# The items of ``Solver.counts``.
CONFLICTS, RESTARTS, NEXT_RESTART, NEXT_DROPPING, AIM_LENGTH, EMPTY_CLAUSE = range(6)


class Solver(NamedTuple):
    trail: Trail
    clauses: Clauses
    ranking: Ranking
    layers: Layers
    pieces: Pieces
    search: Traversal
    colours_clause: IntArray
    """For each variable, the clause that its node has some colour."""
    is_wished: BoolArray
    """For each variable, whether it is true in the colouring that the solver aims for."""
    counts: IntArray
    is_in_conflict: BoolArray
    """For each variable. This and the rest are working space for one conflict."""
    learned: IntArray
    sources: IntArray
    explanation: IntArray


@in_place
def advance(solver: Solver, work: int) -> int:
    """Goes on for about this much work. Where it pauses has no effect on what it does."""
    trail, layers, counts = solver.trail, solver.layers, solver.counts
    pause_at = solver.search.work[0] + work
    while counts[EMPTY_CLAUSE] == NO_CLAUSE:
        if not _has_room(solver):
            return OUT_OF_MEMORY
        if solver.search.work[0] >= pause_at:
            return UNDECIDED
        conflict = propagate(solver.clauses, trail, solver.search.work)
        if conflict == NO_CLAUSE and layers.applied[0] < trail.length[0]:
            variable, reason = apply_to_next(layers, solver.pieces, trail, solver.search)
            if variable == NO_CONFLICT:
                continue
            # A loop is closed by the literal just applied; a wall includes that literal.
            place = layers.applied[0] if reason == IS_CUT_OFF else layers.applied[0] - 1
            conflict = _add_explanation(solver, variable, reason, place)
        if conflict != NO_CLAUSE:
            _learn(solver, conflict)
        elif counts[CONFLICTS] >= counts[NEXT_RESTART]:
            _restart(solver)
        elif not _choose(solver):
            return YES
    return NO


@in_place_step
def _has_room(solver: Solver) -> bool:
    """Whether two more clauses are sure to fit, one of them with its sources."""
    free = len(solver.clauses.memory) - solver.clauses.used[0]
    return free > 3 * (len(solver.sources) + LITERALS)  # type: ignore[no-any-return]


@in_place_step
def _choose(solver: Solver) -> bool:
    """Gives a value to the best open variable or its node. Gives False if none is open."""
    trail, ranking, memory = solver.trail, solver.ranking, solver.clauses.memory
    while ranking.length[0] > 0 and trail.value[2 * ranking.heap[0]] != OPEN:
        remove_best(ranking)
        solver.search.work[0] += 2
    if ranking.length[0] == 0:
        return False
    # The node gets the colour that is wished for it, if that is still open.
    literal, clause = 2 * ranking.heap[0] + 1, solver.colours_clause[ranking.heap[0]]
    for at in range(clause + LITERALS, clause + LITERALS + memory[clause + SIZE]):
        if trail.value[memory[at]] == OPEN and solver.is_wished[memory[at] >> 1]:
            literal = memory[at]
    trail.level_start[trail.choice_count[0]] = trail.length[0]
    trail.choice_count[0] += 1
    make_true(trail, literal, CHOSEN)
    return True


@in_place_step
def _restart(solver: Solver) -> None:
    counts = solver.counts
    _go_back(solver, 0)
    counts[RESTARTS] += 1
    lowest_bit = counts[RESTARTS] & -counts[RESTARTS]
    counts[NEXT_RESTART] = counts[CONFLICTS] + _CONFLICTS_PER_RESTART * lowest_bit
    if counts[RESTARTS] % _RESTARTS_PER_AIM == 0:
        counts[AIM_LENGTH] = 0
    if counts[CONFLICTS] >= counts[NEXT_DROPPING] + _CONFLICTS_BEFORE_DROPPING:
        counts[NEXT_DROPPING] = counts[CONFLICTS]
        drop_idle_clauses(solver.clauses)


@in_place_step
def _go_back(solver: Solver, level: int) -> None:
    """Undoes every choice after the first ``level``, and all that followed from them."""
    trail = solver.trail
    if level < trail.choice_count[0]:
        length = trail.level_start[level]
        undo_from(solver.layers, solver.pieces, trail, length)
        for place in range(trail.length[0] - 1, length - 1, -1):
            literal = trail.literals[place]
            trail.value[literal] = trail.value[literal ^ 1] = OPEN
            put_back(solver.ranking, literal >> 1)
        trail.choice_count[0] = level
        trail.length[0] = solver.clauses.propagated[0] = length


@in_place
def explain(solver: Solver, variable: int, reason: int, place: int) -> int:
    """Writes the clause behind a tree rule into ``solver.explanation``, and gives its size."""
    layers, trail, search = solver.layers, solver.trail, solver.search
    if reason == IS_CUT_OFF:
        return wall_clause(layers, trail, search, variable, place, solver.explanation)
    return loop_clause(layers, trail, search, variable, place, solver.explanation)


@in_place_step
def _add_explanation(solver: Solver, variable: int, reason: int, place: int) -> int:
    literals, place_of = solver.explanation, solver.trail.place
    size = explain(solver, variable, reason, place)
    for watched in range(2):  # the two that will be the first to be undone
        for at in range(watched + 1, size):
            if place_of[literals[at] >> 1] > place_of[literals[watched] >> 1]:
                literals[watched], literals[at] = literals[at], literals[watched]
    kind = WALL if reason == IS_CUT_OFF else NO_LOOP
    status = KEPT if size <= _MOST_LEVELS_TO_KEEP else IN_USE
    return add_clause(solver.clauses, literals, size, kind, status)


@in_place_step
def _learn(solver: Solver, conflict: int) -> None:
    """Learns a clause from one that is false, and goes back to where that forces a new value.

    It walks back along the trail, and replaces each variable of the conflict by those of its
    reason, until only one of the last level is left (the first unique implication point). A
    variable of an earlier level is replaced only if that adds no other. One of level 0 is a *fact*,
    and is left out. The clauses and facts used are noted as the *sources*; the fact about variable
    v is written -1 - v.
    """
    trail, memory, learned = solver.trail, solver.clauses.memory, solver.learned
    last_level = 0
    for at in range(conflict + LITERALS, conflict + LITERALS + memory[conflict + SIZE]):
        last_level = max(last_level, trail.level[memory[at] >> 1])
    waiting, waiting_at_last_level = _take_in(solver, conflict, last_level)
    solver.sources[0], source_count = conflict, 1
    size, level_count, place = 0, 0, trail.length[0]
    while waiting > 0:
        place -= 1
        variable = trail.literals[place] >> 1
        if not solver.is_in_conflict[variable]:
            continue
        level, source = trail.level[variable], trail.reason[variable]
        if level == last_level:
            is_replaced = waiting_at_last_level > 1
            waiting_at_last_level -= 1
        else:
            is_replaced = source >= 0 and _adds_nothing(solver, source)
        if level == 0:
            solver.sources[source_count] = -1 - variable
            source_count += 1
        elif is_replaced:
            if source < 0:
                if not _has_room(solver):
                    return  # and the main loop gives up
                source = trail.reason[variable] = _add_explanation(solver, variable, source, place)
            added, added_at_last_level = _take_in(solver, source, last_level)
            waiting += added
            waiting_at_last_level += added_at_last_level
            solver.sources[source_count] = source
            source_count += 1
        else:
            if size == 0 or level != trail.level[learned[size - 1] >> 1]:
                level_count += 1
            learned[size] = trail.literals[place] ^ 1
            size += 1
        solver.is_in_conflict[variable] = False
        waiting -= 1
    solver.search.work[0] += (trail.length[0] - place) // 16

    status = KEPT if level_count <= _MOST_LEVELS_TO_KEEP else IN_USE
    clause = add_clause(solver.clauses, learned, size, LEARNED, status)
    memory[clause + SOURCE_COUNT] = source_count
    for at in range(source_count):
        memory[clause + LITERALS + size + at] = solver.sources[at]
    solver.clauses.used[0] += source_count
    if size == 0:
        solver.counts[EMPTY_CLAUSE] = clause
        return
    solver.counts[CONFLICTS] += 1
    decay(solver.ranking)
    _aim_for(solver, trail.level_start[last_level - 1])
    _go_back(solver, trail.level[learned[1] >> 1] if size > 1 else 0)
    make_true(trail, learned[0], clause)


@in_place_step
def _take_in(solver: Solver, clause: int, last_level: int) -> tuple[int, int]:
    """Adds a clause's variables to the conflict. Counts the new ones: in all, and at last_level."""
    memory = solver.clauses.memory
    if memory[clause + STATUS] == IDLE:
        memory[clause + STATUS] = IN_USE
    solver.search.work[0] += memory[clause + SIZE]
    added = added_at_last_level = 0
    for at in range(clause + LITERALS, clause + LITERALS + memory[clause + SIZE]):
        variable = memory[at] >> 1
        if not solver.is_in_conflict[variable]:
            solver.is_in_conflict[variable] = True
            reward(solver.ranking, variable)
            added += 1
            if solver.trail.level[variable] == last_level:
                added_at_last_level += 1
    return added, added_at_last_level


@in_place_step
def _adds_nothing(solver: Solver, clause: int) -> bool:
    """Whether each variable of the clause is in the conflict already, or is a fact."""
    memory = solver.clauses.memory
    for at in range(clause + LITERALS, clause + LITERALS + memory[clause + SIZE]):
        variable = memory[at] >> 1
        if not solver.is_in_conflict[variable] and solver.trail.level[variable] > 0:
            return False
    return True


@in_place_step
def _aim_for(solver: Solver, length: int) -> None:
    """Prefers the values of this much of the trail, if no longer one has been free of conflict."""
    if length > solver.counts[AIM_LENGTH]:
        solver.counts[AIM_LENGTH] = length
        for place in range(length):
            variable = solver.trail.literals[place] >> 1
            solver.is_wished[variable] = solver.trail.value[2 * variable] == TRUE
