"""The fault study's view of the electrical model: series impedances, rated ratios and sources."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bpsbench.errors import InputError
from bpsbench.model.arrays import ComplexArray, FloatArray, IntArray
from bpsbench.model.electrical_model import PLAUSIBLE_RATIOS, ElectricalModel, Source
from bpsbench.model.grid import Grid
from bpsbench.text.wording import counted, first_few

# For a source whose file gives no impedance.
_ASSUMED_REACTANCE_PU = 0.2
_LEAST_POWER_MW = 10.0
_POWER_FACTOR = 0.85
_NO_LIMIT_FROM_MW = 1e6  # a Pmax such as 1e9 is a placeholder, and says nothing of a machine's size


@dataclass(frozen=True, eq=False)
class FaultData:
    """The data for a short-circuit study. The impedances are in per unit of ``base_mva``."""

    base_mva: float
    circuit_impedance_pu: ComplexArray
    """For each of the grid's circuits, as seen from its second end."""
    source_bus: IntArray
    source_impedance_pu: ComplexArray
    notes: tuple[str, ...]
    """What the file gave, and what was assumed."""
    circuit_ratio: FloatArray | None = None
    """For each circuit, the ratio of an ideal transformer at its first end. None if all are 1."""
    warnings: tuple[str, ...] = ()
    """Why the currents may be far from the real grid's, to be said beside the verdict."""


def fault_view(model: ElectricalModel, grid: Grid) -> FaultData | InputError:
    if "faults" in model.errors:
        return model.errors["faults"]
    circuits = [model.circuits[row] for row in model.circuit_rows.tolist()]
    impedance_pu = np.array([circuit.impedance_pu for circuit in circuits], dtype=complex)
    rated_ratios = np.array([circuit.rated_ratios for circuit in circuits]).reshape(-1, 2)
    first, second = rated_ratios.T
    position = {label: index for index, label in enumerate(grid.buses)}
    sources = [source for source in model.sources if source.bus in position]
    source_impedance_pu = [one.impedance_pu or _assumed_pu(one, model.base_mva) for one in sources]
    return FaultData(
        base_mva=model.base_mva,
        circuit_impedance_pu=impedance_pu * second**2,
        source_bus=np.array([position[source.bus] for source in sources], dtype=np.int64),
        source_impedance_pu=np.array(source_impedance_pu, dtype=complex),
        notes=(*_source_notes(sources), *model.notes["faults"]),
        circuit_ratio=first / second,
        warnings=(*_source_warnings(sources), *_ratio_warnings(grid, rated_ratios)),
    )


def _has_limit(source: Source) -> bool:
    return abs(source.most_mw) < _NO_LIMIT_FROM_MW


def _assumed_pu(source: Source, base_mva: float) -> complex:
    power_mw = source.most_mw if _has_limit(source) else abs(source.output_mw)
    rating_mva = max(_LEAST_POWER_MW, power_mw) / _POWER_FACTOR
    return 1j * _ASSUMED_REACTANCE_PU * base_mva / rating_mva


def _source_notes(sources: list[Source]) -> Iterator[str]:
    assumed = [source for source in sources if not source.impedance_pu]
    default_count = sum(source.is_default for source in sources)
    if own_count := len(sources) - len(assumed) - default_count:
        yield f"The file gives the impedance of {counted(own_count, 'source')}."
    if default_count:
        yield (
            f"ZX is 1.0 or missing for {counted(default_count, 'generator')}. "
            "That is PSS/E's default, so check that it is meant."
        )
    if assumed:
        yield (
            f"The file gives no impedance for {counted(len(assumed), 'source')}: each is "
            f"j{_ASSUMED_REACTANCE_PU} pu on max(Pmax, {_LEAST_POWER_MW:g}) / {_POWER_FACTOR} MVA."
        )
    if unlimited_count := sum(not _has_limit(source) for source in assumed):
        yield (
            f"For {counted(unlimited_count, 'source')} without a Pmax, the output stands in, "
            "or for an external grid the whole load."
        )


def _source_warnings(sources: list[Source]) -> Iterator[str]:
    counts = {
        "an assumed impedance": sum(not source.impedance_pu for source in sources),
        "PSS/E's default impedance": sum(source.is_default for source in sources),
    }
    for what, count in counts.items():
        if count:
            which = f"{count:,} of {counted(len(sources), 'source')}"
            yield f"The currents rest on {what} for {which}, so the real grid's may differ widely."


def _ratio_warnings(grid: Grid, rated_ratios: FloatArray) -> Iterator[str]:
    least, most = PLAUSIBLE_RATIOS
    is_far_off = (rated_ratios < least) | (rated_ratios > most)
    if buses := [f"bus {grid.buses[bus]}" for bus in grid.circuits.ends[is_far_off].tolist()]:
        yield (
            f"The rated voltage of {counted(len(buses), 'winding')} is far from that of its bus "
            f"({first_few(buses)}), so the currents are implausible. Check those voltages."
        )
