"""Checks a setting order: the stages in which the relays are set."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from bpsbench.model.arrays import BoolArray, IntArray
from bpsbench.model.graphs import link_matrix
from bpsbench.model.grid import Grid
from bpsbench.model.members import absent_relays, name_of
from bpsbench.model.relay_graph import relay_graph
from bpsbench.text.wording import counted
from bpsbench.verification.verifier import membership_error


def setting_order_error(grid: Grid, breakpoints: IntArray, stages: list[IntArray]) -> str:
    """Why these stages are no setting order for these relays, or '' if they are one.

    Stage 0 must be the breakpoints, and every other relay must come after all of its primaries.
    """
    relay_count = 2 * grid.line_count
    listed = np.concatenate([np.empty(0, dtype=np.int64), *stages])
    if error := membership_error(listed, relay_count, "relay"):
        return error
    is_absent = absent_relays(grid)
    if len(unreal := listed[is_absent[listed]]):
        return f"it lists {name_of(grid, int(unreal[0]), 'relays')}, where there is no relay"
    if left_out := int((~is_absent).sum()) - len(listed):
        return f"the order leaves out {counted(left_out, 'relay')}"
    stage = np.full(relay_count, -1)
    stage[listed] = np.repeat(np.arange(len(stages)), [len(relays) for relays in stages])
    if not np.array_equal(np.flatnonzero(stage == 0), np.sort(breakpoints)):
        return "stage 0 is not the set of breakpoints"
    if is_absent.any():
        stage[is_absent] = _last_stage_beyond(grid, stage, is_absent)

    sits_at = grid.ends.ravel()
    opposite = np.arange(relay_count) ^ 1
    looks_at = sits_at[opposite]
    # The last primary of a relay is the last relay at the far bus, unless that is its opposite.
    # So find the last stage at each bus, and the stage before it for where one relay is last alone.
    last, last_but_one = np.full(grid.bus_count, -1), np.full(grid.bus_count, -1)
    np.maximum.at(last, sits_at, stage)
    is_last = stage == last[sits_at]
    np.maximum.at(last_but_one, sits_at[~is_last], stage[~is_last])
    last_count = np.bincount(sits_at[is_last], minlength=grid.bus_count)
    is_last_alone = is_last & (last_count[sits_at] == 1)
    last_primary = np.where(is_last_alone[opposite], last_but_one[looks_at], last[looks_at])
    too_early = np.flatnonzero(~is_absent & (stage > 0) & (stage <= last_primary))
    if len(too_early):
        here, there = grid.buses[sits_at[too_early[0]]], grid.buses[looks_at[too_early[0]]]
        return f"the relay at {here} toward {there} does not come after all of its primaries"
    return ""


def _last_stage_beyond(grid: Grid, stage: IntArray, is_absent: BoolArray) -> IntArray:
    """For each absent relay, the last stage among the real relays that it leads to, or -1.

    This is one search for shortest paths, which runs backward from all real relays at once. Each
    starts with a handicap for being early, which is longer than any path. So the path that wins
    comes from the latest relay, and its length tells that relay's stage.
    """
    node_count, tails, heads = relay_graph(grid, np.ones(len(stage), dtype=bool))
    real = np.flatnonzero(~is_absent)
    passes_on = ~np.isin(tails, real)
    source, last = node_count, stage.max()
    backward = link_matrix(
        node_count + 1,
        np.concatenate([heads[passes_on], np.full(len(real), source)]),
        np.concatenate([tails[passes_on], real]),
        np.concatenate([np.ones(passes_on.sum()), 1 + node_count * (last - stage[real])]),
    )
    length = dijkstra(backward, indices=source)[np.flatnonzero(is_absent)]
    beyond: IntArray = np.maximum(last - np.floor(length / node_count), -1).astype(np.int64)
    return beyond
