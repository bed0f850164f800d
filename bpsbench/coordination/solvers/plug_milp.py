"""Chooses the plug (pickup) settings by a mixed-integer linear programme, solved by HiGHS.

For each relay and plug there is a binary *chosen*, and a time *dial* that is 0 unless that plug is
chosen. A relay's time is then linear: the sum, over its plugs, of that dial times the plug's
seconds per dial.
"""

from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from bpsbench.coordination.solvers.plug_sweeps import Choices, LeastByPlug
from bpsbench.coordination.solvers.sweeps import dial_range
from bpsbench.errors import MethodError
from bpsbench.highs import quiet_solver, run_interruptibly
from bpsbench.model.arrays import FloatArray, IntArray
from bpsbench.model.fault_study import Pairs, Rules

_OPTIONS = {
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-9,
    # Near its pickup a relay is very slow, so a plug that is chosen "a little" could fake a margin.
    "mip_feasibility_tolerance": 1e-9,
}


class MilpAnswer(NamedTuple):
    plug: IntArray | None
    """The index of each relay's plug. None if no settings were found."""
    lower_bound_s: float
    """A lower bound on the sum of the operating times. Infinite if no settings are feasible."""


def solve_plugs(
    pairs: Pairs,
    choices: Choices,
    least: LeastByPlug,
    own_s: FloatArray,
    rules: Rules,
    time_limit_s: float,
) -> MilpAnswer:
    """``own_s`` is each relay's seconds per dial at each plug. ``least`` narrows the search."""
    relay_of, plug_of = np.nonzero(least.is_usable)
    relay_count, option_count = len(least.is_usable), len(relay_of)
    options = np.arange(option_count)
    of_relay = sparse.csr_array((np.ones(option_count), (relay_of, options)))

    def times(relays: IntArray, currents: FloatArray) -> sparse.coo_array:
        pair, option = of_relay[relays].nonzero()
        seconds = choices.seconds_per_dial(relays, currents)[pair, plug_of[option]]
        return sparse.coo_array((seconds, (pair, option)), shape=(len(relays), option_count))

    backup_times = times(pairs.backup, pairs.backup_current)
    margins = backup_times - times(pairs.primary, pairs.primary_current)
    lowest, highest = dial_range(choices.fixed_tms, rules)
    least_tms = np.minimum(least.tms[relay_of, plug_of], highest[relay_of])
    each_option = sparse.eye_array(option_count)
    # Without steps, the last variables are simply continuous.
    step = (rules.tms_step or 1.0) * sparse.eye_array(relay_count)
    # Each block of rows, with its lower and upper limits. The variables are the dials, which plugs
    # are chosen, and for each relay the number of steps above its lowest dial.
    rows = [
        ([margins, None, None], np.full(len(pairs), rules.cti_s), np.inf),
        ([None, of_relay, None], np.ones(relay_count), 1.0),
        ([each_option, -sparse.diags_array(least_tms), None], np.zeros(option_count), np.inf),
        (
            [-each_option, sparse.diags_array(highest[relay_of]), None],
            np.zeros(option_count),
            np.inf,
        ),
        ([of_relay, None, -step], lowest, lowest),
    ]
    matrix = sparse.block_array([blocks for blocks, _, _ in rows], format="csc")

    programme = highspy.HighsLp()
    programme.num_row_, programme.num_col_ = matrix.shape
    programme.row_lower_ = np.concatenate([lower for _, lower, _ in rows])
    programme.row_upper_ = np.concatenate([np.full_like(lower, upper) for _, lower, upper in rows])
    programme.col_cost_ = np.pad(own_s[relay_of, plug_of], (0, option_count + relay_count))
    programme.col_lower_ = np.zeros(matrix.shape[1])
    # HiGHS can err if an integer variable has a fractional bound.
    most_steps = np.round((highest - lowest) / rules.tms_step) if rules.tms_step else highest
    programme.col_upper_ = np.concatenate([highest[relay_of], np.ones(option_count), most_steps])
    real, whole = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
    of_steps = whole if rules.tms_step else real
    programme.integrality_ = (
        [real] * option_count + [whole] * option_count + [of_steps] * relay_count
    )
    programme.a_matrix_.start_ = matrix.indptr
    programme.a_matrix_.index_ = matrix.indices
    programme.a_matrix_.value_ = matrix.data

    values, lower_bound_s = _solved(programme, time_limit_s)
    if values is None:
        return MilpAnswer(None, lower_bound_s)
    is_chosen = values[option_count : 2 * option_count] > 0.5
    return MilpAnswer(plug_of[is_chosen], lower_bound_s)


def _solved(programme: highspy.HighsLp, time_limit_s: float) -> tuple[FloatArray | None, float]:
    solver = quiet_solver(**_OPTIONS)
    solver.setOptionValue("time_limit", float(time_limit_s))
    solver.passModel(programme)
    run_interruptibly(solver)
    status = solver.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible:
        return None, np.inf
    if status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit):
        raise MethodError(f"HiGHS failed to choose the plugs: {solver.modelStatusToString(status)}")
    solution = solver.getSolution()
    values = np.array(solution.col_value) if solution.value_valid else None
    return values, float(solver.getInfo().mip_dual_bound)
