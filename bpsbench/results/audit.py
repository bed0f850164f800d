"""Checks runs against one another, and stored runs against their own sets, grids and proofs."""

import math
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from bpsbench.inputs.best_known import best_known, false_bound_reason
from bpsbench.inputs.catalogue import catalogue
from bpsbench.measures import MEASURES
from bpsbench.model.arrays import IntArray
from bpsbench.model.grid import Grid
from bpsbench.model.members import describe_members, member_count
from bpsbench.model.problems import Problem
from bpsbench.results.certificates import check_stored_certificate
from bpsbench.results.records import Run, run_key
from bpsbench.results.results import Results
from bpsbench.results.stored_grid import StoredGrid
from bpsbench.text.wording import set_size
from bpsbench.verification.bounds import certified_bound
from bpsbench.verification.costs import cost_of, false_cost_bound_reason, is_above
from bpsbench.verification.proof.reading import ProofError
from bpsbench.verification.verifier import verify_indices

_FAILS = "the stored result fails its check: "


def audit(results: Results, folder: Path) -> None:
    """Makes every check of stored results. A run that fails is marked, and listed in them."""
    results._rejected += reject_misfiled(results) + verify_again(results)
    _certify_again(results, folder)


def reject_false_bounds(runs: list[Run]) -> list[Run]:
    """Marks, and returns, each run whose bound is above another's valid set or the best known."""
    smallest: dict[tuple[str, Problem], Run] = {}
    valid = [run for run in runs if run.status == "ok"]
    for run in sorted(valid, key=lambda run: run.size or 0):
        smallest.setdefault((run.grid_hash, run.problem), run)
    cheapest: dict[tuple[str, Problem], Run] = {}
    for run in sorted(valid, key=lambda run: run.cost or 0):
        cheapest.setdefault((run.grid_hash, run.problem), run)
    rejected = []
    for run in valid:
        best = smallest[run.grid_hash, run.problem]
        claimed = run.lower_bound or 0
        reason = false_bound_reason(best_known(run.grid_hash, run.problem), claimed, run.problem)
        if claimed > (best.size or 0):
            found = set_size(best.size or 0, run.problem)
            reason = f"the lower bound {claimed:,} is wrong: {best.method} has {found}"
        rival, claimed_cost = cheapest[run.grid_hash, run.problem], run.cost_lower_bound or 0
        if not reason and rival.cost is not None and is_above(claimed_cost, rival.cost):
            reason = false_cost_bound_reason(claimed_cost, f"the set of {rival.method}", rival.cost)
        if reason:
            _reject(run, reason)
            rejected.append(run)
    return rejected


def verify_again(results: Results) -> list[Run]:
    """Marks, and returns, each stored ``ok`` run with an invalid set or wrong figures."""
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
            if cause := _why_invalid(run, grid, index):
                _reject(run, _FAILS + cause)
                rejected.append(run)
    return rejected + reject_false_bounds(results.runs)


def _certify_again(results: Results, folder: Path) -> None:
    """Checks each valid run's ``certified_bound`` again, with its certificate if it has one."""
    proven_by: dict[tuple[object, ...], int] = {}  # so that a shared certificate is checked once
    for run in results.runs:
        if run.status != "ok" or not (grid := results.grids[run.grid_hash].grid):
            continue
        proven = 0
        if run.certificate:
            key = (run.certificate, run.grid_hash, run.shuffle, run.problem)
            try:
                if key not in proven_by:
                    proven_by[key] = check_stored_certificate(folder, run, grid)
                proven = proven_by[key]
            except ProofError as error:
                run.notes.append(f"Its certificate failed, so its bound is only a claim: {error}.")
                run.certified_bound, run.certificate = None, ""
                results._uncertified.append(run)
        checked = certified_bound(
            grid, run.problem, valid_size=run.size, claimed=run.lower_bound or 0, proven=proven
        )
        if run.certified_bound is None:
            run.certified_bound = checked
        elif run.certified_bound > checked:
            cause = f"its certified bound is {run.certified_bound:,}, but {checked:,} is proven"
            _reject(run, _FAILS + cause)
            results._rejected.append(run)


def reject_misfiled(results: Results) -> list[Run]:
    """Marks, and returns, each stored run that is a copy, or has an edited case or settings."""
    rejected, keys = [], set()
    for run in results.runs:
        cause = ""
        if _is_another_grid(run, results.grids.get(run.grid_hash)):
            cause = f"its grid is not {run.case}"
        elif run.key != run_key(run):
            cause = "its case, method, seed or limits have been changed"
        elif run.key in keys:
            cause = "it is a copy of another run"
        if cause:
            _reject(run, _FAILS + cause)
            rejected.append(run)
        else:
            keys.add(run.key)
    return rejected


def _is_another_grid(run: Run, grid: StoredGrid | None) -> bool:
    """Whether a grid that is stored as the catalogue's has the wrong size for the run's case."""
    row = catalogue().get(run.case)
    if not row or not grid or not grid.in_catalogue:
        return False
    lines = row["lines" if grid.parallel == "merge" else "circuits"]
    return (grid.buses, grid.lines) != (int(row["buses"]), int(lines))


def member_index(grid: Grid, problem: Problem) -> dict[tuple[Any, ...], list[int]]:
    """The indices that each (from, to, circuit) names. Only a self-loop's relays share a name."""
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


def _why_invalid(run: Run, grid: Grid | None, index: dict[tuple[Any, ...], list[int]]) -> str:
    if grid is None:
        return "its grid is missing or has been changed"
    try:
        members = stored_members(run, index)
    except (LookupError, TypeError):
        return "a member is unknown or repeated"
    _restore_rounded_cost(run, cost_of(grid, members, run.problem))
    verdict = verify_indices(
        grid,
        members,
        run.problem,
        lower_bound=run.lower_bound,
        cost_lower_bound=run.cost_lower_bound,
    )
    if run.size != verdict.size:
        return f"its size is given as {run.size}, but its set has {verdict.size:,} members"
    if verdict.valid and run.cost != verdict.cost:
        return f"its cost is given as {run.cost}, but its set costs {verdict.cost}"
    if verdict.valid and run.optimal and not verdict.optimal:
        measure = "size" if run.cost is None else "cost"
        return f"it is called optimal, but its bound is below its {measure}"
    if run.cpu_s is None:
        return "it has no time"
    scores = [score for _, score in run.trace]
    if verdict.valid and scores and not min(scores) == scores[-1] == run.score:
        return "its trace does not end with its set"
    return verdict.reason


def _restore_rounded_cost(run: Run, cost: float | None) -> None:
    """Undoes the rounding to 15 digits that a stored cost, and a bound equal to it, may have."""
    if cost is None or run.cost is None or not math.isclose(run.cost, cost, rel_tol=1e-14):
        return
    if run.cost_lower_bound == run.cost:
        run.cost_lower_bound = cost
    run.cost = cost


def _reject(run: Run, message: str) -> None:
    run.status, run.message, run.optimal = "invalid", message, False
    run.certified_bound = None
    for measure in MEASURES:
        measure.forget(run)
