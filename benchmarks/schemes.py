"""``tree-cover`` under made-up schemes: its gap to its bound, and what star points cost."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import median

import numpy as np

import bpsbench
from bpsbench import Grid
from bpsbench.answers.answer import Answer
from bpsbench.display.tables import Table, plain_table
from bpsbench.model.arrays import BoolArray
from bpsbench.model.scheme import Role, Scheme
from bpsbench.text.wording import three_figures
from bpsbench.verification.verifier import verdict_if_no_set_exists

# Each case with its time limit in seconds, and the number of schemes.
_WITH_COSTS = (
    ("case57", 10, 10),
    ("case118", 10, 10),
    ("case300", 10, 10),
    ("case_ACTIVSg500", 10, 10),
    ("case89pegase", 10, 5),
    ("case145", 10, 5),
    ("case3120sp", 60, 2),
    ("case_ACTIVSg70k", 10, 1),
)
_WITH_STARS = (
    *("case57", "case118", "case300", "case_ACTIVSg500", "case1354pegase", "case1888rte"),
    *("case_ACTIVSg2000", "case2383wp", "case3120sp", "case_ACTIVSg10k"),
)
_STAR_SEEDS = 3
_STAR_SHARE = 0.2  # of the buses with three lines
_NEVER_SHARE, _ALWAYS_SHARE = 0.04, 0.02


def _at_star_points(grid: Grid, rng: np.random.Generator) -> BoolArray:
    """For each relay. No two star points are neighbours, as no winding ends at another's."""
    is_star = np.bincount(grid.ends.ravel(), minlength=grid.bus_count) == 3
    is_star &= rng.random(grid.bus_count) < _STAR_SHARE
    is_star[grid.ends[is_star[grid.ends].all(axis=1), 0]] = False
    is_at_star: BoolArray = is_star[grid.ends.ravel()]
    return is_at_star


def with_star_points(grid: Grid, seed: int) -> Grid:
    is_at_star = _at_star_points(grid, np.random.default_rng(seed))
    return replace(grid, scheme=Scheme.of_junctions(is_at_star))


def with_costs(grid: Grid, seed: int) -> Grid:
    """A random scheme. If a loop has no allowed relay, its ``never`` relays become ordinary."""
    rng, count = np.random.default_rng(seed), 2 * grid.line_count
    shares = [_NEVER_SHARE, _ALWAYS_SHARE, 1 - _NEVER_SHARE - _ALWAYS_SHARE]
    role = rng.choice([Role.NEVER, Role.ALWAYS, Role.ORDINARY], count, p=shares)
    is_at_star = _at_star_points(grid, rng)
    role[is_at_star] = Role.ABSENT
    cost = rng.integers(1, 11, count).astype(np.float64)
    while True:
        made = replace(grid, scheme=Scheme(role, cost, is_at_star))
        if not (no_set := verdict_if_no_set_exists(made, "relays")):
            return made
        on_loop = np.isin(grid.ends.ravel(), list(map(grid.buses.index, no_set.surviving_loop)))
        role[on_loop & (role == Role.NEVER)] = Role.ORDINARY


def _gap_percent(answer: Answer) -> float:
    return 100 * ((answer.cost or 0) / (answer.cost_lower_bound or 1) - 1)


def least_cost() -> Iterator[Table]:
    rows = []
    for case, limit_s, scheme_count in _WITH_COSTS:
        grid = bpsbench.load_case(case).grid
        answers = [
            bpsbench.solve(with_costs(grid, seed), problem="relays", time_limit=limit_s)
            for seed in range(scheme_count)
        ]
        gaps = list(map(_gap_percent, answers))
        counts = [sum(one.valid for one in answers), sum(one.optimal for one in answers)]
        longest_s = three_figures(max(answer.cpu_s for answer in answers))
        rows.append(
            [
                case,
                limit_s,
                scheme_count,
                *counts,
                f"{median(gaps):.2f}",
                f"{max(gaps):.2f}",
                longest_s,
            ]
        )
    header = [
        "case",
        "limit s",
        "schemes",
        "valid",
        "no gap",
        "median gap %",
        "worst gap %",
        "longest CPU s",
    ]
    notes = [
        "The gap is to the method's own bound on cost, which has no certificate.",
        f"Seeded schemes: costs from 1 to 10, {_NEVER_SHARE:.0%} never, {_ALWAYS_SHARE:.0%} always,"
        f" and star points at {_STAR_SHARE:.0%} of the buses with three lines.",
    ]
    yield plain_table("The least cost under a scheme", header, rows, notes)


def star_points() -> Iterator[Table]:
    rows = []
    for case in _WITH_STARS:
        grid = bpsbench.load_case(case).grid
        plain, with_stars = [], []
        for seed in range(_STAR_SEEDS):
            plain.append(bpsbench.solve(grid, problem="relays", seed=seed))
            with_stars.append(
                bpsbench.solve(with_star_points(grid, seed), problem="relays", seed=seed)
            )
        plain_s, stars_s = (median(one.cpu_s for one in own) for own in (plain, with_stars))
        sizes = " / ".join(str(answer.size) for answer in with_stars)
        proven = sum(answer.verdict.is_proven for answer in with_stars)
        times = [three_figures(1000 * plain_s), three_figures(1000 * stars_s)]
        rows.append([case, plain[0].size, sizes, proven, *times, f"{stars_s / plain_s:.1f}"])
    header = ["case", "plain", "with stars", "proven", "plain ms", "with stars ms", "ratio"]
    notes = [
        f"Unit costs. Each of {_STAR_SEEDS} seeds makes star points of {_STAR_SHARE:.0%} of the "
        "buses with three lines. Times are median CPU times, under the default limit of 10 s."
    ]
    yield plain_table("The fewest relays with star points", header, rows, notes)
