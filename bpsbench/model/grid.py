"""The grid that a method sees: a multigraph with ratings and loads, and no name."""

import hashlib
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bpsbench.arguments import shown, wrong_argument
from bpsbench.errors import InputError
from bpsbench.model.ac_network import AcNetwork, sample_network
from bpsbench.model.arrays import FloatArray, IntArray, ReadOnlyArrays
from bpsbench.model.graphs import find_islands
from bpsbench.model.problems import Parallel, parse_parallel
from bpsbench.model.scheme import Scheme

Label = int | str


@dataclass(frozen=True, eq=False, slots=True)
class Circuits(ReadOnlyArrays):
    """The in-service circuits as the source lists them, before any are merged."""

    ends: IntArray
    ids: tuple[Label, ...]
    """Unique among the circuits that join the same two buses."""
    rating_mva: FloatArray
    line: IntArray
    """The line that each circuit belongs to."""


@dataclass(frozen=True, eq=False, slots=True, repr=False)
class Grid(ReadOnlyArrays):
    """An immutable multigraph of buses and lines. It is all that a method is given.

    Make one with ``from_pairs``, ``from_networkx``, ``generate_grid`` or ``load_case``. Line ``k``
    has two directional overcurrent relays: ``2k`` at ``ends[k, 0]`` and ``2k + 1`` at
    ``ends[k, 1]``. Nothing derived is cached, so every timed call does all of its own work.

    Attributes:
        buses: The label of the bus at each position: a whole number or a name.
        ends: An array with a row for each line, which holds the positions of its two buses.
        rating_mva: Each line's rating. It is infinite where there is no limit.
        load_mw: Each bus's real load.
        load_mvar: Each bus's reactive load.
        circuits: The circuits before any were merged: ``ends``, ``ids``, ``rating_mva``, ``line``.
        parallel: ``"merge"`` if parallel circuits are one line, or ``"keep"`` if each is a line.
        scheme: Each relay's role and cost. The default, None, means an ordinary relay everywhere.
        ac_network: The impedances, generators and limits, for a method with ``needs_ac_network``.
            Default None.
        bus_count: The number of buses, n.
        line_count: The number of lines, e.
        island_count: The number of islands, c. A bus without lines is an island too.
        loop_count: The number of independent loops, e - n + c. It is 0 for a radial grid.

    Example:
        >>> import bpsbench
        >>> grid = bpsbench.load_case("case14").grid
        >>> grid.bus_count, grid.line_count, grid.loop_count
        (14, 20, 7)
    """

    buses: tuple[Label, ...]
    ends: IntArray
    rating_mva: FloatArray
    load_mw: FloatArray
    load_mvar: FloatArray
    circuits: Circuits
    parallel: Parallel
    scheme: Scheme | None = None
    ac_network: AcNetwork | None = None

    @classmethod
    def from_pairs(
        cls,
        pairs: Iterable[Sequence[Hashable]],
        *,
        buses: Iterable[Hashable] = (),
        rating_mva: ArrayLike | None = None,
        parallel: str = "merge",
    ) -> "Grid":
        """Builds a grid with one circuit for each pair of buses.

        Args:
            pairs: ``(from, to)`` pairs of bus labels, which are whole numbers or names.
            buses: Labels that come first in the grid, even if no pair has them. Default none.
            rating_mva: A rating for each pair, where 0 means no limit. By default none has a limit.
            parallel: ``"merge"``, the default, makes parallel circuits one line and adds up their
                ratings. ``"keep"`` makes each a line.

        Returns:
            The grid, without any load.

        Example:
            >>> import bpsbench
            >>> bpsbench.Grid.from_pairs([("A", "B"), ("B", "A"), ("B", "C")], parallel="keep")
            <Grid: 3 buses, 3 lines>
        """
        try:
            position = {bus: index for index, bus in enumerate(dict.fromkeys(buses))}
        except TypeError:
            raise wrong_argument("buses", buses, "a list of numbers or names") from None
        try:
            each_pair = iter(pairs)
        except TypeError:
            raise wrong_argument("pairs", pairs, "a list of (from, to) pairs") from None
        ends = [
            [position.setdefault(bus, len(position)) for bus in _as_pair(pair)]
            for pair in each_pair
        ]
        labels = [_as_label(bus) for bus in position]
        return grid_from_circuits(labels, ends, rating_mva=rating_mva, parallel=parallel, kind=cls)

    @classmethod
    def from_networkx(cls, graph: Any, *, parallel: str = "merge") -> "Grid":
        """Builds a grid with one circuit for each edge of a graph.

        Args:
            graph: A networkx graph or multigraph. The edge attribute ``rating_mva`` and the node
                attributes ``load_mw`` and ``load_mvar`` are used where they are present.
            parallel: ``"merge"``, the default, makes parallel circuits one line. ``"keep"`` makes
                each a line.

        Returns:
            The grid, with the nodes as its buses.

        Example:
            >>> import bpsbench, networkx
            >>> bpsbench.Grid.from_networkx(networkx.petersen_graph())
            <Grid: 10 buses, 15 lines>
        """
        if not is_networkx_graph(graph):
            raise wrong_argument("graph", graph, "a networkx graph")
        position = {bus: index for index, bus in enumerate(graph)}
        edges = list(graph.edges(data="rating_mva", default=0.0))
        return grid_from_circuits(
            [_as_label(bus) for bus in position],
            [(position[first], position[second]) for first, second, _ in edges],
            rating_mva=[rating for _, _, rating in edges],
            load_mw=[load for _, load in graph.nodes(data="load_mw", default=0.0)],
            load_mvar=[load for _, load in graph.nodes(data="load_mvar", default=0.0)],
            parallel=parallel,
            kind=cls,
        )

    @property
    def bus_count(self) -> int:
        return len(self.buses)

    @property
    def line_count(self) -> int:
        return len(self.ends)

    @property
    def island_count(self) -> int:
        return find_islands(self.bus_count, self.ends)[0]

    @property
    def loop_count(self) -> int:
        return self.line_count - self.bus_count + self.island_count

    def with_sample_network(self) -> Self:
        """Makes up electrical data, for the ``prepare`` and the tests of a method that needs it.

        Returns:
            A copy whose ``ac_network`` is feasible with any lines open.

        Example:
            >>> import bpsbench
            >>> bpsbench.Grid.from_pairs([(1, 2), (2, 3)]).with_sample_network().ac_network
            <AcNetwork: 3 buses, 3 generators>
        """
        return replace(
            self, ac_network=sample_network(self.buses, self.circuits.ends, self.circuits.line)
        )

    def __repr__(self) -> str:
        return f"<Grid: {self.bus_count} buses, {self.line_count} lines>"


