"""A grid together with what a method must not see: its name and its source's other data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from bpsbench.model.arrays import FloatArray, IntArray
from bpsbench.model.grid import Grid, Label
from bpsbench.text.wording import brief_repr, counted


@dataclass(frozen=True, eq=False)
class ElectricalData:
    """The source's MATPOWER matrices, whole, with out-of-service rows."""

    base_mva: float
    bus: FloatArray
    branch: FloatArray
    gen: FloatArray | None
    gencost: FloatArray | None
    branch_row: IntArray
    """The row of ``branch`` for each of the grid's circuits."""


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """What ``load_case`` returns."""

    name: str
    grid: Grid
    notes: tuple[str, ...] = ()
    """What the reader dropped, fused or renamed, one sentence each."""
    bus_names: Mapping[Label, str] = field(default_factory=dict)
    """Descriptive names, where the source has them beside its bus numbers."""
    electrical: ElectricalData | None = None
    file: Path | None = None
    """The file or folder that it was read from, so that nothing is ever saved over it."""
    bus_kv: Mapping[Label, float] = field(default_factory=dict)
    """Nominal voltages, where the source has them."""

    def __repr__(self) -> str:
        size = f"{counted(self.grid.bus_count, 'bus')}, {counted(self.grid.line_count, 'line')}"
        return brief_repr("Case", f"{self.name}: {size}")
