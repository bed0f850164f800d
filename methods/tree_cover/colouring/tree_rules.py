"""What follows because each colour is a tree: it has no loop, and it is connected.

The variables of one colour form a *layer*, in which two are neighbours if a plain link joins their
nodes. The first of them to become true is the layer's *root*. After each new value:

- A variable that has two neighbours in one *piece* of true variables would close a loop.
- A variable that false ones part from the root is cut off.

Both become false. If such a variable is true already, that is a conflict.

Only a conflict needs the clause behind such a value. ``loop_clause`` and ``wall_clause`` then work
it out from the trail as it was before ``place``. Each writes the clause into ``literals``, with
that variable first, and gives its size.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import IntArray
from ..._compiled import compiled, in_place_step
from .trail import FALSE, IS_CUT_OFF, OPEN, TRUE, WOULD_CLOSE_A_LOOP, Trail, make_true, was

NO_CONFLICT = -1


class Layers(NamedTuple):
    colour: IntArray
    """The colour of each variable."""
    first_variable: IntArray
    """For each colour, and then the number of variables."""
    start: IntArray
    neighbour: IntArray
    """The neighbours of variable v are at ``start[v]`` to ``start[v + 1] - 1``."""
    root: IntArray
    """The root variable of each colour, or -1."""
    applied: IntArray
    """How much of the trail these rules have been applied to."""


class Pieces(NamedTuple):
    """Union-find on the true variables. It never shortens a path, so that it can be undone."""

    parent: IntArray
    size: IntArray
    joined: IntArray
    """The variables that have been given a parent, oldest first."""
    joined_at: IntArray
    """For each of those, the place in the trail that caused it."""
    joined_count: IntArray


class Traversal(NamedTuple):
    """Working space. Each search uses new marks, so that nothing needs clearing."""

    mark: IntArray
    """For each variable, the mark of the search that last reached it."""
    last_mark: IntArray
    queue: IntArray
    """Two rows, for a search from two sides."""
    came_from: IntArray
    work: IntArray
    """All the work that the solver has done, in steps of about 25 ns."""


@compiled
def single_pieces(variable_count: int) -> Pieces:
    rows = np.ones((3, variable_count), dtype=np.int64)
    return Pieces(np.arange(variable_count), rows[0], rows[1], rows[2], np.zeros(1, dtype=np.int64))


@compiled
def new_traversal(variable_count: int) -> Traversal:
    rows = np.zeros((4, variable_count), dtype=np.int64)
    counts = np.zeros((2, 1), dtype=np.int64)
    return Traversal(rows[0], counts[0], rows[1:3], rows[3], counts[1])


@in_place_step
def apply_to_next(
    layers: Layers, pieces: Pieces, trail: Trail, search: Traversal
) -> tuple[int, int]:
    """Applies the rules to one more literal of the trail.

    Gives a true variable that should be false, and the reason; or else NO_CONFLICT.
    """
    place = layers.applied[0]
    layers.applied[0] += 1
    search.work[0] += 3
    variable = trail.literals[place] >> 1
    has_root = layers.root[layers.colour[variable]] >= 0
    if trail.value[2 * variable] == FALSE:
        # A variable that was cut off can cut off no others.
        if has_root and trail.reason[variable] != IS_CUT_OFF:
            return _cut_off_behind(layers, trail, search, variable), IS_CUT_OFF
    elif not _join_neighbours(layers, pieces, trail, variable):
        return variable, WOULD_CLOSE_A_LOOP
    elif not has_root:
        layers.root[layers.colour[variable]] = variable
        return _cut_off_from_root(layers, trail, search, variable), IS_CUT_OFF
    return NO_CONFLICT, 0


@in_place_step
def undo_from(layers: Layers, pieces: Pieces, trail: Trail, place: int) -> None:
    """Forgets what followed from this place in the trail, and from later ones."""
    layers.applied[0] = min(layers.applied[0], place)
    while pieces.joined_count[0] > 0 and pieces.joined_at[pieces.joined_count[0] - 1] >= place:
        pieces.joined_count[0] -= 1
        variable = pieces.joined[pieces.joined_count[0]]
        pieces.size[pieces.parent[variable]] -= pieces.size[variable]
        pieces.parent[variable] = variable
    for colour in range(len(layers.root)):
        if layers.root[colour] >= 0 and trail.place[layers.root[colour]] >= place:
            layers.root[colour] = -1


@in_place_step
def _piece_of(pieces: Pieces, variable: int) -> int:
    while pieces.parent[variable] != variable:
        variable = pieces.parent[variable]
    return variable


@in_place_step
def _join_neighbours(layers: Layers, pieces: Pieces, trail: Trail, variable: int) -> bool:
    """Joins a variable that has become true to its pieces. Gives False if it closes a loop."""
    start, neighbour, place = layers.start, layers.neighbour, trail.place[variable]
    own = variable
    for slot in range(start[variable], start[variable + 1]):
        if was(trail, neighbour[slot], TRUE, place):
            other = _piece_of(pieces, neighbour[slot])
            if other == own:
                return False
            if pieces.size[own] < pieces.size[other]:
                own, other = other, own
            pieces.parent[other] = own
            pieces.size[own] += pieces.size[other]
            pieces.joined[pieces.joined_count[0]] = other
            pieces.joined_at[pieces.joined_count[0]] = place
            pieces.joined_count[0] += 1
    # Only its own neighbours are looked at. Any other loop is found when it closes.
    for slot in range(start[variable], start[variable + 1]):
        beside = neighbour[slot]
        for far_slot in range(start[beside], start[beside + 1]):
            if trail.value[2 * beside] != OPEN:
                break
            far = neighbour[far_slot]
            if was(trail, far, TRUE, place) and _piece_of(pieces, far) == own:
                make_true(trail, 2 * beside + 1, WOULD_CLOSE_A_LOOP)
    return True


@in_place_step
def _cut_off_behind(layers: Layers, trail: Trail, search: Traversal, variable: int) -> int:
    """Cuts off what a variable has parted from the root by becoming false. Gives any conflict."""
    root, after = layers.root[layers.colour[variable]], trail.place[variable] + 1
    one = -1
    for slot in range(layers.start[variable], layers.start[variable + 1]):
        other = layers.neighbour[slot]
        is_cut_off = trail.value[2 * other] == FALSE and trail.reason[other] == IS_CUT_OFF
        if is_cut_off or was(trail, other, FALSE, after):
            continue
        if one < 0:
            one = other
            continue
        side, size = smaller_side(layers, trail, search, one, other, after)
        if size == 0:
            continue
        if search.mark[root] == search.mark[search.queue[side, 0]]:
            return _cut_off_all_but(layers, trail, search, root)
        for at in range(size):
            enclosed = search.queue[side, at]
            if trail.value[2 * enclosed] == TRUE:
                return enclosed  # type: ignore[no-any-return]
            if trail.value[2 * enclosed] == OPEN:
                make_true(trail, 2 * enclosed + 1, IS_CUT_OFF)
        if side == 0:
            one = other
    return NO_CONFLICT


@in_place_step
def smaller_side(
    layers: Layers, trail: Trail, search: Traversal, one: int, other: int, place: int
) -> tuple[int, int]:
    """Searches from two variables in turn, never through one that was false before this place.

    Gives the side that ran out first, which is listed in that row of ``search.queue``, and its
    size. The size is 0 if the two sides met.
    """
    mark, queue = search.mark, search.queue
    search.last_mark[0] += 2
    side, own_mark, far_mark = 0, search.last_mark[0] - 1, search.last_mark[0]
    queue[0, 0], queue[1, 0] = one, other
    mark[one], mark[other] = own_mark, far_mark
    own_size = far_size = 1
    done = 0
    while done < own_size:
        search.work[0] += 1
        here = queue[side, done]
        for slot in range(layers.start[here], layers.start[here + 1]):
            there = layers.neighbour[slot]
            if mark[there] == far_mark:
                return side, 0
            if mark[there] != own_mark and not was(trail, there, FALSE, place):
                mark[there], queue[side, own_size] = own_mark, there
                own_size += 1
        done += side  # both sides have now taken this step
        side = 1 - side
        own_mark, far_mark = far_mark, own_mark
        own_size, far_size = far_size, own_size
    return side, own_size


@in_place_step
def _cut_off_from_root(layers: Layers, trail: Trail, search: Traversal, root: int) -> int:
    """Cuts off all that a new root cannot reach. Gives any conflict."""
    search.last_mark[0] += 1
    search.mark[root], search.queue[0, 0] = search.last_mark[0], root
    done, count = 0, 1
    while done < count:
        here = search.queue[0, done]
        done += 1
        for slot in range(layers.start[here], layers.start[here + 1]):
            there = layers.neighbour[slot]
            is_new = search.mark[there] != search.last_mark[0]
            if is_new and not was(trail, there, FALSE, trail.place[root]):
                search.mark[there], search.queue[0, count] = search.last_mark[0], there
                count += 1
    search.work[0] += count
    return _cut_off_all_but(layers, trail, search, root)


@in_place_step
def _cut_off_all_but(layers: Layers, trail: Trail, search: Traversal, root: int) -> int:
    """Cuts off each variable of the root's layer that lacks its mark. Gives any conflict."""
    colour = layers.colour[root]
    first, end = layers.first_variable[colour], layers.first_variable[colour + 1]
    search.work[0] += (end - first) // 4
    for variable in range(first, end):
        if search.mark[variable] != search.mark[root] and trail.value[2 * variable] == TRUE:
            return variable
    for variable in range(first, end):
        if search.mark[variable] != search.mark[root] and trail.value[2 * variable] == OPEN:
            make_true(trail, 2 * variable + 1, IS_CUT_OFF)
    return NO_CONFLICT


