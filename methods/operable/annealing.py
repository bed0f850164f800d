"""Simulated annealing over spanning forests, by branch exchanges."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import FloatArray, IntArray
from .._compiled import in_place, in_place_step
from .._randomness import below
from .exchanging import Loop, exchange, find_loop
from .radial_model import RadialModel
from .settling import NO_STRAIN, Workspace, settle
from .tree_flow import P, Q, TreeFlow, copy_flow, strain_at

CURRENT, BEST = 0, 1

# This share of the moves is made on loops that are under strain. The others reshape the rest of the
# tree, which can make room for a later move.
_SHARE_UNDER_STRAIN = 0.95
_DRAWS = 2**30


class Walk(NamedTuple):
    flow: TreeFlow
    trial: TreeFlow
    best: TreeFlow
    strains: FloatArray
    """At CURRENT that of ``flow``, and at BEST that of ``best``."""
    opened: IntArray
    """The open lines of ``flow`` that an exchange can close."""
    loop_strain: FloatArray
    """For each of those, the strain on the loop that it would make."""
    bus_strain: FloatArray
    loop: Loop
    random: NDArray[np.uint64]


@in_place
def anneal(model: RadialModel, walk: Walk, space: Workspace, temperature: float, steps: int) -> int:
    """Takes about so many Newton steps, or stops at a forest without strain. Gives their number.

    The temperature is a share of the strain on a move's own loop. So it means the same in a small
    grid as in a large one that has trouble in many places.
    """
    flow, trial, strains, loop = walk.flow, walk.trial, walk.strains, walk.loop
    taken = 0
    while taken < steps and strains[BEST] >= NO_STRAIN:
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
        tolerated = strains[CURRENT] - temperature * walk.loop_strain[place] * np.log(_share(walk))
        strain, own_steps = settle(model, trial, space, np.inf, tolerated)
        taken += own_steps
        if strain < tolerated:
            walk.opened[place] = cut_line
            copy_flow(trial, flow)
            take_stock(model, walk, strain)
    return taken


@in_place
def take_stock(model: RadialModel, walk: Walk, strain: float) -> None:
    """After ``walk.flow`` has changed, and now has this strain."""
    walk.strains[CURRENT] = strain
    if strain < walk.strains[BEST]:
        walk.strains[BEST] = strain
        copy_flow(walk.flow, walk.best)
    for bus in range(len(walk.bus_strain)):
        walk.bus_strain[bus] = strain_at(model, walk.flow, bus)
    for place in range(len(walk.opened)):
        find_loop(model, walk.flow, walk.opened[place], walk.loop)
        walk.loop_strain[place] = 0.0
        for side in range(2):
            for at in range(walk.loop.lengths[side]):
                walk.loop_strain[place] += walk.bus_strain[walk.loop.paths[side, at]]


@in_place_step
def _share(walk: Walk) -> float:
    """A random number above 0 and up to 1."""
    return (1 + below(walk.random, _DRAWS)) / _DRAWS


@in_place_step
def _draw_open_line(walk: Walk) -> int:
    """Its place in ``walk.opened``."""
    if _share(walk) < _SHARE_UNDER_STRAIN:
        total = 0.0
        for strain in walk.loop_strain:
            total += strain
        left = _share(walk) * total
        for place in range(len(walk.opened)):
            left -= walk.loop_strain[place]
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
