"""A grid together with what a method must not see: its name and its source's other data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from bpsbench.errors import InputError
from bpsbench.model.ac_network import Unmodelled
from bpsbench.model.arrays import BoolArray, FloatArray, IntArray
from bpsbench.model.electrical_model import ElectricalModel
from bpsbench.model.fault_data import FaultData
from bpsbench.model.grid import Grid, Label
from bpsbench.text.wording import brief_repr, counted

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class ElectricalData:
    """The source's complete MATPOWER matrices, including the rows that are out of service."""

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
    """The power that the equipment in those fields could inject, and so make the OPF feasible."""


class GivenTable(NamedTuple):
    """A user's table before it is parsed."""

    content: "bytes | pd.DataFrame"
    file: Path | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """A grid with its name and the rest of its source's data, as ``load_case`` returns it.

    Pass it to any function in place of a case's name, to read a file only once.

    Attributes:
        name: What tables and messages call it.
        grid: The ``Grid``, which is all that a method is given.
        notes: A sentence for each thing that the reader dropped, fused or renamed. Default none.
        bus_names: Descriptive names by bus label, where the source has them. Default empty.
        electrical: The matrices of a MATPOWER case, for the OPF and fault currents. Default None.
        file: The file or folder that was read, so that nothing is saved over it. Default None.
        bus_kv: Nominal voltages by bus label, where the source has them. Default empty.
        fault_data: The impedances and sources of a RAW or pandapower case, or the error in them,
            which is raised only when fault currents are needed. Default None.
        scheme_table: The protection scheme as it was given. ``coordinate`` reads any fixed relay
            settings from it. Default None.
        electrical_model: What the OPF reads of a RAW or pandapower case. Its fields are not public:
            a method gets them as ``grid.ac_network``. Default None.
        is_tie: If the case was read with ``ties``, whether each of the grid's circuits is normally
            open. Default None.
        dropped_tie_count: How many circuits the grid would gain with ``ties``. Default 0.
        substations: With ``ties``, the labels of the reference buses. Default none.
        has_ties: Whether any circuit is a tie.

    Example:
        >>> import bpsbench
        >>> case = bpsbench.load_case("case14")
        >>> case.name, case.grid
        ('case14', <Grid: 14 buses, 20 lines>)
    """

    name: str
    grid: Grid
    notes: tuple[str, ...] = ()
    bus_names: Mapping[Label, str] = field(default_factory=dict)
    electrical: ElectricalData | None = None
    file: Path | None = None
    bus_kv: Mapping[Label, float] = field(default_factory=dict)
    fault_data: FaultData | InputError | None = None
    scheme_table: GivenTable | None = None
    electrical_model: ElectricalModel | None = None
    is_tie: BoolArray | None = None
    dropped_tie_count: int = 0
    substations: tuple[Label, ...] = ()

    @property
    def has_ties(self) -> bool:
        return self.is_tie is not None and bool(self.is_tie.any())

    def __repr__(self) -> str:
        size = f"{counted(self.grid.bus_count, 'bus')}, {counted(self.grid.line_count, 'line')}"
        return brief_repr("Case", f"{self.name}: {size}")
