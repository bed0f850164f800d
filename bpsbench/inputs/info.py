"""What ``info`` and the notices say about a case."""

from typing import Any, Unpack

import numpy as np

from bpsbench.inputs.loading import (
    CaseSource,
    GridOptions,
    lists_load_options,
    load_case,
)
from bpsbench.model.case import Case
from bpsbench.model.grid import Grid
from bpsbench.model.problems import Problem
from bpsbench.model.scheme import Role
from bpsbench.text.wording import cost_text, counted


@lists_load_options
def info(case: CaseSource, **loading: Unpack[GridOptions]) -> dict[str, Any]:
    """A case's counts and load, and what was dropped or merged, as ``info --json`` prints them.

    Args:
        case: Anything that ``load_case`` takes.
        **loading: As in ``load_case``.

    Example:
        >>> import bpsbench
        >>> bpsbench.info("case57")["loops"], bpsbench.info("case57", parallel="keep")["loops"]
        (22, 24)
    """
    loaded = load_case(case, **loading)
    grid = loaded.grid
    return {
        "case": loaded.name,
        "parallel": grid.parallel,
        "buses": grid.bus_count,
        "circuits": len(grid.circuits.ends),
        "lines": grid.line_count,
        "islands": grid.island_count,
        "loops": grid.loop_count,
        "load_mw": round(float(grid.load_mw.sum()), 9),
        "load_mvar": round(float(grid.load_mvar.sum()), 9),
        "notes": case_notes(loaded),
    }


def case_notes(case: Case) -> list[str]:
    """What was dropped, fused or merged when the case was read."""
    circuits_in_line = np.bincount(case.grid.circuits.line)
    merged = circuits_in_line[circuits_in_line > 1]
    notes = list(case.notes)
    if len(merged):
        lines = counted(len(merged), "line")
        notes.append(f"Merged {merged.sum():,} parallel circuits into {lines}.")
    return notes


def uncovered_loop_notes(grid: Grid, problem: Problem) -> tuple[str, ...]:
    """The warning that a relay set for merged circuits needs, if this is one."""
    if problem == "lines" or len(grid.circuits.ends) == grid.line_count:
        return ()
    return (
        "Parallel circuits were merged, so this set does not yet cover the loops between them. "
        "Use --parallel keep for that.",
    )


def scheme_notes(grid: Grid, problem: Problem) -> tuple[str, ...]:
    """What a given scheme came to, so that the user can see that it was read as meant."""
    if (scheme := grid.scheme) is None or scheme.has_only_junctions:
        return ()
    counts = [f"{(scheme.role == role).sum():,} {role.word}" for role in Role if role.word]
    note = f"The scheme's relays: {', '.join(counts)}."
    if scheme.has_costs:
        costs = scheme.cost[scheme.is_allowed]
        note += f" Costs run from {cost_text(costs.min())} to {cost_text(costs.max())}."
    if problem == "lines":
        note += " For lines only absent counts, as an end without a breaker."
    return (note,)
