"""What ``info`` and ``list`` say about a case and about the installation."""

from collections.abc import Iterable
from os import PathLike
from typing import Any

import numpy as np

from bpsbench.inputs.catalogue import catalogue, suites
from bpsbench.inputs.loading import CaseSource, load_case
from bpsbench.model.case import Case
from bpsbench.model.grid import Grid
from bpsbench.model.problems import Problem
from bpsbench.plugins.registry import SUPPLIED_ARGUMENTS, discover
from bpsbench.text.wording import counted


def info(case: CaseSource, *, parallel: str | None = None) -> dict[str, Any]:
    """A case's counts and load, with what was dropped and merged: ``info --json``."""
    loaded = load_case(case, parallel=parallel)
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


def available(plugins: Iterable[str | PathLike[str]] = ()) -> dict[str, Any]:
    """The methods, cases and suites, and any plug-in that failed to load: ``list --json``."""
    registry = discover(plugins)
    methods = [
        {
            "name": entry.name,
            "problem": entry.problem,
            "parameters": [key for key in entry.keyword_arguments if key not in SUPPLIED_ARGUMENTS],
            "summary": entry.summary,
        }
        for _, entry in sorted(registry.methods.items())
    ]
    failures = registry.failures
    return {"methods": methods, "cases": [*catalogue()], "suites": suites(), "failures": failures}


def case_notes(case: Case) -> list[str]:
    circuits_in_line = np.bincount(case.grid.circuits.line)
    merged = circuits_in_line[circuits_in_line > 1]
    note = f"Merged {merged.sum():,} parallel circuits into {counted(len(merged), 'line')}."
    return [*case.notes, note] if len(merged) else [*case.notes]


def uncovered_loop_notes(grid: Grid, problem: Problem) -> tuple[str, ...]:
    if problem == "lines" or len(grid.circuits.ends) == grid.line_count:
        return ()
    return (
        "Parallel circuits were merged, so this set does not yet cover the loops between them. "
        "Use --parallel keep for that.",
    )
