"""Draws the grid with the relays that its outages change."""

import math

import numpy as np
from matplotlib.figure import Figure

from bpsbench.coordination.findings import Findings
from bpsbench.coordination.relays import GridRelays
from bpsbench.display.drawing import draw_grid
from bpsbench.model.arrays import IntArray
from bpsbench.text.wording import counted

_MOST_CLASSES = 3


def draw_changes(found: Findings) -> Figure:
    """For one outage, the relays that it changes. For many, how often each relay is changed."""
    assert isinstance(found.relays, GridRelays) and found.states is not None
    grid, title = found.relays.grid, found.relays.title
    changed = np.concatenate([adaptation.relays for adaptation in found.adaptations])
    lost_lines: tuple[int, ...] = ()
    if len(found.adaptations) == 1:
        name, lost_lines = found.states.outages[0]
        has_new_pickup = found.adaptations[0].pickup != found.settings.pickup[changed]
        groups = {"new dial": changed[~has_new_pickup], "new pickup": changed[has_new_pickup]}
        title += f": {counted(len(changed), 'relay')} to change with {name} out"
    else:
        groups = _by_frequency(np.bincount(changed))
        title += f": the relays that {counted(len(found.adaptations), 'outage')} change"
    if not found.is_coordinated:
        title += " (NOT coordinated)"
    return draw_grid(
        grid, np.unique(changed), "relays", title, lost_lines=lost_lines, relay_groups=groups
    )


def _by_frequency(outage_count: IntArray) -> dict[str, IntArray]:
    """Sorts the relays that change into classes of equal width, such as '1 to 16 outages'."""
    highest = int(outage_count.max(initial=0))
    tops = {math.ceil(highest * (number + 1) / _MOST_CLASSES) for number in range(_MOST_CLASSES)}
    groups, least = {}, 1
    for most in sorted(tops - {0}):
        span = counted(most, "outage") if least == most else f"{least} to {most} outages"
        groups[span] = np.flatnonzero((least <= outage_count) & (outage_count <= most))
        least = most + 1
    return groups
