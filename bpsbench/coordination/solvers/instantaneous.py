"""The recipe of the paper's section 2: make the breakpoints instantaneous, and drop their pairs."""

from typing import NamedTuple

import numpy as np

from bpsbench.coordination.solvers.sweeps import least_dials
from bpsbench.model.arrays import IntArray
from bpsbench.model.fault_study import FaultStudy, Rules, Settings
from bpsbench.verification.margins import check_margins


class Recipe(NamedTuple):
    """Counts of pairs."""

    dropped: int
    """Those that have a breakpoint as their backup or their primary."""
    failing: int


def follow_recipe(study: FaultStudy, settings: Settings, breakpoints: IntArray) -> Recipe:
    """The paper gives a breakpoint no pickup of its own, so each keeps the one that it has.

    The other relays get the least dials for the pairs that are left. Then all pairs are checked.
    """
    pairs, rules = study.pairs, Rules()
    is_dropped = np.isin(pairs.backup, breakpoints) | np.isin(pairs.primary, breakpoints)
    tms = least_dials(pairs.only(~is_dropped), settings, rules).tms
    tms[breakpoints] = 0
    fails = check_margins(study, settings.with_dials(tms), rules.cti_s).fails
    return Recipe(int(is_dropped.sum()), int(fails.sum()))