def grid_from_circuits(
    buses: Sequence[Label],
    circuit_ends: ArrayLike,
    *,
    circuit_ids: Sequence[Label] | None = None,
    rating_mva: ArrayLike | None = None,
    load_mw: ArrayLike | None = None,
    load_mvar: ArrayLike | None = None,
    parallel: str = "merge",
    kind: type[Grid] = Grid,
) -> Grid:
    """Builds a grid from bus labels and circuits given as pairs of bus *positions*.

    A rating of 0 means no limit. Without ``circuit_ids``, the circuits between two buses are
    numbered from 1; where they share an ID, the second becomes ``'ID#2'``.
    """
    mode = parse_parallel(parallel)
    if len(set(buses)) != len(buses):
        raise InputError("two buses share a label", "Give each bus its own label.")
    ends = np.asarray(circuit_ends, dtype=np.int64).reshape(-1, 2)
    ratings = _numbers(rating_mva, len(ends), "rating_mva")
    if not (ratings >= 0).all():
        raise InputError("a rating is negative or not a number", "Use 0 for no limit.")
    ratings = np.where(ratings == 0, np.inf, ratings)
    loads = [_numbers(load, len(buses), "a load") for load in (load_mw, load_mvar)]
    if not np.isfinite(loads).all():
        raise InputError("a load is not a finite number", "Use 0 for no load.")

    # A corridor is a pair of buses, with all the circuits between them.
    corridor, first_circuit = _corridors(ends, len(buses))
    ids = _numbered_ids(corridor) if circuit_ids is None else _unique_ids(circuit_ids, corridor)
    line = corridor if mode == "merge" else np.arange(len(ends), dtype=np.int64)
    return kind(
        buses=tuple(buses),
        ends=ends[first_circuit] if mode == "merge" else ends,
        rating_mva=np.bincount(line, weights=ratings).astype(np.float64),
        load_mw=loads[0],
        load_mvar=loads[1],
        circuits=Circuits(ends, ids, ratings, line),
        parallel=mode,
    )


