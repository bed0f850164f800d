"""MATPOWER cases, versions 1 and 2, from the variables of a ``.m`` or ``.mat`` file."""

from dataclasses import replace

import numpy as np

from bpsbench.errors import InputError
from bpsbench.inputs.limits import MAX_BUSES, MAX_CIRCUITS, check_limit
from bpsbench.inputs.matpower.matlab_evaluator import evaluate_file
from bpsbench.inputs.matpower.matlab_syntax import SAVE_AS_DATA
from bpsbench.inputs.matpower.matlab_values import MatlabValue, Matrix, Unknown
from bpsbench.inputs.network import Branch, Network
from bpsbench.model.arrays import BoolArray, FloatArray
from bpsbench.model.case import Case, ElectricalData
from bpsbench.model.matpower_columns import BranchColumn, BusColumn, BusType
from bpsbench.model.problems import Parallel
from bpsbench.text.wording import counted

_BRANCH_ENDS = [BranchColumn.F_BUS, BranchColumn.T_BUS]
_LARGEST_EXACT_FLOAT = 2**53
_VERSION_1_OUTPUTS = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")


def read_m(text: str, parallel: Parallel) -> Case:
    outputs, variables = evaluate_file(text)
    if len(outputs) >= 4:  # version 1 returns each matrix by itself, and version 2 one struct
        by_place = zip(_VERSION_1_OUTPUTS, outputs, strict=False)
        variables = {role: variables[name] for role, name in by_place if name in variables}
    elif outputs:
        variables = {"mpc": variables.get(outputs[0], {})}
    return read_variables(variables, parallel, last_line=text.rstrip().count("\n") + 1)


def read_variables(
    variables: dict[str, MatlabValue], parallel: Parallel, last_line: int | None = None
) -> Case:
    fields = _case_fields(variables)
    bus = _matrix(fields, "bus", least_columns=BusColumn.QD + 1)
    branch = _matrix(fields, "branch", least_columns=BranchColumn.BR_STATUS + 1)
    if bus is None or branch is None:
        raise InputError(
            f"the case has no {'bus' if bus is None else 'branch'} matrix",
            "Is the file cut short, or not a MATPOWER case?",
            line=last_line,
        )
    _check_matrices(bus, branch)
    network = Network()
    _add_buses(network, bus, fields.get("bus_name"))
    _add_branches(network, branch)
    for name, noun in (("dcline", "DC line"), ("switch", "switch")):
        if isinstance(extra := fields.get(name), Matrix) and extra.values.size:
            left_out = counted(len(extra.values), noun)
            network.notes.append(f"Left out {left_out}: only the branch matrix joins buses.")

    case, rows = network.to_case(parallel)
    base_mva, gen, gencost = (_values(fields, name) for name in ("baseMVA", "gen", "gencost"))
    if base_mva is None or base_mva.size != 1:
        return case
    data = ElectricalData(base_mva.item(), bus.values, branch.values, gen, gencost, rows)
    return replace(case, electrical=data)


def _check_matrices(bus: Matrix, branch: Matrix) -> None:
    check_limit(len(bus.values), MAX_BUSES, "buses")
    check_limit(len(branch.values), MAX_CIRCUITS, "branches")
    for matrix, labels in (
        (bus, bus.values[:, [BusColumn.BUS_I]]),
        (branch, branch.values[:, _BRANCH_ENDS]),
    ):
        is_whole = (np.abs(labels) < _LARGEST_EXACT_FLOAT) & (labels == np.floor(labels))
        _require(matrix, is_whole.all(axis=1), "a bus number is not a whole number")
    is_known_type = np.isin(bus.values[:, BusColumn.BUS_TYPE], list(BusType))
    _require(bus, is_known_type, "the bus type is not 1 to 4")
    status = branch.values[:, BranchColumn.BR_STATUS]
    _require(branch, status >= 0, "the branch status is neither 1 nor 0")


def _add_buses(network: Network, bus: Matrix, names: MatlabValue | None) -> None:
    if not isinstance(names, list) or len(names) != len(bus.values):
        names = [""] * len(bus.values)
    columns = [BusColumn.BUS_I, BusColumn.BUS_TYPE, BusColumn.PD, BusColumn.QD]
    rows = zip(bus.values[:, columns].tolist(), _lines(bus), names, strict=True)
    for (label, bus_type, load_mw, load_mvar), line, name in rows:
        network.add_bus(int(label), bus_type != BusType.NONE, line, name)
        if load_mw or load_mvar:
            network.add_load(int(label), load_mw, load_mvar, line)


def _add_branches(network: Network, branch: Matrix) -> None:
    firsts, seconds = branch.values[:, _BRANCH_ENDS].astype(np.int64).T.tolist()
    ratings_mva = branch.values[:, BranchColumn.RATE_A].tolist()
    statuses = (branch.values[:, BranchColumn.BR_STATUS] != 0).tolist()
    rows = zip(firsts, seconds, ratings_mva, statuses, _lines(branch), strict=True)
    for first, second, rating_mva, in_service, line in rows:
        network.add_branch(Branch(first, second, None, rating_mva, in_service, line))


def _case_fields(variables: dict[str, MatlabValue]) -> dict[str, MatlabValue]:
    """The struct that holds the case, whatever its name, or else the bare variables."""
    structs = {
        name: value
        for name, value in variables.items()
        if isinstance(value, dict) and "bus" in value
    }
    if isinstance(unknown := variables.get("mpc"), Unknown):
        raise _refusal(unknown, "the case")
    if len(structs) > 1 and "mpc" not in structs:
        raise InputError(f"it holds several cases: {', '.join(structs)}", "Save one, as mpc.")
    return structs.get("mpc") or next(iter(structs.values()), variables)


def _refusal(unknown: Unknown, what: str) -> InputError:
    cause = f"{unknown.cause}, and {what} depends on it"
    return InputError(cause, f"Correct it. Or: {SAVE_AS_DATA}", line=unknown.line or None)


def _matrix(fields: dict[str, MatlabValue], name: str, least_columns: int) -> Matrix | None:
    value = fields.get(name)
    if isinstance(value, Unknown):
        raise _refusal(value, f"the {name} data")
    if value is None:
        return None
    if not isinstance(value, Matrix):
        raise InputError(f"{name} is not a matrix of numbers", SAVE_AS_DATA)
    if not value.values.size:
        return Matrix.of(np.empty((0, least_columns)), 0)
    if (width := value.values.shape[1]) < least_columns:
        raise InputError(
            f"the {name} matrix has {counted(width, 'column')}",
            f"It needs at least {least_columns}.",
            line=_lines(value)[0],
        )
    return value


def _values(fields: dict[str, MatlabValue], name: str) -> FloatArray | None:
    matrix = _matrix(fields, name, 1)
    return None if matrix is None or not matrix.values.size else matrix.values


def _lines(matrix: Matrix) -> list[int | None]:
    """The line of the file that each row comes from, where that is known."""
    return [line or None for line in matrix.row_lines.tolist()]


def _require(matrix: Matrix, holds: BoolArray, cause: str) -> None:
    """Refuses the first row for which a rule does not hold."""
    if not holds.all():
        row = int(holds.argmin())
        raise InputError(f"{cause} (row {row + 1})", "Correct it.", line=_lines(matrix)[row])
