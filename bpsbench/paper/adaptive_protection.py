"""The paper's motive, measured: one group of settings for all outages, or changes for each."""

from collections.abc import Iterable
from statistics import median

from bpsbench.coordination.coordinate import coordinate
from bpsbench.display.tables import Table, plain_table

_HEADER = (
    "case",
    "outages",
    "that fail",
    "intact s",
    "one group s",
    "ratio",
    "blind primaries",
    "relays",
    "median changes",
    "most changes",
    "not adapted",
)
_NOTES = (
    "Each circuit is lost in turn, and each pair must hold at its close-in fault. An outage fails "
    "if the intact grid's settings break a margin or leave a primary blind. The times are the "
    "least sums of the relays' close-in times on the intact grid.",
    "One group has dials that hold in every outage. No dial mends a blind primary, so a group that "
    "leaves any is not coordinated. The changes are the relays that --adaptive sets anew for one "
    "outage, with lower pickups where it must. The last column has the outages that still fail.",
)


def adaptation_table(cases: Iterable[str]) -> Table:
    title = "Adaptive protection: one group of settings, or changes for each outage"
    return plain_table(title, _HEADER, list(map(_row, cases)), list(_NOTES), label="adaptive")


def _row(case: str) -> list[object]:
    """No setting depends on the breakpoint set, so the quickest method will do."""
    adaptive = coordinate(case, "mst", each_line=True, adaptive=True)
    one_group = coordinate(case, "mst", each_line=True)
    unchanged = coordinate(case, settings=adaptive.to_frame(), each_line=True)
    failing = {one["outage"] for one in unchanged.failed_pairs + unchanged.blind_primaries}
    intact_s, one_group_s = adaptive.total_time_s, one_group.total_time_s
    cost = ["no settings", ""]
    if intact_s and one_group_s:
        cost = [f"{one_group_s:.2f}", f"{one_group_s / intact_s:.2f}"]
    changes = [len(outage["changes"]) for outage in adaptive.adaptations if outage["feasible"]]
    return [
        case,
        len(adaptive.adaptations),
        len(failing),
        f"{intact_s:.2f}",
        *cost,
        len(one_group.blind_primaries),
        len(adaptive.settings),
        f"{median(changes):g}",
        max(changes),
        len(adaptive.adaptations) - len(changes),
    ]
