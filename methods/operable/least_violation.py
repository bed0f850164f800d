"""The least constraint violation of a forest, over all dispatches and voltages: Newton's method.

Each step takes one sweep up the trees and one down. On the way up, the violation of each subtree is
summed up as a quadratic *form*: a symmetric 4 x 4 matrix M, whose value at y = (a, b, c, 1) is
y M y / 2. The first of a, b and c is always a change of w. The other two are either changes of P
and Q, or the Lagrange multipliers (*duals*) of a bus's balance of P and Q. In duals, the forms of
all that meets at a bus add up.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import FloatArray
from .._compiled import in_place, in_place_step
from .radial_model import RadialModel
from .tree_flow import (
    LOWEST_W,
    P,
    Q,
    TreeFlow,
    W,
    at_far_end,
    balance,
    beyond,
    blank_flow,
    copy_flow,
    violation_of,
)

NO_VIOLATION = 1e-14
_ONE = 3  # the place of the constant 1 in a form

_MOST_STEPS = 40
_MOST_SHORTENINGS = 8
_LEAST_GAIN = 0.003  # a step that promises less than this share of the violation is not taken
# A forest is given up if a step promises no less than this multiple of the violation that is
# wanted, or if so many steps like the next would not get there.
_HOPELESS_MULTIPLE = 2
_HOPEFUL_STEPS = 4

_LEAST_CURVATURE = 1e-5
_REACH = 0.03  # as a share of the size of the violations


class NewtonArrays(NamedTuple):
    at_bus: FloatArray
    """For each bus, its subtree's form in the changes of what arrives."""
    at_parent: FloatArray
    """The same with the line that feeds it, in the parent's w and duals."""
    dual: FloatArray
    """For each bus, the change of its w and its two duals, in the last step."""
    scratch: FloatArray
    before: TreeFlow


def blank_newton_arrays(bus_count: int) -> NewtonArrays:
    return NewtonArrays(
        at_bus=np.zeros((bus_count, 4, 4)),
        at_parent=np.zeros((bus_count, 4, 4)),
        dual=np.zeros((bus_count, 3)),
        scratch=np.zeros((3, 4, 4)),
        before=blank_flow(bus_count),
    )


@in_place
def minimise_violation(
    model: RadialModel, flow: TreeFlow, space: NewtonArrays, violation: float, wanted: float
) -> tuple[float, int]:
    """Moves the flow toward its least violation. Gives that, and the number of steps taken.

    ``violation`` is the flow's own, or infinite just after an exchange, when its lines' equations
    do not hold. The work is given up once the violation seems unable to get below ``wanted``.
    """
    balance(model, flow)
    for step in range(_MOST_STEPS):
        if violation < NO_VIOLATION:
            return violation, step
        predicted = _sweep_up(model, flow, space, _REACH * np.sqrt(min(violation, wanted)))
        if not predicted < _HOPELESS_MULTIPLE * wanted:
            return violation, step + 1
        gain = violation - predicted
        is_slow = gain < _LEAST_GAIN * violation or violation - _HOPEFUL_STEPS * gain > wanted
        if step > 0 and is_slow:
            return violation, step + 1
        lower = _step_downhill(model, flow, space, violation)
        if not lower < violation:
            return violation, step + 1
        violation = lower
    return violation, _MOST_STEPS


@in_place_step
def _step_downhill(
    model: RadialModel, flow: TreeFlow, space: NewtonArrays, violation: float
) -> float:
    """A backtracking line search along the Newton step. Gives the new violation."""
    copy_flow(flow, space.before)
    share = 1.0
    for _ in range(_MOST_SHORTENINGS):
        _sweep_down(model, flow, space, share)
        lower = violation_of(model, flow)
        if lower < violation:
            return lower
        share /= 3
    copy_flow(space.before, flow)
    return violation


