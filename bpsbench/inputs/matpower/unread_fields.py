"""The fields of a case that the OPF does not read, and the most power that each could supply.

A proof of infeasibility has to allow for them. An unknown field could supply any power at any bus,
so this module lists the fields that are known to do less.
"""

import re
from collections.abc import Callable, Iterator

import numpy as np

from bpsbench.inputs.matpower.matlab_values import MatlabValue, Matrix
from bpsbench.model.ac_network import Unmodelled

_READ = ("version", "baseMVA", "bus", "gen", "branch", "gencost")
# Names and places, the length of a time step, and what MATPOWER adds to a solved case.
_DESCRIPTIVE = re.compile(
    r"(.*_)?(names?|ids?|labels?|tags|geo|coords?|coordinates|xy|lengths?)|gentype|genfuel"
    r"|areas|zones|time_elapsed|f|et|success|iterations|order|om|x|mu|var|nle|nli|nln|lin|qdc|nlc|cost|raw"
)
# MATPOWER's user constraints and costs, interface limits and reserves. None can supply a bus.
_LIMITS_AND_COSTS = (
    *("A", "l", "u", "z0", "zl", "zu", "user_constraints", "if", "reserves"),
    *("N", "fparm", "H", "Cw", "dclinecost"),
)

_Injection = tuple[float, float, float]
"""A bus, and the most MW and Mvar that can flow into it or out of it."""


def unread_fields(
    fields: dict[str, MatlabValue], is_struct: bool
) -> tuple[tuple[str, ...], tuple[Unmodelled, ...]]:
    """The names of those fields, and their injections. Outside a struct, only known names count."""
    names: list[str] = []
    unmodelled: list[Unmodelled] = []
    for name, value in fields.items():
        is_case_data = is_struct or name in _EQUIPMENT or name in _LIMITS_AND_COSTS
        if name in _READ or _DESCRIPTIVE.fullmatch(name) or not is_case_data or _is_blank(value):
            continue
        is_one_number = isinstance(value, Matrix) and value.values.size == 1
        if name in _LIMITS_AND_COSTS or is_one_number:
            names.append(name)
        elif own := _possible_injections(name, value):
            names.append(name)
            unmodelled += own
    return tuple(names), tuple(unmodelled)


def _is_blank(value: MatlabValue) -> bool:
    """Whether it has no numbers. In a cell array, each number has been read as empty text."""
    if isinstance(value, list):
        return all(value)
    if isinstance(value, dict):  # such as softlims, whose text alone can lift a limit
        return not value
    return not value.values.size if isinstance(value, Matrix) else isinstance(value, str)


def _possible_injections(name: str, value: MatlabValue) -> list[Unmodelled]:
    """The largest injections of a field. There are none if all of its rows are out of service."""
    if name in _EQUIPMENT and isinstance(value, Matrix) and not np.isnan(value.values).any():
        widths, injections = _EQUIPMENT[name]
        if value.values.shape[1] in widths:
            found = [one for row in value.values.tolist() for one in injections(row)]
            if all(bus.is_integer() for bus, _, _ in found):
                return [Unmodelled(int(bus), mw, mvar) for bus, mw, mvar in found]
    return [Unmodelled(None)]


def _dc_line(row: list[float]) -> Iterator[_Injection]:
    """Reads MATPOWER's columns of a DC line. Its loss is a fixed part and a share of the flow."""
    first, second, status = row[:3]
    fixed_loss_mw, loss_share = map(abs, row[15:17])
    most_mw = _largest(row[9:11]) * (1 + loss_share) + fixed_loss_mw
    if status:
        yield first, most_mw, _largest(row[11:13])
        yield second, most_mw, _largest(row[13:15])


def _storage(row: list[float]) -> Iterator[_Injection]:
    """Reads PowerModels' columns of a storage unit. A thermal rating of 0 means no limit."""
    bus, thermal_rating_mva, status = row[0], abs(row[9]) or np.inf, row[16]
    if status:
        yield bus, thermal_rating_mva, thermal_rating_mva


def _switch(row: list[float]) -> Iterator[_Injection]:
    """Reads PowerModels' columns of a switch. An open one counts, since it could be closed."""
    first, second, status = row[0], row[1], row[6]
    if status:
        yield from ((bus, np.inf, np.inf) for bus in (first, second))


def _largest(limits: list[float]) -> float:
    return max(map(abs, limits))


# For each, the numbers of columns that it has in that layout. A solved case has more.
_EQUIPMENT: dict[str, tuple[tuple[int, ...], Callable[[list[float]], Iterator[_Injection]]]] = {
    "dcline": ((17, 23), _dc_line),
    "storage": ((17,), _storage),
    "switch": ((7,), _switch),
}
