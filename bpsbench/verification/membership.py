"""Whether each member of a set exists, is named once, and is one that the scheme allows."""

import numpy as np

from bpsbench.model.arrays import IntArray
from bpsbench.model.grid import Grid
from bpsbench.model.members import lines_without_breaker, name_of
from bpsbench.model.problems import Problem
from bpsbench.text.wording import counted


def membership_error(indices: IntArray, candidates: int, noun: str) -> str:
    unknown = indices[(indices < 0) | (indices >= candidates)]
    if len(unknown):
        return f"unknown {noun} index {unknown[0]}: the grid has {counted(candidates, noun)}"
    repeated = np.flatnonzero(np.bincount(indices) > 1)
    if len(repeated):
        return f"{noun} index {repeated[0]} is repeated"
    return ""


def role_error(grid: Grid, members: IntArray, problem: Problem) -> str:
    """Why the grid's scheme refuses these members, or '' if it does not."""
    if (scheme := grid.scheme) is None:
        return ""
    is_member = np.zeros(len(scheme.role), dtype=bool)
    is_member[members] = True
    if problem == "lines":
        is_opened = is_member[: grid.line_count]
        wrong = {"has no breaker at either end": is_opened & lines_without_breaker(grid)}
    else:
        wrong = {
            "does not exist, as it would sit at a star point or dummy bus": (
                is_member & scheme.is_at_junction
            ),
            "is absent in the scheme": is_member & scheme.is_absent,
            "may never be a breakpoint": is_member & scheme.is_never,
            "is always a breakpoint, and is missing": ~is_member & scheme.is_always,
        }
    for fault, is_wrong in wrong.items():
        if is_wrong.any():
            name = name_of(grid, int(is_wrong.argmax()), problem)
            return f"the {problem.removesuffix('s')} {name} {fault}"
    return ""
