"""A branch exchange: one open line is closed, and another on the loop that it makes is opened."""

from typing import NamedTuple

from .._arrays import IntArray
from .._compiled import in_place, in_place_step
from .radial_model import RadialModel
from .tree_flow import P, Q, TreeFlow, W, at_far_end

_ON_PATH, _HANGING = 1, 2


class Loop(NamedTuple):
    """The two paths from an open line's ends up to the bus where they meet, which is on neither."""

    paths: IntArray
    """A row of buses for each end."""
    lengths: IntArray
    marks: IntArray
    """Scratch space with an item for each bus. Each user sets them back to 0."""


@in_place
def find_loop(model: RadialModel, flow: TreeFlow, line: int, loop: Loop) -> None:
    first, second = model.ends[line, 0], model.ends[line, 1]
    _mark_up_to_root(flow, first, loop, _ON_PATH)
    top = second
    while not loop.marks[top]:
        top = flow.parent[top]
    _mark_up_to_root(flow, first, loop, 0)
    for side in range(2):
        length, bus = 0, model.ends[line, side]
        while bus != top:
            loop.paths[side, length] = bus
            length, bus = length + 1, flow.parent[bus]
        loop.lengths[side] = length


@in_place_step
def _mark_up_to_root(flow: TreeFlow, bus: int, loop: Loop, mark: int) -> None:
    while bus >= 0:
        loop.marks[bus] = mark
        bus = flow.parent[bus]


@in_place
def exchange(
    model: RadialModel, old: TreeFlow, new: TreeFlow, arc: int, loop: Loop, cut_at: int
) -> None:
    """Closes ``arc``, and opens the line above the bus at ``cut_at`` of the path that it feeds.

    ``new`` starts as a copy of ``old``. What the opened line carried now goes round the other way.
    """
    paths, lengths = loop.paths, loop.lengths
    feeding, fed = arc % 2, 1 - arc % 2
    for column in (P, Q):
        moved = old.arrived[paths[fed, cut_at], column]
        for place in range(lengths[feeding]):
            new.sent[paths[feeding, place], column] += moved
        for place in range(cut_at + 1, lengths[fed]):
            new.sent[paths[fed, place], column] -= moved
        new.sent[paths[fed, 0], column] = moved
        for place in range(1, cut_at + 1):
            new.sent[paths[fed, place], column] = moved - old.arrived[paths[fed, place - 1], column]

    above = model.ends[arc // 2, feeding]
    for place in range(cut_at + 1):
        bus = paths[fed, place]
        new.arc[bus], new.parent[bus], new.sent[bus, W] = arc, above, old.arrived[above, W]
        arc, above = old.arc[bus] ^ 1, bus  # the next line is now sent from its other end
    for side in range(2):
        for place in range(lengths[side]):
            bus = paths[side, place]
            for column in (P, Q):
                new.arrived[bus, column] = at_far_end(model, new, bus, column)
    _put_in_order(old, new, loop, fed, cut_at)


@in_place_step
def _put_in_order(old: TreeFlow, new: TreeFlow, loop: Loop, fed: int, cut_at: int) -> None:
    """Orders the buses: those that stay, then the reversed path, then all that hangs on it."""
    marks = loop.marks
    for place in range(cut_at + 1):
        marks[loop.paths[fed, place]] = _ON_PATH
    count = 0
    for bus in old.order:
        if not marks[bus] and old.parent[bus] >= 0 and marks[old.parent[bus]]:
            marks[bus] = _HANGING
        if not marks[bus]:
            new.order[count] = bus
            count += 1
    for place in range(cut_at + 1):
        new.order[count] = loop.paths[fed, place]
        count += 1
    for bus in old.order:
        if marks[bus] == _HANGING:
            new.order[count] = bus
            count += 1
        marks[bus] = 0
