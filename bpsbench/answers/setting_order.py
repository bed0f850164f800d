"""The order in which an engineer sets the relays, given a valid set of breakpoints."""

import numpy as np

from bpsbench.model.grid import Grid, IntArray


def setting_order(grid: Grid, breakpoints: IntArray) -> list[IntArray]:
    """The stages: the breakpoints first, then each relay as soon as all its primaries are set.

    Relays that wait on a surviving loop are in no stage. A grid without lines has no stages.
    """
    sits_at = grid.ends.ravel().tolist()
    relays_at: list[list[int]] = [[] for _ in range(grid.bus_count)]
    for relay, bus in enumerate(sits_at):
        relays_at[bus].append(relay)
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
        # A backup is ready when nothing is unset at the far bus, but for its own line's relay.
        stage = sorted(
            relay ^ 1
            for bus in changed_buses
            if unset_count[bus] <= 1
            for relay in relays_at[bus]
            if not is_set[relay ^ 1] and (unset_count[bus] == 0 or not is_set[relay])
        )
        changed_buses = set()
    return stages
