"""A naive search for a feasible line set: open the least-used line on a loop, and backtrack."""

import io
import time
import warnings
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout

import networkx as nx
import numpy as np
from pypower.api import ppoption, runopf

from bpsbench.model.arrays import FloatArray, IntArray
from bpsbench.model.case import Case
from bpsbench.model.grid import Grid
from bpsbench.model.matpower_columns import BranchColumn
from bpsbench.powerflow.ac_data import ac_data
from bpsbench.powerflow.solvers.ac_model import cheapest_point
from bpsbench.powerflow.solvers.live_part import live_part
from bpsbench.powerflow.solvers.plain_flow import pypower_case
from bpsbench.verification.ac_point import end_flows_pu, violations

Opf = Callable[[IntArray], FloatArray | None]
"""From the open lines to a measure of each line's flow, or None if it finds no operating point."""

_DUMMY_RATING_MVA = 1e6


def naive_search(grid: Grid, opf: Opf, limit_s: float) -> list[int] | None:
    deadline, tried = time.perf_counter() + limit_s, set()

    def search(opened: frozenset[int]) -> list[int] | None:
        if opened in tried or time.perf_counter() > deadline:
            return None
        tried.add(opened)
        if (flows := opf(np.array(sorted(opened), dtype=np.int64))) is None:
            return None
        if len(opened) == grid.loop_count:
            return sorted(opened)
        for line in sorted(_loop_lines(grid, opened), key=lambda line: flows[line]):
            if found := search(opened | {line}):
                return found
        return None

    return search(frozenset())


def _loop_lines(grid: Grid, opened: frozenset[int]) -> list[int]:
    closed = {line: ends for line, ends in enumerate(grid.ends.tolist()) if line not in opened}
    bridges = set(map(frozenset, nx.bridges(nx.Graph(list(closed.values())))))
    return [line for line, ends in closed.items() if frozenset(ends) not in bridges]


def by_ipopt(case: Case) -> Opf:
    """One call of the framework's solver, with no second try and no proof."""
    network = ac_data(case).network

    def opf(lines: IntArray) -> FloatArray | None:
        part = live_part(network, lines).network
        point, _ = cheapest_point(part, None, np.inf)
        if violations(part, point):
            return None
        return _of_lines(case.grid, part.line, np.abs(end_flows_pu(part, point.voltage_pu)[:, 0]))

    return opf


def by_pypower(case: Case) -> Opf:
    """PYPOWER's word is taken for whether the OPF is feasible."""
    network, _, _, model = ac_data(case)
    assert model is not None

    def opf(lines: IntArray) -> FloatArray | None:
        live = live_part(network, lines)
        matrices = {**pypower_case(model, live.network), "gencost": live.network.real_costs}
        ratings_mva = matrices["branch"][:, BranchColumn.RATE_A]
        if not ratings_mva.any():  # PYPOWER fails where no branch has a limit
            ratings_mva[0] = _DUMMY_RATING_MVA
        quiet = io.StringIO()
        with warnings.catch_warnings(), redirect_stdout(quiet), redirect_stderr(quiet):
            warnings.simplefilter("ignore")
            try:
                solved = runopf(matrices, ppoption(VERBOSE=0, OUT_ALL=0))
            except RuntimeError:  # a singular matrix
                return None
        flows_mva = np.hypot(*solved["branch"][:, [BranchColumn.PF, BranchColumn.QF]].T)
        return _of_lines(case.grid, live.network.line, flows_mva) if solved["success"] else None

    return opf


def _of_lines(grid: Grid, line: IntArray, circuit_flows: FloatArray) -> FloatArray:
    return np.bincount(line, circuit_flows, grid.line_count).astype(float)
