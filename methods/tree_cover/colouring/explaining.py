"""Works out the clause by which a rule of ``tree_rules`` has made a variable false.

Each function looks at the trail as it was before ``place``, writes the clause into ``literals``
with that variable first, and gives its size.
"""

from ..._arrays import IntArray
from ..._compiled import in_place_step
from .trail import TRUE, Trail, was
from .tree_rules import Layers, Search, smaller_side


@in_place_step
def loop_clause(
    layers: Layers, trail: Trail, search: Search, variable: int, place: int, literals: IntArray
) -> int:
    """Not all of the shortest loop that the variable would close."""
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
    layers: Layers, trail: Trail, search: Search, variable: int, place: int, literals: IntArray
) -> int:
    """Not both the variable and the root, or else one of the false variables that part them.

    Those are the *wall*. Of the false ones around the smaller side, it needs only those that can
    be reached from the other side.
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
