"""A grid's scheme as results.json holds it: a role and a cost for each relay index."""

from typing import Any

import numpy as np

from bpsbench.model.grid import Grid
from bpsbench.model.scheme import MAX_COST, Role, Scheme

VERSION = 1


def scheme_as_json(scheme: Scheme) -> dict[str, Any]:
    words = [role.word for role in Role]
    roles = [words[role] for role in scheme.role.tolist()]
    return {"version": VERSION, "role": roles, "cost": scheme.cost.tolist()}


def scheme_from_json(stored: Any, grid: Grid) -> Scheme:
    """Raises ``KeyError``, ``TypeError`` or ``ValueError`` if it is damaged.

    Why a relay is absent is not stored, as no check depends on that.
    """
    relay_count = 2 * grid.line_count
    role_of_word = {role.word: role for role in Role}
    role = np.array([role_of_word[word] for word in stored["role"]], dtype=np.int64)
    cost = np.array(stored["cost"], dtype=np.float64)
    has_each = role.shape == cost.shape == (relay_count,)
    if stored["version"] != VERSION or not has_each or not ((cost >= 0) & (cost <= MAX_COST)).all():
        raise ValueError("the stored scheme is damaged")
    return Scheme(role, cost, np.zeros(relay_count, dtype=bool))
