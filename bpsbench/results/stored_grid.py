"""A grid as results.json holds it, so that its runs can be verified without its file."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from bpsbench.model.grid import Grid, grid_from_circuits, grid_hash
from bpsbench.model.scheme import MAX_COST, Role, Scheme

_SCHEME_VERSION = 1


@dataclass
class StoredGrid:
    buses: int
    lines: int
    loops: int
    parallel: str
    in_catalogue: bool
    data: dict[str, Any] = field(repr=False)

    @classmethod
    def of(cls, grid: Grid, in_catalogue: bool, has_ties: bool = False) -> "StoredGrid":
        circuits = grid.circuits
        data: dict[str, Any] = {
            "buses": list(grid.buses),
            "ends": circuits.ends.ravel().tolist(),
            "ids": list(circuits.ids),
            "rating_mva": np.where(np.isinf(circuits.rating_mva), 0, circuits.rating_mva).tolist(),
            "load_mw": grid.load_mw.tolist(),
            "load_mvar": grid.load_mvar.tolist(),
        }
        if grid.scheme is not None:
            data["scheme"] = _scheme_as_json(grid.scheme)
        if has_ties:
            data["ties"] = True
        counts = (grid.bus_count, grid.line_count, grid.loop_count)
        return cls(*counts, grid.parallel, in_catalogue, data)

    @property
    def has_scheme(self) -> bool:
        return "scheme" in self.data

    @property
    def has_ties(self) -> bool:
        return "ties" in self.data

    @cached_property
    def grid(self) -> Grid | None:
        """The grid rebuilt from the stored data, or None if they are damaged."""
        try:
            if not all(0 <= bus < len(self.data["buses"]) for bus in self.data["ends"]):
                return None
            grid = grid_from_circuits(
                self.data["buses"],
                self.data["ends"],
                circuit_ids=self.data["ids"],
                rating_mva=self.data["rating_mva"],
                load_mw=self.data["load_mw"],
                load_mvar=self.data["load_mvar"],
                parallel=self.parallel,
            )
            if self.has_scheme:
                return replace(grid, scheme=_scheme_from_json(self.data["scheme"], grid))
        except (KeyError, TypeError, ValueError, OverflowError):
            return None
        return grid

    def matches(self, expected_hash: str) -> bool:
        grid = self.grid
        return (
            grid is not None
            and grid_hash(grid) == expected_hash
            and (grid.bus_count, grid.line_count, grid.loop_count)
            == (self.buses, self.lines, self.loops)
        )


def _scheme_as_json(scheme: Scheme) -> dict[str, Any]:
    """A role and a cost for each relay index."""
    words = [role.word for role in Role]
    roles = [words[role] for role in scheme.role.tolist()]
    return {"version": _SCHEME_VERSION, "role": roles, "cost": scheme.cost.tolist()}


def _scheme_from_json(stored: Any, grid: Grid) -> Scheme:
    """Rebuilds a scheme. A damaged one raises ``KeyError``, ``TypeError`` or ``ValueError``.

    Why a relay is absent is not stored, as no check depends on that.
    """
    relay_count = 2 * grid.line_count
    role_of_word = {role.word: role for role in Role}
    role = np.array([role_of_word[word] for word in stored["role"]], dtype=np.int64)
    cost = np.array(stored["cost"], dtype=np.float64)
    has_each = role.shape == cost.shape == (relay_count,)
    if (
        stored["version"] != _SCHEME_VERSION
        or not has_each
        or not ((cost >= 0) & (cost <= MAX_COST)).all()
    ):
        raise ValueError("the stored scheme is damaged")
    return Scheme(role, cost, np.zeros(relay_count, dtype=bool))
