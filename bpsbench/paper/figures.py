"""The paper's figures, drawn from our sets."""

from collections.abc import Iterable, Iterator

import numpy as np
from matplotlib.figure import Figure

from bpsbench.display.drawing import draw_grid
from bpsbench.inputs.member_names import MemberFinder, member_name_from
from bpsbench.model.arrays import IntArray
from bpsbench.model.grid import Grid
from bpsbench.paper.evidence import Evidence, state_after


def paper_figures(evidence: Evidence) -> Iterator[tuple[int, Figure]]:
    """Yields each figure with its number, except Figure 2, whose grid the paper does not give."""
    example = evidence.paper["example"]
    grid = Grid.from_pairs(example["lines"], buses=range(1, 7))
    opened = _lines(grid, example["opened"])
    corners = 1.6 * np.array([1j, 1 + 1j, 2 + 1j, 0, 1, 2])  # two rows of three, as x + yj
    yield 1, draw_grid(grid, opened, "lines", "Figure 1: the 6-bus example", positions=corners)

    for number in (3, 4, 5, 6):
        case, _, ours = evidence.sets[f"Table {number + 1}"]
        title = f"Figure {number}: {case}, {ours.size} lines by {ours.method}"
        yield number, draw_grid(ours.grid, ours.members, "lines", title, shows_ratings=number == 6)

    grid = evidence.cases["case14"].grid
    lost: list[int] = []
    for number, step in enumerate(evidence.steps, start=7):
        if step.outage:
            lost.extend(_lines(grid, [step.outage.split("-")]))
        title = f"Figure {number}: case14 {state_after(step)}, {step.size} lines"
        opened = _lines(grid, step.breakpoints)
        yield number, draw_grid(grid, opened, "lines", title, lost_lines=lost)


def _lines(grid: Grid, named: Iterable[object]) -> IntArray:
    return MemberFinder(grid).members(map(member_name_from, named), "lines")
