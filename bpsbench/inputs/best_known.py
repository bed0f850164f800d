"""The best known size and certified bound of each meshed catalogue grid.

``cases/best/`` holds the sets and certificates behind them, which the tests check. Those for
parallel circuits kept are in its folder ``keep``. A grid is found by its hash, so a file that
borrows a catalogue name gets nothing from here.
"""

import csv
from dataclasses import replace
from functools import cache
from importlib.resources import files
from itertools import chain
from typing import NamedTuple

from bpsbench.inputs.catalogue import catalogue
from bpsbench.model.grid import Grid, grid_hash
from bpsbench.model.problems import PARALLEL_MODES, Parallel, Problem
from bpsbench.text.wording import set_size
from bpsbench.verification.bounds import require_consistent
from bpsbench.verification.verdict import Verdict
from bpsbench.verification.verifier import structural_lower_bound

FOLDERS: dict[Parallel, str] = {"merge": "best", "keep": "best/keep"}


class BestKnown(NamedTuple):
    """One row of a folder's ``index.csv``: a grid's best known relay set and bound."""

    case: str
    grid_hash: str
    size: int
    certified_bound: int


def parse_index(text: str) -> list[BestKnown]:
    return [
        BestKnown(row["case"], row["grid_hash"], int(row["size"]), int(row["certified_bound"]))
        for row in csv.DictReader(text.splitlines())
    ]


@cache
def read_index(parallel: Parallel = "merge") -> list[BestKnown]:
    index = files("bpsbench_cases").joinpath(f"{FOLDERS[parallel]}/index.csv")
    return parse_index(index.read_text(encoding="utf-8"))


@cache
def best_relay_sets() -> dict[str, BestKnown]:
    """The rows by grid hash. Cases that differ only in generators or costs share one."""
    by_hash: dict[str, BestKnown] = {}
    for row in chain.from_iterable(map(read_index, PARALLEL_MODES)):
        best = by_hash.get(row.grid_hash, row)
        by_hash[row.grid_hash] = best._replace(
            size=min(best.size, row.size),
            certified_bound=max(best.certified_bound, row.certified_bound),
        )
    return by_hash


def best_known(digest: str, problem: Problem) -> BestKnown | None:
    """The row for a grid hash. For lines, both the size and the bound are e - n + c."""
    best = best_relay_sets().get(digest)
    if best and problem == "lines":
        figures = catalogue()[best.case]
        loops = int(figures["loops"])
        if any(row.grid_hash == digest for row in read_index("keep")):
            loops += int(figures["circuits"]) - int(figures["lines"])
        return best._replace(size=loops, certified_bound=loops)
    return best


def best_known_for(grid: Grid, problem: Problem) -> BestKnown | None:
    """The row for a grid. It is hashed only if some catalogue case has as many buses."""
    if all(int(row["buses"]) != grid.bus_count for row in catalogue().values()):
        return None
    return best_known(grid_hash(grid), problem)


def false_bound_reason(best: BestKnown | None, claimed_bound: int, problem: Problem) -> str:
    """Why the best known set refutes a claimed bound, or '' if it does not."""
    if best is None or claimed_bound <= best.size:
        return ""
    known = set_size(best.size, problem)
    return f"the lower bound {claimed_bound:,} is wrong: the best known set has {known}"


def new_records(best: BestKnown | None, size: int, certified_bound: int) -> list[str]:
    """A sentence for each way in which a valid relay set beats the best known."""
    sentences = []
    if best and size < best.size:
        sentences.append(
            f"New record: {set_size(size, 'relays')}, where the best known set has {best.size:,}."
        )
    if best and certified_bound > best.certified_bound:
        sentences.append(
            f"New record: a certified bound of {certified_bound:,}, "
            f"where the best known is {best.certified_bound:,}."
        )
    return sentences


def beside_best_known(verdict: Verdict, grid: Grid) -> Verdict:
    """Adds the best known figures, and makes the verdict invalid if they refute its bound."""
    best = best_known_for(grid, verdict.problem)
    if best is None:
        return verdict
    verdict = replace(verdict, best_known_size=best.size, best_known_bound=best.certified_bound)
    if verdict.valid:
        require_consistent(verdict.size, best.certified_bound, verdict.problem)
    reason = false_bound_reason(best, verdict.lower_bound, verdict.problem)
    if verdict.valid and reason:
        own_bound = structural_lower_bound(grid, verdict.problem)
        return replace(verdict, valid=False, reason=reason, lower_bound=own_bound)
    return verdict


def record_notes(verdict: Verdict, grid: Grid) -> list[str]:
    if not verdict.valid:
        return []
    return new_records(best_known_for(grid, verdict.problem), verdict.size, verdict.certified_bound)
