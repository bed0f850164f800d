"""A grid together with what a method must not see: its name and its source's other data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from bpsbench.errors import InputError
from bpsbench.model.ac_network import Unmodelled
from bpsbench.model.arrays import ComplexArray, FloatArray, IntArray
from bpsbench.model.grid import Grid, Label
from bpsbench.text.wording import brief_repr, counted

if TYPE_CHECKING:
    import pandas as pd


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
    unread_fields: tuple[str, ...] = ()
    """The names of the case's other fields that may hold equipment, limits or costs."""
    unmodelled: tuple[Unmodelled, ...] = ()
    """What those fields could do to let the grid run."""


@dataclass(frozen=True, eq=False)
class FaultData:
    """What fault currents need. The impedances are in per unit of ``base_mva``."""

    base_mva: float
    circuit_impedance_pu: ComplexArray
    """For each of the grid's circuits."""
    source_bus: IntArray
    source_impedance_pu: ComplexArray
    notes: tuple[str, ...]
    """What the file gave, and what was assumed."""


class GivenTable(NamedTuple):
    """A user's table before it is parsed."""

    content: "bytes | pd.DataFrame"
    file: Path | None = None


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
    fault_data: FaultData | InputError | None = None
    """For RAW and pandapower: the data, or what is wrong there. MATPOWER has ``electrical``."""
    scheme_table: GivenTable | None = None
    """The scheme may also fix settings. Only ``coordinate`` reads those columns."""

    def __repr__(self) -> str:
        size = f"{counted(self.grid.bus_count, 'bus')}, {counted(self.grid.line_count, 'line')}"
        return brief_repr("Case", f"{self.name}: {size}")
