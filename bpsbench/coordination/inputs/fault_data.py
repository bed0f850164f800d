"""A case's impedances and sources, or the message that says why it has none."""

import numpy as np

from bpsbench.errors import InputError
from bpsbench.inputs.impedances import Impedances, Source
from bpsbench.model.case import Case, ElectricalData, FaultData
from bpsbench.model.grid import Grid
from bpsbench.model.matpower_columns import BranchColumn, BusColumn, GenColumn


def fault_data(case: Case) -> FaultData:
    found = case.fault_data if case.electrical is None else _in_matrices(case.electrical, case.grid)
    if found is None:
        cause = f"fault currents need impedances and sources, which were not read from {case.name}"
        remedy = (
            "Give a MATPOWER case with baseMVA, a RAW or RAWX file, or a pandapower net. "
            "`coordinate` also takes the folder of your own fault study."
        )
        raise InputError(cause, remedy)
    if isinstance(found, InputError):
        raise InputError(found.cause, found.remedy, file=case.file, line=found.line)
    if not len(found.source_bus):
        cause = "no generator is in service, so no fault draws a current"
        remedy = "Add the grid's generators, and one for each infeed from another grid."
        raise InputError(cause, remedy, file=case.file)
    return found


def _in_matrices(data: ElectricalData, grid: Grid) -> FaultData | InputError:
    """Reads MATPOWER's matrices, which give no impedances for the generators."""
    impedances = Impedances()
    with impedances.keeping_the_first_error():
        impedances.set_base(data.base_mva)
        series = data.branch[data.branch_row][:, [BranchColumn.BR_R, BranchColumn.BR_X]]
        if not (is_number := np.isfinite(series).all(axis=1)).all():
            row = data.branch_row[is_number.argmin()] + 1
            raise InputError(f"the impedance in row {row} of branch is not a number", "Correct it.")
        rows = data.branch_row.tolist()
        impedances.branch_pu = dict(zip(rows, map(complex, *series.T.tolist()), strict=True))
        impedances.sources = _generators(data)
    position = {bus: index for index, bus in enumerate(grid.buses)}
    return impedances.for_grid(data.branch_row, position)


def _generators(data: ElectricalData) -> list[Source]:
    if data.gen is None:
        return []
    if data.gen.shape[1] <= GenColumn.PMAX:
        raise InputError("the gen matrix ends before the column PMAX", "Give all of its columns.")
    known_buses = set(data.bus[:, BusColumn.BUS_I].tolist())
    columns = [GenColumn.GEN_BUS, GenColumn.GEN_STATUS, GenColumn.PMAX, GenColumn.PG]
    sources = []
    for row, (bus, status, most_mw, output_mw) in enumerate(data.gen[:, columns].tolist(), start=1):
        if not status > 0:
            continue
        if bus not in known_buses:
            cause = f"row {row} of gen names the unknown bus {bus:g}"
            raise InputError(cause, "Add the bus, or correct the number.")
        if not np.isfinite([most_mw, output_mw]).any():
            raise InputError(f"row {row} of gen has neither a PMAX nor a PG", "Give one of them.")
        sources.append(Source(int(bus), 0, most_mw, output_mw))
    return sources
