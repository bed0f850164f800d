"""The labels of a drawing's buses, and the scale at which none of them hides anything.

Each label is a box around its bus. Sizes are in inches, and points in the layout's own units.
"""

from typing import NamedTuple

import numpy as np

from bpsbench.display.figures import POINTS_PER_INCH, TEXT_POINTS, text_inches
from bpsbench.display.layout import Points
from bpsbench.model.arrays import BoolArray, FloatArray, IntArray
from bpsbench.model.grid import Label
from bpsbench.text.wording import printable, wrapped

ARROW_INCHES, ARROW_HALF_WIDTH_INCHES = 0.17, 0.07
PADDING = 0.2
"""Around a label's text, as a share of the font's size."""

_LONGEST_IN_A_CIRCLE = 3
_CHARACTERS_PER_LINE = 12
_LONGEST_NAME = 60
_POINTS_PER_SEGMENT = 16  # where a line is tested against the boxes
_GAP_INCHES = 0.07  # between a box and anything else
_JOINERS = "\u200c\u200d"  # unprintable by themselves, but part of Persian and Indic spelling


class BusLabels(NamedTuple):
    texts: list[str]
    half_inches: Points
    """Half of each box's width, and as the imaginary part half of its height."""

    @property
    def are_circles(self) -> bool:
        return all(
            len(text.strip()) <= _LONGEST_IN_A_CIRCLE and text.isascii() for text in self.texts
        )


def shown_name(bus: Label) -> str:
    """The bus's name on one line. A very long name keeps only its start and its end."""
    name = "".join(
        char if char in _JOINERS else printable(char) for char in " ".join(str(bus).split())
    )
    if len(name) > _LONGEST_NAME:
        return f"{name[: _LONGEST_NAME // 2]}…{name[-_LONGEST_NAME // 2 :]}"
    return name


def measured_labels(names: list[str]) -> BusLabels:
    """The labels for these names, measured in the current style's font."""
    texts = [
        f" {name} " if len(name) == 1 else wrapped(name, _CHARACTERS_PER_LINE) for name in names
    ]
    sizes = np.array([text_inches(text) for text in texts], dtype=complex)
    padding = PADDING * TEXT_POINTS / POINTS_PER_INCH
    labels = BusLabels(texts, sizes / 2 + padding * (1 + 1j))
    if labels.are_circles:
        radius = np.maximum(sizes.real, sizes.imag) / 2 + padding
        return BusLabels(texts, radius * (1 + 1j))
    return labels


def arrow_start_inches(labels: BusLabels, buses: IntArray, headings: Points) -> FloatArray:
    """How far from each of these buses, in that direction, an arrowhead is clear of its label."""
    half = labels.half_inches[buses]
    if labels.are_circles:
        return half.real
    # The whole base of the arrowhead must be past one side of the box, or past its top or bottom.
    across, up = np.abs(headings.real) + 1e-9, np.abs(headings.imag) + 1e-9
    past_side = (half.real + ARROW_HALF_WIDTH_INCHES * up) / across
    past_top = (half.imag + ARROW_HALF_WIDTH_INCHES * across) / up
    inches: FloatArray = np.minimum(past_side, past_top)
    return inches


def clear_of_boxes(places: Points, half: complex, centres: Points, halves: Points) -> BoolArray:
    """Whether a box of this half size, at each place, touches none of the others. All in inches."""
    apart, reach = places[:, None] - centres, half + halves
    touches = (np.abs(apart.real) < reach.real) & (np.abs(apart.imag) < reach.imag)
    return np.asarray(~touches.any(axis=1))


def least_scale(
    labels: BusLabels, points: Points, ends: IntArray, paths: Points, rating_inches: float
) -> float:
    """The fewest inches per unit at which the boxes are clear of each other and of passing lines.

    It also leaves room on each line for an arrow at both of its ends, and for a rating between.
    """
    half = labels.half_inches + _GAP_INCHES * (1 + 1j)
    apart, reach = points[:, None] - points, half[:, None] + half
    box_to_box = _scale_to_clear(apart, reach)
    np.fill_diagonal(box_to_box, 0)

    along = np.linspace(paths[:, :-1], paths[:, 1:], _POINTS_PER_SEGMENT, axis=-1)
    line_to_box = np.zeros(len(points))
    for bus, point in enumerate(points):
        passing = along[(ends != bus).all(axis=1)]
        line_to_box[bus] = _scale_to_clear(passing - point, half[bus]).max(initial=0)

    is_link = ends[:, 0] != ends[:, 1]
    first, second = ends[is_link].T
    span = points[second] - points[first]
    heading = np.exp(1j * np.angle(span))
    at_first = arrow_start_inches(labels, first, heading)
    at_second = arrow_start_inches(labels, second, -heading)
    room_inches = 2 * ARROW_INCHES + rating_inches + _GAP_INCHES
    arrows = (at_first + at_second + room_inches) / (np.abs(span) + 1e-9)
    return float(max(part.max(initial=0) for part in (box_to_box, line_to_box, arrows)))


def _scale_to_clear(offset: Points, half: Points) -> FloatArray:
    """The scale that takes each offset out of a box: sideways or upward, whichever needs less."""
    sideways = half.real / (np.abs(offset.real) + 1e-9)
    upward = half.imag / (np.abs(offset.imag) + 1e-9)
    scale: FloatArray = np.minimum(sideways, upward)
    return scale
