"""Verifies the answers of runs: when they are made, and again when they are read."""

from collections import defaultdict
from typing import Any

import numpy as np

from bpsbench.model.grid import Grid, IntArray
from bpsbench.model.members import describe_members, member_count
from bpsbench.model.problems import Problem
from bpsbench.results.results import Results, Run
from bpsbench.runner.task import Measurement
from bpsbench.text.wording import set_size
from bpsbench.verification.verifier import verify

_CLOCK_SHARE = 0.9


def fill_in(run: Run, measurement: Measurement, grid: Grid, old_relay: IntArray | None) -> None:
    """Completes a planned run. ``old_relay`` maps a renumbered grid's relays to this grid's."""
    run.status, run.message, run.output = (
        measurement.status,
        measurement.message,
        measurement.output,
    )
    run.machine = measurement.machine["name"]
    run.peak_memory_mb = round(measurement.peak_memory_mb, 2)
    if run.status != "ok":
        return
    run.cpu_samples_s = [float(f"{sample.cpu_s:.5g}") for sample in measurement.samples]
    lower_s, median_s, upper_s = np.percentile(run.cpu_samples_s, [25, 50, 75]).tolist()
    run.cpu_s, run.cpu_spread_s = median_s, float(f"{(upper_s - lower_s) / 2:.3g}")
    run.wall_s = float(f"{np.median([sample.wall_s for sample in measurement.samples]):.5g}")
    run.reference_s = float(f"{np.median([one.reference_s for one in measurement.samples]):.3g}")
    run.calls_per_sample = measurement.samples[0].calls
    if time_limit_s := run.limits.get("time_limit_s"):
        run.stopped_by_clock = run.wall_s >= _CLOCK_SHARE * time_limit_s

    relays_per_member = 2 if run.problem == "lines" else 1
    checked = []
    for members, bound, notes in measurement.answers:
        is_known = (members >= 0) & (members < member_count(grid, run.problem))
        if old_relay is not None:
            members[is_known] = (
                old_relay[relays_per_member * members[is_known]] // relays_per_member
            )
        verdict = verify(grid, members, run.problem, lower_bound=bound)
        checked.append((verdict, np.sort(members[is_known]), notes))
    verdict, members, notes = min(checked, key=lambda answer: answer[0].valid)
    run.size, run.lower_bound, run.optimal = verdict.size, verdict.lower_bound, verdict.optimal
    run.breakpoints, run.notes = describe_members(grid, members, run.problem), list(notes)
    sizes = [answer[0].size for answer in checked]
    if not verdict.valid:
        run.status, run.message = "invalid", verdict.reason
    elif min(sizes) < max(sizes):
        run.notes.append(f"Its repeats gave sizes from {min(sizes):,} to {max(sizes):,}.")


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


def member_index(grid: Grid, problem: Problem) -> dict[tuple[Any, ...], list[int]]:
    """The members that go by each name. Only the two relays of a self-loop share one."""
    index = defaultdict(list)
    every_member = range(member_count(grid, problem))
    for member, record in enumerate(describe_members(grid, every_member, problem)):
        index[record["from"], record["to"], record["circuit"]].append(member)
    return dict(index)


def stored_members(run: Run, index: dict[tuple[Any, ...], list[int]]) -> list[int]:
    members: dict[int, None] = {}
    for record in run.breakpoints:
        choices = index[record["from"], record["to"], record["circuit"]]
        members[[member for member in choices if member not in members][0]] = None  # noqa: RUF015
    return list(members)


def _fault(run: Run, grid: Grid, index: dict[tuple[Any, ...], list[int]]) -> str:
    try:
        members = stored_members(run, index)
    except (LookupError, TypeError):
        return "a member is unknown or repeated"
    verdict = verify(grid, members, run.problem, lower_bound=run.lower_bound)
    if run.size != verdict.size:
        return f"its size is given as {run.size}, but its set has {verdict.size:,} members"
    if verdict.valid and run.optimal and not verdict.optimal:
        return "it is called optimal, but its bound is below its size"
    if run.cpu_s is None:
        return "it has no time"
    return verdict.reason


def _reject(run: Run, message: str) -> None:
    run.status, run.message, run.optimal = "invalid", message, False