@in_place
def _sweep_up(model: RadialModel, flow: TreeFlow, space: NewtonArrays, reach: float) -> float:
    """Makes every form, and gives the violation that they predict after a whole step."""
    at_bus, at_parent = space.at_bus, space.at_parent
    for bus in range(len(flow.arc)):
        _start_form(model, flow, bus, reach, at_bus)
    predicted = 0.0
    for place in range(len(flow.order) - 1, -1, -1):
        bus = flow.order[place]
        _legendre_transform(at_bus, bus, 1.0)
        if flow.arc[bus] < 0:
            gain = at_bus[bus, W, _ONE] ** 2 / at_bus[bus, W, W]
            predicted += (at_bus[bus, _ONE, _ONE] - gain) / 2
            continue
        _carry_over_line(model, flow, bus, space)
        _legendre_transform(at_parent, bus, -1.0)
        for row in range(4):
            for column in range(4):
                at_bus[flow.parent[bus], row, column] += at_parent[bus, row, column]
    return predicted


@in_place_step
def _start_form(
    model: RadialModel, flow: TreeFlow, bus: int, reach: float, forms: FloatArray
) -> None:
    """A bus's own violation, in its w and its duals."""
    for row in range(4):
        for column in range(4):
            forms[bus, row, column] = 0.0
    for column in range(3):
        value = flow.supplied[bus, column]
        least, most = model.limits[bus, column, 0], model.limits[bus, column, 1]
        excess, room = beyond(value, least, most), max(0.0, min(value - least, most - value))
        weight = model.weight[bus, column]
        curvature = weight * _curvature(weight * room * room, reach)
        if column == W:
            forms[bus, W, W] = curvature
            forms[bus, W, _ONE] = forms[bus, _ONE, W] = weight * excess
            forms[bus, _ONE, _ONE] = weight * excess * excess
        else:
            # At a dual value of x, the generators make x / curvature - excess more.
            forms[bus, column, column] = -1 / curvature
            forms[bus, column, _ONE] = forms[bus, _ONE, column] = excess
            forms[bus, column, W] = forms[bus, W, column] = model.shunt[bus, column - 1]


@in_place_step
def _curvature(squared_room: float, reach: float) -> float:
    """The violation's curvature: 1 beyond a limit, and truly 0 within it.

    With 0, a step would run far past the limit. So it only fades as the room exceeds ``reach``.
    """
    return max(reach * reach / (reach * reach + squared_room), _LEAST_CURVATURE)


@in_place_step
def _legendre_transform(forms: FloatArray, bus: int, sign: float) -> None:
    """Turns a form in duals into one in powers (sign 1), or back (-1)."""
    for pivot in (P, Q):
        inverse = 1 / forms[bus, pivot, pivot]
        for row in range(4):
            if row != pivot:
                factor = forms[bus, row, pivot] * inverse
                for column in range(4):
                    if column != pivot:
                        forms[bus, row, column] -= factor * forms[bus, pivot, column]
                forms[bus, row, pivot] = sign * factor
        for column in range(4):
            forms[bus, pivot, column] = forms[bus, column, pivot]
        forms[bus, pivot, pivot] = -inverse


