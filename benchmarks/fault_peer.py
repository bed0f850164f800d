"""The fault currents of a grid by power-grid-model."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import power_grid_model as pgm

from bpsbench.model.arrays import ComplexArray, FloatArray, IntArray
from bpsbench.model.fault_data import FaultData
from bpsbench.model.grid import Grid

_VOLTS = 100e3  # any voltage will do, if every bus has it


class PeerCurrents(NamedTuple):
    bus_pu: FloatArray
    near_pu: FloatArray
    far_pu: FloatArray


def every_fault(grid: Grid, data: FaultData) -> Callable[[], Any]:
    """Builds the model once, and gives the call that puts a fault at each bus in turn.

    The grid keeps its parallel circuits. The call is one batch, on one thread.
    """
    base_va = 1e6 * data.base_mva
    base_ohms = _VOLTS**2 / base_va
    counts = {
        "node": grid.bus_count,
        "line": grid.line_count,
        "source": len(data.source_bus),
        "fault": 1,
    }
    parts, first_id = {}, 0
    for kind, count in counts.items():
        parts[kind] = pgm.initialize_array("input", kind, count)
        parts[kind]["id"] = first_id + np.arange(count)
        first_id += count
    node, line, source, fault = parts.values()
    node["u_rated"] = _VOLTS
    line["from_node"], line["to_node"] = grid.ends.T
    line["from_status"] = line["to_status"] = source["status"] = fault["status"] = 1
    line["r1"] = base_ohms * data.circuit_impedance_pu.real
    line["x1"] = base_ohms * data.circuit_impedance_pu.imag
    line["c1"] = line["tan1"] = 0
    source["node"], source["u_ref"] = data.source_bus, 1
    source["sk"] = base_va / abs(data.source_impedance_pu)
    source["rx_ratio"] = data.source_impedance_pu.real / data.source_impedance_pu.imag
    fault["fault_type"], fault["fault_object"] = pgm.FaultType.three_phase, 0
    model = pgm.PowerGridModel(parts)
    faults = pgm.initialize_array("update", "fault", (grid.bus_count, 1))
    faults["id"], faults["fault_object"] = fault["id"], node["id"][:, None]

    return partial(
        model.calculate_short_circuit,
        update_data={"fault": faults},
        output_component_types={
            "fault": ["i_f", "i_f_angle"],
            "line": ["i_from", "i_from_angle", "i_to", "i_to_angle"],
        },
        # Above 1 kV, the least voltage factor of IEC 60909 is 1.0.
        short_circuit_voltage_scaling=pgm.ShortCircuitVoltageScaling.minimum,
    )


def relay_currents(grid: Grid, data: FaultData, found: Any) -> PeerCurrents:
    """From what that call gives: amperes by fault, element and phase."""
    base_amperes = 1e6 * data.base_mva / (math.sqrt(3) * _VOLTS)

    def phasor(kind: str, name: str, faults: IntArray, elements: IntArray | int) -> ComplexArray:
        magnitude, angle = (
            found[kind][key][faults, elements, 0] for key in (name, f"{name}_angle")
        )
        return np.asarray(magnitude * np.exp(1j * angle) / base_amperes)

    (first, second), lines = grid.ends.T, np.arange(grid.line_count)
    total = phasor("fault", "i_f", np.arange(grid.bus_count), 0)
    from_first, from_second = (
        phasor("line", "i_from", second, lines),
        phasor("line", "i_to", first, lines),
    )
    near = np.column_stack([total[first] - from_second, total[second] - from_first]).ravel()
    far = np.column_stack([from_first, from_second]).ravel()
    is_forward = (far * total[grid.ends[:, ::-1].ravel()].conj()).real > 0
    return PeerCurrents(np.abs(total), np.abs(near), np.where(is_forward, np.abs(far), 0))
