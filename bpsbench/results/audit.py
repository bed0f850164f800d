"""Holds runs against one another, and stored runs against their own stored sets and grids."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np

from bpsbench.inputs.catalogue import catalogue
from bpsbench.model.arrays import IntArray
from bpsbench.model.grid import Grid
from bpsbench.model.members import describe_members, member_count
from bpsbench.model.problems import Problem
from bpsbench.results.records import Run, StoredGrid, run_key
from bpsbench.results.results import Results
from bpsbench.text.wording import set_size
from bpsbench.verification.verifier import verify_indices


def reject_false_bounds(runs: list[Run]) -> list[Run]:
    """Marks, and returns, each run whose bound is above the size of another's valid set."""
    smallest: dict[tuple[str, Problem], Run] = {}
    valid = [run for run in runs if run.status == "ok"]
    for run in sorted(valid, key=lambda run: run.size or 0):
        smallest.setdefault((run.grid_hash, run.problem), run)
    rejected = []
    for run in valid:
        best = smallest[run.grid_hash, run.problem]
        if (run.lower_bound or 0) > (best.size or 0):
            found = set_size(best.size or 0, run.problem)
            _reject(run, f"the lower bound {run.lower_bound:,} is wrong: {best.method} has {found}")
            rejected.append(run)
    return rejected


def verify_again(results: Results) -> list[Run]:
    """Marks, and returns, each stored ``ok`` run that its own stored answer does not bear out."""
    by_grid = defaultdict(list)
    for run in results.runs:
        if run.status == "ok":
            by_grid[run.grid_hash, run.problem].append(run)
    rejected = []
    for (digest, problem), runs in by_grid.items():
        stored = results.grids.get(digest)
        grid = stored.grid if stored and stored.matches(digest) else None
        index = member_index(grid, problem) if grid else {}
        for run in runs:
            fault = _fault(run, grid, index) if grid else "its grid is missing or has been changed"
            if fault:
                _reject(run, f"the stored result fails its check: {fault}")
                rejected.append(run)
    return rejected + reject_false_bounds(results.runs)


def reject_misfiled(results: Results) -> list[Run]:
    """Marks, and returns, each stored run that is filed under other names than it ran with."""
    rejected, keys = [], set()
    for run in results.runs:
        fault = ""
        if _is_another_grid(run, results.grids.get(run.grid_hash)):
            fault = f"its grid is not {run.case}"
        elif run.key != run_key(run):
            fault = "its case, method, seed or limits have been changed"
        elif run.key in keys:
            fault = "it is a copy of another run"
        if fault:
            _reject(run, f"the stored result fails its check: {fault}")
            rejected.append(run)
        else:
            keys.add(run.key)
    return rejected


def _is_another_grid(run: Run, grid: StoredGrid | None) -> bool:
    """A user's own case may have a catalogue name too, but is not stored as the catalogue's."""
    row = catalogue().get(run.case)
    if not row or not grid or not grid.in_catalogue:
        return False
    lines = row["lines" if grid.parallel == "merge" else "circuits"]
    return (grid.buses, grid.lines) != (int(row["buses"]), int(lines))


def member_index(grid: Grid, problem: Problem) -> dict[tuple[Any, ...], list[int]]:
    """The members that go by each name. Only the two relays of a self-loop share one."""
    index = defaultdict(list)
    every_member = range(member_count(grid, problem))
    for member, record in enumerate(describe_members(grid, every_member, problem)):
        index[record["from"], record["to"], record["circuit"]].append(member)
    return dict(index)


def stored_members(run: Run, index: dict[tuple[Any, ...], list[int]]) -> IntArray:
    """The indices of a run's set. Raises ``LookupError`` if a member is unknown or repeated."""
    members = []
    times_named: Counter[tuple[Any, ...]] = Counter()
    for record in run.breakpoints:
        name = (record["from"], record["to"], record["circuit"])
        members.append(index[name][times_named[name]])
        times_named[name] += 1
    return np.array(members, dtype=np.int64)


def _fault(run: Run, grid: Grid, index: dict[tuple[Any, ...], list[int]]) -> str:
    try:
        members = stored_members(run, index)
    except (LookupError, TypeError):
        return "a member is unknown or repeated"
    verdict = verify_indices(grid, members, run.problem, lower_bound=run.lower_bound)
    if run.size != verdict.size:
        return f"its size is given as {run.size}, but its set has {verdict.size:,} members"
    if verdict.valid and run.optimal and not verdict.optimal:
        return "it is called optimal, but its bound is below its size"
    if run.cpu_s is None:
        return "it has no time"
    return verdict.reason


def _reject(run: Run, message: str) -> None:
    run.status, run.message, run.optimal = "invalid", message, False