def without_scheme(grid: Grid) -> Grid:
    """The *plain* grid, which has an ordinary relay at both ends of every line."""
    return grid if grid.scheme is None else replace(grid, scheme=None)


def grid_hash(grid: Grid) -> str:
    """A SHA-256 digest of everything that a method can see, except for ``ac_network``."""
    digest = hashlib.sha256(repr((grid.buses, grid.circuits.ids, grid.parallel)).encode())
    for integers in (grid.ends, grid.circuits.ends):
        digest.update(integers.astype("<i8").tobytes())
    for reals in (grid.circuits.rating_mva, grid.load_mw, grid.load_mvar):
        # Single precision: the last bit of a computed load may differ between machines.
        with np.errstate(over="ignore"):
            digest.update(reals.astype("<f4").tobytes())
    if grid.scheme is not None:
        digest.update(grid.scheme.role.astype("<i8").tobytes())
        digest.update(grid.scheme.cost.astype("<f8").tobytes())
    return digest.hexdigest()


def is_networkx_graph(value: object) -> bool:
    """A graph is recognised by its methods, so that networkx need not be imported."""
    return all(callable(getattr(value, name, None)) for name in ("nodes", "edges"))


def _as_pair(pair: Any) -> tuple[Hashable, Hashable]:
    with suppress(TypeError):  # it has no length, or holds something that cannot be a label
        if not isinstance(pair, str | Mapping) and len(pair) == 2:
            first, second = pair
            hash((first, second))
            return first, second
    raise InputError(f"an item is {shown(pair)}, not a pair of buses", "Give (from, to) pairs.")


def _as_label(bus: Hashable) -> Label:
    if isinstance(bus, Integral) or (isinstance(bus, float) and bus.is_integer()):
        return int(bus)
    return str(bus)


def _numbers(values: ArrayLike | None, count: int, name: str) -> FloatArray:
    if values is None:
        return np.zeros(count)
    try:
        return np.asarray(values, dtype=np.float64).reshape(count)
    except (TypeError, ValueError):
        raise wrong_argument(name, values, f"a list of {count} numbers") from None


def _corridors(ends: IntArray, bus_count: int) -> tuple[IntArray, IntArray]:
    """Each circuit's corridor, numbered by first appearance, and each corridor's first circuit."""
    keys = ends.min(axis=1) * bus_count + ends.max(axis=1)
    _, first_circuit, sorted_pair = np.unique(keys, return_index=True, return_inverse=True)
    by_appearance = np.argsort(first_circuit)
    return np.argsort(by_appearance)[sorted_pair].astype(np.int64), first_circuit[by_appearance]


def _numbered_ids(corridor: IntArray) -> tuple[Label, ...]:
    """1, 2, 3... for the circuits of each corridor."""
    order = np.argsort(corridor, kind="stable")
    corridor_start = np.searchsorted(corridor[order], corridor[order])
    numbers = np.empty_like(corridor)
    numbers[order] = np.arange(len(order)) - corridor_start + 1
    return tuple(numbers.tolist())


def _unique_ids(ids: Sequence[Label], corridor: IntArray) -> tuple[Label, ...]:
    """The IDs, with '#2', '#3'... added where the circuits of one corridor share one."""
    shared = np.flatnonzero(np.bincount(corridor)[corridor] > 1).tolist()
    keys = [
        (pair, ids[circuit])
        for pair, circuit in zip(corridor[shared].tolist(), shared, strict=True)
    ]
    given = set(keys)
    last_copy: dict[tuple[int, Label], int] = {}
    unique = list(ids)
    for circuit, key in zip(shared, keys, strict=True):
        pair, circuit_id = key
        copy = last_copy.get(key, 0) + 1
        while copy > 1 and (pair, f"{circuit_id}#{copy}") in given:
            copy += 1
        last_copy[key] = copy
        if copy > 1:
            unique[circuit] = f"{circuit_id}#{copy}"
    return tuple(unique)
