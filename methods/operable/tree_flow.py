"""A spanning forest with a power flow on it, and that flow's constraint violation."""

from typing import NamedTuple

import numpy as np

from .._arrays import FloatArray, IntArray
from .._compiled import in_place, in_place_step
from .radial_model import RadialModel

W, P, Q = 0, 1, 2
"""The columns of a state: squared voltage, real power and reactive power."""

LOWEST_W = 0.25
"""Where a voltage collapses, the currents are worked out as if it had stopped here."""


class TreeFlow(NamedTuple):
    """Each tree hangs from a root. All arrays have a row for each bus."""

    arc: IntArray
    """The arc that feeds the bus, or -1 at a root."""
    parent: IntArray
    order: IntArray
    """The buses, each after its parent."""
    sent: FloatArray
    """The parent's w, and the P and Q that it sends toward this bus."""
    arrived: FloatArray
    """Its own w, and the P and Q that arrive."""
    supplied: FloatArray
    """Its own w, and the P and Q that its generators must make to balance it."""


def blank_flow(bus_count: int) -> TreeFlow:
    links = (np.full(bus_count, -1) for _ in range(3))
    return TreeFlow(*links, *(np.zeros((bus_count, 3)) for _ in range(3)))


def idle_flow(model: RadialModel, opened: IntArray) -> TreeFlow:
    """The forest that this set leaves, with no power sent anywhere."""
    flow = blank_flow(len(model.load))
    arcs_from: list[list[tuple[int, int]]] = [[] for _ in model.load]
    for line in np.setdiff1d(np.arange(len(model.ends)), opened).tolist():
        first, second = model.ends[line].tolist()
        arcs_from[first].append((2 * line, second))
        arcs_from[second].append((2 * line + 1, first))
    reached: dict[int, None] = {}  # in the order in which they are reached
    for root in range(len(arcs_from)):
        waiting = [] if root in reached else [root]
        reached.setdefault(root)
        while waiting:
            bus = waiting.pop()
            for arc, child in arcs_from[bus]:
                if child not in reached:
                    flow.arc[child], flow.parent[child], reached[child] = arc, bus, None
                    waiting.append(child)
    flow.order[:] = list(reached)
    _spread_voltages(model, flow)
    return flow


@in_place
def _spread_voltages(model: RadialModel, flow: TreeFlow) -> None:
    for bus in flow.order:
        if flow.parent[bus] < 0:
            flow.arrived[bus, W] = 1.0
            continue
        flow.sent[bus, W] = flow.arrived[flow.parent[bus], W]
        for column in range(3):
            flow.arrived[bus, column] = at_far_end(model, flow, bus, column)


@in_place
def copy_flow(source: TreeFlow, target: TreeFlow) -> None:
    for bus in range(len(source.arc)):
        target.arc[bus] = source.arc[bus]
        target.parent[bus] = source.parent[bus]
        target.order[bus] = source.order[bus]
        for column in range(3):
            target.sent[bus, column] = source.sent[bus, column]
            target.arrived[bus, column] = source.arrived[bus, column]
            target.supplied[bus, column] = source.supplied[bus, column]


@in_place_step
def at_far_end(model: RadialModel, flow: TreeFlow, bus: int, column: int) -> float:
    """The w, P or Q that arrives at this bus from what is sent to it."""
    w, real, reactive = flow.sent[bus, W], flow.sent[bus, P], flow.sent[bus, Q]
    squared_current = (real * real + reactive * reactive) / max(w, LOWEST_W)
    transfer, arc = model.transfer, flow.arc[bus]
    of_power = transfer[arc, column, P] * real + transfer[arc, column, Q] * reactive
    of_current = transfer[arc, column, 3] * squared_current
    value: float = transfer[arc, column, W] * w + of_current + of_power
    return value


@in_place_step
def beyond(value: float, least: float, most: float) -> float:
    """How far a value is above its limits, or, if negative, below them."""
    return value - min(max(value, least), most)


@in_place_step
def balance(model: RadialModel, flow: TreeFlow) -> None:
    """Works out ``supplied``."""
    for bus in range(len(flow.arc)):
        w = flow.supplied[bus, W] = flow.arrived[bus, W]
        for column in (P, Q):
            drawn = model.load[bus, column - 1] + model.shunt[bus, column - 1] * w
            flow.supplied[bus, column] = drawn - flow.arrived[bus, column]
    for bus in range(len(flow.arc)):
        if flow.arc[bus] >= 0:
            for column in (P, Q):
                flow.supplied[flow.parent[bus], column] += flow.sent[bus, column]


@in_place_step
def violation_at(model: RadialModel, flow: TreeFlow, bus: int) -> float:
    """Half the weighted sum of the squared excesses at a bus, and on the line that feeds it."""
    total = 0.0
    for column in range(3):
        least, most = model.limits[bus, column, 0], model.limits[bus, column, 1]
        excess = beyond(flow.supplied[bus, column], least, most)
        total += model.weight[bus, column] * excess * excess
    if flow.arc[bus] >= 0:
        most = model.most_flow[flow.arc[bus] // 2]
        for end in (flow.sent, flow.arrived):
            squared = end[bus, P] * end[bus, P] + end[bus, Q] * end[bus, Q]
            if squared > most * most:
                total += model.flow_weight[flow.arc[bus] // 2] * (np.sqrt(squared) - most) ** 2
    return total / 2


@in_place
def violation_of(model: RadialModel, flow: TreeFlow) -> float:
    """The violation summed over all buses. It is 0 if the flow is feasible."""
    balance(model, flow)
    total = 0.0
    for bus in range(len(flow.arc)):
        total += violation_at(model, flow, bus)
    return total
