"""Chooses the plug (pickup) settings by a mixed-integer linear programme, solved by HiGHS.

For each relay and plug there is a binary *chosen*, and a time *dial* that is 0 unless that plug is
chosen. A relay's time is then linear: the sum, over its plugs, of that dial times the plug's
seconds per dial.

An instantaneous stage caps a time. Where the cap is reached within the dial's range, a primary's
time is taken on the straight line between the range's ends, which is never too long. So the
programme's optimum is still a lower bound, but the real settings may not meet it.
"""

from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from bpsbench.coordination.solvers.plug_sweeps import Choices, LeastByPlug
from bpsbench.coordination.solvers.sweeps import dial_range
from bpsbench.coordination.solvers.trip_times import TripTimes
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
    own: TripTimes,
    rules: Rules,
    time_limit_s: float,
) -> MilpAnswer:
    """``own`` has the times whose sum is minimised. ``least`` narrows the search."""
    relay_of, plug_of = np.nonzero(least.is_usable)
    relay_count, option_count = len(least.is_usable), len(relay_of)
    options = np.arange(option_count)
    of_relay = sparse.csr_array((np.ones(option_count), (relay_of, options)))

    lowest, highest = dial_range(choices.fixed, rules)
    least_tms = np.minimum(least.tms[relay_of, plug_of], highest[relay_of])

    def linear(
        relays: IntArray, times: TripTimes, is_backup: bool = False
    ) -> tuple[sparse.csr_array, sparse.csr_array]:
        """A row for each of these relays' times: its factors for the dials, and for the choices."""
        row, option = of_relay[relays].nonzero()
        of_options = TripTimes(times.seconds_per_dial[row, plug_of[option]], times.stage_s[row, 0])
        if is_backup:  # its stage has a row of its own, and counts here only in place of the curve
            of_options.stage_s[np.isfinite(of_options.seconds_per_dial)] = np.inf
        per_dial_s, constant_s = _straight_line(of_options, least_tms[option], highest[relays[row]])
        shape = (len(relays), option_count)
        return (
            sparse.csr_array((per_dial_s, (row, option)), shape=shape),
            sparse.csr_array((constant_s, (row, option)), shape=shape),
        )

    primary_dials, primary_choices = linear(
        pairs.primary, choices.trip_times(pairs.primary, pairs.primary_current)
    )
    backup = choices.trip_times(pairs.backup, pairs.backup_current)
    backup_dials, backup_choices = linear(pairs.backup, backup, is_backup=True)
    staged = np.flatnonzero(np.isfinite(backup.stage_s[:, 0]))
    own_dials, own_choices = linear(np.arange(relay_count), own)
    each_option = sparse.eye_array(option_count)
    # Without steps, the last variables are simply continuous.
    step = (rules.tms_step or 1.0) * sparse.eye_array(relay_count)
    # Each block of rows, with its lower and upper limits. The variables are the dials, which plugs
    # are chosen, and for each relay the number of steps above its lowest dial.
    rows = [
        (
            [backup_dials - primary_dials, backup_choices - primary_choices, None],
            np.full(len(pairs), rules.cti_s),
            np.inf,
        ),
        (
            [-primary_dials[staged], -primary_choices[staged], None],
            rules.cti_s - backup.stage_s[staged, 0],
            np.inf,
        ),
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
    programme.col_cost_ = np.concatenate(
        [own_dials.sum(axis=0), own_choices.sum(axis=0), np.zeros(relay_count)]
    )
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


def _straight_line(
    times: TripTimes, least_tms: FloatArray, highest_tms: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The slope and the intercept of the line through the times at the least and highest dials."""
    least_s, highest_s = times.at(least_tms), times.at(highest_tms)
    is_capped = highest_s == times.stage_s
    slope = np.where(is_capped, 0, times.seconds_per_dial)
    np.divide(
        highest_s - least_s,
        highest_tms - least_tms,
        out=slope,
        where=is_capped & (highest_s > least_s),
    )
    return slope, np.where(is_capped, least_s - slope * least_tms, 0)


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
