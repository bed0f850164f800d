"""A nonlinear programme that is written down piece by piece, and solved by Ipopt through CasADi."""

import io
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr
from typing import Any

import casadi
import numpy as np
from numpy.typing import ArrayLike

from bpsbench.model.arrays import FloatArray, IntArray

Expression = Any
"""A column of CasADi's symbols."""

_OPTIONS = {
    "print_level": 0,
    "sb": "yes",  # no banner
    "tol": 1e-8,
    "constr_viol_tol": 1e-8,
    "acceptable_constr_viol_tol": 1e-7,
    "bound_relax_factor": 0,
    # Counted in iterations and not in seconds, so that every machine gives the same outcome.
    "max_iter": 300,
    "mu_strategy": "adaptive",
}
_SHORTEST_TIME_S = 0.001


class Programme:
    def __init__(self) -> None:
        self.objective: Expression = casadi.MX(0)
        self._variables: list[tuple[Expression, FloatArray]] = []
        self._constraints: list[tuple[Expression, FloatArray]] = []

    def variable(self, start: FloatArray, least: ArrayLike, most: ArrayLike) -> Expression:
        symbol = casadi.MX.sym("x", len(start))
        self._variables.append((symbol, np.array(np.broadcast_arrays(start, least, most))))
        return symbol

    def require(self, values: Expression, least: ArrayLike, most: ArrayLike) -> None:
        limits = np.broadcast_arrays(np.zeros(values.numel()), least, most)[1:]
        self._constraints.append((casadi.vec(values), np.array(limits)))

    def solve(self, wanted: Sequence[Expression], deadline: float) -> tuple[list[FloatArray], bool]:
        """The wanted values where Ipopt stopped, and whether it took that for a local minimum."""
        symbols = casadi.vertcat(*(symbol for symbol, _ in self._variables))
        rows = casadi.vertcat(*(values for values, _ in self._constraints))
        start, least, most = np.hstack([figures for _, figures in self._variables])
        least_row, most_row = np.hstack([limits for _, limits in self._constraints])
        left_s = min(max(deadline - time.perf_counter(), _SHORTEST_TIME_S), 1e20)
        options = {
            "ipopt": {**_OPTIONS, "max_wall_time": left_s},
            "print_time": False,
            "show_eval_warnings": False,
            "calc_lam_p": False,
        }
        problem = {"x": symbols, "f": casadi.densify(self.objective), "g": casadi.densify(rows)}
        with redirect_stderr(io.StringIO()):  # CasADi's warnings only repeat the status
            solver = casadi.nlpsol("opf", "ipopt", problem, options)
            solution = solver(x0=start, lbx=least, ubx=most, lbg=least_row, ubg=most_row)["x"]
        if solver.stats()["return_status"] == "NonIpopt_Exception_Thrown":
            raise KeyboardInterrupt  # which CasADi has caught
        values = casadi.Function("wanted", [symbols], list(wanted)).call([solution])
        return [np.array(value).ravel() for value in values], bool(solver.stats()["success"])


@contextmanager
def interruptible() -> Iterator[None]:
    """Lets Ctrl-C out of CasADi, which swallows it or turns it into another error."""
    was_pressed = False

    def on_ctrl_c(*_: object) -> None:
        nonlocal was_pressed
        was_pressed = True
        raise KeyboardInterrupt

    is_main_thread = threading.current_thread() is threading.main_thread()  # only it gets signals
    interrupts = [
        number
        for number in (signal.SIGINT, signal.SIGTERM)
        if is_main_thread and signal.getsignal(number) is signal.default_int_handler
    ]
    try:
        for number in interrupts:
            signal.signal(number, on_ctrl_c)
        yield
    finally:
        for number in interrupts:
            signal.signal(number, signal.default_int_handler)
        if was_pressed:
            raise KeyboardInterrupt from None


def picked(values: Expression, indices: IntArray) -> Expression:
    """``values[indices]``, and a column even where ``values`` is one number."""
    return casadi.mtimes(_selection(indices, values.numel()), values)


def summed_at(values: Expression, indices: IntArray, count: int) -> Expression:
    """A column of this many sums, with each value added at its index."""
    return casadi.mtimes(_selection(indices, count).T, values)


def _selection(indices: IntArray, count: int) -> Any:
    rows = list(range(len(indices)))
    return casadi.DM(casadi.Sparsity.triplet(len(indices), count, rows, indices.tolist()), 1)
