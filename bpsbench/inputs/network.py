"""What every reader fills in, and the rules that turn it into a grid in the same way for all."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bpsbench.errors import InputError
from bpsbench.inputs.limits import MAX_BUSES, MAX_CIRCUITS, check_limit
from bpsbench.model.arrays import IntArray
from bpsbench.model.case import Case
from bpsbench.model.grid import Label, grid_from_circuits
from bpsbench.model.problems import Parallel
from bpsbench.text.wording import counted


class Branch(NamedTuple):
    first: Label
    second: Label
    circuit_id: Label | None
    rating_mva: float
    in_service: bool
    file_line: int | None


class Winding(NamedTuple):
    bus: Label
    rating_mva: float
    in_service: bool


@dataclass
class Network:
    """A source's buses and branches, in service or not. ``line`` is always a line of the file."""

    bus_in_service: dict[Label, bool] = field(default_factory=dict)
    bus_names: dict[Label, str] = field(default_factory=dict)
    load_mva: dict[Label, complex] = field(default_factory=dict)
    branches: list[Branch] = field(default_factory=list)
    star_buses: list[Label] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add_bus(self, label: Label, in_service: bool, line: int | None, name: str = "") -> None:
        if label in self.bus_in_service:
            raise InputError(f"bus {label} is repeated", "Give each bus one record.", line=line)
        self.bus_in_service[label] = in_service
        check_limit(len(self.bus_in_service), MAX_BUSES, "buses", line)
        if name.strip():
            self.bus_names[label] = name.strip()

    def add_load(self, bus: Label, load_mw: float, load_mvar: float, line: int | None) -> None:
        self.require_bus(bus, "a load", line)
        total = self.load_mva[bus] = self.load_mva.get(bus, 0) + complex(load_mw, load_mvar)
        if not abs(total.real) + abs(total.imag) < 1e100:
            raise InputError(f"the load at bus {bus} is not a number", "Correct it.", line=line)

    def add_branch(self, branch: Branch) -> None:
        first, second, _, rating_mva, _, line = branch
        if first not in self.bus_in_service or second not in self.bus_in_service:
            for bus in (first, second):
                self.require_bus(bus, f"branch {first}-{second}", line)
        if not rating_mva >= 0:
            fault = "not a number" if math.isnan(rating_mva) else f"negative ({rating_mva:g})"
            raise InputError(
                f"the rating of branch {first}-{second} is {fault}",
                "Give MVA, or 0 for no limit.",
                line=line,
            )
        self.branches.append(branch)
        check_limit(len(self.branches), MAX_CIRCUITS, "branches", line)

    def add_three_winding(
        self, circuit_id: Label, windings: list[Winding], line: int | None
    ) -> None:
        """A star bus and a branch for each winding."""
        star = f"star {'/'.join(str(winding.bus) for winding in windings)} {circuit_id}"
        if star in self.bus_in_service:
            star += f" ({len(self.star_buses) + 1})"
        self.add_bus(star, True, line)
        self.star_buses.append(star)
        for bus, rating_mva, in_service in windings:
            self.add_branch(Branch(bus, star, circuit_id, rating_mva, in_service, line))
        if not any(one.in_service and self.bus_in_service[one.bus] for one in windings):
            self.bus_in_service[star] = False

    def require_bus(self, bus: Label, user: str, line: int | None) -> None:
        if bus not in self.bus_in_service:
            raise InputError(
                f"{user} names the unknown bus {bus}",
                "Add the bus, or correct the number.",
                line=line,
            )

    def to_case(self, parallel: Parallel) -> tuple[Case, IntArray]:
        """The in-service part, and for each of its circuits the index in ``branches``.

        Buses are sorted by label and circuits by their buses. So the order of a file's records,
        which differs from format to format, has no effect on any result.
        """
        if not self.bus_in_service:
            raise InputError("it holds no buses", "Check that this is the right file.")
        live = [bus for bus, in_service in self.bus_in_service.items() if in_service]
        buses: list[Label] = [*sorted(bus for bus in live if isinstance(bus, int))]
        buses += sorted(bus for bus in live if isinstance(bus, str))
        position = {bus: index for index, bus in enumerate(buses)}
        firsts = [position.get(branch.first, -1) for branch in self.branches]
        seconds = [position.get(branch.second, -1) for branch in self.branches]
        ends = np.array([firsts, seconds], dtype=np.int64).T
        in_service = np.array([branch.in_service for branch in self.branches], dtype=bool)
        # A dropped bus has the position -1, so its branches are those with `lower` below 0.
        lower, upper = ends.min(axis=1), ends.max(axis=1)
        rows = np.flatnonzero(in_service & (lower >= 0))
        rows = rows[np.lexsort((upper[rows], lower[rows]))]
        kept = [self.branches[row] for row in rows.tolist()]
        given_ids = [1 if branch.circuit_id is None else branch.circuit_id for branch in kept]
        has_ids = any(branch.circuit_id is not None for branch in kept)
        load_mva = np.array([self.load_mva.get(bus, 0) for bus in buses], dtype=complex)
        grid = grid_from_circuits(
            buses,
            ends[rows],
            circuit_ids=given_ids if has_ids else None,
            rating_mva=[branch.rating_mva for branch in kept],
            load_mw=load_mva.real,
            load_mvar=load_mva.imag,
            parallel=parallel,
        )
        live_stars = sum(self.bus_in_service[star] for star in self.star_buses)
        dead_stars = len(self.star_buses) - live_stars
        dead_buses = len(self.bus_in_service) - len(buses) - dead_stars
        renamed = 0
        if has_ids:
            renamed = sum(old != new for old, new in zip(given_ids, grid.circuits.ids, strict=True))
        events = [
            (int((~in_service).sum()), "branch", "Dropped {} out of service."),
            (dead_buses, "bus", "Dropped {} of type 4 or out of service."),
            (int((in_service & (lower < 0)).sum()), "live branch", "Dropped {} on a dropped bus."),
            (live_stars, "star bus", "Added {}, one for each three-winding transformer."),
            (renamed, "parallel circuit", "Added '#2', '#3'... to the shared ID of {}."),
        ]
        notes = [text.format(counted(count, noun)) for count, noun, text in events if count]
        return Case("", grid, (*self.notes, *notes), self.bus_names), rows
