"""How long a relay takes to trip."""

from typing import NamedTuple

import numpy as np

from bpsbench.model.arrays import BoolArray, FloatArray, IntArray
from bpsbench.model.curves import CURVES
from bpsbench.model.fault_study import LEAST_MULTIPLE, Settings

_A_S, _B_S, _EXPONENT = np.array([(one.a_s, one.b_s, one.exponent) for one in CURVES]).T


class TripTimes(NamedTuple):
    """How the times of some relays, each at some current, depend on their dials."""

    seconds_per_dial: FloatArray
    """The curve's time is this, times the dial. It is infinite where the curve does not pick up."""
    stage_s: FloatArray
    """The delay of the instantaneous stage. It is infinite where there is none that picks up."""

    @property
    def picks_up(self) -> BoolArray:
        picks_up: BoolArray = np.isfinite(self.seconds_per_dial) | np.isfinite(self.stage_s)
        return picks_up

    def at(self, tms: FloatArray) -> FloatArray:
        """The quicker of the two stages trips the relay."""
        time_s: FloatArray = np.minimum(tms * self.seconds_per_dial, self.stage_s)
        return time_s


def trip_times(
    settings: Settings, relays: IntArray, currents: FloatArray, pickups: FloatArray | None = None
) -> TripTimes:
    """With ``pickups``, which has a column for each plug, so have the times."""
    if pickups is None:
        pickups = settings.pickup[relays]
    else:
        pickups, relays, currents = pickups[relays], relays[:, None], currents[:, None]
    curve, multiple = (
        settings.curve[relays],
        np.minimum(currents / pickups, settings.max_multiple[relays]),
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        curve_s = _A_S[curve] / np.expm1(_EXPONENT[curve] * np.log(multiple)) + _B_S[curve]
    stage_s = np.where(currents > settings.inst_pickup[relays], settings.inst_s[relays], np.inf)
    return TripTimes(np.where(multiple > LEAST_MULTIPLE, curve_s, np.inf), stage_s)
