"""The order in which an engineer sets the relays, given a valid set of breakpoints."""

import numpy as np

from bpsbench.model.arrays import IntArray
from bpsbench.model.graphs import link_matrix
from bpsbench.model.grid import Grid
from bpsbench.model.members import absent_relays, relays_at_each_bus
from bpsbench.model.relay_graph import relay_graph, strong_components


def setting_order(grid: Grid, breakpoints: IntArray) -> list[IntArray]:
    """The stages: the breakpoints first, then each relay as soon as all its primaries are set.

    Relays that wait on a surviving loop are in no stage. A grid without lines has no stages.
    """
    if absent_relays(grid).any():
        return _order_past_absent_relays(grid, breakpoints)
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


def _order_past_absent_relays(grid: Grid, breakpoints: IntArray) -> list[IntArray]:
    """The same on the relay graph, where an absent relay or a helper node takes no stage to pass.

    Each cycle of absent relays counts as one node, so that nothing waits for itself.
    """
    is_waiting = np.ones(2 * grid.line_count, dtype=bool)
    is_waiting[breakpoints] = False
    graph = relay_graph(grid, is_waiting)
    node = strong_components(graph)
    tails, heads = node[graph.tails], node[graph.heads]
    backups = link_matrix(graph.node_count, heads[tails != heads], tails[tails != heads])
    start, backup_at = backups.indptr.tolist(), backups.indices.tolist()
    unset_count = np.bincount(backups.indices, minlength=graph.node_count).tolist()
    ordinary = np.flatnonzero(is_waiting & ~absent_relays(grid))
    takes_a_stage = set(node[ordinary].tolist())

    stage = [0] * graph.node_count
    ready = [one for one, count in enumerate(unset_count) if count == 0]
    while ready:
        primary = ready.pop()
        if primary in takes_a_stage:
            stage[primary] += 1
        for backup in backup_at[start[primary] : start[primary + 1]]:
            stage[backup] = max(stage[backup], stage[primary])
            unset_count[backup] -= 1
            if unset_count[backup] == 0:
                ready.append(backup)

    own_stage = np.array(stage)[node[ordinary]]
    in_order = ordinary[np.argsort(own_stage, kind="stable")]
    stage_ends = np.cumsum(np.bincount(own_stage)[1:])
    return [np.sort(breakpoints), *np.split(in_order, stage_ends)[:-1]]