@in_place_step
def _carry_over_line(model: RadialModel, flow: TreeFlow, bus: int, space: NewtonArrays) -> None:
    """Turns a bus's form in what arrives into one in what is sent, and adds the line's overload."""
    scratch, sent_form, arc = space.scratch, space.at_parent, flow.arc[bus]
    arriving, slopes, product = 0, 1, 2  # the three matrices of `scratch`
    for row in range(4):
        for column in range(4):
            scratch[arriving, row, column] = space.at_bus[bus, row, column]
    _add_overload(model, arc // 2, flow.arrived[bus, P], flow.arrived[bus, Q], scratch, arriving)

    w = max(flow.sent[bus, W], LOWEST_W)
    real, reactive = flow.sent[bus, P] / w, flow.sent[bus, Q] / w
    current_dual = 0.0
    for row in range(3):
        of_current = model.transfer[arc, row, 3]
        scratch[slopes, row, W] = model.transfer[arc, row, W] - of_current * (
            real * real + reactive * reactive
        )
        scratch[slopes, row, P] = model.transfer[arc, row, P] + of_current * 2 * real
        scratch[slopes, row, Q] = model.transfer[arc, row, Q] + of_current * 2 * reactive
        # Just after an exchange of lines, what is sent does not yet lead to what has arrived.
        scratch[slopes, row, _ONE] = at_far_end(model, flow, bus, row) - flow.arrived[bus, row]
        scratch[slopes, _ONE, row] = 0.0
        current_dual += of_current * scratch[arriving, row, _ONE]
    scratch[slopes, _ONE, _ONE] = 1.0

    for row in range(4):
        for column in range(4):
            total = 0.0
            for inner in range(4):
                total += scratch[arriving, row, inner] * scratch[slopes, inner, column]
            scratch[product, row, column] = total
    for row in range(4):
        for column in range(row + 1):
            total = 0.0
            for inner in range(4):
                total += scratch[slopes, inner, row] * scratch[product, inner, column]
            sent_form[bus, row, column] = sent_form[bus, column, row] = total

    # The losses grow with the square of the flow. That counts where they raise the violation.
    curvature = 2 * max(current_dual, 0.0) / w
    sent_form[bus, W, W] += curvature * (real * real + reactive * reactive)
    for column, value in ((P, real), (Q, reactive)):
        sent_form[bus, column, column] += curvature
        sent_form[bus, column, W] -= curvature * value
        sent_form[bus, W, column] -= curvature * value
    _add_overload(model, arc // 2, flow.sent[bus, P], flow.sent[bus, Q], sent_form, bus)


@in_place_step
def _add_overload(
    model: RadialModel, line: int, real: float, reactive: float, forms: FloatArray, at: int
) -> None:
    most, weight = model.most_flow[line], model.flow_weight[line]
    squared = real * real + reactive * reactive
    if squared <= most * most:
        return
    size = np.sqrt(squared)
    overload = size - most
    forms[at, _ONE, _ONE] += weight * overload * overload
    for row, row_value in ((P, real), (Q, reactive)):
        forms[at, row, _ONE] += weight * overload * row_value / size
        forms[at, _ONE, row] += weight * overload * row_value / size
        forms[at, row, row] += weight * overload / size
        for column, column_value in ((P, real), (Q, reactive)):
            forms[at, row, column] += weight * most / size * row_value * column_value / squared


@in_place
def _sweep_down(model: RadialModel, flow: TreeFlow, space: NewtonArrays, share: float) -> None:
    """Takes this share of the step from ``space.before``. Each line's equations hold exactly."""
    before, at_bus, at_parent, dual = space.before, space.at_bus, space.at_parent, space.dual
    for bus in flow.order:
        parent = flow.parent[bus]
        if parent < 0:
            change = -share * at_bus[bus, W, _ONE] / at_bus[bus, W, W]
            flow.arrived[bus, W] = before.arrived[bus, W] + change
        else:
            flow.sent[bus, W] = flow.arrived[parent, W]
            for column in (P, Q):
                change = share * at_parent[bus, column, _ONE]
                for inner in range(3):
                    change += at_parent[bus, column, inner] * dual[parent, inner]
                flow.sent[bus, column] = before.sent[bus, column] + change
            for column in range(3):
                flow.arrived[bus, column] = at_far_end(model, flow, bus, column)
        dual[bus, W] = flow.arrived[bus, W] - before.arrived[bus, W]
        for column in (P, Q):
            slope = share * at_bus[bus, column, _ONE]
            for inner in range(3):
                change = flow.arrived[bus, inner] - before.arrived[bus, inner]
                slope += at_bus[bus, column, inner] * change
            dual[bus, column] = -slope
