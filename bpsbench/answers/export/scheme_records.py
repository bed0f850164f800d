"""A grid's scheme in the user's terms, so that an answer's file can be checked by itself."""

from typing import Any

import numpy as np

from bpsbench.model.arrays import IntArray
from bpsbench.model.grid import Grid
from bpsbench.model.members import describe_members
from bpsbench.model.scheme import Role, Scheme, as_cost
from bpsbench.text.spreadsheets import SCHEME_VERSION, SCHEME_VERSION_KEY


def scheme_keys(grid: Grid) -> dict[str, Any]:
    """The JSON keys that hold a given scheme: a record for each relay that is not as usual."""
    if (scheme := grid.scheme) is None or scheme.has_only_junctions:
        return {}
    is_unusual = (scheme.role != Role.ORDINARY) | (scheme.cost != 1)
    relays = np.flatnonzero(is_unusual & ~scheme.is_at_junction)
    records = [
        {
            "from": record["from"],
            "to": record["to"],
            "circuit": None if "circuits" in record else record["circuit"],  # None names them all
            **entry,
        }
        for record, entry in zip(
            describe_members(grid, relays, "relays"), entries(scheme, relays), strict=True
        )
    ]
    return {SCHEME_VERSION_KEY: SCHEME_VERSION, "scheme": records}


def entries(scheme: Scheme, relays: IntArray) -> list[dict[str, Any]]:
    """The ``role`` and ``cost`` of each. An ordinary one has no role, an absent one no cost."""
    roles = map(Role, scheme.role[relays].tolist())
    return [
        {"role": role.word or None, "cost": None if role is Role.ABSENT else as_cost(cost)}
        for role, cost in zip(roles, scheme.cost[relays].tolist(), strict=True)
    ]
