"""What every reader fills in, and the rules that turn it into a grid in the same way for all."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, compress, repeat
from typing import NamedTuple

import numpy as np

from bpsbench.errors import InputError
from bpsbench.inputs.limits import MAX_BUSES, MAX_CIRCUITS, check_limit
from bpsbench.model.arrays import IntArray
from bpsbench.model.case import Case
from bpsbench.model.electrical_model import ElectricalModel
from bpsbench.model.fault_data import fault_view
from bpsbench.model.grid import Label, grid_from_circuits
from bpsbench.model.problems import Parallel
from bpsbench.model.scheme import Scheme
from bpsbench.text.wording import counted, first_few


class Branch(NamedTuple):
    first: Label
    second: Label
    circuit_id: Label | None
    rating_mva: float
    in_service: bool
    file_line: int | None


@dataclass
class Branches:
    """Many branches, as one list for each field. A large file is read far faster by columns."""

    first: list[Label] = field(default_factory=list)
    second: list[Label] = field(default_factory=list)
    circuit_id: list[Label | None] = field(default_factory=list)
    rating_mva: list[float] = field(default_factory=list)
    in_service: list[bool] = field(default_factory=list)
    file_line: list[int | None] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, row: int) -> Branch:
        return Branch(*(getattr(self, name)[row] for name in Branch._fields))

    def append(self, branch: Branch) -> None:
        self.first.append(branch.first)
        self.second.append(branch.second)
        self.circuit_id.append(branch.circuit_id)
        self.rating_mva.append(branch.rating_mva)
        self.in_service.append(branch.in_service)
        self.file_line.append(branch.file_line)

    def extend(self, more: "Branches") -> None:
        for name in Branch._fields:
            getattr(self, name).extend(getattr(more, name))


class Winding(NamedTuple):
    bus: Label
    rating_mva: float
    in_service: bool


@dataclass
class Network:
    """A source's buses and branches, in service or not. ``line`` is always a line of the file."""

    with_ties: bool = False
    """Whether the ties become circuits of the grid, so that a reader must read their data too."""
    bus_in_service: dict[Label, bool] = field(default_factory=dict)
    bus_names: dict[Label, str] = field(default_factory=dict)
    bus_kv: dict[Label, float] = field(default_factory=dict)
    load_mva: dict[Label, complex] = field(default_factory=dict)
    branches: Branches = field(default_factory=Branches)
    star_buses: list[Label] = field(default_factory=list)
    dummy_buses: list[Label] = field(default_factory=list)
    """The buses at which the sections of a multi-section line meet."""
    unknown_buses: list[Label] = field(default_factory=list)
    """Buses that the source lacks, and that a branch out of service names."""
    substations: list[Label] = field(default_factory=list)
    """The reference buses, which supply the feeders. Only a network ``with_ties`` needs them."""
    unbuilt_rows: set[int] = field(default_factory=set)
    """The branches that are out of service because they do not exist. They are no ties."""
    unlisted_tie_count: int = 0
    """The open switches between buses, of which a reader makes branches only ``with_ties``."""
    notes: list[str] = field(default_factory=list)
    model: ElectricalModel | None = None
    """None for a format from which no impedances are read."""

    @property
    def electrical(self) -> ElectricalModel:
        """The model, for a reader that has started one."""
        assert self.model is not None
        return self.model

    def add_bus(self, label: Label, in_service: bool, line: int | None, name: str = "") -> None:
        if label in self.bus_in_service:
            raise InputError(f"bus {label} is repeated", "Give each bus one record.", line=line)
        self.bus_in_service[label] = in_service
        check_limit(len(self.bus_in_service), MAX_BUSES, "buses", line)
        if name.strip():
            self.bus_names[label] = name.strip()

    def add_buses(
        self, labels: Sequence[Label], in_service: Sequence[bool], lines: Sequence[int | None]
    ) -> None:
        """Does what ``add_bus`` does for each of them, but more quickly."""
        check_limit(len(self.bus_in_service) + len(labels), MAX_BUSES, "buses")
        added = dict(zip(labels, in_service, strict=True))
        if len(added) == len(labels) and self.bus_in_service.keys().isdisjoint(added):
            self.bus_in_service.update(added)
            return
        for label, is_live, line in zip(labels, in_service, lines, strict=True):
            self.add_bus(label, is_live, line)  # raises at the repeated bus

    def add_voltages(self, buses: Iterable[Label], voltages_kv: Iterable[float]) -> None:
        """Keeps nominal voltages. They are optional, so one that is 0 or no number is left out."""
        pairs = zip(buses, voltages_kv, strict=True)
        self.bus_kv.update({bus: kv for bus, kv in pairs if 0 < kv < math.inf})

    def add_load(self, bus: Label, load_mw: float, load_mvar: float, line: int | None) -> None:
        self.require_bus(bus, "a load", line)
        total = self.load_mva[bus] = self.load_mva.get(bus, 0) + complex(load_mw, load_mvar)
        if not abs(total.real) + abs(total.imag) < 1e100:
            raise InputError(f"the load at bus {bus} is not a number", "Correct it.", line=line)

    def add_branch(self, branch: Branch) -> None:
        self._check_branch(branch)
        self.branches.append(branch)
        check_limit(len(self.branches), MAX_CIRCUITS, "branches", branch.file_line)

    def add_branches(self, branches: Branches, are_buses_known: bool = False) -> None:
        """Does what ``add_branch`` does for each of them, but more quickly."""
        check_limit(len(self.branches) + len(branches), MAX_CIRCUITS, "branches")
        ends = chain(branches.first, branches.second)
        are_buses_known = are_buses_known or all(map(self.bus_in_service.__contains__, ends))
        if not are_buses_known or not (np.array(branches.rating_mva) >= 0).all():
            for row in range(len(branches)):
                self._check_branch(branches[row])
        self.branches.extend(branches)

    def add_missing_buses(self, labels: Iterable[Label]) -> None:
        known, self.bus_in_service = self.bus_in_service, dict.fromkeys(labels, True)
        self.bus_in_service.update(known)
        check_limit(len(self.bus_in_service), MAX_BUSES, "buses")

    def _check_branch(self, branch: Branch) -> None:
        first, second, _, rating_mva, in_service, line = branch
        is_known = first in self.bus_in_service and second in self.bus_in_service
        if not is_known and not in_service:  # it joins nothing, whichever bus was meant
            self.unknown_buses.append(second if first in self.bus_in_service else first)
        elif not is_known:
            for bus in (first, second):
                self.require_bus(bus, f"branch {first}-{second}", line)
        if not rating_mva >= 0:
            complaint = "not a number" if math.isnan(rating_mva) else f"negative ({rating_mva:g})"
            raise InputError(
                f"the rating of branch {first}-{second} is {complaint}",
                "Give MVA, or 0 for no limit.",
                line=line,
            )

    def add_three_winding(
        self, circuit_id: Label, windings: list[Winding], line: int | None
    ) -> None:
        """Adds a bus for the star point, and a branch for each winding."""
        star = f"star {'/'.join(str(winding.bus) for winding in windings)} {circuit_id}"
        if star in self.bus_in_service:
            star += f" ({len(self.star_buses) + 1})"
        self.add_bus(star, True, line)
        self.star_buses.append(star)
        for bus, rating_mva, in_service in windings:
            self.add_branch(Branch(bus, star, circuit_id, rating_mva, in_service, line))
        if not any(one.in_service and self.bus_in_service[one.bus] for one in windings):
            self.bus_in_service[star] = False

    def note(self, template: str, noun: str, names: Sequence[str]) -> None:
        """If there are any names, adds a notice whose ``{}`` is such as ``2 buses (A, B)``."""
        if names:
            self.notes.append(template.format(f"{counted(len(names), noun)} ({first_few(names)})"))

    def note_dc_lines(self, names: Sequence[str]) -> None:
        """A DC line closes no loop that a directional overcurrent relay sees."""
        self.note("Left out {}: DC lines join nothing.", "DC line", names)

    def require_bus(self, bus: Label, user: str, line: int | None) -> None:
        if bus not in self.bus_in_service:
            raise InputError(
                f"{user} names the unknown bus {bus}",
                "Add the bus, or correct the number.",
                line=line,
            )

    def tie_rows(self) -> list[int]:
        """The ties: the branches that are out of service, and could join two live buses."""
        branches, stars = self.branches, set(self.star_buses)
        rows = []
        for row in np.flatnonzero(np.logical_not(branches.in_service)).tolist():
            ends = {branches.first[row], branches.second[row]}
            is_between_live_buses = all(
                bus in stars or self.bus_in_service.get(bus) for bus in ends
            )
            if len(ends) == 2 and is_between_live_buses and row not in self.unbuilt_rows:
                rows.append(row)
        return rows

    def to_case(self, parallel: Parallel) -> tuple[Case, IntArray]:
        """The case that the parts in service and any ties make, and each circuit's row.

        Buses are sorted by label and circuits by their buses. So the order of a file's records,
        which differs from format to format, has no effect on any result. A tie comes after the
        circuits beside it, which so keep their numbers.
        """
        if not self.bus_in_service:
            raise InputError("it holds no buses", "Check that this is the right file.")
        branches, tie_rows = self.branches, self.tie_rows()
        is_tie = np.zeros(len(branches), dtype=bool)
        if self.with_ties:
            is_tie[tie_rows] = True
            for row in tie_rows:  # a star point comes back with its windings
                self.bus_in_service[branches.second[row]] = True
        buses = _sorted_labels(list(compress(self.bus_in_service, self.bus_in_service.values())))
        position = dict(zip(buses, range(len(buses)), strict=True))
        # A dropped bus has the position -1, so its branches are those with `lower` below 0.
        firsts, seconds = (_positions(ends, position) for ends in (branches.first, branches.second))
        lower, upper = np.minimum(firsts, seconds), np.maximum(firsts, seconds)
        in_service = np.array(branches.in_service, dtype=bool)
        rows = np.concatenate([np.flatnonzero(in_service & (lower >= 0)), np.flatnonzero(is_tie)])
        rows = rows[np.argsort(lower[rows] * len(buses) + upper[rows], kind="stable")]
        given_ids = self._given_ids(rows)
        load_mva = np.zeros(len(buses), dtype=complex)
        loaded = _positions(list(self.load_mva), position)
        load_mva[loaded[loaded >= 0]] = np.array(list(self.load_mva.values()))[loaded >= 0]
        grid = grid_from_circuits(
            buses,
            np.column_stack((firsts[rows], seconds[rows])),
            circuit_ids=given_ids,
            rating_mva=np.array(branches.rating_mva)[rows],
            load_mw=load_mva.real,
            load_mvar=load_mva.imag,
            parallel=parallel,
        )
        junctions = _positions([*self.star_buses, *self.dummy_buses], position)
        if (is_at_junction := np.isin(grid.ends.ravel(), junctions)).any():
            grid = replace(grid, scheme=Scheme.of_junctions(is_at_junction))
        live_dummies = len(position.keys() & set(self.dummy_buses))
        live_stars = sum(self.bus_in_service[star] for star in self.star_buses)
        dead_stars = len(self.star_buses) - live_stars
        dead_buses = len(self.bus_in_service) - len(buses) - dead_stars
        renamed = 0
        if given_ids is not None:
            renamed = sum(old != new for old, new in zip(given_ids, grid.circuits.ids, strict=True))
        events = [
            (int(is_tie.sum()), "tie", "Read {}: normally open, and counted among the lines."),
            (int((~in_service & ~is_tie).sum()), "branch", "Dropped {} out of service."),
            (dead_buses, "bus", "Dropped {} of type 4 or out of service."),
            (int((in_service & (lower < 0)).sum()), "live branch", "Dropped {} on a dropped bus."),
            (live_stars, "star bus", "Added {}, one for each three-winding transformer."),
            (live_dummies, "dummy bus", "Multi-section lines have {}, where no relay sits."),
            (renamed, "parallel circuit", "Added '#2', '#3'... to the shared ID of {}."),
        ]
        notes = [text.format(counted(count, noun)) for count, noun, text in events if count]
        if absent := [str(bus) for bus in dict.fromkeys(self.unknown_buses)]:
            named = f"{counted(len(absent), 'unknown bus')} ({first_few(absent)})"
            notes.append(f"Only branches out of service name {named}.")
        case = Case("", grid, (*self.notes, *notes), self.bus_names, bus_kv=self.bus_kv)
        if self.with_ties:
            substations = tuple(bus for bus in dict.fromkeys(self.substations) if bus in position)
            case = replace(case, is_tie=is_tie[rows], substations=substations)
        else:
            case = replace(case, dropped_tie_count=len(tie_rows) + self.unlisted_tie_count)
        if model := self.model:
            model.circuit_rows, model.rating_mva = rows, np.array(branches.rating_mva)[rows]
            model.dead_buses = self.bus_in_service.keys() - position.keys()
            case = replace(case, fault_data=fault_view(model, grid), electrical_model=model)
        return case, rows

    def _given_ids(self, rows: IntArray) -> list[Label] | None:
        """The circuit IDs of those rows, with 1 for a missing one. None if all are missing."""
        if self.branches.circuit_id.count(None) == len(self.branches):  # a short cut, for speed
            return None
        ids = [self.branches.circuit_id[row] for row in rows.tolist()]
        if ids.count(None) == len(ids):
            return None
        return [1 if circuit_id is None else circuit_id for circuit_id in ids]


def _sorted_labels(labels: list[Label]) -> list[Label]:
    """Numbers first, and then names."""
    numbers = sorted([label for label in labels if isinstance(label, int)])
    names = sorted([label for label in labels if isinstance(label, str)])
    return [*numbers, *names]


def _positions(labels: list[Label], position: dict[Label, int]) -> IntArray:
    """The position of each label, or -1 for one that has none."""
    return np.fromiter(map(position.get, labels, repeat(-1)), np.int64, len(labels))
