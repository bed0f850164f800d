"""The impedances and sources that a reader collects beside a network, for fault currents.

Only ``coordinate`` needs them, so an error in them is stored and raised only when they are used.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bpsbench.errors import InputError
from bpsbench.model.arrays import ComplexArray, IntArray
from bpsbench.model.case import FaultData
from bpsbench.model.grid import Label
from bpsbench.text.wording import counted

# For a generator whose file gives no impedance.
_ASSUMED_REACTANCE_PU = 0.2
_LEAST_POWER_MW = 10.0
_POWER_FACTOR = 0.85


class Source(NamedTuple):
    """A generator or an external grid in service."""

    bus: Label
    impedance_pu: complex
    """On the system's base. 0 if the file has none."""
    most_mw: float = math.nan
    """Its Pmax, used to estimate a missing impedance. NaN or infinite if it has no limit."""
    output_mw: float = 0.0
    """Used in place of Pmax if it has no limit."""


@dataclass
class Impedances:
    base_mva: float = 100.0
    branch_pu: dict[int, complex] = field(default_factory=dict)
    """Keyed by the branch's row in the network. A branch out of service needs none."""
    sources: list[Source] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    error: InputError | None = None

    @contextmanager
    def keeping_the_first_error(self) -> Iterator["Impedances"]:
        try:
            yield self
        except InputError as error:
            self.error = self.error or error.with_traceback(None)

    def set_base(self, base_mva: float, line: int | None = None) -> None:
        if not 1e-9 < base_mva < 1e12:
            raise InputError(f"the base is {base_mva:g} MVA", "Give the system's base.", line=line)
        self.base_mva = base_mva

    def set_branches(self, first_row: int, on_1_mva: ComplexArray) -> None:
        """Stores the impedances of consecutive branches, which are given in per unit on 1 MVA."""
        self.branch_pu.update(enumerate((on_1_mva * self.base_mva).tolist(), first_row))

    def for_grid(self, rows: IntArray, position: Mapping[Label, int]) -> FaultData | InputError:
        """The fault data of a grid, or the stored error.

        ``rows`` gives each circuit's row in the network, and ``position`` the index of each bus
        that is in service.
        """
        if self.error:
            return self.error
        sources = [source for source in self.sources if source.bus in position]
        return FaultData(
            self.base_mva,
            np.array([self.branch_pu[row] for row in rows.tolist()], dtype=complex),
            np.array([position[source.bus] for source in sources], dtype=np.int64),
            np.array([self._impedance_pu(source) for source in sources], dtype=complex),
            (*_source_notes(sources), *self.notes),
        )

    def _impedance_pu(self, source: Source) -> complex:
        if source.impedance_pu:
            return source.impedance_pu
        power_mw = source.most_mw if math.isfinite(source.most_mw) else abs(source.output_mw)
        rating_mva = max(power_mw, _LEAST_POWER_MW) / _POWER_FACTOR
        return 1j * _ASSUMED_REACTANCE_PU * self.base_mva / rating_mva


def winding_impedances(
    first_to_second: complex, second_to_third: complex, third_to_first: complex
) -> list[complex]:
    """Each winding's impedance to the star point, from those between pairs of windings."""
    half_of_all = (first_to_second + second_to_third + third_to_first) / 2
    return [half_of_all - other for other in (second_to_third, third_to_first, first_to_second)]


def _source_notes(sources: list[Source]) -> Iterator[str]:
    assumed = [source for source in sources if not source.impedance_pu]
    if own_count := len(sources) - len(assumed):
        yield f"The file gives the impedance of {counted(own_count, 'source')}."
    if assumed:
        yield (
            f"The file gives no impedance for {counted(len(assumed), 'source')}: each is "
            f"j{_ASSUMED_REACTANCE_PU} pu on max(Pmax, {_LEAST_POWER_MW:g}) / {_POWER_FACTOR} MVA."
        )
    if unlimited_count := sum(not math.isfinite(source.most_mw) for source in assumed):
        yield (
            f"For {counted(unlimited_count, 'source')} without a Pmax, the output stands in, "
            "or for an external grid the whole load."
        )
