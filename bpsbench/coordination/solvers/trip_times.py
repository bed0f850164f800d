"""How long a relay takes to trip."""

import numpy as np

from bpsbench.model.arrays import FloatArray, IntArray
from bpsbench.model.curves import CURVES
from bpsbench.model.fault_study import LEAST_MULTIPLE, Settings

_A_S, _B_S, _EXPONENT = np.array([(one.a_s, one.b_s, one.exponent) for one in CURVES]).T


def time_at_dial_1_s(curve: IntArray, multiple: FloatArray) -> FloatArray:
    """``multiple`` is the current over the pickup. The time is infinite for no pickup."""
    with np.errstate(divide="ignore", invalid="ignore"):
        time_s = _A_S[curve] / np.expm1(_EXPONENT[curve] * np.log(multiple)) + _B_S[curve]
    return np.where(multiple > LEAST_MULTIPLE, time_s, np.inf)


def seconds_per_dial(settings: Settings, relays: IntArray, currents: FloatArray) -> FloatArray:
    """A relay's time is this, times its dial."""
    return time_at_dial_1_s(settings.curve[relays], currents / settings.pickup[relays])
