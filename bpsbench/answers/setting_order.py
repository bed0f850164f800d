"""The order in which an engineer sets the relays, given a valid set of breakpoints."""

import numpy as np

from bpsbench.model.arrays import IntArray
from bpsbench.model.grid import Grid
from bpsbench.model.members import relays_at_each_bus


def setting_order(grid: Grid, breakpoints: IntArray) -> list[IntArray]:
    """The stages: the breakpoints first, then each relay as soon as all its primaries are set.

    Relays that wait on a surviving loop are in no stage. A grid without lines has no stages.
    """
    sits_at = grid.ends.ravel().tolist()
    relays_at = relays_at_each_bus(grid)
    unset_count = [len(relays) for relays in relays_at]
    is_set = [False] * len(sits_at)

    stages = []
    stage = sorted(breakpoints.tolist())
    changed_buses = set(sits_at)
    while changed_buses or stage:
        stages.append(np.array(stage, dtype=np.int64))
        for relay in stage:
            is_set[relay] = True
            unset_count[sits_at[relay]] -= 1
            changed_buses.add(sits_at[relay])
        stage = []
        for bus in changed_buses:
            if unset_count[bus] > 1:
                continue
            for relay in relays_at[bus]:
                # A backup waits for every relay at the far bus but the one on its own line.
                backup = relay ^ 1
                if not is_set[backup] and (unset_count[bus] == 0 or not is_set[relay]):
                    stage.append(backup)
        stage.sort()
        changed_buses = set()
    return stages