@in_place_step
def loop_clause(
    layers: Layers, trail: Trail, search: Traversal, variable: int, place: int, literals: IntArray
) -> int:
    """The clause that not all variables are true on the shortest loop that this one would close."""
    mark, came_from, queue = search.mark, search.came_from, search.queue
    search.last_mark[0] += 1
    queue[0, 0], came_from[variable] = variable, -1
    done, count = 0, 1
    while True:
        here = queue[0, done]
        done += 1
        search.work[0] += 2
        for slot in range(layers.start[here], layers.start[here + 1]):
            there = layers.neighbour[slot]
            if there == came_from[here] or not was(trail, there, TRUE, place):
                continue
            if mark[there] != search.last_mark[0]:
                mark[there], came_from[there], queue[0, count] = search.last_mark[0], here, there
                count += 1
                continue
            # Two paths from the variable have met.
            literals[0], size = 2 * variable + 1, 1
            for on_path in (here, there):
                while on_path != variable:
                    literals[size] = 2 * on_path + 1
                    size += 1
                    on_path = came_from[on_path]
            return size


@in_place_step
def wall_clause(
    layers: Layers, trail: Trail, search: Traversal, variable: int, place: int, literals: IntArray
) -> int:
    """The clause that if the variable and the root are true, so is one of those that part them.

    The parting variables, which are all false, are a vertex cut: in the certificate, a *wall*. Of
    those around the smaller side, the clause needs only the ones that the other side can reach.
    """
    mark, queue, root = search.mark, search.queue, layers.root[layers.colour[variable]]
    side, enclosed_count = smaller_side(layers, trail, search, variable, root, place)
    search.last_mark[0] += 2
    enclosed, around, reached = mark[queue[side, 0]], search.last_mark[0] - 1, search.last_mark[0]
    for at in range(enclosed_count):
        for slot in range(layers.start[queue[side, at]], layers.start[queue[side, at] + 1]):
            if mark[layers.neighbour[slot]] != enclosed:
                mark[layers.neighbour[slot]] = around

    literals[0], literals[1], size = 2 * variable + 1, 2 * root + 1, 2
    far_side = 1 - side
    mark[queue[far_side, 0]] = reached
    done, count = 0, 1
    while done < count:
        here = queue[far_side, done]
        done += 1
        for slot in range(layers.start[here], layers.start[here + 1]):
            there = layers.neighbour[slot]
            if mark[there] == around:
                literals[size] = 2 * there
                size += 1
            elif mark[there] != reached:
                queue[far_side, count] = there
                count += 1
            mark[there] = reached
    search.work[0] += count
    return size
