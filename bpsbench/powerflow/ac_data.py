"""A case's AC network, from its MATPOWER matrices, or the message that says why it has none."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bpsbench.errors import InputError
from bpsbench.model.ac_network import AcNetwork, Unmodelled
from bpsbench.model.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from bpsbench.model.case import Case, ElectricalData
from bpsbench.model.grid import Grid
from bpsbench.model.matpower_columns import (
    BranchColumn,
    BusColumn,
    BusType,
    CostColumn,
    CostModel,
    GenColumn,
)
from bpsbench.text.wording import counted, first_few

# Far less than any real branch has, and yet enough for a solver to tell the two ends apart.
_LEAST_REACTANCE_PU = 1e-5
_NO_LIMIT_FROM = 1e10  # in MVA, MW or Mvar, as in MATPOWER
_HALF_TURN_DEG = 180


class AcData(NamedTuple):
    network: AcNetwork
    notes: tuple[str, ...]
    """Each way in which the network differs from the case."""
    unread: tuple[str, ...] = ()
    """The parts of the case that were left out, which no check of an operating point covers."""


def ac_data(case: Case) -> AcData:
    if case.grid.ac_network is not None:  # a method has called `opf` on its own grid
        return AcData(case.grid.ac_network, ())
    data = case.electrical
    if data is None or data.bus.shape[1] <= BusColumn.VMIN:
        lacking = "impedances, voltages and generators"
    elif data.gen is None or data.gen.shape[1] <= GenColumn.PMIN:
        lacking = "generator data"
    else:
        try:
            return _from_matrices(case, data, data.gen)
        except InputError as error:
            raise InputError(error.cause, error.remedy, file=case.file) from None
    cause = f"the OPF needs {lacking}, which were not read from {case.name}"
    raise InputError(cause, "Give a MATPOWER case with baseMVA, bus, gen and branch.")


def with_ac_network(case: Case) -> Grid:
    """The grid for a method that asks for its AC network."""
    return replace(case.grid, ac_network=ac_data(case).network)


def bus_rows(data: ElectricalData, numbers: FloatArray) -> IntArray:
    """The row of the bus matrix for each of these bus numbers, all of which it has."""
    own_numbers = data.bus[:, BusColumn.BUS_I]
    by_number = np.argsort(own_numbers)
    rows: IntArray = by_number[np.searchsorted(own_numbers[by_number], numbers)]
    return rows


def generators_in_service(gen: FloatArray, bus: FloatArray) -> IntArray:
    """Their rows of ``gen``. As in MATPOWER, a generator at an isolated bus is out of service."""
    is_on, sits_at = gen[:, GenColumn.GEN_STATUS] > 0, gen[:, GenColumn.GEN_BUS]
    is_astray = is_on & ~np.isin(sits_at, bus[:, BusColumn.BUS_I])
    if is_astray.any():
        row = int(is_astray.argmax())
        cause = f"generator {row + 1} is at bus {sits_at[row]:.15g}, which the case lacks"
        raise InputError(cause, "Correct its bus, or set its status to 0.")
    return np.flatnonzero(is_on & ~np.isin(sits_at, _isolated(bus)))


def _isolated(bus: FloatArray) -> FloatArray:
    """The numbers of the buses of type 4, in ascending order."""
    return np.sort(bus[bus[:, BusColumn.BUS_TYPE] == BusType.NONE, BusColumn.BUS_I])


def _from_matrices(case: Case, data: ElectricalData, all_gen: FloatArray) -> AcData:
    grid, base_mva = case.grid, data.base_mva
    if not 0 < base_mva < np.inf:
        raise InputError(f"baseMVA is {base_mva:g}", "Give a number above 0.")
    live_bus_rows = bus_rows(data, np.array(grid.buses, dtype=float))
    gen_rows = generators_in_service(all_gen, data.bus)
    bus, gen, branch = data.bus[live_bus_rows], all_gen[gen_rows], data.branch[data.branch_row]
    _check_buses(bus, live_bus_rows)
    _check_generators(gen, gen_rows)
    _check_branches(branch, data.branch_row)

    impedance_pu = _complex(branch[:, BranchColumn.BR_R], branch[:, BranchColumn.BR_X])
    has_none = impedance_pu == 0
    tap = np.where(branch[:, BranchColumn.TAP] == 0, 1, branch[:, BranchColumn.TAP])
    rating_mva = branch[:, BranchColumn.RATE_A]
    position = {label: index for index, label in enumerate(grid.buses)}
    generator_bus = [position[int(number)] for number in gen[:, GenColumn.GEN_BUS]]
    real_costs, reactive_costs = _cost_rows(data.gencost, len(all_gen), gen_rows)
    network = AcNetwork(
        base_mva=base_mva,
        buses=grid.buses,
        load_pu=_complex(bus[:, BusColumn.PD], bus[:, BusColumn.QD]) / base_mva,
        shunt_pu=_complex(bus[:, BusColumn.GS], bus[:, BusColumn.BS]) / base_mva,
        voltage_limits_pu=bus[:, [BusColumn.VMIN, BusColumn.VMAX]].clip(min=0),
        line=grid.circuits.line,
        ends=grid.circuits.ends,
        impedance_pu=np.where(has_none, 1j * _LEAST_REACTANCE_PU, impedance_pu),
        charging_pu=branch[:, BranchColumn.BR_B],
        ratio=tap * np.exp(1j * np.radians(branch[:, BranchColumn.SHIFT])),
        rating_pu=_limits(np.where(rating_mva == 0, np.inf, rating_mva)) / base_mva,
        angle_limits_rad=np.radians(_angle_limits_deg(branch)),
        generator_bus=np.array(generator_bus, dtype=np.int64),
        real_limits_pu=_limits(gen[:, [GenColumn.PMIN, GenColumn.PMAX]]) / base_mva,
        reactive_limits_pu=_limits(gen[:, [GenColumn.QMIN, GenColumn.QMAX]]) / base_mva,
        capability_pu=_capability_pu(gen, base_mva),
        real_costs=real_costs,
        reactive_costs=reactive_costs,
        unmodelled=_unmodelled(data, grid, has_none),
    )
    notes, unread = [], [f"mpc.{name}" for name in data.unread_fields]
    if unread:
        notes.append(f"The OPF does not read {', '.join(unread)}.")
    if any(one.bus is None for one in network.unmodelled):
        notes.append("Some of that could do anything, so no proof can be made. Remove it for one.")
    has_load = (data.bus[:, [BusColumn.PD, BusColumn.QD]] != 0).any(axis=1)
    if isolated := [str(int(number)) for number in _isolated(data.bus[has_load])]:
        buses, listed = counted(len(isolated), "bus"), first_few(isolated)
        notes.append(
            f"The OPF leaves out {buses} with load, but marked as isolated (type 4): {listed}."
        )
        unread.append(f"{buses} of type 4 with load ({listed})")
    if has_none.any():
        branches = counted(int(has_none.sum()), "branch")
        notes.append(f"The OPF takes {branches} of no impedance as j{_LEAST_REACTANCE_PU:g} pu.")
    if real_costs is None:
        notes.append("The case has no cost for every generator, so the OPF minimises the losses.")
    return AcData(network, tuple(notes), tuple(unread))


def _unmodelled(data: ElectricalData, grid: Grid, has_none: BoolArray) -> tuple[Unmodelled, ...]:
    """The equipment that the OPF leaves out, and that a proof of infeasibility must allow for.

    ``has_none`` marks the circuits of no impedance, which the OPF gives a small reactance. Such a
    circuit can really pass any reactive power between equal voltages, so its ends count too.
    """
    isolated = _isolated(data.bus).tolist()
    # A row that names a bus which the case lacks has been misunderstood, and so could do anything.
    equipment = [
        one if one.bus in grid.buses else Unmodelled(None)
        for one in data.unmodelled
        if one.bus not in isolated
    ]
    at_ties = [
        Unmodelled(grid.buses[bus], most_mw=0)
        for bus in np.unique(grid.circuits.ends[has_none]).tolist()
    ]
    return (*equipment, *at_ties)


def _complex(real: FloatArray, imaginary: FloatArray) -> ComplexArray:
    return np.asarray(real + 1j * imaginary, dtype=np.complex128)


def _limits(values: FloatArray) -> FloatArray:
    return np.where(np.abs(values) < _NO_LIMIT_FROM, values, np.copysign(np.inf, values))


def _angle_limits_deg(branch: FloatArray) -> FloatArray:
    """In MATPOWER, two zeros mean no limit. Nor does half a turn or more limit any flow."""
    limits = np.tile([-np.inf, np.inf], (len(branch), 1))
    if branch.shape[1] > BranchColumn.ANGMAX:
        given = branch[:, [BranchColumn.ANGMIN, BranchColumn.ANGMAX]]
        holds = given.any(axis=1, keepdims=True) & (np.abs(given) < _HALF_TURN_DEG)
        limits[holds] = given[holds]
    return limits


def _check_buses(bus: FloatArray, rows: IntArray) -> None:
    for column in (BusColumn.GS, BusColumn.BS, BusColumn.VMIN):
        _require(np.isfinite(bus[:, column]), "bus", rows, f"{column.name} is not a number")
    least, most = bus[:, BusColumn.VMIN], bus[:, BusColumn.VMAX]
    _require(most > 0, "bus", rows, "VMAX is not a number above 0")
    _require(least <= most, "bus", rows, "VMIN is above VMAX")


def _check_generators(gen: FloatArray, rows: IntArray) -> None:
    for lowest, highest in ((GenColumn.PMIN, GenColumn.PMAX), (GenColumn.QMIN, GenColumn.QMAX)):
        least, most = gen[:, lowest], gen[:, highest]
        _require(least < _NO_LIMIT_FROM, "gen", rows, f"{lowest.name} is not a usable number")
        _require(most > -_NO_LIMIT_FROM, "gen", rows, f"{highest.name} is not a usable number")
        _require(least <= most, "gen", rows, f"{lowest.name} is above {highest.name}")
    curve = gen[:, GenColumn.PC1 : GenColumn.QC2MAX + 1]
    _require(np.isfinite(curve.sum(axis=1)), "gen", rows, "the capability curve is not all numbers")


def _check_branches(branch: FloatArray, rows: IntArray) -> None:
    for name in ("BR_R", "BR_X", "BR_B", "TAP", "SHIFT"):
        is_number = np.isfinite(branch[:, BranchColumn[name]])
        _require(is_number, "branch", rows, f"{name} is not a number")
    angles = branch[:, BranchColumn.ANGMIN : BranchColumn.ANGMAX + 1]
    are_numbers = np.all(~np.isnan(angles), axis=1)
    _require(are_numbers, "branch", rows, "an angle limit is not a number")
    least, most = _angle_limits_deg(branch).T
    _require(least <= most, "branch", rows, "ANGMIN is above ANGMAX")


def _require(holds: BoolArray, matrix: str, rows: IntArray, error: str) -> None:
    if not holds.all():
        raise InputError(f"in row {rows[holds.argmin()] + 1} of {matrix}, {error}", "Correct it.")


def _capability_pu(gen: FloatArray, base_mva: float) -> FloatArray:
    """For each generator, two rows (a, b, c) that ask for a P + b Q <= c, with a² + b² = 1.

    They are the sloped sides of its capability curve. For a dispatchable load, they hold its
    power factor, which MATPOWER takes from PMIN and whichever limit of Q is not 0.
    """
    sides = np.zeros((len(gen), 2, 3))
    if gen.shape[1] > GenColumn.QC2MAX:
        first_mw, second_mw = gen[:, GenColumn.PC1], gen[:, GenColumn.PC2]
        has_curve = first_mw != second_mw
        upper, lower = [GenColumn.QC1MAX, GenColumn.QC2MAX], [GenColumn.QC1MIN, GenColumn.QC2MIN]
        for side, (columns, sign) in enumerate([(upper, 1), (lower, -1)]):
            first_mvar, second_mvar = gen[has_curve][:, columns].T
            slope = (second_mvar - first_mvar) / (second_mw - first_mw)[has_curve]
            at_zero_pu = (first_mvar - slope * first_mw[has_curve]) / base_mva
            sides[has_curve, side] = sign * np.column_stack(
                [-slope, np.ones_like(slope), at_zero_pu]
            )

    least_mw, least_mvar, most_mvar = gen[:, [GenColumn.PMIN, GenColumn.QMIN, GenColumn.QMAX]].T
    is_load = (least_mw < 0) & (gen[:, GenColumn.PMAX] == 0)
    full_mvar = np.where(least_mvar == 0, most_mvar, least_mvar)
    is_load &= ((least_mvar == 0) != (most_mvar == 0)) & np.isfinite([least_mw, full_mvar]).all(0)
    slope = full_mvar[is_load] / least_mw[is_load]
    sides[is_load, 0] = np.column_stack([-slope, np.ones_like(slope), np.zeros_like(slope)])
    sides[is_load, 1] = -sides[is_load, 0]

    length = np.hypot(sides[..., 0], sides[..., 1])
    return sides / np.where(length > 0, length, 1)[..., np.newaxis]


def _cost_rows(
    gencost: FloatArray | None, generator_count: int, in_service: IntArray
) -> tuple[FloatArray | None, FloatArray | None]:
    """The rows for real power, and those for reactive power. Either may be missing."""
    if gencost is None or len(gencost) < generator_count:
        return None, None
    reactive = generator_count + in_service
    has_reactive = len(gencost) >= 2 * generator_count
    for row in [*in_service, *reactive] if has_reactive else in_service:
        if error := _cost_error(gencost[row]):
            raise InputError(f"row {row + 1} of gencost {error}", "Correct it, or remove gencost.")
    return gencost[in_service], gencost[reactive] if has_reactive else None


def _cost_error(row: FloatArray) -> str:
    if len(row) <= CostColumn.NCOST or row[CostColumn.MODEL] not in list(CostModel):
        return "is neither piecewise linear (model 1) nor a polynomial (model 2)"
    is_piecewise = row[CostColumn.MODEL] == CostModel.PW_LINEAR
    count = float(row[CostColumn.NCOST])
    figure_count = 2 * count if is_piecewise else count
    if not count.is_integer() or not 0 <= figure_count <= len(row) - CostColumn.COST:
        return f"does not have the figures that its NCOST of {count:g} asks for"
    figures = row[CostColumn.COST : CostColumn.COST + int(figure_count)]
    if not np.isfinite(figures).all():
        return "has a figure that is not a number"
    if is_piecewise and (np.diff(figures[0::2]) < 0).any():
        return "has points that are not in the order of their output"
    return ""
