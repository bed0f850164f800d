"""Fills the electrical model from a net, once its buses and branches are in the network."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from bpsbench.errors import InputError
from bpsbench.inputs.network import Network
from bpsbench.inputs.pandapower.branches import AddedRows
from bpsbench.inputs.pandapower.buses import Buses, Switches
from bpsbench.inputs.pandapower.circuits import CircuitReader
from bpsbench.inputs.pandapower.dispatch import DispatchReader
from bpsbench.inputs.pandapower.injections import read_sources
from bpsbench.inputs.pandapower.table import BRANCH_ENDS, NetTable
from bpsbench.inputs.pandapower.unread import note_unread_by_faults, note_unread_by_the_opf
from bpsbench.model.electrical_model import ElectricalModel, Study, Terms

_TERMS = Terms(
    ("min_vm_pu", "max_vm_pu"),
    ("min_p_mw", "max_p_mw"),
    ("min_q_mvar", "max_q_mvar"),
    dead_bus="out of service",
)
_DEFAULT_BASE_MVA = 1.0
_DEFAULT_FREQUENCY_HZ = 50.0


def read_model(
    network: Network,
    buses: Buses,
    switches: Switches,
    added: Sequence[AddedRows],
    read_table: Callable[[str], NetTable],
    read_parameter: Callable[[str], object],
) -> None:
    model = network.model = ElectricalModel(_TERMS, _DEFAULT_BASE_MVA)
    frequency_hz = partial(_parameter, read_parameter, "f_hz", _DEFAULT_FREQUENCY_HZ)
    reader = CircuitReader(model, buses, read_table, frequency_hz)
    with model.reading_for("faults", "opf"):
        old_base_mva = _parameter(read_parameter, "sn_kva", 1000 * _DEFAULT_BASE_MVA) / 1000
        model.set_base(_parameter(read_parameter, "sn_mva", old_base_mva), "the base")
        for rows in added:
            _set_circuits(model, reader, rows, "faults")
    with model.reading_for("faults"):
        read_sources(network, read_table, buses)
        note_unread_by_faults(model, read_table)
    with model.reading_for("opf"):
        _require_version_2(read_table)
        for rows in added:
            _set_circuits(model, reader, rows, "opf")
            if rows.table.name in ("line", "trafo"):
                _add_open_ended(model, reader, rows, buses, switches)
        model.hold_taps(sum(int(one.is_live.sum()) for one in added if "trafo" in one.table.name))
        DispatchReader(model, buses, read_table).read()
        note_unread_by_the_opf(model, buses, read_table)


def _parameter(read_parameter: Callable[[str], object], name: str, default: float) -> float:
    value = read_parameter(name)
    with suppress(ValueError):
        if math.isfinite(number := default if value is None else float(str(value))):
            return number
    raise InputError(f"the net's {name} is {value!r:.40}", "Give a number.")


def _require_version_2(read_table: Callable[[str], NetTable]) -> None:
    """Version 1 has other signs, and other tables of taps and costs."""
    for table in map(read_table, ("load", "gen", "sgen", "trafo")):
        if "p_kw" in table.columns or "sn_kva" in table.columns:
            cause = "the OPF needs a net of pandapower 2 or later"
            raise InputError(cause, "Open it in a newer pandapower, and save it again.")


def _set_circuits(
    model: ElectricalModel, reader: CircuitReader, added: AddedRows, study: Study
) -> None:
    table, is_live, first_branch, counts = added
    if not is_live.any():
        return
    circuits = reader.circuits(table, is_live, study)
    starts = (first_branch + np.cumsum(counts) - counts).tolist()
    for row in np.flatnonzero(is_live).tolist():
        copies = int(counts[row]) // len(circuits[row])  # its column `parallel`
        for branch, circuit in enumerate(circuits[row] * copies, starts[row]):
            model.set_circuit(branch, circuit, partial(table.refusal, row))


def _add_open_ended(
    model: ElectricalModel,
    reader: CircuitReader,
    added: AddedRows,
    buses: Buses,
    switches: Switches,
) -> None:
    """A branch with one open switch stays live from its other end, as does a line to a dead bus."""
    table, ends = added.table, BRANCH_ENDS[added.table.name]
    at_buses = [buses.named_by(table, end, added.is_live) for end in ends]
    is_on_live_bus = [np.isin(at_bus, buses.live_labels()) for at_bus in at_buses]
    is_closed = [
        is_on_live_bus[at] & ~switches.is_open_at(table, end) for at, end in enumerate(ends)
    ]
    is_open_ended = table.flags() & (is_closed[0] != is_closed[1])
    if table.is_tie is not None:  # a tie is a line, which is open or closed as a whole
        is_open_ended &= ~table.is_tie
    if table.name == "trafo":
        is_open_ended &= is_on_live_bus[0] & is_on_live_bus[1]
    if not is_open_ended.any():
        return
    circuits = reader.circuits(table, is_open_ended, "opf")
    for row in np.flatnonzero(is_open_ended).tolist():
        end = 0 if is_closed[0][row] else 1
        for circuit in circuits[row] * int(added.counts[row]):
            model.add_open_ended(int(at_buses[end][row]), end, circuit, partial(table.refusal, row))
