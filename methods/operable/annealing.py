"""Simulated annealing over spanning forests, by branch exchanges."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import FloatArray, IntArray
from .._compiled import below, in_place, in_place_step
from .branch_exchange import Loop, exchange, find_loop
from .least_violation import NO_VIOLATION, NewtonArrays, minimise_violation
from .radial_model import RadialModel
from .tree_flow import P, Q, TreeFlow, copy_flow, violation_at

CURRENT, BEST = 0, 1

# This share of the moves is made on loops that have a violation. The others reshape the rest of the
# tree, which can make room for a later move.
_SHARE_AT_VIOLATIONS = 0.95
_DRAWS = 2**30


class Walk(NamedTuple):
    flow: TreeFlow
    trial: TreeFlow
    best: TreeFlow
    violations: FloatArray
    """The violation of ``flow`` at CURRENT, and that of ``best`` at BEST."""
    opened: IntArray
    """The open lines of ``flow`` that an exchange can close."""
    loop_violation: FloatArray
    """For each of those, the violation on the loop that it would make."""
    bus_violation: FloatArray
    loop: Loop
    random: NDArray[np.uint64]


@in_place
def anneal(
    model: RadialModel, walk: Walk, space: NewtonArrays, temperature: float, steps: int
) -> int:
    """Takes about ``steps`` Newton steps, or fewer if no violation is left. Gives their number.

    The temperature is a share of the violation on a move's own loop. So it means the same in a
    small grid as in a large one that has violations in many places.
    """
    flow, trial, violations, loop = walk.flow, walk.trial, walk.violations, walk.loop
    taken = 0
    while taken < steps and violations[BEST] >= NO_VIOLATION:
        place = _draw_open_line(walk)
        line = walk.opened[place]
        find_loop(model, flow, line, loop)
        side, cut_at = _draw_cut(walk)
        cut_line = flow.arc[loop.paths[side, cut_at]] // 2
        if not model.can_open[cut_line]:
            taken += 1
            continue
        copy_flow(flow, trial)
        exchange(model, flow, trial, 2 * line + 1 - side, loop, cut_at)
        scale = temperature * walk.loop_violation[place]
        tolerated = violations[CURRENT] - scale * np.log(_share(walk))
        violation, own_steps = minimise_violation(model, trial, space, np.inf, tolerated)
        taken += own_steps
        if violation < tolerated:
            walk.opened[place] = cut_line
            copy_flow(trial, flow)
            update_violations(model, walk, violation)
    return taken


@in_place
def update_violations(model: RadialModel, walk: Walk, violation: float) -> None:
    """Updates the walk's records after ``walk.flow`` has changed, and now has this violation."""
    walk.violations[CURRENT] = violation
    if violation < walk.violations[BEST]:
        walk.violations[BEST] = violation
        copy_flow(walk.flow, walk.best)
    for bus in range(len(walk.bus_violation)):
        walk.bus_violation[bus] = violation_at(model, walk.flow, bus)
    for place in range(len(walk.opened)):
        find_loop(model, walk.flow, walk.opened[place], walk.loop)
        walk.loop_violation[place] = 0.0
        for side in range(2):
            for at in range(walk.loop.lengths[side]):
                walk.loop_violation[place] += walk.bus_violation[walk.loop.paths[side, at]]


@in_place_step
def _share(walk: Walk) -> float:
    """A random number above 0 and up to 1."""
    return (1 + below(walk.random, _DRAWS)) / _DRAWS


@in_place_step
def _draw_open_line(walk: Walk) -> int:
    """Draws an open line, mostly in proportion to its loop's violation. Gives its index."""
    if _share(walk) < _SHARE_AT_VIOLATIONS:
        total = 0.0
        for violation in walk.loop_violation:
            total += violation
        left = _share(walk) * total
        for place in range(len(walk.opened)):
            left -= walk.loop_violation[place]
            if left < 0:
                return place
    return below(walk.random, len(walk.opened))


@in_place_step
def _draw_cut(walk: Walk) -> tuple[int, int]:
    """The less loaded of one or two random lines of the loop, as its path and its place there."""
    lengths = walk.loop.lengths
    least_load, chosen = np.inf, (0, 0)
    for draw in range(1 + below(walk.random, 2)):
        drawn = below(walk.random, lengths[0] + lengths[1])
        side, place = (0, drawn) if drawn < lengths[0] else (1, drawn - lengths[0])
        bus = walk.loop.paths[side, place]
        load = walk.flow.sent[bus, P] ** 2 + walk.flow.sent[bus, Q] ** 2
        if draw == 0 or load < least_load:
            least_load, chosen = load, (side, place)
    return chosen
